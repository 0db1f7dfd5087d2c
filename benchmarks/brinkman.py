"""Brinkman flow with unit drag, from the Stokes limit down to the Darcy limit."""

import numpy as np

import paper_flow
import vemstokes as vs
from problems import Floats


def errors(n: int, order: int, viscosity: float) -> Floats:
    """Return the errors of the velocity in L2 and in the energy norm, and of the pressure."""
    V = vs.functionspace(vs.mesh.create_voronoi(n * n), ("NCVEM", order))

    def force(x: Floats) -> Floats:
        return np.add(paper_flow.force(x, viscosity), paper_flow.velocity(x))

    flow = vs.StokesProblem(V, force, viscosity=viscosity, drag=1.0).solve()
    found = flow.errors(paper_flow.velocity, paper_flow.pressure)
    energy = np.hypot(np.sqrt(viscosity) * found.velocity_h1, found.velocity_l2)
    return np.array([found.velocity_l2, energy, found.pressure_l2])


if __name__ == "__main__":
    for order in (1, 2, 3):
        for viscosity in (1, 1e-2, 1e-4, 1e-8, 1e-14):
            coarse, fine = errors(16, order, viscosity), errors(32, order, viscosity)
            print(
                f"k = {order}, viscosity {viscosity:5.0e}: L2 error {fine[0]:.2e}; orders of the "
                f"L2, energy and pressure errors {np.log2(coarse / fine).round(2)}"
            )
