"""The Voronoi diagram of seeds, cut to a domain, as a network of line segments."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, offsets_of, row_of_entries
from vemstokes.mesh.cells import Cells
from vemstokes.mesh.generate.diagram import voronoi
from vemstokes.mesh.generate.rings import Rings
from vemstokes.mesh.geometry import cross, dot, norm
from vemstokes.mesh.groups import sorted_unique
from vemstokes.mesh.search import BoxTree, cell_boxes, segment_boxes
from vemstokes.mesh.topology import find_keys, first_of_labels, label_components, pair_keys


@dataclass(frozen=True, eq=False)
class Network:
    """Segments that meet only at their ends.

    Attributes:
        points: `(n, 2)`. Those of the domain come first, then those that cut its sides.
        segments: `(m, 2)` points.
        owners: `(m, 2)` the seeds on the left and right; -1 is the outside, always on the right.
    """

    points: Floats
    segments: Ints
    owners: Ints


def clipped_voronoi(seeds: Floats, domain: Rings, *, any_order: bool = False) -> Network:
    """Return the domain's boundary, and the Voronoi edges inside it, ordered as by `voronoi`."""
    from scipy.spatial import cKDTree

    centres, ridges, owners = voronoi(seeds, domain, any_order=any_order)
    points, sides, pieces, source = _overlay(domain, centres, ridges)
    inside = np.flatnonzero(_are_inside(domain, points, sides, pieces))
    tails, heads = points[sides[:, 0]], points[sides[:, 1]]
    inward = (heads - tails)[:, ::-1] * (-1, 1) / norm(heads - tails)[:, None]
    probes = (tails + heads) / 2 + 2 * domain.tolerance * inward
    # There are few probes, so a shallow tree that is quick to build is best.
    nearest = cKDTree(seeds, 64, compact_nodes=False, balanced_tree=False).query(probes)[1]
    side_owners = np.column_stack([nearest, np.full(len(sides), -1)])
    return Network(
        points,
        np.concatenate([sides, pieces.take(inside, axis=0)]),
        np.concatenate([side_owners, owners.take(source[inside], axis=0)], dtype=np.int64),
    )


def _overlay(domain: Rings, centres: Floats, ridges: Ints) -> tuple[Floats, Ints, Ints, Ints]:
    """Cut the ridges and the domain's sides wherever they meet.

    Returns:
        The points, the pieces of the sides, the pieces of the ridges, and the ridge of each.
    """
    sides, tolerance = domain.segments, domain.tolerance
    ridge, side = _near_pairs(domain, centres, ridges)
    a, b = domain.points[sides[side, 0]], domain.points[sides[side, 1]]
    p, q = centres[ridges[ridge, 0]], centres[ridges[ridge, 1]]
    (sp, dp), (sq, dq), (sa, da), (_, db) = (
        _frame(a, b, p),
        _frame(a, b, q),
        _frame(p, q, a),
        _frame(p, q, b),
    )
    crosses = (dp * dq < 0) & (da * db < 0) & (np.abs([dp, dq, da, db]).min(axis=0) > tolerance)
    on_side, on_ridge = (da / np.where(crosses, da - db, 1)), (dp / np.where(crosses, dp - dq, 1))
    cuts = (a + on_side[:, None] * (b - a))[crosses]
    cut_ids = len(domain.points) + np.arange(len(cuts))
    first_centre = len(domain.points) + len(cuts)
    points = np.concatenate([domain.points, cuts, centres])
    side_cuts = [(side[crosses], on_side[crosses], cut_ids)]
    ridge_cuts = [(ridge[crosses], on_ridge[crosses], cut_ids)]

    # Symmetric input puts vertices of one network right on the lines of the other.
    touches = (np.abs(da) <= tolerance) & (sa > 0) & (sa < 1)
    ridge_cuts.append((ridge[touches], sa[touches], sides[side[touches], 0]))
    target, ridges = np.arange(len(points)), ridges + first_centre
    for end, (point, along, off) in enumerate(((p, sp, dp), (q, sq, dq))):
        touches = (np.abs(off) <= tolerance) & (along > 0) & (along < 1)
        side_cuts.append((side[touches], along[touches], ridges[ridge[touches], end]))
        points[ridges[ridge[touches], end]] = (a + along[:, None] * (b - a))[touches]
        same = norm(point - a) <= 2 * tolerance
        target[ridges[ridge[same], end]] = sides[side[same], 0]
    # A hole may touch the outline, or another hole, at a shared corner.
    _, first, copies = np.unique(domain.points @ (1, 1j), return_index=True, return_inverse=True)
    is_corner = target < len(domain.points)
    target[is_corner] = first[copies[target[is_corner]]]
    return points, _cut(sides, side_cuts, target)[0], *_cut(ridges, ridge_cuts, target)


def _near_pairs(domain: Rings, centres: Floats, ridges: Ints) -> tuple[Ints, Ints]:
    """Return the pairs of a ridge and a side of the domain that may meet."""
    tails, heads = domain.points, domain.points[domain.segments[:, 1]]
    # The box round a long slanted side would hold most of the ridges, so it is boxed in parts.
    lengths = norm(heads - tails)
    counts = np.ceil(lengths / lengths.sum() * np.sqrt(len(ridges) + 1)).astype(np.int64)
    side = row_of_entries(offsets_of(counts))
    step = ((heads - tails) / counts[:, None])[side]
    starts = tails[side] + (np.arange(len(side)) - offsets_of(counts)[side])[:, None] * step
    tree = BoxTree(segment_boxes(starts, starts + step, 3 * domain.tolerance))
    ends = Cells(np.arange(0, ridges.size + 1, 2), ridges.ravel())
    ridge, part = tree.query(cell_boxes(centres, ends))
    keys = sorted_unique(ridge * len(tails) + side[part])
    return keys // len(tails), keys % len(tails)


def _frame(tails: Floats, heads: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Return the fraction of each segment at which a point lies, and its distance to the left."""
    along, arms = heads - tails, points - tails
    return dot(along, arms) / dot(along, along), cross(along, arms) / norm(along)


def _cut(segments: Ints, cuts: list[tuple[Ints, Floats, Ints]], target: Ints) -> tuple[Ints, Ints]:
    """Split segments at `(segment, fraction, point)`; return the pieces and their segments."""
    segment, fraction, point = (np.concatenate(column) for column in zip(*cuts, strict=True))
    order = np.lexsort((fraction, segment))
    segment, point = segment[order], point[order]
    tails = target[np.insert(segments[:, 0], segment + 1, point)]
    heads = target[np.insert(segments[:, 1], segment, point)]
    source = np.insert(np.arange(len(segments)), segment, segment)
    kept = np.flatnonzero(tails != heads)
    return np.column_stack([tails[kept], heads[kept]]), source[kept]


def _are_inside(domain: Rings, points: Floats, sides: Ints, pieces: Ints) -> Bools:
    """Test one piece in each set that hangs together without passing the boundary."""
    on_boundary = np.zeros(len(points), dtype=np.bool_)
    on_boundary[sides] = True
    tail_on, head_on = on_boundary[pieces[:, 0]], on_boundary[pieces[:, 1]]
    free = pieces.compress(~tail_on & ~head_on, axis=0)
    labels = label_components(len(points), free[:, 0], free[:, 1])
    sets = labels[np.where(tail_on, pieces[:, 1], pieces[:, 0])]
    witnesses = np.flatnonzero(np.bincount(sets[~(tail_on & head_on)], minlength=len(points)))
    is_inside = np.zeros(len(points), dtype=np.bool_)
    is_inside[witnesses] = domain.contains(points[first_of_labels(labels)[witnesses]])
    inside = is_inside[sets]
    chords = pieces.compress(tail_on & head_on, axis=0)
    is_side = find_keys(pair_keys(sides, len(points)), pair_keys(chords, len(points))) >= 0
    inside[tail_on & head_on] = ~is_side & domain.contains(points[chords].mean(axis=1))
    return inside
