"""Members of a function space."""

from typing import Any

import numpy as np
import ufl
from numpy.typing import ArrayLike

from vemstokes._arrays import Floats
from vemstokes._dolfinx import Absent, with_advice
from vemstokes._numbers import as_reals
from vemstokes.errors import VemStokesError
from vemstokes.fem.data.coefficient import Coefficient, Data
from vemstokes.fem.expressions.evaluation import program_of
from vemstokes.fem.space import FunctionSpace, InterpolationPoints, field_of, interpolate
from vemstokes.fem.subspace import Subspace, whole_space
from vemstokes.mesh.ufl_domain import MeshCoefficient
from vemstokes.polynomials.edges import EdgeValues
from vemstokes.polynomials.field import Field, as_points


class Expression:
    """A UFL expression, wrapped as in DOLFINx. `Function.interpolate` takes it bare too.

    Args:
        expression: It may hold constants and functions, which each interpolation reads afresh.
        points: `V.element.interpolation_points`, or nothing.

    Example:
        >>> import ufl, vemstokes as vs
        >>> mesh = vs.mesh.create_unit_square(2)
        >>> Q, x = vs.functionspace(mesh, ("DG", 2)), ufl.SpatialCoordinate(mesh)
        >>> q = vs.Function(Q)
        >>> q.interpolate(vs.Expression(x[0] * x[1], Q.element.interpolation_points))
        >>> print(f"{q((0.5, 0.25)):.3f}")
        0.125
    """

    def __init__(self, expression: Any, points: InterpolationPoints | None = None) -> None:
        if not isinstance(expression, ufl.classes.Expr):
            raise VemStokesError(
                f"vs.Expression takes a UFL expression, not a {type(expression).__name__}. Give "
                "numbers and Python functions to Function.interpolate as they are."
            )
        if not isinstance(points, InterpolationPoints | None):
            raise VemStokesError(
                "A polygon has no reference points. Write vs.Expression(e), interpolate it into a "
                "function u, and evaluate u(x)."
            )
        program_of(expression)  # what cannot be evaluated is refused here
        self.ufl_expression = expression


class Vector:
    """A function's DOFs, as DOLFINx's `Function.x` holds them."""

    __slots__ = ("_function",)
    petsc_vec = Absent()

    def __init__(self, function: "Function") -> None:
        self._function = function

    @property
    def array(self) -> Floats:
        """The function's own `array`."""
        return self._function.array

    @array.setter
    def array(self, dofs: ArrayLike) -> None:
        self._function.array = dofs

    def scatter_forward(self) -> None:
        """Do nothing: every process has all DOFs."""


class Function(MeshCoefficient):
    """A function of a space, known by its DOFs. Evaluating it evaluates its projection.

    It can be a coefficient in UFL forms.

    Attributes:
        function_space: The space V. A function of a subspace Z has V's DOFs too, as it may carry
            boundary values.
        name: What the function is called in files.
        parent: For a component from `sub`, the vector whose DOFs it shares; else None.

    Example:
        >>> import vemstokes as vs
        >>> u = vs.Function(vs.functionspace(vs.mesh.create_unit_square(2), ("NCVEM", 2)))
        >>> u.interpolate(lambda x: (x[1] ** 2, 3))
        >>> u.x.array[:] *= 2
        >>> print(u((0.3, 0.5)).round(9), f"{u.sub(1)((0.3, 0.5)):.1f}")
        [0.5 6. ] 6.0
    """

    parent: "Function | None" = None
    vector = Absent()

    @with_advice
    def __init__(self, space: FunctionSpace | Subspace, name: str = "f") -> None:
        self.function_space, self.name, self.mesh = whole_space(space), name, space.mesh
        super().__init__(space)
        self._array, self._component = np.zeros(self.function_space.dim), 0
        self._projected: tuple[Floats, Field] | None = None

    @property
    def array(self) -> Floats:
        """The DOFs. Assigning to them copies the values in."""
        return self._array if self.parent is None else self.parent.array[self._component :: 2]

    @array.setter
    def array(self, dofs: ArrayLike) -> None:
        if np.shape(dofs) not in ((), self.array.shape):
            raise VemStokesError(
                f"The function has {len(self.array)} DOFs, not an array of shape {np.shape(dofs)}."
            )
        self.array[:] = dofs

    @property
    def x(self) -> Vector:
        """The holder of the DOFs: `u.x.array` is `u.array`."""
        return Vector(self)

    def copy(self) -> "Function":
        """Return a new function with the same space, name and values."""
        twin = Function(self.ufl_function_space(), self.name)
        twin.array = self.array
        return twin

    def collapse(self) -> "Function":
        """Return a component from `sub` as a function with DOFs of its own."""
        return self.copy()

    def sub(self, index: int) -> "Function":
        """Return a vector's component as a scalar function. The two share their DOFs."""
        space = self.function_space
        if space.num_components != 2 or index not in (0, 1):
            raise VemStokesError(
                f"sub({index!r}) needs a vector and the index 0 or 1, and this is {self!r}. A "
                "pressure comes from problem.pressure(), and coupled unknowns come as a list."
            )
        if space.mesh.curves and not space.operators.is_polynomial:
            raise VemStokesError(
                "On a curved edge the DOFs mix the components, so sub cannot share them. Write "
                f"u[{index}] in a form, or interpolate that into a scalar space."
            )
        scalars = FunctionSpace(space.mesh, space.family, space.degree, 1)
        part = Function(scalars, f"{self.name}_{index}")
        return part.amended(parent=self, _component=int(index), stands_for=self[int(index)])

    def split(self) -> tuple["Function", "Function"]:
        """Return both components of a vector, as `sub` does."""
        return self.sub(0), self.sub(1)

    @with_advice
    def interpolate(self, data: Data | Expression) -> None:
        """Set the DOFs to those of any data; it is zero in regions that a dict leaves out."""
        data = data.ufl_expression if isinstance(data, Expression) else data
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
        """The function as it is now, projected onto polynomials on each cell."""
        known = self._projected
        if known is None or known[1].name != self.name or not np.array_equal(known[0], self.array):
            space = self.function_space
            field = field_of(space, self.name, space.operators.elliptic(self.array))
            known = self._projected = (self.array.copy(), field)
        return known[1]

    def __call__(self, x: ArrayLike) -> Floats:
        """Return the values at the points `x` (2, n): (n,) for a scalar, else (2, n)."""
        return self.field(x)

    def eval(self, x: ArrayLike, cells: ArrayLike | None = None) -> Floats:
        """Return the polynomial of `cells[i]` at `x[:, i]`; by default the cells are searched for.

        Points may also come as in DOLFINx, (n, 3) with z = 0. The values are then (n, components).
        """
        points = as_reals(x)
        by_rows = points is not None and points.ndim in (1, 2) and points.shape[-1] == 3
        if points is not None and points.shape == (2, 3):
            if cells is None:
                raise VemStokesError("Points (2, 3) may be two or three. Give cells, or call u(x).")
            by_rows = np.size(cells) == 2
        if points is None or not by_rows:
            return self.field(x) if cells is None else self.field.eval(x, cells)
        if points[..., 2].any():
            raise VemStokesError("Points of the shape (n, 3) must have z = 0: the mesh is plane.")
        plane = as_points(points[..., :2].T)
        values = np.atleast_2d(
            self.field(plane) if cells is None else self.field.eval(plane, cells)
        ).T
        return values[0] if points.ndim == 1 else values

    def on_edges(self, points: EdgeValues) -> Floats:
        """Return the values on its edges: the projection's, but with the function's own moments."""
        operators, values = self.function_space.operators, points.mean_trace(self.field.rows)
        if operators.is_polynomial:
            return values
        own = operators.edge_moments(self.array, points.edges)
        exact = EdgeValues.gauss(points.mesh, points.edges, self.function_space.degree + 1)
        return values + points.expand(
            own - exact.moments(exact.mean_trace(self.field.rows), own.shape[1])
        )

    def __repr__(self) -> str:
        return f"<Function {self.name!r} in {self.function_space!r}>"
