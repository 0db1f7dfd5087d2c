"""Steps that adapt to a tolerance."""

from functools import partial

import numpy as np
import pytest

import vemstokes as vs
from unsteady.test_evolve import CHANNEL, SHAPE, V, force, last, velocity
from unsteady.test_explicit import LID, OUTLET, WALLS, counted
from vemstokes.fem.newton import ConvergenceError, Newton
from vemstokes.fem.system import ConstrainedSystem

SCHEMES = pytest.mark.parametrize(
    "kind, options",
    [
        (vs.StokesProblem, {}),
        (vs.NavierStokesProblem, {}),
        (vs.NavierStokesProblem, {"convection": "explicit"}),
    ],
    ids=["stokes", "implicit", "explicit"],
)


def times(flows):
    return np.array([flow.time for flow in flows])


@pytest.mark.study
@SCHEMES
def test_the_error_follows_the_tolerance_with_few_factorisations(kind, options, monkeypatch):
    f = partial(force, convects=kind is vs.NavierStokesProblem)
    problem, errors = kind(V, f, vs.dirichletbc(velocity), 0.1), []
    size = vs.StokesProblem(V).solve().errors(SHAPE.velocity).velocity_l2
    factors = counted(monkeypatch, ConstrainedSystem, "__init__")
    for tolerance in (1e-3, 1e-6):
        factors.clear()
        flows = list(problem.evolve(0.1, 1, initial=velocity, step_tolerance=tolerance, **options))
        errors.append(max(f.errors(partial(velocity, t=f.time)).velocity_l2 for f in flows[::5]))
        assert flows[-1].time == 1 and errors[-1] < 10 * tolerance * size
    assert 30 < errors[0] / errors[1] < 300  # second order gives the ratio to the power 2/3
    assert len(factors) < len(flows) / 10


def test_the_steps_do_not_depend_on_the_units():
    def steps(metre, second, kilogram):
        space, speed = vs.functionspace(V.mesh.scaled(metre), ("NCVEM", 2)), metre / second
        bcs = [WALLS, vs.dirichletbc(lambda t: (speed * np.sin(3 * t / second), 0), "top")]
        problem = vs.NavierStokesProblem(
            space, bcs=bcs, viscosity=0.05 * kilogram / second, density=kilogram / metre**2
        )
        return times(problem.evolve(0.1 * second, second, step_tolerance=1e-3)) / second

    assert steps(1e-5, 1e3, 1e-9) == pytest.approx(steps(1, 1, 1), rel=1e-4)


@pytest.mark.study
@SCHEMES
@pytest.mark.parametrize("driver", ["flux", "force"])
def test_a_jump_from_rest_is_found_and_crossed(kind, options, driver):
    def problem(when):
        if driver == "force":
            return kind(V, lambda x, t: ((t > when) * x[1], -10), viscosity=0.05)
        return kind(V, 0, [WALLS, vs.inflowbc(lambda t: 1.0 * (t > when), "left"), OUTLET], 0.05)

    flows = list(problem(0.37).evolve(0.1, 0.5, step_tolerance=1e-4, **options))
    fine = last(problem(-1).evolve(0.001, 0.13))
    assert len(flows) < 120 and np.abs(times(flows) - 0.37).min() < 1e-4
    assert flows[-1].errors(fine.velocity).velocity_l2 < 2e-3 * fine.errors((0, 0)).velocity_l2


def test_a_jump_at_the_very_end_is_reached():
    bcs = [WALLS, vs.inflowbc(lambda t: 1.0 * (t >= 1), "left"), OUTLET]
    flow = last(vs.StokesProblem(V, bcs=bcs).evolve(0.1, 1, step_tolerance=1e-4))
    assert (flow.time, flow.flux("right")) == (1, pytest.approx(1))


@SCHEMES
@pytest.mark.parametrize("f", [0, (0, -10)])
def test_a_fluid_at_rest_takes_the_first_step_and_then_longer_ones(kind, options, f):
    found = times(kind(V, f).evolve(0.1, 100, step_tolerance=1e-6, **options))
    assert found[0] == 0.1 and found[-1] == 100 and len(found) < 25


@pytest.mark.study
def test_explicit_steps_settle_below_their_limit(monkeypatch):
    problem = vs.NavierStokesProblem(V, bcs=LID, viscosity=0.01)
    steady, factors = problem.solve(), counted(monkeypatch, ConstrainedSystem, "__init__")
    flows = list(problem.evolve(1, 30, step_tolerance=1e-3, convection="explicit"))
    assert len(factors) < 50 and len(flows) < 700
    assert flows[-1].dofs == pytest.approx(steady.dofs, abs=1e-4)


@pytest.mark.study
@SCHEMES
def test_a_restart_repeats_the_unbroken_run_bit_for_bit(kind, options, tmp_path):
    bcs = [*CHANNEL, vs.dirichletbc(lambda t: (1.0 * (t > 0.2), 0), "top")]
    run = partial(kind(V, bcs=bcs, viscosity=0.05).evolve, 0.1, 0.4, step_tolerance=1e-3, **options)
    whole = list(run())
    for stop in (0, 1, len(whole) // 2, len(whole) - 5, len(whole) - 1):
        vs.io.write_checkpoint(tmp_path / "run.h5", whole[stop])
        rest = list(run(initial=vs.io.read_checkpoint(tmp_path / "run.h5")))
        assert list(times(rest)) == list(times(whole[stop + 1 :]))
        assert not rest or np.array_equal(rest[-1].dofs, whole[-1].dofs)


def test_a_step_is_repeated_when_newton_fails(monkeypatch):
    solve, failures = Newton.solve, [ConvergenceError("It failed.")]

    def flaky(*arguments):
        if failures:
            raise failures.pop()
        return solve(*arguments)

    monkeypatch.setattr(Newton, "solve", flaky)
    assert times(vs.NavierStokesProblem(V).evolve(0.1, 0.3, step_tolerance=1e-3))[0] == 0.05


@pytest.mark.study
def test_a_collapsing_step_is_an_error():
    bcs = [WALLS, vs.inflowbc(lambda t: abs(0.5123 - t) ** -0.5, "left"), OUTLET]
    with pytest.raises(vs.SolverError, match=r"At t = 0.5123, the step has shrunk.*blow up"):
        last(vs.StokesProblem(V, bcs=bcs, viscosity=0.05).evolve(0.1, 1, step_tolerance=1e-4))


@pytest.mark.parametrize("tolerance", [0, -1e-3, 1, 1e-14, np.nan, "1e-3", True])
def test_a_bad_tolerance_is_named(tolerance):
    with pytest.raises(vs.VemStokesError, match="step_tolerance must"):
        vs.StokesProblem(V).evolve(0.1, 1, step_tolerance=tolerance)
