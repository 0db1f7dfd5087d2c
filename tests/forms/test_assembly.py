"""Scalars, vectors and matrices, against closed forms and scikit-fem."""

import copy
import math
import pickle

import numpy as np
import pytest
import scipy.integrate
import scipy.special
import skfem
import ufl
from ufl import div, dot, ds, dx, grad, inner

import vemstokes as vs
from exact import shuffled
from vemstokes.fem.expressions.evaluation import _OPERATORS

MESH = shuffled(vs.mesh.create_unit_square(4, 4, "nonconvex")).with_boundaries({5: "top"})
X, N = ufl.SpatialCoordinate(MESH), ufl.FacetNormal(MESH)
SPACES = [("NCVEM", 1), ("NCVEM", 3), ("NCVEM", 2, ()), ("DG", 0), ("DG", 2), ("DG", 1, (2,))]


def random_function(space, seed=0):
    function = vs.Function(space)
    function.array = np.random.default_rng(seed).normal(size=space.dim)
    return function


def awkward_form(u, v):
    """Return a form with every pairing of values and gradients, on cells and edges."""
    wind, tensor = ufl.as_vector((X[1], 2)), ufl.as_matrix([[2 + X[0], 1], [X[1], 3]])
    in_cells = inner(dot(grad(u), tensor), grad(v)) + (1 + X[0] ** 2) * inner(u, v)
    in_cells += inner(dot(grad(u), wind), v) + 3 * inner(u, v.dx(0))
    on_edges = X[0] * inner(u, v) + inner(dot(grad(u), N), v) + inner(u.dx(1), v.dx(0))
    return in_cells * dx + on_edges * ds(5)


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        *((name, getattr(math, name)) for name in ("sqrt", "exp", "erf", "cos", "sin", "tan")),
        *((name, getattr(math, name)) for name in ("cosh", "sinh", "tanh", "acos", "asin", "atan")),
        ("ln", math.log),
    ],
)
def test_maths_functions_and_their_derivatives(name, reference):
    f = getattr(ufl, name)(0.3 + 0.4 * X[0])
    expected = scipy.integrate.quad(lambda x: reference(0.3 + 0.4 * x), 0, 1)[0]
    assert vs.assemble_scalar(f * dx) == pytest.approx(expected, rel=1e-9)
    assert vs.assemble_scalar(f.dx(0) * dx) == pytest.approx(reference(0.7) - reference(0.3))


def test_other_operators_at_a_constant():
    c = vs.Constant(MESH, 0.7)
    A = vs.Constant(MESH, [[1, 2], [3, 5]])
    t = ufl.variable(ufl.as_vector((c, 2 * c)))
    cases = [
        (ufl.bessel_J(1, c), scipy.special.j1(0.7)),
        (ufl.bessel_Y(0, c), scipy.special.y0(0.7)),
        (ufl.bessel_I(1, c), scipy.special.i1(0.7)),
        (ufl.bessel_K(0, c), scipy.special.k0(0.7)),
        (ufl.atan2(c, -2), math.atan2(0.7, -2)),
        (abs(-c) ** c / 2 + c**-2, 0.7**0.7 / 2 + 0.7**-2),
        (ufl.max_value(c, 1) + 10 * ufl.min_value(c, 1) + ufl.sign(-c), 7),
        (ufl.conditional(ufl.And(c > 0, ufl.Not(c >= 1)), 2, 3), 2),
        (ufl.conditional(ufl.Or(ufl.eq(c, 1), c < 0), 2, ufl.conditional(ufl.ne(c, 1), 4, 5)), 4),
        (ufl.conditional(c <= 1, c, ufl.sqrt(-c)), 0.7),
        (ufl.det(A) + ufl.tr(ufl.inv(A)) + ufl.skew(A)[0, 1] + ufl.dev(A)[1, 1], -5.5),
        (inner(ufl.outer(t, t), A.T + ufl.Identity(2)), 36 * 0.49),
        (ufl.diff(dot(t, t), t)[1], 2.8),
    ]
    for expression, expected in cases:
        assert vs.assemble_scalar(expression * dx(MESH)) == pytest.approx(expected), expression


def test_geometry_and_tags():
    mesh = MESH.with_regions({"east": lambda x: x[0] > 0.5, 3: lambda x: x[1] > 0.5})
    x, n = ufl.SpatialCoordinate(mesh), ufl.FacetNormal(mesh)
    east, north = (mesh.cell_areas[mesh.select_cells(each)].sum() for each in ("east", 3))
    cases = [
        (1 * dx("east", domain=mesh) + 2 * dx(3, domain=mesh), east + 2 * north),
        (x[0] ** 9 * x[1] ** 8 * dx, 1 / 90),
        (dot(x, n) * ds, 2),
        (x[0] ** 7 * ds((5, "right")), 1 + 1 / 8),
        (1 / ufl.CellVolume(mesh) * dx, mesh.num_cells),
        (1 / ufl.FacetArea(mesh) * ds, len(mesh.boundary_edges)),
        (ufl.CellDiameter(mesh) * dx, mesh.cell_diameters @ mesh.cell_areas),
        (ufl.zero() * dx(mesh), 0),
    ]
    for form, expected in cases:
        assert vs.assemble_scalar(form) == pytest.approx(expected, rel=1e-12), form


def test_a_coefficient_is_not_evaluated_outside_its_region():
    mesh = vs.mesh.create_unit_square(2).with_regions({1: lambda x: x[0] > 0.5})
    Q, x = vs.functionspace(mesh, ("DG", 0)), ufl.SpatialCoordinate(mesh)
    p, q = ufl.TrialFunction(Q), ufl.TestFunction(Q)
    c = ufl.sqrt(x[0] - 0.5) ** 2
    assert vs.assemble_vector(c * q * dx(1)).sum() == pytest.approx(1 / 8)
    assert vs.assemble_matrix(c * p * q * dx(1)).sum() == pytest.approx(1 / 8)


def test_the_quadrature_degree_can_be_raised_but_not_lowered():
    wave = ufl.sin(60 * X[0])
    assert vs.assemble_scalar(wave * dx(degree=40)) == pytest.approx((1 - math.cos(60)) / 60)
    assert vs.assemble_scalar(X[0] ** 6 * dx(degree=1)) == pytest.approx(1 / 7, rel=1e-12)


def test_crouzeix_raviart_matrices_equal_those_of_scikit_fem():
    triangles = skfem.MeshTri.init_sqsymmetric().refined()
    mesh = vs.Mesh(triangles.p.T, triangles.t.T)
    V, x = vs.functionspace(mesh, ("NCVEM", 1, ())), ufl.SpatialCoordinate(mesh)
    u, v, n = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.FacetNormal(mesh)
    ours = (1 + x[0] ** 2) * inner(grad(u), grad(v)) + x[1] * u.dx(0) * v + x[0] * u * v
    ours = vs.assemble_matrix(ours * dx + dot(grad(u), n) * v * ds).toarray()

    def in_cells(u, v, w):
        diffusion = (1 + w.x[0] ** 2) * (u.grad * v.grad).sum(axis=0)
        return diffusion + w.x[1] * u.grad[0] * v + w.x[0] * u * v

    element = skfem.ElementTriCR()
    theirs = skfem.BilinearForm(in_cells).assemble(skfem.Basis(triangles, element, intorder=4))
    flux = skfem.BilinearForm(lambda u, v, w: (u.grad * w.n).sum(axis=0) * v)
    theirs += flux.assemble(skfem.FacetBasis(triangles, element))
    order = np.lexsort(mesh.points[mesh.edges].mean(axis=1).T)
    their_order = np.lexsort(triangles.p[:, triangles.facets].mean(axis=1))
    theirs = theirs.toarray()[np.ix_(their_order, their_order)]
    assert np.abs(ours[np.ix_(order, order)] - theirs).max() < 1e-12


@pytest.mark.parametrize("element", SPACES, ids=str)
def test_action_and_adjoint_are_those_of_the_matrix(element):
    V = vs.functionspace(MESH, element)
    a, w = awkward_form(ufl.TrialFunction(V), ufl.TestFunction(V)), random_function(V)
    A = vs.assemble_matrix(a, stabilisation=2 + X[0])
    action = vs.assemble_vector(ufl.action(a, w), stabilisation=2 + X[0])
    assert np.abs(action - A @ w.array).max() < 1e-12 * np.abs(action).max()
    adjoint = vs.assemble_matrix(ufl.adjoint(a), stabilisation=2 + X[0])
    assert abs(adjoint - A.T).max() < 1e-12 * abs(A).max()


@pytest.mark.parametrize(
    ("trial", "test"),
    [
        (("NCVEM", 3), ("NCVEM", 3)),
        (("NCVEM", 3, ()), ("DG", 2)),
        (("DG", 4), ("NCVEM", 3, ())),
        (("DG", 2, (2,)), ("DG", 3, (2,))),
    ],
    ids=str,
)
def test_matrices_are_exact_on_polynomials(trial, test):
    U, V = vs.functionspace(MESH, trial), vs.functionspace(MESH, test)
    p, q = X[0] * X[1] + X[0], X[1] ** 2 - 3 * X[0] + 1
    if U.num_components == 2:
        p, q = ufl.as_vector((p, 2 * q)), ufl.as_vector((q + p, X[0]))
    uh, vh = vs.Function(U), vs.Function(V)
    uh.interpolate(p)
    vh.interpolate(q)
    A = vs.assemble_matrix(awkward_form(ufl.TrialFunction(U), ufl.TestFunction(V)))
    expected = vs.assemble_scalar(awkward_form(p, q))
    assert vh.array @ A @ uh.array == pytest.approx(expected, rel=1e-11)
    assert vs.assemble_scalar(awkward_form(uh, vh)) == pytest.approx(expected, rel=1e-11)


def test_the_divergence_theorem_holds_for_virtual_functions():
    V, Q = vs.functionspace(MESH, ("NCVEM", 3)), vs.functionspace(MESH, ("DG", 2))
    w, v, weight = random_function(V), ufl.TestFunction(V), X[0] * X[1]
    assert abs(vs.assemble_scalar(div(weight * w) * dx - weight * dot(w, N) * ds)) < 1e-12
    assert np.abs(vs.assemble_vector(div(weight * v) * dx - weight * dot(v, N) * ds)).max() < 1e-12
    q = vs.Function(Q)
    q.interpolate(X[0] ** 2)
    assert vs.assemble_scalar(div(grad(q)) * dx) == pytest.approx(2)


def test_a_function_of_full_degree_is_exact_on_the_boundary():
    w = vs.Function(vs.functionspace(MESH, ("NCVEM", 2, ())))
    w.interpolate(X[0] ** 2)
    assert vs.assemble_scalar(w**2 * ds(5)) == pytest.approx(1 / 5, rel=1e-12)


def test_a_conditional_may_choose_between_arguments():
    V = vs.functionspace(MESH, ("DG", 1))
    u, v, east = ufl.TrialFunction(V), ufl.TestFunction(V), X[0] > 0.4
    step = ufl.conditional(east, 1, 0)
    A = vs.assemble_matrix(ufl.conditional(east, u.dx(0), u / (1 + X[1])) * v * dx)
    B = vs.assemble_matrix((step * u.dx(0) + (1 - step) / (1 + X[1]) * u) * v * dx)
    assert abs(A - B).max() < 1e-14 < abs(A).max()


def test_the_stabilisation_is_linear_in_the_form_and_can_be_scaled():
    V = vs.functionspace(MESH, ("NCVEM", 2, ()))
    u, v = ufl.TrialFunction(V), ufl.TestFunction(V)
    stiffness, mass = inner(grad(u), grad(v)) * dx, u * v * dx
    K, M, both = map(vs.assemble_matrix, (stiffness, mass, 3 * stiffness - 700 * mass))
    assert abs(both - (3 * K - 700 * M)).max() < 1e-11
    bare, tripled = (vs.assemble_matrix(stiffness, stabilisation=s) for s in (0, 3))
    assert abs(tripled - bare - 3 * (K - bare)).max() < 1e-11
    ranks = [np.linalg.matrix_rank(each.toarray()) for each in (bare, K, M)]
    assert ranks[0] < ranks[1] == V.dim - 1 == ranks[2] - 1


def test_a_residual_with_no_derivative_is_still_finite():
    V = vs.functionspace(MESH, ("NCVEM", 1, ()))
    assert not vs.assemble_vector(ufl.sqrt(vs.Function(V)) * ufl.TestFunction(V) * dx).any()


def test_shared_subexpressions_are_evaluated_once(monkeypatch):
    sums = []
    monkeypatch.setitem(_OPERATORS, ufl.classes.Sum, lambda a, b: sums.append(1) or a + b)
    vector = X
    for _ in range(14):
        vector = (vector + ufl.perp(vector)) / 2**0.5
    assert vs.assemble_scalar(dot(vector, vector) * dx) == pytest.approx(2 / 3)
    assert len(sums) < 40


def test_copies_of_a_function_are_other_coefficients():
    w = vs.Function(vs.functionspace(MESH, ("DG", 0)))
    w.interpolate(1.0)
    other = copy.deepcopy(w)
    other.array *= 3
    assert vs.assemble_scalar((other - w) * dx(MESH)) == pytest.approx(2)
    restored = pickle.loads(pickle.dumps(other.field))
    assert vs.assemble_scalar(restored * dx(restored.mesh)) == pytest.approx(3)


def test_the_blocks_of_the_mixed_system_give_the_flow_of_the_subspace():
    mesh = vs.mesh.create_unit_square(3, cell_type="hexagon")
    V, Q = vs.functionspace(mesh, ("NCVEM", 2)), vs.functionspace(mesh, ("DG", 1))
    u, v, q = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.TestFunction(Q)
    A = vs.assemble_matrix(ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx).toarray()
    B = vs.assemble_matrix(q * ufl.div(u) * ufl.dx).toarray()
    load = vs.assemble_vector(ufl.SpatialCoordinate(mesh)[1] * v[0] * ufl.dx)
    K, b = np.block([[A, B.T], [B, np.zeros((Q.dim, Q.dim))]]), np.append(load, np.zeros(Q.dim))
    free, mixed = np.setdiff1d(np.arange(len(b)), [*V.boundary_dofs(), V.dim]), np.zeros(len(b))
    mixed[free] = np.linalg.solve(K[np.ix_(free, free)], b[free])
    flow = vs.StokesProblem(V, f=lambda x: (x[1], 0)).solve()
    np.testing.assert_allclose(mixed[: V.dim], flow.dofs, rtol=0, atol=1e-12)
