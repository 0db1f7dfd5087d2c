"""Edges, components, vertex fans and boundary loops."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, offsets_of, row_of_entries
from vemstokes._jit import kernel
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import Cells, next_corners
from vemstokes.mesh.wording import place


@dataclass(frozen=True, eq=False)
class Topology:
    """The edges of counter-clockwise cells, numbered in the order that the cells meet them.

    Attributes:
        edges: `(ne, 2)` vertices.
        edge_cells: `(ne, 2)` the cells on the left and right, -1 for none.
        edge_corners: `(ne,)` the left cell's corner at which each edge starts.
        cell_edges: the edge that leaves each corner.
        signs: +1 at corners whose cell runs along that edge, else -1.
        boundary: the edges that have one cell.
    """

    edges: Ints
    edge_cells: Ints
    edge_corners: Ints
    cell_edges: Ints
    signs: Ints
    boundary: Ints


def connect(points: Floats, cells: Cells) -> Topology:
    """Find the edges, and refuse any that has two cells on one side."""
    tails, heads = cells.vertices, cells.vertices[next_corners(cells.offsets)]
    owners = row_of_entries(cells.offsets)
    low, high = np.minimum(tails, heads), np.maximum(tails, heads)
    cell_edges, slots = np.empty_like(tails), np.empty_like(tails)
    starts = offsets_of(np.bincount(low, minlength=len(points)))
    count = _number_edges(low, high, starts, starts.copy(), slots, cell_edges)
    is_first = np.diff(np.maximum.accumulate(cell_edges), prepend=-1) > 0
    first, second = np.flatnonzero(is_first), np.flatnonzero(~is_first)
    edges = np.column_stack([tails[first], heads[first]])
    shared = cell_edges[second]
    edge_cells = np.column_stack([owners[first], np.full(count, -1, dtype=np.int64)])
    edge_cells[shared, 1] = owners[second]
    boundary = np.flatnonzero(edge_cells[:, 1] < 0)
    crowded, folded = len(boundary) + len(shared) != count, tails[second] == tails[first[shared]]
    if crowded or folded.any():
        edge = np.bincount(shared).argmax() if crowded else shared[folded][0]
        where = f"the edge from {place(points[edges[edge, 0]])} to {place(points[edges[edge, 1]])}"
        *others, last = owners[cell_edges == edge][:8]
        listed = f"Cells {', '.join(map(str, others))} and {last}"
        if crowded:
            raise MeshError(
                f"{listed} all share {where}. An edge cannot have three cells or more: "
                "remove the repeated or overlapping cell."
            )
        raise MeshError(
            f"{listed} overlap: both lie on the same side of {where}. "
            "One of them is repeated, or folded over its neighbours."
        )
    return Topology(
        edges, edge_cells, first, cell_edges, 2 * is_first.astype(np.int64) - 1, boundary
    )


def label_components(count: int, first: Ints, second: Ints) -> Ints:
    """Label `count` items joined in pairs, from 0 up in order of each set's lowest item."""
    return spanning_forest(count, first, second)[0]


def spanning_forest(count: int, first: Ints, second: Ints) -> tuple[Ints, Bools]:
    """Return the labels of `label_components`, and which pairs join what earlier ones had not."""
    labels, joins = np.arange(count, dtype=np.int64), np.empty(len(first), dtype=np.bool_)
    _label(np.array(first, dtype=np.int64), np.array(second, dtype=np.int64), labels, joins)
    return labels, joins


def first_of_labels(labels: Ints) -> Ints:
    """Return the lowest item of each set labelled by `label_components`."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(labels), prepend=-1) > 0)


def split_fans(cells: Cells, topology: Topology, num_vertices: int | None) -> tuple[Ints, int]:
    """Return the edges with a vertex of its own for each fan of cells, and the vertex count.

    The vertices keep their numbers if there are `num_vertices`; across seams, they cannot.
    """
    tails = topology.edges[topology.boundary, 0]
    if num_vertices and np.bincount(tails).max() == 1:
        return topology.edges, num_vertices
    following, first = next_corners(cells.offsets), topology.edge_corners
    right = np.flatnonzero(topology.signs < 0)
    left = first[topology.cell_edges[right]]
    fans = label_components(
        len(following),
        np.concatenate([left, following[left]]),
        np.concatenate([following[right], right]),
    )
    ends = np.column_stack([fans[first], fans[following[first]]])
    if num_vertices is None:
        return ends, int(fans.max()) + 1
    numbers = cells.vertices[first_of_labels(fans)]
    is_extra = np.ones(len(numbers), dtype=np.bool_)
    is_extra[np.unique(numbers, return_index=True)[1]] = False
    numbers[is_extra] = num_vertices + np.arange(is_extra.sum())
    return numbers[ends], len(numbers)


def following_edges(edge_fans: Ints, boundary: Ints) -> Ints:
    """Return for each of all the `boundary` edges the position there of the next along its loop."""
    leaving = np.empty(edge_fans.max() + 1, dtype=np.int64)
    leaving[edge_fans[boundary, 0]] = np.arange(len(boundary))
    return np.asarray(leaving[edge_fans[boundary, 1]])


def walk_loops(edge_fans: Ints, boundary: Ints) -> tuple[Ints, Ints]:
    """Return the boundary edges in walking order, and the offsets of the loops among them."""
    order, offsets = walk_cycles(following_edges(edge_fans, boundary))
    return boundary[order], offsets


def walk_cycles(successors: Ints) -> tuple[Ints, Ints]:
    """Return the items of a permutation cycle by cycle, and the offsets of the cycles."""
    cycles = label_components(len(successors), np.arange(len(successors)), successors)
    offsets = offsets_of(np.bincount(cycles))
    order = np.empty_like(successors)
    _walk(successors, first_of_labels(cycles), offsets, order)
    return order, offsets


def pair_keys(pairs: Ints, num_vertices: int) -> Ints:
    """Return one integer for each of `(m, 2)` vertex pairs, whichever way round it is."""
    a, b = pairs[:, 0], pairs[:, 1]
    return np.asarray(np.minimum(a, b) * num_vertices + np.maximum(a, b))


def find_keys(keys: Ints, wanted: Ints) -> Ints:
    """Return a position in `keys` of each wanted key, or -1."""
    if len(keys) == 0:
        return np.full(len(wanted), -1, dtype=np.int64)
    order = np.argsort(keys)
    found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)


@kernel
def _number_edges(low: Ints, high: Ints, starts: Ints, ends: Ints, slots: Ints, out: Ints) -> int:
    """Number vertex pairs, keeping for each low vertex a list of the corners first seen there."""
    count = 0
    for corner in range(len(low)):
        vertex, edge = low[corner], count
        for slot in range(ends[vertex] - 1, starts[vertex] - 1, -1):
            if high[slots[slot]] == high[corner]:
                edge = out[slots[slot]]
                break
        out[corner] = edge
        if edge == count:
            slots[ends[vertex]] = corner
            ends[vertex] += 1
            count += 1
    return count


@kernel
def _label(first: Ints, second: Ints, parent: Ints, joins: Bools) -> None:
    """Union-find in which the lowest item is the root; `parent` ends up holding the labels."""
    for pair in range(len(first)):
        a, b = first[pair], second[pair]
        while parent[a] != a:
            parent[a] = parent[parent[a]]
            a = parent[a]
        while parent[b] != b:
            parent[b] = parent[parent[b]]
            b = parent[b]
        parent[max(a, b)], joins[pair] = min(a, b), a != b
    count = 0
    for item in range(len(parent)):
        if parent[item] == item:
            parent[item] = count
            count += 1
        else:
            parent[item] = parent[parent[item]]


@kernel
def _walk(successors: Ints, seeds: Ints, offsets: Ints, order: Ints) -> None:
    for loop in range(len(seeds)):
        item = seeds[loop]
        for position in range(offsets[loop], offsets[loop + 1]):
            order[position] = item
            item = successors[item]
