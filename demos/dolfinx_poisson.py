"""The problem of DOLFINx's Poisson demo: a Gaussian source between two cold sides.

Heat also enters through the top and the bottom, at the rate sin(5 x). The check is the mean
temperature, which Green's formula gives from the data alone.
"""

import ufl
from ufl import ds, dx, grad, inner

import vemstokes as vs


def main():
    mesh = vs.mesh.create_rectangle(((0, 0), (2, 1)), (32, 16), "hexagon")
    V = vs.functionspace(mesh, ("NCVEM", 1, ()))  # the shape () makes it scalar
    u, v, x = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.SpatialCoordinate(mesh)

    def L(v):
        source = 10 * ufl.exp(-((x[0] - 0.5) ** 2 + (x[1] - 0.5) ** 2) / 0.02)
        return source * v * dx + ufl.sin(5 * x[0]) * v * ds

    cold = vs.dirichletbc(0, ["left", "right"])  # no DOFs need locating
    uh = vs.LinearProblem(inner(grad(u), grad(v)) * dx, L(v), bcs=[cold]).solve()

    found, exact = vs.assemble_scalar(uh * dx), vs.assemble_scalar(L(x[0] * (2 - x[0]) / 2))
    print(f"integral of u: {found:.5f}, and exactly {exact:.5f}")
    assert abs(found - exact) < 2e-3 * exact
    with vs.io.XDMFFile("results/poisson.xdmf", "w") as file:
        file.write_mesh(mesh)
        file.write_function(uh)
    vs.plot.save("results/dolfinx_poisson.png", vs.plot.field(uh))


if __name__ == "__main__":
    main()
