"""Forms on curved, revolved and periodic meshes, against StokesProblem and vector calculus."""

import numpy as np
import pytest
import ufl
from ufl import div, dot, ds, dx, grad, inner, nabla_grad, sym, tr
from ufl.algorithms import expand_derivatives

import vemstokes as vs
from differences import assert_gradient, random_function
from shapes import array_cell, sector

PIPE = vs.mesh.create_voronoi(12, seed=1).revolved("x")
ENDS = [vs.dirichletbc(0), vs.inflowbc(1.0, "left"), vs.tractionbc((1, 2), "right")]
BEND = [vs.dirichletbc(0), vs.slipbc("rim"), vs.tractionbc((1, 2), "start")]
SHELL = [vs.dirichletbc(0), vs.slipbc("rim"), vs.tractionbc((1, 2), "stop")]
CASES = {
    "curved": (sector(2, 3), [*BEND, vs.tractionbc(0, "stop")], "rim"),
    "revolved": (PIPE, ENDS, "right"),
    "both": (sector(2, 3).revolved("x"), SHELL, "rim"),
    "periodic": (array_cell(20, 0.25), None, None),
}


def force(x):
    return 1 + x[1] ** 2, x[0] * x[1]


def assert_same(ours, theirs):
    assert np.abs(ours - theirs).max() <= 1e-8 * np.abs(theirs).max()


def norm(expression, mesh=PIPE):
    return vs.assemble_scalar(inner(expression, expression) * dx(mesh)) ** 0.5


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
@pytest.mark.parametrize("case", CASES)
def test_the_usual_form_gives_the_built_in_flow(case, stress):
    mesh, bcs, _ = CASES[case]
    V, x = vs.functionspace(mesh, ("NCVEM", 3)), ufl.SpatialCoordinate(mesh)
    Z = vs.divergence_free_subspace(V, bcs)
    u, v, w = ufl.TrialFunction(Z), ufl.TestFunction(Z), vs.Function(Z)

    def residual(u):
        rate = 2 * sym(grad(u)) if stress == "symmetric" else grad(u)
        viscous = (3 + x[0]) * inner(rate, grad(v)) + 100 * div(u) * div(v)
        return (viscous + dot(7 * u - ufl.as_vector(force(x)), v)) * dx

    flow = vs.StokesProblem(V, force, bcs, lambda x: 3 + x[0], drag=7, stress=stress).solve()
    for problem in (
        vs.LinearProblem(*ufl.system(residual(u))),
        vs.NonlinearProblem(residual(w), w),
    ):
        uh, points = problem.solve(), mesh.cell_centroids.T
        assert_same(uh.array, flow.dofs)
        assert_same(problem.pressure()(points), flow.pressure(points))
        assert norm(div(uh), mesh) < 1e-12 * norm(grad(uh), mesh)


@pytest.mark.study
@pytest.mark.parametrize("case", ["both", "periodic"])
def test_gradients_of_a_coupled_nonlinear_flow(case):
    mesh, bcs, side = CASES[case]
    V, S = (vs.functionspace(mesh, ("NCVEM", 2, shape)) for shape in ((2,), ()))
    c, n = vs.Constant(mesh, 0.7), ufl.FacetNormal(mesh)
    g, rho = random_function(mesh, ("NCVEM", 1), 0, 0.1), random_function(mesh, ("DG", 1), 1, 0.1)
    wall = vs.dirichletbc(g) if bcs else vs.dirichletbc(c * g[0] * ufl.perp(n))
    Z = vs.divergence_free_subspace(V, [wall, *(bcs or [])[1:]])
    u, T, v, s = vs.Function(Z), vs.Function(S), ufl.TestFunction(Z), ufl.TestFunction(S)
    strain = sym(grad(u))
    F = c * (2 + inner(strain, strain)) ** 0.1 * inner(strain, grad(v)) + dot(0.1 * grad(u) * u, v)
    F += 30 * rho * dot(u, v) - T * v[0]
    G = (dot(u, grad(T)) * s + rho * inner(grad(T), grad(s))) * dx + (T - c * u[0] - 1) * s * ds
    problem = vs.NonlinearProblem([F * dx, G], [u, T])

    def J():
        on_wall = problem.pressure() * n[0] + dot(u, u) + div(u) + tr(strain * strain)
        return (inner(strain, strain) + T**2) * dx + on_wall * ds(side)

    assert_gradient(problem, J, [c, rho, g])


@pytest.mark.parametrize("case", CASES)
def test_the_divergence_theorem_and_the_action_of_a_matrix(case):
    mesh = CASES[case][0]
    w, n = random_function(mesh, ("NCVEM", 2), 0, 1), ufl.FacetNormal(mesh)
    u, v = ufl.TrialFunction(w.function_space), ufl.TestFunction(w.function_space)
    assert abs(vs.assemble_scalar(div(w) * dx - dot(w, n) * ds)) < 1e-11
    assert np.abs(vs.assemble_vector(div(v) * dx - dot(v, n) * ds)).max() < 1e-11
    a = (inner(sym(grad(u)), grad(v)) + div(u) * v[0]) * dx + dot(grad(u) * n + u, v) * ds
    assert_same(vs.assemble_vector(ufl.action(a, w)), vs.assemble_matrix(a) @ w.array)


def test_measures_are_those_of_the_true_body():
    ring, shell = (CASES[each][0] for each in ("curved", "both"))
    for form, expected in [
        (1 * dx(ring), 3 * np.pi / 4),
        (1 * ds("rim", domain=ring), np.pi),
        (1 * dx(shell), 14 * np.pi / 3),
        (1 * ds(shell), 13 * np.pi),
        (1 / ufl.CellVolume(shell) * dx, 6),
        (1 / ufl.FacetArea(shell) * ds("rim"), 3),
    ]:
        assert vs.assemble_scalar(form) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("axis", ["x", "y"])
def test_derivatives_are_those_of_cylindrical_coordinates(axis):
    mesh, i, j = vs.mesh.create_unit_square(2).revolved(axis), *ufl.indices(2)
    x, order = ufl.SpatialCoordinate(mesh), 1 if axis == "x" else -1
    z, r = (x[0], x[1])[::order]

    def vector(along, outwards):
        return ufl.as_vector((along, outwards)[::order])

    u, w = vector(z * r**2, r**3), vs.Function(vs.functionspace(mesh, ("NCVEM", 3)))
    w.interpolate(u)
    strain = ufl.variable(sym(grad(u)))
    for found, expected in [
        (div(u), 5 * r**2),
        (u[i].dx(i), 5 * r**2),
        (div(x), 3),
        (expand_derivatives(div(grad(dot(x, x) * x))), 10 * x),
        (tr(ufl.Identity(2)), 3),
        (div(grad(r**2)), 4),
        (div(grad(u)), vector(4 * z, 8 * r)),
        (div(2 * sym(grad(u)) - z * ufl.Identity(2)), vector(4 * z - 1, 18 * r)),
        (inner(grad(u), grad(u)), 11 * r**4 + 4 * z**2 * r**2),
        (nabla_grad(u)[i, j] * grad(u)[j, i], 11 * r**4 + 4 * z**2 * r**2),
        (grad(u) * u, vector(3 * z * r**4, 3 * r**5)),
        (tr(ufl.diff(inner(strain, strain), strain)), 10 * r**2),
        (grad(2 * w - u), grad(u)),
        (div(grad(w)), div(grad(u))),
        (div(z * w), div(z * u)),
    ]:
        assert norm(found - expected, mesh) < 1e-10, found


def test_an_energy_and_a_manufactured_force_give_a_revolved_flow_exactly():
    (z, r), V = ufl.SpatialCoordinate(PIPE), vs.functionspace(PIPE, ("NCVEM", 3))
    exact = ufl.as_vector((2 * z**2 + 1 - r**2, -2 * z * r))
    f, bcs = -div(grad(exact)) + grad(z * r**2), vs.dirichletbc(exact)
    Z = vs.divergence_free_subspace(V, bcs)
    u = vs.Function(Z)
    energy = (inner(sym(grad(u)), sym(grad(u))) - dot(f, u)) * dx
    assert norm(vs.NonlinearProblem(ufl.derivative(energy, u), u).solve() - exact) < 1e-10
    assert norm(vs.StokesProblem(V, f, bcs).solve().velocity - exact) < 1e-10


def test_heat_in_a_rod_needs_no_condition_on_the_axis():
    S, (z, r) = vs.functionspace(PIPE, ("NCVEM", 2, ())), ufl.SpatialCoordinate(PIPE)
    u, v = ufl.TrialFunction(S), ufl.TestFunction(S)
    problem = vs.LinearProblem(inner(grad(u), grad(v)) * dx, 4 * v * dx, vs.dirichletbc(z - r**2))
    assert norm(problem.solve() - (z - r**2)) < 1e-11


X = ufl.SpatialCoordinate(PIPE)
W = vs.Function(vs.functionspace(PIPE, ("NCVEM", 2)))
TEST = ufl.TestFunction(W.function_space)
REFUSALS = {
    "Determinant of derivatives": lambda: norm(ufl.det(grad(W))),
    "Deviatoric of derivatives": lambda: norm(ufl.dev(sym(grad(W)))),
    "as_matrix of derivatives": lambda: norm(ufl.as_matrix([[W[0].dx(0), 0], [0, W[1].dx(1)]])),
    "curl of a scalar": lambda: norm(ufl.curl(X[0] * X[1])),
    "expand it as in the plane": lambda: vs.assemble_vector(
        ufl.rhs(div(grad(X[1] ** 2)) * TEST[0] * dx)
    ),
    "lies on the axis": lambda: vs.assemble_scalar(W[0] * ds("bottom")),
    "mix the components": lambda: random_function(sector(1, 2), ("NCVEM", 1), 0, 1).sub(0),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_what_has_no_clear_meaning_is_refused(message):
    with pytest.raises(vs.VemStokesError, match=message):
        REFUSALS[message]()
