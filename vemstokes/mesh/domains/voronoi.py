"""Voronoi cells in a domain with curves.

Each face is tessellated within short chords. Where an edge meets a chord, its end then moves to the
curve, and the chords between two such ends become one curved edge, or as few as will do.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import (
    Bools,
    Complexes,
    Floats,
    Ints,
    entries_of_rows,
    offsets_of,
    row_of_entries,
)
from vemstokes.mesh.cells import Cells, next_corners
from vemstokes.mesh.curved.curves import as_complex, as_pairs
from vemstokes.mesh.domains.chords import Chords
from vemstokes.mesh.domains.domain import Domain
from vemstokes.mesh.domains.filling import Filling, check_mendable, face_loops
from vemstokes.mesh.domains.seeds import Squares
from vemstokes.mesh.domains.sizes import Grading, Sizes
from vemstokes.mesh.generate.rings import Rings
from vemstokes.mesh.generate.seeding import Size, given_sizes, relax
from vemstokes.mesh.generate.tessellation import polygons
from vemstokes.mesh.geometry import measure, norm
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.search import segment_boxes
from vemstokes.mesh.topology import connect
from vemstokes.mesh.wording import counted

_ROOM = 0.15  # of an edge's length: how far its end may slide along a side, to join a vertex


@dataclass(frozen=True, eq=False)
class _Patch:
    """Cells within chords.

    Attributes:
        chords: For each corner, the chord that the edge from it lies on, or -1.
        faces: The face of each cell.
    """

    points: Floats
    cells: Cells
    chords: Ints
    faces: Ints


def voronoi_mesh(
    count: int, domain: Domain, size: Size, steps: int, rng: np.random.Generator
) -> Mesh:
    """Return the mesh; `create_voronoi` documents the arguments."""
    domain = domain.without_slits()
    grading = Grading.of(domain, _wanted(count, domain, size))
    chords, weights = grading.chords, grading.weights
    faces = [rings for rings, _ in _faces(domain, chords)]
    squares = [Squares.over(rings, grading) for rings in faces]
    counts = _shares(count, np.array([each.masses.sum() for each in squares]))
    seeds = [each.seeds(share, rng) for each, share in zip(squares, counts, strict=True)]
    for face in np.flatnonzero(counts > 1):
        for remaining in range(steps, 0, -1):
            seeds[face] = relax(seeds[face], faces[face], lambda x: grading(x.T), remaining > 2)
    for attempt in itertools.count():
        patch = _patch(domain, chords, seeds)
        filling, marks = _fitted(patch, chords, weights, _ROOM / 4 ** max(attempt - 2, 0))
        if not (faults := filling.faults(attempt)).any():
            break
        check_mendable(filling.chords, faults, attempt)
        first, stop = np.floor(marks[:-1][faults]), np.ceil(marks[1:][faults])
        numbers = np.arange(len(chords))
        is_long = np.searchsorted(first, numbers, "right") > np.searchsorted(stop, numbers, "right")
        is_long &= chords.strokes.is_curved[chords.owners]
        weights = np.repeat(np.where(is_long, np.maximum(weights, 0.25), weights), 1 + is_long)
        chords = chords.divided(1 + is_long)
    note = f"Made {counted(len(filling.faces), 'cell')}, not {count:,}, to fit the domain's parts."
    return filling.mesh(domain, [] if len(filling.faces) == count else [note])


def _wanted(count: int, domain: Domain, size: Size) -> Sizes:
    """Return the size at which `count` cells would fill the domain, but for its throats."""
    even = np.sqrt(domain.area / count)
    uniform: Sizes = lambda points: np.full(len(points), even)  # noqa: E731
    if size is None:
        return uniform
    squares = [Squares.over(rings, uniform) for rings, _ in _faces(domain, domain.chords)]
    masses = np.concatenate([each.masses for each in squares])
    sampled = given_sizes(size, np.concatenate([each.centres for each in squares]))
    least = 1e-3 * sampled.max()
    factor = even * np.sqrt(np.average(np.maximum(sampled, least) ** -2, weights=masses))
    return lambda points: factor * np.maximum(given_sizes(size, points), least)


def _shares(count: int, masses: Floats) -> Ints:
    """Divide `count` in proportion to the masses, but give each at least one."""
    rest = np.maximum(masses / masses.sum() * count - 1, 1e-12)
    totals = np.rint(np.cumsum(rest) / rest.sum() * max(count - len(masses), 0))
    return np.asarray(1 + np.diff(totals, prepend=0), dtype=np.int64)


def _faces(domain: Domain, chords: Chords) -> list[tuple[Rings, Ints]]:
    """Return the rings of each face, and the chord that each of their sides is."""
    rings, faces, corners = face_loops(domain, chords)
    found = []
    for face in range(faces.max() + 1):
        entries, offsets = entries_of_rows(rings.offsets, loops := np.flatnonzero(faces == face))
        own = Rings(rings.points[entries], offsets, rings.is_hole[loops])
        found.append((own, corners[entries] // 2))
    return found


def _patch(domain: Domain, chords: Chords, seeds: list[Floats]) -> _Patch:
    parts, start = [], 0
    for face, (rings, own) in enumerate(_faces(domain, chords)):
        points, cells, _, _ = polygons(seeds[face], rings)
        topology = connect(points, cells)
        ends = points[topology.edges[topology.boundary]]
        middles = ends.mean(axis=1)
        edge, side = rings.sides.query(segment_boxes(middles, middles, 4 * rings.tolerance))
        shares = _shares_of(chords, own[side, None], ends[edge])
        gaps = np.abs((shares - shares.real.clip(0, 1)) * chords.steps[own[side, None]]).sum(axis=1)
        order = np.argsort(-gaps)  # so that the nearest comes last
        on = np.full(len(cells.vertices), -1)
        on[topology.edge_corners[topology.boundary[edge[order]]]] = own[side[order]]
        sizes = np.diff(cells.offsets)
        parts.append((points, cells.vertices + start, sizes, on, np.full(len(sizes), face)))
        start += len(points)
    points, vertices, sizes, on, faces = (np.concatenate(each) for each in zip(*parts, strict=True))
    return _Patch(points, Cells(offsets_of(sizes), vertices), on, faces)


def _shares_of(chords: Chords, which: Ints, points: Floats) -> Complexes:
    """Return points in the frame in which their chord runs from 0 to 1."""
    return np.asarray((as_complex(points) - chords.ends[which, 0]) / chords.steps[which])


def _fitted(patch: _Patch, chords: Chords, weights: Floats, room: float) -> tuple[Filling, Floats]:
    """Return the cells within as few chords as `weights` allow, and the marks between those."""
    cells, following = patch.cells, next_corners(patch.cells.offsets)
    rim = np.flatnonzero(patch.chords >= 0)
    on, ends = patch.chords[rim, None], cells.vertices[np.column_stack([rim, following[rim]])]
    at = on + _shares_of(chords, on, patch.points[ends]).real.clip(0, 1)
    numbers, lengths = np.arange(len(chords) + 1), np.append(0, np.cumsum(np.abs(chords.steps)))
    slack = room * _leeway(patch)[ends[:, 0]]
    nodes = np.append(chords.stroke_marks, len(chords))
    marks = np.append(nodes, at[np.isfinite(slack), 0])
    slack = np.append(np.full(len(nodes), -1.0), slack[np.isfinite(slack)])
    order = np.lexsort((slack, marks))
    marks = marks[order][_are_kept(np.interp(marks[order], numbers, lengths), slack[order])]
    marks = np.append(chords.filled(marks[:-1], weights), len(chords))
    few, along = chords.marked(marks[:-1]), np.interp(marks, numbers, lengths)

    # Each point on the rim goes to the nearest mark; an edge there becomes the chords it passes.
    ranks = np.searchsorted((along[1:] + along[:-1]) / 2, np.interp(at, numbers, lengths))
    counts = np.ones(len(cells.vertices), dtype=np.int64)
    counts[rim] = np.abs(ranks[:, 1] - ranks[:, 0])

    def vertex(rank: Ints, stroke: Ints) -> Ints:
        is_own = np.append(few.owners, -1)[rank] == stroke
        tails, heads = few.segments[rank % len(few), 0], few.segments[rank - 1, 1]
        return np.asarray(np.where(is_own, tails, heads))

    renumbered = len(few.points) + np.arange(len(patch.points))
    renumbered[ends[:, 0]] = vertex(ranks[:, 0], chords.owners[on[:, 0]])
    starts = offsets_of(counts)
    corner = row_of_entries(starts)
    vertices, steps = renumbered[cells.vertices[corner]], np.arange(len(corner)) - starts[corner]
    row = np.searchsorted(rim, corner[steps > 0])
    passed = ranks[row, 0] + steps[steps > 0] * np.sign(ranks[row, 1] - ranks[row, 0])
    vertices[steps > 0] = few.segments[passed, 0]
    points = np.vstack([as_pairs(few.points), patch.points])
    return Filling(few, points, Cells(starts[cells.offsets], vertices), patch.faces), marks


def _leeway(patch: _Patch) -> Floats:
    """Return for each point the size of the inner edges and cells at it; infinity if none."""
    cells, inner = patch.cells, np.flatnonzero(patch.chords < 0)
    tails, heads = cells.vertices[inner], cells.vertices[next_corners(cells.offsets)[inner]]
    widths = np.sqrt(np.abs(measure(patch.points, cells).areas))[row_of_entries(cells.offsets)]
    sizes = np.minimum(norm(patch.points[heads] - patch.points[tails]), widths[inner])
    leeway = np.full(len(patch.points), np.inf)
    np.minimum.at(leeway, np.append(tails, heads), np.tile(sizes, 2))
    return leeway


def _are_kept(along: Floats, slack: Floats) -> Bools:
    """Tell which sorted places stay. One goes if it is within its `slack` of one that stays."""
    before, after = np.diff(along, prepend=-np.inf), np.diff(along, append=np.inf)
    at_node = (after <= slack) & (np.roll(slack, -1) < 0)
    is_close = before <= slack
    return np.asarray(~(at_node | (before == 0) | (is_close & ~np.roll(is_close | at_node, 1))))
