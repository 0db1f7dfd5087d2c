"""Explicit convection: its order, its cost, and what it says when a step is too long."""

import re
from functools import partial

import numpy as np
import pytest

import vemstokes as vs
from coriolis import RotatingProblem
from exact import rate
from unsteady.test_evolve import CHANNEL, V, force, last, velocity
from vemstokes.fem.stepping import march
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Nonlinear
from vemstokes.solvers import cholesky, lu

WALLS, OUTLET = vs.dirichletbc((0, 0)), vs.outflowbc("right")
LID = [WALLS, vs.dirichletbc((1, 0), "top")]


def explicit(problem, *arguments, **options):
    return problem.evolve(*arguments, convection="explicit", **options)


def counted(monkeypatch, owner, name):
    calls, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(1) or method(*a, **k))
    return calls


@pytest.mark.study
@pytest.mark.parametrize("end", [0.8, 0.795])
def test_velocity_and_pressure_are_of_second_order(end):
    problem = vs.NavierStokesProblem(
        V, partial(force, convects=True), vs.dirichletbc(velocity), 0.1
    )
    errors = []
    for dt in (0.02, 0.01):
        flow = last(explicit(problem, dt, end, initial=velocity))
        found = flow.errors(partial(velocity, t=end), lambda x: np.sin(end) * x[0])
        errors.append((found.velocity_l2, found.pressure_l2))
    assert (rate(np.array(errors), (2, 1)) > 1.85).all()


@pytest.mark.parametrize("options", [{}, {"upwind": True, "damp_backflow": True, "density": 3.0}])
def test_a_steady_flow_keeps_its_pressure_and_forces(options):
    problem = vs.NavierStokesProblem(V, (0, -1), [*LID, OUTLET], 0.05, **options)
    steady = problem.solve()
    flow = last(explicit(problem, 0.01, 0.1, initial=steady))
    assert flow.dofs == pytest.approx(steady.dofs, abs=1e-9)
    assert flow.pressure.coefficients == pytest.approx(steady.pressure.coefficients, abs=1e-8)
    assert flow.force("top") == pytest.approx(steady.force("top"), abs=1e-8)


def test_a_step_is_one_solve_with_one_cholesky_factor(monkeypatch):
    factors, others = (counted(monkeypatch, each, "prepare") for each in (cholesky.Cholesky, lu.LU))
    run = explicit(vs.NavierStokesProblem(V, bcs=CHANNEL, viscosity=0.05), 0.002, 0.18)
    for _ in range(30):
        next(run)
    solves, refined = (counted(monkeypatch, ConstrainedSystem, n) for n in ("correction", "solve"))
    flow = last(run)
    assert (len(factors), len(others), len(solves), len(refined)) == (2, 0, 60, 0)
    assert 0 < flow.report.residual < 1e-13 and np.abs(flow.mass_balance).max() < 1e-14


def test_a_named_solver_takes_effect(monkeypatch):
    def run(**options):
        problem = vs.NavierStokesProblem(V, bcs=CHANNEL, viscosity=0.1, **options)
        return last(explicit(problem, 0.005, 0.03))

    plain, factors = run(), counted(monkeypatch, cholesky.Cholesky, "prepare")
    for solver in ("lu", "saddle-point"):
        assert run(solver=solver).force("top") == pytest.approx(plain.force("top"), abs=1e-8)
    assert not factors


def test_a_linear_term_that_is_not_symmetric_keeps_the_default_solver():
    problem = RotatingProblem(V, bcs=LID, viscosity=0.1)
    steady = problem.solve()
    assert last(explicit(problem, 0.01, 0.03, initial=steady)).dofs == pytest.approx(steady.dofs)


def test_a_restart_repeats_the_unbroken_run_bit_for_bit(tmp_path):
    problem = partial(vs.NavierStokesProblem, bcs=CHANNEL, viscosity=0.05)
    whole = list(explicit(problem(V), 0.004, 0.45))
    for stop in (0, 1, 95):
        vs.io.write_checkpoint(tmp_path / "run.h5", whole[stop])
        saved = vs.io.read_checkpoint(tmp_path / "run.h5")
        flow = last(explicit(problem(saved.space), 0.004, 0.45, initial=saved))
        assert np.array_equal(flow.dofs, whole[-1].dofs)


@pytest.mark.study
@pytest.mark.parametrize("dt", [0.08, 0.1, 0.3, 5.0])
def test_an_unstable_run_stops_in_time_and_names_a_step_that_works(dt):
    problem = vs.NavierStokesProblem(V, bcs=LID, viscosity=0.005)
    with pytest.raises(vs.SolverError, match="too long for explicit convection") as caught:
        for flow in explicit(problem, dt, 300 * dt):
            assert np.abs(flow.dofs).max() < 1.01
    shorter = float(re.search(r"dt = (\S+) would do", str(caught.value))[1])
    assert shorter > 0.02
    last(explicit(problem, shorter, 150 * shorter))


class LimitedSpring(Nonlinear):
    """A pull back to `rest` that levels off, so that its instability stays small for ever."""

    def __init__(self, inertia, rest):
        self.matrices, self.rest = inertia.matrices.scaled(160.0), rest

    def residual(self, dofs):
        return self.matrices @ (0.005 * np.tanh((dofs - self.rest) / 0.005))

    def add_tangent(self, dofs, out):
        out.data[:] += self.matrices.data * np.mean(np.cosh((dofs - self.rest) / 0.005) ** -2)


@pytest.mark.study
def test_an_instability_that_saturates_is_found(monkeypatch):
    steady = vs.NavierStokesProblem(V, bcs=LID, viscosity=0.02).solve()

    class Problem(vs.NavierStokesProblem):
        def _terms(self, model):
            return [*super()._terms(model), LimitedSpring(self._inertia, steady.dofs)]

    run = partial(explicit, Problem(V, bcs=LID, viscosity=0.02), 0.01, 3, initial=steady)
    with pytest.raises(vs.SolverError, match="too long for explicit convection"):
        last(run())
    monkeypatch.setattr(march, "watched", lambda bdf, past, step, length: step)
    assert 1e-3 < np.abs(last(run()).dofs - steady.dofs).max() < 0.05


@pytest.mark.study
@pytest.mark.parametrize(
    "flow_rate", [1.0, lambda t: 1 + 0.2 * np.sin(1e7 * t * t), lambda t: 1.0 * (t % 0.2 > 0.1)]
)
def test_rough_data_is_not_taken_for_an_instability(flow_rate):
    bcs = [WALLS, vs.inflowbc(flow_rate, "left"), OUTLET]
    assert last(explicit(vs.NavierStokesProblem(V, bcs=bcs, viscosity=0.01), 0.01, 1.5)).time == 1.5


@pytest.mark.parametrize(
    "options, message",
    [
        ({"convection": "explict"}, "Did you mean 'explicit'"),
        ({"convection": ["explicit"]}, "There is no convection"),
        ({"convection": "explicit", "tolerance": 1e-7}, "tolerance is that of Newton's method"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(vs.VemStokesError, match=message):
        vs.NavierStokesProblem(V).evolve(0.1, 1, **options)
