"""The problem of DOLFINx's Stokes demo: a square cavity with a sliding lid.

That demo solves for the velocity and the pressure together, and must deal with blocks and the
pressure's null space. Here one form in the divergence-free subspace does it all. The check is the
flux round the main eddy, whose published value is 0.10007627.
"""

import numpy as np
import ufl
from ufl import dx, grad, inner

import vemstokes as vs


def main():
    mesh = vs.mesh.create_unit_square(32, 32, "triangle")
    V = vs.functionspace(mesh, ("NCVEM", 2))
    lid = vs.Function(V)
    lid.interpolate(lambda x: np.stack((np.ones(x.shape[1]), np.zeros(x.shape[1]))))
    bcs = [vs.dirichletbc((0, 0)), vs.dirichletbc(lid, lambda x: np.isclose(x[1], 1))]
    Z = vs.divergence_free_subspace(V, bcs)

    u, v, f = ufl.TrialFunction(Z), ufl.TestFunction(Z), vs.Constant(mesh, (0, 0))
    problem = vs.LinearProblem(inner(grad(u), grad(v)) * dx, inner(f, v) * dx)
    uh, ph = problem.solve(), problem.pressure()

    heights = (np.arange(2000) + 0.5) / 2000
    backwards = -uh.sub(0).collapse()([np.full(2000, 0.5), heights])
    eddy = np.cumsum(backwards).max() / 2000
    print(f"flux round the main eddy: {eddy:.6f}; mean pressure {vs.assemble_scalar(ph * dx):.0e}")
    assert abs(eddy - 0.10007627) < 1e-4
    vs.plot.save("results/dolfinx_stokes.png", vs.plot.field(uh, label="speed"))


if __name__ == "__main__":
    main()
