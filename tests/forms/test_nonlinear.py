"""NonlinearProblem and coupled lists, against exact solutions and other ways to the same answer."""

import pickle

import numpy as np
import pytest
import ufl
from ufl import div, dot, ds, dx, grad, inner, sym

import vemstokes as vs
from vemstokes.forms.form import Form
from vemstokes.forms.reading import Reading, Share
from vemstokes.forms.stabilisation import as_multiplier

MESH = vs.mesh.create_voronoi(16, seed=4).with_regions({"east": lambda x: x[0] > 0.5})
X, N = ufl.SpatialCoordinate(MESH), ufl.FacetNormal(MESH)
V, S, Q = (vs.functionspace(MESH, each) for each in (("NCVEM", 2), ("NCVEM", 2, ()), ("DG", 1)))
LID = [vs.dirichletbc(0), vs.dirichletbc((16 * X[0] ** 2 * (1 - X[0]) ** 2, 0), "top")]
CHANNEL = [vs.dirichletbc(0), vs.inflowbc(1.0, "left"), vs.outflowbc("right", 2.0)]
HEAT = [vs.dirichletbc(1, "left"), vs.dirichletbc(0, "right")]


def norm(expression):
    return vs.assemble_scalar(inner(expression, expression) * dx) ** 0.5


def assert_same(ours, theirs, tolerance=1e-9):
    assert np.abs(ours - theirs).max() <= tolerance * np.abs(theirs).max()


def carreau(u):
    strain = sym(grad(u))
    return 2 * (0.1 + 0.9 * (1 + 8 * inner(strain, strain)) ** -0.3) * strain


def navier_stokes(bcs, viscosity):
    Z = vs.divergence_free_subspace(V, bcs)
    u, v = vs.Function(Z), ufl.TestFunction(Z)
    return (viscosity * inner(grad(u), grad(v)) + inner(grad(u) * u, v)) * dx, u


def boussinesq(u, T, v, s, rayleigh=2e3):
    F = ufl.exp(-T) * inner(grad(u), grad(v)) + inner(grad(u) * u, v) - rayleigh * T * v[1]
    return F * dx, (dot(u, grad(T)) * s + inner(grad(T), grad(s))) * dx


@pytest.mark.parametrize("order", [1, 3])
def test_the_tangent_is_the_derivative_of_the_assembled_vector(order):
    rng = np.random.default_rng(order)
    W, R = (vs.functionspace(MESH, ("NCVEM", order, shape)) for shape in ((2,), ()))
    u, old, T, v, s = *map(vs.Function, (W, W, R)), ufl.TestFunction(W), ufl.TestFunction(R)
    for each in (u, old, T):
        each.array = 0.05 * rng.normal(size=len(each.array))
    speed, multiplier = ufl.sqrt(dot(u, u) + 1), 1 + T**2 + dot(u, u)
    F = inner(ufl.exp(T) * carreau(u + old), grad(v)) * dx + speed * dot(u, v) * dx("east")
    F += T * dot(u, N) * dot(grad(u) * N, v) * ds
    G = (speed * inner(grad(T), grad(s)) + T**3 * s) * dx + T**2 * dot(u, N) * s * ds("top")
    for form in (F, G):
        for w in (u, T):
            lowered = Form.of(form, as_multiplier(multiplier)).derivative(w)
            step, start = 1e-7 * rng.normal(size=len(w.array)), w.array.copy()
            tangent, ends = lowered.matrices(Reading(Share(MESH))) @ step, []
            for sign in (1, -1, 0):
                w.array = start + sign * step
                ends.append(vs.assemble_vector(form, stabilisation=multiplier))
            assert_same(tangent, (ends[0] - ends[1]) / 2, 1e-7)


@pytest.mark.parametrize("bcs", [LID, CHANNEL], ids=["cavity", "channel"])
def test_navier_stokes_is_the_fixed_point_of_oseen_with_its_pressure(bcs):
    F, u = navier_stokes(bcs, 0.02)
    problem = vs.NonlinearProblem(F, u)
    assert problem.solve() is u
    w, v = ufl.TrialFunction(u.ufl_function_space()), F.arguments()[0]
    oseen = vs.LinearProblem((0.02 * inner(grad(w), grad(v)) + inner(grad(w) * u, v)) * dx, 0)
    assert_same(u.array, oseen.solve().array)
    assert_same(problem.pressure().array, oseen.pressure().array)


def test_convergence_is_quadratic():
    Z = vs.divergence_free_subspace(V, LID)
    u, v = vs.Function(Z), ufl.TestFunction(Z)
    problem = vs.NonlinearProblem(inner(carreau(u), grad(v)) * dx, u)
    solution, errors = problem.solve().array.copy(), []
    for size in (1e-3, 1e-4):
        u.array = solution + size * (Z.matrix @ np.random.default_rng(0).normal(size=Z.dim)) / 30
        errors.append(np.abs(problem.solve(tolerance=0.1).array - solution).max())
        assert len(problem.history) == 1
    assert errors[0] / errors[1] == pytest.approx(100, rel=0.1)


def test_nonlinear_diffusion_with_radiation_reproduces_a_polynomial():
    u, v, exact = vs.Function(S), ufl.TestFunction(S), 1 + X[0] - X[1] / 2

    def flux(w):
        return (1 + w) * grad(w)

    F = (inner(flux(u), grad(v)) + div(flux(exact)) * v) * dx
    F += (u**4 - exact**4 - dot(flux(exact), N)) * v * ds(("top", "bottom"))
    bcs = [vs.dirichletbc(exact, "left"), vs.tractionbc(flux(exact)[0], "right")]
    assert norm(vs.NonlinearProblem(F, u, bcs).solve() - exact) < 1e-10


def test_a_speed_may_be_differentiated_at_rest():
    Z = vs.divergence_free_subspace(V, CHANNEL)
    u, v = vs.Function(Z), ufl.TestFunction(Z)
    F = (inner(grad(u), grad(v)) + 50 * ufl.sqrt(dot(u, u)) * dot(u, v)) * dx
    vs.NonlinearProblem(F, u).solve()
    assert np.abs(vs.assemble_vector(F)).max() < 1e-8


def test_a_coupled_solve_satisfies_each_form_and_follows_its_data():
    Z, rayleigh = vs.divergence_free_subspace(V), vs.Constant(MESH, 2e3)
    u, T, v, s = vs.Function(Z), vs.Function(S), ufl.TestFunction(Z), ufl.TestFunction(S)
    F, G = boussinesq(u, T, v, s, rayleigh)
    problem = vs.NonlinearProblem([F, G], [u, T], bcs=[None, HEAT])
    for rayleigh.value in (2e3, 3e3):
        assert problem.solve() == [u, T]
        assert norm(u) > 3
        flow = vs.NonlinearProblem(F, u)
        before = u.array.copy(), T.array.copy()
        assert_same(flow.solve().array, before[0])
        assert_same(flow.pressure().array, problem.pressure().array)
        assert_same(vs.NonlinearProblem(G, T, HEAT).solve().array, before[1])
    whole = sum(boussinesq(u, T, *ufl.TestFunctions(ufl.MixedFunctionSpace(Z, S)), rayleigh))
    u.array, T.array = 0, 0
    assert_same(vs.NonlinearProblem(whole, [u, T], [None, HEAT]).solve()[1].array, before[1])


def test_a_penalised_pressure_gives_the_flow_and_pressure_of_the_subspace():
    F, expected = navier_stokes(CHANNEL, 0.05)
    reduced = vs.NonlinearProblem(F, expected)
    reduced.solve()
    u, p, v, q = vs.Function(V), vs.Function(Q), ufl.TestFunction(V), ufl.TestFunction(Q)
    F = (0.05 * inner(grad(u), grad(v)) + inner(grad(u) * u, v) - p * div(v)) * dx
    vs.NonlinearProblem([F, q * (div(u) + 1e-6 * p) * dx], [u, p], [CHANNEL, None]).solve()
    assert_same(u.array, expected.array, 1e-4)
    assert_same(p.array, reduced.pressure().array, 1e-4)


def test_linear_blocks_equal_one_solve_after_the_other():
    Z = vs.divergence_free_subspace(V, CHANNEL)
    W = ufl.MixedFunctionSpace(Z, S)
    (u, T), (v, s) = ufl.TrialFunctions(W), ufl.TestFunctions(W)
    a = (inner(grad(u), grad(v)) - 90 * T * v[1] + inner(grad(T), grad(s))) * dx
    coupled = vs.LinearProblem(a, X[0] * s * dx, [None, HEAT])
    found = coupled.solve()
    u, v, T, s = (kind(each) for each in (Z, S) for kind in (ufl.TrialFunction, ufl.TestFunction))
    blocks = [
        [inner(grad(u), grad(v)) * dx, -90 * T * v[1] * dx],
        [None, inner(grad(T), grad(s)) * dx],
    ]
    given = [vs.Function(Z), vs.Function(S)]
    vs.LinearProblem(blocks, [0, X[0] * s * dx], [None, HEAT], u=given).solve()
    Th = vs.LinearProblem(blocks[1][1], X[0] * s * dx, HEAT).solve()
    flow = vs.LinearProblem(blocks[0][0], 90 * Th * v[1] * dx)
    for ours, listed, theirs in zip(found, given, (flow.solve(), Th), strict=True):
        assert_same(ours.array, theirs.array)
        assert_same(listed.array, theirs.array)
    assert_same(coupled.pressure().array, flow.pressure().array)


def test_an_unknown_may_be_zero_by_cancellation():
    c, T, (r, s) = vs.Function(S), vs.Function(S), ufl.TestFunctions(ufl.MixedFunctionSpace(S, S))

    def soret(c, T, sink):
        return (inner(grad(c + T), grad(r)) + c * r + inner(grad(T), grad(s)) + sink * s) * dx

    trials, L = ufl.TrialFunctions(ufl.MixedFunctionSpace(S, S)), 8 * s * dx
    linear = vs.LinearProblem(soret(*trials, 4 * trials[1]), L)
    for problem in (linear, vs.NonlinearProblem(soret(c, T, T + T**2 + 2) - L, [c, T])):
        found = problem.solve()
        assert norm(found[0]) + norm(found[1] - 2) < 1e-11


def test_time_steps_of_a_linear_residual_equal_the_linear_problem():
    u, old, w, v = vs.Function(S), vs.Function(S), ufl.TrialFunction(S), ufl.TestFunction(S)
    step = vs.Constant(MESH, 0.1)
    F = ((w - old) / step * v + inner(grad(w + old), grad(v)) / 2) * dx
    linear = vs.LinearProblem(*ufl.system(F), HEAT)
    nonlinear = vs.NonlinearProblem(ufl.replace(F, {w: u}), u, HEAT)
    for step.value in (0.1, 0.1, 0.02):
        assert_same(nonlinear.solve().array, linear.solve().array)
        old.x.array[:] = u.x.array


def test_a_wild_guess_ends_at_the_same_flow():
    F, u = navier_stokes(LID, 0.01)
    problem = vs.NonlinearProblem(F, u)
    expected = problem.solve().array.copy()
    u.array = 30 * np.random.default_rng(0).normal(size=V.dim)
    assert_same(problem.solve().array, expected)


@pytest.mark.parametrize(
    ("sink", "guess", "root"),
    [
        (lambda u: 5.67e-8 * (u**4 - 900.0**4), 10, 900),
        (lambda u: ufl.exp(u) - 1e4, 0, np.log(1e4)),
        (lambda u: ufl.ln(u) + 5, 1, np.exp(-5)),
    ],
    ids=["radiation", "overflow", "logarithm"],
)
def test_a_first_step_that_overshoots_by_decades_is_shortened(sink, guess, root):
    u, v = vs.Function(S), ufl.TestFunction(S)
    u.interpolate(guess)
    problem = vs.NonlinearProblem((inner(grad(u), grad(v)) + sink(u) * v) * dx, u)
    assert norm(problem.solve() - root) < 1e-9 * root
    assert len(problem.history) < 12


def test_a_power_law_needs_only_the_least_regularisation():
    u, v = vs.Function(S), ufl.TestFunction(S)
    F = (1e-12 + inner(grad(u), grad(u))) * inner(grad(u), grad(v)) * dx - 8 * v * ds("right")
    assert norm(vs.NonlinearProblem(F, u, vs.dirichletbc(0, "left")).solve() - 2 * X[0]) < 1e-9


@pytest.mark.parametrize("guess", [0.0, 0.5])
def test_a_failure_has_its_history_and_leaves_u_alone(guess):
    u, v = vs.Function(S), ufl.TestFunction(S)
    u.interpolate(guess)
    before = u.array.copy()
    beyond_ignition = (inner(grad(u), grad(v)) - 10 * ufl.exp(u) * v) * dx
    problem = vs.NonlinearProblem(beyond_ignition, u, vs.dirichletbc(0))
    with pytest.raises(vs.SolverError, match=r"did not converge.*u is unchanged") as caught:
        problem.solve(max_iterations=15)
    assert len(caught.value.history) >= 10
    assert np.array_equal(u.array, before)
    with pytest.raises(vs.VemStokesError, match="before solve"):
        problem.gradient(u * dx, u)


def test_a_problem_pickles_with_its_unknown():
    F, u = navier_stokes(CHANNEL, 0.1)
    problem = vs.NonlinearProblem(F, u)
    assert_same(pickle.loads(pickle.dumps(problem)).solve().array, problem.solve().array)
