"""Join the lines of a drawing where they meet, and find the faces between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vemstokes._arrays import Bools, Complexes, Floats, Ints, row_of_entries
from vemstokes._frozen import cached_property
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import Cells, take_cells
from vemstokes.mesh.curved.curves import as_pairs
from vemstokes.mesh.domains.chords import Chords
from vemstokes.mesh.domains.strokes import Strokes
from vemstokes.mesh.generate.faces import trace_faces
from vemstokes.mesh.generate.rings import Rings
from vemstokes.mesh.search import BoxTree, cell_boxes, signed_distances
from vemstokes.mesh.topology import first_of_labels, label_components, pair_keys

_GAP = 1e-6  # of the drawing's size, which allows for files with seven digits
_SHARP = 1e-6  # of the tolerance: how well crossings are found


@dataclass(frozen=True, eq=False)
class Layout:
    """Strokes that meet only at their nodes. Face 0 lies round all of them.

    Attributes:
        chords: They follow the strokes, and do not cross.
        drawn: (n, 2) pairs of a stroke and a trace that it is a part of; traces may overlap.
    """

    chords: Chords
    drawn: Ints

    @classmethod
    def of(cls, strokes: Strokes, tolerance: float | None = None) -> "Layout":
        """Join what is within `tolerance`, and cut the strokes where they cross."""
        if tolerance is None:
            tolerance = _GAP * float(np.ptp(as_pairs(Chords.along(strokes).points), axis=0).max())
        strokes = _welded(strokes, tolerance)
        if not len(strokes):
            raise MeshError(f"No line is longer than the tolerance, {tolerance:.3g}.")
        strokes = _cut_at_nodes(strokes, tolerance)
        originals = _originals(strokes, tolerance)
        kept = np.flatnonzero(originals == np.arange(len(strokes)))
        parts = _cut_at_crossings(replace(strokes.take(kept), sources=kept), tolerance)
        first, stop = np.searchsorted(parts.sources, [originals, originals + 1])
        copy = np.repeat(np.arange(len(strokes)), stop - first)
        part = first[copy] + np.arange(len(copy)) - np.searchsorted(copy, copy)
        parts = replace(parts, sources=strokes.sources[parts.sources])
        chords = Chords.along(parts).untangled(_SHARP * tolerance)
        return cls(chords, np.column_stack([part, strokes.sources[copy]]))

    @property
    def strokes(self) -> Strokes:
        """The strokes."""
        return self.chords.strokes

    @cached_property
    def sides(self) -> Ints:
        """(strokes, 2), the faces on the left and on the right."""
        loops, sides, areas, parts = self._loops
        # The loop round a connected part of the drawing belongs to the face that the part lies in.
        by_area = np.argsort(areas)
        outer = by_area[np.unique(parts[by_area], return_index=True)[1]]
        faces = np.zeros(len(areas), dtype=np.int64)
        faces[self._rims] = 1 + np.arange(len(self._rims))
        corners = self.chords.points[loops.vertices[loops.offsets[outer]]]
        faces[outer] = self.faces_at(corners, parts[outer])
        of_chords = np.empty(2 * len(self.chords), dtype=np.int64)
        of_chords[sides] = faces[row_of_entries(loops.offsets)]
        return np.asarray(of_chords.reshape(-1, 2)[self.chords.is_last])

    @property
    def num_faces(self) -> int:
        """The number of faces, with the outside."""
        return len(self._rims) + 1

    def faces_at(self, points: Complexes, skipped: Ints | None = None) -> Ints:
        """Return the face that holds each point, were one connected part `skipped` for each."""
        loops, _, areas, parts = self._loops
        faces, spots, corners = (
            np.zeros(len(points), np.int64),
            *map(as_pairs, (points, self.chords.points)),
        )
        if not len(self._rims):
            return faces
        rims = take_cells(loops, self._rims)
        point, rim = BoxTree(cell_boxes(corners, rims)).query(np.hstack([spots, spots]))
        holds = signed_distances(corners, rims, rim, spots[point]) < 0
        if skipped is not None:
            holds &= parts[self._rims[rim]] != skipped[point]
        order = np.argsort(-areas[self._rims[rim[holds]]])  # so that the smallest comes last
        faces[point[holds][order]] = 1 + rim[holds][order]
        return faces

    def parts_of(self, traces: Sequence[int] | Ints) -> Bools:
        """Tell which strokes are parts of these traces."""
        found = self.drawn[np.isin(self.drawn[:, 1], traces), 0]
        return np.asarray(np.bincount(found, minlength=len(self.strokes)) > 0)

    def degrees(self, which: Bools) -> Ints:
        """Return how many of some strokes end at each node."""
        return np.bincount(self.strokes.ends[which].ravel(), minlength=len(self.strokes.nodes))

    def enclosed(self, fence: Bools) -> Bools:
        """Tell which faces lie behind an odd number of strokes of `fence`; none if it is open."""
        left, right = 2 * self.sides.T
        first, second = np.append(left, left + 1), np.append(right + fence, right + 1 - fence)
        labels = label_components(2 * self.num_faces, first, second)
        return np.asarray(labels[::2] != labels[0])

    @cached_property
    def _loops(self) -> tuple[Cells, Ints, Floats, Ints]:
        """The loops round faces, the side at each corner, their areas and their connected parts."""
        points, segments = as_pairs(self.chords.points), self.chords.segments
        loops, sides = trace_faces(points, segments, np.zeros_like(segments))
        areas = Rings(points[loops.vertices], loops.offsets, np.empty(0, np.bool_)).ring_areas
        parts = label_components(len(points), *segments.T)[loops.vertices[loops.offsets[:-1]]]
        return loops, sides, areas, parts

    @cached_property
    def _rims(self) -> Ints:
        """The loops that run round a face, not round a part of the drawing."""
        _, _, areas, parts = self._loops
        by_area = np.argsort(areas)
        return np.sort(np.delete(by_area, np.unique(parts[by_area], return_index=True)[1]))


def _clusters(points: Complexes, tolerance: float) -> Ints:
    from scipy.spatial import cKDTree

    distinct, copies = np.unique(points, return_inverse=True)
    pairs = cKDTree(as_pairs(distinct)).query_pairs(tolerance, output_type="ndarray")
    return label_components(len(distinct), *pairs.T)[copies]


def _welded(strokes: Strokes, tolerance: float) -> Strokes:
    """Merge the nodes that are close, and drop the strokes that then have no length."""
    # The end of a straight line stays, as it is the more exact, and so an upright one stays so.
    used = strokes.ends[np.argsort(strokes.is_curved, kind="stable")].ravel()
    _, first, labels = np.unique(
        _clusters(strokes.nodes[used], tolerance), return_index=True, return_inverse=True
    )
    numbers = np.zeros(len(strokes.nodes), dtype=np.int64)
    numbers[used] = labels
    welded = replace(strokes, nodes=strokes.nodes[used[first]], ends=numbers[strokes.ends])
    return _without_specks(welded, tolerance)


def _without_specks(strokes: Strokes, tolerance: float) -> Strokes:
    points = strokes.at(np.arange(len(strokes)), np.tile([0, 0.3, 0.5], (len(strokes), 1)))
    is_long = np.abs(np.diff(points)).max(axis=1) > 2 * tolerance
    return strokes.take(is_long | (strokes.ends[:, 0] != strokes.ends[:, 1]))


def _cut_at_nodes(strokes: Strokes, tolerance: float) -> Strokes:
    used = np.unique(strokes.ends)
    node, stroke, u = Chords.along(strokes).near(strokes.nodes[used], tolerance)
    is_new = (strokes.ends[stroke] != used[node, None]).all(axis=1)
    return strokes.split(stroke[is_new], u[is_new], used[node[is_new]])


def _originals(strokes: Strokes, tolerance: float) -> Ints:
    """Return for each stroke the first of those that lie on it."""
    every = np.arange(len(strokes))
    middles = strokes.at(every, np.full(len(every), 0.5))
    one, other, _ = Chords.along(strokes).near(middles, 2 * tolerance)
    keys = pair_keys(strokes.ends, len(strokes.nodes))
    same = keys[one] == keys[other]
    labels = label_components(len(every), one[same], other[same])
    return first_of_labels(labels)[labels]


def _cut_at_crossings(strokes: Strokes, tolerance: float) -> Strokes:
    strokes = _cut_at(strokes, *Chords.along(strokes).contacts(tolerance), tolerance)
    chords = Chords.along(strokes).parted(tolerance).untangled(_SHARP * tolerance)
    pairs, shares = chords.crossings()
    u = chords.starts[pairs] + shares * chords.widths[pairs]
    return _cut_at(strokes, chords.owners[pairs], u, tolerance)


def _cut_at(strokes: Strokes, which: Ints, u: Floats, tolerance: float) -> Strokes:
    """Give pairs of strokes a node in common, at a u of each."""
    if not len(which):
        return strokes
    straighter = (np.arange(len(which)), strokes.is_curved[which[:, 0]].astype(np.int64))
    nodes = np.append(strokes.nodes, strokes.at(which[straighter], u[straighter]))
    _, first, labels = np.unique(
        _clusters(nodes, tolerance), return_index=True, return_inverse=True
    )
    cuts = np.repeat(first[labels][len(strokes.nodes) :], 2)
    parts = replace(strokes, nodes=nodes).split(which.ravel(), u.ravel().clip(0, 1), cuts)
    return _without_specks(parts, tolerance)
