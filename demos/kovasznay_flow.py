"""Kovasznay's flow behind a grid, at Reynolds number 40.

This is an exact solution of the Navier-Stokes equations. It gives the boundary values, and
`flow.errors` then measures how far the computed flow is from it.
"""

import numpy as np

import vemstokes as vs

REYNOLDS = 40
DECAY = REYNOLDS / 2 - np.sqrt(REYNOLDS**2 / 4 + 4 * np.pi**2)
BOX = ((-0.5, -0.5), (1, 1.5))


def velocity(x):
    wake, angle = np.exp(DECAY * x[0]), 2 * np.pi * x[1]
    return 1 - wake * np.cos(angle), DECAY / (2 * np.pi) * wake * np.sin(angle)


def pressure(x):
    return (1 - np.exp(2 * DECAY * x[0])) / 2


def solve(mesh, degree):
    V = vs.functionspace(mesh, ("NCVEM", degree))
    return vs.NavierStokesProblem(V, bcs=[vs.dirichletbc(velocity)], viscosity=1 / REYNOLDS).solve()


def main():
    flow = solve(vs.mesh.create_voronoi(500, BOX), 3)
    errors = flow.errors(velocity, pressure)
    print("Newton's residuals:", *(f"{each:.0e}" for each in flow.report.history))
    print(f"L2 errors: velocity {errors.velocity_l2:.1e}, pressure {errors.pressure_l2:.1e}")
    assert errors.velocity_l2 < 1e-4 and errors.pressure_l2 < 1e-4
    vs.plot.save("results/kovasznay_flow.png", vs.plot.streamlines(flow))


if __name__ == "__main__":
    main()
