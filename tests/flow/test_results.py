"""What a flow reports, against exact solutions."""

import pickle
from functools import cache

import numpy as np
import pytest

import paper_flow
import vemstokes as vs
from exact import polynomial_flow, rate, shuffled

X = np.random.default_rng(0).random((2, 40))
NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)
NODES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2


@cache
def solved(k, stress="gradient", kind="nonconvex"):
    exact, mesh = (
        polynomial_flow(k, viscosity=0.4),
        shuffled(vs.mesh.create_unit_square(4, cell_type=kind)),
    )
    V, bcs = vs.functionspace(mesh, ("NCVEM", k)), [vs.dirichletbc(exact.velocity)]
    return vs.StokesProblem(V, exact.force, bcs, 0.4, stress=stress).solve(), exact


@pytest.mark.parametrize(
    ("k", "stress"), [(1, "gradient"), (2, "gradient"), (3, "gradient"), (3, "symmetric")]
)
def test_force_torque_shear_and_dissipation(k, stress):
    flow, exact = solved(k, stress)
    level = exact.pressure(X[:, 0]) - flow.pressure(X[:, 0])

    def pull_on_bottom(x):
        _, du_dy, dv_dx, dv_dy = 0.4 * exact.gradient(x)
        return np.array([du_dy + dv_dx, 2 * dv_dy - exact.pressure(x) + level])

    pull = pull_on_bottom(np.array([NODES, 0 * NODES]))
    np.testing.assert_allclose(flow.force("bottom"), pull @ WEIGHTS, atol=1e-11)
    torque = ((NODES - 0.2) * pull[1] + 0.3 * pull[0]) @ WEIGHTS
    assert flow.torque("bottom", about=(0.2, 0.3)) == pytest.approx(torque, abs=1e-11)
    x, shear = flow.wall_shear("bottom")
    np.testing.assert_allclose(shear, pull_on_bottom(x)[0], atol=1e-10)
    du_dx, du_dy, dv_dx, dv_dy = exact.gradient(np.array(np.meshgrid(NODES, NODES)))
    heat = 0.4 * (2 * du_dx**2 + 2 * dv_dy**2 + (du_dy + dv_dx) ** 2)
    assert flow.dissipation == pytest.approx(WEIGHTS @ heat @ WEIGHTS, rel=1e-11)


@pytest.mark.parametrize("k", [1, 2, 4])
def test_stream_function_vorticity_and_conforming_velocity(k):
    flow, exact = solved(k)
    expected = exact.stream_function(X) - exact.stream_function(np.zeros(2))
    np.testing.assert_allclose(flow.stream_function(X), expected, atol=1e-12)
    np.testing.assert_allclose(
        flow.vorticity(X), exact.gradient(X)[2] - exact.gradient(X)[1], atol=1e-10
    )
    np.testing.assert_allclose(flow.conforming_velocity(X), exact.velocity(X), atol=1e-10)


def test_flux_across_interior_lines_has_a_fixed_direction():
    flow, exact = solved(2, kind="square")

    def psi(x, y):
        return exact.stream_function(np.array([x, y]))

    assert flow.flux(lambda x: np.isclose(x[0], 0.5)) == pytest.approx(psi(0.5, 1) - psi(0.5, 0))
    assert flow.flux(lambda x: np.isclose(x[1], 0.25)) == pytest.approx(psi(0, 0.25) - psi(1, 0.25))
    assert flow.flux("left") == pytest.approx(psi(0, 0) - psi(0, 1))
    assert flow.flux(["left", "top"]) == pytest.approx(psi(0, 0) - psi(1, 1))
    assert flow.flux() == pytest.approx(0, abs=1e-14)
    with pytest.raises(vs.VemStokesError, match="branch"):
        flow.flux(lambda x: (abs(x - 0.5) < 0.3).all(axis=0))


@pytest.mark.parametrize("k", [1, 2, 3])
def test_conforming_velocity_is_solenoidal_normal_continuous_and_of_full_order(k):
    errors = []
    for n in (8, 16):
        V = vs.functionspace(vs.mesh.create_voronoi(n * n), ("NCVEM", k))
        field = vs.StokesProblem(V, paper_flow.force).solve().conforming_velocity
        x = np.random.default_rng(1).random((2, 20000))
        errors.append(np.linalg.norm(field(x) - paper_flow.velocity(x)))
    assert rate(errors, (1 / 8, 1 / 16)) > k + 0.8
    gradient, mesh = field.gradient()(x), field.mesh
    assert np.abs(gradient[0] + gradient[3]).max() < 1e-9
    on_edges = (np.array([0.3, 0.7]) @ mesh.points[mesh.edges]).T
    left, right = (np.nan_to_num(field.eval(on_edges, cells)) for cells in mesh.edge_cells.T)
    assert np.abs(np.sum((left - right) * mesh.edge_normals.T, axis=0)).max() < 1e-11


def test_points_outside_the_mesh_are_refused_or_nan():
    flow, exact = solved(2)
    with pytest.raises(vs.VemStokesError, match=r"outside the mesh.*\(1.5, 0.5\).*spans \(0, 0\)"):
        flow.velocity([[0.5, 1.5], [0.5, 0.5]])
    with pytest.raises(vs.VemStokesError, match="Transpose"):
        flow.velocity(X.T)
    line = flow.sample_line((0, 0.3), (2, 0.3), 5)
    np.testing.assert_allclose(line.distance, [0, 0.5, 1, 1.5, 2])
    np.testing.assert_allclose(line.velocity[:, :3], exact.velocity(line.x[:, :3]), atol=1e-12)
    assert np.isnan(line.pressure[3:]).all()
    assert flow.velocity((0.5, 0.5)).shape == (2,)
    assert flow.pressure(np.empty((2, 0))).shape == (0,)


def test_a_flow_survives_pickling_as_between_processes():
    V = vs.functionspace(vs.mesh.create_unit_square(3), ("NCVEM", 2))
    flow = vs.StokesProblem(V, paper_flow.force).solve()
    copy = pickle.loads(pickle.dumps(flow))
    np.testing.assert_array_equal(copy.velocity(X), flow.velocity(X))
    np.testing.assert_array_equal(copy.error_estimate, flow.error_estimate)
