"""A steady scalar: exact solutions, the balance, the range, and what is reported."""

import pickle

import numpy as np
import pytest
import shapely
from numpy import cos, exp, pi, sin

import micromixer
import vemstokes as vs
from transport.scalars import HALF, PLUG, cloud, error, solved

BOX = ((0, 0), (2, 1))


@pytest.fixture(scope="module", params=["triangles", "polygons"])
def past_a_post(request):
    """A flow with closed eddies, in a pocket of the wall."""
    domain = (shapely.box(0, 0, 3, 1) | shapely.box(1.6, -0.8, 2.2, 0.5)) - shapely.Point(
        0.8, 0.55
    ).buffer(0.2, 4)
    mesh = vs.mesh.create_voronoi(250, domain)
    if request.param == "triangles":
        mesh = vs.Mesh(mesh.points, mesh.triangles)
    ends = {"left": lambda x: np.isclose(x[0], 0), "right": lambda x: np.isclose(x[0], 3)}
    return mesh.with_boundaries(ends)


@pytest.mark.study
@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_jump_stays_in_range_and_is_conserved(past_a_post, order):
    flow, points = solved(past_a_post, order), cloud(past_a_post)
    for diffusivity in (1, 1e-2, 1e-3, 1e-5, 1e-7):
        dye = vs.TransportProblem(flow, diffusivity, [HALF]).solve()
        values = dye.eval(*points)
        assert values.min() > -0.0021 and values.max() < 1.0021
        assert abs(dye.flux("left") + dye.flux("right")) < 1e-10 * dye.flux("right")
        assert dye.mean("right") == pytest.approx(dye.flux("right"), abs=1e-12)


@pytest.mark.parametrize("diffusivity", [10, 1e-7])
def test_a_constant_stays_constant(past_a_post, diffusivity):
    dye = vs.TransportProblem(solved(past_a_post), diffusivity, [vs.dirichletbc(3, "left")]).solve()
    assert np.abs(dye.eval(*cloud(past_a_post)) - 3).max() < 1e-9


@pytest.mark.parametrize("diffusivity", [1, 1e-6])
@pytest.mark.parametrize(("order", "cells"), [(1, "triangle"), (2, "hexagon"), (3, "square")])
def test_the_order_is_one_above_the_degree(order, cells, diffusivity):
    def u(x):  # harmonic, and so a Stokes flow
        return exp(x[0]) * cos(x[1]), -exp(x[0]) * sin(x[1])

    def exact(x):
        return sin(2 * x[0]) * cos(3 * x[1])

    def source(x):
        slopes = 2 * cos(2 * x[0]) * cos(3 * x[1]), -3 * sin(2 * x[0]) * sin(3 * x[1])
        return np.sum(np.multiply(u(x), slopes), axis=0) + (13 * diffusivity + 2) * exact(x)

    errors = []
    for n in (8, 16):
        flow = solved(vs.mesh.create_unit_square(n, n, cells), order, [vs.dirichletbc(u)])
        c = vs.TransportProblem(flow, diffusivity, [vs.dirichletbc(exact)], source, decay=2).solve()
        errors.append(error(c, exact))
        assert c.flux() == pytest.approx(c.production, abs=1e-11)
    assert np.log2(errors[0] / errors[1]) > order + 0.75


def test_the_limiter_costs_a_smooth_solution_no_order():
    rate = (1 - np.sqrt(1 + 4 * (0.01 * 2 * pi) ** 2)) / 0.02

    def exact(x):  # it touches both ends of its range
        return exp(rate * x[0]) * cos(2 * pi * x[1])

    errors = []
    for n in (7, 14):
        flow = solved(vs.mesh.create_unit_square(n, n, "triangle"), 3, PLUG)
        bcs = [vs.dirichletbc(exact, ["left", "right"])]
        errors.append(error(vs.TransportProblem(flow, 0.01, bcs).solve(), exact))
    assert np.log2(errors[0] / errors[1]) > 3.8


def test_a_mixing_layer_matches_its_series():
    flow = solved(vs.mesh.create_rectangle(BOX, (32, 32), "triangle"), 2, PLUG)
    dye = vs.TransportProblem(flow, 1e-3, [vs.dirichletbc(lambda x: x[1] < 0.5, "left")]).solve()
    waves = pi * np.arange(1, 400)[:, None]
    rates, y = (1 - np.sqrt(1 + 4e-6 * waves**2)) / 2e-3, np.linspace(0, 1, 401)
    for x in (0.5, 1.0, 1.9):
        amplitudes = 2 * sin(waves / 2) / waves * exp(rates * x)
        series = 0.5 + np.sum(amplitudes * cos(waves * y), axis=0)
        assert np.abs(dye([x + 0 * y, y]) - series).max() < 0.01
        line, deviation = shapely.LineString([(x, 0), (x, 1)]), np.sqrt(np.sum(amplitudes**2) / 2)
        assert dye.mixing_index(line) == pytest.approx(1 - 2 * deviation, rel=0.005)
        assert dye.mean(line) == pytest.approx(0.5, abs=1e-4)
        assert dye.flux(line) == pytest.approx(dye.flux("right"), abs=1e-10 if x < 1.5 else 1e-4)
    assert dye.mixing_index("left") == pytest.approx(0, abs=1e-12)


@pytest.fixture(scope="module")
def still():
    mesh = vs.mesh.create_rectangle(BOX, (6, 3))
    regions = {"near": lambda x: x[0] < 1, "far": lambda x: x[0] > 1}
    middle = {"middle": lambda x: np.isclose(x[0], 1)}
    return solved(mesh.with_regions(regions).with_boundaries(middle, interior=True), bcs=None)


def test_layers_conduct_in_series_to_a_cooled_wall(still):
    bcs = [vs.influxbc(6, "left"), vs.transferbc(3, 20, "right")]
    heat = vs.TransportProblem(still, {"near": 2, "far": 0.5}, bcs).solve()
    assert [heat.mean(part) for part in ("left", "middle", "right")] == pytest.approx([37, 34, 22])
    fluxes = [heat.flux(part) for part in ("left", "middle", "right", "top")]
    assert fluxes == pytest.approx([-6, 6, 6, 0], abs=1e-11)
    assert heat.flux(shapely.LineString([(0.2, 0), (1.7, 1)])) == pytest.approx(6)
    assert heat.total == pytest.approx(35.5 + 28)


@pytest.mark.parametrize(
    "inside", [vs.dirichletbc(2, "middle"), vs.influxbc(4, "middle"), vs.transferbc(1, 6, "middle")]
)
def test_a_condition_may_lie_inside(still, inside):
    heat = vs.TransportProblem(still, 1, [vs.dirichletbc(0, ["left", "right"]), inside]).solve()
    assert (heat((0.5, 0.5)), heat.flux("middle"), heat.flux()) == pytest.approx((1, -4, 0))


def test_a_thin_wall_is_insulated(still):
    flow = solved(still.mesh, bcs=[vs.dirichletbc((0, 0)), vs.dirichletbc((0, 0), "middle")])
    bcs = [vs.dirichletbc(1, "left"), vs.dirichletbc(5, "right")]
    for each in (flow, vs.Flow.from_state(flow.mesh, flow.state())):
        heat = vs.TransportProblem(each, 1, bcs).solve()
        assert heat([[0.99, 1.01], [0.5, 0.5]]) == pytest.approx([1, 5])
    with pytest.raises(vs.VemStokesError, match="level of the steady scalar in the part"):
        vs.TransportProblem(flow, 1, bcs[:1]).solve()


@pytest.mark.parametrize("inlet", [vs.transferbc(0, 1, "left"), vs.influxbc(1, "left")])
def test_a_reactor_has_danckwerts_conversion(inlet):
    flow = solved(vs.mesh.create_unit_square(8, 1), 2, PLUG)
    c = vs.TransportProblem(flow, 0.2, [inlet], decay=1.5, order=4).solve()
    a = np.sqrt(1 + 4 * 1.5 * 0.2)
    exact = 4 * a * exp(2.5) / ((1 + a) ** 2 * exp(2.5 * a) - (1 - a) ** 2 * exp(-2.5 * a))
    assert (c.mean("right"), c.flux("left")) == pytest.approx((exact, -1), rel=1e-9)
    assert c.production == pytest.approx(-1.5 * c.total)


def test_a_heated_channel_has_the_nusselt_number_of_the_tables():
    flow = solved(vs.mesh.create_rectangle(((0, 0), (16, 1)), (16, 4)), 3)
    bcs = [vs.dirichletbc(0, "left"), vs.influxbc(1, ["top", "bottom"])]
    heat = vs.TransportProblem(flow, 0.05, bcs, order=4).solve()
    excess = heat((9, 0)) - heat.mean(shapely.LineString([(9, 0), (9, 1)]))
    assert 2 / (0.05 * excess) == pytest.approx(140 / 17, rel=1e-4)


def test_backflow_at_an_outlet_is_stable():
    def swirl(x):
        return 1 + 3 * x[0] * cos(2 * pi * x[1]), -3 * sin(2 * pi * x[1]) / (2 * pi)

    flow = solved(vs.mesh.create_unit_square(10, 10, "triangle"), 2, [vs.dirichletbc(swirl)])
    dye = vs.TransportProblem(flow, 1e-7, [HALF]).solve()
    assert abs(dye.flux()) < 1e-12
    assert dye([[0.5, 0.5], [0.1, 0.9]]) == pytest.approx([1, 0], abs=0.01)


def test_units_do_not_matter():
    def index(length, speed, low, high):
        bcs = [vs.dirichletbc((0, 0)), vs.inflowbc(speed * length, "left"), vs.outflowbc("right")]
        flow = solved(vs.mesh.create_voronoi(60, shapely.box(0, 0, 2, 1)).scaled(length), 2, bcs)
        inlet = vs.dirichletbc(lambda x: np.where(x[1] < 0.47 * length, high, low), "left")
        return (
            vs.TransportProblem(flow, speed * length / 500, [inlet]).solve().mixing_index("right")
        )

    assert index(1e-4, 1e-3, 300, 301) == pytest.approx(index(1, 1, 0, 1), rel=1e-4)


def test_each_solve_reads_the_data_afresh(still):
    level, conductivity = vs.Constant(still.mesh, 1.0), vs.Constant(still.mesh, 1.0)
    bcs = [vs.dirichletbc(level, "left"), vs.dirichletbc(0, "right")]
    problem = vs.TransportProblem(still, conductivity, bcs)
    assert problem.solve().flux("right") == pytest.approx(0.5)
    level.value = 4.0
    assert "factorisation" not in (again := problem.solve()).report.seconds
    conductivity.value = 3.0
    assert (again.flux("right"), problem.solve().flux("right")) == pytest.approx((2, 6))


def test_a_result_is_a_field_that_pickles_and_never_changes(still, tmp_path):
    heat = vs.TransportProblem(still, 1, [vs.dirichletbc(lambda x: x[0])], name="heat").solve()
    for twin in (pickle.loads(pickle.dumps(heat)), type(heat).from_state(still, heat.state())):
        assert (twin((0.3, 0.2)), twin.flux("left")) == pytest.approx((0.3, 1))
    assert heat.gradient()((1, 0.5)) == pytest.approx([1, 0])
    product = vs.TransportProblem(still, 1, source=heat, decay=1).solve()
    assert product.total == pytest.approx(heat.total)
    assert b'Name="heat"' in heat.write(tmp_path / "a.vtu")[0].read_bytes()
    with pytest.raises(vs.VemStokesError, match="never changes"):
        heat.production = 1
    with pytest.raises(vs.VemStokesError, match="pressure of its own"):
        heat.amended(name="pressure").write(tmp_path / "b.vtu")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"diffusivity": 0}, "diffusivity must be positive"),
        ({"decay": -1}, "decay must be zero or positive"),
        ({"bcs": [vs.dirichletbc(1, "top")]}, "Fluid enters through .*left"),
        ({"bcs": [vs.outflowbc("left")]}, "Nothing sets the level"),
        ({"bcs": [HALF, vs.slipbc("top")]}, "slipbc has no meaning here"),
        ({"bcs": [HALF, vs.outflowbc("right", 2)]}, "takes no pressure"),
        ({"bcs": [HALF, vs.transferbc(-1, 0, "top")]}, "transfer coefficient must be"),
        ({"bcs": [vs.dirichletbc((1, 0), "left")]}, "one real value"),
        ({"source": lambda t: t}, "depends on the time"),
        ({"order": 0}, "order must be from 1"),
        ({"solver": "cholesky"}, "Use 'lu' or 'petsc'"),
        ({"solver": "saddle-point"}, "Use 'lu' or 'petsc'"),
        ({"flow": (1, 0)}, "needs a solved flow"),
        ({"name": ""}, "name of a scalar"),
    ],
)
def test_bad_input_is_refused(changes, message):
    given = {"flow": solved(vs.mesh.create_unit_square(2)), "diffusivity": 1, "bcs": [HALF]}
    with pytest.raises(vs.VemStokesError, match=message):
        vs.TransportProblem(**given | changes).solve()


def test_a_flow_refuses_a_scalars_condition(still):
    with pytest.raises(vs.VemStokesError, match="influxbc has no meaning here"):
        solved(still.mesh, bcs=[vs.influxbc(1)])


@pytest.mark.study
def test_the_micromixer_follows_graetzs_modes():
    found, theory = micromixer.check(micromixer.solve(0, cells=300))
    assert found == pytest.approx(theory, rel=2e-3)


@pytest.mark.parametrize("level", [300, -1e6])
def test_a_high_level_does_not_spoil_the_balance(level):
    flow = solved(vs.mesh.create_unit_square(12))
    results = []
    for base in (0, level):
        bcs = [vs.transferbc(0, base + 1, "left"), vs.dirichletbc(base, "top")]
        problem = vs.TransportProblem(flow, 1, [*bcs, vs.transferbc(2, base, "bottom")])
        results.append([problem.solve(), *problem.evolve(0.1, 0.2, initial=base)])
    for low, high in zip(*results, strict=True):
        assert abs(high.flux() + high.accumulation) < 1e-10 + 1e-15 * abs(level)
        assert high.flux("top") == pytest.approx(low.flux("top"), abs=1e-14 * abs(level) + 1e-11)
        assert high.flux("right") - level == pytest.approx(low.flux("right"))
        assert high.mean("right") - level == pytest.approx(low.mean("right"))


@pytest.mark.parametrize("contrast", [1e3, 1e9])
def test_a_good_conductor_does_not_spoil_the_balance(contrast):
    mesh = vs.mesh.create_unit_square(8).with_regions({"solid": lambda x: x[1] < 0.5})
    ends = [lambda x, at=at: (x[0] == at) & (x[1] >= 0.5) for at in (0, 1)]
    flow = solved(mesh, 2, [vs.dirichletbc((0, 0)), vs.inflowbc(1, ends[0]), vs.outflowbc(ends[1])])
    data = ({None: 0.01, "solid": 0.01 * contrast}, [vs.transferbc(0, 293, ends[0])], {"solid": 20})
    problem = vs.TransportProblem(flow, *data)
    assert problem.solve().mean("right") == pytest.approx(303, abs=1e-11)
    for heat in (problem.solve(), *problem.evolve(0.5, 2, initial=293)):
        assert heat.flux() + heat.accumulation == pytest.approx(10, rel=1e-11)


def test_decay_does_not_pass_for_mixing():
    flow = solved(vs.mesh.create_unit_square(2))
    bcs = [vs.dirichletbc(lambda x: 5 + (x[1] < 0.5), "left")]
    with pytest.raises(vs.VemStokesError, match="no source, decay or influx"):
        vs.TransportProblem(flow, 1e-3, bcs, decay=1e-9).solve().mixing_index("right")


def test_an_influx_and_late_decay_count_from_zero():
    flow = solved(vs.mesh.create_unit_square(4, 1), 2, PLUG)
    bcs = [vs.influxbc(50, "left"), vs.dirichletbc(50, "right")]
    problem = vs.TransportProblem(flow, 1, bcs, decay=lambda t: 1.0 * (t > 0.15))
    first, *_, last = problem.evolve(0.1, 0.3, initial=50)
    assert error(first, lambda x: 50) < 1e-11
    assert last.production == pytest.approx(-last.total)
    assert last.accumulation == pytest.approx(last.production - last.flux())


@pytest.mark.parametrize("seed", range(6))
def test_any_data_keeps_its_range_and_its_balance(seed):
    random = np.random.default_rng(seed)
    mesh = vs.mesh.create_voronoi(40, seed=seed, iterations=1)
    flow, values = solved(mesh, 1 + seed % 3), random.normal(size=5) + random.choice([0, 50])
    bcs = [
        vs.dirichletbc(lambda x: values[(3 * x[1]).astype(int)], "left"),
        vs.transferbc(10 ** random.uniform(-3, 3), values[3], "top"),
        vs.dirichletbc(values[4], "bottom"),
    ]
    problem = vs.TransportProblem(flow, 10 ** random.uniform(-7, 0, mesh.num_cells), bcs)
    initial = random.choice(values, mesh.num_cells)
    for c in (problem.solve(), *problem.evolve(0.1, 0.3, initial=initial)):
        found = c.eval(*cloud(mesh))
        assert np.abs(found - found.clip(values.min(), values.max())).max() < 0.0021 * np.ptp(
            values
        )
        assert abs(c.flux() + c.accumulation) < 1e-10


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_constant_stays_constant_in_a_flow_of_far_higher_order():
    bend = [vs.dirichletbc((0, 0)), vs.inflowbc(1, "left"), vs.outflowbc("top")]
    flow = solved(vs.mesh.create_voronoi(12), 7, bend)
    dye = vs.TransportProblem(flow, 1e-6, [vs.dirichletbc(1, "left")], order=1).solve()
    assert error(dye, lambda x: 1) < 1e-13


@pytest.mark.parametrize(
    ("sides", "bcs"),
    [
        (4, [vs.dirichletbc((0, 0)), vs.inflowbc(1, "left"), vs.outflowbc("top")]),
        (4, [vs.dirichletbc((0, 0)), vs.outflowbc("left", 1), vs.outflowbc("top")]),
        (4, [vs.dirichletbc((1, 0.3))]),
        (32, [vs.dirichletbc((1, 0))]),
    ],
)
def test_an_inlet_that_touches_an_outlet_still_needs_a_condition(sides, bcs):
    domain = shapely.box(0, 0, 1, 1) if sides == 4 else shapely.Point(0, 0).buffer(1, sides // 4)
    flow = solved(vs.mesh.create_voronoi(12, domain), 2, bcs)
    with pytest.raises(vs.VemStokesError, match="no condition says what it brings"):
        vs.TransportProblem(flow, 1e-2, source=1, decay=1).solve()


def test_a_turning_polygon_is_no_inlet():
    mesh = vs.mesh.create_voronoi(12, shapely.Point(0, 0).buffer(1, 2))
    flow = solved(mesh, 2, [vs.dirichletbc(lambda x: (-x[1], x[0]))])
    assert vs.TransportProblem(flow, 1, source=2, decay=1).solve().mean() == pytest.approx(2)


def test_the_round_off_of_a_fluid_at_rest_neither_enters_nor_weights_a_mean():
    V = vs.functionspace(vs.mesh.create_voronoi(20), ("NCVEM", 2))
    tank = vs.StokesProblem(V, (0, -9.81), [vs.dirichletbc((0, 0)), vs.outflowbc("top")]).solve()
    sides = [vs.dirichletbc(1, "left"), vs.dirichletbc(0, "right")]
    heat = vs.TransportProblem(tank, 1, sides).solve()
    line = shapely.LineString([(0.1, 0.3), (0.9, 0.3)])
    assert [heat.mean("top"), heat.mean(line)] == pytest.approx([0.5, 0.5])


def test_a_mean_across_an_eddy_lies_between_the_values_there():
    lid = [vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "top")]
    sides = [vs.dirichletbc(1, "left"), vs.dirichletbc(0, "right")]
    heat = vs.TransportProblem(solved(vs.mesh.create_unit_square(6), 2, lid), 1, sides).solve()
    line = shapely.LineString([(0, 0.6), (0.9, 0.6)])
    assert heat.mean(line) == pytest.approx(0.53, abs=0.03)


def test_a_source_of_the_scalar_is_told_that_it_gets_the_points(still):
    with pytest.raises(vs.VemStokesError, match="parameter 'c' gets those points"):
        vs.TransportProblem(still, 1, source=lambda c: c * (1 - c))


@pytest.mark.parametrize(
    ("condition", "flux"),
    [(vs.dirichletbc((0, 1), "belt"), 0), (vs.tractionbc((0, 1e-3), "belt"), 1)],
    ids=["sliding wall", "line force"],
)
def test_a_checkpoint_tells_a_wall_from_a_line_force(condition, flux, tmp_path):
    mesh = vs.mesh.create_unit_square(4)
    mesh = mesh.with_boundaries({"belt": lambda x: x[0] == 0.5}, interior=True)
    V = vs.functionspace(mesh, ("NCVEM", 2))
    flow = vs.StokesProblem(V, bcs=[vs.dirichletbc((0, 0)), condition]).solve()
    vs.io.write_checkpoint(tmp_path / "a.h5", flow)
    ends = [vs.dirichletbc(1, "left"), vs.dirichletbc(0, "right")]
    for each in (flow, vs.io.read_checkpoint(tmp_path / "a.h5")):
        dye = vs.TransportProblem(each, 1, ends).solve()
        assert dye.flux("right") == pytest.approx(flux, abs=1e-8)
