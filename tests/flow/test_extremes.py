"""Large pressures, large contrasts and singular corners."""

import numpy as np
import pytest
import shapely
import ufl

import vemstokes as vs
from exact import cells_of

WALLS = vs.dirichletbc((0, 0))
AIR, SPEED, VISCOSITY = 1e5, 1e-7, 1e-9


def parabola(x):
    return 4 * SPEED * x[1] * (1 - x[1]), 0


@pytest.mark.parametrize("kind", [vs.StokesProblem, vs.NavierStokesProblem])
def test_the_ambient_pressure_of_each_component_leaves_a_slow_flow_alone(kind):
    boxes = shapely.MultiPolygon([shapely.box(0, 0, 1, 1), shapely.box(2, 0, 3, 1)])
    V = vs.functionspace(vs.mesh.create_voronoi(30, boxes), ("NCVEM", 2))
    outlets = vs.outflowbc(lambda x: x[0] % 2 == 1, lambda x: np.where(x[0] < 2, AIR, -3 * AIR))
    flow = kind(V, bcs=[vs.dirichletbc(parabola), outlets], viscosity=VISCOSITY).solve()
    assert flow.errors(parabola).velocity_h1 < 1e-10 * SPEED
    assert flow.pressure([[0.5, 2.5], [0.5, 0.5]]) == pytest.approx([AIR, -3 * AIR])
    assert flow.force("top")[0] == pytest.approx(8 * VISCOSITY * SPEED, rel=1e-9, abs=0)
    assert flow.force("top")[1] == pytest.approx(-2 * AIR)


def test_the_ambient_pressure_in_a_form():
    V = vs.functionspace(vs.mesh.create_voronoi(20), ("NCVEM", 2))
    Z = vs.divergence_free_subspace(V, [vs.dirichletbc(parabola), vs.outflowbc("right", AIR)])
    u, v = ufl.TrialFunction(Z), ufl.TestFunction(Z)
    problem = vs.LinearProblem(VISCOSITY * ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx, 0)
    assert problem.solve()((0.7, 0.5)) == pytest.approx([SPEED, 0], abs=1e-10 * SPEED)
    assert problem.pressure()((0.7, 0.5)) == pytest.approx(AIR)


def test_a_traction_keeps_its_meaning_beside_an_outflow_pressure():
    V = vs.functionspace(vs.mesh.create_voronoi(20), ("NCVEM", 2))
    bcs = [vs.slipbc(), vs.tractionbc((0, 0), "left"), vs.outflowbc("right", -5.0)]
    flow = vs.StokesProblem(V, bcs=bcs, drag=2.0).solve()
    errors = flow.errors((2.5, 0), lambda x: -5 * x[0])
    assert max(errors.velocity_h1, errors.pressure_l2) < 1e-11


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_forces_balance_where_an_opening_meets_a_wall(degree):
    V = vs.functionspace(vs.mesh.create_voronoi(30), ("NCVEM", degree))
    bcs = [WALLS, vs.slipbc("bottom"), vs.outflowbc(lambda x: x[0] > 0.6)]
    flow = vs.StokesProblem(V, (1, 2), bcs).solve()
    assert flow.stress == "gradient"
    assert flow.force() == pytest.approx([1, 2], abs=1e-11)
    if degree > 1:
        assert flow.torque() == pytest.approx(0.5, abs=0.02)


def sinking_speed(contrast, kind=vs.StokesProblem):
    def block(x):
        return np.abs(x - 0.5).max(axis=0) < 0.125

    mesh = vs.mesh.create_unit_square(16).with_regions({"block": block})
    V, viscosity = vs.functionspace(mesh, ("NCVEM", 2)), {None: 1, "block": contrast}
    flow = kind(V, lambda x: (0, -1.0 * block(x)), [vs.slipbc()], viscosity).solve()
    return flow.velocity((0.5, 0.5))[1]


def test_a_floating_block_is_solved_for_as_long_as_round_off_allows():
    rigid = sinking_speed(1e6)
    assert sinking_speed(1e8) == pytest.approx(rigid, rel=1e-4)
    with pytest.warns(RuntimeWarning, match="Round-off limits"):
        assert sinking_speed(1e10) == pytest.approx(rigid, rel=1e-3)
    with pytest.raises(vs.SolverError, match="range of the coefficients"):
        sinking_speed(1e15)


def test_newton_ends_at_the_round_off_of_a_floating_block():
    expected = sinking_speed(1e6, vs.NavierStokesProblem)
    assert sinking_speed(1e8, vs.NavierStokesProblem) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("width", [1e-9, 1e-6, 1e6])
def test_conjugate_gradients_in_any_unit(width):
    unit = vs.mesh.create_voronoi(20)
    V = vs.functionspace(vs.Mesh(unit.points * width, cells_of(unit)), ("NCVEM", 2))
    bcs = [WALLS, vs.outflowbc("left", 8 * SPEED / width), vs.outflowbc("right")]
    flow = vs.StokesProblem(V, bcs=bcs, solver="cg").solve()
    assert flow.errors(lambda x: parabola(x / width)).velocity_h1 < 1e-7 * SPEED


def test_a_tiny_edge_does_not_bend_a_slip_wall():
    points = np.array([(0, 0), (0.3, 0), (0.3 + 1e-13, 0), (1, 0), (1, 1), (0, 1)])
    mesh = vs.Mesh(points @ [[0.8, 0.6], [-0.6, 0.8]], [range(6)], repair=False)
    V = vs.functionspace(mesh, ("NCVEM", 2))
    assert vs.StokesProblem(V, bcs=[vs.slipbc()]).solve().stress == "gradient"


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_a_neumann_problem_without_a_solution_is_refused(degree, count):
    space = vs.functionspace(vs.mesh.create_unit_square(count), ("NCVEM", degree, ()))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    with pytest.raises(vs.SolverError, match="singular"):
        vs.LinearProblem(ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx, v * ufl.dx).solve()
