"""Areas, centroids, diameters and shapes of polygons."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import kernel
from vemstokes.mesh.cells import Cells

CONVEX, NONCONVEX, TANGLED = 0, 1, 2
_STRAIGHT_ANGLE = 1e-10


@dataclass(frozen=True, eq=False)
class Measures:
    """Per-cell geometry.

    Attributes:
        areas: `(nc,)`, negative for a clockwise cell.
        centroids: `(nc, 2)`.
        diameters: `(nc,)`.
        shapes: `(nc,)`, each `CONVEX`, `NONCONVEX` or `TANGLED` (self-intersecting).
    """

    areas: Floats
    centroids: Floats
    diameters: Floats
    shapes: Ints

    @property
    def widths(self) -> Floats:
        """The extent of each cell in its thin direction, roughly."""
        return np.abs(self.areas) / np.maximum(self.diameters, np.finfo(np.float64).tiny)


def measure(points: Floats, cells: Cells) -> Measures:
    """Measure every cell relative to its first vertex, so that distance costs no accuracy."""
    count = len(cells.offsets) - 1
    areas, centroids, diameters = np.empty(count), np.empty((count, 2)), np.empty(count)
    shapes = np.empty(count, dtype=np.int64)
    local = np.empty((int(np.diff(cells.offsets).max()) + 2, 2))
    _measure(points, cells.offsets, cells.vertices, local, areas, centroids, diameters, shapes)
    return Measures(areas, centroids, diameters, shapes)


def cross(a: Floats, b: Floats) -> Floats:
    """Return the 2-D cross product along the last axis."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def dot(a: Floats, b: Floats) -> Floats:
    """Return the 2-D dot product along the last axis."""
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1]


def norm(a: Floats) -> Floats:
    """Return the 2-D length along the last axis."""
    return np.sqrt(dot(a, a))


def round_off(points: Floats) -> Floats:
    """Return the distance that rounding can move each of `(n, 2)` points, with a margin."""
    return 4e-16 * np.maximum(np.abs(points[..., 0]), np.abs(points[..., 1]))


@kernel
def turn(p: Floats, a: int, b: int, c: int) -> float:
    """Return twice the signed area of the triangle of rows `a`, `b` and `c` of `p`."""
    ahead = (p[b, 0] - p[a, 0]) * (p[c, 1] - p[a, 1])
    return float(ahead - (p[b, 1] - p[a, 1]) * (p[c, 0] - p[a, 0]))


@kernel
def _is_tangled(p: Floats, n: int) -> bool:
    """Tell whether two edges of the closed polygon `p[:n + 1]` meet, neighbours aside."""
    for i in range(n - 2):
        for j in range(i + 2, n - 1 if i == 0 else n):
            apart = False
            for axis in range(2):
                a, b, c, d = p[i, axis], p[i + 1, axis], p[j, axis], p[j + 1, axis]
                apart = apart or max(a, b) < min(c, d) or max(c, d) < min(a, b)
            if apart or turn(p, i, i + 1, j) * turn(p, i, i + 1, j + 1) > 0:
                continue
            if turn(p, j, j + 1, i) * turn(p, j, j + 1, i + 1) <= 0:
                return True
    return False


@kernel
def _classify(p: Floats, n: int, cx: float, cy: float, sign: float, noise: float) -> int:
    """Return the shape of the polygon `p[:n]`, whose first two rows are repeated after it."""
    convex, sees_all, windings = True, True, 0
    for i in range(n):
        ax, ay = p[i + 1, 0] - p[i, 0], p[i + 1, 1] - p[i, 1]
        bx, by = p[i + 2, 0] - p[i + 1, 0], p[i + 2, 1] - p[i + 1, 1]
        bend = sign * (ax * by - ay * bx)
        if bend < 0:
            a, b = abs(ax) + abs(ay), abs(bx) + abs(by)
            convex = convex and -bend <= _STRAIGHT_ANGLE * a * b + noise * (a + b)
        sees_all = sees_all and sign * (ax * (cy - p[i, 1]) - ay * (cx - p[i, 0])) > 0
        if p[i, 1] <= cy < p[i + 1, 1]:
            windings += 1
    # A polygon that circles its centroid once and never turns back cannot cross itself.
    if not (sees_all and windings == 1) and _is_tangled(p, n):
        return TANGLED
    return CONVEX if convex else NONCONVEX


@kernel
def _measure(
    points: Floats,
    offsets: Ints,
    vertices: Ints,
    p: Floats,
    areas: Floats,
    centroids: Floats,
    diameters: Floats,
    shapes: Ints,
) -> None:
    for cell in range(len(areas)):
        start, n = offsets[cell], offsets[cell + 1] - offsets[cell]
        x0, y0 = points[vertices[start], 0], points[vertices[start], 1]
        for i in range(n + 2):
            vertex = vertices[start + (i if i < n else (i - n) % n)]
            p[i, 0], p[i, 1] = points[vertex, 0] - x0, points[vertex, 1] - y0
        twice, cx, cy, reach = 0.0, 0.0, 0.0, 0.0
        for i in range(n):
            part = p[i, 0] * p[i + 1, 1] - p[i, 1] * p[i + 1, 0]
            twice += part
            cx += part * (p[i, 0] + p[i + 1, 0])
            cy += part * (p[i, 1] + p[i + 1, 1])
            for j in range(i):
                reach = max(reach, (p[i, 0] - p[j, 0]) ** 2 + (p[i, 1] - p[j, 1]) ** 2)
        if twice != 0:
            cx, cy = cx / (3 * twice), cy / (3 * twice)
        else:
            cx, cy = 0.0, 0.0
        areas[cell], diameters[cell] = twice / 2, np.sqrt(reach)
        centroids[cell, 0], centroids[cell, 1] = x0 + cx, y0 + cy
        noise = 4e-16 * (abs(x0) + abs(y0) + diameters[cell])
        shapes[cell] = _classify(p, n, cx, cy, 1.0 if twice > 0 else -1.0, noise)
