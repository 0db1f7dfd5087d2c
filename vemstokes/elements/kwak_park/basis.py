"""Kwak and Park's divergence-free basis of the nonconforming space, its lifting and pressure."""

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, Sparse, offsets_of
from vemstokes._frozen import cached_property
from vemstokes._jit import in_threads
from vemstokes._sparse_rows import SparseRows, index_type
from vemstokes.elements.dofs import columns_of_cells, interleave
from vemstokes.elements.kwak_park.fluxes import BalancedFluxes
from vemstokes.elements.kwak_park.interior import fill_interior_basis, fill_interior_rows
from vemstokes.elements.operators import CellOperators
from vemstokes.polynomials.monomials import dimension


class KwakParkBasis:
    """The basis of Theorem 2. The columns are, in order, (D1) to (D4) of Section 4.

    (D1) carry a unit flux round a vertex, (D2) have one tangential moment of an edge, (D3) one
    higher normal moment, and (D4) are bubbles. Cell moments make each one divergence-free.
    """

    takes_thin_walls = takes_any_geometry = True

    def __init__(self, operators: CellOperators, no_normal: Bools, no_tangent: Bools) -> None:
        self._operators, self._mesh = operators, operators.mesh
        self._no_normal, self._no_tangent = no_normal, no_tangent
        self._degree = operators.element.degree
        self._on_edges = 2 * self._degree * self._mesh.num_edges
        self._per_cell = 2 * dimension(self._degree - 2)
        self._gradients = dimension(self._degree - 1) - 1
        self._measures = self._mesh.edge_measures.copy()
        self._measures[self._mesh.axis_edges] = 1.0  # no flux crosses these
        self._fluxes = BalancedFluxes(self._mesh, no_normal)
        self.rows = self._with_interior(self._edge_rows())

    @cached_property
    def matrix(self) -> Sparse:
        """The `rows`, as the protocol has them."""
        return self.rows.to_sparse()

    def lift(self, moments: Floats) -> Floats:
        """Return the DOFs of a divergence-free function with these boundary moments: Theorem 3.

        The rows of `moments` are those of the boundary edges and thin walls, in the mesh's order.
        """
        mesh, dofs = self._mesh, np.zeros(self.rows.shape[0])
        if not moments.any():
            return dofs
        on_edges = dofs[: self._on_edges].reshape(mesh.num_edges, self._degree, 2)
        on_edges[self._no_normal | (mesh.edge_cells[:, 1] < 0)] = moments[:, : self._degree]
        normal_means = np.einsum("ed,ed->e", on_edges[:, 0], mesh.edge_normals)
        fluxes = self._fluxes.lift(normal_means * self._measures)
        missing = np.where(self._no_normal, 0.0, fluxes / self._measures - normal_means)
        on_edges[:, 0] += missing[:, None] * mesh.edge_normals
        excess = self._operators.divergence(dofs)[:, 0, 1:]
        dofs[self._interior_dofs] = -np.einsum("cb,cbi->ci", excess, self._sources)
        return dofs

    def pressure(self, residual: Floats) -> Floats:
        """Return the p with b_h(v, p) = residual(v): Section 5.2.

        The paper's overdetermined system needs no least squares. The cell moments' equations give
        the part that is not constant, cell by cell, and the fluxes' along a tree the constants.
        """
        mesh, operators = self._mesh, self._operators
        integrals = np.zeros((len(operators.cells), self._gradients + 1))
        integrals[:, 1:] = -np.einsum("cbi,ci->cb", self._sources, residual[self._interior_dofs])
        rest = (residual + operators.divergence.transposed(integrals))[: self._on_edges]
        on_means = np.einsum("ed,ed->e", rest.reshape(mesh.num_edges, -1)[:, :2], mesh.edge_normals)
        jumps = -operators.partition.sum(on_means) / self._measures
        pressure = integrals / operators.geometry.areas[:, None]
        pressure[:, 0] = self._fluxes.tree.integrate(jumps)[operators.cells]
        return pressure

    @property
    def _sources(self) -> Floats:
        """The cell DOFs of the functions whose divergence is one basis polynomial each."""
        return self._interior[:, : self._gradients]

    @cached_property
    def _interior_dofs(self) -> Ints:
        cells = self._operators.cells
        return self._on_edges + interleave(cells, self._per_cell).reshape(len(cells), -1)

    @cached_property
    def _divergence(self) -> Floats:
        return self._operators.divergence.rows[:, 0]

    @cached_property
    def _interior(self) -> Floats:
        operators = self._operators
        out = np.empty((len(operators.cells), self._per_cell, self._per_cell))
        offsets = operators.divergence.dofmap.offsets
        given = (operators.basis, offsets, self._divergence, out)
        in_threads(fill_interior_basis, len(out), *given, share=operators.basis.share)
        return out

    def _edge_rows(self) -> SparseRows:
        """Return the edge moments of (D1), (D2) and (D3)."""
        mesh, degree = self._mesh, self._degree
        edges, functions, fluxes, count = self._fluxes.basis()
        d1 = mesh.edge_normals[edges] * (fluxes / self._measures[edges])[:, None]
        entries = [(edges * degree, functions, d1)]
        for is_held, first, directions in (
            (self._no_tangent, 0, mesh.edge_tangents),
            (self._no_normal, 1, mesh.edge_normals),
        ):
            edges = np.flatnonzero(~is_held)
            moments = (edges[:, None] * degree + np.arange(first, degree)).ravel()
            values = np.repeat(directions[edges], degree - first, axis=0)
            entries.append((moments, count + np.arange(len(moments)), values))
            count += len(moments)
        moments, functions, values = map(np.concatenate, zip(*entries, strict=True))
        places = (interleave(moments, 2), np.repeat(functions, 2))
        return SparseRows.of_entries(*places, values.ravel(), (self._on_edges, count))

    def _with_interior(self, edge_rows: SparseRows) -> SparseRows:
        """Add the cell moments, the c of (D1) and (D3), and the columns of (D4)."""
        mesh, cells, dofmap = self._mesh, self._operators.cells, self._operators.divergence.dofmap
        if self._per_cell == 0:
            return edge_rows
        edge_starts, edge_columns, edge_values = edge_rows.parts
        done, on_skeleton = len(edge_values), edge_rows.shape[1]
        starts = np.append(
            edge_starts, np.full(mesh.num_cells * self._per_cell, done, edge_starts.dtype)
        )
        unknowns = columns_of_cells(dofmap, starts, edge_columns, on_skeleton)
        bubbles = self._per_cell - self._gradients
        widths = np.zeros(mesh.num_cells, dtype=np.int64)
        widths[cells] = np.diff(unknowns.offsets) + bubbles
        ends = done + offsets_of(np.repeat(widths, self._per_cell))
        starts = np.append(edge_starts[:-1], ends).astype(index_type(ends[-1]))
        columns, values = np.empty(starts[-1], dtype=starts.dtype), np.empty(starts[-1])
        columns[:done], values[:done] = edge_columns, edge_values
        known = (dofmap, self._divergence, self._interior, unknowns, on_skeleton + cells * bubbles)
        in_threads(fill_interior_rows, len(cells), *known, (starts, columns, values))
        return SparseRows(starts, columns, values, on_skeleton + mesh.num_cells * bubbles)
