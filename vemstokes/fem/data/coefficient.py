"""Any data that a user gives, as values at points.

Data is a real number, a callable of `x` or `t` or both, a UFL expression or function, an array with
a row for each cell, a tuple of these for the components of a vector, or a dict of them by region.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
import ufl
from ufl.algorithms.analysis import extract_type

from vemstokes._arrays import Bools, Floats, Ints
from vemstokes._frozen import cached_property
from vemstokes._numbers import as_reals
from vemstokes.elements.operators import CellOperators
from vemstokes.errors import VemStokesError
from vemstokes.fem.data import callables
from vemstokes.fem.expressions.evaluation import Points, Program, Sampler, program_of
from vemstokes.mesh import Mesh
from vemstokes.mesh.ufl_domain import MeshCoefficient
from vemstokes.polynomials.edges import EdgeValues, Integrand
from vemstokes.polynomials.integrals import project

Data = float | Real | Decimal | Sequence[Any] | Floats | Callable[..., Any] | Mapping[Any, Any]
Range = Literal["any", "finite", "positive", "zero or positive", "positive or infinite"]

_IS_IN_RANGE: dict[Range, Callable[[Floats], Any]] = {
    "finite": np.isfinite,
    "positive": lambda values: (values > 0) & (values < np.inf),
    "zero or positive": lambda values: (values >= 0) & (values < np.inf),
    "positive or infinite": lambda values: values > 0,
}


class _Values(NamedTuple):
    """A function of points and their cells, and which of the two it looks at."""

    at: Integrand
    uses_x: bool
    uses_cells: bool


@dataclass(frozen=True, eq=False)
class Coefficient:
    """One reading of some data. Calling it with points and their cells gives checked values.

    Attributes:
        mesh: The mesh.
        data: What the user gave.
        components: Their number, or None for as many as the data has.
        what: The data's name, as it starts a message.
        time: The `t` of a callable; if None, one with a `t` is refused.
        allowed: The values that it may take.
        elsewhere: Its value in the regions that a dict leaves out; if None, they are refused.
        zero_on: For a dict, whether each cell has the value zero in its place.
        uniform: Whether its reader needs it the same everywhere, so that no message offers more.
    """

    mesh: Mesh
    data: Any
    components: int | None
    what: str
    time: float | None = None
    allowed: Range = "finite"
    elsewhere: float | None = None
    zero_on: Bools | None = None
    uniform: bool = False
    _programs: dict[Any, Program] = field(default_factory=dict)  # shared by all readings
    _edges: EdgeValues | None = None  # the points that it is read at, for UFL's facet quantities

    def read(self, time: float | None = None) -> "Coefficient":
        """Return a new reading, of the data as it is now."""
        return replace(self, time=time)

    @property
    def varies_in_cells(self) -> bool:
        """Whether it may be other than constant on each cell."""
        return self._values.uses_x

    @property
    def may_jump(self) -> bool:
        """Whether its value on an edge may depend on the side."""
        return self._values.uses_cells

    @cached_property
    def constant(self) -> Floats | None:
        """Its components, if it is plainly the same everywhere."""
        if self.varies_in_cells:
            return None
        values = self.on_cells(np.arange(self.mesh.num_cells if self.may_jump else 1))
        return values[:, 0] if (values == values[:, :1]).all() else None

    def number(self) -> float:
        """Return the value of a scalar that must be the same everywhere."""
        if self.constant is None:
            raise VemStokesError(f"{self.what} must be one finite number, the same everywhere.")
        return float(self.constant[0])

    def __call__(self, x: Floats, cells: Ints) -> Floats:
        values = self._checked(self._values.at(x, cells), x)
        return values if self.zero_on is None else np.where(self.zero_on[cells], 0.0, values)

    def _checked(self, values: Floats, x: Floats) -> Floats:
        if self.allowed != "any" and not (good := _IS_IN_RANGE[self.allowed](values)).all():
            row, point = np.argwhere(~good)[0]
            fault = f"must be {self.allowed}, but is {values[row, point]:.6g}"
            raise VemStokesError(
                f"{self.what} {'is not finite' if self.allowed == 'finite' else fault} at "
                f"({x[0, point]:.6g}, {x[1, point]:.6g})."
            )
        return values

    def on_cells(self, cells: Ints) -> Floats:
        """Return the values (components, cells) of data that does not vary in cells."""
        return self(self.mesh.cell_centroids[cells].T, cells)

    def on_edges(self, points: EdgeValues) -> Floats:
        """Return the values on edges; where it jumps, the mean of the two sides."""
        data = self.data
        is_function = self.may_jump and hasattr(data, "on_edges") and self.zero_on is None
        if is_function and data.mesh.has_cells_of(self.mesh):
            own = data.on_edges(points)  # a function's own moments keep its fluxes
            return self._checked(own.reshape(len(own), -1), points.x).reshape(own.shape)
        may_jump, reading = self.may_jump, replace(self, _edges=points) if self._programs else self
        return points.mean_trace(reading) if may_jump else points.trace(reading)

    def integrand(self, operators: CellOperators) -> Integrand:
        """Return it as an integrand on the cells of one process."""
        return lambda x, at: self(x, operators.cells[at])

    def project(self, operators: CellOperators, degree: int, exactness: int) -> Floats:
        """Return the L2 projection (cells, components, n); n is 1 if it does not vary in cells."""
        if not self.varies_in_cells:
            return np.ascontiguousarray(self.on_cells(operators.cells).T[:, :, None])
        assert self.components is not None
        integrand = self.integrand(operators)
        return project(operators.basis, integrand, self.components, degree, exactness)

    @cached_property
    def _values(self) -> _Values:
        return self._read(self.data, self.components)

    def _read(self, data: Any, components: int | None) -> _Values:
        data = callables.at_time(data, self.time, self.what)
        if isinstance(data, ufl.classes.Expr):
            return self._expression(data, components)
        if callable(data):
            return _Values(lambda x, _: callables.call(data, x, components, self.what), True, False)
        if isinstance(data, Mapping):
            return self._by_region(data, components)
        if (numbers := as_reals(data)) is not None:
            return self._table(data, numbers, components)
        if isinstance(data, tuple | list) and len(data) == (components or len(data)):
            return self._stack(data, components)
        raise self._unusable(data, components)

    def _table(self, data: Any, numbers: Floats, components: int | None) -> _Values:
        count, size = self.mesh.num_cells, components or numbers.size
        if numbers.ndim == 0 and numbers == 0:
            numbers = np.zeros(size)
        if numbers.size == size <= callables.MOST_COMPONENTS and size > 0:
            column = numbers.reshape(-1, 1).copy()
            return _Values(lambda x, _: np.repeat(column, x.shape[1], axis=1), False, False)
        # An array has a row for each cell, as `cell_data` has; a tuple one for each component.
        for table in (numbers.T, numbers) if isinstance(data, np.ndarray) else (numbers, numbers.T):
            rows = np.atleast_2d(table).copy()
            if rows.shape == (components or len(rows), count):
                return _Values(partial(_columns, rows), False, True)
        raise self._unusable(data, components)

    def _stack(self, data: Sequence[Any], components: int | None) -> _Values:
        if not all(
            callable(row) or isinstance(row, Mapping) or as_reals(row) is not None for row in data
        ):
            raise self._unusable(data, components)
        rows = [self._read(row, 1) for row in data]
        return _Values(
            lambda x, cells: np.concatenate([row.at(x, cells) for row in rows]),
            any(row.uses_x for row in rows),
            any(row.uses_cells for row in rows),
        )

    def _expression(self, expression: Any, components: int | None) -> _Values:
        if isinstance(expression, MeshCoefficient):
            return self._function(expression, components)
        if expression not in self._programs:
            self._programs[expression] = program_of(expression)
        program, sampler = self._programs[expression], Sampler()
        if (size := int(np.prod(expression.ufl_shape))) != (components or size):
            raise self._unusable(expression, components)
        by_cell = extract_type(expression, (ufl.Coefficient, ufl.CellDiameter, ufl.CellVolume))
        by_place = by_cell or extract_type(expression, ufl.classes.GeometricQuantity)

        def values(x: Floats, cells: Ints) -> Floats:
            edges = self._edges if self._edges and x is self._edges.x else None
            return program(sampler, Points(self.mesh, x, cells, edges), checked=False)

        return _Values(values, bool(by_place), bool(by_cell))

    def _function(self, function: Any, components: int | None) -> _Values:
        polynomials = getattr(function, "field", function)
        if polynomials.num_components != (components or polynomials.num_components):
            raise self._unusable(function, components)
        if polynomials.mesh.has_cells_of(self.mesh):
            return _Values(polynomials.rows, True, True)
        return _Values(lambda x, _: np.atleast_2d(polynomials(x)), True, False)

    def _by_region(self, regions: Mapping[Any, Any], components: int | None) -> _Values:
        parts = [self._read(value, components) for value in regions.values()]
        source = np.full(self.mesh.num_cells, -1)
        for index, where in enumerate(regions):
            source[self.mesh.select_cells(where)] = index

        def values(x: Floats, cells: Ints) -> Floats:
            sources = source[cells]
            if self.elsewhere is None and (sources < 0).any():
                raise self._not_given(source < 0, cells[np.argmin(sources)])
            found = {
                index: part.at(x[:, sources == index], cells[sources == index])
                for index, part in enumerate(parts)
                if (sources == index).any()
            }
            size = components or max(map(len, found.values()), default=1)
            result = np.full((size, len(cells)), self.elsewhere or 0.0)
            for index, rows in found.items():
                if len(rows) != size and rows.any():
                    raise VemStokesError(
                        f"{self.what} must have as many components in each region."
                    )
                result[:, sources == index] = rows[:1] if len(rows) != size else rows
            return result

        return _Values(values, any(part.uses_x for part in parts), True)

    def _not_given(self, is_missing: Any, cell: int) -> VemStokesError:
        x, y = self.mesh.cell_centroids[cell]
        return VemStokesError(
            f"{self.what} is not given on {np.count_nonzero(is_missing)} cells, the first at "
            f"({x:.6g}, {y:.6g}). Give every region a value; the mesh has {self.mesh.region_names}."
        )

    def _unusable(self, data: Any, components: int | None) -> VemStokesError:
        is_expression = isinstance(data, ufl.classes.Expr)
        found = f"of the shape {data.ufl_shape}" if is_expression else callables.describe(data)
        others = (
            ", the same everywhere"
            if self.uniform
            else ", a callable of x, a UFL expression, an array with a row for each of the "
            f"{self.mesh.num_cells} cells, or a dict by region"
        )
        return VemStokesError(
            f"{self.what} must have {callables.counted_components(components)}, but is {found}. It "
            f"must be {'a number' if components == 1 else 'a tuple of numbers'}{others}."
        )


def _columns(table: Floats, _: Floats, cells: Ints) -> Floats:
    return table[:, cells]
