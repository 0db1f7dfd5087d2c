"""Where the boundary meets itself: seams, slits, T-junctions and overlaps.

Once every cell is simple and counter-clockwise, and no edge has two cells on one side, the number
of cells over a point can change only across the boundary. So only its edges need to be searched.
"""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.errors import MeshError
from vemstokes.mesh.geometry import cross, dot, norm, round_off
from vemstokes.mesh.repair.draft import Draft
from vemstokes.mesh.search import BoxTree, cell_boxes, segment_boxes, signed_distances
from vemstokes.mesh.topology import Topology
from vemstokes.mesh.wording import place

# Distances relative to a cell's width.
CONTACT = 1e-3  # edges this near lie on each other: files often keep only six digits
SAME_POINT = 1e-5  # a gap wider than this may be meant
_STEEPEST_CONTACT = 0.02
_BATCH = 100_000


class Rim:
    """The boundary edges of a draft, with the tolerances that apply to each.

    Attributes:
        ends: `(nb, 2)` vertices.
        cells: The cell of each edge, and `corners` the corner at which it starts.
        reach: `(nb, 2)` the distance within which another vertex is the same as each end.
    """

    def __init__(self, draft: Draft, topology: Topology) -> None:
        self.ends = topology.edges[topology.boundary]
        self.cells = topology.edge_cells[topology.boundary, 0]
        self.corners = topology.edge_corners[topology.boundary]
        self.tails, self.heads = draft.points[self.ends[:, 0]], draft.points[self.ends[:, 1]]
        self.lengths = norm(self.heads - self.tails)
        self.tangents = (self.heads - self.tails) / self.lengths[:, None]
        self.widths = draft.measures.widths[self.cells]
        self.noise = 2 * (round_off(self.tails) + round_off(self.heads))
        self.slack = CONTACT * self.widths + self.noise
        reach = np.full(len(draft.points), np.inf)
        for end in self.ends.T:
            np.minimum.at(reach, end, np.minimum(self.slack, self.lengths / 4))
        self.reach = reach[self.ends]

    def frame(self, edges: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Return how far each point lies along its edge, and how far on the cell's side of it."""
        arms, tangents = points - self.tails[edges], self.tangents[edges]
        return dot(tangents, arms), cross(tangents, arms)


@dataclass(frozen=True, eq=False)
class Contacts:
    """Pairs of boundary edges, as `(m, 2)` positions in `rim`.

    Attributes:
        lips: Edges that lie on each other, back to back.
        crossings: Edges that cut through each other.
        twins: Edges that start at two copies of one point.
    """

    rim: Rim
    lips: Ints
    crossings: Ints
    twins: Ints


def find_contacts(draft: Draft, topology: Topology) -> Contacts:
    """Compare each boundary edge with those near it."""
    rim = Rim(draft, topology)
    boxes = segment_boxes(rim.tails, rim.heads, rim.slack)
    tree, batches = BoxTree(boxes), []
    for start in range(0, len(boxes), _BATCH):
        i, j = tree.query(boxes[start : start + _BATCH])
        wanted = rim.cells[i + start] < rim.cells[j]
        batches.append(_classify(rim, i[wanted] + start, j[wanted]))
    return Contacts(rim, *(np.concatenate(kind) for kind in zip(*batches, strict=True)))


def check_overlaps(draft: Draft, contacts: Contacts) -> None:
    """Refuse cells that cover the same ground, whether or not they share anything."""
    rim, points, cells = contacts.rim, draft.points, draft.cells
    if len(contacts.crossings):
        i, j = contacts.crossings[0]
        share = cross(rim.tails[j] - rim.tails[i], rim.tangents[j])
        point = rim.tails[i] + share / cross(rim.tangents[i], rim.tangents[j]) * rim.tangents[i]
        raise _overlap(rim.cells[i], rim.cells[j], point)
    # With no crossing, a region covered twice lies along the inner side of some boundary edge.
    inward = np.column_stack([-rim.tangents[:, 1], rim.tangents[:, 0]])
    probes = (rim.tails + rim.heads) / 2 + 2 * rim.slack[:, None] * inward
    cell, edge = BoxTree(np.hstack([probes, probes])).query(cell_boxes(points, cells))
    foreign = cell != rim.cells[edge]
    cell, edge = cell[foreign], edge[foreign]
    in_own = signed_distances(points, cells, rim.cells[edge], probes[edge]) < -rim.noise[edge]
    twice = np.flatnonzero(in_own & (signed_distances(points, cells, cell, probes[edge]) <= 0))
    if len(twice):
        raise _overlap(cell[twice[0]], rim.cells[edge[twice[0]]], probes[edge[twice[0]]])


def _overlap(first: int, second: int, point: Floats) -> MeshError:
    return MeshError(
        f"Cells {min(first, second)} and {max(first, second)} overlap near {place(point)}. "
        "Look for a surface that was meshed twice, or one that was not cut out of another."
    )


def _classify(rim: Rim, i: Ints, j: Ints) -> tuple[Ints, Ints, Ints]:
    """Return those of the pairs `(i, j)` that are lips, crossings and twins."""
    slack, noise = np.minimum(rim.slack[i], rim.slack[j]), rim.noise[i] + rim.noise[j]
    (s0, d0), (s1, d1) = rim.frame(i, rim.tails[j]), rim.frame(i, rim.heads[j])
    (_, e0), (_, e1) = rim.frame(j, rim.tails[i]), rim.frame(j, rim.heads[i])
    crosses = (np.minimum(d0, d1) < -slack) & (np.maximum(d0, d1) > slack)
    crosses &= (np.minimum(e0, e1) < -slack) & (np.maximum(e0, e1) > slack)

    low, high = np.maximum(s1, 0), np.minimum(s0, rim.lengths[i])
    reach = np.minimum(rim.reach[i], rim.reach[j])
    lips = high - low > np.minimum(reach[:, 0], reach[:, 1])
    slope = (d0 - d1) / np.where(lips, s0 - s1, 1)
    gap = np.maximum(np.abs(d1 + slope * (low - s1)), np.abs(d1 + slope * (high - s1)))
    lips &= gap <= np.minimum(slack, _STEEPEST_CONTACT * (high - low) + noise)
    lips &= np.abs(slope) < 0.5

    near = np.minimum(reach[:, 0], SAME_POINT * np.minimum(rim.widths[i], rim.widths[j]) + noise)
    twins = (rim.ends[i, 0] != rim.ends[j, 0]) & (np.hypot(s0, d0) <= near)
    pairs = np.column_stack([i, j])
    return pairs[lips], pairs[crosses], pairs[twins]
