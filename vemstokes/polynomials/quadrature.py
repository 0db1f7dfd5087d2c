"""Gauss rules on polygons: a tensor rule on each convex piece, so every point lies inside."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import kernel, vector_kernel
from vemstokes.polynomials.edges import gauss
from vemstokes.polynomials.geometry import CellGeometry

Integrand = Callable[[Floats, Ints], Floats]
"""Takes points (2, n) and the position of each one's cell; returns values (components, n)."""

_BATCH_POINTS = 1 << 16  # users' NumPy expressions run fastest on arrays that fit the cache


def cell_gauss(exactness: int) -> tuple[Floats, Floats]:
    """Return the 1-D rule whose tensor rule is exact to this degree on any piece."""
    return gauss((exactness + 3) // 2)  # the bilinear map's Jacobian takes one degree


@kernel
def most_per_row(offsets: Ints, start: int, stop: int) -> int:
    """Return the length of the longest of the rows from `start` to `stop`."""
    most = 0
    for row in range(start, stop):
        most = max(most, offsets[row + 1] - offsets[row])
    return most


@vector_kernel
def fill_rule(
    cells: CellGeometry, cell: int, rule: tuple[Floats, Floats], shifts: Floats, weights: Floats
) -> int:
    """Fill `shifts` (2, n) from the centroid and `weights` (n,), which sum to 1; return n."""
    nodes, node_weights = rule
    points, count = cells.points, 0
    for piece in range(cells.piece_offsets[cell], cells.piece_offsets[cell + 1]):
        a, b = cells.pieces[piece, 0], cells.pieces[piece, 1]
        c, d = cells.pieces[piece, 2], cells.pieces[piece, 3]
        ax, ay = _difference(points, a, cells.centroids, cell)
        ux, uy = _difference(points, b, points, a)
        vx, vy = _difference(points, d, points, a)
        wx, wy = _difference(points, c, points, b)
        for i in range(len(nodes)):
            s = nodes[i]
            across_x, across_y = vx + s * (wx - vx), vy + s * (wy - vy)
            weight = node_weights[i] / cells.areas[cell]
            for j in range(len(nodes)):
                t = nodes[j]
                shifts[0, count] = ax + s * ux + t * across_x
                shifts[1, count] = ay + s * uy + t * across_y
                jacobian = (ux + t * (wx - vx)) * across_y - (uy + t * (wy - vy)) * across_x
                weights[count] = weight * node_weights[j] * jacobian
                count += 1
    return count


@kernel
def _difference(ends: Floats, end: int, starts: Floats, start: int) -> tuple[float, float]:
    # Strict arithmetic: reordering this with other sums would lose digits far from the origin.
    return ends[end, 0] - starts[start, 0], ends[end, 1] - starts[start, 1]


@dataclass(frozen=True)
class Batch:
    """The quadrature points of the cells `start` to `stop`, cell after cell.

    Attributes:
        x: (2, n).
        weights: (n,); those of a cell sum to 1.
        cells: The position in the geometry of each point's cell.
        offsets: Where each cell's points start.
    """

    start: int
    stop: int
    x: Floats
    weights: Floats
    cells: Ints
    offsets: Ints


def batches(cells: CellGeometry, exactness: int) -> Iterator[Batch]:
    """Yield the quadrature points of all cells, in batches of bounded size."""
    rule = cell_gauss(exactness)
    offsets = cells.piece_offsets * len(rule[0]) ** 2
    cuts = np.searchsorted(offsets, np.arange(0, offsets[-1], _BATCH_POINTS))
    bounds = np.unique([*cuts, len(offsets) - 1]).tolist()
    for start, stop in zip(bounds, bounds[1:], strict=False):
        local = offsets[start : stop + 1] - offsets[start]
        x, weights = np.empty((2, local[-1])), np.empty(local[-1])
        _fill_batch(start, stop, cells, rule, x, weights)
        owners = np.repeat(np.arange(start, stop), np.diff(local))
        yield Batch(start, stop, x, weights, owners, local)


def integrate(cells: CellGeometry, integrand: Integrand, exactness: int) -> Floats:
    """Return the integral over each cell: (cells, components)."""
    means = [
        np.add.reduceat(integrand(batch.x, batch.cells) * batch.weights, batch.offsets[:-1], axis=1)
        for batch in batches(cells, exactness)
    ]
    return np.concatenate(means, axis=1).T * cells.areas[:, None]


@kernel
def _fill_batch(
    start: int, stop: int, cells: CellGeometry, rule: tuple[Floats, Floats], x: Floats, w: Floats
) -> None:
    shifts = np.empty((2, most_per_row(cells.piece_offsets, start, stop) * len(rule[0]) ** 2))
    done = 0
    for cell in range(start, stop):
        count = fill_rule(cells, cell, rule, shifts, w[done:])
        for axis in range(2):
            centre = cells.centroids[cell, axis]
            for q in range(count):
                x[axis, done + q] = centre + shifts[axis, q]
        done += count
