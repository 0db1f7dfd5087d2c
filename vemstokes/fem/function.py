"""Members of a function space."""

import numpy as np
from numpy.typing import ArrayLike

from vemstokes._arrays import Floats
from vemstokes.errors import VemStokesError
from vemstokes.fem.data.coefficient import Coefficient, Data
from vemstokes.fem.space import FunctionSpace, field_of, interpolate
from vemstokes.fem.subspace import Subspace, whole_space
from vemstokes.mesh.ufl_domain import MeshCoefficient
from vemstokes.polynomials.field import Field


class Function(MeshCoefficient):
    """A function of a space, known by its DOFs. Evaluating it evaluates its projection.

    It can be a coefficient in UFL forms.

    Attributes:
        function_space: The space V. A function of a subspace Z has V's DOFs too, as it may carry
            boundary values.
        name: What the function is called in files.
    """

    def __init__(self, space: FunctionSpace | Subspace, name: str = "f") -> None:
        self.function_space, self.name, self.mesh = whole_space(space), name, space.mesh
        super().__init__(space)
        self._array = np.zeros(self.function_space.dim)
        self._projected: tuple[Floats, Field] | None = None

    @property
    def array(self) -> Floats:
        """The DOFs. Assigning to them copies the values in."""
        return self._array

    @array.setter
    def array(self, dofs: ArrayLike) -> None:
        if np.shape(dofs) not in ((), self._array.shape):
            raise VemStokesError(
                f"The function has {len(self._array)} DOFs, not an array of shape {np.shape(dofs)}."
            )
        self._array[:] = dofs

    def interpolate(self, data: Data) -> None:
        """Set the DOFs to those of any data; it is zero in regions that a dict leaves out."""
        if isinstance(data, Function) and data.function_space == self.function_space:
            self.array = data.array
        else:
            space = self.function_space
            given = Coefficient(
                self.mesh, data, space.num_components, "The function", elsewhere=0.0
            )
            self.array = interpolate(space, given)

    @property
    def field(self) -> Field:
        """The piecewise polynomial Pi^grad of the function as it is now."""
        known = self._projected
        if known is None or known[1].name != self.name or not np.array_equal(known[0], self.array):
            space = self.function_space
            field = field_of(space, self.name, space.operators.elliptic(self.array))
            known = self._projected = (self.array.copy(), field)
        return known[1]

    def __call__(self, x: ArrayLike) -> Floats:
        """Return the values at the points `x` (2, n): (n,) for a scalar, else (2, n)."""
        return self.field(x)

    def eval(self, x: ArrayLike, cells: ArrayLike) -> Floats:
        """Return the polynomial of `cells[i]` at `x[:, i]`."""
        return self.field.eval(x, cells)

    def __repr__(self) -> str:
        return f"<Function {self.name!r} in {self.function_space!r}>"
