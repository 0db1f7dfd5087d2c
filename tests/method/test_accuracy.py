"""Errors against exact solutions, and against a separate implementation of the paper's scheme."""

from functools import cache, partial

import numpy as np
import pytest

import paper_flow
import vemstokes as vs
from exact import polynomial_flow, rate, shuffled

# (order, n): E_v and E_p on n x n squares, from a saddle-point code that shares nothing with ours.
CLASSICAL = {
    (1, 8): (1.843629e00, 4.260084e-01),
    (1, 16): (9.965092e-01, 1.641444e-01),
    (1, 32): (5.108360e-01, 4.863889e-02),
    (2, 8): (1.227885e00, 2.080357e-01),
    (2, 16): (4.558864e-01, 1.161663e-01),
    (2, 32): (1.437117e-01, 3.972211e-02),
    (3, 8): (4.225993e-01, 2.615754e-01),
    (3, 16): (8.789302e-02, 3.140037e-02),
    (3, 32): (1.264948e-02, 4.047723e-03),
}


@cache
def mesh_of(kind, n):
    if kind == "voronoi":
        return vs.mesh.create_voronoi(n * n)
    return vs.mesh.create_unit_square(n, cell_type=kind)


def paper_errors(mesh, k, scheme="robust", viscosity=1.0):
    V, force = vs.functionspace(mesh, ("NCVEM", k)), partial(paper_flow.force, viscosity=viscosity)
    flow = vs.StokesProblem(V, force, viscosity=viscosity, scheme=scheme).solve()
    return flow.errors(paper_flow.velocity, paper_flow.pressure)


@pytest.mark.parametrize(("k", "n"), CLASSICAL)
def test_classical_errors_match_the_reference(k, n):
    errors = paper_errors(mesh_of("square", n), k, "classical")
    assert (errors.velocity_energy, errors.pressure_projected) == pytest.approx(
        CLASSICAL[k, n], rel=1e-5
    )


@pytest.mark.study
@pytest.mark.parametrize("scheme", ["classical", "robust"])
@pytest.mark.parametrize("kind", ["square", "voronoi"])
@pytest.mark.parametrize("k", [1, 2, 3])
def test_orders_of_convergence(k, kind, scheme):
    # On squares, the paper's scheme settles late.
    sizes = (64, 128) if (scheme, kind) == ("classical", "square") else (16, 32)
    errors = [paper_errors(mesh_of(kind, n), k, scheme) for n in sizes]
    expected = {"velocity_energy": k, "pressure_projected": k, "velocity_h1": k}
    if scheme == "robust":
        expected |= {"velocity_l2": k + 1, "pressure_l2": k}
    for norm, order in expected.items():
        found = rate([getattr(each, norm) for each in errors], [1 / n for n in sizes])
        assert found > order - 0.2, norm


@pytest.mark.parametrize("k", [1, 2, 3])
def test_robust_velocity_does_not_depend_on_the_viscosity(k):
    thick, thin = (paper_errors(mesh_of("voronoi", 16), k, viscosity=nu) for nu in (1.0, 1e-8))
    assert thin.velocity_h1 == pytest.approx(thick.velocity_h1, rel=0.01)
    assert thin.velocity_l2 == pytest.approx(thick.velocity_l2, rel=0.01)


def test_classical_velocity_does():
    assert paper_errors(mesh_of("voronoi", 16), 2, "classical", 1e-8).velocity_h1 > 1e3


@pytest.mark.parametrize("scheme", ["classical", "robust"])
@pytest.mark.parametrize("kind", ["voronoi", "nonconvex", "triangle"])
@pytest.mark.parametrize("k", [1, 2, 3, 4, 5])
def test_polynomial_flows_are_reproduced(k, kind, scheme):
    mesh, exact = shuffled(mesh_of(kind, 4), k), polynomial_flow(k, seed=k, viscosity=0.3)
    V, bcs = vs.functionspace(mesh, ("NCVEM", k)), [vs.dirichletbc(exact.velocity)]
    flow = vs.StokesProblem(V, exact.force, bcs, 0.3, scheme=scheme).solve()
    errors = flow.errors(exact.velocity, exact.pressure)
    tolerance = 1e-11 if scheme == "robust" else 1e-9  # monomial moments stabilise only weakly
    assert max(errors.velocity_h1, errors.velocity_l2, errors.pressure_l2) < tolerance


def test_error_norms_are_those_of_the_difference():
    V = vs.functionspace(mesh_of("voronoi", 4), ("NCVEM", 2))
    errors = vs.StokesProblem(V).solve().errors(lambda x: (x[1], 0), lambda x: x[0] ** 2)
    assert errors.velocity_l2 == pytest.approx(np.sqrt(1 / 3))
    assert errors.velocity_h1 == pytest.approx(1)
    assert errors.velocity_energy == pytest.approx(1)
    assert errors.pressure_l2 == pytest.approx(np.sqrt(1 / 5 - 1 / 9))
    assert 0.99 * errors.pressure_l2 < errors.pressure_projected < errors.pressure_l2
