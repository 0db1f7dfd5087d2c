"""The divergence-free basis against the paper's counts, and against linear algebra."""

import numpy as np
import pytest

import vemstokes as vs
from exact import shuffled
from vemstokes.fem.saddle_system import divergence_matrix
from vemstokes.fem.subspace import free_subspace

# dim V_0, dim Q and dim Z on n x n squares, from Tables 2 to 4 of Kwak and Park.
PUBLISHED = {
    1: [(48, 15, 33), (224, 63, 161), (960, 255, 705), (3968, 1023, 2945),
        (16128, 4095, 12033), (65024, 16383, 48641)],
    2: [(128, 47, 81), (576, 191, 385), (2432, 767, 1665), (9984, 3071, 6913),
        (40448, 12287, 28161), (162816, 49151, 113665)],
    3: [(240, 95, 145), (1056, 383, 673), (4416, 1535, 2881), (18048, 6143, 11905),
        (72960, 24575, 48385), (293376, 98303, 195073)],
}  # fmt: skip


@pytest.mark.parametrize("k", PUBLISHED)
def test_dimensions_on_squares_are_the_published_ones(k):
    for n, published in zip((4, 8, 16, 32, 64, 128), PUBLISHED[k], strict=True):
        mesh = vs.mesh.create_unit_square(n)
        V, Q = vs.functionspace(mesh, ("NCVEM", k)), vs.functionspace(mesh, ("DG", k - 1))
        inner = free_subspace(V, vs.dirichletbc((0, 0))).dim
        assert (inner, Q.dim - 1, vs.divergence_free_subspace(V).dim) == published


@pytest.mark.parametrize("k", [1, 2, 3, 4, 5])
def test_basis_on_voronoi_cells_has_the_papers_dimension_full_rank_and_no_divergence(k):
    mesh = shuffled(vs.mesh.create_voronoi(20, seed=k), seed=k)
    V = vs.functionspace(mesh, ("NCVEM", k))
    Z = vs.divergence_free_subspace(V)
    rim = len(mesh.boundary_edges)
    edges, vertices = mesh.num_edges - rim, mesh.num_vertices - rim
    assert Z.dim == vertices + (2 * k - 1) * edges + (k - 1) * (k - 2) // 2 * mesh.num_cells
    assert Z.matrix.shape == (V.dim, Z.dim)
    assert np.linalg.matrix_rank(Z.matrix.toarray()) == Z.dim
    B = divergence_matrix(V)
    assert abs(B @ Z.matrix).max() < 1e-14 * (abs(B) @ abs(Z.matrix)).max()


def test_a_vertex_function_carries_unit_flux_round_its_vertex():
    mesh = vs.mesh.create_unit_square(2)
    Z = vs.divergence_free_subspace(vs.functionspace(mesh, ("NCVEM", 1)))
    means = Z.matrix.toarray()[:, 0].reshape(-1, 2)
    fluxes = np.sum(means * mesh.edge_normals, axis=1) * mesh.edge_lengths
    is_centre = (mesh.points == 0.5).all(axis=1).astype(float)
    np.testing.assert_allclose(fluxes, is_centre[mesh.edges] @ (-1, 1), atol=1e-15)


@pytest.mark.parametrize("k", [1, 2, 4])
def test_lifting_is_divergence_free_and_takes_the_boundary_values(k):
    def velocity(x):
        return np.exp(x[0]) * np.cos(x[1]), -np.exp(x[0]) * np.sin(x[1])

    mesh = shuffled(vs.mesh.create_voronoi(30))
    V = vs.functionspace(mesh, ("NCVEM", k))
    lifting = vs.divergence_free_subspace(V, [vs.dirichletbc(velocity)]).lifting
    assert np.abs(divergence_matrix(V) @ lifting).max() < 1e-13
    data = vs.Function(V)
    data.interpolate(velocity)
    on_edges = (lifting - data.array)[: 2 * k * mesh.num_edges].reshape(mesh.num_edges, -1)
    assert np.abs(on_edges[mesh.boundary_edges]).max() < 1e-12
