"""Give a direction and an order to lines of edges."""

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, join
from vemstokes.mesh.polygons import Polygons
from vemstokes.mesh.topology import label_components, walk_cycles

_UPWARD = 1e-6  # settles the direction of a horizontal line despite scatter


def crossing_signs(normals: Floats, starts: Floats, line: Ints, is_closed: Bools) -> Floats:
    """Return for each line the sign that turns its normals towards +x, +y if level, or outwards.

    Args:
        normals: (pieces, 2), each as long as its piece, and on one side all along a line.
        starts: (pieces, 2), a point of each piece.
        line: The line of each piece.
        is_closed: For each line, whether it is a loop.
    """
    outward = np.bincount(line, np.einsum("ed,ed->e", normals, starts - starts[0]))
    forward = np.bincount(line, normals @ (1.0, _UPWARD))
    return np.where(np.where(is_closed, outward, forward) < 0, -1.0, 1.0)


def orient(mesh: Polygons, edges: Ints) -> Floats:
    """Return for each of `edges` the sign of its normal, as a flux counts it.

    Boundary edges count outwards, and lines of interior edges as `crossing_signs` says. A line ends
    where it branches.
    """
    signs, is_inside = np.ones(len(edges)), mesh.edge_cells[edges, 1] >= 0
    if count := len(edges := edges[is_inside]):
        # Node 2 e + 1 is edge e walked forwards, 2 e backwards: link each to the one it leads to.
        one, other = _joints(mesh.edges[edges])
        walk = label_components(2 * count, np.append(one, other), np.append(other ^ 1, one ^ 1))
        walk = walk.reshape(count, 2)
        line, along = walk.min(axis=1), np.where(walk[:, 1] < walk[:, 0], 1.0, -1.0)
        normals = (along * mesh.edge_lengths[edges])[:, None] * mesh.edge_normals[edges]
        is_closed = np.bincount(line[one // 2], minlength=line.max() + 1) == np.bincount(line)
        starts = mesh.points[mesh.edges[edges, 0]]
        signs[is_inside] = along * crossing_signs(normals, starts, line, is_closed)[line]
    return signs


def in_order(mesh: Polygons, edges: Ints) -> tuple[Ints, Floats]:
    """Return `edges` line after line, each from its start, and +1 or -1 for their direction.

    The boundary comes first, as its loops run. An interior line runs towards +x, or towards +y if
    it is upright, and a loop counter-clockwise.
    """
    walk, is_inside = join(mesh.boundary_loops), mesh.edge_cells[edges, 1] >= 0
    outer, inner = walk[np.isin(walk, edges)], edges[is_inside]
    outer = outer[_chained(mesh.edge_fans[outer])[0]]
    signs = orient(mesh, inner)
    ends = np.where(signs[:, None] > 0, mesh.edges[inner], mesh.edges[inner, ::-1])
    order, line = _chained(ends)
    chords = np.diff(mesh.points[ends[order]], axis=1)[:, 0]
    runs = np.bincount(line, chords @ (1.0, _UPWARD))
    is_reversed = (runs < -1e-12 * np.bincount(line, mesh.edge_lengths[inner[order]]))[line]
    turned = np.lexsort((np.where(is_reversed, -1, 1) * np.arange(len(line)), line))
    signs = (signs[order] * np.where(is_reversed, -1.0, 1.0))[turned]
    return np.append(outer, inner[order][turned]), np.append(np.ones(len(outer)), signs)


def outlining_edges(mesh: Polygons) -> Bools:
    """Flag the edges on the boundary, in a group, on a curve, or between regions."""
    is_line = mesh.edge_cells[:, 1] < 0
    is_line[join([mesh.curves.edges, *(group.members for group in mesh.edge_groups)])] = True
    for group in mesh.cell_groups:
        inside = np.isin(mesh.edge_cells, group.members)
        is_line |= inside[:, 0] != inside[:, 1]
    return is_line


def _joints(ends: Ints) -> tuple[Ints, Ints]:
    """Return the flat positions in `ends` (edges, 2) of the pairs that alone share a vertex."""
    vertices, order = ends.ravel(), np.argsort(ends, axis=None)
    is_plain = np.bincount(vertices)[vertices[order[1:]]] == 2
    meet = np.flatnonzero((np.diff(vertices[order]) == 0) & is_plain)
    return order[meet], order[meet + 1]


def _chained(ends: Ints) -> tuple[Ints, Ints]:
    """Return an order in which each directed edge follows the one before, and each one's line."""
    if (count := len(ends)) == 0:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    one, other = _joints(ends)
    before, after = np.where(one % 2, (one, other), (other, one)) // 2
    line = label_components(count, before, after)
    by_start = np.lexsort((np.isin(np.arange(count), after), line))  # a loop starts anywhere
    rank = np.argsort(by_start)
    successors = np.searchsorted(line[by_start], line[by_start])  # the last leads to the first
    successors[rank[before]] = rank[after]
    order = by_start[walk_cycles(successors)[0]]
    return order, line[order]
