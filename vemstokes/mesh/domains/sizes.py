"""The cell size that a domain's throats and bends call for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.mesh.curved.curves import as_pairs
from vemstokes.mesh.domains.chords import Chords, meeting
from vemstokes.mesh.domains.domain import Domain
from vemstokes.mesh.search import BoxTree, segment_boxes

Sizes = Callable[[Floats], Floats]  # from points (n, 2)

_ACROSS = 2.0  # cells across a throat
_BEND = 0.7  # of the radius of a curve
_TURN = np.pi / 4  # of one edge
_FINEST = 1 / 8  # of the size that is wanted there
_GROWTH = 0.4  # of the size, for each length further away
_FEWEST_CELLS = 2000
_CELLS_PER_TURN = 25  # of the walls; a round grain makes one turn


@dataclass(frozen=True, eq=False)
class Grading:
    """The size that a user wants, made smaller near throats and tight bends.

    Attributes:
        chords: They follow the domain, and none is longer than the size beside it.
        weights: The share of one edge that each may be, so that its curve turns little, and bulges
            far less than the throat is wide.
        needs: A tree of the points (growth x, growth y, size) that need a smaller size. The
            distance from it grows like the width of a throat: as a parabola, and then linearly.
    """

    wanted: Sizes
    chords: Chords
    weights: Floats
    needs: Any

    @classmethod
    def of(cls, domain: Domain, wanted: Sizes) -> "Grading":
        """Measure a domain."""
        from scipy.spatial import cKDTree

        chords = domain.chords
        for remaining in range(12, -1, -1):
            middles, lengths = as_pairs(chords.ends.mean(axis=1)), np.abs(chords.steps)
            largest = wanted(middles)
            is_short = lengths <= 2 * largest
            gaps = _gaps(domain, chords, _ACROSS * largest * is_short)
            radii = lengths / np.maximum(chords.turns, 1e-9)
            sizes = np.minimum(gaps / _ACROSS, _BEND * radii).clip(_FINEST * largest, largest)
            if not remaining or (lengths <= 1.01 * sizes).all():
                break
            chords = chords.divided(np.ceil(lengths / (1.01 * sizes)).clip(1, 64).astype(np.int64))
            chords = chords.untangled(domain.resolution)
        needs = np.column_stack([_GROWTH * middles, sizes])[sizes < largest]
        weights = np.maximum(chords.turns / _TURN, np.sqrt(chords.turns * lengths / gaps))
        return cls(wanted, chords, weights, cKDTree(needs))

    def __call__(self, points: Floats) -> Floats:
        """Return the size at (n, 2) points."""
        largest = self.wanted(points)
        lifted = np.column_stack([_GROWTH * points, np.zeros(len(points))])
        needed = self.needs.query(lifted, distance_upper_bound=largest.max(initial=0))[0]
        return np.asarray(np.minimum(largest, needed))


def _gaps(domain: Domain, chords: Chords, reach: Floats) -> Floats:
    """Return how far the normal from the middle of each wall's chord runs through the fluid."""
    signs = ((domain.sides >= 0) @ (1, -1))[chords.owners]
    walls = np.flatnonzero(signs)
    middles, steps = chords.ends[walls].mean(axis=1), (signs * chords.steps)[walls]
    rays = 1j * steps / np.abs(steps) * reach[walls]
    boxes = segment_boxes(as_pairs(middles), as_pairs(middles + rays))
    ray, wall = BoxTree(chords.boxes()[walls]).query(boxes)
    faces = (steps[ray] * np.conj(steps[wall])).real < -0.5 * np.abs(steps[ray] * steps[wall])
    ray, wall = ray[faces], wall[faces]
    along, across = meeting(middles[ray], rays[ray], middles[wall], steps[wall]).T
    hits = (along > 0) & (np.abs(across) <= 0.501)
    gaps = np.full(len(chords), np.inf)
    np.minimum.at(gaps, walls[ray[hits]], along[hits] * reach[walls[ray[hits]]])
    return gaps


def default_cells(domain: Domain) -> int:
    """Return a number of cells that suits a domain: the more, the more its walls turn."""
    turns = domain.chords.turns.sum() / (2 * np.pi)
    return max(_FEWEST_CELLS, int(round(_CELLS_PER_TURN * turns, -2)))
