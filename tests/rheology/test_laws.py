"""Flows of non-Newtonian fluids against exact solutions."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

import shapes
import stenosis
import vemstokes as vs
from vemstokes.rheology import Carreau, HerschelBulkley, PowerLaw

WALL = vs.dirichletbc((0, 0))


def space(mesh, order=2):
    return vs.functionspace(mesh, ("NCVEM", order))


@cache
def polygons(cells):
    return vs.mesh.create_voronoi(cells)


def channel(law, rows=24, order=2, walls=WALL, **options):
    """The half-width and the pressure gradient are 1."""
    mesh = vs.mesh.create_rectangle(((0, -1), (2, 1)), (2, rows))
    bcs = [walls, vs.outflowbc("left", 2), vs.outflowbc("right")]
    return vs.StokesProblem(space(mesh, order), bcs=bcs, viscosity=law, **options).solve()


def power_law_rate(n, consistency=2):
    return 2 * n / (2 * n + 1) * consistency ** (-1 / n)


@pytest.mark.parametrize("n", [0.2, 0.5, 1, 1.5, 2])
def test_power_law_channel(n):
    flow = channel(PowerLaw(2, n))
    assert flow.flux("right") == approx(power_law_rate(n), rel=1e-4)
    assert flow.wall_shear("bottom")[1] == approx(1, rel=1e-8)
    assert flow.force("top")[0] == approx(2, rel=1e-8)
    assert flow.dissipation == approx(2 * flow.flux("right"), rel=1e-3)
    assert flow.shear_rate((1.3, 0.8)) == approx(0.4 ** (1 / n), rel=0.02)
    assert flow.viscosity((1.3, 0.8)) == approx(0.8 / 0.4 ** (1 / n), rel=0.02)
    assert len(flow.report.history) <= 12


@pytest.mark.parametrize("s", [0.1, 0.37, 0.61, 0.83])
def test_bingham_channel(s):
    flow = channel(HerschelBulkley(s, 1), rows=48, order=3)
    assert flow.flux("right") == approx(2 / 3 * (1 - 1.5 * s + s**3 / 2), rel=2e-3)
    assert flow.shear_rate((1, 0.01)) < 1e-4 * flow.shear_rate((1, 1))
    x = np.random.default_rng(0).uniform((0, -1), (2, 1), (2000, 2)).T
    assert flow.viscosity(x).min() > 0.5
    assert flow.shear_rate(x).min() >= 0


@pytest.mark.parametrize("n", [0.2, 1, 2])
def test_a_fluid_below_its_yield_stress_stays_put_and_bears_the_load(n):
    flow = channel(HerschelBulkley(1.2, 1, n), rows=8)
    assert abs(flow.flux("right")) < 1e-6 * power_law_rate(n, 1)
    assert flow.force("top")[0] == approx(2, rel=1e-7)


def test_polygons_give_the_channel_too():
    mesh = vs.mesh.create_voronoi(120, ((0, -1), (1, 1)))
    bcs = [WALL, vs.outflowbc("left", 1), vs.outflowbc("right")]
    flow = vs.StokesProblem(space(mesh, 3), bcs=bcs, viscosity=PowerLaw(2, 0.4)).solve()
    assert flow.flux("right") == approx(power_law_rate(0.4), rel=1e-4)


@pytest.mark.parametrize("n", [0.3, 1.7])
def test_the_fluid_slides_at_the_slip_length_times_its_shear_rate(n):
    flow = channel(PowerLaw(2, n), walls=vs.slipbc(length=0.25))
    assert flow.flux("right") == approx(power_law_rate(n) + 0.5 * 0.5 ** (1 / n), rel=1e-4)
    assert flow.wall_shear("bottom")[1] == approx(1, rel=1e-8)


def test_layers_of_two_laws_and_a_newtonian_fluid_share_one_stress():
    mesh = vs.mesh.create_rectangle(((0, 0), (1, 3)), (2, 6))
    layers = {
        None: PowerLaw(2, 0.5),
        (lambda x: x[1] > 1): 4.0,
        (lambda x: x[1] > 2): HerschelBulkley(1, 2, 2),
    }
    rates = [1.5**2, 0.75, 1.0]  # at the stress 3
    bcs = [vs.outflowbc(), vs.dirichletbc(0, "bottom"), vs.dirichletbc((sum(rates), 0), "top")]
    flow = vs.StokesProblem(space(mesh), bcs=bcs, viscosity=layers).solve()
    x = np.array([[0.3] * 3, [0.6, 1.6, 2.6]])
    assert flow.shear_rate(x) == approx(rates, rel=1e-7)
    assert flow.viscosity(x) == approx(3 / np.array(rates), rel=1e-7)
    assert flow.dissipation == approx(3 * sum(rates), rel=1e-7)


def test_a_far_stiffer_fluid_passes_on_the_stress():
    mesh = vs.mesh.create_rectangle(((0, 0), (1, 2)), (2, 4))
    bcs = [vs.outflowbc(), vs.dirichletbc(0, "bottom"), vs.dirichletbc((1, 0), "top")]
    layers = {None: PowerLaw(1e3, 0.2), (lambda x: x[1] > 1): 1e-3}
    flow = vs.StokesProblem(space(mesh), bcs=bcs, viscosity=layers).solve()
    assert flow.force("bottom")[0] == approx(1e-3, rel=1e-7)


@pytest.mark.parametrize("kind", [vs.StokesProblem, vs.NavierStokesProblem])
@pytest.mark.parametrize("scheme", ["robust", "classical"])
def test_a_constant_law_is_the_newtonian_fluid(kind, scheme):
    bcs = [WALL, vs.slipbc("bottom", 0.3), vs.inflowbc(1, "left"), vs.outflowbc("right", 3)]
    options = {"drag": 2, "density": 20, "scheme": scheme, "stress": "symmetric"}
    ours, plain = (
        kind(space(polygons(20), 3), lambda x: x[::-1] ** 2, bcs, viscosity, **options).solve()
        for viscosity in (PowerLaw(0.7, 1), 0.7)
    )
    assert ours.dofs == approx(plain.dofs, abs=1e-9)
    assert ours.pressure.coefficients == approx(plain.pressure.coefficients, abs=1e-7)
    assert ours.force("bottom") == approx(plain.force("bottom"), rel=1e-8)
    assert ours.dissipation == approx(plain.dissipation, rel=1e-9)


LAW = Carreau(1, 0.1, 1, 0.4)


def swirl(x, t=0.0):
    return (1 + np.sin(3 * t)) * np.array(
        [np.sin(2 * x[0]) * np.cos(2 * x[1]), -np.cos(2 * x[0]) * np.sin(2 * x[1])]
    ) + np.array([x[1] ** 2, 0 * x[0]])


def slopes(function, x, h):
    """Return the derivatives along x and y, as a new first axis."""
    return np.array(
        [(function(x + d) - function(x - d)) / (2 * h) for d in h * np.eye(2)[..., None]]
    )


def swirl_force(x, t=0.0, density=0.0, drag=0.0, unsteady=False):
    def stress(x):
        gradient = slopes(lambda x: swirl(x, t), x, 1e-4)
        rates = gradient + gradient.swapaxes(0, 1)
        return LAW.viscosity(np.sqrt(np.sum(rates**2, axis=(0, 1)) / 2)) * rates

    u, change = swirl(x, t), (swirl(x, t + 1e-5) - swirl(x, t - 1e-5)) / 2e-5
    inertia = np.einsum("jn,jin->in", u, slopes(lambda x: swirl(x, t), x, 1e-5)) + unsteady * change
    return density * inertia + drag * u - np.einsum("jjin->in", slopes(stress, x, 1e-4))


def steady_swirl(mesh, order):
    force = lambda x: swirl_force(x, density=5, drag=3)  # noqa: E731
    bcs = vs.dirichletbc(lambda x: swirl(x))
    return vs.NavierStokesProblem(space(mesh, order), force, bcs, LAW, density=5, drag=3)


@pytest.mark.parametrize("order", [2, 3])
def test_orders_and_the_estimate_with_convection_and_drag(order):
    flows = [steady_swirl(polygons(cells), order).solve() for cells in (40, 160)]
    coarse, fine = errors = [flow.errors(swirl) for flow in flows]
    assert np.log2(coarse.velocity_l2 / fine.velocity_l2) > order + 0.75
    assert np.log2(coarse.velocity_h1 / fine.velocity_h1) > order - 0.15
    for flow, error in zip(flows, errors, strict=True):
        assert 0.5 < np.linalg.norm(flow.error_estimate) / error.velocity_h1 < 5


def test_steps_are_of_second_order():
    force = lambda x, t: swirl_force(x, t, density=5, unsteady=True)  # noqa: E731
    problem = vs.NavierStokesProblem(
        space(polygons(12), 5), force, vs.dirichletbc(swirl), LAW, density=5
    )
    coarse, fine = (
        list(problem.evolve(dt, 0.4, initial=swirl))[-1].errors(swirl).velocity_l2
        for dt in (0.1, 0.05)
    )
    assert np.log2(coarse / fine) > 1.8


@pytest.mark.parametrize("s", [0.37, 0.61, 0.95])  # the last yields at no quadrature point
def test_the_estimate_with_a_yield_stress(s):
    mesh = vs.mesh.create_rectangle(((0, -1), (1, 1)), (2, 5), "triangle")
    bcs = [WALL, vs.outflowbc("left", 1), vs.outflowbc("right")]
    flow = vs.StokesProblem(space(mesh), bcs=bcs, viscosity=HerschelBulkley(s, 1)).solve()
    x = np.array(np.meshgrid(np.linspace(0.01, 0.99, 20), np.linspace(-0.998, 0.998, 500)))
    x = x.reshape(2, -1)
    errors = flow.velocity.gradient()(x).copy()
    errors[1] += np.sign(x[1]) * np.maximum(np.abs(x[1]) - s, 0)
    true = np.sqrt(2 * np.mean(np.sum(errors**2, axis=0)))
    assert 0.5 < np.linalg.norm(flow.error_estimate) / true < 3


def test_adaptivity_refines_the_edge_of_a_plug():
    def problem(mesh):
        bcs = [WALL, vs.outflowbc("left", 0.5), vs.outflowbc("right")]
        return vs.StokesProblem(space(mesh), bcs=bcs, viscosity=HerschelBulkley(0.4, 1))

    mesh = vs.mesh.create_rectangle(((0, -1), (0.5, 1)), (1, 4))
    flow = vs.solve_adaptively(problem, mesh, 1e-2, max_cells=2000)
    assert flow.flux("right") == approx(2 / 3 * (1 - 0.6 + 0.032), rel=1e-3)
    assert abs(flow.mesh.cell_centroids[flow.mesh.cell_areas.argmin(), 1]) == approx(0.4, abs=0.15)
    assert flow.viscosity((0.2, 0.9)) == approx(0.9 / 0.5, rel=0.1)


@pytest.mark.parametrize("n", [0.2, 2])
def test_a_pipe(n):
    mesh = vs.mesh.create_rectangle(((0, 0), (2, 1)), (2, 8)).revolved("x")
    bcs = [WALL, vs.outflowbc("left", 4), vs.outflowbc("right")]
    flow = vs.StokesProblem(space(mesh, 3), bcs=bcs, viscosity=PowerLaw(1, n)).solve()
    assert flow.flux("right") == approx(np.pi * n / (3 * n + 1), rel=1e-4)
    assert flow.wall_shear("top")[1] == approx(-1, rel=1e-6)


def test_the_hoop_strain_counts_in_the_shear_rate():
    def stretch(x):
        return np.array([x[0], -x[1] / 2])

    V, law = space(polygons(12).revolved("x")), PowerLaw(2, 0.4)
    flow = vs.StokesProblem(V, bcs=vs.dirichletbc(stretch), viscosity=law).solve()
    assert flow.shear_rate((0.4, 0.3)) == approx(3**0.5, rel=1e-9)
    assert flow.dissipation == approx(np.pi * 3 * law.viscosity(3**0.5), rel=1e-9)
    assert flow.force("right")[0] == approx(-np.pi * 2 * law.viscosity(3**0.5), rel=1e-8)
    assert np.linalg.norm(flow.error_estimate) < 1e-8


def test_the_pressure_of_a_radial_flow_balances_the_hoop_stress():
    n, mesh = 0.5, vs.mesh.create_rectangle(((0, 1), (0.5, 2)), (2, 8)).revolved("x")
    bcs = vs.dirichletbc(lambda x: (0, 1 / x[1]))
    flow = vs.StokesProblem(space(mesh, 3), bcs=bcs, viscosity=PowerLaw(1, n)).solve()
    r = np.array([1.1, 1.9])
    exact = (1 - n) / n * (2 / r**2) ** n
    assert np.diff(flow.pressure([[0.2, 0.2], r])) == approx(np.diff(exact), rel=1e-3)


@pytest.mark.parametrize("length", [0, 0.2])
def test_the_torque_between_curved_cylinders(length):
    n, mesh = 0.4, shapes.annulus(60, 12)
    outer = vs.slipbc("outer", length) if length else WALL
    bcs = [outer, vs.dirichletbc(lambda x: (-x[1], x[0]), "hole1")]
    flow = vs.StokesProblem(space(mesh, 4), bcs=bcs, viscosity=PowerLaw(3, n)).solve()
    rate = 1 / (n / 2 * (1 - 2 ** (-2 / n)) + length / 2 * 2 ** (-2 / n))  # on the inner one
    assert flow.torque("hole1") == approx(-2 * np.pi * 3 * rate**n, rel=2e-4)


def test_a_periodic_channel():
    mesh = vs.mesh.create_rectangle(((0, -1), (1, 1)), (3, 24)).with_periodic(("left", "right"))
    flow = vs.StokesProblem(space(mesh), (1, 0), viscosity=PowerLaw(2, 0.3)).solve()
    assert flow.dissipation == approx(power_law_rate(0.3), rel=1e-4)
    rate = power_law_rate(0.3)
    flow = vs.StokesProblem(space(mesh), viscosity=PowerLaw(2, 0.3), mean_velocity=(rate / 2, 0))
    assert flow.solve().driving_force == approx([1, 0], abs=1e-4)


def test_blood_in_a_stenosis():
    flow = stenosis.solve(stenosis.BLOOD, stenosis.artery(40, 4))
    x, shear = flow.wall_shear("wall")
    upstream = shear[np.argmin(np.abs(x[0] + 5 * stenosis.RADIUS))]
    assert -upstream == approx(stenosis.pipe_shear(stenosis.BLOOD), rel=1e-3)
    assert shear.max() > 0  # the flow separates
