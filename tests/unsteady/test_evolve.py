"""Time stepping against exact solutions, and what it promises about times and restarts."""

import logging
from functools import partial

import numpy as np
import pytest

import dfg_cylinder
import vemstokes as vs
from exact import polynomial_flow, rate
from vemstokes.solvers import cholesky, lu

V = vs.functionspace(vs.mesh.create_voronoi(20), ("NCVEM", 2))
KINDS = [vs.StokesProblem, vs.NavierStokesProblem]
CHANNEL = [
    vs.dirichletbc((0, 0)),
    vs.inflowbc(lambda t: 1 + np.sin(5 * t), "left"),
    vs.outflowbc("right", pressure=lambda x, t: t * x[1]),
]
SHAPE = polynomial_flow(1, seed=3)  # which the space holds exactly, so only dt causes errors


def velocity(x, t):
    return np.cos(3 * t) * SHAPE.velocity(x)


def force(x, t, convects):
    (u, v), (u_x, u_y, v_x, v_y) = velocity(x, t), np.cos(3 * t) * SHAPE.gradient(x)
    convected = np.array([u * u_x + v * u_y, u * v_x + v * v_y])
    return -3 * np.sin(3 * t) * SHAPE.velocity(x) + convects * convected + [[np.sin(t)], [0]]


def last(flows):
    *_, flow = flows
    return flow


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("end", [1.0, 0.99])
def test_velocity_and_pressure_are_of_second_order(kind, end):
    f = partial(force, convects=kind is vs.NavierStokesProblem)
    problem, errors = kind(V, f, vs.dirichletbc(velocity), viscosity=0.1), []
    for dt in (0.04, 0.02):
        flow = last(problem.evolve(dt, end, initial=velocity))
        found = flow.errors(partial(velocity, t=end), lambda x: np.sin(end) * x[0])
        errors.append((found.velocity_l2, found.pressure_l2))
    assert flow.time == end
    assert (rate(np.array(errors), (2, 1)) > 1.85).all()


def test_a_decaying_vortex_converges_in_space_at_any_viscosity():
    def vortex(x, t, viscosity):
        (sin_x, sin_y), (cos_x, cos_y) = np.sin(np.pi * x), np.cos(np.pi * x)
        return np.exp(-2 * np.pi**2 * viscosity * t) * np.array([sin_x * cos_y, -cos_x * sin_y])

    for viscosity in (1e-2, 1e-8):
        exact, errors = partial(vortex, viscosity=viscosity), []
        for count in (16, 64):
            space = vs.functionspace(vs.mesh.create_voronoi(count), ("NCVEM", 2))
            problem = vs.NavierStokesProblem(space, bcs=vs.slipbc(), viscosity=viscosity)
            flow = last(problem.evolve(0.05, 0.5, initial=exact))
            errors.append(flow.errors(partial(exact, t=0.5)).velocity_l2)
        assert rate(errors, (2, 1)) > 2 and errors[-1] < 5e-3


@pytest.mark.parametrize("kind", KINDS)
def test_an_accelerated_box_feels_the_mass_of_its_fluid(kind):
    problem = kind(V, bcs=vs.dirichletbc(lambda t: (2 * t, 0)))
    for flow in problem.evolve(0.1, 0.3):
        assert flow.force() == pytest.approx([-2, 0], abs=1e-7)


def test_an_impulsive_start_leaves_no_spike_in_the_pressure():
    for flow in vs.StokesProblem(V, bcs=vs.dirichletbc((1, 0))).evolve(0.01, 0.03):
        errors = flow.errors((1, 0), 0.0)
        assert max(errors.velocity_l2, errors.pressure_l2) < 1e-9


@pytest.mark.parametrize("kind", KINDS)
def test_a_steady_flow_stays_as_it_is(kind):
    problem = kind(V, (0, -1), [CHANNEL[0], vs.dirichletbc((1, 0), "top")], 0.02, drag=3.0)
    steady = problem.solve()
    flow = last(problem.evolve(0.1, 0.5, initial=steady))
    assert np.abs(flow.dofs - steady.dofs).max() < 1e-10
    assert flow.force("top") == pytest.approx(steady.force("top"), abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_restart_repeats_the_unbroken_run_bit_for_bit(kind, tmp_path):
    whole = list(kind(V, bcs=CHANNEL, viscosity=0.05).evolve(0.03, 0.7, t_start=0.1))
    for stop in (0, 1, 11):
        vs.io.write_checkpoint(tmp_path / "run.h5", whole[stop])
        saved = vs.io.read_checkpoint(tmp_path / "run.h5")
        rest = list(kind(saved.space, bcs=CHANNEL, viscosity=0.05).evolve(0.03, 0.7, initial=saved))
        assert [flow.time for flow in rest] == [flow.time for flow in whole[stop + 1 :]]
        assert np.array_equal(rest[-1].dofs, whole[-1].dofs)
        assert np.array_equal(rest[0].force("left"), whole[stop + 1].force("left"))


@pytest.mark.parametrize("second", [0.01, 0.04, 0.1])
def test_a_run_goes_on_with_another_step(second):
    problem = vs.StokesProblem(V, partial(force, convects=False), vs.dirichletbc(velocity), 0.1)
    half = last(problem.evolve(0.02, 0.5, initial=velocity))
    error, unbroken = (
        last(run).errors(partial(velocity, t=1)).velocity_l2
        for run in (
            problem.evolve(second, 1, initial=half),
            problem.evolve(max(second, 0.02), 1, initial=velocity),
        )
    )
    assert error < 1.5 * unbroken


def test_times_are_round_and_end_at_t_end():
    problem = vs.StokesProblem(V)

    def times(*arguments, **options):
        return [flow.time for flow in problem.evolve(*arguments, **options)]

    assert times(0.1, 0.45) == [0.1, 0.2, 0.3, 0.4, 0.45]
    assert times(0.1, 0.1, t_start=-0.3) == [-0.2, -0.1, 0, 0.1]
    assert times(1 / 3, 1)[-1] == 1 and times(5, 1) == [1]
    ended = last(problem.evolve(0.1, 0.25))
    assert times(0.1, 0.25, initial=ended) == []
    assert times(0.1, 0.45, initial=ended) == [0.35, 0.45]
    assert times(0.1, 0.1, initial=ended, t_start=0) == [0.1]


@pytest.mark.parametrize(
    "kind, solver, most", [(KINDS[0], cholesky.Cholesky, 3), (KINDS[1], lu.LU, 20)]
)
def test_factorisations_are_reused_and_mass_is_kept(kind, solver, most, monkeypatch, caplog):
    calls, prepare = [], solver.prepare
    monkeypatch.setattr(solver, "prepare", lambda *given: calls.append(1) or prepare(*given))
    with caplog.at_level(logging.INFO, "vemstokes"):
        flow = last(kind(V, bcs=CHANNEL, viscosity=0.05).evolve(0.005, 0.75))
    assert 0 < len(calls) <= most
    assert np.abs(flow.mass_balance).max() < 1e-14
    assert flow.flux("right") == pytest.approx(1 + np.sin(3.75), abs=1e-13)
    assert len(caplog.messages) == 150 and "t = 0.75 of 0.75 (100%)" in caplog.messages[-1]


@pytest.mark.parametrize("kind", KINDS)
def test_the_saddle_point_solver_agrees(kind):
    plain, whole = (
        last(kind(V, bcs=CHANNEL, viscosity=0.1, **options).evolve(0.05, 0.2))
        for options in ({}, {"solver": "saddle-point"})
    )
    assert np.abs(plain.dofs - whole.dofs).max() < 1e-8
    assert plain.force("top") == pytest.approx(whole.force("top"), abs=1e-8)


def test_long_steps_reach_the_steady_flow():
    problem = vs.NavierStokesProblem(
        V, bcs=[CHANNEL[0], vs.dirichletbc((1, 0), "top")], viscosity=2e-3
    )
    assert np.abs(last(problem.evolve(1e4, 5e4)).dofs - problem.solve().dofs).max() < 1e-5


@pytest.mark.parametrize("cell_type, upwind", [("hexagon", False), ("triangle", True)])
def test_a_wave_is_carried_stably_with_almost_no_viscosity(cell_type, upwind):
    def wave(x, t):
        a, b = 2 * np.pi * (x[0] - t), 2 * np.pi * (x[1] - 0.4 * t)
        return 1 + 0.3 * np.sin(a) * np.cos(b), 0.4 - 0.3 * np.cos(a) * np.sin(b)

    space = vs.functionspace(vs.mesh.create_unit_square(5, cell_type=cell_type), ("NCVEM", 3))
    problem = vs.NavierStokesProblem(space, (0, 0), vs.dirichletbc(wave), 1e-8, upwind=upwind)
    flow = last(problem.evolve(0.025, 1.5, initial=wave, tolerance=1e-3))
    assert flow.errors(partial(wave, t=1.5)).velocity_l2 < 0.02


@pytest.mark.study
def test_a_jet_blows_up_at_an_outlet_unless_backflow_is_damped():
    space = vs.functionspace(vs.mesh.create_unit_square(6), ("NCVEM", 2))
    nozzle = vs.inflowbc(1 / 3, lambda x: (x[0] < 1e-9) & (abs(x[1] - 0.5) < 0.2))
    bcs = [vs.dirichletbc((0, 0)), nozzle, vs.outflowbc("right")]
    jet = partial(vs.NavierStokesProblem, space, bcs=bcs, viscosity=2e-4)
    with pytest.raises(vs.SolverError, match=r"step to t = .*residuals.*damp_backflow") as caught:
        last(jet().evolve(0.1, 8))
    assert len(caught.value.history) > 2
    flow = last(jet(damp_backflow=True).evolve(0.1, 8))
    assert flow.edge_fluxes[space.mesh.select_edges("right")].min() < 0
    assert flow.errors((0, 0)).velocity_l2 < 0.7  # a parabolic jet of this width has 0.63


@pytest.mark.study
def test_dfg_2d3_up_to_its_peak_drag():
    drags = []
    for flow in dfg_cylinder.pulse(dfg_cylinder.channel(250, sides=64), 3, dt=0.1):
        drags.append(dfg_cylinder.measure(flow, mean_speed=1.0)[0])
        if flow.time > 4:
            break
    assert max(drags) == pytest.approx(2.950921575, rel=0.01) and np.argmax(drags) == 38


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "run, message",
    [
        (lambda kind: kind(V, bcs=CHANNEL).solve(), "boundary value depends on the time.*evolve"),
        (lambda kind: kind(V).solve(f=velocity), "force f depends on the time"),
        (lambda kind: kind(V, viscosity=lambda x, t: 1), "viscosity cannot depend on the time"),
        (lambda kind: kind(V, f=lambda x, time: x), "must be named t"),
        (lambda kind: kind(V).evolve(-0.1, 1), "must be positive"),
        (lambda kind: kind(V).evolve(np.nan, 1), "dt must be a finite number"),
        (lambda kind: kind(V).evolve(0.1, "1"), "t_end must be a finite number"),
        (lambda kind: kind(V).evolve(1e-20, 1), "round-off"),
        (lambda kind: kind(V).evolve(0.1, 1, t_start=1), "not after the start"),
        (lambda kind: kind(V).evolve(0.1, 1, initial="run.h5"), "initial velocity must have"),
        (
            lambda kind: last(kind(V, lambda t: (0, np.inf if t > 0.25 else 0)).evolve(0.1, 1)),
            "At t = 0.3: The force f is not finite",
        ),
    ],
)
def test_bad_arguments_are_named(kind, run, message):
    with pytest.raises(vs.VemStokesError, match=message):
        run(kind)


def test_data_with_its_time_fixed_is_steady():
    flow = vs.StokesProblem(V, bcs=vs.dirichletbc(partial(velocity, t=0.0))).solve()
    assert flow.errors(SHAPE.velocity).velocity_h1 < 1e-11


def test_a_ramp_written_with_numpy_is_a_flow_rate():
    bcs = [*CHANNEL[::2], vs.inflowbc(lambda t: np.where(t < 0.15, t, 0.15), "left")]
    fluxes = [flow.flux("right") for flow in vs.StokesProblem(V, bcs=bcs).evolve(0.1, 0.3)]
    assert fluxes == pytest.approx([0.1, 0.15, 0.15])


def test_newton_starts_so_near_a_smooth_flow_that_one_solve_is_enough():
    bcs = [CHANNEL[0], vs.dirichletbc(lambda t: (np.sin(5 * t), 0), "top")]
    flows = list(vs.NavierStokesProblem(V, bcs=bcs, viscosity=0.05).evolve(0.01, 1))
    assert np.mean([len(flow.report.history) for flow in flows[20:]]) < 1.5
