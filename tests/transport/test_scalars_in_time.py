"""A scalar in time, in steady and unsteady flows."""

from itertools import islice, pairwise

import numpy as np
import pytest
from numpy import cos, exp, pi, sin

import vemstokes as vs
from transport.scalars import CHANNEL, HALF, PLUG, cloud, error, solved


def pulsing(dt, t_end, mesh=None):
    """Plug flow with the speed 1 + sin(3 t), which has come `travelled` by the time t."""
    V = vs.functionspace(mesh or vs.mesh.create_unit_square(4, 2), ("NCVEM", 2))
    bcs = [
        vs.slipbc(),
        vs.dirichletbc(lambda t: (1 + sin(3 * t), 0), "left"),
        vs.outflowbc("right"),
    ]
    return vs.StokesProblem(V, bcs=bcs).evolve(dt, t_end, initial=(1, 0))


def wave(x, t):
    return exp(-0.4 * t) * sin(2 * (x[0] - t - (1 - cos(3 * t)) / 3))


@pytest.mark.study
@pytest.mark.parametrize("substeps", [None, 3])
def test_second_order_in_an_unsteady_flow(substeps):
    errors = []
    for dt in (0.02, 0.01):
        problem = vs.TransportProblem(
            pulsing(dt, 0.3), 0.1, [vs.dirichletbc(wave, ["left", "right"])], order=4
        )
        span = (dt / substeps, 0.3) if substeps else ()
        *_, last = problem.evolve(*span, initial=wave)
        assert last.time == last.flow.time == 0.3
        errors.append(error(last, lambda x: wave(x, 0.3)))
    assert errors[1] < 1e-3 and np.log2(errors[0] / errors[1]) > 1.8


@pytest.mark.parametrize("dt", [0.01, 0.1, 2.0])
@pytest.mark.parametrize("bcs", [PLUG, CHANNEL], ids=["plug", "parabolic"])
def test_a_front_stays_in_range_and_is_conserved(bcs, dt):
    mesh = vs.mesh.create_unit_square(8, 4, "triangle")
    problem = vs.TransportProblem(solved(mesh, 2, bcs), 1e-7, [vs.dirichletbc(1, "left")])
    dyes, points = list(problem.evolve(dt, max(1.3, 5 * dt))), cloud(mesh)
    for dye in dyes:
        values = np.append(dye.eval(*points), dye.mean("right"))
        assert values.min() > -0.0021 and values.max() < 1.0021
        assert abs(dye.accumulation + dye.flux()) < 1e-11
    for before, last, now in zip(dyes, dyes[1:], dyes[2:], strict=False):
        rates = (3 * now.total - 4 * last.total + before.total) / 2, now.total - last.total
        assert min(abs(rate / dt + now.flux()) for rate in rates) < 1e-10  # BDF2's, or Euler's


def test_stirring_keeps_the_total_and_mixes():
    mesh = vs.mesh.create_voronoi(60)
    flow = solved(mesh, 2, [vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "top")])
    dyes = list(vs.TransportProblem(flow, 1e-4).evolve(0.2, 4, initial=lambda x: x[0] < 0.5))
    assert np.ptp([dye.total for dye in dyes]) < 1e-13
    assert all(a.mixing_index() < b.mixing_index() for a, b in pairwise(dyes[::4]))


@pytest.mark.parametrize("level", [0, 300])
def test_steps_adapt_to_the_variation(level):
    flow = solved(vs.mesh.create_unit_square(4, 1), 3, None)
    problem = vs.TransportProblem(flow, 1, order=4)
    run = problem.evolve(1e-4, 0.2, initial=lambda x: level + cos(pi * x[0]), step_tolerance=1e-5)
    heats = list(run)
    assert 20 < len(heats) < 100
    assert error(heats[-1], lambda x: level + exp(-0.2 * pi**2) * cos(pi * x[0])) < 1e-4


@pytest.mark.parametrize("options", [{}, {"step_tolerance": 1e-2}])
def test_a_run_goes_on_exactly_from_its_state(options):
    flow = solved(vs.mesh.create_unit_square(5, 5, "triangle"))
    whole = list(vs.TransportProblem(flow, 1e-4, [HALF]).evolve(0.05, 0.5, **options))
    saved = type(whole[3]).from_state(flow, whole[3].state("dye_"), "dye_")
    *_, last = vs.TransportProblem(flow, 1e-4, [HALF]).evolve(0.05, 0.5, initial=saved, **options)
    assert np.array_equal(last.coefficients, whole[-1].coefficients)


def test_materials_and_sources_may_change_in_time():
    flow = solved(vs.mesh.create_unit_square(1), 1, None)
    problem = vs.TransportProblem(flow, 1, source=lambda t: 2 * t, decay=lambda t: 2 * t)
    *_, last = problem.evolve(0.01, 1)
    assert last.mean() == pytest.approx(1 - exp(-1), abs=1e-4)
    assert last.accumulation == pytest.approx(last.production)


def test_an_inlet_with_no_condition_gives_a_warning():
    problem = vs.TransportProblem(solved(vs.mesh.create_unit_square(3)), 1e-5)
    with pytest.warns(RuntimeWarning, match="Fluid enters"):
        *_, last = problem.evolve(0.1, 0.3, initial=2)
    assert error(last, lambda x: 2) < 1e-12


def test_flows_must_cover_the_run():
    flows = list(pulsing(0.1, 0.4))
    with pytest.raises(vs.VemStokesError, match=r"flows end at t = 0\.4"):
        list(vs.TransportProblem(flows, 1, [HALF]).evolve(0.1, 1))
    with pytest.raises(vs.VemStokesError, match=r"the flows begin only at t = 0\.3"):
        vs.TransportProblem(flows[2:], 1, [HALF]).evolve()
    with pytest.raises(vs.VemStokesError, match="follows t"):
        list(vs.TransportProblem([flows[0], *flows], 1, [HALF]).evolve())
    with pytest.raises(vs.VemStokesError, match="Call evolve"):
        vs.TransportProblem(flows, 1, [HALF]).solve()
    with pytest.raises(vs.VemStokesError, match="needs a time step"):
        vs.TransportProblem(flows[0], 1, [HALF]).evolve()


@pytest.mark.parametrize(("start", "dt"), [(0, 1 / 30), (0, 2 / 3), (-0.7, 0.7), (1e3, 1e-3 / 3)])
def test_the_first_flow_covers_its_step_whatever_the_round_off(start, dt):
    V = vs.functionspace(vs.mesh.create_unit_square(1), ("NCVEM", 1))
    flows = vs.StokesProblem(V).evolve(dt, start + 2 * dt, t_start=start)
    assert len(list(vs.TransportProblem(flows, 1).evolve(t_start=start))) == 2


def test_two_runs_may_share_a_list_of_flows():
    problem = vs.TransportProblem(list(pulsing(0.1, 0.4)), 0.1, [HALF])
    first, second = problem.evolve(), problem.evolve()
    assert [dye.total for dye in first] == [dye.total for dye in second]


@pytest.mark.study
def test_the_limiter_does_not_hold_up_adaptive_steps():
    problem = vs.TransportProblem(
        solved(vs.mesh.create_unit_square(4, 4, "triangle")), 1e-6, [HALF]
    )
    steps = list(islice(problem.evolve(0.01, 0.4, step_tolerance=1e-4), 400))
    assert steps[-1].time == 0.4


def test_what_a_source_has_built_up_bounds_the_next_run():
    flow, clean = solved(vs.mesh.create_unit_square(6, 3)), [vs.dirichletbc(0, "left")]
    built = vs.TransportProblem(flow, 1e-2, clean, source=1).solve()
    *_, last = vs.TransportProblem(flow, 1e-7, clean).evolve(0.1, 0.3, initial=built)
    assert 0 < last.mixing_index() < 1
