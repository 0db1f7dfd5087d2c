"""Integrals over boundary edges: ds.

A virtual function's value is the polynomial that its edge moments give, and its gradient is the
cell's projected one.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, row_of_entries
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.traces import Traces
from vemstokes.fem.expressions.evaluation import Points
from vemstokes.fem.expressions.scalars import Leaf
from vemstokes.fem.function import Function
from vemstokes.fem.space import FunctionSpace, dofmap_of
from vemstokes.forms.cell_integrals import Sums
from vemstokes.forms.integral import Integral
from vemstokes.forms.monomials import Slot
from vemstokes.forms.projections import projection
from vemstokes.forms.reading import Reading
from vemstokes.polynomials.edges import EdgeValues


class EdgeQuadrature:
    """The terms of one integral at the Gauss points of the edges of this process's cells."""

    def __init__(self, integral: Integral, reading: Reading, checked: bool = True) -> None:
        self._integral, self._reading = integral, reading
        self._maps: dict[tuple[FunctionSpace, int], CellMap] = {}
        self._terms: dict[tuple[Slot, ...], Floats] = {}
        mesh, chosen = integral.mesh, integral.entities
        own = chosen[np.isin(mesh.edge_cells[chosen, 0], reading.share.cells(mesh))]
        self._points = points = EdgeValues.gauss(mesh, own, integral.exactness // 2 + 1)
        if len(own):
            program = integral.program(scaled.whole for scaled in integral.terms.values())
            values = points.trace(
                lambda x, at: program(self._sample, Points(mesh, x, at, points), checked=checked)
            )
            self._terms = dict(zip(integral.terms, values * points.weights, strict=True))

    def scalar(self) -> float:
        """Return the value of an integral with no arguments."""
        return float(sum(each.sum() for each in self._terms.values()))

    def vector(self) -> Floats:
        """Return the vector of a linear integral."""
        vector = np.zeros(self._integral.spaces[0].dim)
        for (slot,), weights in self._terms.items():
            vector += self._row(slot).transposed(weights[:, None])
        return vector

    def add_matrices(self, sums: Sums) -> None:
        """Add each edge's matrix of a bilinear integral to its cell's."""
        spaces = list(map(self._reading.share, self._integral.spaces))
        if 1 not in sums:
            sums[1] = CellMatrices.zeros(*map(dofmap_of, spaces))
        traces = Traces(spaces[0].operators, self._points)
        for (row, column), weights in self._terms.items():
            traces.add_products(self._row(row), self._row(column), weights[None, None], sums[1])

    def _sample(self, leaf: Leaf, points: Points) -> Any:
        function = leaf.terminal
        is_here = isinstance(function, Function) and function.mesh.has_cells_of(points.mesh)
        if not is_here or leaf.directions:
            return self._reading.sampler(self._integral)(leaf, points)
        values = self._map(function.function_space, 0)(self._reading.dofs(function))
        return values[:, sum(leaf.component)].ravel()

    def _row(self, slot: Slot) -> CellMap:
        whole = self._map(self._integral.spaces[slot.number], slot.order)
        return CellMap(whole.dofmap, whole.rows[:, [slot.row]])

    def _map(self, space: FunctionSpace, order: int) -> CellMap:
        """Return the map from the DOFs of each edge's cell to the values at its points."""
        if (space, order) not in self._maps:
            operators = self._reading.share(space).operators
            traces = Traces(operators, self._points)
            if order or operators.is_polynomial:
                found = traces.of(projection(operators, order, robust=False))
            elif space in self._integral.tested:
                found = traces.values
            else:
                found = self._completed(space, traces)
            self._maps[space, order] = found.blocked(space.num_components)
        return self._maps[space, order]

    def _completed(self, space: FunctionSpace, traces: Traces) -> CellMap:
        """Return the trace with the function's own moments, and its projection's beyond them."""
        operators, points = self._reading.share(space).operators, self._points
        own, count = traces.values, len(operators.layout.trace)
        edges = points.edges[row_of_entries(own.dofmap.offsets)]  # that of each row
        exact = partial(EdgeValues.gauss, points.mesh, count=space.degree + 1)
        rows = Traces(operators, exact(points.edges)).of(operators.values).rows.swapaxes(0, 1)
        known = EdgeValues(points.mesh, edges, points.positions).expand(
            exact(edges).moments(rows, count)
        )
        return replace(own, rows=own.rows + traces.of(operators.values).rows - known.swapaxes(0, 1))
