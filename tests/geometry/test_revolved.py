"""Axisymmetric flow, against exact solutions."""

import numpy as np
import pytest
import shapely
from scipy.special import i0, j0, jn_zeros

import vemstokes as vs
from shapes import sector


def pipe(axis="x", inner=0.0, cells=20):
    """Of radius 1 and length 2."""
    mesh = vs.mesh.create_voronoi(cells, shapely.box(0, inner, 2, 1), iterations=5)
    return (mesh if axis == "x" else mesh.transformed(lambda x: x[::-1])).revolved(axis)


def space(mesh, order):
    return vs.functionspace(mesh, ("NCVEM", order))


def past_sphere(x):
    r = np.hypot(*x)
    n, along = x / r, np.array([[1.0], [0.0]])
    return along - 0.75 * (along + n[0] * n) / r - 0.25 * (along - 3 * n[0] * n) / r**3


@pytest.mark.parametrize("problem", [vs.StokesProblem, vs.NavierStokesProblem])
@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
@pytest.mark.parametrize("axis", ["x", "y"])
def test_hagen_poiseuille_flow_is_exact(axis, stress, problem):
    bcs = [vs.dirichletbc((0, 0), "top"), vs.inflowbc(np.pi / 2, "left"), vs.outflowbc("right")]
    order, turn = 2, 1 if axis == "x" else -1
    flow = problem(space(pipe(axis), order), bcs=bcs, stress=stress).solve()
    errors = flow.errors(
        lambda x: np.array([1 - x[::turn][1] ** 2, 0 * x[0]])[::turn],
        lambda x: 8 - 4 * x[::turn][0],
    )
    assert max(errors.velocity_l2, errors.pressure_l2) < 1e-9
    assert flow.flux("right") == pytest.approx(np.pi / 2, rel=1e-13)
    assert flow.force("top")[::turn] == pytest.approx([8 * np.pi, 0], rel=1e-9)
    assert flow.mean_pressure("left") == pytest.approx(8, rel=1e-9)
    assert flow.mean_pressure("bottom") == pytest.approx(4, rel=1e-9)
    assert flow.mean_velocity[::turn] == pytest.approx([0.5, 0], abs=1e-12)
    assert flow.dissipation == pytest.approx(4 * np.pi, rel=1e-9)
    half = shapely.LineString(np.array([(0.7, 0), (0.9, 0.5)])[:, ::turn])
    assert abs(flow.flux(half)) == pytest.approx(2 * np.pi * (1 / 8 - 1 / 64), rel=1e-9)
    assert np.linalg.norm(flow.error_estimate) < 1e-8


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
def test_a_stagnation_flow_is_exact_with_its_hoop_stress(stress):
    def exact(x):
        return np.array([-2 * x[0], x[1]])

    flow = vs.StokesProblem(space(pipe(), 2), bcs=vs.dirichletbc(exact), stress=stress).solve()
    assert flow.errors(exact).velocity_l2 < 1e-12
    assert flow.force("right") == pytest.approx([4 * np.pi, 0], rel=1e-10)
    assert flow.dissipation == pytest.approx(24 * np.pi, rel=1e-10)
    assert np.linalg.norm(flow.error_estimate) < 1e-9


@pytest.mark.study
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_flow_past_a_sphere_has_the_optimal_order(order):
    bcs = vs.dirichletbc(past_sphere)
    meshes = (sector(n, 2 * n, angle=np.pi).revolved("x") for n in (7, 14))
    coarse, fine = (vs.StokesProblem(space(mesh, order), bcs=bcs).solve() for mesh in meshes)
    errors = [flow.errors(past_sphere) for flow in (coarse, fine)]
    assert np.log2(errors[0].velocity_l2 / errors[1].velocity_l2) > order + 0.7
    assert fine.force("inner")[0] == pytest.approx(6 * np.pi, rel=3 * 30.0**-order)
    assert 0.5 < np.linalg.norm(fine.error_estimate) / errors[1].velocity_h1 < 4


def test_an_annular_inlet_gets_the_developed_profile():
    bcs = [vs.dirichletbc((0, 0)), vs.inflowbc(1.0, "left"), vs.outflowbc("right")]
    flow = vs.StokesProblem(space(pipe(inner=0.5, cells=60), 4), bcs=bcs).solve()
    conductance = np.pi / 8 * (1 - 0.5**4 - 0.75**2 / np.log(2))
    assert flow.mean_pressure("left") == pytest.approx(2 / conductance, rel=1e-6)


def test_brinkman_and_decaying_flows_are_bessel_functions():
    V = space(pipe().with_periodic(("left", "right")), 4)
    flow = vs.StokesProblem(V, f=(4, 0), drag=4).solve()
    assert flow.errors(lambda x: np.array([1 - i0(2 * x[1]) / i0(2), 0 * x[0]])).velocity_l2 < 2e-5
    (root,) = jn_zeros(0, 1)

    def decaying(x, t):
        return np.array([j0(root * x[1]) * np.exp(-(root**2) * t), 0 * x[0]])

    *_, last = vs.NavierStokesProblem(V).evolve(0.002, 0.05, initial=decaying)
    assert last.errors(decaying).velocity_l2 < 1e-4


def test_a_gradient_force_moves_nothing():
    def force(x):
        return np.array([3 * x[0] ** 2 * x[1], x[0] ** 3 + 2 * x[1]])

    flow = vs.StokesProblem(space(sector(3, 4).revolved("x"), 2), f=force, viscosity=1e-6).solve()
    assert np.abs(flow.dofs).max() < 1e-7


def test_the_axis_takes_no_condition_and_a_body_no_torque():
    V = space(pipe(), 2)
    with pytest.raises(vs.VemStokesError, match="cannot hold on the axis"):
        vs.StokesProblem(V, bcs=vs.dirichletbc((0, 0), ["left", "right", "top", "bottom"]))
    flow = vs.StokesProblem(V, bcs=[vs.dirichletbc((0, 0)), vs.slipbc("bottom")]).solve()
    with pytest.raises(vs.VemStokesError, match="no torque"):
        flow.torque("top")


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(("shape", "outlet"), [(pipe, "right"), (lambda: sector(3, 4), "rim")])
def test_an_outlet_pressure_that_balances_a_gradient_force_moves_nothing(shape, outlet, order):
    bcs = [vs.dirichletbc((0, 0)), vs.outflowbc(outlet, lambda x: x[0] + x[1] ** 3)]
    V = space(shape().revolved("x"), order)
    flow = vs.StokesProblem(V, f=lambda x: (1 + 0 * x[0], 3 * x[1] ** 2), bcs=bcs).solve()
    assert np.abs(flow.dofs).max() < 1e-11
    assert np.linalg.norm(flow.error_estimate) < 1e-7
