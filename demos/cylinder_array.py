"""The permeability of square arrays of cylinders, against Sangani and Acrivos."""

import numpy as np
import shapely

import vemstokes as vs

# By the solid fraction: the cell's area over its permeability.
DRAGS = {0.1: 24.8317, 0.3: 102.881, 0.5: 532.548, 0.7: 13519.2}


def unit_cell(solid, cells=150):
    radius = np.sqrt(solid / np.pi)
    domain = shapely.box(0, 0, 1, 1) - shapely.Point(0.5, 0.5).buffer(radius, quad_segs=8)
    mesh = vs.mesh.create_voronoi(cells, domain, size=lambda x: np.hypot(*(x - 0.5)) ** 2)
    mesh = mesh.with_curves({"hole1": vs.mesh.circle((0.5, 0.5), radius)})
    return mesh.with_periodic(("left", "right"), ("bottom", "top"))


def main():
    for solid, known in DRAGS.items():
        drag = 1 / vs.permeability(unit_cell(solid), order=4)[0, 0]
        print(f"solid fraction {solid}: drag {drag:.7g}, and the reference is {known}")
        assert abs(drag / known - 1) < 1e-4

    V = vs.functionspace(unit_cell(0.3), ("NCVEM", 4))
    flow = vs.StokesProblem(V, mean_velocity=(1, 0.4)).solve()
    print(f"A mean velocity of (1, 0.4) needs the force {flow.driving_force.round(3)}.")
    vs.plot.save("results/cylinder_array.png", vs.plot.streamlines(flow))


if __name__ == "__main__":
    main()
