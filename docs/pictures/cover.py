"""The README's picture: flow past cylinders, on the polygons that it was solved on."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import shapely

import vemstokes as vs

OBSTACLES = np.array([(0.9, 0.42, 0.17), (1.7, 0.68, 0.12), (2.3, 0.3, 0.14)])


def solve(cells: int = 1400) -> vs.Flow:
    holes = shapely.union_all(shapely.buffer(shapely.points(OBSTACLES[:, :2]), OBSTACLES[:, 2]))

    def size(x: Any) -> Any:
        return 0.15 + np.min([np.hypot(x[0] - a, x[1] - b) - r for a, b, r in OBSTACLES], axis=0)

    mesh = vs.mesh.create_voronoi(cells, shapely.box(0, 0, 4, 1) - holes, size=size)
    bcs = [vs.dirichletbc((0, 0)), vs.inflowbc(1.0, "left"), vs.outflowbc("right")]
    return vs.NavierStokesProblem(
        vs.functionspace(mesh, ("NCVEM", 3)), bcs=bcs, viscosity=0.015
    ).solve()


if __name__ == "__main__":
    flow = solve()
    figure, axes = plt.subplots(figsize=(10, 2.55))
    vs.plot.speed(flow, ax=axes, colorbar=False)
    edges = flow.mesh.points[flow.mesh.edges]
    axes.plot(*edges.T, color="black", linewidth=0.4, alpha=0.6)
    vs.plot.streamlines(flow, ax=axes, background=False, levels=14, colors="white")
    axes.set(title="", position=(0, 0, 1, 1))
    axes.set_axis_off()
    vs.plot.save(Path(__file__).parents[1] / "images" / "flow.png", figure, dpi=110)
