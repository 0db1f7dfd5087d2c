"""Members of a function space."""

import numpy as np
from numpy.typing import ArrayLike

from vemstokes._arrays import Floats
from vemstokes._data import Data
from vemstokes.fem.space import FunctionSpace, field_of, interpolate
from vemstokes.polynomials.field import Field


class Function:
    """A function of a space, known by its DOFs. Evaluating it evaluates its projection.

    Attributes:
        function_space: The space.
        name: What the function is called in files.
        array: The DOFs; change them in place.
    """

    def __init__(self, space: FunctionSpace, name: str = "f") -> None:
        self.function_space, self.name, self.mesh = space, name, space.mesh
        self.array = np.zeros(space.dim)
        self._projected: tuple[Floats, Field] | None = None

    def interpolate(self, data: Data) -> None:
        """Set the DOFs to those of a constant or a callable."""
        self.array[:] = interpolate(self.function_space, data)

    @property
    def field(self) -> Field:
        """The piecewise polynomial Pi^grad of the function as it is now."""
        known = self._projected
        if known is None or known[1].name != self.name or not np.array_equal(known[0], self.array):
            space = self.function_space
            field = field_of(space, self.name, space._operators.elliptic(self.array))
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
