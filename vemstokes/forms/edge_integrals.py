"""Integrals over boundary edges: ds.

A virtual function's value is the polynomial that its edge moments give, and its gradient is the
cell's projected one.
"""

import numpy as np

from vemstokes._arrays import Floats, entries_of_rows, row_of_entries
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.dofs import DofMap, edge_dofs
from vemstokes.fem.expressions.evaluation import Points, Program, Sampler
from vemstokes.fem.space import FunctionSpace
from vemstokes.forms.lowering import Integral
from vemstokes.forms.monomials import Slot
from vemstokes.forms.projections import basis_monomials, scalar_map
from vemstokes.polynomials.basis import cell_basis
from vemstokes.polynomials.edges import edge_points, gauss, legendre
from vemstokes.polynomials.geometry import cell_geometry
from vemstokes.polynomials.monomials import S_POWER, T_POWER, degree_of


class EdgeQuadrature:
    """The terms of one integral at the Gauss points of its edges."""

    def __init__(self, integral: Integral, sampler: Sampler) -> None:
        self._mesh, self._edges, self._spaces = integral.mesh, integral.entities, integral.spaces
        mesh, edges = self._mesh, self._edges
        coefficients = [scaled.whole for scaled in integral.terms.values()]
        exactness = integral.exactness(coefficients, sum(space.degree for space in self._spaces))
        self._nodes, weights = gauss(exactness // 2 + 1)
        self._cells, self._x = mesh.edge_cells[edges, 0], edge_points(mesh, edges, self._nodes)
        owners = (np.repeat(each, len(weights)) for each in (self._cells, edges))
        points = Points(mesh, self._x, next(owners), next(owners), np.tile(self._nodes, len(edges)))
        values = Program(coefficients)(sampler, points).reshape(-1, len(edges), len(weights))
        weighted = values * weights * mesh.edge_lengths[edges, None]
        self._terms = dict(zip(integral.terms, weighted, strict=True))
        self._traces: dict[tuple[int, int], CellMap] = {}

    def scalar(self) -> float:
        """Return the value of an integral with no arguments."""
        return float(sum(each.sum() for each in self._terms.values()))

    def vector(self) -> Floats:
        """Return the vector of a linear integral."""
        vector = np.zeros(self._spaces[0].dim)
        for (slot,), weights in self._terms.items():
            vector += self._trace(slot).transposed(weights[:, None])
        return vector

    def add_matrices(self, out: CellMatrices) -> None:
        """Add each edge's matrix of a bilinear integral to its cell's."""
        by_edge = None
        for (row, column), weights in self._terms.items():
            test = self._trace(row)
            weighted = test.rows * weights[row_of_entries(test.dofmap.offsets), None]
            maps = (CellMap(test.dofmap, weighted), self._trace(column))
            by_edge = products(*maps, np.ones(len(weights)), by_edge)
        if by_edge is not None:
            np.add.at(out.data, entries_of_rows(out.offsets, self._cells)[0], by_edge.data)

    def _trace(self, slot: Slot) -> CellMap:
        """Return the map from the DOFs of each edge's cell to the slot's values at its points."""
        if (key := (slot.number, slot.order)) not in self._traces:
            space = self._spaces[slot.number]
            self._traces[key] = self._scalar_trace(space, slot.order).blocked(space.num_components)
        trace = self._traces[key]
        return CellMap(trace.dofmap, trace.rows[:, [slot.row]])

    def _scalar_trace(self, space: FunctionSpace, order: int) -> CellMap:
        operators = space._operators
        entries, offsets = entries_of_rows(operators.dofmap.offsets, self._cells)
        dofmap = DofMap(offsets, operators.dofmap.indices[entries], operators.dofmap.size)
        edge = row_of_entries(offsets)
        if order or operators.is_polynomial:
            rows = scalar_map(operators, order).rows[entries]
            return CellMap(dofmap, rows @ self._basis_values(rows.shape[2])[edge])
        trace, on_edges = (
            operators.layout.trace,
            edge_dofs(self._mesh, operators.element, self._edges),
        )
        is_dof = dofmap.indices[:, None] == on_edges[edge]
        return CellMap(dofmap, (is_dof @ trace.T @ legendre(len(trace), self._nodes))[:, None])

    def _basis_values(self, size: int) -> Floats:
        """Return the basis of each edge's cell at the edge's points: (edges, size, points)."""
        cells = cell_geometry(self._mesh, self._cells)
        x = self._x.reshape(2, len(self._edges), -1).swapaxes(0, 1)
        local = cells.frames @ (x - cells.centroids[:, :, None])
        monomials = local[:, :1] ** S_POWER[:size, None] * local[:, 1:] ** T_POWER[:size, None]
        return np.asarray(basis_monomials(cell_basis(cells, degree_of(size)), size) @ monomials)
