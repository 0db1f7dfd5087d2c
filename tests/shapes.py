"""Small meshes with curves, an axis or periodic sides."""

from functools import cache

import numpy as np
import shapely

import vemstokes as vs


def circle(radius, centre=(0, 0)):
    return vs.mesh.circle(centre, radius)


def disc(radius, centre=(0, 0), sides=32):
    return shapely.Point(centre).buffer(radius, quad_segs=sides // 4)


def sector(rings, spokes, radii=(1, 2), angle=np.pi / 2):
    """A polar grid with the curved sides "inner" and "rim", and the ends "start" and "stop"."""
    grid = vs.mesh.create_rectangle(((radii[0], 0), (radii[1], angle)), (rings, spokes))
    sides = {"inner": "left", "rim": "right", "start": "bottom", "stop": "top"}
    mesh = grid.with_boundaries(sides).transformed(
        lambda x: x[0] * np.array([np.cos(x[1]), np.sin(x[1])])
    )
    return mesh.with_curves({"inner": circle(radii[0]), "rim": circle(radii[1])})


@cache
def annulus(cells, sides, radii=(1, 2)):
    """Voronoi cells between the circles "hole1" and "outer"."""
    ring = disc(radii[1], sides=2 * sides).difference(disc(radii[0], sides=sides))
    mesh = vs.mesh.create_voronoi(cells, ring, iterations=8)
    return mesh.with_curves({"hole1": circle(radii[0]), "outer": circle(radii[1])})


@cache
def array_cell(cells, radius, centre=(0.5, 0.5), sides=16):
    """The doubly periodic unit cell of a square array of cylinders."""
    centres = np.array([(centre[0] + i, centre[1] + j) for i in (-1, 0, 1) for j in (-1, 0, 1)])
    solid = shapely.union_all([disc(radius, each, sides) for each in centres])
    mesh = vs.mesh.create_voronoi(cells, shapely.box(0, 0, 1, 1).difference(solid), iterations=8)

    def onto_nearest(x):
        middle = np.round(x - np.array(centre)[:, None]) + np.array(centre)[:, None]
        return middle + radius * (x - middle) / np.hypot(*(x - middle))

    periodic = mesh.with_periodic(("left", "right"), ("bottom", "top"))
    return periodic.with_curves({None: onto_nearest})
