"""One reading of the functions in forms, on the cells of this process."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._partition import Partition
from vemstokes.elements.cell_maps import CellMap
from vemstokes.fem.expressions.evaluation import Sampler
from vemstokes.fem.expressions.scalars import Expr
from vemstokes.fem.function import Function
from vemstokes.fem.space import FunctionSpace
from vemstokes.forms.integral import Integral
from vemstokes.forms.projections import is_robust, projection
from vemstokes.mesh import Mesh
from vemstokes.polynomials.basis import to_monomials
from vemstokes.polynomials.field import Field


class Share:
    """This process's part of a mesh, and of each space on it; in a serial run, all."""

    def __init__(self, mesh: Mesh, partition: Partition | None = None) -> None:
        self.mesh = mesh
        self.partition = partition or Partition(np.arange(mesh.num_cells), mesh.num_cells)
        self._spaces: dict[FunctionSpace, FunctionSpace] = {}

    def __call__(self, space: FunctionSpace) -> FunctionSpace:
        """Return the space whose operators have only this process's cells."""
        if self.partition.is_whole or space.mesh is not self.mesh:
            return space
        if space not in self._spaces:
            element = (space.family, space.degree, space.num_components)
            self._spaces[space] = FunctionSpace(space.mesh, *element, self.partition)
        return self._spaces[space]

    def cells(self, mesh: Mesh) -> Ints:
        """Return this process's cells of a mesh."""
        return self.partition.cells if mesh is self.mesh else np.arange(mesh.num_cells)


@dataclass(frozen=True, eq=False)
class Reading:
    """The functions as they are now, but for those that `values` gives other DOFs.

    Nothing here waits for another process, so one with no part in an integral may skip it.
    """

    share: Share
    values: Mapping[Function, Floats] = field(default_factory=dict)
    _samplers: dict[frozenset[FunctionSpace], Sampler] = field(default_factory=dict)

    def dofs(self, function: Function) -> Floats:
        """Return a function's DOFs."""
        return self.values.get(function, function.array)

    def projection(self, space: FunctionSpace, order: int, integral: Integral) -> CellMap:
        """Return what a value or a gradient stands for in an integral over cells."""
        robust = is_robust(space, order, integral.tested)
        return projection(self.share(space).operators, order, robust)

    def sampler(self, integral: Integral) -> Sampler:
        """Return what gives the leaves of an integral their values in the cells."""
        return self._samplers.setdefault(frozenset(integral.tested), _Sampler(self, integral))


class _Sampler(Sampler):
    def __init__(self, reading: Reading, integral: Integral) -> None:
        super().__init__()
        # A reference to the reading itself would keep its fields alive in a cycle.
        self._reading, self._integral = Reading(reading.share, reading.values), integral

    def project(self, function: Expr, order: int) -> Field | None:
        space, reading = function.function_space, self._reading
        if order > (0 if space.operators.is_polynomial else 1):
            return None
        operators = reading.share(space).operators
        polynomials = reading.projection(space, order, self._integral)(reading.dofs(function))
        parts = [operators.geometry.frames, to_monomials(operators.basis, polynomials)]
        for index, own in enumerate(() if operators.partition.is_whole else parts):
            parts[index] = np.zeros((space.mesh.num_cells, *own.shape[1:]))
            parts[index][operators.cells] = own
        return Field(space.mesh, function.name, *parts)
