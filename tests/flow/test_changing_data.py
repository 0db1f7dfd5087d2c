"""Data that FEniCS users give, and change between solves."""

import copy
import math
import multiprocessing
import operator
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import ufl

import vemstokes as vs
from vemstokes.flow import problem as flow_problem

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


def test_a_viscosity_that_changes_but_keeps_its_cell_means():
    tilt, space = [0.5], vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 2))

    def viscosity(x):
        return 1 + tilt[0] * (2 * (4 * x[1] % 1) - 1)

    problem = vs.StokesProblem(space, bcs=LID, viscosity=viscosity)
    before, tilt[0] = problem.solve(), -0.5
    fresh = vs.StokesProblem(space, bcs=LID, viscosity=viscosity).solve()
    assert problem.solve().dissipation == fresh.dissipation != pytest.approx(before.dissipation)


@pytest.mark.parametrize("kind", [vs.StokesProblem, vs.NavierStokesProblem])
def test_changes_to_lists_dicts_and_arrays_take_effect(kind):
    bcs, force, drag, density = list(LID), np.zeros(2), {None: 0.0}, vs.Constant(MESH, 1.0)
    problem = kind(V, force, bcs, drag=drag, density=density)
    problem.solve()
    for change in (
        lambda: bcs.append(vs.outflowbc("right")),
        lambda: force.fill(3),
        lambda: drag.update({None: 5.0}),
        lambda: density.value.fill(9),
    ):
        change()
        assert np.array_equal(
            problem.solve().dofs, kind(V, force, bcs, drag=drag, density=density).solve().dofs
        )


def test_a_run_follows_its_list_of_conditions_or_refuses():
    bcs = channel(1.0)
    run = vs.StokesProblem(V, bcs=bcs).evolve(1, 3)
    next(run)
    bcs[1] = vs.inflowbc(2.0, "left")
    assert next(run).flux("top") == pytest.approx(2)
    bcs.append(vs.slipbc("bottom"))
    with pytest.raises(vs.VemStokesError, match="kind of boundary condition has changed"):
        next(run)


def test_a_subspace_lifts_the_present_values():
    rate = vs.Constant(MESH, 1.0)
    Z = vs.divergence_free_subspace(V, channel(rate))
    first, rate.value = Z.lifting, 2.0
    assert Z.lifting == pytest.approx(2 * first)


def test_assignments_are_refused_by_name():
    problem, Z = vs.NavierStokesProblem(V, bcs=LID), vs.divergence_free_subspace(V)
    form = vs.LinearProblem(ufl.inner(ufl.TrialFunction(Z), ufl.TestFunction(Z)) * ufl.dx, 0)
    flow = problem.solve()
    for owner, names in [
        (problem, "viscosity viscocity f bcs density upwind"),
        (form, "a L bcs"),
        (MESH, "points cell_areas edge_lengths edge_groups area"),
        (V, "mesh degree"),
        (Z, "matrix lifting"),
        (flow, "dofs time vorticity"),
        (flow.velocity, "mesh"),
        (vs.Function(V), "function_space"),
    ]:
        for name in names.split():
            with pytest.raises(vs.VemStokesError, match=f"`{name}`"):
                setattr(owner, name, 2.0)


def test_no_array_of_a_mesh_or_a_result_can_be_written_to():
    *_, flow = vs.NavierStokesProblem(V, bcs=LID).evolve(0.1, 0.3)
    for each in (flow, pickle.loads(pickle.dumps(flow, 4)), copy.deepcopy(flow)):
        owners = (each, each.mesh, each.velocity, each.pressure, each.mesh.edge_groups[0])
        values = [
            getattr(o, name, None)
            for o in owners
            for name in dir(o)
            if name[0] != "_" and not name.startswith(("ufl", "T"))
        ]
        arrays = [
            v
            for v in (*values, *each.state().values(), *each.mesh.boundary_loops)
            if isinstance(v, np.ndarray)
        ]
        assert len(arrays) > 30 and not any(array.flags.writeable for array in arrays)


def test_a_result_does_not_change_with_later_data():
    push, scale = vs.Constant(MESH, 1.0), [1.0]
    bcs = [*LID, vs.tractionbc(lambda x: (0, scale[0] * x[1]), "right")]
    problem = vs.StokesProblem(
        V, push * ufl.perp(X), bcs, lambda x: scale[0] + x[0], drag=push * X[1]
    )
    first, second = problem.solve(), problem.solve()
    before, push.value, scale[0] = first.error_estimate, 1e3, 7.0
    assert np.array_equal(second.error_estimate, before)


def test_a_flow_pickles_whatever_its_data_was():
    bcs = [WALLS, vs.dirichletbc(lambda x, t: (t * x[0], 0), lambda x: x[1] > 0.999)]
    *_, flow = vs.NavierStokesProblem(V, lambda x: (x[1], 0), bcs, lambda x: 1 + x[0]).evolve(1, 2)
    sent = pickle.loads(pickle.dumps(flow))
    assert np.array_equal(sent.error_estimate, flow.error_estimate)
    assert np.array_equal(sent.force("top"), flow.force("top"))
    assert "error_estimate" in pickle.loads(pickle.dumps(flow)).state()


def test_solved_problems_make_a_sweep_in_a_process_pool():
    Z, viscosity = vs.divergence_free_subspace(V, LID), vs.Constant(MESH, 2.0)
    u, v = ufl.TrialFunction(Z), ufl.TestFunction(Z)
    problems = [
        vs.StokesProblem(V, bcs=LID),
        vs.NavierStokesProblem(V, ufl.perp(X), LID, viscosity * (1 + X[0]), upwind=True),
        vs.LinearProblem(
            viscosity * ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx, X[1] * v[0] * ufl.dx
        ),
    ]
    here = [problem.solve() for problem in problems]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = list(pool.map(operator.methodcaller("solve"), problems))
    for ours, theirs in zip(here, there, strict=True):
        name = "dofs" if isinstance(ours, vs.Flow) else "array"
        assert getattr(theirs, name) == pytest.approx(getattr(ours, name), abs=1e-13)


def test_a_run_reads_again_only_what_has_changed(monkeypatch):
    calls = []
    for name in ("place", "BodyForce", "Model"):
        real = getattr(flow_problem, name)
        monkeypatch.setattr(flow_problem, name, lambda *a, n=name, f=real: calls.append(n) or f(*a))
    sides, force, drag = ["bottom", "right"], np.array([0.0, -1.0]), {None: 1.0}
    bcs = [vs.dirichletbc(0, sides), vs.inflowbc(lambda t: t, "left"), vs.outflowbc("top")]
    run = vs.StokesProblem(V, force, bcs, drag=drag).evolve(1, 9)
    next(run), calls.clear(), next(run)
    assert calls == []
    force[0] = 1.0
    next(run), next(run)
    assert calls == ["BodyForce"]
    drag[None] = 2.0
    with pytest.raises(vs.VemStokesError, match="drag has changed"):
        next(run)
    run = vs.StokesProblem(V, force, bcs).evolve(1, 9)
    next(run), sides.pop()
    with pytest.raises(vs.VemStokesError, match="No boundary condition covers"):
        next(run)


def test_a_change_to_the_parts_that_damp_backflow_takes_effect():
    where, ends = ["right"], [vs.outflowbc("left", 1), vs.outflowbc("right")]
    options = {"bcs": [vs.dirichletbc(0), *ends], "viscosity": 0.05, "damp_backflow": where}
    problem = vs.NavierStokesProblem(V, **options)
    before, where[0] = problem.solve().flux("right"), "left"
    expected = vs.NavierStokesProblem(V, **options).solve().flux("right")
    assert problem.solve().flux("right") == pytest.approx(expected) and expected < 0.6 * before


def test_no_array_of_a_time_step_can_be_written_to():
    *_, flow = vs.StokesProblem(V, (1, 0)).evolve(0.1, 0.3)
    for array in (flow.extras["dofs_before"], flow.balance.inertia, flow.balance.force):
        with pytest.raises(ValueError, match="read-only"):
            array[:] = 0
