"""The drag on a sphere that moves along a tube of twice its width, after Haberman and Sayre."""

import numpy as np
import shapely

import vemstokes as vs

WALL_FACTOR = 5.94737  # the drag, over Stokes' 6 pi viscosity radius speed


def solve(cells=100, order=4):
    half = shapely.box(-8, 0, 8, 2) - shapely.Point(0, 0).buffer(1, quad_segs=4)
    mesh = vs.mesh.create_voronoi(cells, half, size=lambda x: np.hypot(*x))
    mesh = mesh.with_boundaries({"sphere": lambda x: np.hypot(*x) < 1.001})
    mesh = mesh.with_curves({"sphere": vs.mesh.circle((0, 0), 1)}).revolved("x")
    bcs = [vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "sphere")]  # the axis needs none
    return vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", order)), bcs=bcs).solve()


def main():
    flow = solve()
    factor = -flow.force("sphere")[0] / (6 * np.pi)
    print(f"The tube raises the drag {factor:.6f} times; the reference is {WALL_FACTOR}.")
    assert abs(factor / WALL_FACTOR - 1) < 1e-5
    axes = vs.plot.streamlines(flow)
    axes.set_xlim(-4, 4)
    vs.plot.save("results/sphere_in_tube.png", axes)


if __name__ == "__main__":
    main()
