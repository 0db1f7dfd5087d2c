"""The part of the convective term that lies on the boundary."""

import numpy as np

from vemstokes._arrays import Floats, Ints, entries_of_rows, row_of_entries
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.dofs import DofMap, edge_dofs
from vemstokes.fem.space import FunctionSpace, field_of
from vemstokes.polynomials.edges import edge_points, gauss, legendre
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.monomials import dimension


def basis_field(space: FunctionSpace, degree: int) -> Field:
    """Return the field whose components are each cell's basis functions up to `degree`."""
    identity = np.eye(dimension(degree))
    return field_of(space, "basis", np.tile(identity, (len(space._operators.cells), 1, 1)))


class EdgeConvection:
    """The boundary integral of (|u|^2 n - min(u . n, 0) u) . v / 2.

    The first term comes from integrating by parts. The second, on the `backflow_edges` only, takes
    out the kinetic energy that entering fluid brings.
    """

    def __init__(self, space: FunctionSpace, backflow_edges: Ints) -> None:
        mesh, operators, degree = space.mesh, space._operators, space.degree
        edges = mesh.boundary_edges
        edges = edges[np.isin(mesh.edge_cells[edges, 0], operators.cells)]
        self._owners = np.searchsorted(operators.cells, mesh.edge_cells[edges, 0])
        nodes, weights = gauss(3 * degree // 2 + 1)
        self._weights = mesh.edge_lengths[edges, None, None] * weights
        self._normals = mesh.edge_normals[edges, :, None]
        self._braked = np.isin(edges, backflow_edges)[:, None, None]

        # Each edge acts as a cell that has its owner's DOFs, and values at the nodes.
        entries, offsets = entries_of_rows(operators.dofmap.offsets, self._owners)
        dofmap = DofMap(offsets, operators.dofmap.indices[entries], operators.dofmap.size)
        edge = row_of_entries(offsets)
        basis = basis_field(space, degree)
        cells = np.repeat(mesh.edge_cells[edges, 0], len(nodes))
        values = basis.eval(edge_points(mesh, edges, nodes), cells)
        values = values.reshape(basis.num_components, len(edges), len(nodes))
        projected = np.einsum("ia,aiq->iq", operators.elliptic.rows[entries, 0], values[:, edge])
        on_edge = dofmap.indices[:, None] == edge_dofs(mesh, operators.element, edges)[edge]
        trace = operators.layout.trace
        self._trial = CellMap(dofmap, projected[:, None])
        self._test = CellMap(dofmap, (on_edge @ trace.T @ legendre(len(trace), nodes))[:, None])

    def __call__(self, dofs: Floats) -> Floats:
        """Return the integral for each basis function v."""
        if not len(self._owners):  # an MPI rank whose cells are all interior
            return np.zeros_like(dofs)
        velocity = self._trial(dofs)
        squares = np.sum(velocity**2, axis=1, keepdims=True)
        push = squares * self._normals - self._entering(velocity) * velocity
        return self._test.transposed(push * self._weights / 2)

    def add_derivative(self, dofs: Floats, matrices: CellMatrices) -> None:
        """Add the derivative with respect to u to `matrices`."""
        if not len(self._owners):
            return
        velocity = self._trial(dofs)
        entering = self._entering(velocity)[:, None]
        outer = self._normals[:, :, None] * velocity[:, None]
        braking = (entering < 0) * outer.transpose(0, 2, 1, 3) + entering * np.eye(2)[..., None]
        slopes = (outer - braking / 2) * self._weights[:, None]
        count, _, nodes = velocity.shape
        weights = np.einsum("eijq,qr->eiqjr", slopes, np.eye(nodes)).reshape(count, 2 * nodes, -1)
        test, trial = (
            CellMap(each.dofmap, each.rows.reshape(len(each.rows), 1, -1))
            for each in (self._test.blocked(2), self._trial.blocked(2))
        )
        places = entries_of_rows(matrices.offsets, self._owners)[0]
        np.add.at(matrices.data, places, products(test, trial, weights).data)

    def _entering(self, velocity: Floats) -> Floats:
        across = np.sum(velocity * self._normals, axis=1, keepdims=True)
        return np.asarray(np.minimum(across, 0.0) * self._braked)
