"""Straight segments that follow the strokes of a drawing."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Bools, Complexes, Floats, Ints, offsets_of, row_of_entries
from vemstokes._frozen import cached_property
from vemstokes.mesh.cells import next_corners
from vemstokes.mesh.curved.curves import as_pairs
from vemstokes.mesh.domains.strokes import Strokes
from vemstokes.mesh.search import BoxTree, segment_boxes

FINE = np.pi / 16  # the turn of a chord that stands in for its curve

_MOST_HALVINGS = 24


@dataclass(frozen=True, eq=False)
class Chords:
    """Segments that cover every stroke, in order.

    Attributes:
        owners: The stroke of each.
        starts: The u at which each starts. It ends where the next one starts, or at 1.
    """

    strokes: Strokes
    owners: Ints
    starts: Floats

    @classmethod
    def along(cls, strokes: Strokes) -> "Chords":
        """Return chords that turn by no more than `FINE`; one for a straight stroke."""
        curved, breaks = np.flatnonzero(strokes.is_curved), strokes.path.x
        first, last = np.searchsorted(breaks, strokes.spans[curved]).T
        counts = np.ones(len(strokes), dtype=np.int64)
        counts[curved] = np.maximum(last - first, 4)
        chords = cls(strokes, np.arange(len(strokes)), np.zeros(len(strokes))).divided(counts)
        for _ in range(_MOST_HALVINGS // 2):
            if not (is_coarse := chords.turns > FINE).any():
                break
            chords = chords.divided(1 + is_coarse)
        return chords

    def __len__(self) -> int:
        return len(self.owners)

    @cached_property
    def is_last(self) -> Bools:
        """Whether each ends its stroke."""
        return np.asarray(np.diff(self.owners, append=-1) != 0)

    @cached_property
    def widths(self) -> Floats:
        """The range of u of each."""
        return np.asarray(np.where(self.is_last, 1, np.roll(self.starts, -1)) - self.starts)

    @cached_property
    def segments(self) -> Ints:
        """(chords, 2) numbers of `points`."""
        inner = len(self.strokes.nodes) + np.cumsum(~self.is_last) - 1
        first, last = self.strokes.ends[self.owners].T
        heads = np.where(self.is_last, last, inner)
        return np.column_stack(
            [np.where(np.roll(self.is_last, 1), first, np.roll(heads, 1)), heads]
        )

    @cached_property
    def points(self) -> Complexes:
        """The nodes of the strokes, and then the points between chords."""
        inner = np.flatnonzero(~self.is_last) + 1
        between = self.strokes.at(self.owners[inner], self.starts[inner])
        return np.append(self.strokes.nodes, between)

    @cached_property
    def ends(self) -> Complexes:
        """(chords, 2), the points themselves."""
        return self.points[self.segments]

    @cached_property
    def steps(self) -> Complexes:
        """From the start of each to its end."""
        return np.asarray(self.ends[:, 1] - self.ends[:, 0])

    @cached_property
    def turns(self) -> Floats:
        """About how far the curve turns along each, to either side."""
        u = self.starts[:, None] + self.widths[:, None] * np.linspace(0, 1, 5)
        steps = np.diff(self.strokes.at(self.owners, u))
        angles = np.abs(np.angle(steps[:, 1:] * np.conj(steps[:, :-1])))
        return np.asarray(angles.sum(axis=1) * 4 / 3 * self.strokes.is_curved[self.owners])

    @property
    def sags(self) -> Floats:
        """A bound on how far each curve strays from its chord."""
        return np.asarray(self.turns * np.abs(self.steps) / 4)

    def boxes(self, margins: Floats | float = 0.0) -> Floats:
        """Return the box round each."""
        return segment_boxes(as_pairs(self.ends[:, 0]), as_pairs(self.ends[:, 1]), margins)

    def divided(self, counts: Ints) -> "Chords":
        """Return the chords with each cut into a number of equal parts."""
        offsets = offsets_of(counts)
        old = row_of_entries(offsets)
        shares = (np.arange(len(old)) - offsets[old]) / counts[old]
        return Chords(self.strokes, self.owners[old], self.starts[old] + shares * self.widths[old])

    def cut_at_breaks(self) -> "Chords":
        """Return the chords, cut where their curves pass from one polynomial to the next."""
        strokes, curved = self.strokes, np.flatnonzero(self.strokes.is_curved)
        first, stop = np.searchsorted(strokes.path.x, strokes.spans[curved], "right").T
        rows = row_of_entries(offsets := offsets_of(stop - first))
        low, high = strokes.spans[curved[rows]].T
        breaks = strokes.path.x[first[rows] + np.arange(len(rows)) - offsets[rows]]
        owners = np.append(self.owners, curved[rows])
        starts = np.append(self.starts, (breaks - low) / (high - low))
        order = np.lexsort((starts, owners))
        return Chords(strokes, owners[order], starts[order])

    def marked(self, marks: Floats) -> "Chords":
        """Return the chords that start at sorted marks: a chord's number plus a share of it."""
        old = marks.astype(np.int64)
        starts = self.starts[old] + (marks - old) * self.widths[old]
        return Chords(self.strokes, self.owners[old], starts)

    @property
    def stroke_marks(self) -> Floats:
        """The mark at which each stroke starts."""
        return np.flatnonzero(np.roll(self.is_last, 1)).astype(np.float64)

    def filled(self, marks: Floats, weights: Floats) -> Floats:
        """Return `marks` with more, evenly, so that the chords' weight between two is at most 1."""
        totals, numbers = np.append(0, np.cumsum(weights + 1e-6)), np.arange(len(self) + 1)
        at_marks = np.interp(np.append(marks, len(self)), numbers, totals)
        counts = np.ceil(np.maximum(np.diff(at_marks) - 0.01, 0.5)).astype(np.int64)
        offsets = offsets_of(counts)
        old = row_of_entries(offsets)
        steps = np.arange(len(old)) - offsets[old]
        wanted = at_marks[old] + steps * (np.diff(at_marks) / counts)[old]
        return np.where(steps == 0, marks[old], np.interp(wanted, totals, numbers))

    def crossings(self) -> tuple[Ints, Floats]:
        """Return the pairs of chords that cross, and at what share of each."""
        a, b = (pairs := self.neighbours(0.0)).T
        shares = meeting(self.ends[a, 0], self.steps[a], self.ends[b, 0], self.steps[b])
        meet = ((shares >= -1e-12) & (shares <= 1 + 1e-12)).all(axis=1)
        return pairs[meet], shares[meet]

    def swapped(self) -> Ints:
        """Return the pairs of chords that leave a node in another order than their curves do."""
        chords = np.append(self.stroke_marks.astype(np.int64), np.flatnonzero(self.is_last))
        end = np.repeat([0, 1], len(self.strokes))
        nodes, steps = self.segments[chords, end], self.steps[chords] * (1 - 2 * end)
        slopes = self.strokes.slopes(self.owners[chords], np.abs(end - 1e-9)) * (1 - 2 * end)
        order = np.lexsort((np.angle(steps), nodes))
        following = next_corners(offsets_of(np.unique(nodes, return_counts=True)[1]))
        a, b = order, order[following]
        apart, truly = (np.angle(each[b] * np.conj(each[a])) for each in (steps, slopes))
        return np.asarray(
            chords[np.column_stack([a, b])[(apart >= 0) & (apart < 1) & (truly < -1e-5)]]
        )

    def contacts(self, tolerance: float) -> tuple[Ints, Floats]:
        """Return the pairs of strokes that touch within `tolerance`, and the u of each there."""
        boxes, strokes = self.boxes(self.sags + tolerance), self.strokes
        a, b = BoxTree(boxes).query(boxes)
        slant = np.abs(np.sin(np.angle(self.steps[a] * np.conj(self.steps[b]))))
        is_near = (self.owners[a] != self.owners[b]) & (slant < self.turns[a] + self.turns[b])
        a, b = a[is_near & (self.turns[a] > 0)], b[is_near & (self.turns[a] > 0)]

        def across(u: Floats) -> tuple[Floats, Floats, Floats]:
            v, gaps = self._nearest(b, strokes.at(self.owners[a], u))
            turns = strokes.slopes(self.owners[a], u) * np.conj(strokes.slopes(self.owners[b], v))
            return np.sign(turns.imag), v, gaps

        # Where two curves touch, the angle between them changes its sign.
        low, step = self.starts[a] - 1e-3 * self.widths[a], 1.002 * self.widths[a]
        sign = across(low)[0]
        turns_over = sign != across(low + step)[0]
        a, b, low, step, sign = (each[turns_over] for each in (a, b, low, step, sign))
        for _ in range(40 * bool(len(a))):
            step = step / 2
            low = low + step * (across(low + step)[0] == sign)
        _, v, gaps = across(low := low.clip(0, 1))
        meet = gaps <= tolerance
        return self.owners[np.column_stack([a, b])[meet]], np.column_stack([low, v])[meet]

    def untangled(self, tolerance: float) -> "Chords":
        """Return the chords, halved until they cross only within `tolerance` of their curves."""
        chords = self
        for _ in range(_MOST_HALVINGS):
            is_rough = np.zeros(len(chords), dtype=np.bool_)
            is_rough[chords.crossings()[0]] = is_rough[chords.swapped()] = True
            if not (is_rough := is_rough & (chords.sags > tolerance)).any():
                break
            chords = chords.divided(1 + is_rough)
        return chords

    def parted(self, tolerance: float) -> "Chords":
        """Return the chords, halved until no two curves can cross where their chords do not."""
        chords = self
        for _ in range(_MOST_HALVINGS // 2):
            sags, ends, steps = chords.sags, chords.ends, chords.steps
            pairs = chords.neighbours(sags)
            shares = (ends[pairs[:, ::-1]] - ends[pairs, :1]) / steps[pairs, None]
            gaps = np.abs((shares - shares.real.clip(0, 1)) * steps[pairs, None]).min(axis=(1, 2))
            is_rough = np.zeros(len(chords), dtype=np.bool_)
            is_rough[pairs[gaps < sags[pairs].sum(axis=1)]] = True
            if not (is_rough := is_rough & (sags > tolerance)).any():
                break
            chords = chords.divided(1 + is_rough)
        return chords

    def near(self, points: Complexes, reach: float) -> tuple[Ints, Ints, Floats]:
        """Return each pair of a point and a stroke within `reach` of it, and the nearest u."""
        spots = as_pairs(points)
        point, chord = BoxTree(self.boxes(self.sags + reach)).query(np.hstack([spots, spots]))
        stroke, (u, gaps) = self.owners[chord], self._nearest(chord, points[point])
        order = np.argsort(gaps)[: np.count_nonzero(gaps <= reach)]
        best = order[np.unique((point * len(self.strokes) + stroke)[order], return_index=True)[1]]
        return point[best], stroke[best], u[best]

    def neighbours(self, margins: Floats | float) -> Ints:
        """Return the pairs of chords whose boxes overlap, but that have no end in common."""
        one, other = BoxTree(boxes := self.boxes(margins)).query(boxes)
        is_apart = (self.segments[one, :, None] != self.segments[other, None, :]).all(axis=(1, 2))
        return np.asarray(np.column_stack([one, other])[is_apart & (one < other)])

    def _nearest(self, chords: Ints, z: Complexes) -> tuple[Floats, Floats]:
        """Return the u of the nearest point on each chord's curve, and the distance."""
        stroke, low, widths = self.owners[chords], self.starts[chords], self.widths[chords]
        u = low + widths * ((z - self.ends[chords, 0]) / self.steps[chords]).real.clip(0, 1)
        for _ in range(6):
            slopes = self.strokes.slopes(stroke, u)
            step = (z - self.strokes.at(stroke, u)) / np.where(slopes == 0, np.inf, slopes)
            u = (u + step.real).clip(low, low + widths)
        return u, np.abs(z - self.strokes.at(stroke, u))


def meeting(a: Complexes, da: Complexes, b: Complexes, db: Complexes) -> Floats:
    """Return (n, 2) s and t with a + s da = b + t db; NaN for parallel lines."""
    turn = (np.conj(da) * db).imag
    turn = np.where(np.abs(turn) > 1e-12 * np.abs(da * db), turn, np.nan)
    return np.column_stack([(np.conj(b - a) * step).imag / turn for step in (db, da)])
