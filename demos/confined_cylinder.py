"""The drag on a cylinder that blocks half a channel, from eighty cells with curved edges."""

import numpy as np
import shapely

import vemstokes as vs

DRAG = 132.3574  # over the viscosity and the mean speed


def solve(cells=80, order=5):
    domain = shapely.box(-15, -2, 15, 2) - shapely.Point(0, 0).buffer(1, quad_segs=4)
    mesh = vs.mesh.create_voronoi(cells, domain, size=lambda x: np.hypot(*x))
    mesh = mesh.with_curves({"hole1": vs.mesh.circle((0, 0), 1)})
    bcs = [
        vs.dirichletbc((0, 0)),
        vs.inflowbc(4.0, "left"),  # a mean speed of 1
        vs.inflowbc(-4.0, "right"),
    ]
    return vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", order)), bcs=bcs).solve()


def main():
    flow = solve()
    drag, _ = flow.force("hole1")
    print(f"drag {drag:.5f} from {flow.report.unknowns:,} unknowns; the reference is {DRAG}")
    assert abs(drag / DRAG - 1) < 1e-5 and flow.report.unknowns < 3000
    axes = vs.plot.mesh(flow.mesh, ax=vs.plot.speed(flow), labels=False)
    axes.set_xlim(-5, 5)
    vs.plot.save("results/confined_cylinder.png", axes)


if __name__ == "__main__":
    main()
