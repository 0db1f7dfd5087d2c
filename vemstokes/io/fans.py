"""Start each non-convex polygon at a vertex that sees all of it.

ParaView draws and integrates a polygon as the fan of triangles from its first vertex.
"""

import numpy as np

from vemstokes._arrays import Ints
from vemstokes.mesh import Mesh

_LARGEST = 64  # vertices; the search is quadratic in them


def fan_ordered_vertices(mesh: Mesh) -> Ints:
    """Return `mesh.cell_vertices`, with a cell's list rotated where that mends its fan."""
    sizes, vertices = np.diff(mesh.cell_offsets), mesh.cell_vertices.copy()
    for size in np.unique(sizes[~mesh.cell_is_convex & (sizes <= _LARGEST)]):
        cells = np.flatnonzero(~mesh.cell_is_convex & (sizes == size))
        corners = mesh.cell_offsets[cells, None] + np.arange(size)
        for start in range(size):
            rotated = np.roll(mesh.cell_vertices[corners], -start, axis=1)
            x, y = (mesh.points[rotated[:, 1:]] - mesh.points[rotated[:, :1]]).transpose(2, 0, 1)
            areas = x[:, :-1] * y[:, 1:] - y[:, :-1] * x[:, 1:]
            sees_all = areas.min(axis=1) >= -1e-12 * areas.sum(axis=1)
            vertices[corners[sees_all]] = rotated[sees_all]
            corners = corners[~sees_all]
    return vertices
