"""Particles arrive where and when they should, and none is lost."""

import pickle
from functools import cache

import numpy as np
import pytest
import shapely
from pytest import approx

import vemstokes as vs

CHANNEL = [vs.dirichletbc((0, 0)), vs.inflowbc(1 / 6, "left"), vs.outflowbc("right")]
LID = [vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "top")]


def solve(mesh, bcs, order=2, **options):
    return vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", order)), bcs=bcs, **options).solve()


@cache
def channel(cell_type="hexagon"):
    """u = (y (1 - y), 0) on the unit square."""
    return solve(vs.mesh.create_unit_square(4, cell_type=cell_type), CHANNEL)


def rotation(cell_type, order=1):
    mesh = vs.mesh.create_rectangle(((-1, -1), (1, 1)), (4, 4), cell_type)
    return solve(mesh, [vs.dirichletbc(lambda x: (-x[1], x[0]))], order)


def lines_of(paths):
    return [shapely.LineString(x.T) for x, t in map(paths.line, range(len(paths))) if len(t) > 1]


@pytest.mark.parametrize("cell_type", ["square", "triangle", "hexagon", "nonconvex"])
def test_residence_times_in_a_channel_are_exact_also_along_edges(cell_type):
    y = np.append(np.arange(1, 16) / 16, [1e-3, 1e-6])
    paths = channel(cell_type).trace([0 * y, y])
    assert paths.times[:-1] == approx(1 / (y * (1 - y))[:-1], rel=1e-9)
    assert paths.times[-1] == approx(1e6 + 1, rel=1e-6)
    assert paths.ends == approx(np.array([1 + 0 * y, y]), abs=1e-11)
    assert paths.left("right").all() and not paths.left(["left", "top"]).any()


@pytest.mark.parametrize(("length", "speed"), [(1e-6, 1e-9), (1e5, 1e3)])
def test_units_do_not_matter(length, speed):
    bcs = [CHANNEL[0], vs.inflowbc(speed * length / 6, "left"), CHANNEL[2]]
    paths = solve(channel().mesh.scaled(length), bcs).trace((0, 0.3 * length))
    assert paths.times == approx([length / speed / 0.21], rel=1e-9)


def test_particles_stop_at_the_end_time_and_can_go_back():
    paths = channel().trace([[0.1, 0.1, 0.3], [0.5, 0.1, 0.0]], t_end=5)
    assert paths.times == approx([3.6, 5, 5])
    assert paths.ends == approx(np.array([[1, 0.55, 0.3], [0.5, 0.1, 0]]))
    assert list(paths.left()) == [True, False, False] and list(paths.exits[1:]) == [-1, -1]
    x, t = paths.line(1)
    assert x[0] == approx(0.1 + 0.09 * t) and (t[0], t[-1]) == approx((0, 5))
    back = channel().trace((0.5, 0.5), -np.inf)
    assert back.times == approx([-2]) and back.left("left").all()
    assert channel().trace((0.5, 0.0)).times[0] == np.inf
    assert len(channel().trace(np.empty((2, 0)))) == 0


@pytest.mark.parametrize(("where", "t_end"), [("left", 0), ("right", -1e-300), (None, 0)])
def test_an_inlet_is_split_into_equal_fluxes(where, t_end):
    y = np.sort(channel().trace(where, t_end, count=7).starts[1])
    assert 3 * y**2 - 2 * y**3 == approx((np.arange(7) + 0.5) / 7, abs=1e-11)


@pytest.mark.parametrize("cell_type", ["square", "nonconvex"])
def test_closed_orbits_keep_their_radius_and_period_for_any_time(cell_type):
    flow, starts = rotation(cell_type), np.array([1e-9, 0.01, 0.5, 0.3 + 0.4j, 0.9j])
    for t_end, tolerance in ((2.0, 1e-8), (1e3, 1e-5)):
        x, y = flow.trace([starts.real, starts.imag], t_end).ends
        assert x + 1j * y == approx(starts * np.exp(1j * t_end), abs=tolerance)
    for t_end in (1e30, np.inf):
        paths = flow.trace([starts.real, starts.imag], t_end)
        assert np.hypot(*paths.ends) == approx(np.abs(starts), abs=1e-7)
        assert (paths.times == t_end).all() and not paths.left().any()


def test_a_path_that_only_grazes_an_opening_leaves():
    paths = rotation("square", 2).trace([[0.6, 0.6], [0.8 + 1e-5, 0.8 - 1e-5]])
    assert list(paths.left("top")) == [True, False]


def test_a_particle_that_runs_into_a_stagnation_point_stays():
    mesh = vs.mesh.create_rectangle(((-1, -1), (1, 1)), (4, 4), "triangle")
    flow = solve(mesh, [vs.dirichletbc(lambda x: (x[0], -x[1]))], 1)
    paths = flow.trace([[1e-4, 0, 0], [1, 1, 0]], 15)
    assert paths.times == approx([np.log(1e4), 15, 15])
    assert paths.ends[:, 1:] == approx(0, abs=1e-6)


@pytest.mark.study
@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("seed", [0, 1])
def test_no_particle_is_lost_or_crosses_a_wall_of_a_rough_domain(order, seed):
    rng = np.random.default_rng(seed)
    comb = shapely.union_all([shapely.box(x, 0, x + 0.02, 0.6) for x in (0.3, 0.6)])
    domain = shapely.box(0, 0, 1, 1) - comb - shapely.Point(0.5, 0.8).buffer(0.08, 1)
    flow = solve(mesh := vs.mesh.create_voronoi(40, domain, seed=seed, iterations=0), LID, order)
    x = rng.random((2, 60))
    x = np.hstack([x[:, mesh.locate(x) >= 0], mesh.points.T, mesh.points[mesh.edges].mean(1).T])
    paths = flow.trace(x, 30)
    assert not paths.left().any() and (paths.times == 30).all()
    assert shapely.covers(domain.buffer(1e-9), lines_of(paths)).all()
    assert (flow.trace(x).times == np.inf).all()
    there = flow.trace(x[:, :30], 2)
    assert flow.trace(there.ends, -2).ends == approx(x[:, :30], abs=1e-5)


def test_paths_are_those_of_an_independent_integrator():
    from scipy.integrate import solve_ivp

    flow = solve(vs.mesh.create_voronoi(12), LID, 3)
    field = flow.conforming_velocity
    exact = solve_ivp(lambda t, x: field(x), (0, 1), (0.4, 0.6), rtol=1e-9, atol=1e-10).y[:, -1]
    assert flow.trace((0.4, 0.6), 1).ends[:, 0] == approx(exact, abs=1e-6)


def test_thin_walls_stop_particles_and_membranes_do_not():
    mesh = vs.mesh.create_unit_square(8).with_boundaries(
        {"baffle": lambda x: np.isclose(x[0], 0.5) & (x[1] < 0.76)}, interior=True
    )
    baffle = shapely.LineString([(0.5, 0), (0.5, 0.75 - 1e-9)])
    for velocity, crossings in (((0, 0), 0), ((0.05, 0), 45)):
        flow = solve(mesh, [*CHANNEL, vs.dirichletbc(velocity, "baffle")])
        paths = flow.trace("left", count=200)
        assert paths.left("right").all()
        assert shapely.intersects(baffle, lines_of(paths)).sum() == crossings


def test_each_outlet_takes_its_share_of_the_particles():
    bcs = [*CHANNEL, vs.outflowbc("top")]
    flow = solve(vs.mesh.create_voronoi(60), bcs)
    share = flow.trace("left", count=1000).left("right").mean()
    assert share == approx(6 * flow.flux("right"), abs=1e-3)


def swaying(dt):
    """The uniform flows u = (cos t, sin t)."""
    mesh = vs.mesh.create_rectangle(((-3, -3), (3, 3)), (3, 3), "hexagon")
    wall = vs.dirichletbc(lambda x, t: (np.cos(t) + 0 * x[0], np.sin(t) + 0 * x[0]))
    problem = vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", 1)), bcs=[wall])
    return problem.evolve(dt, 2, initial=(np.cos(-dt), np.sin(-dt)), t_start=-dt)


def test_paths_in_an_unsteady_flow_are_of_second_order():
    errors = []
    for dt in (0.2, 0.1):
        flows = swaying(dt)
        paths = next(flows).trace([[0, 2.5], [0, 0]], t_end=0)
        for flow in flows:
            paths = paths.advanced(flow)
        errors.append(np.hypot(*(paths.ends[:, 0] - (np.sin(2), 1 - np.cos(2)))))
        x, t = paths.line(0)
        assert x[0] == approx(np.sin(t), abs=dt**2) and (np.diff(t) >= 0).all()
    assert errors[0] / errors[1] == approx(4, rel=0.02)
    assert paths.times == approx([2, np.pi / 6], abs=2e-3) and list(paths.left()) == [False, True]
    with pytest.raises(vs.VemStokesError, match="have reached t = 2"):
        paths.advanced(flow)
    with pytest.warns(RuntimeWarning, match="hold the flow as it is at t = 2"):
        flow.trace((0, 0), 1)


def test_paths_never_change_and_pickle(monkeypatch):
    paths = channel().trace("left", count=99)
    monkeypatch.setenv("VEMSTOKES_NUM_THREADS", "1")
    assert (channel().trace("left", count=99).times == paths.times).all()
    copy = pickle.loads(pickle.dumps(paths))
    assert (copy.line(-1)[0] == paths.line(98)[0]).all()
    assert repr(copy) == "<Paths of 99 particles, of which 99 left>"
    with pytest.raises(ValueError, match="read-only"):
        copy.times[0] = 1


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([(2, 0.5)], {}, r"outside the mesh.*\(2, 0.5\).*mesh.locate"),
        ([np.zeros((3, 2))], {}, "Transpose"),
        ([(np.nan, 0.5)], {}, "must be finite"),
        ([(0.5, 0.5), np.nan], {}, "t_end must be a number"),
        ([(0.5, 0.5), "long"], {}, "t_end must be a number"),
        ([(0.5, 0.5)], {"count": 3}, "count is for a part"),
        (["left"], {"count": 0}, "from 1 to"),
        (["left"], {"count": 2.5}, "whole number"),
        (["lfet"], {}, "Did you mean 'left'"),
        (["top"], {}, "No fluid enters"),
        (["right"], {}, "No fluid enters"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(vs.VemStokesError, match=message):
        channel().trace(*arguments, **options)
