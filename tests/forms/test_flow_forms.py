"""Flows in UFL, against StokesProblem, the mixed system and exact solutions."""

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg
import ufl
from ufl import div, dot, ds, dx, grad, inner, sym

import oseen
import vemstokes as vs
from exact import polynomial_flow, shuffled

MESH = shuffled(vs.mesh.create_voronoi(24, seed=3)).with_regions(
    {"porous": lambda x: x[0] > 0.5, 7: lambda x: x[0] <= 0.5}
)
X, N = ufl.SpatialCoordinate(MESH), ufl.FacetNormal(MESH)
PROBES = np.random.default_rng(0).random((2, 40))
CHANNEL = [vs.dirichletbc((0, 0)), vs.inflowbc(1.0, "left"), vs.slipbc("top")]
CONDITIONS = {
    "walls": None,
    "moving": [vs.dirichletbc(polynomial_flow(3).velocity)],
    "outflow": [*CHANNEL, vs.outflowbc("right", pressure=lambda x: 2 + x[1])],
    "traction": [*CHANNEL, vs.tractionbc(lambda x: (x[1], 1), "right")],
}


def force(x):
    return x[1] ** 2, x[0] * x[1] - 1


def arguments(order, bcs=None, mesh=MESH):
    V = vs.functionspace(mesh, ("NCVEM", order))
    Z = vs.divergence_free_subspace(V, bcs)
    return V, ufl.TrialFunction(Z), ufl.TestFunction(Z)


def assert_same(ours, theirs):
    assert np.abs(ours - theirs).max() <= 1e-9 * np.abs(theirs).max()


def assert_same_flow(problem, flow):
    uh = problem.solve()
    assert_same(uh.array, flow.dofs)
    assert_same(uh(PROBES), flow.velocity(PROBES))
    assert_same(problem.pressure()(PROBES), flow.pressure(PROBES))


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("conditions", CONDITIONS)
@pytest.mark.parametrize("drag", [0.0, 50.0])
def test_stokes_and_brinkman_equal_the_built_in_problem(order, conditions, drag):
    bcs = CONDITIONS[conditions]
    V, u, v = arguments(order, bcs)
    a = (0.3 * inner(grad(u), grad(v)) + drag * inner(u, v)) * dx
    problem = vs.LinearProblem(a, inner(ufl.as_vector(force(X)), v) * dx)
    assert_same_flow(
        problem, vs.StokesProblem(V, force, bcs, 0.3, drag=drag, stress="gradient").solve()
    )


@pytest.mark.parametrize("order", [2, 4])
def test_symmetric_stress_with_varying_coefficients_and_regions(order):
    bcs = CONDITIONS["traction"]
    V, u, v = arguments(order, bcs)
    viscosity = {"porous": lambda x: 1 + x[0] * x[1], 7: 100.0}
    viscous = 2 * inner(sym(grad(u)), sym(grad(v)))
    a = (1 + X[0] * X[1]) * viscous * dx("porous") + 100 * viscous * dx(7)
    a += (3 + X[1]) * inner(u, v) * dx("porous")
    flow = vs.StokesProblem(V, force, bcs, viscosity, drag={"porous": lambda x: 3 + x[1]}).solve()
    assert_same_flow(vs.LinearProblem(a, inner(ufl.as_vector(force(X)), v) * dx), flow)


def test_a_boundary_integral_equals_an_outflow_pressure():
    V, u, v = arguments(2, [*CHANNEL, vs.outflowbc("right")])
    problem = vs.LinearProblem(inner(grad(u), grad(v)) * dx, -(2 + X[1]) * dot(v, N) * ds("right"))
    assert_same_flow(problem, vs.StokesProblem(V, bcs=CONDITIONS["outflow"]).solve())


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("drag", [0.0, 1.0])
def test_a_gradient_force_moves_nothing(order, drag):
    _, u, v = arguments(order)
    a = (1e-6 * inner(grad(u), grad(v)) + drag * inner(u, v)) * dx
    potential = X[0] ** (order + 3) + X[0] * X[1] ** 2
    problem = vs.LinearProblem(a, inner(grad(potential), v) * dx)
    assert np.abs(problem.solve().array).max() < 1e-9
    # The pressure is the L2 projection of the potential, less its mean.
    q = ufl.TestFunction(problem.pressure().function_space)
    error = problem.pressure() - potential + vs.assemble_scalar(potential * dx)
    assert np.abs(vs.assemble_vector(error * q * dx)).max() < 1e-12


@pytest.mark.parametrize("order", [1, 2, 3])
def test_edges_of_1e_12_change_nothing(order):
    points = [(0, 0), (0.5, 0), (1, 0), (1, 0.5), (1, 1), (0.5, 1), (0, 1), (0, 0.5), (0.5, 0.5)]
    cells = [[0, 1, 9, 8, 7], [1, 2, 3, 9], [9, 3, 4, 5, 8], [7, 8, 5, 6]]
    mesh = vs.Mesh([*points, (0.5 + 1e-12, 0.5 - 1e-12)], cells, repair=False)
    V, u, v = arguments(order, mesh=mesh)
    L = inner(ufl.as_vector(force(ufl.SpatialCoordinate(mesh))), v) * dx
    uh = vs.LinearProblem(inner(grad(u), grad(v)) * dx, L).solve()
    assert_same(uh(PROBES), vs.StokesProblem(V, force).solve().velocity(PROBES))


def test_a_large_grad_div_term_changes_nothing():
    V, u, v = arguments(2)
    a = (inner(grad(u), grad(v)) + 1e3 * div(u) * div(v)) * dx
    uh = vs.LinearProblem(a, inner(ufl.as_vector(force(X)), v) * dx).solve()
    assert_same(uh.array, vs.StokesProblem(V, force).solve().dofs)


@pytest.mark.parametrize("order", [1, 3])
def test_the_mixed_system_gives_the_same_flow(order):
    V, Q = vs.functionspace(MESH, ("NCVEM", order)), vs.functionspace(MESH, ("DG", order - 1))
    W = ufl.MixedFunctionSpace(V, Q)
    (u, p), (v, q) = ufl.TrialFunctions(W), ufl.TestFunctions(W)
    form = (inner(grad(u), grad(v)) - p * div(v) - q * div(u)) * dx
    blocks = [
        [each and vs.assemble_matrix(each) for each in row] for row in ufl.extract_blocks(form)
    ]
    matrix = scipy.sparse.csr_array(scipy.sparse.bmat(blocks))
    load = np.append(vs.assemble_vector(inner(ufl.as_vector(force(X)), v) * dx), np.zeros(Q.dim))
    walls = ["left", "bottom", "top"]
    free = np.setdiff1d(np.arange(len(load)), V.boundary_dofs(walls))
    solution = np.zeros(len(load))
    solution[free] = scipy.sparse.linalg.spsolve(matrix[free][:, free], load[free])
    ph = vs.Function(Q)
    ph.array = solution[V.dim :]
    flow = vs.StokesProblem(V, force, [vs.dirichletbc(0, walls), vs.outflowbc("right")]).solve()
    assert_same(solution[: V.dim], flow.dofs)
    assert_same(ph(PROBES), flow.pressure(PROBES))


def test_matrices_and_vectors_on_the_subspace():
    V, u, v = arguments(3)
    Z, q = u.ufl_function_space(), ufl.TestFunction(vs.functionspace(MESH, ("DG", 2)))
    A = vs.assemble_matrix(inner(grad(u), grad(v)) * dx)
    b = vs.assemble_vector(inner(ufl.as_vector(force(X)), v) * dx)
    assert_same(
        Z.matrix @ scipy.sparse.linalg.spsolve(A, b), vs.StokesProblem(V, force).solve().dofs
    )
    B = vs.assemble_matrix(q * div(u) * dx)
    assert B.shape == (6 * MESH.num_cells, Z.dim)
    assert abs(B).max() < 1e-12


@pytest.mark.study
@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_oseen_demo_converges_at_the_optimal_rates(order):
    coarse, fine = (oseen.errors(vs.mesh.create_voronoi(cells), order) for cells in (100, 400))
    assert (np.log2(coarse / fine) > np.array([order + 1, order, order]) - 0.2).all()


def test_newton_by_ufl_derivative_reaches_the_picard_solution_quadratically():
    _, du, v = arguments(2)
    w, f = vs.Function(du.ufl_function_space()), 20 * ufl.as_vector(force(X))
    a, L = (0.02 * inner(grad(du), grad(v)) + inner(grad(du) * w, v)) * dx, inner(f, v) * dx
    residual = ufl.action(a, w) - L
    newton, steps = vs.LinearProblem(ufl.derivative(residual, w), -residual), []
    for _ in range(6):
        step = newton.solve().array
        w.array += step
        steps.append(np.abs(step).max())
    assert steps[1] > 1e-2 and steps[-1] < 1e-11
    assert_same(vs.LinearProblem(a, L).solve().array, w.array)


def test_fields_of_a_flow_are_coefficients():
    exact = polynomial_flow(2, seed=1)
    V = vs.functionspace(MESH, ("NCVEM", 2))
    flow = vs.StokesProblem(V, exact.force, vs.dirichletbc(exact.velocity)).solve()
    u, p = flow.velocity, flow.pressure
    assert vs.assemble_scalar(2 * inner(sym(grad(u)), sym(grad(u))) * dx) == pytest.approx(
        flow.dissipation
    )
    assert vs.assemble_scalar(dot(u, N) * ds("top")) == pytest.approx(flow.flux("top"))
    pull = (p * N - 2 * sym(grad(u)) * N)[0] * ds("left")
    assert vs.assemble_scalar(pull) == pytest.approx(flow.force("left")[0])
    for zero in (
        ufl.curl(u) - flow.vorticity,
        grad(u) - u.gradient(),
        flow.conforming_velocity - u,
    ):
        assert vs.assemble_scalar(inner(zero, zero) * dx(MESH)) < 1e-20
