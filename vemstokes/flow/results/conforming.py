"""A velocity that is divergence-free at every point and has a continuous normal component.

It is the curl of a continuous polynomial of degree k + 1 on a triangulation of the cells. On the
cells' edges that stream function follows from the edge moments; inside each cell it is the one
whose curl is nearest to the projected velocity.
"""

import numpy as np
import scipy.sparse

from vemstokes._arrays import Bools, Floats, Ints, row_of_entries, sums_before
from vemstokes.mesh import Mesh
from vemstokes.polynomials.edges import gauss, integral_values
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.monomials import S_POWER, T_POWER, differentiate, dimension

_CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]) - 1 / 3


def conforming_velocity(stream: Field, normal_moments: Floats) -> Field:
    """Return the field on the triangles, given u.n on every edge as moments (edges, k + 1)."""
    mesh, degree = stream.mesh, stream.degree
    triangles = Mesh(mesh.points, mesh.triangles, repair=False)
    corners = mesh.points[mesh.triangles]
    jacobians = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    frames, nodes = np.linalg.inv(jacobians).astype(np.float64), _nodes(degree)
    shifts = np.einsum("tij,nj->itn", jacobians, nodes - _CORNERS[0])
    x = (corners[:, 0].T[:, :, None] + shifts).reshape(2, -1)
    guess = stream.eval(x, np.repeat(mesh.triangle_cells, len(nodes))).reshape(len(corners), -1)

    numbers, on_edges, exact = _number_nodes(mesh, triangles, degree, normal_moments)
    change = np.zeros(numbers.max() + 1)
    mismatch = exact - guess
    level = mismatch[np.searchsorted(mesh.triangle_cells, mesh.triangle_cells), :1]
    change[numbers[on_edges]] = (mismatch - level)[on_edges]
    free = np.unique(numbers[~on_edges])
    to_monomials = np.linalg.inv(_monomials(nodes, degree)).astype(np.float64)
    if len(free):
        laplacian = _laplacian(frames, to_monomials, degree, numbers)[free]
        from scipy.sparse.linalg import spsolve

        change[free] = spsolve(laplacian[:, free].tocsc(), -(laplacian @ change))
    values = np.where(on_edges, exact, guess + level + change[numbers])

    coefficients = ((values - values[:, :1]) @ to_monomials.T)[:, None]
    by_x, by_y = differentiate(coefficients, frames)[:, 0].transpose(1, 0, 2)
    curl = np.ascontiguousarray(np.stack([by_y, -by_x], axis=1))
    return Field(triangles, "conforming_velocity", np.ascontiguousarray(frames), curl)


def _nodes(degree: int) -> Floats:
    """Return Lagrange nodes: `degree` on each side, from its start, and then the inner ones."""
    steps = np.arange(degree)[:, None] / degree
    sides = [_CORNERS[i] + steps * (_CORNERS[(i + 1) % 3] - _CORNERS[i]) for i in range(3)]
    inner = np.column_stack([S_POWER, T_POWER])[: dimension(degree - 3)]
    return np.vstack([*sides, _CORNERS[0] + (inner + 1) / degree])


def _monomials(points: Floats, degree: int) -> Floats:
    size = dimension(degree)
    return np.asarray(points[:, :1] ** S_POWER[:size] * points[:, 1:] ** T_POWER[:size])


def _number_nodes(
    mesh: Mesh, triangles: Mesh, degree: int, normal_moments: Floats
) -> tuple[Ints, Bools, Floats]:
    """Describe each triangle's nodes.

    Returns a number that is shared within the cell only, whether the node is on the cell's
    boundary, and psi there relative to the cell's first corner.
    """
    count, size, stride = triangles.num_cells, dimension(degree), mesh.num_vertices
    keys = row_of_entries(mesh.cell_offsets) * stride + mesh.cell_vertices
    order = np.argsort(keys)
    wanted = mesh.triangle_cells[:, None] * stride + mesh.triangles
    corner = order[np.searchsorted(keys[order], wanted)]
    edge, forward = mesh.cell_edges[corner], mesh.cell_edge_signs[corner] > 0
    far_end = mesh.edges[edge, forward.astype(np.int64)]
    is_cell_edge = far_end == np.roll(mesh.triangles, -1, axis=1)

    outward = mesh.cell_edge_signs * (mesh.edge_lengths * normal_moments[:, 0])[mesh.cell_edges]
    at_corners = sums_before(outward, mesh.cell_offsets)
    rises = (
        mesh.edge_lengths[:, None]
        * normal_moments
        @ integral_values(degree, np.arange(degree + 1) / degree)
    )
    along = np.where(forward[..., None], rises[edge], rises[edge, ::-1] - rises[edge, -1:])
    exact = np.zeros((count, size))
    exact[:, : 3 * degree] = (at_corners[corner][..., None] + along[..., :-1]).reshape(count, -1)

    steps = np.arange(degree)
    known = is_cell_edge[..., None] | (steps == 0)
    on_edges = np.zeros((count, size), dtype=bool)
    on_edges[:, : 3 * degree] = known.reshape(count, -1)
    side, sign = (
        each.reshape(count, 3, 1) for each in (triangles.cell_edges, triangles.cell_edge_signs)
    )
    shared = count * size + side * degree + np.where(sign > 0, steps, degree - steps)
    numbers = np.arange(count * size).reshape(count, size)
    own = numbers[:, : 3 * degree].reshape(count, 3, degree)
    numbers[:, : 3 * degree] = np.where(known, own, shared).reshape(count, -1)
    return numbers, on_edges, exact


def _laplacian(
    frames: Floats, to_monomials: Floats, degree: int, numbers: Ints
) -> scipy.sparse.csr_matrix:
    nodes, weights = gauss(degree + 1)
    s, t = np.repeat(nodes, len(nodes)), np.outer(1 - nodes, nodes).ravel()
    areas = np.outer(weights * (1 - nodes), weights).ravel()
    derivatives = differentiate(to_monomials.T[None], np.eye(2)[None])[0]
    values = derivatives @ _monomials(np.column_stack([s, t]) + _CORNERS[0], degree - 1).T
    reference = np.einsum("aiq,bjq,q->ijab", values, values, areas)
    metrics = frames @ frames.transpose(0, 2, 1) / np.linalg.det(frames)[:, None, None]
    entries = metrics.reshape(-1, 4) @ reference.reshape(4, -1)
    rows, columns = np.repeat(numbers, numbers.shape[1], 1), np.tile(numbers, numbers.shape[1])
    shape = (numbers.max() + 1,) * 2
    return scipy.sparse.csr_matrix((entries.ravel(), (rows.ravel(), columns.ravel())), shape)
