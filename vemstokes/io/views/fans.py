"""Start each non-convex polygon at a vertex that sees all of it.

ParaView draws and integrates a polygon as the fan of triangles from its first vertex.
"""

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints
from vemstokes.mesh import Cells

_LARGEST = 64  # vertices; the search is quadratic in them


def fan_ordered_vertices(points: Floats, polygons: Cells, is_convex: Bools) -> Ints:
    """Return the polygons' vertices, with a list rotated where that mends its fan."""
    sizes, vertices = np.diff(polygons.offsets), polygons.vertices.copy()
    for size in np.unique(sizes[~is_convex & (sizes <= _LARGEST)]):
        cells = np.flatnonzero(~is_convex & (sizes == size))
        corners = polygons.offsets[cells, None] + np.arange(size)
        for start in range(size):
            rotated = np.roll(polygons.vertices[corners], -start, axis=1)
            x, y = (points[rotated[:, 1:]] - points[rotated[:, :1]]).transpose(2, 0, 1)
            areas = x[:, :-1] * y[:, 1:] - y[:, :-1] * x[:, 1:]
            sees_all = areas.min(axis=1) >= -1e-12 * areas.sum(axis=1)
            vertices[corners[sees_all]] = rotated[sees_all]
            corners = corners[~sees_all]
    return vertices
