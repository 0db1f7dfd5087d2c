"""An element's basis functions at points on edges, for the terms that live there."""

import numpy as np

from vemstokes._arrays import Floats, Ints, entries_of_rows, row_of_entries
from vemstokes._frozen import cached_property
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.dofs import DofMap, edge_dofs
from vemstokes.elements.operators import CellOperators
from vemstokes.polynomials.basis import basis_values
from vemstokes.polynomials.edges import EdgeValues


class Traces:
    """Maps from the DOFs of each edge's left cell to values at the edge's points.

    They are `CellMap`s in which the edges act as cells. The process must own those cells.
    """

    def __init__(self, operators: CellOperators, points: EdgeValues) -> None:
        self._operators, self._points = operators, points
        self._owners = np.searchsorted(operators.cells, points.cells())

    @cached_property
    def values(self) -> CellMap:
        """A function's own trace: the polynomial that its moments on the edge give."""
        operators, points, trace = self._operators, self._points, self._operators.layout.trace
        on_edges = edge_dofs(operators.mesh, operators.element, points.edges)
        _, dofmap, edge = self._restricted(operators.dofmap)
        moments = (dofmap.indices[:, None] == on_edges[edge]) @ trace.T
        if operators.mesh.is_flat:
            return CellMap(dofmap, (moments @ points.legendre(len(trace)))[:, None])
        units = np.eye(len(trace) * operators.covers).reshape(-1, 1, len(trace), operators.covers)
        expanded = np.array([points.expand(unit.repeat(len(points.edges), 0)) for unit in units])
        expanded = expanded.reshape(len(trace), operators.covers, *expanded.shape[1:])
        rows = np.einsum("vj,jicvq->vicq", moments, expanded[:, :, :, edge])
        return CellMap(
            dofmap.blocked(operators.covers), rows.reshape(-1, *rows.shape[2:]), operators.covers
        )

    def of(self, projection: CellMap) -> CellMap:
        """Return the trace of a function's `projection` in the cell."""
        entries, dofmap, edge = self._restricted(projection.dofmap)
        rows, x = projection.rows[entries], self._points.x.reshape(2, len(self._owners), -1)
        basis = basis_values(self._operators.basis, self._owners, x, rows.shape[2])
        return CellMap(dofmap, rows @ basis[edge], projection.covers)

    def _restricted(self, dofmap: DofMap) -> tuple[Ints, DofMap, Ints]:
        """Return the entries of the edges' cells, their DOF map, and the edge of each."""
        entries, offsets = entries_of_rows(dofmap.offsets, self._owners)
        return (
            entries,
            DofMap(offsets, dofmap.indices[entries], dofmap.size),
            row_of_entries(offsets),
        )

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
