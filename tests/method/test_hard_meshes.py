"""Tiny edges, thin cells, high orders, and meshes of any size and place."""

import warnings

import numpy as np
import pytest

import hard_meshes
import paper_flow
import vemstokes as vs
from exact import cells_of, polynomial_flow, shuffled
from hard_meshes import paper_errors, with_tiny_edges


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_edges_a_trillionth_of_their_cell_cost_under_one_percent(k):
    mesh = with_tiny_edges(16, 1e-12)
    assert mesh.edge_lengths.min() < 2e-12 / 16
    plain, tiny = paper_errors(vs.mesh.create_unit_square(16), k), paper_errors(mesh, k)
    for norm in ("velocity_l2", "velocity_h1", "pressure_l2"):
        assert getattr(tiny, norm) == pytest.approx(getattr(plain, norm), rel=0.01), norm


def test_tiny_edges_keep_the_patch_test_and_the_conforming_velocity():
    exact, V = polynomial_flow(2), vs.functionspace(with_tiny_edges(6, 1e-12), ("NCVEM", 2))
    flow = vs.StokesProblem(V, exact.force, [vs.dirichletbc(exact.velocity)]).solve()
    x = np.random.default_rng(0).random((2, 200))
    np.testing.assert_allclose(flow.velocity(x), exact.velocity(x), atol=1e-9)
    np.testing.assert_allclose(
        flow.pressure(x) - exact.pressure(x),
        np.mean(flow.pressure(x) - exact.pressure(x)),
        atol=1e-9,
    )
    np.testing.assert_allclose(flow.conforming_velocity(x), exact.velocity(x), atol=1e-8)


@pytest.mark.parametrize("kind", ["square", "triangle", "hexagon", "nonconvex"])
@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_patch_test_on_slanted_cells_of_aspect_1000(k, kind):
    errors = hard_meshes.patch_errors(hard_meshes.sliver(kind), k)
    assert max(errors[:2]) < 1e-7


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_patch_test_with_the_pressure_on_a_layer_of_such_cells(k):
    assert max(hard_meshes.patch_errors(shuffled(hard_meshes.thin_layer()), k)) < 1e-7


@pytest.mark.parametrize("kind", ["hexagon", "triangle"])
def test_the_error_keeps_falling_up_to_order_ten(kind):
    mesh = vs.mesh.create_unit_square(4, cell_type=kind)
    errors = np.array([paper_errors(mesh, k).velocity_h1 for k in range(2, 11)])
    assert (errors[1:] < errors[:-1] / 2).all()
    assert errors[-1] < 1e-6


@pytest.mark.parametrize(("size", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e5)])
def test_the_flow_does_not_depend_on_the_size_or_place_of_the_mesh(size, shift):
    unit = vs.mesh.create_voronoi(30)
    x = np.random.default_rng(0).random((2, 30))

    def solve(size, shift):
        V = vs.functionspace(vs.Mesh(unit.points * size + shift, cells_of(unit)), ("NCVEM", 3))
        flow = vs.StokesProblem(
            V, lambda x: np.array(paper_flow.force((x - shift) / size)) / size**2
        ).solve()
        return np.vstack([flow.velocity(x * size + shift), size * flow.pressure(x * size + shift)])

    np.testing.assert_allclose(solve(size, shift), solve(1, 0), atol=1e-8)


def darts(halvings):
    """Return nested darts along a square's diagonal; the thinnest halve in width."""
    steps = 0.5 ** np.arange(1, halvings + 1)
    tips = np.unique([0, *steps, *(1 - steps), 1])
    points = np.vstack([[(0, 0), (1, 1)], np.column_stack([tips, 1 - tips])])
    return vs.Mesh(points, [(0, i + 3, 1, i + 2) for i in range(len(tips) - 1)])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("k", [2, 4, 6])
def test_patch_test_on_thin_bent_cells(k):
    assert max(hard_meshes.patch_errors(darts(7), k)) < 1e-7


def test_cells_too_thin_and_bent_are_reported_and_refinement_mends_them():
    with pytest.warns(RuntimeWarning, match="Round-off.*is bent"):
        hard_meshes.patch_errors(darts(13), 2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert hard_meshes.patch_errors(vs.mesh.refine(darts(13)), 2)[0] < 1e-7
