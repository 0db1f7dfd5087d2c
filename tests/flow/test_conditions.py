"""Boundary conditions and coefficients reproduce exact flows; bad ones are refused."""

import numpy as np
import pytest
import shapely.affinity
import ufl

import vemstokes as vs
from annulus import annulus
from exact import polynomial_flow, rate, shuffled

X = np.random.default_rng(0).random((2, 40))
WALL = vs.dirichletbc((0, 0))


def space(k=2, mesh=None):
    return vs.functionspace(mesh or vs.mesh.create_voronoi(16), ("NCVEM", k))


def stress(exact, x):
    du_dx, du_dy, dv_dx, dv_dy = exact.gradient(x)
    pressure = exact.pressure(x)
    return np.array([[2 * du_dx - pressure, du_dy + dv_dx], [du_dy + dv_dx, 2 * dv_dy - pressure]])


@pytest.mark.parametrize("k", [2, 3])
def test_a_traction_is_the_true_stress(k):
    exact = polynomial_flow(k)
    bcs = [vs.dirichletbc(exact.velocity), vs.tractionbc(lambda x: stress(exact, x)[0], "right")]
    flow = vs.StokesProblem(space(k), exact.force, bcs).solve()
    assert flow.stress == "symmetric"
    np.testing.assert_allclose(flow.velocity(X), exact.velocity(X), atol=1e-11)
    np.testing.assert_allclose(flow.pressure(X), exact.pressure(X), atol=1e-10)


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
def test_half_a_channel_with_slip_inflow_and_outflow(stress):
    def velocity(x):
        return x[1] * (2 - x[1]), 0 * x[0]

    bcs = [vs.dirichletbc(velocity), vs.slipbc("top"), vs.outflowbc("right", pressure=5)]
    flow = vs.StokesProblem(space(), bcs=bcs, stress=stress).solve()
    np.testing.assert_allclose(flow.velocity(X), velocity(X), atol=1e-12)
    np.testing.assert_allclose(flow.pressure(X), 5 + 2 * (1 - X[0]), atol=1e-11)


def test_parabolic_inflow_on_a_slanted_inlet():
    box = vs.mesh.create_unit_square(4)
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    groups = {group.name: box.edges[group.members] for group in box.edge_groups}
    mesh = vs.Mesh(box.points @ turn, box.cell_vertices.reshape(-1, 4), edge_groups=groups)
    bcs = [WALL, vs.inflowbc(2.5, "left"), vs.outflowbc("right")]
    flow = vs.StokesProblem(space(2, mesh), bcs=bcs).solve()
    expected = np.outer(turn[0], 15 * X[1] * (1 - X[1]))
    np.testing.assert_allclose(flow.velocity(turn.T @ X), expected, atol=1e-12)
    assert (flow.flux("left"), flow.flux("right")) == pytest.approx((-2.5, 2.5), rel=1e-13)


def test_two_layers_in_every_way_of_giving_the_viscosity():
    mesh = vs.mesh.create_unit_square(4).with_regions({"oil": lambda x: x[1] > 0.5})
    upper = mesh.cell_centroids[:, 1] > 0.5
    bcs = [WALL, vs.dirichletbc((1, 0), "top"), vs.outflowbc(["left", "right"])]
    expected = np.where(X[1] < 0.5, 1.5 * X[1], 0.5 + 0.5 * X[1])
    for viscosity in (
        {None: 1.0, "oil": 3},
        {None: 1.0, "oil": lambda x: 3 + 0 * x[0]},
        np.where(upper, 3, 1),
        lambda x: np.where(x[1] > 0.5, 3.0, 1.0),
    ):
        flow = vs.StokesProblem(space(2, mesh), bcs=bcs, viscosity=viscosity).solve()
        np.testing.assert_allclose(flow.velocity(X), [expected, 0 * expected], atol=1e-12)
        assert flow.force("bottom")[0] == pytest.approx(1.5)
        assert flow.dissipation == pytest.approx(1.5)


@pytest.mark.parametrize("k", [2, 3])
def test_a_smoothly_varying_viscosity_converges(k):
    def velocity(x):
        return np.sin(x[0]) * np.cos(x[1]), -np.cos(x[0]) * np.sin(x[1])

    def force(x):  # -div(2 nu eps(u)) for nu = exp(2 x)
        u, v = velocity(x)
        return np.exp(2 * x[0]) * np.array([2 * u - 4 * np.cos(x[0]) * np.cos(x[1]), 2 * v])

    errors = []
    for n in (8, 16):
        V = space(k, vs.mesh.create_voronoi(n * n))
        flow = vs.StokesProblem(
            V, force, [vs.dirichletbc(velocity)], lambda x: np.exp(2 * x[0])
        ).solve()
        errors.append(flow.errors(velocity).velocity_l2)
    assert rate(errors, (1 / 8, 1 / 16)) > k + 0.8


@pytest.mark.parametrize("k", [1, 2])
def test_darcy_flow_through_porous_layers_in_series(k):
    mesh = vs.mesh.create_unit_square(4, cell_type="triangle")
    mesh = mesh.with_regions({"sand": lambda x: x[0] < 0.5, "clay": lambda x: x[0] > 0.5})
    bcs = [vs.slipbc(), vs.outflowbc("left", pressure=1e4), vs.outflowbc("right")]
    drag = {"sand": 1e7, "clay": 1e11}
    flow = vs.StokesProblem(space(k, mesh), bcs=bcs, viscosity=1e-3, drag=drag).solve()
    assert flow.flux("right") == pytest.approx(1e4 / (0.5e7 + 0.5e11), rel=1e-10)
    assert flow.dissipation == pytest.approx(1e4 * flow.flux("right"), rel=1e-10)


def test_new_data_reuses_the_factorisation():
    first, second = polynomial_flow(2, seed=1), polynomial_flow(2, seed=2)
    problem = vs.StokesProblem(space(), first.force, [vs.dirichletbc(first.velocity)])
    assert "factorisation" in problem.solve().report.seconds
    flow = problem.solve(f=second.force, bcs=[vs.dirichletbc(second.velocity)])
    assert "factorisation" not in flow.report.seconds
    np.testing.assert_allclose(flow.velocity(X), second.velocity(X), atol=1e-12)
    np.testing.assert_allclose(problem.solve().velocity(X), first.velocity(X), atol=1e-12)
    with pytest.raises(vs.VemStokesError, match="kind of boundary condition has changed"):
        problem.solve(bcs=[WALL, vs.outflowbc("right")])


@pytest.mark.parametrize("leak", [0.25, 1e-5])
def test_a_real_net_flux_is_refused_with_its_size(leak):
    bcs = [vs.dirichletbc(lambda x: (1 + leak * x[0], 0))]
    with pytest.raises(vs.VemStokesError, match=f"net flux of {leak:.6g} out"):
        vs.StokesProblem(space(), bcs=bcs).solve()


@pytest.mark.parametrize(
    ("profile", "mean"),
    [
        (lambda y: np.sin(25 * y), (1 - np.cos(25)) / 25),
        (np.sqrt, 2 / 3),
        (lambda y: y > 0.3141, 0.6859),
        (lambda y: abs(y - 0.37), (0.37**2 + 0.63**2) / 2),
    ],
)
@pytest.mark.parametrize("k", [1, 2])
def test_a_mismatch_from_quadrature_is_balanced(k, profile, mean):
    bcs = [
        WALL,
        vs.dirichletbc(lambda x: (profile(x[1]), 0), "left"),
        vs.dirichletbc((mean, 0), "right"),
    ]
    flow = vs.StokesProblem(space(k, shuffled(vs.mesh.create_unit_square(3))), bcs=bcs).solve()
    assert np.abs(flow.mass_balance).max() < 1e-14
    assert flow.flux("top") == 0
    assert flow.flux("right") == pytest.approx(mean, rel=1e-3)


def disc():
    return vs.mesh.create_voronoi(30, shapely.Point(2, 3).buffer(1, quad_segs=5))


@pytest.mark.parametrize(
    ("mesh", "bcs", "motion"),
    [
        (None, [vs.slipbc(), vs.outflowbc(["left", "right"])], r"translation along \(1, 0\)"),
        (None, [vs.outflowbc()], "rotation about"),
        (None, [vs.tractionbc((0, 0)), vs.slipbc("left")], r"translation along \(0, 1\)"),
        (disc, [vs.slipbc()], r"rotation about \(2, 3\)"),
    ],
)
def test_a_driven_rigid_motion_is_refused_unless_drag_holds_it(mesh, bcs, motion):
    V = space(2, mesh and mesh())
    with pytest.raises(vs.VemStokesError, match=f"ill-posed.*{motion}"):
        vs.StokesProblem(V, f=(1, 1), bcs=bcs).solve()
    assert vs.StokesProblem(V, f=(1, 0), bcs=bcs, drag=1.0).solve().report.residual < 1e-14


@pytest.mark.parametrize(
    "domain", [((0, 0), (100, 1)), shapely.affinity.scale(shapely.Point(0, 0).buffer(1), 1.2)]
)
def test_slip_all_round_is_fine_if_the_shape_holds_the_fluid(domain):
    flow = vs.StokesProblem(
        space(2, vs.mesh.create_voronoi(30, domain)), (1, 0), [vs.slipbc()]
    ).solve()
    assert np.abs(flow.dofs).max() < 1e-9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"bcs": [vs.dirichletbc((0, 0), ["left", "top", "bottom"])]},
            r"No boundary condition covers.*\(1, 0\)",
        ),
        ({"bcs": [vs.dirichletbc((0, 0), "lefft")]}, "Did you mean 'left'"),
        ({"bcs": [(0, 0)]}, "list of conditions"),
        ({"bcs": [vs.dirichletbc((0, 0, 0))]}, "2 real components"),
        (
            {"bcs": [vs.dirichletbc("wall", "left"), vs.slipbc(["right", "top", "bottom"])]},
            "2 real components",
        ),
        ({"bcs": [vs.dirichletbc(1.0)]}, "2 real components"),
        ({"bcs": [WALL, vs.inflowbc(1, ["left", "top"])]}, "straight"),
        ({"bcs": [WALL, vs.inflowbc(np.nan, "left")]}, "finite"),
        ({"bcs": [WALL, vs.outflowbc("left", (1, 2))]}, "one real value"),
        ({"f": lambda x: x[0]}, "2 real components"),
        ({"f": lambda x: x.T}, "2 real components"),
        ({"f": lambda x: (1j * x[0], 0)}, "2 real components"),
        ({"f": lambda x: (np.where(x[0] > 0.9, np.nan, 0), 0)}, r"not finite at \(0.9"),
        ({"f": None}, "2 real components"),
        ({"f": (None, None)}, "2 real components"),
        ({"f": (0, 0, 0)}, "2 real components"),
        ({"viscosity": 0}, "must be positive"),
        ({"viscosity": np.inf}, "must be positive"),
        ({"viscosity": lambda x: x[0] - 0.5}, "must be positive"),
        ({"viscosity": np.ones(3)}, "each of the 16 cells"),
        ({"viscosity": "water"}, "must be a number"),
        ({"viscosity": {(lambda x: x[0] < 0.5): 1.0}}, "not given on"),
        ({"drag": -1}, "zero or positive"),
        ({"scheme": "robsut"}, "Did you mean 'robust'"),
        ({"stress": "sym"}, "'symmetric'"),
        ({"solver": "choleski"}, "Did you mean 'cholesky'"),
        ({"solver": "cg", "solver_options": {"tol": 1}}, "Did you mean 'rtol'"),
        ({"solver": "cg", "solver_options": {"rtol": -1}}, "must be positive"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(vs.VemStokesError, match=message):
        vs.StokesProblem(space(), **arguments).solve()


@pytest.mark.parametrize(
    "arguments", [{"viscosity": lambda x: 1 + x[0]}, {"bcs": [WALL, vs.tractionbc((1, 0), "top")]}]
)
def test_order_one_refuses_the_symmetric_stress_but_takes_the_gradient_on_request(arguments):
    with pytest.raises(vs.VemStokesError, match="Korn"):
        vs.StokesProblem(space(1), **arguments)
    assert vs.StokesProblem(space(1), stress="gradient", **arguments).solve().stress == "gradient"


@pytest.mark.parametrize(
    "element", [("NCVEM", 0), ("NCVEM", 11), ("NCVEM", 2.0), ("NCVM", 1), "NCVEM", ("DG", 1)]
)
def test_bad_spaces_are_refused(element):
    with pytest.raises(vs.VemStokesError):
        vs.StokesProblem(vs.functionspace(vs.mesh.create_unit_square(2), element))


def test_a_job_too_large_for_memory_is_refused_with_its_estimate(monkeypatch):
    monkeypatch.setenv("VEMSTOKES_MEMORY_GIB", "0.01")
    with pytest.raises(vs.VemStokesError, match=r"needs about 0\.\d+ GiB"):
        vs.StokesProblem(space(3, vs.mesh.create_unit_square(64)))


def test_slip_on_a_circle_takes_the_symmetric_stress_and_lets_the_fluid_turn_rigidly():
    bcs = [vs.slipbc("outer"), vs.dirichletbc(lambda x: (-x[1], x[0]), "hole1")]
    flows = [vs.StokesProblem(space(2, annulus(n)), bcs=bcs).solve() for n in (16, 32)]
    coarse, fine = (abs(flow.velocity((1.5, 0))[1] / 1.5 - 1) for flow in flows)
    assert fine < min(0.6 * coarse, 0.15)  # the gradient form stays 44% off
    with pytest.raises(vs.VemStokesError, match="slip on a curved wall"):
        vs.StokesProblem(space(1, annulus(8)), bcs=bcs)
    assert vs.StokesProblem(space(1), bcs=[vs.slipbc()]).solve().stress == "gradient"


def test_data_may_be_ufl_expressions():
    V = space()
    x, speed = ufl.SpatialCoordinate(V.mesh), vs.Constant(V.mesh, 2.0)
    flows = [
        vs.StokesProblem(V, f, [WALL, vs.dirichletbc(lid, "top")], viscosity, drag=drag).solve()
        for f, lid, viscosity, drag in (
            ((x[1], 0), (speed, 0), 1 + x[0], speed),
            (lambda x: (x[1], 0), (2, 0), lambda x: 1 + x[0], 2),
        )
    ]
    np.testing.assert_allclose(flows[0].dofs, flows[1].dofs, atol=1e-12)
    np.testing.assert_allclose(flows[0].error_estimate, flows[1].error_estimate, atol=1e-10)


@pytest.mark.parametrize("marker", [lambda x: x[0] > 0 and x[1] > 0, lambda x, on_boundary: True])
def test_a_marker_written_for_one_point_gets_a_hint(marker):
    with pytest.raises((TypeError, ValueError), match="all points at once"):
        vs.StokesProblem(space(), bcs=[vs.dirichletbc((0, 0), marker)])


def test_data_that_must_be_uniform_is_offered_nothing_else():
    V = space(mesh=vs.mesh.create_unit_square(2).with_periodic(("left", "right")))
    inflow = [WALL, vs.inflowbc((1, 0), "bottom"), vs.outflowbc("top")]
    for wrong in ({"mean_velocity": 1.0}, {"density": (1, 2)}, {"bcs": inflow}):
        with pytest.raises(vs.VemStokesError, match=r"numbers?, the same everywhere\.$"):
            vs.StokesProblem(V, **wrong).solve()


def test_a_name_in_place_of_the_value_is_refused_at_once():
    with pytest.raises(vs.VemStokesError, match=r"inflowbc got the text 'left'.*follows the value"):
        vs.inflowbc("left", 1)
    with pytest.raises(vs.VemStokesError, match=r"outflowbc got the text 'right'.*comes first"):
        vs.outflowbc(0, "right")
