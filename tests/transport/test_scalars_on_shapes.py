"""Scalars and buoyancy on curved, revolved and periodic meshes."""

import numpy as np
import pytest
import shapely
from numpy import cos, exp, log, pi, sin

import mantle_convection
import vemstokes as vs
from shapes import annulus, array_cell, sector
from transport.scalars import error, rms_speed, solved
from vemstokes.polynomials.tiles import mapped, tile_maps


def extremes(scalar):
    mesh, shares = scalar.mesh, np.random.default_rng(0).dirichlet([0.3] * 3, 60)
    tiles = np.arange(len(mesh.tiles.cells))[:, None]
    x = mapped(tile_maps(mesh), tiles, shares @ (0, 1, 1j))[0].ravel()
    values = scalar.eval([x.real, x.imag], np.repeat(mesh.tiles.cells, len(shares)))
    return values.min(), values.max()


def test_curved_walls_keep_the_order():
    def exact(x):
        return log(np.hypot(*x)) + np.arctan2(x[1], x[0])

    errors = []
    for n in (3, 6):
        flow = solved(sector(n, n), 3, [vs.dirichletbc(lambda x: (-x[1], x[0]))])
        bcs = [vs.dirichletbc(exact), vs.influxbc(0.1 / 2, "rim")]
        c = vs.TransportProblem(flow, 0.1, bcs, source=1).solve()
        errors.append(error(c, exact))
        assert (c.flux("rim"), c.flux()) == pytest.approx((-0.05 * pi, 0.75 * pi), rel=1e-10)
    assert np.log2(errors[0] / errors[1]) > 3.7


def test_a_bend_keeps_constants_and_the_range():
    bcs = [vs.dirichletbc((0, 0)), vs.inflowbc(1, "start"), vs.outflowbc("stop")]
    flow = solved(sector(5, 4), 2, bcs)
    constant = vs.TransportProblem(flow, 1e-7, [vs.dirichletbc(2, "start")]).solve()
    assert extremes(constant) == pytest.approx((2, 2), abs=1e-11)
    for jump in (1.1, 1.5, 1.9):
        inlet = vs.dirichletbc(lambda x, jump=jump: x[0] < jump, "start")
        dye = vs.TransportProblem(flow, 1e-7, [inlet]).solve()
        assert extremes(dye) == pytest.approx((0, 1), abs=0.005)
        assert abs(dye.flux()) < 1e-12


@pytest.fixture(scope="module")
def pipe():
    mesh = vs.mesh.create_rectangle(((0, 0), (30, 1)), (30, 4)).revolved("x")
    return solved(mesh, 2, [vs.dirichletbc((0, 0)), vs.inflowbc(pi, "left"), vs.outflowbc("right")])


def test_a_heated_pipe_has_the_nusselt_number_of_the_tables(pipe):
    bcs = [vs.dirichletbc(0, "left"), vs.influxbc(1, "top")]
    heat = vs.TransportProblem(pipe, 0.1, bcs, order=4).solve()
    for x in (20, 20.3):
        excess = heat((x, 1)) - heat.mean(shapely.LineString([(x, 0), (x, 1)]))
        assert 2 / (0.1 * excess) == pytest.approx(48 / 11, rel=1e-4)
    assert (heat.flux("top"), heat.flux()) == pytest.approx((-60 * pi, 0), abs=1e-9)
    with pytest.raises(vs.VemStokesError, match="axis"):
        vs.TransportProblem(pipe, 0.1, [*bcs, vs.dirichletbc(0, "bottom")])


def test_a_pipe_keeps_a_core_of_dye(pipe):
    dye = vs.TransportProblem(pipe, 1e-7, [vs.dirichletbc(lambda x: x[1] < 0.4, "left")]).solve()
    assert extremes(dye) == pytest.approx((0, 1), abs=0.0021)
    assert dye.mean("right") == pytest.approx(2 * 0.4**2 - 0.4**4, rel=0.01)


def test_a_wave_goes_round_a_periodic_mesh():
    mesh = vs.mesh.create_voronoi(30).with_periodic(("left", "right"))
    flow = solved(mesh, 3, [vs.dirichletbc((1, 0))])

    def wave(x, t):
        return exp(-0.04 * pi**2 * t) * sin(2 * pi * (x[0] - t))

    *_, last = vs.TransportProblem(flow, 0.01).evolve(0.005, 0.3, initial=wave)
    assert error(last, lambda x: wave(x, 0.3)) < 1e-3
    across = wave([0], 0.3) - 0.02 * pi * exp(-0.012 * pi**2) * cos(0.6 * pi)
    assert last.flux(shapely.LineString([(1, 0), (1, 1)])) == pytest.approx(across, abs=1e-3)
    assert last.flux("left") == pytest.approx(flow.flux("left") * across, abs=1e-3)


def test_an_array_of_cylinders_takes_up_its_source():
    V = vs.functionspace(array_cell(50, 0.3), ("NCVEM", 2))
    flow = vs.StokesProblem(V, f=(100, 30)).solve()
    c = vs.TransportProblem(flow, 0.05, [vs.dirichletbc(0)], source=1).solve()
    assert c.flux() == pytest.approx(1 - 0.09 * pi, rel=1e-9)


def test_a_cylinder_heated_from_above_stays_at_rest():
    V = vs.functionspace(vs.mesh.create_voronoi(20).revolved("y"), ("NCVEM", 2))
    above = [vs.dirichletbc(0, "bottom"), vs.dirichletbc(1, "top")]
    flow = vs.BoussinesqProblem(V, buoyancy=(0, 1e6), heat_bcs=above).solve()
    assert rms_speed(flow) < 1e-8
    assert flow.temperature.flux("bottom") == pytest.approx(pi)


@pytest.mark.parametrize("shape", ["curved", "revolved"])
def test_newton_has_the_exact_tangent(shape):
    mesh = annulus(40, 8) if shape == "curved" else sector(4, 5).revolved("y")
    flow = vs.BoussinesqProblem(
        vs.functionspace(mesh, ("NCVEM", 2)),
        viscosity=lambda T: exp(-T),
        buoyancy=(0, 1e3),
        heat_bcs=[vs.dirichletbc(lambda x: np.hypot(*x) < 1.01)],
    ).solve()
    assert flow.report.history[-1] < 1e-12 and len(flow.report.history) < 15
    assert abs(flow.temperature.flux()) < 1e-10


def test_periodic_rolls_are_found_wherever_they_lie():
    def nusselt(mesh, shift, sides):
        flow = vs.BoussinesqProblem(
            vs.functionspace(mesh, ("NCVEM", 5)),
            bcs=[vs.dirichletbc((0, 0), ["top", "bottom"]), *sides],
            buoyancy=(0, 3e3),
            heat_bcs=[vs.dirichletbc(1, "bottom"), vs.dirichletbc(0, "top")],
            inertia=False,
        ).solve(
            initial_temperature=lambda x: 1 - x[1] + cos(pi * x[0] + shift) * sin(pi * x[1]) / 9
        )
        return flow.temperature.flux("top") / mesh.area

    layer = vs.mesh.create_rectangle(((0, 0), (2, 1)), (10, 3)).with_periodic(("left", "right"))
    one_roll = nusselt(vs.mesh.create_unit_square(5, 3), 0, [vs.slipbc(["left", "right"])])
    assert one_roll > 1.5
    assert nusselt(layer, 0.1, []) == pytest.approx(one_roll, rel=1e-6)


def test_a_free_slip_annulus_turns_buoyancy_into_heat():
    flow = mantle_convection.annulus(3e3, layers=3, spokes=24)
    assert mantle_convection.nusselt_of_annulus(flow) > 2
    assert mantle_convection.work_of_buoyancy(flow, 3e3) == pytest.approx(flow.dissipation, 2e-3)
    assert abs(flow.temperature.flux()) < 1e-10


def test_coasting_rolls_are_not_called_unstable():
    layer = vs.mesh.create_rectangle(((0, 0), (2, 1)), (8, 4)).with_periodic(("left", "right"))
    problem = vs.BoussinesqProblem(
        vs.functionspace(layer, ("NCVEM", 3)),
        bcs=[vs.slipbc()],
        buoyancy=(0, 5e3),
        heat_bcs=[vs.dirichletbc(1, "bottom"), vs.dirichletbc(0, "top")],
    )
    with pytest.warns(RuntimeWarning) as caught:
        problem.solve(initial_temperature=lambda x: 1 - x[1] + cos(pi * x[0]) * sin(pi * x[1]) / 9)
    assert ["rigid motion" in str(each.message) for each in caught] == [True]


def test_a_heated_slot_keeps_its_mean_velocity():
    slot = vs.mesh.create_unit_square(3, 3).with_periodic(("bottom", "top"))
    flow = vs.BoussinesqProblem(
        vs.functionspace(slot, ("NCVEM", 4)),
        buoyancy=(0, 12),
        heat_bcs=[vs.dirichletbc(1, "left"), vs.dirichletbc(0, "right")],
        mean_velocity=(0, 2),
    ).solve()
    assert flow.errors((0, lambda x: x[0] * (1 - x[0]) * (13 - 2 * x[0]))).velocity_l2 < 1e-11
    assert flow.driving_force == pytest.approx([0, 24 - 6])
