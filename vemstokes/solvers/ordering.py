"""Order unknowns for elimination, by nested dissection of the mesh.

The cells are halved again and again by straight cuts. An unknown is eliminated with the smallest
part that holds all its cells, so those on a cut come after both halves.
"""

import math
from typing import NamedTuple

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import inner, kernel
from vemstokes.elements.dofs import DofMap
from vemstokes.mesh import Mesh

_BINS = 64
_LARGE_PART = 200  # parts this large are worth trying more directions on


class _Graph(NamedTuple):
    centroids: Floats
    offsets: Ints
    neighbours: Ints


class Dissection(NamedTuple):
    """Each cell's place, and each part's split place and two halves; parts are in preorder."""

    places: Ints
    splits: Ints
    children: Ints


def dissect(mesh: Mesh) -> Dissection:
    """Return the nested parts of the mesh."""
    across = mesh.edge_cells[mesh.cell_edges, (1 + mesh.cell_edge_signs) // 2]
    return Dissection(*_dissect(_Graph(mesh.cell_centroids, mesh.cell_offsets, across)))


def elimination_ranks(dissection: Dissection, unknowns: DofMap) -> Ints:
    """Return each unknown's place in the order, given the `unknowns` of every cell."""
    ranks = np.empty(unknowns.size, dtype=np.int64)
    ranks[np.argsort(_keys(unknowns, *dissection))] = np.arange(unknowns.size)
    return ranks


@kernel
def _dissect(graph: _Graph) -> tuple[Ints, Ints, Ints]:
    count = len(graph.centroids)
    cells, part_of, bins = np.arange(count), np.full(count + 1, -1), np.zeros(count, np.int64)
    splits, children = np.full(2 * count, -1), np.empty((2 * count, 2), np.int64)
    pending = np.empty((count + 1, 4), np.int64)  # start, stop, parent, which half
    pending[0, 0], pending[0, 1], pending[0, 2], pending[0, 3] = 0, count, 0, 0
    tally = np.empty((2, _BINS + 1), np.int64)
    waiting, part = 1, 0
    while waiting:
        waiting -= 1
        start, stop = pending[waiting, 0], pending[waiting, 1]
        children[pending[waiting, 2], pending[waiting, 3]] = part
        if stop - start > 1:
            members = cells[start:stop]
            for cell in members:
                part_of[cell] = part
            splits[part] = start + _halve(graph, members, part_of, bins, tally)
            for half in range(
                2
            ):  # the second half is taken next, so reversed preorder is postorder
                pending[waiting, 0] = splits[part] if half else start
                pending[waiting, 1] = stop if half else splits[part]
                pending[waiting, 2], pending[waiting, 3] = part, half
                waiting += 1
        part += 1
    for place in range(count):
        bins[cells[place]] = place
    return bins, splits, children


@inner
def _halve(graph: _Graph, cells: Ints, part_of: Ints, bins: Ints, tally: Ints) -> int:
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
            tally[0, bins[cell]] += 1
            for other in graph.neighbours[graph.offsets[cell] : graph.offsets[cell + 1]]:
                if part_of[other] == part and bins[other] > bins[cell]:
                    tally[1, bins[cell]] += 1
                    tally[1, bins[other]] -= 1
        below = cut = 0
        for slot in range(num_bins - 1):
            below, cut = below + tally[0, slot], cut + tally[1, slot]
            if 0 < below < count and (cut + 1) / (below * (count - below)) < best:
                best, best_angle, best_bin = (cut + 1) / (below * (count - below)), angle, slot
    _fill_bins(graph.centroids, cells, best_angle, num_bins, bins)
    for cell in cells:
        bins[cell] = 1 if bins[cell] > best_bin else 0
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
def _straighten(graph: _Graph, cells: Ints, part_of: Ints, halves: Ints) -> None:
    """Move each cell that has more edges to the other half than to its own."""
    for cell in cells:
        gain = 0
        for other in graph.neighbours[graph.offsets[cell] : graph.offsets[cell + 1]]:
            if part_of[other] == part_of[cell]:
                gain += 1 if halves[other] != halves[cell] else -1
        if gain > 0:
            halves[cell] = 1 - halves[cell]


@kernel
def _keys(unknowns: DofMap, places: Ints, splits: Ints, children: Ints) -> Ints:
    count = len(places)
    first, last = np.full(unknowns.size, count), np.full(unknowns.size, 0)
    for cell in range(count):
        for unknown in unknowns.indices[unknowns.offsets[cell] : unknowns.offsets[cell + 1]]:
            first[unknown] = min(first[unknown], places[cell])
            last[unknown] = max(last[unknown], places[cell])
    keys, part = np.empty(unknowns.size, np.int64), 0
    for unknown in range(unknowns.size):
        low, high = first[unknown], last[unknown]
        if unknown == 0 or low != first[unknown - 1] or high != last[unknown - 1]:
            part = 0
            while splits[part] >= 0 and not low < splits[part] <= high:
                part = children[part, 1 if low >= splits[part] else 0]
        keys[unknown] = low - part * (count + 1)
    return keys
