"""Flows that heat drives: benchmarks, exact solutions, and runs in time."""

import pickle

import numpy as np
import pytest
from numpy import cos, exp, pi, sin

import vemstokes as vs
from transport.scalars import CHANNEL, cloud, error, rms_speed
from vemstokes.fem.terms import Load
from vemstokes.flow.problem import FlowProblem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BELOW = [vs.dirichletbc(1, "bottom"), vs.dirichletbc(0, "top")]
SIDEWAYS = [vs.dirichletbc(1, "left"), vs.dirichletbc(0, "right")]


def square(cells, order=3, grading=0.7):
    mesh = vs.mesh.create_unit_square(cells)
    graded = mesh.transformed(lambda x: x - grading * sin(2 * pi * x) / (2 * pi))
    return vs.functionspace(graded, ("NCVEM", order))


def mantle(V, viscosity=1.0, rayleigh=1e4, **options):
    given = {"buoyancy": (0, rayleigh), "heat_bcs": BELOW, "inertia": False, "bcs": [vs.slipbc()]}
    return vs.BoussinesqProblem(V, viscosity=viscosity, **given | options)


def disturbed(size):
    return lambda x: 1 - x[1] + size * cos(pi * x[0]) * sin(pi * x[1])


@pytest.mark.parametrize("size", [0.1, 1e-3])
def test_blankenbach_1a(size):
    flow = mantle(square(8)).solve(initial_temperature=disturbed(size))
    found = flow.temperature.flux("top"), rms_speed(flow)
    assert found == pytest.approx((4.884409, 42.864947), rel=1e-4)
    assert abs(flow.temperature.flux()) < 1e-10


@pytest.mark.study
def test_blankenbach_2a():
    flow = mantle(square(12), lambda T: 1000**-T).solve(initial_temperature=disturbed(0.1))
    found = flow.temperature.flux("top"), rms_speed(flow)
    assert found == pytest.approx((10.066, 480.4334), rel=1e-3)
    assert len(flow.report.history) <= 3  # the tangent is exact
    middle = (0.4, 0.4)
    assert flow.viscosity(middle) == pytest.approx(1000 ** -flow.temperature(middle), rel=0.01)


@pytest.mark.parametrize(("rayleigh", "nusselt"), [(1e4, 2.24475), (1e5, 4.52164), (1e6, 8.82513)])
def test_the_heated_cavity(rayleigh, nusselt):
    air = {"viscosity": 0.71, "buoyancy": (0, 0.71 * rayleigh), "heat_bcs": SIDEWAYS}
    flow = vs.BoussinesqProblem(square(8), **air).solve()
    assert flow.temperature.flux("right") == pytest.approx(nusselt, rel=1e-3)


def test_units_do_not_matter():
    """Air in a box of 2 cm, in SI units and kelvin."""
    length, density, viscosity, diffusivity = 0.02, 1.2, 1.8e-5, 1.5e-5 / 0.71
    lift = 1e4 * viscosity * diffusivity / (10 * length**3)
    flow = vs.BoussinesqProblem(
        vs.functionspace(square(6).mesh.scaled(length), ("NCVEM", 3)),
        **{"viscosity": viscosity, "density": density, "diffusivity": diffusivity},
        buoyancy=(0, lift),
        heat_bcs=[vs.dirichletbc(305, "left"), vs.dirichletbc(295, "right")],
        reference_temperature=300,
    ).solve()
    plain = vs.BoussinesqProblem(square(6), viscosity=0.71, buoyancy=(0, 7100), heat_bcs=SIDEWAYS)
    nusselt = plain.solve().temperature.flux("right")
    assert flow.temperature.flux("right") / (10 * diffusivity) == pytest.approx(nusselt, rel=1e-8)


@pytest.mark.parametrize("inertia", [True, False])
def test_heated_from_above_it_stays_at_rest(inertia):
    V = vs.functionspace(vs.mesh.create_voronoi(40), ("NCVEM", 2))
    above = [vs.dirichletbc(0, "bottom"), vs.dirichletbc(1, "top")]
    problem = vs.BoussinesqProblem(V, buoyancy=(0, 1e6), heat_bcs=above, inertia=inertia)
    *_, last = problem.evolve(1e-3, 4e-3, initial_temperature=lambda x: x[1])
    for flow in (problem.solve(), problem.solve(initial_temperature=disturbed(0.1)), last):
        assert np.abs(flow.dofs).max() < 1e-15 * 1e6
        assert error(flow.temperature, lambda x: x[1]) < 1e-12
        assert flow.force()[1] == pytest.approx(0.5e6)


def test_an_unstable_state_of_rest_gives_a_warning():
    with pytest.warns(RuntimeWarning, match="steady flow is unstable"):
        assert mantle(square(4), rayleigh=800).solve().temperature.flux("top") == pytest.approx(1)
    with pytest.warns(RuntimeWarning, match="steady flow is unstable"):
        mantle(square(4), rayleigh=1e6, inertia=True).solve()
    flow = mantle(square(4), rayleigh=760).solve(initial_temperature=disturbed(0.1))  # below 8 pi^4
    assert rms_speed(flow) < 1e-10


@pytest.mark.parametrize("inertia", [False, True])
def test_a_disturbance_grows_at_the_rate_of_linear_theory(inertia):
    problem = mantle(square(4, grading=0), rayleigh=2000, inertia=inertia)
    flows = list(problem.evolve(0.005, 0.25, initial_temperature=disturbed(1e-7)))
    rate = np.log(rms_speed(flows[-1]) / rms_speed(flows[-11])) / 0.05
    exact = (np.sqrt(1000) if inertia else 2000 / (4 * pi**2)) - 2 * pi**2
    assert rate == pytest.approx(exact, rel=0.01)


@pytest.mark.study
def test_a_run_reaches_the_steady_flow():
    problem = mantle(square(5, 2))
    flows = list(problem.evolve(1e-4, 1, initial_temperature=disturbed(0.1), step_tolerance=1e-2))
    steady = problem.solve(initial=flows[-1])
    assert flows[-1].temperature.flux("top") == pytest.approx(steady.temperature.flux("top"), 1e-3)
    for heat in (flow.temperature for flow in flows):
        assert abs(heat.accumulation + heat.flux()) < 1e-10 * heat.flux("top")
        assert np.abs(heat.eval(*cloud(heat.mesh)) - 0.5).max() < 0.51


@pytest.mark.parametrize("options", [{}, {"step_tolerance": 1e-2}])
def test_a_run_goes_on_exactly_from_a_checkpoint(options, tmp_path):
    def run(**start):
        hot = [vs.dirichletbc(lambda t: 1 + 20 * t, "left"), vs.transferbc(5, 0, "right")]
        problem = mantle(square(3, 2), lambda x, T: exp(x[1] - T), heat_bcs=hot, inertia=True)
        return list(problem.evolve(2e-3, 0.02, **start, **options))

    whole = run(initial_temperature=0.3)
    vs.io.write_checkpoint(tmp_path / "a.h5", whole[4])
    last = run(initial=vs.io.read_checkpoint(tmp_path / "a.h5"))[-1]
    assert np.array_equal(last.dofs, whole[-1].dofs)
    assert np.array_equal(last.temperature.dofs, whole[-1].temperature.dofs)


def test_a_chimney_draws_its_exact_flow():
    """Between plates at one temperature, warm air rises as if a pressure gradient drove it."""
    V = vs.functionspace(vs.mesh.create_rectangle(((0, 0), (1, 3)), (3, 6)), ("NCVEM", 2))
    flow = vs.BoussinesqProblem(
        V,
        bcs=[vs.dirichletbc((0, 0)), vs.outflowbc(["bottom", "top"])],
        buoyancy=(0, 12),
        heat_bcs=[vs.transferbc(0, 25, "bottom")],
        reference_temperature=20,
        diffusivity=0.01,
    ).solve(initial=(0, 1), initial_temperature=22)
    assert (flow.flux("top"), flow.temperature.mean("top")) == pytest.approx((5, 25))


def test_with_no_buoyancy_it_is_a_flow_that_carries_heat(tmp_path):
    V = vs.functionspace(vs.mesh.create_unit_square(6, 6, "triangle"), ("NCVEM", 3))
    heat = [vs.transferbc(0, 1, "left"), vs.transferbc(2, 0, "top"), vs.influxbc(1, "bottom")]
    given = {"bcs": CHANNEL, "viscosity": 0.1, "drag": 3, "f": (0, lambda x: x[0])}
    flow = vs.BoussinesqProblem(V, buoyancy=0, heat_bcs=heat, heat_source=2, **given).solve()
    alone = vs.NavierStokesProblem(V, **given).solve()
    assert np.abs(flow.dofs - alone.dofs).max() < 1e-10
    assert flow.error_estimate == pytest.approx(alone.error_estimate)
    assert error(flow.temperature, vs.TransportProblem(alone, 1, heat, 2).solve()) < 1e-4
    assert pickle.loads(pickle.dumps(flow)).temperature.flux() == pytest.approx(2)
    assert b'Name="temperature"' in flow.write(tmp_path / "a.vtu")[0].read_bytes()


def test_the_viscosity_may_follow_the_temperature_in_one_region():
    mesh = vs.mesh.create_unit_square(1, 8)
    mesh = mesh.with_regions({"soft": lambda x: x[1] < 0.5, "stiff": lambda x: x[1] > 0.5})

    def speed(x):  # the shear stress is 1
        return np.where(x[1] < 0.5, np.e - exp(1 - x[1]), np.e - exp(0.5) + (x[1] - 0.5) / 4), 0

    flow = mantle(
        vs.functionspace(mesh, ("NCVEM", 4)),
        {"soft": lambda T: exp(-T), "stiff": 4},
        rayleigh=0,
        bcs=[vs.dirichletbc(speed)],
        heat_bcs=[vs.dirichletbc(lambda x: 1 - x[1])],
    ).solve()
    assert flow.errors(speed).velocity_l2 < 1e-6
    assert flow.force("bottom")[0] == pytest.approx(1, rel=1e-5)


def test_a_baffle_insulates():
    mesh = vs.mesh.create_unit_square(4)
    mesh = mesh.with_boundaries({"baffle": lambda x: np.isclose(x[0], 0.5)}, interior=True)
    walls = [vs.dirichletbc((0, 0)), vs.dirichletbc((0, 0), "baffle")]
    flow = mantle(vs.functionspace(mesh, ("NCVEM", 2)), bcs=walls, heat_bcs=SIDEWAYS).solve()
    assert flow.temperature([[0.49, 0.51], [0.5, 0.5]]) == pytest.approx([1, 0])


def test_a_dye_rides_on_a_heated_run():
    flows = mantle(square(3, 2), heat_bcs=SIDEWAYS).evolve(1e-3, 5e-3)
    dyes = list(vs.TransportProblem(flows, 1e-3).evolve(initial=lambda x: x[1]))
    assert [dye.total for dye in dyes] == pytest.approx([0.5] * 5)
    assert dyes[-1].flow.temperature.time == 5e-3


def test_a_solve_that_does_not_converge_says_so():
    with pytest.raises(vs.SolverError, match=r"max_iterations = 3.*evolve"):
        mantle(square(3, 2)).solve(initial_temperature=disturbed(0.1), max_iterations=3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"buoyancy": 1e4}, "buoyancy must have 2 real components"),
        ({"heat_bcs": None}, "Nothing sets the level"),
        (
            {"heat_bcs": [vs.influxbc(1, "bottom"), vs.influxbc(-1, "top")]},
            "Nothing sets the level",
        ),
        ({"heat_source": lambda t: t}, "Call evolve"),
        ({"viscosity": lambda T: T - 0.7}, "viscosity must be positive"),
        ({"viscosity": lambda T, t: T}, "not the time t"),
        ({"viscosity": vs.rheology.PowerLaw(1, 0.5)}, "cannot go with a law"),
        ({"viscosity": lambda T: 1 + T, "stress": "gradient"}, "needs the symmetric stress"),
        ({"viscosity": lambda T: 1 + T, "bcs": [vs.slipbc(length=1)]}, "slip length cannot"),
        ({"viscosity": lambda T, x: T}, r"may take \(T\) or \(x, T\)"),
        ({"diffusivity": lambda T: 1 + T}, "only the viscosity can"),
        ({"upwind": True}, "act on inertia"),
        ({"inertia": "no"}, "True or False"),
        ({"solver": "cholesky"}, "Use 'lu' or 'petsc'"),
        ({"bcs": CHANNEL}, "Fluid enters through"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(vs.VemStokesError, match=message):
        mantle(square(2, 2), **{"rayleigh": 1} | changes).solve()


def test_a_run_that_starts_where_its_law_fails_is_told_the_temperature():
    kelvin = [vs.dirichletbc(1600, "left"), vs.dirichletbc(1400, "right")]
    problem = mantle(square(2, 2), lambda T: exp(3e4 / T - 20), heat_bcs=kelvin)
    with pytest.raises(vs.VemStokesError, match="is inf at the temperature 0"):
        problem.evolve(0.1, 0.2)


def test_a_law_sees_the_true_temperature():
    kelvin = [vs.dirichletbc(1001, "left"), vs.dirichletbc(1000, "right")]
    hot = mantle(square(3, 2), lambda T: exp(1000 - T), heat_bcs=kelvin, reference_temperature=1000)
    plain = mantle(square(3, 2), lambda T: exp(-T), heat_bcs=SIDEWAYS)
    assert hot.solve(initial_temperature=1000.5).dofs == pytest.approx(plain.solve().dofs, abs=1e-7)


@pytest.mark.parametrize("level", [0, 5])
def test_a_guess_may_die_away_altogether(level):
    problem = mantle(square(3, 2), heat_bcs=[vs.dirichletbc(level)], reference_temperature=level)
    flow = problem.solve(initial_temperature=disturbed(0.1))
    assert rms_speed(flow) + error(flow.temperature, lambda x: level) < 1e-10


def test_the_mesh_adapts_to_a_heated_flow():
    def problem(mesh):
        return mantle(vs.functionspace(mesh, ("NCVEM", 2)), heat_bcs=SIDEWAYS)

    coarse = problem(vs.mesh.create_unit_square(4)).solve()
    tolerance = np.linalg.norm(coarse.error_estimate) / 3
    fine = vs.solve_adaptively(problem, coarse.mesh, tolerance)
    exact = mantle(square(8), heat_bcs=SIDEWAYS).solve().temperature.flux("right")
    misses = [abs(flow.temperature.flux("right") - exact) for flow in (coarse, fine)]
    assert misses[1] < misses[0] / 3


def test_a_run_from_a_steady_flow_stays_there():
    hot = [vs.dirichletbc(301, "bottom"), vs.dirichletbc(300, "top")]
    problem = mantle(square(5, grading=0), heat_bcs=hot, reference_temperature=300)
    steady = problem.solve(initial_temperature=lambda x: 300 + disturbed(0.1)(x))
    *_, later = problem.evolve(1e-4, 2e-4, initial=steady)
    assert later.temperature.flux("top") == pytest.approx(steady.temperature.flux("top"), rel=1e-7)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_temperature_keeps_its_order_where_convection_dominates(order):
    def u(x):
        return 2 + sin(2 * x[0]) * cos(2 * x[1]), 1.2 - cos(2 * x[0]) * sin(2 * x[1])

    def T(x):
        return sin(2 * x[0] + x[1])

    def heated(cells):
        V = vs.functionspace(vs.mesh.create_unit_square(cells, cells, "triangle"), ("NCVEM", order))
        return vs.BoussinesqProblem(
            V,
            lambda x: (8 * (u(x)[0] - 2), 8 * (u(x)[1] - 1.2) - T(x)),
            [vs.dirichletbc(u)],
            diffusivity=1e-6,
            buoyancy=(0, 1),
            heat_bcs=[vs.dirichletbc(T)],
            heat_source=lambda x: (2 * u(x)[0] + u(x)[1]) * cos(2 * x[0] + x[1]) + 5e-6 * T(x),
            inertia=False,
        ).solve(initial=u, initial_temperature=T)

    coarse, fine = (error(heated(cells).temperature, T) for cells in (4, 8))
    assert np.log2(coarse / fine) > order + 0.75


@pytest.mark.parametrize(
    "given",
    [
        {"f": lambda T: -0.1 * T},
        {"diffusivity": {None: lambda x, T=0: 1 + T}},
        {"bcs": [vs.slipbc(length=lambda x, T=1: T)]},
        {"heat_bcs": vs.transferbc(lambda T: 1 + T[0] ** 3, 0)},
    ],
)
def test_only_the_viscosity_may_depend_on_the_temperature(given):
    with pytest.raises(vs.VemStokesError, match=f"{next(iter(given))} cannot depend on T"):
        mantle(square(2), **given)


def test_a_flow_without_inertia_takes_no_initial_velocity():
    with pytest.raises(vs.VemStokesError, match="no initial velocity"):
        mantle(square(2)).evolve(0.1, 0.2, initial=(1, 0))


def test_a_load_among_the_terms_of_a_flow_acts_on_a_heated_one(monkeypatch):
    V, terms = square(2), FlowProblem._terms
    load = Load(cos(np.arange(V.dim) ** 2.0))
    monkeypatch.setattr(FlowProblem, "_terms", lambda *given: [*terms(*given), load])
    heated = vs.BoussinesqProblem(V, buoyancy=(0, 0), heat_bcs=SIDEWAYS).solve()
    assert heated.dofs == pytest.approx(vs.NavierStokesProblem(V).solve().dofs, abs=1e-9)
