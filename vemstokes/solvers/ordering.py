"""Nested dissection: halve the cells again and again, by nearly straight cuts across few edges."""

import math
from typing import NamedTuple

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import inner, kernel
from vemstokes.mesh import Mesh
from vemstokes.solvers.cuts import Graph, Search, shorten

_BINS = 64
_LARGE_PART = 200  # parts this large are worth more directions, and a search for the shortest cut


class Dissection(NamedTuple):
    """A binary tree of parts, children first; so a part's second child comes just before it.

    Attributes:
        cells: Part i has `cells[starts[i]:stops[i]]`.
        parents: Each part's parent, or -1.
        lefts: Its first child, or -1 for a leaf.
        firsts: The first part of its subtree.
        depths: The number of parts above it.
    """

    cells: Ints
    starts: Ints
    stops: Ints
    parents: Ints
    lefts: Ints
    firsts: Ints
    depths: Ints


def dissect(mesh: Mesh, leaf: int) -> Dissection:
    """Return the nested parts of the mesh, down to `leaf` cells."""
    across = mesh.edge_cells[mesh.cell_edges, (1 + mesh.cell_edge_signs) // 2]
    graph = Graph(mesh.cell_centroids, mesh.cell_offsets, across, mesh.cell_edges)
    count = mesh.num_cells
    room = Search(*(np.empty(size, np.int64) for size in (*[count + 1] * 5, mesh.num_edges)))
    cells, table = np.arange(count), np.empty((2 * count, 6), np.int64)
    pending, tally = np.zeros((count + 1, 3), np.int64), np.empty((2, _BINS + 1), np.int64)
    used = _dissect(graph, leaf, cells, np.full((2, count + 1), -1), pending, tally, room, table)
    return Dissection(cells, *np.ascontiguousarray(table[:used].T))


@kernel
def _dissect(
    graph: Graph,
    leaf: int,
    cells: Ints,
    marks: Ints,
    pending: Ints,
    tally: Ints,
    room: Search,
    table: Ints,
) -> int:
    """Fill a row of `table` for each part, and return their number."""
    # A row of `pending` has a part's start, its stop, and the first child once that is done.
    pending[0, 1], depth, count, halved, is_new = len(cells), 0, 0, 0, True
    while depth >= 0:
        start, stop, left = pending[depth, 0], pending[depth, 1], pending[depth, 2]
        if is_new and stop - start > leaf:
            for place in range(start, stop):
                marks[0, cells[place]] = halved
            middle = start + _halve(graph, cells[start:stop], marks[0], marks[1], tally, room)
            pending[depth, 2], pending[depth + 1, 0], pending[depth + 1, 1] = -1, start, middle
            depth, halved = depth + 1, halved + 1
        elif not is_new and left < 0:
            pending[depth, 2] = count - 1
            pending[depth + 1, 0], pending[depth + 1, 1] = pending[depth + 1, 1], stop
            depth, is_new = depth + 1, True
        else:
            row = table[count]
            row[0], row[1], row[2], row[3], row[4], row[5] = start, stop, -1, -1, count, depth
            if not is_new:
                row[3], row[4] = left, table[left, 4]
                table[left, 2] = table[count - 1, 2] = count
            depth, count, is_new = depth - 1, count + 1, False
    return count


@inner
def _halve(graph: Graph, cells: Ints, part_of: Ints, bins: Ints, tally: Ints, room: Search) -> int:
    """Put the first half of the best cut at the front of `cells`, and return its size."""
    count, part = len(cells), part_of[cells[0]]
    if count < 4:
        return 1
    directions = 4 if count >= _LARGE_PART else 2
    num_bins = min(_BINS, count)
    best, best_angle, best_bin = np.inf, 0.0, 0
    for direction in range(directions):
        angle = math.pi * direction / directions
        _fill_bins(graph.centroids, cells, angle, num_bins, bins)
        for slot in range(num_bins + 1):
            tally[0, slot] = tally[1, slot] = 0
        for cell in cells:
            own, change = bins[cell], 0  # in the edges cut, as the cut passes the cell
            for entry in range(graph.offsets[cell], graph.offsets[cell + 1]):
                other = graph.neighbours[entry]
                change += (part_of[other] == part) * ((bins[other] > own) - (bins[other] < own))
            tally[0, own] += 1
            tally[1, own] += change
        below = cut = 0
        for slot in range(num_bins - 1):
            below, cut = below + tally[0, slot], cut + tally[1, slot]
            if 0 < below < count and (cut + 1) / (below * (count - below)) < best:
                best, best_angle, best_bin = (cut + 1) / (below * (count - below)), angle, slot
    _fill_bins(graph.centroids, cells, best_angle, num_bins, bins)
    for cell in cells:
        bins[cell] = 1 if bins[cell] > best_bin else 0
    if count >= _LARGE_PART:
        shorten(graph, cells, part_of, bins, room)
    else:
        _straighten(graph, cells, part_of, bins)
    front = 0
    for place in range(count):
        if bins[cells[place]] == 0:
            cells[front], cells[place] = cells[place], cells[front]
            front += 1
    return front if 0 < front < count else count // 2


@inner
def _fill_bins(centroids: Floats, cells: Ints, angle: float, num_bins: int, bins: Ints) -> None:
    cos, sin = math.cos(angle), math.sin(angle)
    low, high = np.inf, -np.inf
    for cell in cells:
        position = cos * centroids[cell, 0] + sin * centroids[cell, 1]
        low, high = min(low, position), max(high, position)
    scale = num_bins / (high - low) if high > low else 0.0
    for cell in cells:
        position = cos * centroids[cell, 0] + sin * centroids[cell, 1]
        bins[cell] = min(int((position - low) * scale), num_bins - 1)


@inner
def _straighten(graph: Graph, cells: Ints, part_of: Ints, halves: Ints) -> None:
    """Move each cell that has more edges to the other half than to its own."""
    for cell in cells:
        gain = 0
        for entry in range(graph.offsets[cell], graph.offsets[cell + 1]):
            other = graph.neighbours[entry]
            gain += (part_of[other] == part_of[cell]) * (2 * (halves[other] != halves[cell]) - 1)
        if gain > 0:
            halves[cell] = 1 - halves[cell]
