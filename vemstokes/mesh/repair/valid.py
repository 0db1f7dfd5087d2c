"""Turn the arrays that users bring into a valid mesh, and say what was changed."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints, row_of_entries
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import Cells, cell_of_corner, drop_unused, next_corners
from vemstokes.mesh.geometry import Measures, norm, round_off
from vemstokes.mesh.groups import Group, Groups, as_groups, merge_groups
from vemstokes.mesh.repair import checks
from vemstokes.mesh.repair.contacts import check_overlaps, find_contacts
from vemstokes.mesh.repair.draft import Draft
from vemstokes.mesh.repair.welding import note_open_seams, note_thin_holes, weld_seams
from vemstokes.mesh.search import BoxTree
from vemstokes.mesh.topology import Topology, connect, find_keys, pair_keys
from vemstokes.mesh.wording import counted, place

_SHORT_EDGE = 1e-8  # relative to the smaller cell beside the edge


@dataclass(frozen=True, eq=False)
class Repaired:
    """The parts of a valid mesh. `point_ids` holds the input's index of each point."""

    points: Floats
    cells: Cells
    measures: Measures
    topology: Topology
    edge_groups: tuple[Group, ...]
    point_ids: Ints
    notes: list[str]


def make_valid(
    points: Floats, cells: Cells, edge_groups: Groups | None, repair: bool, weld: bool | None
) -> Repaired:
    """Check and repair a mesh; `Mesh` documents the arguments."""
    if weld not in (None, True, False):
        raise MeshError(f"weld must be True, False or None, not {weld!r}.")
    if weld and not repair:
        raise MeshError("weld=True is a repair, so it cannot be used with repair=False.")
    checks.check_sizes(cells)
    checks.check_indices(cells, len(points))
    notes: list[str] = []
    points = checks.planar_points(points, cells, notes)
    unused = len(points) - int(np.count_nonzero(np.bincount(cells.vertices)))
    if unused:
        notes.append(f"Dropped {counted(unused, 'unused point')}.")
    draft = Draft(points, cells, as_groups(edge_groups, (2,), len(points)), notes)
    _attach_groups(draft)
    if repeats := len(cells.vertices) - len(draft.cells.vertices):
        count = counted(repeats, "repeated vertex", "repeated vertices")
        notes.append(f"Removed {count}, such as a cell's first vertex given again at its end.")
    _collapse_short_edges(draft, repair)
    if turned := draft.orient():
        notes.append(f"Reversed {counted(turned, 'clockwise cell')} of {len(cells.offsets) - 1:,}.")
    topology = _close_seams(draft, repair, weld)
    groups = _number_edge_groups(draft, topology)
    kept_points, kept_cells, point_ids = drop_unused(points, draft.cells)
    if len(point_ids) < len(points):
        edges = topology.edges
        edges[:] = np.searchsorted(point_ids, np.arange(len(points)))[edges]
    return Repaired(kept_points, kept_cells, draft.measures, topology, groups, point_ids, notes)


def _collapse_short_edges(draft: Draft, repair: bool) -> None:
    """Merge the ends of near-zero edges. Without `repair`, only refuse those of no length."""
    cells, measures = draft.cells, draft.measures
    heads = cells.vertices[next_corners(cells.offsets)]
    lengths = norm(draft.points.take(heads, axis=0) - draft.points.take(cells.vertices, axis=0))
    if not repair:
        if lengths.min() == 0:
            corner = lengths.argmin()
            raise MeshError(
                f"Cell {cell_of_corner(cells.offsets, corner)} has an edge of zero length at "
                f"{place(draft.points[heads[corner]])}. Use repair=True to collapse it."
            )
        return
    # The short side of a very thin cell is no fault.
    sizes = np.minimum(measures.diameters, 100 * measures.widths)
    limits = (_SHORT_EDGE * sizes + 2 * round_off(measures.centroids))[
        row_of_entries(cells.offsets)
    ]
    short = lengths <= limits
    if not short.any():
        return
    pairs = np.column_stack([cells.vertices, heads])
    keys = pair_keys(pairs, len(draft.points))
    is_suspect = np.zeros(len(draft.points), dtype=np.bool_)
    is_suspect[pairs[short]] = True
    needed = keys[is_suspect[heads] & ~short]
    short[short] = find_keys(needed, keys[short]) < 0
    if short.any():
        draft.merge_points(cells.vertices[short], heads[short])
        draft.notes.append(
            f"Collapsed {counted(len(np.unique(keys[short])), 'near-zero edge')}, "
            f"no longer than {lengths[short].max():.2g}."
        )


def _close_seams(draft: Draft, repair: bool, weld: bool | None) -> Topology:
    """Return the edges, once the boundary has been welded and searched for overlaps."""
    topology = connect(draft.points, draft.cells)
    contacts = find_contacts(draft, topology)
    check_overlaps(draft, contacts)
    if not repair:
        note_open_seams(draft, contacts)
    elif weld_seams(draft, topology, contacts, weld):
        draft.orient()
        topology = connect(draft.points, draft.cells)
        contacts = find_contacts(draft, topology)
        check_overlaps(draft, contacts)
    note_thin_holes(draft, contacts.rim)
    return topology


def _attach_groups(draft: Draft) -> None:
    """Move tagged lines that have their own copies of points onto the points of the cells."""
    if not draft.edge_groups:
        return
    is_used = np.bincount(draft.cells.vertices, minlength=len(draft.points)) > 0
    tagged = np.concatenate([group.members.ravel() for group in draft.edge_groups])
    loose, used = tagged[~is_used[tagged]], np.flatnonzero(is_used)
    if len(loose):
        boxes = np.hstack([draft.points, draft.points])
        point, copy = BoxTree(boxes[loose]).query(boxes[used])
        target = np.arange(len(draft.points))
        target[loose[copy]] = used[point]
        draft.edge_groups = [Group(g.name, g.number, target[g.members]) for g in draft.edge_groups]


def _number_edge_groups(draft: Draft, topology: Topology) -> tuple[Group, ...]:
    """Turn groups of point pairs into groups of edge numbers."""
    if not draft.edge_groups:
        return ()
    pairs = np.concatenate([group.members for group in draft.edge_groups])
    is_tagged = np.zeros(len(draft.points), dtype=np.bool_)
    is_tagged[pairs] = True
    candidates = np.flatnonzero(is_tagged[topology.edges[:, 0]] & is_tagged[topology.edges[:, 1]])
    keys = pair_keys(topology.edges[candidates], len(draft.points))
    found = find_keys(keys, pair_keys(pairs, len(draft.points)))
    ends = np.cumsum([len(group.members) for group in draft.edge_groups])
    groups = []
    for group, positions in zip(draft.edge_groups, np.split(found, ends[:-1]), strict=True):
        collapsed = group.members[:, 0] == group.members[:, 1]
        if strays := int(((positions < 0) & ~collapsed).sum()):
            lines = counted(strays, "line")
            draft.notes.append(f"Ignored {lines} of {group.name!r} that no cell has as an edge.")
        groups.append(Group(group.name, group.number, candidates[positions[positions >= 0]]))
    return merge_groups(groups)
