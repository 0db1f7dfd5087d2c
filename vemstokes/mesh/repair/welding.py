"""Merge duplicate points and close T-junctions, but leave slits open."""

import numpy as np

from vemstokes._arrays import Ints, entries_of_rows, offsets_of, row_of_entries
from vemstokes.errors import warn
from vemstokes.mesh.cells import Cells, insert_after, split_pairs
from vemstokes.mesh.groups import Group
from vemstokes.mesh.repair.contacts import Contacts, Rim
from vemstokes.mesh.repair.draft import Draft
from vemstokes.mesh.repair.slits import facing_ends, judge
from vemstokes.mesh.topology import Topology, find_keys, label_components, pair_keys
from vemstokes.mesh.wording import counted, place

_THIN_HOLE = 0.05  # the height of a triangular hole over its base


def weld_seams(draft: Draft, topology: Topology, contacts: Contacts, weld: bool | None) -> bool:
    """Join the boundaries that lie on each other, and return whether anything changed."""
    rim, lips = contacts.rim, contacts.lips
    keep = guessed = np.zeros(len(lips), dtype=np.bool_)
    if len(lips) and not weld:
        verdict = judge(draft, topology, contacts)
        if weld is None:
            keep, guessed = verdict.keep, verdict.is_guess
        else:
            keep = verdict.has_copies | verdict.is_tagged
    if keep.any():
        note = f"Kept a slit or thin wall open: {_describe(rim, lips[keep])}."
        _report(draft, note, "Use weld=True to close it.", (keep & guessed).any())
    if (guessed & ~keep).any():
        note = f"Welded a seam of duplicate points: {_describe(rim, lips[guessed & ~keep])}."
        _report(draft, note, "If it is meant as a slit or thin wall, use weld=False.", True)

    twins = rim.ends[contacts.twins if weld is not False else lips[:0], 0]
    twins = twins[~np.isin(twins, rim.ends[lips[keep]]).any(axis=1)]
    if keep.all() and len(twins) == 0:
        return False
    pair, first, second = facing_ends(contacts)
    first, second = first[~keep[pair]], second[~keep[pair]]
    # The two ends of a short edge are not copies of one point.
    count = len(draft.points)
    sites = label_components(count, first, second)
    twins = twins[sites[twins[:, 0]] != sites[twins[:, 1]]]
    if len(twins):
        edges = pair_keys(sites[topology.edges], count)
        twins = twins[find_keys(edges, pair_keys(sites[twins], count)) < 0]
    first, second = np.concatenate([first, twins[:, 0]]), np.concatenate([second, twins[:, 1]])
    cells, hanging = _insert_hanging(draft, rim, lips[~keep])
    target = draft.merge_points(first, second, cells)
    if merged := int((target != np.arange(len(target))).sum()):
        hint = " If they form a slit, use weld=False." if weld is None and not guessed.any() else ""
        draft.notes.append(f"Merged {counted(merged, 'duplicate point')}.{hint}")
    if len(hanging):
        draft.notes.append(
            f"Closed {counted(len(np.unique(target[hanging])), 'T-junction')} by adding each "
            f"hanging vertex to its edge, the first at {place(draft.points[hanging[0]])}."
        )
    return bool(merged or len(hanging))


def note_open_seams(draft: Draft, contacts: Contacts) -> None:
    """Say where boundaries lie on each other in a mesh that is not to be repaired."""
    if len(contacts.lips):
        draft.notes.append(f"Left open as walls: {_describe(contacts.rim, contacts.lips)}.")


def note_thin_holes(draft: Draft, rim: Rim) -> None:
    """Point out holes that look like T-junctions whose vertex is too far off to close."""
    count, (tails, heads) = len(draft.points), rim.ends.T
    leaving, offsets = entries_of_rows(offsets_of(np.bincount(tails, minlength=count)), heads)
    base, apex = row_of_entries(offsets), heads[np.argsort(tails)[leaving]]
    along, depths = rim.frame(base, draft.points[apex])
    is_thin = (-depths > rim.slack[base]) & (-depths < _THIN_HOLE * rim.lengths[base])
    thin = np.flatnonzero(is_thin & (along > 0) & (along < rim.lengths[base]))
    thin = thin[find_keys(tails * count + heads, apex[thin] * count + tails[base[thin]]) >= 0]
    if len(thin):
        where = place(draft.points[apex[thin[0]]])
        holes = counted(len(thin), "thin triangular hole")
        draft.notes.append(
            f"Left {holes} open, the first at {where}. "
            "If it is a T-junction, move the hanging vertex onto its edge."
        )


def _describe(rim: Rim, lips: Ints) -> str:
    ends = np.concatenate([rim.tails[lips.ravel()], rim.heads[lips.ravel()]])
    return (
        f"{counted(len(np.unique(lips)), 'edge')} back to back, "
        f"between {place(ends.min(axis=0))} and {place(ends.max(axis=0))}"
    )


def _report(draft: Draft, note: str, mend: str, is_guess: bool | np.bool_) -> None:
    """Record a decision. A guess changes the flow if it is wrong, so it also warns the caller."""
    draft.notes.append(f"{note} {mend}" if is_guess else note)
    if is_guess:
        warn(draft.notes[-1], UserWarning)


def _insert_hanging(draft: Draft, rim: Rim, lips: Ints) -> tuple[Cells, Ints]:
    """Return the cells with each vertex added to the edge it lies on, and those vertices."""
    edge, other = np.tile(np.concatenate([lips, lips[:, ::-1]]), (2, 1)).T
    end = np.repeat([0, 1], 2 * len(lips))
    vertex, reach = rim.ends[other, end], rim.reach[other, end]
    along = rim.frame(edge, draft.points[vertex])[0]
    inside = along > np.minimum(reach, rim.reach[edge, 0])
    inside &= rim.lengths[edge] - along > np.minimum(reach, rim.reach[edge, 1])
    chosen = np.flatnonzero(inside)
    chosen = chosen[np.lexsort((along[chosen], edge[chosen]))]
    edge, vertex = edge[chosen], vertex[chosen]
    keys = pair_keys(rim.ends, len(draft.points))
    for index, group in enumerate(draft.edge_groups):
        found = find_keys(keys, pair_keys(group.members, len(draft.points)))
        pieces = split_pairs(group.members, found, rim.ends, edge, vertex)
        draft.edge_groups[index] = Group(group.name, group.number, pieces)
    return insert_after(draft.cells, rim.corners[edge], vertex), vertex
