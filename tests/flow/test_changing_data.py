"""Data that FEniCS users give, and change between solves."""

import math

import numpy as np
import pytest
import ufl

import vemstokes as vs

MESH = vs.mesh.create_voronoi(20)
V = vs.functionspace(MESH, ("NCVEM", 2))
X = ufl.SpatialCoordinate(MESH)
WALLS = vs.dirichletbc((0, 0))
LID = [WALLS, vs.dirichletbc((1, 0), "top")]


def channel(rate):
    return [WALLS, vs.inflowbc(rate, "left"), vs.outflowbc("top")]


def test_constants_stand_for_their_numbers():
    linear = vs.functionspace(MESH, ("NCVEM", 1))
    one = vs.Constant(MESH, 1.0)
    flow = vs.StokesProblem(linear, bcs=channel(3 * one), viscosity=one / 2).solve()
    expected = vs.StokesProblem(linear, bcs=channel(3.0), viscosity=0.5).solve()
    assert flow.stress == "gradient"
    assert flow.force("bottom") == pytest.approx(expected.force("bottom"), rel=1e-12)


@pytest.mark.parametrize("kind", [vs.StokesProblem, vs.NavierStokesProblem])
@pytest.mark.parametrize("profile", [1, 1 + X[0]], ids=["uniform", "varying"])
def test_a_solve_follows_the_viscosity_and_the_flow_rate(kind, profile):
    value = vs.Constant(MESH, 1.0)
    problem = kind(V, bcs=channel(value), viscosity=value * profile)
    problem.solve()
    value.value = 0.2
    flow, expected = problem.solve(), kind(V, bcs=channel(0.2), viscosity=0.2 * profile).solve()
    assert flow.dofs == pytest.approx(expected.dofs, abs=1e-10)
    assert flow.force("bottom") == pytest.approx(expected.force("bottom"), rel=1e-9)


def test_a_run_follows_data_that_the_loop_changes():
    strength, speed = vs.Constant(MESH, 1.0), [1.0]
    bcs = [WALLS, vs.dirichletbc(lambda x: (speed[0], 0), "top")]
    for flow in vs.StokesProblem(V, (strength * X[1], 0), bcs).evolve(1, 3):
        strength.value = speed[0] = flow.time + 1
    bcs = [WALLS, vs.dirichletbc(lambda t: (math.ceil(t), 0), "top")]
    *_, expected = vs.StokesProblem(V, lambda x, t: (math.ceil(t) * x[1], 0), bcs).evolve(1, 3)
    assert flow.dofs == pytest.approx(expected.dofs, abs=1e-12)


def test_a_run_refuses_a_new_viscosity():
    viscosity = vs.Constant(MESH, 1.0)
    run = vs.StokesProblem(V, bcs=LID, viscosity=viscosity).evolve(1, 3)
    next(run)
    viscosity.value = 2.0
    with pytest.raises(vs.VemStokesError, match="viscosity or the drag has changed"):
        next(run)


def test_first_values_and_exact_solutions_may_be_expressions_or_depend_on_time():
    shear = ufl.as_vector((X[1], 0))
    (flow,) = vs.StokesProblem(V, bcs=[vs.dirichletbc(shear)]).evolve(2, 2, initial=shear)
    errors = flow.errors(shear, X[0], ufl.grad(shear))
    assert errors.velocity_h1 < 1e-12
    assert errors.pressure_l2 == pytest.approx(12**-0.5)
    assert flow.errors(lambda x, t: (t / 2 * x[1], 0)).velocity_l2 < 1e-12


def test_walls_that_come_last_are_pointed_out():
    with pytest.warns(RuntimeWarning, match=r"bcs\[1\] has no `where`"):
        vs.StokesProblem(V, bcs=LID[::-1])


def test_a_callable_written_for_one_point_gets_a_hint():
    with pytest.raises(ValueError, match="ambiguous") as caught:
        vs.StokesProblem(V, lambda x: (1, 0) if x[0] > 0.5 else (0, 0))
    assert np.char.startswith(caught.value.__notes__, "The force f is called with all").all()


def test_the_estimate_keeps_the_viscosity_of_its_flow():
    viscosity = np.ones(MESH.num_cells)
    flow = vs.StokesProblem(V, bcs=LID, viscosity=viscosity).solve()
    viscosity[:10] = 100
    assert flow.error_estimate == pytest.approx(vs.StokesProblem(V, bcs=LID).solve().error_estimate)
