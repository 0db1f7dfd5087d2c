"""On any topology, with any mix of conditions, the basis is complete and the solve is right."""

import numpy as np
import pytest

import vemstokes as vs
from exact import cells_of, shuffled
from vemstokes.fem.saddle_system import divergence_matrix
from vemstokes.fem.subspace import free_subspace

# Each # is a cell.
SHAPES = {
    "one cell": ["#"],
    "strip": ["####"],
    "two holes": ["#####", "#.#.#", "#####"],
    "two components": ["##.###", "##.#.#", "...###"],
    "cells that touch": ["##..", "##..", "..##"],
    "hole that touches the outside": ["##.", "#.#", "###"],
    "holes that touch": ["####", "#.##", "##.#", "####"],
    "island in a hole": ["#####", "#...#", "#.#.#", "#...#", "#####"],
}


def mesh_of(picture, rng):
    kept = np.array([[mark == "#" for mark in row] for row in picture])
    rows, columns = kept.shape
    grid = vs.mesh.create_rectangle(((0, 0), (columns, rows)), (columns, rows))
    column, row = grid.cell_centroids.astype(int).T
    cells = [cell for cell, keep in zip(cells_of(grid), kept[row, column], strict=True) if keep]
    points = grid.points + rng.uniform(-0.2, 0.2, grid.points.shape)
    return shuffled(vs.Mesh(points, cells), rng.integers(1000))


def random_conditions(mesh, rng, kinds):
    """Give each boundary edge one of `kinds`, leaving each component a wall."""
    edges = rng.permutation(mesh.boundary_edges)
    chosen = rng.choice(kinds, len(edges)).astype(object)
    chosen[np.unique(mesh.cell_components[mesh.edge_cells[edges, 0]], return_index=True)[1]] = (
        "wall"
    )
    groups = {kind: mesh.edges[edges[chosen == kind]] for kind in set(chosen)}
    named = vs.Mesh(mesh.points, cells_of(mesh), edge_groups=groups)
    makers = {
        "wall": lambda: vs.dirichletbc(lambda x: (x[0] + x[1] ** 2, 1 - x[1]), "wall"),
        "outflow": lambda: vs.outflowbc("outflow", pressure=lambda x: x[0]),
        "traction": lambda: vs.tractionbc(lambda x: (x[1], 1), "traction"),
        "slip": lambda: vs.slipbc("slip"),
    }
    bcs = [makers[kind]() for kind in sorted(groups)]
    if "slip" in groups:  # slip edges would stop some of the data's flux, leaving a net one
        bcs[-1] = vs.dirichletbc((0, 0), "wall")
    return named, bcs


def assert_agrees_with_saddle_point(V, bcs, **options):
    reduced, saddle = (
        vs.StokesProblem(V, lambda x: (np.sin(x[1]), x[0]), bcs, solver=solver, **options).solve()
        for solver in ("cholesky", "saddle-point")
    )
    x = V.mesh.cell_centroids.T + 0.01
    np.testing.assert_allclose(reduced.dofs, saddle.dofs, rtol=0, atol=1e-9)
    np.testing.assert_allclose(reduced.pressure(x), saddle.pressure(x), rtol=0, atol=1e-9)
    assert np.abs(reduced.mass_balance).max() < 1e-12
    return reduced


@pytest.mark.parametrize(
    "kinds",
    [
        ["wall"],
        ["wall", "slip"],
        ["outflow"],
        ["wall", "wall", "wall", "outflow"],
        ["wall", "outflow", "slip"],
        ["wall", "outflow", "traction", "slip"],
    ],
    ids="+".join,
)
@pytest.mark.parametrize("shape", SHAPES)
def test_basis_is_complete_and_reduced_equals_saddle_point(shape, kinds):
    for k in (2, 3) if "traction" in kinds else (1, 2, 3):
        rng = np.random.default_rng([k, len(shape), len(kinds)])
        mesh, bcs = random_conditions(mesh_of(SHAPES[shape], rng), rng, kinds)
        V = vs.functionspace(mesh, ("NCVEM", k))
        Z, B = vs.divergence_free_subspace(V, bcs), divergence_matrix(V).toarray()
        free = free_subspace(V, bcs).matrix.toarray()
        basis = Z.matrix.toarray()
        assert Z.dim == free.shape[1] - (
            np.linalg.matrix_rank(B @ free, tol=1e-10) if free.size else 0
        )
        assert Z.dim == 0 or np.linalg.matrix_rank(basis) == Z.dim
        np.testing.assert_allclose(B @ basis, 0, atol=1e-13)
        np.testing.assert_allclose(free @ (free.T @ basis), basis, atol=1e-13)
        assert_agrees_with_saddle_point(V, bcs, stress="gradient" if k == 1 else "auto")


@pytest.mark.parametrize("k", [1, 2, 3])
def test_flux_goes_from_one_hole_to_another(k):
    def dipole(x):
        z = x[0] + 1j * x[1]
        conjugate = 1 / (z - (1.5 + 1.5j)) - 1 / (z - (3.5 + 1.5j))
        return conjugate.real, -conjugate.imag

    mesh = mesh_of(SHAPES["two holes"], np.random.default_rng(k))
    flow = assert_agrees_with_saddle_point(
        vs.functionspace(mesh, ("NCVEM", k)), [vs.dirichletbc(dipole)]
    )
    assert flow.flux("hole1") == pytest.approx(-2 * np.pi, rel=1e-3)
    assert flow.flux("hole2") == pytest.approx(2 * np.pi, rel=1e-3)


def test_each_sealed_component_has_its_own_pressure_level():
    mesh = mesh_of(SHAPES["two components"], np.random.default_rng(0))
    flow = vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", 2)), f=(3, 0)).solve()
    part, x = mesh.cell_components, mesh.cell_centroids[:, 0]
    middles = np.bincount(part, x * mesh.cell_areas) / np.bincount(part, mesh.cell_areas)
    np.testing.assert_allclose(flow.pressure.cell_means(), 3 * (x - middles[part]), atol=1e-12)


def test_coefficients_of_every_kind_agree_with_the_saddle_point_solve():
    rng = np.random.default_rng(0)
    mesh, bcs = random_conditions(
        mesh_of(SHAPES["two holes"], rng), rng, ["wall", "outflow", "slip"]
    )
    V, drag = vs.functionspace(mesh, ("NCVEM", 2)), rng.choice([0.0, 100.0], mesh.num_cells)
    assert_agrees_with_saddle_point(V, bcs, viscosity=lambda x: np.exp(x[0]), drag=drag)
