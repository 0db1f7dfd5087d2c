"""Spread seeds over a face of a domain, by the size that its cells should have."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.mesh.domains.sizes import Sizes
from vemstokes.mesh.generate.rings import Rings

_QUARTERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 4
_FEWEST_LEVELS, _MOST_LEVELS = 3, 30


@dataclass(frozen=True, eq=False)
class Squares:
    """Squares that cover a face, with neighbours close together in their order.

    Attributes:
        room: How far a point may lie from each centre along x and y, and be in the face.
        masses: The number of cells that each would hold.
    """

    centres: Floats
    room: Floats
    masses: Floats

    @classmethod
    def over(cls, rings: Rings, sizes: Sizes) -> "Squares":
        """Quarter the box round the face until the squares are half the size of its cells."""
        low, high = rings.points.min(axis=0), rings.points.max(axis=0)
        centres, side, keys = (low + high)[None] / 2, (high - low).max(), np.zeros(1, np.int64)
        found = []
        for level in range(_MOST_LEVELS + 1):
            square, touched = rings.sides.query(np.hstack([centres - side / 2, centres + side / 2]))
            is_inside, is_cut = rings.contains(centres), np.isin(np.arange(len(keys)), square)
            probes = centres.copy()  # a user's size need not be defined outside the domain
            probes[square[~is_inside[square]]] = rings.points[touched[~is_inside[square]]]
            ratios = np.zeros(len(keys))
            ratios[is_inside | is_cut] = side / sizes(probes[is_inside | is_cut])
            is_large = (ratios > 0.5 * (level >= _FEWEST_LEVELS)) & (level < _MOST_LEVELS)
            columns = (keys << 2 * (_MOST_LEVELS - level), centres, side * (0.5 - 0.499 * is_cut))
            found.append([each[is_inside & ~is_large] for each in (*columns, ratios**2)])
            if not is_large.any():
                break
            centres = (centres[is_large, None] + side * _QUARTERS).reshape(-1, 2)
            keys, side = (4 * keys[is_large, None] + np.arange(4)).ravel(), side / 2
        keys, centres, room, masses = (np.concatenate(each) for each in zip(*found, strict=True))
        if not len(keys):  # a sliver; its one seed may lie anywhere
            return cls(rings.points.mean(axis=0)[None], np.full(1, side), np.full(1, 1e-9))
        order = np.argsort(keys)
        return cls(centres[order], room[order], masses[order])

    def seeds(self, count: int, rng: np.random.Generator) -> Floats:
        """Return one point from each equal share of the mass."""
        totals = np.cumsum(self.masses)
        marks = (np.arange(count) + rng.uniform(0.25, 0.75, count)) / count * totals[-1]
        chosen = np.searchsorted(totals, marks)
        shifts = self.room[chosen, None] * rng.uniform(-1, 1, (count, 2))
        return np.asarray(self.centres[chosen] + shifts)
