"""Oseen flow in a rotating frame, which the library does not ship, written in UFL."""

import numpy as np
import ufl
from ufl import div, dx, grad, inner

import vemstokes as vs


def errors(mesh, order, viscosity=0.1, rotation=5.0):
    """Return the errors of the velocity in L2 and H1, and of the pressure in L2."""
    x = ufl.SpatialCoordinate(mesh)
    wind = ufl.as_vector((1 + x[1], ufl.cos(x[0])))
    u_exact = ufl.curl(ufl.sin(3 * x[0]) * ufl.sin(2 * x[1] + 1))
    p_exact = ufl.exp(x[0]) - ufl.exp(x[1])

    def transport(u):  # convection, and the Coriolis force
        return grad(u) * wind + 2 * rotation * ufl.perp(u)

    f = -viscosity * div(grad(u_exact)) + transport(u_exact) + grad(p_exact)
    V = vs.functionspace(mesh, ("NCVEM", order))
    Z = vs.divergence_free_subspace(V, [vs.dirichletbc(u_exact)])
    u, v = ufl.TrialFunction(Z), ufl.TestFunction(Z)
    a = viscosity * inner(grad(u), grad(v)) * dx + inner(transport(u), v) * dx
    problem = vs.LinearProblem(a, inner(f, v) * dx)
    uh = problem.solve()
    differences = (uh - u_exact, grad(uh - u_exact), problem.pressure() - p_exact)
    return np.sqrt([vs.assemble_scalar(inner(e, e) * dx) for e in differences])


if __name__ == "__main__":
    coarse, fine = (vs.mesh.create_voronoi(cells) for cells in (1024, 4096))
    for order in (1, 2, 3):
        l2, h1, pressure = np.log2(errors(coarse, order) / errors(fine, order))
        print(f"order {order}: rates {l2:.2f} in L2, {h1:.2f} in H1, {pressure:.2f} in pressure")
