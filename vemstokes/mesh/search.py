"""Find which boxes meet, and which cells hold points."""

from collections.abc import Callable

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._frozen import read_only
from vemstokes._jit import kernel
from vemstokes.mesh.cells import Cells


class BoxTree:
    """A binary tree over `(n, 4)` boxes, each `(xmin, ymin, xmax, ymax)`."""

    def __init__(self, boxes: Floats) -> None:
        self._order = _z_order(boxes[:, :2] + boxes[:, 2:])
        size = 1 << max(len(boxes) - 1, 0).bit_length()
        # Node i has the children 2i and 2i + 1; the leaves start at `size`.
        self._nodes = nodes = np.empty((2 * size, 4))
        nodes[size : size + len(boxes)] = boxes[self._order]
        nodes[size + len(boxes) :] = np.inf, np.inf, -np.inf, -np.inf
        while size > 1:
            left, right = nodes[size : 2 * size : 2], nodes[size + 1 : 2 * size : 2]
            nodes[size // 2 : size, :2] = np.minimum(left[:, :2], right[:, :2])
            nodes[size // 2 : size, 2:] = np.maximum(left[:, 2:], right[:, 2:])
            size //= 2

    def query(self, boxes: Floats) -> tuple[Ints, Ints]:
        """Return every pair of a given box (in rising order) and a box of the tree that meet."""
        boxes = np.ascontiguousarray(boxes)
        pairs = np.empty((4 * len(boxes), 2), dtype=np.int64)
        count = _descend(self._nodes, boxes, pairs)
        if count > len(pairs):
            pairs = np.empty((count, 2), dtype=np.int64)
            _descend(self._nodes, boxes, pairs)
        return pairs[:count, 0].copy(), self._order[pairs[:count, 1]]


def segment_boxes(starts: Floats, ends: Floats, margins: Floats | float = 0.0) -> Floats:
    """Return the boxes round segments, or round points when `starts` is `ends`."""
    pad = np.reshape(margins, (-1, 1))
    return np.hstack([np.minimum(starts, ends) - pad, np.maximum(starts, ends) + pad])


def cell_boxes(points: Floats, cells: Cells, margins: Floats | float = 0.0) -> Floats:
    """Return the boxes round cells."""
    boxes = np.empty((len(cells.offsets) - 1, 4))
    _bound(read_only(points), cells.offsets, cells.vertices, np.zeros(len(boxes)) + margins, boxes)
    return boxes


def signed_distances(points: Floats, cells: Cells, which: Ints, probes: Floats) -> Floats:
    """Return the distance of `probes[i]` from the rim of cell `which[i]`, negative inside."""
    distances = np.empty(len(which))
    _distances(
        read_only(points),
        cells.offsets,
        cells.vertices,
        which,
        np.ascontiguousarray(probes),
        distances,
    )
    return distances


def nearest_cells(
    tree: BoxTree, signed: Callable[[Ints, Floats], Floats], reach: Floats, probes: Floats
) -> Ints:
    """Return the cell that holds each of `(n, 2)` probes, or is within its `reach`, else -1.

    `signed` gives the distances of points from cells, as `signed_distances` does.
    """
    probe, cell = tree.query(np.hstack([probes, probes]))
    distances = signed(cell, probes[probe])
    found = np.full(len(probes), -1, dtype=np.int64)
    near = np.flatnonzero((distances > 0) & (distances <= reach[cell]))
    near = near[np.argsort(-distances[near])]
    for hits in (near, np.flatnonzero(distances <= 0)):
        found[probe[hits]] = cell[hits]
    return found


def _z_order(centres: Floats) -> Ints:
    """Return an order that keeps near points together."""
    if len(centres) == 0:
        return np.empty(0, dtype=np.int64)
    shifted = centres - centres.min(axis=0)
    bits = (shifted / (shifted.max() or 1.0) * (2**31 - 1)).astype(np.int64)
    for shift, mask in (
        (16, 0x0000FFFF0000FFFF),
        (8, 0x00FF00FF00FF00FF),
        (4, 0x0F0F0F0F0F0F0F0F),
        (2, 0x3333333333333333),
        (1, 0x5555555555555555),
    ):
        bits = (bits | (bits << shift)) & mask
    return np.argsort(2 * bits[:, 0] + bits[:, 1])


@kernel
def _descend(nodes: Floats, boxes: Floats, pairs: Ints) -> int:
    """Count the pairs of a box and a leaf that meet, and store as many as fit."""
    leaves, count = len(nodes) // 2, 0
    for box in range(len(boxes)):
        x0, y0, x1, y1 = boxes[box, 0], boxes[box, 1], boxes[box, 2], boxes[box, 3]
        node = 1
        while node > 0:
            meets = nodes[node, 0] <= x1 and x0 <= nodes[node, 2]
            if meets and nodes[node, 1] <= y1 and y0 <= nodes[node, 3]:
                if node < leaves:
                    node *= 2
                    continue
                if count < len(pairs):
                    pairs[count, 0], pairs[count, 1] = box, node - leaves
                count += 1
            while node & 1:
                node >>= 1
            if node > 0:
                node += 1
    return count


@kernel
def _bound(points: Floats, offsets: Ints, vertices: Ints, margins: Floats, boxes: Floats) -> None:
    for cell in range(len(boxes)):
        for axis in range(2):
            low, high = np.inf, -np.inf
            for corner in range(offsets[cell], offsets[cell + 1]):
                value = points[vertices[corner], axis]
                low, high = min(low, value), max(high, value)
            boxes[cell, axis], boxes[cell, axis + 2] = low - margins[cell], high + margins[cell]


@kernel
def _distances(
    points: Floats, offsets: Ints, vertices: Ints, cells: Ints, probes: Floats, out: Floats
) -> None:
    for i in range(len(cells)):
        start, stop = offsets[cells[i]], offsets[cells[i] + 1]
        x, y = probes[i, 0], probes[i, 1]
        ax, ay = points[vertices[stop - 1], 0] - x, points[vertices[stop - 1], 1] - y
        nearest, sign = np.inf, 1.0
        for corner in range(start, stop):
            bx, by = points[vertices[corner], 0] - x, points[vertices[corner], 1] - y
            dx, dy = bx - ax, by - ay
            if (ay > 0) != (by > 0) and (ax * dy - ay * dx > 0) == (dy > 0):
                sign = -sign
            t = min(1.0, max(0.0, -(ax * dx + ay * dy) / (dx * dx + dy * dy + 1e-300)))
            nearest = min(nearest, (ax + t * dx) ** 2 + (ay + t * dy) ** 2)
            ax, ay = bx, by
        out[i] = sign * np.sqrt(nearest)
