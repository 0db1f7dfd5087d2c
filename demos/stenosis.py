"""Blood in a coronary artery that a plaque has narrowed to half its diameter, in SI units.

How much pressure does the narrowing cost, how hard is the wall sheared, and does it matter that
blood thins with shear? The artery is a revolved mesh with a curved wall, and blood a Carreau fluid.
As a check, the wall shear far upstream must be that of a straight pipe, which one integral gives.
"""

from pathlib import Path

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

import vemstokes as vs

BLOOD = vs.rheology.Carreau(zero_shear=0.056, infinite_shear=0.00345, time=3.313, index=0.3568)
DENSITY, RADIUS, FLOW_RATE = 1060, 1.5e-3, 0.5e-6


def artery(columns=90, rows=6):
    """Bend a rectangle into the upper half of the artery, with short cells near the throat."""

    def bend(x):
        along = 1.5 * np.sinh(x[0])
        narrowing = 0.25 * (1 + np.cos(np.pi * np.clip(along / 2, -1, 1)))
        return RADIUS * np.array(
            [along, np.sin(0.4 * np.pi * x[1]) / np.sin(0.4 * np.pi) * (1 - narrowing)]
        )

    grid = vs.mesh.create_rectangle(((-3, 0), (3.3, 1)), (columns, rows))
    named = grid.with_boundaries({"inlet": "left", "outlet": "right", "wall": "top"})
    return named.transformed(bend).with_curves({"wall": "auto"}).revolved("x")


def solve(viscosity, mesh):
    bcs = [vs.dirichletbc((0, 0), "wall"), vs.inflowbc(FLOW_RATE, "inlet"), vs.outflowbc("outlet")]
    V = vs.functionspace(mesh, ("NCVEM", 3))
    return vs.NavierStokesProblem(V, bcs=bcs, viscosity=viscosity, density=DENSITY).solve()


def pipe_shear(law):
    """Return the wall shear of the developed flow, by the integral of Rabinowitsch and Mooney."""

    def stress(rate):
        return rate * law.viscosity(rate)

    def flow_rate(at_wall):
        integral, _ = quad(lambda rate: (stress(rate) / stress(at_wall)) ** 3, 0, at_wall)
        return np.pi * RADIUS**3 / 3 * (at_wall - integral)

    return stress(brentq(lambda rate: flow_rate(rate) - FLOW_RATE, 1, 1e5))


def main():
    import matplotlib.pyplot as plt

    mesh = artery()
    flows = {"Carreau": solve(BLOOD, mesh), "Newtonian": solve(BLOOD.infinite_shear, mesh)}
    figure, (above, middle, below) = plt.subplots(
        3, figsize=(10, 6.5), height_ratios=(1, 1, 2), layout="constrained"
    )
    for name, flow in flows.items():
        x, shear = flow.wall_shear("wall")  # along the wall with the fluid on the left: upstream
        below.plot(x[0], -shear, label=name)
        drop = flow.mean_pressure("inlet") - flow.mean_pressure("outlet")
        print(f"{name}: pressure drop {drop:.1f} Pa, peak wall shear {-shear.min():.2f} Pa")
    vs.plot.speed(flows["Carreau"], ax=above)
    vs.plot.viscosity(flows["Carreau"], ax=middle)
    for ax in (above, middle, below):
        ax.set_xlim(-4 * RADIUS, 10 * RADIUS)
    below.set(xlabel="x (m)", ylabel="wall shear (Pa)")
    below.legend()
    Path("results").mkdir(exist_ok=True)
    figure.savefig("results/stenosis.png")

    x, shear = flows["Carreau"].wall_shear("wall")
    found, exact = -shear[np.argmin(np.abs(x[0] + 5 * RADIUS))], pipe_shear(BLOOD)
    print(f"Upstream wall shear {found:.5f} Pa; in a straight pipe {exact:.5f} Pa")
    assert abs(found / exact - 1) < 1e-3


if __name__ == "__main__":
    main()
