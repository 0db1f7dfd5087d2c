"""How well does a T-shaped micromixer mix, and what do baffles in its channel gain?

Dyed and clear water meet in a channel 100 um wide, at a Peclet number of 200. Nothing is turbulent,
so only diffusion mixes them. Baffles squeeze the two streams together, which speeds that up.
"""

import numpy as np
import shapely
from matplotlib import pyplot as plt
from scipy.linalg import eigh

import vemstokes as vs

WIDTH, LENGTH = 100e-6, 1.6e-3  # m
SPEED, DIFFUSIVITY = 1e-3, 5e-10  # m/s, and m^2/s for fluorescein
WATER = {"viscosity": 1e-3, "density": 998}


def chip(baffles, cells):
    """Mesh the T, drawn in widths of its channel."""
    shape = shapely.box(0, -1.5, 1, 2.5) | shapely.box(0, 0, LENGTH / WIDTH, 1)
    for n in range(baffles):
        shape -= shapely.box(2.5 + n, 0.25 * (n % 2), 2.8 + n, 0.75 + 0.25 * (n % 2))
    ends = {
        "dyed": lambda x: np.isclose(x[1], 2.5),
        "clear": lambda x: np.isclose(x[1], -1.5),
        "outlet": lambda x: np.isclose(x[0], LENGTH / WIDTH),
    }
    return vs.mesh.create_voronoi(cells, shape).with_boundaries(ends).scaled(WIDTH)


def solve(baffles, cells=1500):
    V, half = vs.functionspace(chip(baffles, cells), ("NCVEM", 3)), SPEED * WIDTH / 2
    inlets = [vs.inflowbc(half, "dyed"), vs.inflowbc(half, "clear")]
    bcs = [vs.dirichletbc((0, 0)), *inlets, vs.outflowbc("outlet")]
    flow = vs.NavierStokesProblem(V, bcs=bcs, **WATER).solve()
    streams = [vs.dirichletbc(1, "dyed"), vs.dirichletbc(0, "clear")]
    return vs.TransportProblem(flow, DIFFUSIVITY, streams).solve()


def unmixed(dye, x):
    """Return what is left to mix at `x` down the channel."""
    return 1 - dye.mixing_index(shapely.LineString([(x, 0), (x, WIDTH)]))


def developed_decay(start, end):
    """Return how that falls in a plain channel, from Graetz's modes across a parabolic flow."""
    y, waves = (np.arange(2000) + 0.5) / 2000, np.pi * np.arange(1, 80, 2)
    cosines, speeds = np.cos(np.outer(waves, y)), 6 * y * (1 - y)
    mass = (cosines * speeds) @ cosines.T / len(y)
    rates, modes = eigh(np.diag(waves**2 / 2), mass)
    shares = modes.T @ cosines @ (speeds * np.sign(0.5 - y))
    times = np.array([start, end]) * DIFFUSIVITY / (SPEED * WIDTH**2)
    before, after = np.linalg.norm(shares * np.exp(-np.outer(times, rates)), axis=1)
    return after / before


def check(plain):
    """Return the decay in the plain channel, and that of the theory."""
    start, end = LENGTH / 2, 0.95 * LENGTH
    return unmixed(plain, end) / unmixed(plain, start), developed_decay(start, end)


def main():
    plain, baffled = solve(0), solve(12)
    figure, axes = plt.subplots(2, figsize=(10, 5.5), layout="constrained")
    for ax, name, dye in zip(axes, ("plain", "12 baffles"), (plain, baffled), strict=True):
        index, drop = dye.mixing_index("outlet"), dye.flow.mean_pressure("dyed")
        print(summary := f"{name}: mixing index {index:.3f}, pressure drop {drop:.1f} Pa")
        assert abs(dye.flux()) < 1e-10 * dye.flux("outlet")
        assert abs(dye.mean("outlet") - 0.5) < 1e-6
        vs.plot.field(dye, ax=ax, vmin=0, vmax=1).set_title(summary)
    vs.plot.save("results/micromixer.png", figure)
    found, theory = check(plain)
    print(f"In the plain channel the unmixed share falls by {found:.4f}; theory says {theory:.4f}.")
    assert abs(found / theory - 1) < 0.005


if __name__ == "__main__":
    main()
