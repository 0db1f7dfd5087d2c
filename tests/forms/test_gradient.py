"""problem.gradient, against central differences of the whole solve."""

import gc
import weakref

import numpy as np
import pytest
import shapely
import ufl
from ufl import dot, ds, dx, grad, inner, sym

import vemstokes as vs
from differences import assert_gradient, random_function, values_of
from vemstokes.solvers.multifrontal import Factors

MESH = vs.mesh.create_voronoi(14, seed=5)
X, N = ufl.SpatialCoordinate(MESH), ufl.FacetNormal(MESH)
V, S = (vs.functionspace(MESH, each) for each in (("NCVEM", 2), ("NCVEM", 2, ())))
CHANNEL = [vs.dirichletbc(0), vs.inflowbc(1.0, "left"), vs.outflowbc("right")]


def brinkman(order, element, drag, **options):
    Z = vs.divergence_free_subspace(vs.functionspace(MESH, ("NCVEM", order)), CHANNEL)
    u, v, uh = ufl.TrialFunction(Z), ufl.TestFunction(Z), vs.Function(Z)
    rho = random_function(MESH, element, 0.5, 0.02)
    alpha = drag * 0.1 * (1 - rho) / (0.1 + rho)
    problem = vs.LinearProblem(
        (inner(grad(u), grad(v)) + alpha * dot(u, v)) * dx, 0, u=uh, **options
    )
    return problem, rho, (inner(grad(uh), grad(uh)) + alpha * dot(uh, uh)) * dx


@pytest.mark.parametrize(
    ("order", "element", "drag"),
    [(1, ("DG", 0), 1e5), (2, ("DG", 0), 1), (2, ("DG", 1), 1e5), (3, ("NCVEM", 1, ()), 1e5)],
    ids=str,
)
def test_a_drag_and_the_order_of_the_taylor_remainder(order, element, drag):
    problem, rho, J = brinkman(order, element, drag)
    assert_gradient(problem, J, [rho])
    problem.solve()
    start, value, slopes = rho.array.copy(), vs.assemble_scalar(J), problem.gradient(J, rho)
    remainders = []
    for step in np.outer([1e-3, 5e-4], np.random.default_rng(1).normal(size=len(start))):
        rho.array = start + step
        problem.solve()
        remainders.append(vs.assemble_scalar(J) - value - slopes @ step)
    assert remainders[0] / remainders[1] == pytest.approx(4, rel=0.02)


def test_it_uses_the_factors_at_hand(monkeypatch):
    Z, viscosity = vs.divergence_free_subspace(V, CHANNEL), vs.Constant(MESH, 0.05)
    u, v = vs.Function(Z), ufl.TestFunction(Z)
    flow = vs.NonlinearProblem((viscosity * inner(grad(u), grad(v)) + dot(grad(u) * u, v)) * dx, u)
    porous, rho, J = brinkman(2, ("DG", 0), 100)
    flow.solve(), porous.solve()
    monkeypatch.setattr(Factors, "__init__", None)
    assert flow.gradient(u[1] ** 2 * dx, viscosity).shape == ()
    assert porous.gradient(J, rho).shape == rho.array.shape


@pytest.mark.parametrize("is_sealed", [False, True], ids=["channel", "cavity"])
def test_forces_boundary_values_and_a_functional_of_the_pressure(is_sealed):
    c, A = vs.Constant(MESH, (1.0, 0.3)), vs.Constant(MESH, [[1.0, 0.2], [0.1, 2.0]])
    f, g = random_function(MESH, ("NCVEM", 2), 0, 1), random_function(MESH, ("DG", 1), 1, 0.1)
    bcs = [vs.dirichletbc(0), vs.dirichletbc((c[0] ** 2 * g, 0), "top")]
    if not is_sealed:
        bcs += [vs.inflowbc(c[0], "left"), vs.outflowbc("right", c[1] * g + g.dx(1))]
        bcs += [vs.slipbc("bottom", normal_velocity=ufl.sin(c[1] * X[0]))]
    Z = vs.divergence_free_subspace(V, bcs)
    u, v = vs.Function(Z), ufl.TestFunction(Z)
    strain = sym(grad(u))
    F = (1 + inner(strain, strain)) ** -0.2 * inner(strain, grad(v)) + dot(grad(u) * u - A * f, v)
    problem = vs.NonlinearProblem(F * dx + g * dot(u, v) * ds, u, stabilisation=1 + c[1] * g)

    def J():
        p = problem.pressure()
        return (dot(u, u) + p**2 + dot(f, c)) * dx + (p * u[0] + u[0].dx(1)) * ds(("left", "top"))

    assert_gradient(problem, J, [c, A, f, g])


def test_a_velocity_on_the_boundary_and_on_a_thin_wall():
    line = {"baffle": shapely.LineString([(0.5, 0), (0.5, 2 / 3)])}
    mesh = vs.mesh.create_unit_square(4, 3).with_boundaries(line, interior=True)
    g = random_function(mesh, ("NCVEM", 2), 1, 0.2)
    bcs = [vs.dirichletbc(g), vs.dirichletbc(dot(g, g) * g, "baffle"), vs.tractionbc(g, "right")]
    Z = vs.divergence_free_subspace(g.function_space, bcs)
    u, v, uh = ufl.TrialFunction(Z), ufl.TestFunction(Z), vs.Function(Z)
    a = (inner(grad(u), grad(v)) + dot(grad(u) * g, v)) * dx
    assert_gradient(vs.LinearProblem(a, 0, u=uh), inner(grad(uh), grad(uh)) * dx, [g])


def test_the_strength_of_openings_that_end_inside_edges():
    speed = vs.Constant(MESH, 1.5)
    inlet, outlet = (speed * ufl.max_value(0.04 - (X[1] - y) ** 2, 0) for y in (0.7, 0.3))
    bcs = [vs.dirichletbc((inlet, 0), "left"), vs.dirichletbc((outlet, 0), "right")]
    Z = vs.divergence_free_subspace(V, [vs.dirichletbc(0), *bcs])
    u, v, uh = ufl.TrialFunction(Z), ufl.TestFunction(Z), vs.Function(Z)
    problem = vs.LinearProblem(inner(grad(u), grad(v)) * dx, 0, u=uh)
    assert_gradient(problem, inner(grad(uh), grad(uh)) * dx, [speed])


def test_controls_in_the_space_of_a_scalar_unknown():
    u, v, uh = ufl.TrialFunction(S), ufl.TestFunction(S), vs.Function(S)
    m = random_function(MESH, ("NCVEM", 2, ()), 1, 0.1)
    a = (ufl.exp(m) * inner(grad(u), grad(v)) + 300 * m * u * v) * dx
    bcs = [vs.dirichletbc(m, "left"), vs.tractionbc({lambda x: x[0] > -1: m**2}, "top")]
    problem = vs.LinearProblem(a, 200 * m**2 * v * dx + inner(grad(m), grad(v)) * dx, bcs, u=uh)
    assert_gradient(problem, ufl.sin(uh) * dx + uh**2 * m * ds, [m])


def test_a_component_as_a_boundary_value_and_the_exponent_of_zero():
    g, power = random_function(MESH, ("NCVEM", 2), 1, 0.2), vs.Constant(MESH, 3.0)
    rho = vs.Function(vs.functionspace(MESH, ("DG", 0)))
    rho.array[::2] = 0.7
    u, v, uh = ufl.TrialFunction(S), ufl.TestFunction(S), vs.Function(S)
    a = (inner(grad(u), grad(v)) + 9 * rho**power * u * v) * dx
    problem = vs.LinearProblem(a, 0, vs.dirichletbc(g.sub(1)), u=uh)
    assert_gradient(problem, uh**2 * dx, [g, power])


def test_a_control_that_is_read_by_its_array_or_data_that_is_overwritten_is_refused():
    u, v, uh = ufl.TrialFunction(S), ufl.TestFunction(S), vs.Function(S)
    k = vs.Constant(MESH, 1.0)
    a = k * inner(grad(u), grad(v)) * dx
    for L, value, message in [(0, k.value, "An array or"), (uh * v * dx, 2, "overwritten")]:
        problem = vs.LinearProblem(a, L, vs.dirichletbc(value), u=uh)
        with pytest.raises(vs.VemStokesError, match=message):
            problem.gradient(problem.solve() * dx, k)


def test_a_coupled_problem():
    Z, hot, k = (
        vs.divergence_free_subspace(V),
        vs.Constant(MESH, 1.0),
        random_function(MESH, ("DG", 0), 1, 0.1),
    )
    u, T, v, s = vs.Function(Z), vs.Function(S), ufl.TestFunction(Z), ufl.TestFunction(S)
    F = (ufl.exp(-T) * inner(grad(u), grad(v)) - 1e3 * T * v[1]) * dx
    G = (dot(u, grad(T)) * s + k * inner(grad(T), grad(s))) * dx
    heat = [vs.dirichletbc(hot, "left"), vs.dirichletbc(0, "right")]
    problem = vs.NonlinearProblem([F, G], [u, T], [None, heat])
    assert_gradient(problem, k * dot(grad(T), N) * ds("left") + u.sub(1) * T * dx, [hot, k])


def test_a_functional_of_the_control_alone():
    problem, rho, _ = brinkman(1, ("DG", 0), 1)
    problem.solve()
    assert problem.gradient(rho * dx, rho) == pytest.approx(MESH.cell_areas)


def test_a_pressure_must_be_that_of_the_last_solve():
    problem, rho, J = brinkman(1, ("DG", 0), 10)
    problem.solve()
    earlier = problem.pressure()
    problem.solve()
    doubled = problem.pressure()
    doubled.array *= 2
    for p in (earlier, doubled):
        with pytest.raises(vs.VemStokesError, match="earlier solve, or has been changed"):
            problem.gradient(J + p * dx, rho)
    assert problem.gradient(J + earlier.copy() * dx, rho) == pytest.approx(problem.gradient(J, rho))


def test_earlier_solutions_are_not_kept_alive():
    u, v, k = ufl.TrialFunction(S), ufl.TestFunction(S), vs.Constant(MESH, 1.0)
    problem = vs.LinearProblem(k * inner(grad(u), grad(v)) * dx, v * dx, vs.dirichletbc(0))
    uh = problem.solve()
    problem.gradient(uh * dx, k)
    dofs, uh = weakref.ref(uh.array), problem.solve()
    gc.collect()
    assert dofs() is None


def test_what_would_give_a_wrong_gradient_is_refused():
    k, lid = vs.Constant(MESH, 1.0), vs.Constant(MESH, 2.0)
    u, v = ufl.TrialFunction(S), ufl.TestFunction(S)
    bc = vs.dirichletbc(lambda x: lid.value * x[0])
    problem = vs.LinearProblem(k * inner(grad(u), grad(v)) * dx, lid * v * dx, bc)
    earlier, uh = problem.solve(), problem.solve()
    for J, control, message in [
        (earlier * dx, k, "not the last solution"),
        (uh.field * k * dx, k, "not the last solution"),
        (uh * dx, lid, "Python function in the boundary conditions"),
        (uh * dx, vs.Constant(MESH, 1.0), "controls nothing"),
        (uh * dx, 1.0, "must be a vs.Function or a vs.Constant"),
        (uh * dx, uh, "part of the solution"),
        (uh * v * dx, k, "must have no trial or test function"),
        (uh.dx(0, 0) * dx, k, "Second derivatives"),
        (uh * dx(vs.mesh.create_unit_square(1)), k, "over the mesh of the problem"),
    ]:
        with pytest.raises(vs.VemStokesError, match=message):
            problem.gradient(J, control)
    assert float(lid) == 2
    for each in (uh, k):
        values_of(each)[...] += 1
        with pytest.raises(vs.VemStokesError, match="has changed since the last solve"):
            problem.gradient(uh * dx, k)
        values_of(each)[...] -= 1
