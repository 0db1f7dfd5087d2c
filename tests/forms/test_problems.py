"""LinearProblem on whole spaces, and from one solve to the next."""

import numpy as np
import pytest
import ufl
from ufl import div, dot, ds, dx, grad, inner, sym

import vemstokes as vs
from vemstokes.mesh.domains.domain import perforated
from vemstokes.solvers.cholesky import Cholesky

MESH = vs.mesh.create_voronoi(20, seed=1)
X, N = ufl.SpatialCoordinate(MESH), ufl.FacetNormal(MESH)


def arguments(element):
    V = vs.functionspace(MESH, element)
    return ufl.TrialFunction(V), ufl.TestFunction(V)


def norm(expression):
    return vs.assemble_scalar(inner(expression, expression) * dx) ** 0.5


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("reaction", [0, 5, -30], ids=["Poisson", "definite", "indefinite"])
def test_dirichlet_neumann_and_robin_data_reproduce_a_polynomial(order, reaction):
    u, v = arguments(("NCVEM", order, ()))
    exact = (X[0] + 2 * X[1] - 1) ** order
    flux = dot(grad(exact), N)
    a = (inner(grad(u), grad(v)) + reaction * u * v) * dx + 4 * u * v * ds("top")
    L = (reaction * exact - div(grad(exact))) * v * dx + (flux + 4 * exact) * v * ds("top")
    bcs = [vs.dirichletbc(exact, ["left", "bottom"]), vs.tractionbc(exact.dx(0), "right")]
    assert norm(vs.LinearProblem(a, L, bcs).solve() - exact) < 1e-10


def test_nitsche_terms_impose_boundary_values():
    u, v = arguments(("NCVEM", 2, ()))
    exact, penalty = X[0] ** 2 - X[1] ** 2, 40 / ufl.FacetArea(MESH)
    F = inner(grad(u), grad(v)) * dx - dot(grad(u), N) * v * ds
    F += (u - exact) * (penalty * v - dot(grad(v), N)) * ds
    assert norm(vs.LinearProblem(*ufl.system(F)).solve() - exact) < 1e-11


def test_elasticity_with_slip_and_a_traction():
    u, v = arguments(("NCVEM", 2))
    a = (2 * inner(sym(grad(u)), sym(grad(v))) + 2 * div(u) * div(v)) * dx
    bcs = [vs.slipbc(["left", "bottom"]), vs.tractionbc((3, 0), "right")]
    assert norm(vs.LinearProblem(a, 0, bcs).solve() - ufl.as_vector((X[0], -X[1] / 2))) < 1e-11


@pytest.mark.parametrize("element", [("DG", 0), ("DG", 2), ("NCVEM", 1), ("NCVEM", 2, ())], ids=str)
def test_projecting_a_function_onto_its_own_space_returns_it(element):
    u, v = arguments(element)
    w = vs.Function(u.ufl_function_space())
    w.array = np.random.default_rng(0).normal(size=len(w.array))
    uh = vs.LinearProblem(inner(u, v) * dx, inner(w, v) * dx).solve()
    assert np.abs(uh.array - w.array).max() < 1e-10


def test_new_values_are_read_and_the_factor_is_kept_when_it_can_be(monkeypatch):
    factorised, prepare = [], Cholesky.prepare
    monkeypatch.setattr(Cholesky, "prepare", lambda *a: factorised.append(1) or prepare(*a))
    V = vs.functionspace(MESH, ("NCVEM", 2))
    lid, f = vs.Constant(MESH, 1.0), vs.Constant(MESH, (0, 0))
    viscosity = vs.Function(vs.functionspace(MESH, ("DG", 0)))
    viscosity.array = 1.0
    Z = vs.divergence_free_subspace(V, [vs.dirichletbc(0), vs.dirichletbc((lid, 0), "top")])
    u, v = ufl.TrialFunction(Z), ufl.TestFunction(Z)
    problem = vs.LinearProblem(viscosity * inner(grad(u), grad(v)) * dx, X[1] * inner(f, v) * dx)
    first = problem.solve()
    lid.value = 2.0
    assert np.allclose(problem.solve().array, 2 * first.array, rtol=0, atol=1e-12)
    f.value[0] = 5
    problem.solve()
    assert len(factorised) == 1
    viscosity.array *= 3
    last = problem.solve()
    assert len(factorised) == 2
    bcs = [vs.dirichletbc(0), vs.dirichletbc((2, 0), "top")]
    flow = vs.StokesProblem(V, lambda x: (5 * x[1], 0), bcs, 3.0).solve()
    assert np.allclose(last.array, flow.dofs, rtol=0, atol=1e-12)


def test_boundary_values_follow_a_function():
    u, v = arguments(("NCVEM", 1, ()))
    w = vs.Function(vs.functionspace(MESH, ("DG", 1)))
    problem = vs.LinearProblem(inner(grad(u), grad(v)) * dx, 0, vs.dirichletbc(2 * w))
    for exact in (X[0], 1 - X[1]):
        w.interpolate(exact)
        assert norm(problem.solve() - 2 * exact) < 1e-12


def test_crank_nicolson_is_exact_for_a_solution_quadratic_in_space_and_time():
    u, v = arguments(("NCVEM", 2, ()))
    t, old, step = vs.Constant(MESH, 0.0), vs.Function(u.ufl_function_space()), 0.25
    exact = X[0] ** 2 + 2 * t + t**2
    old.interpolate(exact)
    F = ((u - old) / step * v + inner(grad(u + old) / 2, grad(v)) - (2 * t - step) * v) * dx
    problem = vs.LinearProblem(ufl.lhs(F), ufl.rhs(F), vs.dirichletbc(exact))
    for _ in range(4):
        t.value += step
        old.interpolate(problem.solve())
    assert norm(old - (X[0] ** 2 + 3)) < 1e-11


@pytest.mark.parametrize(("solver", "options"), [("lu", None), ("cg", {"rtol": 1e-12})])
def test_named_solvers(solver, options):
    u, v = arguments(("NCVEM", 2, ()))
    a, L, bcs = inner(grad(u), grad(v)) * dx, -2 * v * dx, vs.dirichletbc(X[0] ** 2)
    uh = vs.LinearProblem(a, L, bcs, solver=solver, solver_options=options).solve()
    assert norm(uh - X[0] ** 2) < 1e-9


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_problem_with_no_solution_is_an_error(order):
    u, v = arguments(("NCVEM", order, ()))
    with pytest.raises(vs.SolverError, match="singular: a constant can be added to u"):
        vs.LinearProblem(inner(grad(u), grad(v)) * dx, v * dx).solve()


def test_a_free_rigid_motion_is_named():
    mesh = vs.mesh.create_unit_square(2)
    disc = vs.mesh.create_voronoi(9, perforated(((0, 0), (4, 4)), [(1.5 + 2j, 1)]))
    for on, bcs, motion in [
        (mesh, [vs.slipbc(), vs.outflowbc(["top", "bottom"])], r"translation along \(0, 1\)"),
        (disc, [vs.tractionbc((0, 1)), vs.slipbc("holes")], r"rotation about \(1.5, 2\)"),
    ]:
        Z = vs.divergence_free_subspace(vs.functionspace(on, ("NCVEM", 2)), bcs)
        u, v = ufl.TrialFunction(Z), ufl.TestFunction(Z)
        with pytest.raises(vs.SolverError, match=motion):
            vs.LinearProblem(inner(ufl.sym(grad(u)), grad(v)) * dx, v[1] * dx).solve()


def test_the_unknown_that_nothing_holds_is_named():
    _, v = arguments(("NCVEM", 2, ()))
    c, T = (vs.Function(v.ufl_function_space()) for _ in range(2))
    F = [(inner(grad(each), grad(v)) + (c**2 - 1) * v) * dx for each in (c, T)]
    with pytest.raises(vs.SolverError, match=r"constant can be added to u\[1\]"):
        vs.NonlinearProblem(F, [c, T], [vs.dirichletbc(0), None]).solve()


def test_a_function_can_be_written_for_paraview(tmp_path):
    u, v = arguments(("DG", 1))
    uh = vs.LinearProblem(u * v * dx, X[0] * v * dx).solve()
    with vs.io.XDMFFile(tmp_path / "u.xdmf", "w") as file:
        file.write_mesh(MESH)
        file.write_function(uh)
    mesh = vs.read_mesh(tmp_path / "u.xdmf")
    assert np.allclose(mesh.point_data["u"], mesh.points[:, 0])
