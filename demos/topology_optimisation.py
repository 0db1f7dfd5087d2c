"""Find the channels that dissipate least: Borrvall and Petersson's diffuser and pipe bend.

Each cell of a PolyMesher mesh has a share rho of fluid, and a Brinkman drag that rises steeply as
rho falls to 0. `problem.gradient` says what each cell's fluid saves, and an optimality-criteria
loop moves a given amount of fluid to where it saves most. Another mesh of the unit square may be
named on the command line.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import scipy.optimize
import ufl
from ufl import dot, dx, grad, inner

import vemstokes as vs

MESH = Path(__file__).parents[1] / "meshes" / "cavity.mat"
OPEN, SOLID = 2.5e-4, 2.5e4  # the drag where rho is 1 and 0


def parabola(s, middle, width):
    return np.maximum(1 - (2 * (s - middle) / width) ** 2, 0)


# The share of the square that may be fluid, and the velocity at the inlet and the outlet.
DESIGNS = {
    "diffuser": (
        0.5,
        vs.dirichletbc(lambda x: (parabola(x[1], 0.5, 1), 0), "left"),
        vs.dirichletbc(lambda x: (3 * parabola(x[1], 0.5, 1 / 3), 0), "right"),
    ),
    "pipe bend": (
        0.08 * np.pi,
        vs.dirichletbc(lambda x: (parabola(x[1], 0.8, 0.2), 0), "left"),
        vs.dirichletbc(lambda x: (0, -parabola(x[0], 0.8, 0.2)), "bottom"),
    ),
}


def drag(rho, q):
    """A larger q makes cells that are half fluid less worth having."""
    return SOLID + (OPEN - SOLID) * rho * (1 + q) / (rho + q)


def improved(rho, savings, areas, share):
    """Return the next design: fluid grows where it saves more than its price, else shrinks."""

    def at_price(logarithm):
        wanted = rho * np.sqrt(np.maximum(savings, 0) / np.exp(logarithm))
        return np.clip(wanted, np.maximum(rho - 0.2, 1e-6), np.minimum(rho + 0.2, 1))

    return at_price(scipy.optimize.brentq(lambda p: at_price(p) @ areas - share, -40, 40))


def optimise(mesh, share, *openings, steps=(10, 30)):
    """Return the design, its velocity, and the power that it dissipates."""
    V = vs.functionspace(mesh, ("NCVEM", 2))
    Z = vs.divergence_free_subspace(V, [vs.dirichletbc((0, 0)), *openings])
    rho, q = vs.Function(vs.functionspace(mesh, ("DG", 0)), "rho"), vs.Constant(mesh, 0.01)
    rho.interpolate(share)

    def a(u, v):
        return (inner(grad(u), grad(v)) + drag(rho, q) * dot(u, v)) * dx

    u = vs.Function(Z)
    problem = vs.LinearProblem(a(ufl.TrialFunction(Z), ufl.TestFunction(Z)), 0, u=u)
    power = 0.5 * a(u, u)
    for q.value in np.repeat([0.01, 0.1], steps):  # the first, milder problem has fewer minima
        problem.solve()
        savings = -problem.gradient(power, rho) / mesh.cell_areas
        rho.array = improved(rho.array, savings, mesh.cell_areas, share)
    problem.solve()
    return rho, u, vs.assemble_scalar(power)


def main(path=MESH):
    mesh, (figure, axes) = vs.read_mesh(path), plt.subplots(1, 2, figsize=(8, 4))
    for (name, (share, *openings)), ax in zip(DESIGNS.items(), axes, strict=True):
        rho, u, power = optimise(mesh, share, *openings)
        undecided = mesh.cell_areas @ (abs(rho.array - 0.5) < 0.4)
        print(
            f"{name}: power {power:.2f}; {undecided:.0%} of the square is neither fluid nor solid"
        )

        # The built-in problem has the same flow through this design, and can draw it.
        bcs = [vs.dirichletbc((0, 0)), *openings]
        flow = vs.StokesProblem(u.function_space, bcs=bcs, drag=drag(rho.array, 0.1)).solve()
        assert np.allclose(flow.dofs, u.array, rtol=0, atol=1e-8)
        assert undecided < 0.1
        vs.plot.field(rho.array, mesh, ax=ax, cmap="gray", vmin=-0.4, vmax=1, colorbar=False)
        levels = np.linspace(*flow.stream_function([[0, 0], [0, 1]]), 10)[1:-1]
        vs.plot.streamlines(
            flow, ax=ax, levels=np.sort(levels), background=False, colors="tab:blue"
        )
        ax.set_title(f"{name}: power {power:.2f}")
        ax.set_axis_off()
    vs.plot.save("results/topology_optimisation.png", figure, dpi=120)


if __name__ == "__main__":
    main(*sys.argv[1:])
