"""Split polygons into well-shaped triangles without adding points."""

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import kernel
from vemstokes.mesh.cells import Cells, keep_corners
from vemstokes.mesh.geometry import cross, dot

_LARGEST_SEARCH = 200  # the search for the best triangles costs the cube of the vertex count
_FLAT = 1e100  # the cost of a triangle with no area


def triangulate(points: Floats, cells: Cells) -> Ints:
    """Return `(sum(n - 2), 3)` counter-clockwise triangles, cell after cell."""
    sizes = np.diff(cells.offsets)
    if sizes.max() == 3:
        return cells.vertices.reshape(-1, 3)
    rows = cells.offsets - 2 * np.arange(len(cells.offsets))
    triangles = np.empty((rows[-1], 3), dtype=np.int64)
    keep = np.ones(len(cells.vertices), dtype=np.bool_)
    for cell in np.flatnonzero(sizes > _LARGEST_SEARCH):
        corners = np.arange(cells.offsets[cell], cells.offsets[cell + 1])
        ears = corners[_clip_ears(points[cells.vertices[corners]])]
        triangles[rows[cell + 1] - len(ears) : rows[cell + 1]] = cells.vertices[ears]
        keep[ears[:, 1]] = False
    rest = cells if keep.all() else keep_corners(cells, keep)
    size = int(np.diff(rest.offsets).max())
    costs, apexes = np.zeros((size, size)), np.zeros((size, size), dtype=np.int64)
    pending = np.empty((size, 2), dtype=np.int64)
    _search(points, rest.offsets, rest.vertices, rows, costs, apexes, pending, triangles)
    return triangles


def _clip_ears(polygon: Floats) -> Ints:
    """Cut the best-shaped ears off a huge polygon until the rest is small enough to search."""
    ring, ears = np.arange(len(polygon)), []
    while len(ring) > _LARGEST_SEARCH:
        b = polygon[ring]
        a, c = np.roll(b, 1, axis=0), np.roll(b, -1, axis=0)
        shape = cross(b - a, c - b) / (dot(b - a, b - a) + dot(c - b, c - b))
        for tip in np.argsort(-shape):
            slack = -1e-9 * cross(b[tip] - a[tip], c[tip] - b[tip])
            covered = np.ones(len(ring), dtype=np.bool_)
            for start, end in ((a[tip], b[tip]), (b[tip], c[tip]), (c[tip], a[tip])):
                covered &= cross(end - start, b - start) >= slack
            if covered.sum() <= 3:
                break
        ears.append(ring[[tip - 1, tip, (tip + 1) % len(ring)]])
        ring = np.delete(ring, tip)
    return np.array(ears)


@kernel
def _search(
    points: Floats,
    offsets: Ints,
    vertices: Ints,
    rows: Ints,
    costs: Floats,
    apexes: Ints,
    pending: Ints,
    triangles: Ints,
) -> None:
    """Minimise the sum of (squared sides / area) over each cell by dynamic programming.

    Triangles that all have positive area tile a simple polygon, so no diagonal needs a test of
    visibility. `costs[i, j]` is the best sum for the part between corners i and j.
    """
    for cell in range(len(offsets) - 1):
        start, n = offsets[cell], offsets[cell + 1] - offsets[cell]
        for span in range(2, n):
            for i in range(n - span):
                j = i + span
                a, c = vertices[start + i], vertices[start + j]
                wx, wy = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1]
                costs[i, j], apexes[i, j] = np.inf, i + 1
                for k in range(i + 1, j):
                    b = vertices[start + k]
                    ux, uy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
                    vx, vy = points[c, 0] - points[b, 0], points[c, 1] - points[b, 1]
                    area, sides = ux * vy - uy * vx, ux * ux + uy * uy + vx * vx + vy * vy
                    sides += wx * wx + wy * wy
                    cost = sides / area if area > 0 else _FLAT * (1 - 1e15 * area / sides)
                    cost += costs[i, k] + costs[k, j]
                    if cost < costs[i, j]:
                        costs[i, j], apexes[i, j] = cost, k
        pending[0, 0], pending[0, 1] = 0, n - 1
        count = 1
        for row in range(n - 2):
            i, j = pending[row, 0], pending[row, 1]
            k = apexes[i, j]
            for column, corner in enumerate((i, k, j)):
                triangles[rows[cell] + row, column] = vertices[start + corner]
            for low, high in ((i, k), (k, j)):
                if high - low > 1:
                    pending[count, 0], pending[count, 1] = low, high
                    count += 1
