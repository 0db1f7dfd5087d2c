"""Flow between curved walls, against exact solutions and the saddle-point solve."""

import numpy as np
import pytest
import shapely

import vemstokes as vs
from shapes import annulus, circle, sector


def solve(mesh, order, problem=vs.StokesProblem, **options):
    return problem(vs.functionspace(mesh, ("NCVEM", order)), **options).solve()


def potential(x):
    return np.exp(x[0]) * np.array([np.cos(x[1]), -np.sin(x[1])])


def rotation(x):
    return np.array([-x[1], x[0]])


def stirred(x):
    """Without shear at r = 2."""
    r = np.hypot(*x)
    return rotation(x) * (r**2 - 4 * r)


def stirring(x):
    return -rotation(x) * (8 - 12 / np.hypot(*x))


def order_of_error(error):
    return np.log(error(annulus(60, 12)) / error(annulus(540, 36))) / np.log(3)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_no_slip_walls_give_the_optimal_order(order):
    def error(mesh):
        flow = solve(mesh, order, bcs=vs.dirichletbc(potential))
        assert np.abs(flow.mass_balance).max() < 1e-13
        return flow.errors(potential).velocity_l2

    assert order_of_error(error) > order + 0.75


@pytest.mark.parametrize("order", [2, 3, 4])
def test_slip_walls_give_the_optimal_order(order):
    bcs = [vs.dirichletbc(stirred, "hole1"), vs.slipbc("outer")]

    def error(mesh):
        return solve(mesh, order, f=stirring, bcs=bcs).errors(stirred).velocity_l2

    assert order_of_error(error) > order + 0.75


@pytest.mark.parametrize("problem", [vs.StokesProblem, vs.NavierStokesProblem])
@pytest.mark.parametrize("order", [2, 3, 5])
def test_rigid_rotation_along_a_slip_circle_of_eight_edges_is_exact(order, problem):
    mesh = annulus(12, 4, (0.5, 2))
    assert len(mesh.select_edges("outer")) >= 8
    flow = solve(mesh, order, problem, bcs=[vs.dirichletbc(rotation, "hole1"), vs.slipbc("outer")])
    assert flow.errors(rotation).velocity_l2 < 1e-10
    assert abs(flow.torque("hole1")) < 1e-9


@pytest.mark.parametrize("order", [1, 2, 4])
def test_a_gradient_force_moves_nothing(order):
    def force(x):
        return np.array([3 * x[0] ** 2 * x[1], x[0] ** 3 + 2 * x[1]])

    flow = solve(annulus(30, 8), order, f=force, viscosity=1e-6)
    assert np.abs(flow.dofs).max() < 1e-7


@pytest.mark.parametrize("scheme", ["robust", "classical"])
@pytest.mark.parametrize("axis", [None, "x"])
def test_the_reduced_solve_is_the_saddle_point_solve(scheme, axis):
    mesh = sector(3, 4).revolved(axis) if axis else sector(3, 4)
    bcs = [
        vs.dirichletbc((0, 0)),
        vs.slipbc("inner", length=0.3),
        vs.outflowbc("rim", lambda x: x[0]),
    ]
    given = {"f": stirring, "bcs": bcs, "drag": 2.0, "scheme": scheme}
    reduced, saddle = (
        solve(mesh, 3, solver=name, **given) for name in ("cholesky", "saddle-point")
    )
    assert reduced.dofs == pytest.approx(saddle.dofs, abs=1e-10)
    assert reduced.pressure.coefficients == pytest.approx(saddle.pressure.coefficients, abs=1e-8)


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
def test_couette_flow_has_its_torque_shear_and_flux(stress):
    bcs = [vs.dirichletbc((0, 0)), vs.dirichletbc(rotation, "hole1")]
    flow = solve(annulus(200, 24), 4, bcs=bcs, stress=stress)
    assert flow.torque("hole1") == pytest.approx(-16 * np.pi / 3, rel=1e-7)
    assert flow.force("hole1") == pytest.approx(0, abs=1e-5)
    x, shear = flow.wall_shear("outer")
    assert np.hypot(*x) == pytest.approx(2, rel=1e-14)
    assert shear == pytest.approx(2 / 3, rel=1e-3)
    across = shapely.LineString([(0.03, 0.1), (0.9, 3)])
    assert flow.flux(across) == pytest.approx(0.5 - 4 / 3 * np.log(2), rel=1e-6)
    elsewhere = shapely.LineString([(-0.1, 0), (-2, 1)])
    assert flow.flux(elsewhere) == pytest.approx(flow.flux(across), rel=1e-12)


def test_the_error_estimate_follows_the_error():
    for mesh in (annulus(60, 12), annulus(540, 36)):
        flow = solve(mesh, 3, bcs=vs.dirichletbc(potential))
        assert 0.5 < np.linalg.norm(flow.error_estimate) / flow.errors(potential).velocity_h1 < 4


def test_a_curved_interface_keeps_the_order():
    def exact(x):
        r2 = np.sum(x**2, axis=0)
        return rotation(x) * np.where(r2 < 2.25, 1 / r2, 0.1 / r2 + 0.4)

    def error(count):
        mesh = sector(count, count).with_regions({"in": lambda x: np.hypot(*x) < 1.5 - 0.3 / count})
        line = {"line": lambda x: np.isclose(np.hypot(*x), 1.5)}
        mesh = mesh.with_boundaries(line, interior=True).with_curves({"line": circle(1.5)})
        viscosity = np.where(np.isin(np.arange(mesh.num_cells), mesh.select_cells("in")), 1.0, 10.0)
        return (
            solve(mesh, 3, bcs=vs.dirichletbc(exact), viscosity=viscosity).errors(exact).velocity_l2
        )

    assert error(4) / error(8) > 13


def test_newton_converges_quadratically_on_curved_cells():
    bcs = [vs.dirichletbc((0, 0)), vs.dirichletbc(lambda x: rotation(x) * (1 + x[0] / 3), "outer")]
    flow = solve(annulus(20, 8), 3, vs.NavierStokesProblem, bcs=bcs, viscosity=0.3)
    assert flow.report.history[-1] < 1e-10
    assert len(flow.report.history) < 12


def test_a_checkpoint_keeps_the_shape(tmp_path):
    flow = solve(sector(2, 3).revolved("y"), 2, f=stirring)
    vs.io.write_checkpoint(tmp_path / "flow.h5", flow)
    again = vs.io.read_checkpoint(tmp_path / "flow.h5")
    assert again.mesh.has_cells_of(flow.mesh)
    assert np.array_equal(again.force("rim"), flow.force("rim"))
