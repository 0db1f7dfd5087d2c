"""The eddies of the Stokes cavity; published strengths are 0.10007627 and 2.2276e-6."""

import numpy as np
import scipy.optimize

import vemstokes as vs


def solve(n=24, order=4):
    uniform = vs.mesh.create_unit_square(n)
    graded = np.sin(np.pi * uniform.points / 2) ** 2
    mesh = vs.Mesh(graded, vs.mesh.Cells(uniform.cell_offsets, uniform.cell_vertices))
    bcs = [vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "top")]
    return vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", order)), bcs=bcs).solve()


def eddy(flow, guess):
    """Return the stream function where the velocity vanishes near `guess`."""
    return flow.stream_function(scipy.optimize.fsolve(flow.velocity, guess, factor=0.1))


if __name__ == "__main__":
    flow = solve()
    print(f"primary eddy {eddy(flow, (0.5, 0.76)):.8f}, corner eddy {eddy(flow, (0.04, 0.04)):.4e}")
