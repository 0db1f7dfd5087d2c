"""Oseen flow in a rotating frame, which the library does not ship, written in UFL.

UFL works out the force that gives a chosen solution. The errors must then fall at the element's
orders: k + 1 for the velocity, and k for its gradient and for the pressure.
"""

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


def main():
    counts, curves = np.array([256, 1024, 4096]), {}
    meshes = [vs.mesh.create_voronoi(count) for count in counts]
    for order in (1, 2, 3):
        table = np.array([errors(mesh, order) for mesh in meshes])
        rates = np.log2(table[-2] / table[-1])
        print("k = {}: velocity {:.2f}, gradient {:.2f}, pressure {:.2f}".format(order, *rates))
        assert (rates > np.array([order + 1, order, order]) - 0.25).all()
        curves[f"velocity, k = {order}"] = table[:, 0]
    vs.plot.save("results/oseen.png", vs.plot.convergence(counts**-0.5, curves))


if __name__ == "__main__":
    main()
