"""Plugins registered in the running process, and the conformance checks."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import skfem
import ufl
from skfem.models import laplace, mass
from ufl import div, dx, grad, inner

import vemstokes as vs
from exact import polynomial_flow, shuffled
from vemstokes.elements import check_element
from vemstokes.elements.schemes import Scheme

PACKAGE = Path(__file__).parents[2] / "examples" / "vemstokes-conforming" / "vemstokes_conforming"
Conforming = runpy.run_path(str(PACKAGE / "element.py"))["ConformingElement"]
Nonconforming = vs.plugins.load("elements", "NCVEM")
MESH = shuffled(vs.mesh.create_unit_square(3, 3, "nonconvex"))


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(vs.plugins, "_registered", {kind: {} for kind in vs.plugins.KINDS})
    vs.plugins.register("elements", "CVEM", Conforming)


def altered(**attributes):
    def plugin(degree):
        element = Conforming(degree)
        vars(element).update(attributes)
        return element

    return plugin


@pytest.mark.parametrize("element", ["NCVEM", Conforming])
@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_sound_elements_conform(element, order):
    report = check_element(element, order)
    assert report.reproduction < 1e-12 and min(report.unisolvence, report.stability) > 1e-4


class VerticesWithMeans(Conforming):
    """Each edge knows only the mean of its ends, which cannot see a zigzag."""

    def trace_moments(self):
        return np.array([[0.5, 0.5]])


@pytest.mark.parametrize(
    ("plugin", "order", "message"),
    [
        (VerticesWithMeans, 1, "fails unisolvence"),
        (altered(trace_moments=lambda: np.ones((3, 3))), 2, "fails unisolvence"),
        (altered(trace_moments=lambda: np.eye(3)), 2, "fails polynomial reproduction"),
        (altered(edge_interpolation=lambda: ([0.5], [[1.0]])), 2, "fails polynomial reproduction"),
        ("DG", 1, "no DOFs on edges"),
    ],
)
def test_unsound_elements_fail_by_name(plugin, order, message):
    with pytest.raises(vs.VemStokesError, match=message):
        check_element(plugin, order)


def test_the_stability_check_sees_a_missing_stabilisation(monkeypatch):
    original = Scheme.stabilisation
    monkeypatch.setattr(Scheme, "stabilisation", lambda *a: original(*a).scaled(0.0))
    with pytest.raises(vs.VemStokesError, match="fails stability: on a square"):
        check_element("CVEM", 1)


@pytest.mark.parametrize(
    ("plugin", "message"),
    [
        (lambda degree: 1 / 0, "ZeroDivisionError"),
        (lambda degree: object(), "no attribute 'dofs_per_vertex'"),
        (altered(dofs_per_vertex=2), "dofs_per_vertex must be 0 or 1"),
        (altered(moment_degree=1), "moment_degree must be 0"),
        (altered(trace_moments=lambda: np.eye(2)), r"shape \(2, 3\) or \(3, 3\)"),
        (altered(edge_interpolation=lambda: (np.ones(2), np.eye(2))), r"shape \(1, 2\)"),
        (altered(trace_moments=lambda: np.full((3, 3), np.nan)), "must be finite"),
    ],
)
def test_a_malformed_element_never_reaches_the_kernels(plugin, message):
    vs.plugins.register("elements", "Mine", plugin)
    with pytest.raises(vs.VemStokesError, match=f"'Mine' is broken at order 2.*{message}"):
        vs.functionspace(MESH, ("Mine", 2))


def test_the_conforming_element_on_triangles_is_the_linear_lagrange_one():
    triangles = skfem.MeshTri.init_lshaped().refined()
    V = vs.functionspace(vs.Mesh(triangles.p.T, triangles.t.T), ("CVEM", 1))
    u, v = ufl.TrialFunction(V), ufl.TestFunction(V)
    ours = vs.assemble_matrix((inner(grad(u), grad(v)) + u * v) * dx + u * v * ufl.ds)
    cells, edges = (
        kind(triangles, skfem.ElementTriP1()) for kind in (skfem.Basis, skfem.FacetBasis)
    )
    theirs = laplace.assemble(cells) + mass.assemble(cells) + mass.assemble(edges)
    assert np.abs(ours.toarray() - theirs.toarray()).max() < 1e-13


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("shape", [(), (2,)])
def test_the_conforming_element_passes_the_patch_test(order, shape):
    V, x = vs.functionspace(MESH, ("CVEM", order, shape)), ufl.SpatialCoordinate(MESH)
    u, v, exact = ufl.TrialFunction(V), ufl.TestFunction(V), (x[0] - 2 * x[1]) ** order
    exact = ufl.as_vector((exact, x[1] ** order)) if shape else exact
    L = inner(grad(exact), grad(v)) * dx if order == 1 else -inner(div(grad(exact)), v) * dx
    error = vs.LinearProblem(inner(grad(u), grad(v)) * dx, L, vs.dirichletbc(exact)).solve() - exact
    assert vs.assemble_scalar(inner(error, error) * dx) < 1e-22


class NullSpaceBasis:
    """A dense basis from the SVD, for no-slip walls."""

    def __init__(self, operators, no_normal, no_tangent):
        V = vs.functionspace(operators.mesh, ("NCVEM", operators.element.degree))
        Q = vs.functionspace(V.mesh, ("DG", V.degree - 1))
        self.free = np.setdiff1d(np.arange(V.dim), V.boundary_dofs())
        B = vs.assemble_matrix(-ufl.TestFunction(Q) * div(ufl.TrialFunction(V)) * dx)
        self.B, self.cells = B.toarray()[:, self.free], V.mesh.num_cells
        columns = np.eye(V.dim)[:, self.free] @ scipy.linalg.null_space(self.B)
        self.matrix = scipy.sparse.csr_array(columns)

    def lift(self, moments):
        assert not moments.any()
        return np.zeros(self.matrix.shape[0])

    def pressure(self, residual):
        return np.linalg.lstsq(self.B.T, residual[self.free], rcond=1e-12)[0].reshape(
            self.cells, -1
        )


class ConformingBasis:
    """The same for the conforming element, with a velocity given all round."""

    def __init__(self, operators, no_normal, no_tangent):
        self.mesh, self.element = mesh, element = operators.mesh, operators.element
        V = vs.functionspace(mesh, ("CVEM", element.degree, (2,)))
        Q = vs.functionspace(mesh, ("DG", V.degree - 1))
        self.B = vs.assemble_matrix(-ufl.TestFunction(Q) * div(ufl.TrialFunction(V)) * dx).toarray()
        free = np.delete(np.eye(V.dim), V.boundary_dofs(), axis=1)
        self.matrix = scipy.sparse.csr_array(free @ scipy.linalg.null_space(self.B @ free))
        self.inverse = free @ np.linalg.pinv(self.B @ free, rcond=1e-12)

    def lift(self, moments):
        mesh, edges, own = self.mesh, self.mesh.boundary_edges, self.element.dofs_per_edge
        dofs = np.zeros((len(self.inverse) // 2, 2))
        rows = np.hstack(
            [mesh.edges[edges], mesh.num_vertices + own * edges[:, None] + np.arange(own)]
        )
        dofs[rows] = np.linalg.solve(self.element.trace_moments(), moments)
        return dofs.ravel() - self.inverse @ (self.B @ dofs.ravel())

    def pressure(self, residual):
        return (residual @ self.inverse).reshape(self.mesh.num_cells, -1)


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
@pytest.mark.parametrize("k", [2, 3])
def test_forces_are_exact_with_dofs_on_vertices(k, stress):
    vs.plugins.register("subspaces", "CVEM", ConformingBasis)
    exact = polynomial_flow(k, viscosity=0.4)
    flow, expected = (
        vs.StokesProblem(
            vs.functionspace(MESH, (name, k, (2,))),
            exact.force,
            vs.dirichletbc(exact.velocity),
            0.4,
            stress=stress,
        ).solve()
        for name in ("CVEM", "NCVEM")
    )
    for side in ("left", "top", None):
        assert flow.force(side) == pytest.approx(expected.force(side), abs=1e-10)
        assert flow.torque(side) == pytest.approx(expected.torque(side), abs=1e-10)
    x, shear = flow.wall_shear("bottom")
    assert shear == pytest.approx(0.4 * exact.gradient(x)[1:3].sum(axis=0), abs=1e-10)
    rough = vs.StokesProblem(flow.space, lambda x: (x[1] ** 4, 0), stress=stress)
    assert rough.solve().force() == pytest.approx([0.2, 0], abs=1e-12)


def test_a_generator_that_knows_no_thin_walls_is_refused_them():
    vs.plugins.register("subspaces", "CVEM", ConformingBasis)
    mesh = vs.mesh.create_unit_square(2).with_boundaries(
        {"plate": lambda x: x[1] == 0.5}, interior=True
    )
    with pytest.raises(vs.VemStokesError, match="'CVEM' cannot hold a velocity inside"):
        vs.StokesProblem(
            vs.functionspace(mesh, ("CVEM", 2, (2,))), bcs=vs.dirichletbc(0, [None, "plate"])
        )


class DenseSolver:
    iterative = False

    def prepare(self, matrix, symmetric):
        factor = scipy.linalg.cho_factor(matrix.toarray(), lower=True)
        return lambda right_side: scipy.linalg.cho_solve(factor, right_side)


def test_a_registered_subspace_and_solver_serve_both_kinds_of_problem():
    vs.plugins.register("elements", "Mine", Nonconforming)
    vs.plugins.register("subspaces", "Mine", NullSpaceBasis)
    vs.plugins.register("solvers", "dense", DenseSolver)
    x, probes = ufl.SpatialCoordinate(MESH), MESH.cell_centroids.T

    def force(x):
        return x[1] ** 2, x[0]

    expected = vs.StokesProblem(vs.functionspace(MESH, ("NCVEM", 2)), force).solve()
    V = vs.functionspace(MESH, ("Mine", 2))
    flow = vs.StokesProblem(V, force, solver="dense").solve()
    Z = vs.divergence_free_subspace(V)
    u, v = ufl.TrialFunction(Z), ufl.TestFunction(Z)
    a, L = inner(grad(u), grad(v)) * dx, inner(ufl.as_vector(force(x)), v) * dx
    problem = vs.LinearProblem(a, L, solver="dense")
    for dofs, pressure in ((flow.dofs, flow.pressure), (problem.solve().array, problem.pressure())):
        assert np.abs(dofs - expected.dofs).max() < 1e-13
        assert np.abs(pressure(probes) - expected.pressure(probes)).max() < 1e-11


def test_mistakes_in_registering():
    with pytest.raises(vs.VemStokesError, match="Did you mean 'elements'"):
        vs.plugins.register("element", "Mine", Conforming)
    with pytest.raises(vs.VemStokesError, match="a kind, a name and a class"):
        vs.plugins.register("elements", Conforming, "Mine")
    with pytest.raises(vs.VemStokesError, match="Did you mean 'CVEM'"):
        vs.functionspace(MESH, ("cvem", 1))
