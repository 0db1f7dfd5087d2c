"""How long does fluid stay in a porous sample? Release particles across the inlet, and time them.

Each particle stands for the same share of the flux. So their mean residence time must be the pore
volume over the flow rate, less the share of any eddies, which no particle from the inlet reaches.
The long tail comes from the few that pass close to a grain or a wall.
"""

import matplotlib.pyplot as plt
import numpy as np
import shapely

import vemstokes as vs


def grains(count=28, gap=0.035):
    """Return the centres (count, 2) and radii of round grains that do not touch."""
    rng, centres, radii = np.random.default_rng(4), np.empty((0, 2)), np.empty(0)
    while len(radii) < count:
        radius = rng.uniform(0.06, 0.13)
        centre = rng.uniform((0.15 + radius, gap + radius), (1.85 - radius, 1 - gap - radius))
        if (np.linalg.norm(centres - centre, axis=1) > radii + radius + gap).all():
            centres, radii = np.vstack([centres, centre]), np.append(radii, radius)
    return centres, radii


def solve(cells=1500, order=3):
    """Return the flow through the sample, at unit flow rate."""
    centres, radii = grains()
    solid = shapely.union_all(shapely.buffer(shapely.points(centres), radii, quad_segs=4))
    mesh = vs.mesh.create_voronoi(cells, shapely.box(0, 0, 2, 1) - solid)
    rims = {
        shapely.Point(centre).buffer(1.01 * radius): vs.mesh.circle(centre, radius)
        for centre, radius in zip(centres, radii, strict=True)
    }
    bcs = [vs.dirichletbc((0, 0)), vs.inflowbc(1, "left"), vs.outflowbc("right")]
    return vs.StokesProblem(
        vs.functionspace(mesh.with_curves(rims), ("NCVEM", order)), bcs=bcs
    ).solve()


def main():
    flow = solve()
    paths = flow.trace("left", count=10_000)
    expected = flow.mesh.area / flow.flux("right")
    first, median, late = np.quantile(paths.times, [0, 0.5, 0.99])
    print(f"{paths.left('right').sum()} of {len(paths)} particles reach the outlet.")
    print(f"The first takes {first:.3f}, half of them {median:.3f}, and 99% {late:.2f}.")
    print(f"Mean residence time {paths.times.mean():.4f}; pore volume / flow rate {expected:.4f}.")
    assert paths.left("right").all()
    assert abs(paths.times.mean() / expected - 1) < 0.02

    _, (above, below) = plt.subplots(
        2, figsize=(8, 6.5), height_ratios=(2, 1), layout="constrained"
    )
    vs.plot.paths(paths, ax=above, most=150)
    below.semilogx(np.sort(paths.times) / expected, np.linspace(0, 1, len(paths)))
    below.set(xlabel="pore volumes", ylabel="share that has left")
    vs.plot.save("results/residence_times.png", above)
    flow.trace("left", count=200).write("results/residence_times.vtp")


if __name__ == "__main__":
    main()
