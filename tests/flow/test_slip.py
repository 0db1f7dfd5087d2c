"""Navier slip and suction, against exact flows."""

import numpy as np
import pytest
import shapely
import ufl

import vemstokes as vs
from exact import rate, shuffled

MESH = shuffled(vs.mesh.create_voronoi(30))
V = vs.functionspace(MESH, ("NCVEM", 2))
KINDS = [vs.StokesProblem, vs.NavierStokesProblem]
SIDES, ENDS = ["bottom", "top"], [vs.outflowbc("left", 1.0), vs.outflowbc("right")]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
@pytest.mark.parametrize("length", [0, 1e-12, 0.1, 30])
def test_the_channel_flow_is_exact(kind, stress, length):
    flow = kind(V, bcs=[vs.slipbc(SIDES, length), *ENDS], viscosity=4, stress=stress).solve()
    errors = flow.errors(lambda x: ((x[1] * (1 - x[1]) + length) / 8, 0), lambda x: 1 - x[0])
    assert max(errors.velocity_h1, errors.pressure_l2, np.linalg.norm(flow.error_estimate)) < 1e-9
    assert flow.flux("right") == pytest.approx((1 + 6 * length) / 48, rel=1e-11)
    assert flow.wall_shear("bottom")[1] == pytest.approx(0.5)
    assert flow.force("top") == pytest.approx([0.5, 0.5])


def test_a_slanted_channel_of_water_in_si_units():
    turn, width, length = np.array([[0.8, -0.6], [0.6, 0.8]]), 1e-5, 1e-7
    mesh = MESH.with_boundaries({"walls": SIDES, "in": "left", "out": "right"})
    space = vs.functionspace(mesh.transformed(lambda x: width * turn @ x), ("NCVEM", 2))
    bcs = [vs.slipbc("walls", length=length), vs.outflowbc("in", 50), vs.outflowbc("out")]
    flow = vs.NavierStokesProblem(space, bcs=bcs, viscosity=1e-3, density=998).solve()
    assert flow.flux("out") == pytest.approx(50 * width * (width + 6 * length) / 12e-3, rel=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_a_growing_flow_is_exact_in_time(kind):
    def velocity(x, t):
        return t * (x[1] * (1 - x[1]) + 0.2), 0

    def force(x, t):
        return 3 * (x[1] * (1 - x[1]) + 0.2) + t, 0

    bcs = [vs.slipbc(SIDES, 0.2), vs.outflowbc(["left", "right"])]
    cubic = vs.functionspace(MESH, ("NCVEM", 3))
    *_, flow = kind(cubic, force, bcs, viscosity=0.5, density=3).evolve(0.1, 0.5)
    assert flow.errors(velocity).velocity_l2 < 1e-8
    assert flow.force("bottom")[0] == pytest.approx(0.25)


def test_suction_gives_the_exponential_profile():
    # u'' = 2 u' - 1 between walls of slip length 0.1 that the fluid crosses at the speed 2.
    a, b = np.linalg.solve([[1, 1 - 0.2], [1, 1.2 * np.exp(2)]], [0.05, -0.55])

    def velocity(x):
        return a + b * np.exp(2 * x[1]) + x[1] / 2, 2

    bcs = [vs.dirichletbc(velocity), vs.slipbc("bottom", 0.1, -2), vs.slipbc("top", 0.1, 2)]
    errors = []
    for n in (4, 8):
        space = vs.functionspace(vs.mesh.create_unit_square(n), ("NCVEM", 3))
        flow = vs.NavierStokesProblem(space, (1, 0), bcs).solve()
        errors.append(flow.errors(velocity).velocity_l2)
    assert flow.flux("top") == pytest.approx(2)
    assert rate(errors, (2, 1)) > 3.7 and errors[-1] < 1e-6


def test_a_varying_normal_velocity_takes_the_true_shear_stress():
    def velocity(x):  # it has no shear stress, though du/dy is not zero
        return -x[1], x[0]

    bcs = [vs.dirichletbc(velocity), vs.slipbc("top", normal_velocity=lambda x: x[0])]
    flow = vs.StokesProblem(V, bcs=bcs).solve()
    assert flow.stress == "symmetric" and flow.errors(velocity).velocity_h1 < 1e-11


def test_the_normal_velocity_may_depend_on_time_and_serves_in_forms():
    bcs = [vs.dirichletbc(0), vs.slipbc("top", normal_velocity=lambda t: -t), ENDS[1]]
    flows = vs.StokesProblem(vs.functionspace(MESH, ("NCVEM", 1)), bcs=bcs).evolve(0.5, 1)
    assert [flow.flux("right") for flow in flows] == pytest.approx([0.5, 1])
    bcs = [vs.dirichletbc((0, 2)), vs.slipbc("top", normal_velocity=2)]
    for space, given in ((V, bcs), (vs.divergence_free_subspace(V, bcs), None)):
        a = (
            ufl.inner(ufl.grad(ufl.TrialFunction(space)), ufl.grad(ufl.TestFunction(space)))
            * ufl.dx
        )
        assert vs.LinearProblem(a, 0, given).solve()((0.5, 0.9)) == pytest.approx([0, 2], abs=1e-12)


def test_the_length_is_data_like_any_other():
    length = vs.Constant(MESH, 1.0)
    bcs = [vs.slipbc(SIDES, length), *ENDS]
    problem = vs.StokesProblem(V, bcs=bcs)
    run = problem.evolve(0.1, 1)
    next(run)
    length.value = 0.5
    assert problem.solve().flux("right") == pytest.approx(4 / 12)
    with pytest.raises(vs.VemStokesError, match="slip length has changed"):
        next(run)
    bcs[0] = vs.slipbc(SIDES, lambda x: np.where(x[1] > 0.5, np.inf, 0.5))
    assert problem.solve().flux("right") == pytest.approx(1 / 3 + 0.5)


def test_friction_holds_the_fluid_in_a_disc():
    disc = vs.functionspace(
        vs.mesh.create_voronoi(60, shapely.Point(0, 0).buffer(1, 16)), ("NCVEM", 2)
    )
    flow = vs.StokesProblem(disc, lambda x: (-x[1], x[0]), vs.slipbc(length=0.05)).solve()
    assert flow.velocity((0.5, 0))[1] == pytest.approx(0.5 * (0.75 + 0.1) / 8, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": -1}, "slip length must be positive"),
        ({"length": np.nan}, "slip length must be positive"),
        ({"length": (1, 2)}, "slip length must have one real value"),
        ({"length": lambda t: t}, "slip length cannot depend on the time"),
        ({"normal_velocity": (1, 0)}, "normal velocity must have one real value"),
        ({"normal_velocity": 1}, "net flux of 1 out"),
    ],
)
def test_bad_values_are_named(options, message):
    with pytest.raises(vs.VemStokesError, match=message):
        vs.StokesProblem(V, bcs=[vs.dirichletbc(0), vs.slipbc("top", **options)]).solve()


def test_a_form_refuses_a_slip_length_and_the_term_it_names_gives_the_same_flow():
    with pytest.raises(vs.VemStokesError, match="slip length needs the viscosity"):
        vs.divergence_free_subspace(V, [vs.slipbc(SIDES, 0.1), *ENDS])
    Z = vs.divergence_free_subspace(V, [vs.slipbc(SIDES), *ENDS])
    u, v, t = ufl.TrialFunction(Z), ufl.TestFunction(Z), ufl.perp(ufl.FacetNormal(MESH))
    a = ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx
    a += 10 * ufl.dot(u, t) * ufl.dot(v, t) * (ufl.ds("top") + ufl.ds("bottom"))
    assert vs.LinearProblem(a, 0).solve()((0.5, 0.5))[0] == pytest.approx(0.175)


@pytest.mark.parametrize(
    "rest, slot, stress",
    [(0, 1, "symmetric"), (1, 1, "gradient"), (1, lambda t: t, "symmetric")],
)
def test_suction_that_differs_between_neighbouring_conditions_needs_the_symmetric_stress(
    rest, slot, stress
):
    squares = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 2))
    bcs = [
        vs.dirichletbc(0),
        vs.slipbc("top", normal_velocity=rest),
        vs.slipbc(lambda x: (x[1] > 0.99) & (abs(x[0] - 0.5) < 0.26), normal_velocity=slot),
        vs.outflowbc("left"),
    ]
    assert next(vs.StokesProblem(squares, bcs=bcs).evolve(1, 1)).stress == stress


def test_a_boundary_value_may_use_the_normal():
    pushes = (-ufl.FacetNormal(MESH), (1, 0))
    one, other = (
        vs.StokesProblem(V, bcs=[vs.dirichletbc(0), vs.tractionbc(push, "left"), ENDS[1]]).solve()
        for push in pushes
    )
    assert one.dofs == pytest.approx(other.dofs, abs=1e-13)
