"""Solve a Poisson problem with the plugin's element, on a mesh in the plugin's format."""

from pathlib import Path

import numpy as np
import ufl
from ufl import dot, ds, dx, grad, inner

import vemstokes as vs


def errors(mesh, order):
    """Return the L2 and H1 errors, with a flux given on "heated" and the value on the rest."""
    V = vs.functionspace(mesh, ("CVEM", order))
    u, v = ufl.TrialFunction(V), ufl.TestFunction(V)
    x, n = ufl.SpatialCoordinate(mesh), ufl.FacetNormal(mesh)
    exact = ufl.sin(3 * x[0]) * ufl.exp(x[1])
    a = inner(grad(u), grad(v)) * dx
    L = -ufl.div(grad(exact)) * v * dx + dot(grad(exact), n) * v * ds("heated")
    error = vs.LinearProblem(a, L, [vs.dirichletbc(exact, "unnamed")]).solve() - exact
    return np.sqrt([vs.assemble_scalar(inner(e, e) * dx) for e in (error, grad(error))])


if __name__ == "__main__":
    coarse = vs.read_mesh(Path(__file__).with_name("square.polyjson"))
    coarse = vs.mesh.refine(vs.mesh.refine(coarse))
    fine = vs.mesh.refine(coarse)
    for order in (1, 2, 3):
        vs.elements.check_element("CVEM", order)
        l2, h1 = np.log2(errors(coarse, order) / errors(fine, order))
        print(f"order {order}: rate {l2:.2f} in L2, {h1:.2f} in H1")
