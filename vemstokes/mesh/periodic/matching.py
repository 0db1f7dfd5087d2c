"""Make opposite sides of a mesh alike, by giving each the other's vertices, and join them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints, join
from vemstokes.errors import MeshError, warn
from vemstokes.mesh.cells import Cells, insert_after, split_pairs
from vemstokes.mesh.geometry import cross, dot, norm
from vemstokes.mesh.groups import Group, sorted_unique
from vemstokes.mesh.polygons import Polygons
from vemstokes.mesh.reshaping import AnyMesh, edges_between, extended, rebuilt, shaped_like
from vemstokes.mesh.search import BoxTree, segment_boxes
from vemstokes.mesh.selection import describe_edges, edge_slack, select_edges
from vemstokes.mesh.wording import counted, place

_SIDE = "\0side "  # starts the names of the groups in which the sides ride through a change
_MOST_UNMATCHED = 0.01  # of a side's length, before a note becomes a warning


@dataclass(frozen=True)
class _Landings:
    """Vertices of one side, and the edges of the other side on which the period puts them."""

    vertices: Ints
    edges: Ints
    fractions: Floats


def periodic(mesh: AnyMesh, pairs: Sequence[Any]) -> AnyMesh:
    """Return the mesh with each of `pairs` of sides joined; see `Mesh.with_periodic`."""
    if not pairs or not all(isinstance(each, tuple | list) and len(each) == 2 for each in pairs):
        raise MeshError(
            'Give one or more pairs of sides, as in with_periodic(("left", "right"), '
            f'("bottom", "top")), not {tuple(pairs)!r:.80}.'
        )
    flat = mesh.unrolled
    sides = [*_sides(mesh), *(select_edges(flat, side, False) for pair in pairs for side in pair)]
    if len(twice := np.flatnonzero(np.bincount(join(sides)) > 1)):
        raise MeshError(
            f"An edge can be joined to only one other, but {describe_edges(flat, twice)} belong to "
            "two periodic sides."
        )
    return _joined(_with_sides(flat, sides))


def through_seams(mesh: AnyMesh, change: Callable[[AnyMesh], AnyMesh]) -> AnyMesh:
    """Return `change(mesh)`; a periodic mesh is unrolled for it, and joined again."""
    if not mesh.seams:
        return change(mesh)
    return _joined(change(_with_sides(mesh.unrolled, _sides(mesh))))


def _sides(mesh: Polygons) -> list[Ints]:
    seams = mesh.seams
    return [
        each for n in range(len(seams.periods)) for each in seams.sides[seams.directions == n].T
    ]


def _with_sides(flat: AnyMesh, sides: list[Ints]) -> AnyMesh:
    riders = (Group(f"{_SIDE}{n}", None, edges) for n, edges in enumerate(sides))
    return flat.amended(edge_groups=(*flat.edge_groups, *riders))


def _side(mesh: Polygons, number: int) -> Ints:
    return next(group.members for group in mesh.edge_groups if group.name == f"{_SIDE}{number}")


def _joined(mesh: AnyMesh) -> AnyMesh:
    count, periods = sum(g.name.startswith(_SIDE) for g in mesh.edge_groups) // 2, []
    for n in range(count):
        first, second = _side(mesh, 2 * n), _side(mesh, 2 * n + 1)
        periods.append(_period(mesh, first, second))
        mesh = _made_alike(mesh, first, second, periods[-1])
    sides, notes = [], []
    for n, period in enumerate(periods):
        first, second = _side(mesh, 2 * n), _side(mesh, 2 * n + 1)
        sides.append(_facing(mesh, first, second, period))
        notes += _unmatched(mesh, first, second, sides[-1])
    own = tuple(group for group in mesh.edge_groups if not group.name.startswith(_SIDE))
    directions = np.repeat(np.arange(count), [len(each) for each in sides])
    flat = mesh.amended(edge_groups=own, repairs=[*mesh.repairs, *notes])
    return flat.joined(np.concatenate(sides), directions, np.array(periods))


def _period(mesh: Polygons, first: Ints, second: Ints) -> Floats:
    """Return the shift that lays one side on the other, or else that straight across to it."""
    if len(curved := np.intersect1d(np.append(first, second), mesh.curves.edges)):
        raise MeshError(
            f"A periodic side cannot be curved: {describe_edges(_unnamed(mesh), curved)}."
        )
    one, other = (mesh.points[mesh.edges[side].ravel()] for side in (first, second))
    period = (other.min(axis=0) + other.max(axis=0) - one.min(axis=0) - one.max(axis=0)) / 2
    normal = mesh.edge_lengths[first] @ mesh.edge_normals[first]
    across = normal * dot(period, normal) / (dot(normal, normal) or 1.0)
    across[np.abs(across) < 1e-5 * norm(across)] = 0.0
    is_slanted = norm(period - across) > edge_slack(mesh, first).min()
    if not is_slanted or not all(
        len(_landings(mesh, a, b, shift).vertices) == len(sorted_unique(mesh.edges[a]))
        for a, b, shift in ((first, second, period), (second, first, -period))
    ):
        period = across
    if mesh.radial_axis is not None and period[mesh.radial_axis]:
        raise MeshError(
            f"A revolved mesh can repeat only along its axis, not with the period {place(period)}."
        )
    return np.asarray(period)


def _landings(mesh: Polygons, side: Ints, opposite: Ints, shift: Floats) -> _Landings:
    vertices, slack = sorted_unique(mesh.edges[side]), edge_slack(mesh, opposite)
    x, (tails, heads) = mesh.points[vertices] + shift, mesh.points[mesh.edges[opposite].T]
    vertex, edge = BoxTree(segment_boxes(tails, heads, slack)).query(np.hstack([x, x]))
    arms, steps = x[vertex] - tails[edge], (heads - tails)[edge]
    fractions = (dot(arms, steps) / dot(steps, steps)).clip(0, 1)
    gaps = norm(arms - fractions[:, None] * steps)
    order = np.lexsort((gaps, vertex))
    best = order[(np.diff(vertex[order], prepend=-1) > 0) & (gaps <= slack[edge])[order]]
    return _Landings(vertices[vertex[best]], opposite[edge[best]], fractions[best])


def _twins(mesh: Polygons, first: Ints, second: Ints, period: Floats) -> Ints:
    """Return the pairs of vertices that are nearest to each other, and the same but for scatter."""
    nearest = np.full((2, mesh.num_vertices), -1)
    for row, (a, b, shift) in enumerate(((first, second, period), (second, first, -period))):
        found = _landings(mesh, a, b, shift)
        ends = mesh.edges[found.edges, (found.fractions > 0.5).astype(int)]
        gaps = norm(mesh.points[found.vertices] + shift - mesh.points[ends])
        nearest[row, found.vertices] = np.where(gaps <= 2 * edge_slack(mesh, found.edges), ends, -1)
    own = np.flatnonzero(nearest[0] >= 0)
    own = own[nearest[1, nearest[0, own]] == own]
    return np.column_stack([own, nearest[0, own]])


def _made_alike(mesh: AnyMesh, first: Ints, second: Ints, period: Floats) -> AnyMesh:
    """Return the mesh in which each vertex that faces the other side has a twin there."""
    points, twins, parts = mesh.points.copy(), _twins(mesh, first, second, period), []
    for column, (a, b, shift) in enumerate(((first, second, period), (second, first, -period))):
        found = _landings(mesh, a, b, shift)
        is_new = ~np.isin(found.vertices, twins[:, column]) & (np.abs(found.fractions - 0.5) < 0.5)
        parts.append((found.vertices[is_new], found.edges[is_new], found.fractions[is_new]))
    sources, edges, fractions = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((fractions, edges))
    sources, edges, weights = (
        sources[order],
        edges[order],
        np.outer(fractions[order], (-1, 1)) + np.array([1, 0]),
    )
    added, on_first = mesh.num_vertices + np.arange(len(edges)), np.isin(edges, first)
    points = extended(points, mesh.edges[edges], weights)
    twins = np.vstack([twins, np.where(on_first, [added, sources], [sources, added]).T])
    is_off = norm(points[twins[:, 0]] + period - points[twins[:, 1]]) > 4e-16 * norm(period)
    points[twins[is_off, 1]] = points[twins[is_off, 0]] + period
    if not len(added) and not is_off.any():
        return mesh
    corners = np.empty(mesh.num_edges, np.int64)
    corners[mesh.cell_edges] = np.arange(len(mesh.cell_edges))
    cells = insert_after(Cells(mesh.cell_offsets, mesh.cell_vertices), corners[edges], added)
    groups = [
        Group(
            g.name,
            g.number,
            split_pairs(mesh.edges[g.members], g.members, mesh.edges, edges, added),
        )
        for g in mesh.edge_groups
    ]
    data = {
        name: extended(rows, mesh.edges[edges], weights) for name, rows in mesh.point_data.items()
    }
    alike = shaped_like(rebuilt(mesh, points, cells, groups, data), mesh)
    ids = np.append(mesh.input_point_ids, mesh.input_point_ids.max() + 1 + np.arange(len(added)))
    note = f"Added {counted(len(added), 'vertex', 'vertices')} to match two periodic sides."
    return alike.amended(input_point_ids=ids, repairs=[*mesh.repairs, *[note][: len(added)]])


def _facing(mesh: Polygons, first: Ints, second: Ints, period: Floats) -> Ints:
    """Return the pairs of edges that the period lays on each other, with a cell on either side."""
    twins, twin = _twins(mesh, first, second, period), np.full(mesh.num_vertices, -1)
    twin[twins[:, 0]] = twins[:, 1]
    ends = twin[mesh.edges[first, ::-1]]
    found = edges_between(mesh, ends.clip(0))
    fits = np.isin(found, second) & (mesh.edges[found] == ends).all(axis=1)
    if not fits.any():
        are_parallel = np.abs(cross(*mesh.edge_tangents[[first[0], second[0]]])) < 1e-3
        one, other = (describe_edges(_unnamed(mesh), side) for side in (first, second))
        raise MeshError(
            f"No shift lays {one} on {other}"
            f"{'' if are_parallel else ', which are not parallel'}. Periodic sides must face each "
            "other across the mesh, and each pair of them is an argument of its own."
        )
    return np.column_stack([first[fits], found[fits]])


def _unmatched(mesh: Polygons, first: Ints, second: Ints, joined: Ints) -> list[str]:
    """Return a note on the edges that face no fluid in the next period, and warn of many."""
    both = np.append(first, second)
    if not len(rest := np.setdiff1d(both, joined)):
        return []
    note = f"Left {describe_edges(_unnamed(mesh), rest)} as boundary: no periodic side faces them."
    if mesh.edge_lengths[rest].sum() > _MOST_UNMATCHED * mesh.edge_lengths[both].sum():
        warn(note)
    return [note]


def _unnamed(mesh: Polygons) -> Polygons:
    return mesh.amended(edge_groups=())
