"""The drag on a cylinder that blocks half a channel; the published value is 132.36."""

import numpy as np
import shapely

import vemstokes as vs


def solve(cells=1500, facets=512):
    domain = shapely.box(-15, -2, 15, 2) - shapely.Point(0, 0).buffer(1, quad_segs=facets // 4)
    mesh = vs.mesh.create_voronoi(cells, domain, size=lambda x: np.hypot(*x) - 0.5)
    bcs = [
        vs.dirichletbc((0, 0)),
        vs.inflowbc(4.0, "left"),  # a mean speed of 1
        vs.inflowbc(-4.0, "right"),
    ]
    return vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", 3)), bcs=bcs).solve()


if __name__ == "__main__":
    drag, lift = solve().force("hole1")
    print(f"drag {drag:.4f}, lift {lift:.1e}")
