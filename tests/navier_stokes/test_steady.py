"""Steady Navier-Stokes flow against exact solutions and published values."""

import numpy as np
import pytest

import dfg_cylinder
import inertial_cavity
import kovasznay_flow
import vemstokes as vs
from exact import polynomial_flow, rate, shuffled

MESH = shuffled(vs.mesh.create_voronoi(30)).with_boundaries(
    {
        "left": lambda x: x[0] < 1e-9,
        "right": lambda x: x[0] > 1 - 1e-9,
        "bottom": lambda x: x[1] < 1e-9,
        "top": lambda x: x[1] > 1 - 1e-9,
    }
)
LID = [vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "top")]


def space(degree, mesh=MESH):
    return vs.functionspace(mesh, ("NCVEM", degree))


def convected(exact, x):
    (u, v), (u_x, u_y, v_x, v_y) = exact.velocity(x), exact.gradient(x)
    return np.array([u * u_x + v * u_y, u * v_x + v * v_y])


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_kovasznay_flow_converges_at_order_k_and_newton_quadratically(degree):
    counts, errors = np.array([50, 200]), []
    for count in counts:
        flow = kovasznay_flow.solve(vs.mesh.create_voronoi(count, kovasznay_flow.BOX), degree)
        found = flow.errors(kovasznay_flow.velocity, kovasznay_flow.pressure)
        errors.append((found.velocity_h1, found.pressure_l2))
    assert (rate(np.array(errors), counts**-0.5) > degree - 0.2).all()
    history = np.array(flow.report.history)
    assert len(history) <= 6 and history[-1] <= 1e-10 and flow.report.residual < 1e-13
    assert (history[1:] <= np.maximum(2 * history[:-1] ** 2, 1e-12)).all()


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("mesh", [MESH, vs.mesh.create_unit_square(4, cell_type="triangle")])
def test_rigid_rotation_is_reproduced_at_tiny_viscosity(degree, mesh):
    def rotation(x):
        return 0.5 - x[1], x[0] - 0.5

    problem = vs.NavierStokesProblem(space(degree, mesh), (0, 0), vs.dirichletbc(rotation), 1e-6)
    errors = problem.solve().errors(rotation, lambda x: np.sum((x - 0.5) ** 2, axis=0) / 2)
    assert max(errors.velocity_h1, errors.pressure_projected) < 1e-8
    # From another guess, Newton's method ends at the round-off of its tangent. At order 1 on
    # triangles nothing but the viscosity holds some modes, and that is 2.5e-7.
    flow = problem.solve(initial=lambda x: 1.001 * np.array(rotation(x)))
    floor = 1e-6 if degree == 1 and mesh is not MESH else 1e-8
    assert len(flow.report.history) > 1 and flow.errors(rotation).velocity_h1 < floor


@pytest.mark.parametrize("degree", [2, 3])
def test_a_polynomial_flow_is_exact_with_a_traction(degree):
    exact = polynomial_flow(degree, seed=degree, viscosity=2.0)

    def traction(x):
        u_x, u_y, v_x, _ = exact.gradient(x)
        return 4 * u_x - exact.pressure(x), 2 * (u_y + v_x)

    bcs = [vs.dirichletbc(exact.velocity), vs.tractionbc(traction, "right")]
    flow = vs.NavierStokesProblem(
        space(degree), lambda x: exact.force(x) + convected(exact, x), bcs, 2.0
    ).solve()
    errors = flow.errors(exact.velocity, exact.pressure)
    assert max(errors.velocity_h1, errors.pressure_l2) < 1e-9
    nodes, weights = np.polynomial.legendre.leggauss(4)
    on_left = traction(np.array([0 * nodes, (nodes + 1) / 2])) @ weights / 2
    assert flow.force("left") == pytest.approx(on_left, abs=1e-9)


def test_varying_viscosity_and_drag_converge():
    exact = polynomial_flow(2)

    def force(x):
        u_x, u_y, v_x, _ = exact.gradient(x)
        viscous = (exact.force(x) - inviscid.force(x)) * (1 + x[0]) - np.array([2 * u_x, u_y + v_x])
        return viscous + inviscid.force(x) + convected(exact, x) + 5 * x[1] * exact.velocity(x)

    inviscid, errors = polynomial_flow(2, viscosity=0.0), []
    for n in (4, 8):
        V, bcs = space(2, vs.mesh.create_unit_square(n)), vs.dirichletbc(exact.velocity)
        problem = vs.NavierStokesProblem(V, force, bcs, lambda x: 1 + x[0], drag=lambda x: 5 * x[1])
        errors.append(problem.solve().errors(exact.velocity).velocity_h1)
    assert rate(errors, (2, 1)) > 1.9 and errors[-1] < 5e-3


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
def test_pressure_driven_flow_in_half_a_channel_enters_undisturbed(stress):
    bcs = [
        vs.dirichletbc((0, 0), "bottom"),
        vs.slipbc("top"),
        vs.outflowbc("left", pressure=0.1),
        vs.outflowbc("right"),
    ]
    problem = vs.NavierStokesProblem(
        space(2), bcs=bcs, viscosity=0.05, stress=stress, damp_backflow="right"
    )
    flow = problem.solve()
    errors = flow.errors(lambda x: (x[1] * (2 - x[1]), 0), lambda x: 0.1 * (1 - x[0]))
    assert max(errors.velocity_h1, errors.pressure_l2) < 1e-10
    assert flow.force("bottom") == pytest.approx([0.1, -0.05])


def test_a_gradient_force_changes_only_the_pressure():
    problem = vs.NavierStokesProblem(space(2), bcs=LID, viscosity=0.01)
    plain, pushed = (
        problem.solve(),
        problem.solve(f=lambda x: 1e4 * np.array([x[1] ** 3, 3 * x[0] * x[1] ** 2])),
    )
    assert np.abs(plain.dofs - pushed.dofs).max() < 1e-8


def test_fluid_stays_at_rest_under_gravity_and_under_nothing():
    problem = vs.NavierStokesProblem(space(2), f=(0, -9.81), viscosity=1e-6)
    errors = problem.solve().errors((0, 0), lambda x: -9.81 * x[1])
    assert errors.velocity_l2 < 1e-9 and errors.pressure_l2 < 1e-12
    assert not problem.solve(f=(0, 0)).dofs.any()


@pytest.mark.parametrize("scheme", ["robust", "classical"])
def test_the_saddle_point_solver_agrees(scheme):
    bcs = [*LID, vs.inflowbc(0.5, "left"), vs.outflowbc("right"), vs.slipbc("bottom")]
    reduced, whole = (
        vs.NavierStokesProblem(
            space(2), bcs=bcs, viscosity=0.02, scheme=scheme, solver=name
        ).solve()
        for name in ("lu", "saddle-point")
    )
    assert np.abs(reduced.dofs - whole.dofs).max() < 1e-10
    assert np.abs(reduced.mass_balance).max() < 1e-14


def test_the_cavity_at_reynolds_1000_is_reached_from_rest():
    squares = vs.mesh.create_unit_square(14)
    graded = squares.points - 0.1 * np.sin(2 * np.pi * squares.points)
    mesh = vs.Mesh(graded, squares.cell_vertices.reshape(-1, 4))
    flow = inertial_cavity.solve(mesh.with_boundaries({"top": lambda x: x[1] > 1 - 1e-9}), 4)
    strength, centre = inertial_cavity.primary_eddy(flow)
    assert strength == pytest.approx(0.1189366, rel=1e-3)
    assert centre == pytest.approx([0.5308, 0.5652], abs=1e-3)


def test_dfg_2d1():
    flow = dfg_cylinder.steady(dfg_cylinder.channel(600), 3)
    drag, lift, difference = dfg_cylinder.measure(flow, mean_speed=0.2)
    assert drag == pytest.approx(5.57953523384, rel=5e-4)
    assert lift == pytest.approx(0.010618948146, rel=1e-2)
    assert difference == pytest.approx(0.11752016697, rel=2e-3)
