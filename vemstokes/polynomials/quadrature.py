"""Gauss rules on polygons: a tensor rule on each convex piece, so every point lies inside."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import inner, kernel, vector_inner
from vemstokes.mesh.curved.curves import Curves, as_complex, as_pairs
from vemstokes.polynomials.edges import Integrand, gauss
from vemstokes.polynomials.geometry import ARC_PIECES, CellGeometry, in_frame

_BATCH_POINTS = 1 << 16  # users' NumPy expressions run fastest on arrays that fit the cache


class Rule(NamedTuple):
    """A Gauss rule on [0, 1], whose tensor rule serves each piece.

    Attributes:
        on_arcs: (pieces with a curved side, nodes, 5): points of that side and its derivative
            there, in the cell's frame, and their weight.
    """

    nodes: Floats
    weights: Floats
    on_arcs: Floats


def points_per_piece(cells: CellGeometry, exactness: int) -> int:
    """Return their number. The bilinear map's Jacobian takes one degree, and a radius another."""
    return ((exactness + 3 + bool(len(cells.radial_slopes))) // 2) ** 2


def cell_rule(cells: CellGeometry, exactness: int) -> Rule:
    """Return the rule that is exact to this degree, or along a curve as good as exact."""
    count = math.isqrt(points_per_piece(cells, exactness))
    if not len(cells.bulges):
        return Rule(*gauss(count), np.empty((0, count, 5)))
    pieces, (s, weights) = np.flatnonzero(cells.arcs >= 0)[::ARC_PIECES], gauss(ARC_PIECES * count)
    owners, rows = np.searchsorted(cells.piece_offsets, pieces, "right") - 1, np.arange(len(pieces))
    ends = as_complex(cells.points[cells.pieces[pieces, :2]] - cells.centroids[owners, None])
    curves, to_frame = Curves(rows, ends, cells.bulges), cells.frames[owners].swapaxes(1, 2)
    points, slopes = curves.at(rows, s), curves.turns(rows, s) * curves.chords[:, None]
    columns = [as_pairs(points) @ to_frame, as_pairs(slopes) @ to_frame, weights + 0 * points.real]
    return Rule(*gauss(count), np.dstack(columns).reshape(-1, count, 5))


@inner
def most_per_row(offsets: Ints, start: int, stop: int) -> int:
    """Return the length of the longest of the rows from `start` to `stop`."""
    most = 0
    for row in range(start, stop):
        most = max(most, offsets[row + 1] - offsets[row])
    return most


@vector_inner
def fill_rule(cells: CellGeometry, cell: int, rule: Rule, points: Floats, weights: Floats) -> int:
    """Fill `points` (2, n), in the cell's frame, and `weights` (n,), which sum to 1; return n."""
    nodes, node_weights, on_arcs = rule
    count = 0
    for piece in range(cells.piece_offsets[cell], cells.piece_offsets[cell + 1]):
        a_s, a_t = in_frame(cells, cell, cells.pieces[piece, 0])
        b_s, b_t = in_frame(cells, cell, cells.pieces[piece, 1])
        c_s, c_t = in_frame(cells, cell, cells.pieces[piece, 2])
        d_s, d_t = in_frame(cells, cell, cells.pieces[piece, 3])
        base_s, base_t, side_s, side_t = b_s - a_s, b_t - a_t, d_s - a_s, d_t - a_t
        twist_s, twist_t = c_s - b_s - side_s, c_t - b_t - side_t
        scale = 1.0 / cells.frame_areas[cell]
        arc = cells.arcs[piece] if len(on_arcs) else -1
        for i in range(len(nodes)):
            foot_s, foot_t, weight = (
                a_s + nodes[i] * base_s,
                a_t + nodes[i] * base_t,
                node_weights[i],
            )
            across_s, across_t = side_s + nodes[i] * twist_s, side_t + nodes[i] * twist_t
            if arc >= 0:  # a cone from the curve to the third corner
                foot_s, foot_t, weight = on_arcs[arc, i, 0], on_arcs[arc, i, 1], on_arcs[arc, i, 4]
                base_s, base_t = on_arcs[arc, i, 2], on_arcs[arc, i, 3]
                across_s, across_t, twist_s, twist_t = c_s - foot_s, c_t - foot_t, -base_s, -base_t
            jacobian = (base_s * across_t - base_t * across_s) * weight * scale
            slope = (twist_s * across_t - twist_t * across_s) * weight * scale
            for j in range(len(nodes)):
                points[0, count] = foot_s + nodes[j] * across_s
                points[1, count] = foot_t + nodes[j] * across_t
                weights[count] = (jacobian + nodes[j] * slope) * node_weights[j]
                count += 1
    if len(cells.radial_slopes):
        by_s, by_t = cells.radial_slopes[cell, 0], cells.radial_slopes[cell, 1]
        for q in range(count):
            weights[q] *= 1.0 + by_s * points[0, q] + by_t * points[1, q]
    return count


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
    rule = cell_rule(cells, exactness)
    offsets = cells.piece_offsets * len(rule[0]) ** 2
    cuts = np.searchsorted(offsets, np.arange(0, offsets[-1], _BATCH_POINTS))
    bounds = np.unique([*cuts, len(offsets) - 1]).tolist()
    for start, stop in pairwise(bounds):
        local = offsets[start : stop + 1] - offsets[start]
        x, weights = np.empty((2, local[-1])), np.empty(local[-1])
        _fill_batch(start, stop, cells, rule, x, weights)
        owners = np.repeat(np.arange(start, stop), np.diff(local))
        yield Batch(start, stop, x, weights, owners, local)


def integrate(cells: CellGeometry, integrand: Integrand, exactness: int) -> Floats:
    """Return the integral over each cell: (cells, components). Cells count within `cells`."""
    means = [
        np.add.reduceat(integrand(batch.x, batch.cells) * batch.weights, batch.offsets[:-1], axis=1)
        for batch in batches(cells, exactness)
    ]
    return np.asarray(np.concatenate(means, axis=1).T * cells.areas[:, None])


@kernel
def _fill_batch(
    start: int, stop: int, cells: CellGeometry, rule: Rule, x: Floats, w: Floats
) -> None:
    points = np.empty((2, most_per_row(cells.piece_offsets, start, stop) * len(rule[0]) ** 2))
    frames, done = cells.frames, 0
    for cell in range(start, stop):
        count = fill_rule(cells, cell, rule, points, w[done:])
        for axis in range(2):
            # A frame's rows are orthogonal, so its inverse is its scaled transpose.
            by_s = frames[cell, 0, axis] / (frames[cell, 0, 0] ** 2 + frames[cell, 0, 1] ** 2)
            by_t = frames[cell, 1, axis] / (frames[cell, 1, 0] ** 2 + frames[cell, 1, 1] ** 2)
            centre, out = cells.centroids[cell, axis], x[axis, done:]
            for q in range(count):
                out[q] = centre + (by_s * points[0, q] + by_t * points[1, q])
        done += count
