"""Nonlinear flows in UFL converge at the optimal orders, and to the built-in problems' answers."""

import numpy as np
import pytest
import ufl
from ufl import div, dot, dx, grad, inner, sym

import vemstokes as vs

LAW = vs.rheology.Carreau(zero_shear=1.0, infinite_shear=0.1, time=0.3, index=0.4)


def carreau(u):
    strain = sym(grad(u))
    return 2 * (0.1 + 0.9 * (1 + 0.18 * inner(strain, strain)) ** -0.3) * strain


def newtonian(u):
    return 0.2 * grad(u)


def errors(fluid, order, count):
    """Return the errors in u, grad(u), p and T, and the gaps to the built-in u and p."""
    mesh = vs.mesh.create_unit_square(count, count, "hexagon")
    x, y = ufl.SpatialCoordinate(mesh)
    u0, p0, T0 = (
        ufl.curl(ufl.sin(2 * x + 1) * ufl.cos(y) + x * x),
        ufl.exp(x) - ufl.exp(y),
        ufl.cos(x + 2 * y),
    )
    stress, density = (carreau, 0) if fluid == "Carreau" else (newtonian, 1)
    lift = ufl.as_vector((0, 3.0 * (fluid == "Boussinesq")))
    f = density * grad(u0) * u0 - div(stress(u0)) + grad(p0) - lift * T0
    source, bcs, heat = dot(u0, grad(T0)) - div(grad(T0)), vs.dirichletbc(u0), vs.dirichletbc(T0)

    V, S = (vs.functionspace(mesh, ("NCVEM", order, shape)) for shape in ((2,), ()))
    Z = vs.divergence_free_subspace(V, bcs)
    u, T, v, s = vs.Function(Z), vs.Function(S), ufl.TestFunction(Z), ufl.TestFunction(S)
    F = (inner(stress(u), grad(v)) + dot(density * grad(u) * u - lift * T - f, v)) * dx
    G = (inner(grad(T), grad(s)) + (dot(u, grad(T)) - source) * s) * dx
    problem = vs.NonlinearProblem([F, G], [u, T], [None, heat])
    problem.solve()
    if fluid == "Boussinesq":
        flow = vs.BoussinesqProblem(
            V, f, bcs, 0.2, buoyancy=(0, 3), heat_bcs=heat, heat_source=source
        ).solve()
    else:
        flow = (
            vs.NavierStokesProblem(V, f, bcs, 0.2) if density else vs.StokesProblem(V, f, bcs, LAW)
        ).solve()
    p = problem.pressure()
    gaps = (u - u0, grad(u - u0), p - p0, T - T0, u - flow.velocity, p - flow.pressure)
    return np.sqrt([vs.assemble_scalar(inner(each, each) * dx) for each in gaps])


@pytest.mark.study
@pytest.mark.parametrize(
    ("fluid", "order"),
    [("Navier-Stokes", 1), ("Navier-Stokes", 3), ("Carreau", 2), ("Boussinesq", 2)],
)
def test_the_orders_are_optimal(fluid, order):
    rates = np.log2(errors(fluid, order, 6) / errors(fluid, order, 12))
    assert (rates > order + np.array([1, 0, 0, 1, 1, 0]) - 0.3).all(), rates
