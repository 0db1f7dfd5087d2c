"""An element's basis functions at points on edges, for the terms that live there."""

import numpy as np

from vemstokes._arrays import Floats, entries_of_rows, row_of_entries
from vemstokes._frozen import cached_property
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.dofs import DofMap, edge_dofs
from vemstokes.elements.operators import CellOperators
from vemstokes.polynomials.basis import basis_values
from vemstokes.polynomials.edges import EdgeValues, legendre


class Traces:
    """Maps from the DOFs of each edge's left cell to values at the edge's points.

    They are `CellMap`s in which the edges act as cells. The process must own those cells.
    """

    def __init__(self, operators: CellOperators, points: EdgeValues) -> None:
        self._operators, self._points, dofmap = operators, points, operators.dofmap
        self._owners = np.searchsorted(operators.cells, points.cells())
        self._entries, offsets = entries_of_rows(dofmap.offsets, self._owners)
        self._dofmap = DofMap(offsets, dofmap.indices[self._entries], dofmap.size)
        self._edge = row_of_entries(offsets)

    @cached_property
    def values(self) -> CellMap:
        """A scalar function's own trace: the polynomial that its moments on the edge give."""
        operators, trace = self._operators, self._operators.layout.trace
        on_edges = edge_dofs(operators.mesh, operators.element, self._points.edges)
        moments = (self._dofmap.indices[:, None] == on_edges[self._edge]) @ trace.T
        rows = moments @ legendre(len(trace), self._points.positions)
        return CellMap(self._dofmap, rows[:, None])

    def of(self, projection: CellMap) -> CellMap:
        """Return the trace of a scalar function's `projection` in the cell."""
        rows = projection.rows[self._entries]
        x = self._points.x.reshape(2, len(self._owners), -1)
        basis = basis_values(self._operators.basis, self._owners, x, rows.shape[2])
        return CellMap(self._dofmap, rows @ basis[self._edge])

    def add_products(
        self, test: CellMap, trial: CellMap, weights: Floats, out: CellMatrices
    ) -> None:
        """Add to each cell's matrix the sum over its edges' points of test_i W_ij trial_j.

        `weights`, the W, have the shape (test components, trial components, edges, points).
        """
        at_rows = weights[:, :, row_of_entries(test.dofmap.offsets)]
        weighted = CellMap(test.dofmap, np.einsum("riq,ijrq->rjq", test.rows, at_rows))
        by_edge = products(weighted, trial, np.ones(len(self._owners)))
        np.add.at(out.data, entries_of_rows(out.offsets, self._owners)[0], by_edge.data)
