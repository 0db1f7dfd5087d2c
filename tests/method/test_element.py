"""The element, the cell basis and the quadrature, against independent results."""

import numpy as np
import pytest
import scipy.sparse
import skfem
from skfem.models.poisson import laplace

import vemstokes as vs
from exact import polynomial_flow, shuffled
from vemstokes.elements.schemes import SCHEMES
from vemstokes.fem.data.coefficient import Coefficient
from vemstokes.polynomials.basis import cell_basis
from vemstokes.polynomials.geometry import cell_geometry
from vemstokes.polynomials.integrals import weighted_mass
from vemstokes.polynomials.quadrature import batches, integrate

# Its centroid lies outside it.
HORSESHOE = np.array([[0, 0], [3, 0], [3, 3], [2.5, 3], [2.5, 0.5], [0.5, 0.5], [0.5, 3], [0, 3]])


@pytest.mark.parametrize("scheme", ["classical", "robust"])
def test_order_one_on_triangles_is_crouzeix_raviart(scheme):
    theirs = skfem.MeshTri.init_circle(2)
    expected = laplace.assemble(skfem.Basis(theirs, skfem.ElementTriCR()))
    mesh = vs.Mesh(theirs.p.T, theirs.t.T)
    stiffness = SCHEMES[scheme].stiffness(vs.functionspace(mesh, ("NCVEM", 1)).operators, copies=2)
    ours, others = (np.lexsort(np.sort(ends, axis=1).T) for ends in (mesh.edges, theirs.facets.T))
    order = others[np.argsort(ours)]
    expected = scipy.sparse.kron(expected[order][:, order], np.eye(2))
    assert abs(stiffness.to_sparse() - expected).max() < 1e-13


def test_quadrature_is_exact_and_stays_inside_a_non_convex_cell():
    mesh = vs.Mesh(HORSESHOE, [range(8)])
    geometry = cell_geometry(mesh)
    assert (mesh.locate(next(batches(geometry, 7)).x) == 0).all()
    boxes = [(0, 3, 0, 0.5), (0, 0.5, 0.5, 3), (2.5, 3, 0.5, 3)]
    expected = sum((b**5 - a**5) / 5 * (d**4 - c**4) / 4 for a, b, c, d in boxes)
    found = integrate(geometry, lambda x, _: x[:1] ** 4 * x[1:] ** 3, 7)
    assert found[0, 0] == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("degree", [2, 6, 10])
@pytest.mark.parametrize(
    "points", [HORSESHOE, [[0, 0], [1, 0], [0, 1]], [[0, 0], [1, 1], [1, 1.001]]]
)
def test_cell_basis_is_orthonormal(points, degree):
    basis = cell_basis(cell_geometry(vs.Mesh(points, [range(len(points))])), degree)
    sizes = (basis.size, basis.size)
    mass = weighted_mass(basis, lambda x, _: np.ones((1, x.shape[1])), 1, sizes, 2 * degree + 2)
    np.testing.assert_allclose(mass[0, 0], np.eye(basis.size), atol=1e-9)


@pytest.mark.parametrize("k", [1, 2, 3, 5])
def test_interpolation_and_projections_reproduce_polynomials(k):
    mesh, exact = shuffled(vs.mesh.create_unit_square(3, cell_type="nonconvex")), polynomial_flow(k)
    u, p = (vs.Function(vs.functionspace(mesh, each)) for each in (("NCVEM", k), ("DG", k - 1)))
    u.interpolate(exact.velocity)
    p.interpolate(exact.pressure)
    x = np.random.default_rng(0).random((2, 50))
    np.testing.assert_allclose(u(x), exact.velocity(x), atol=1e-12)
    np.testing.assert_allclose(u.field.gradient()(x), exact.gradient(x), atol=1e-11)
    np.testing.assert_allclose(p(x), exact.pressure(x), atol=1e-12)
    u.array *= 2
    np.testing.assert_allclose(u(x), 2 * exact.velocity(x), atol=1e-12)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_robust_load_of_a_gradient_vanishes_on_the_subspace(k):
    def gradient(x):
        return (k + 2) * x[0] ** (k + 1) * x[1], x[0] ** (k + 2)

    V = vs.functionspace(shuffled(vs.mesh.create_voronoi(12)), ("NCVEM", k))
    force = Coefficient(V.mesh, gradient, 2, "f").project(V.operators, k + 2, 2 * k + 4)
    load = SCHEMES["robust"].load(V.operators, force)
    assert np.abs(vs.divergence_free_subspace(V).matrix.T @ load).max() < 1e-13
    assert np.abs(load).max() > 1e-3
