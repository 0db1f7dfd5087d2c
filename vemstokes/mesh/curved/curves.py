"""The shape of curved edges. Points and vectors are complex numbers here.

An edge from a to b is the polynomial a + (b - a) (s + (1 - t^2) g(t)), with 0 <= s <= 1 and
t = 2 s - 1. Its bulge g is zero if it is straight, and no shift, turn or scaling changes it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre, polynomial

from vemstokes._arrays import Complexes, Floats, Ints
from vemstokes._frozen import Frozen, cached_property

DEGREE = 14  # which gives a third of a circle to round-off
NODES = (1 - np.cos(np.linspace(0, np.pi, DEGREE + 1))) / 2
"""The values of s at which a curve is given."""

_NOISE = 4e-15  # of the coordinates; an edge that bulges less is straight


def as_complex(points: Floats) -> Complexes:
    """Return points (..., 2) as complex numbers."""
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def as_pairs(points: Complexes) -> Floats:
    """Return complex numbers as points (..., 2)."""
    return np.stack([points.real, points.imag], axis=-1)


@dataclass(eq=False)
class Curves(Frozen):
    """The curved edges of a mesh. It is false if there are none.

    Attributes:
        edges: Those edges, sorted.
        ends: (curves, 2), the a and b of each.
        bulges: (curves, DEGREE - 1), the coefficients of g, from the constant up.
    """

    edges: Ints
    ends: Complexes
    bulges: Complexes

    @classmethod
    def through(cls, edges: Ints, nodes: Complexes) -> "Curves":
        """Return the curves that pass `nodes` (edges, DEGREE + 1), leaving out straight ones."""
        ends, t = nodes[:, [0, -1]], 2 * NODES[1:-1] - 1
        chords = np.diff(ends)
        offsets = (nodes[:, 1:-1] - ends[:, :1]) / chords - NODES[1:-1]
        is_bent = (np.abs(offsets.imag * chords) > _NOISE * np.abs(ends).sum(1)[:, None]).any(1)
        kept = np.flatnonzero(is_bent)[np.argsort(edges[is_bent])]
        powers = (1 - t[:, None] ** 2) * polynomial.polyvander(t, DEGREE - 2)
        bulges = np.ascontiguousarray(np.linalg.solve(powers, offsets[kept].T).T, complex)
        return cls(edges[kept], ends[kept], bulges)

    def __len__(self) -> int:
        return len(self.edges)

    @property
    def chords(self) -> Complexes:
        """The b - a of each."""
        return np.asarray(self.ends[:, 1] - self.ends[:, 0])

    @cached_property
    def nodes(self) -> Complexes:
        """The points at the `NODES`: (curves, DEGREE + 1)."""
        return self.at(np.arange(len(self)), NODES)

    @property
    def middles(self) -> Complexes:
        """The points at s = 1 / 2."""
        return self.nodes[:, DEGREE // 2]

    @cached_property
    def heights(self) -> Floats:
        """A bound on how far each curve strays from its chord."""
        across = (self.nodes - self.ends[:, :1]) / self.chords[:, None]
        return np.asarray(1.1 * np.abs(across.imag).max(axis=1) * np.abs(self.chords))

    def rows(self, edges: Ints) -> Ints:
        """Return the position of each of `edges` among the curves, or -1 if it is straight."""
        if not self:
            return np.full(np.shape(edges), -1)
        found = np.searchsorted(self.edges, edges).clip(max=len(self) - 1)
        return np.where(self.edges[found] == edges, found, -1)

    def at(self, rows: Ints, s: Floats) -> Complexes:
        """Return the points (rows, n) of some curves at `s`, which is (n,) or (rows, n)."""
        t = 2 * s - 1
        along = s + (1 - t**2) * _evaluate(self.bulges[rows], t)
        return np.asarray(self.ends[rows, :1] + self.chords[rows, None] * along)

    def turns(self, rows: Ints, s: Floats) -> Complexes:
        """Return the derivative of those points by s, over the chord: 1 on a straight edge."""
        t, bulges = 2 * s - 1, self.bulges[rows]
        slopes = _evaluate(bulges[:, 1:] * np.arange(1, DEGREE - 1), t)
        return np.asarray(1 + 2 * (1 - t**2) * slopes - 4 * t * _evaluate(bulges, t))

    def quadrature(self) -> tuple[Complexes, Complexes]:
        """Return Gauss points on every curve, and the dz that each stands for."""
        rows, (t, weights) = np.arange(len(self)), legendre.leggauss(DEGREE + 2)
        steps = self.turns(rows, (t + 1) / 2) * self.chords[:, None] * weights / 2
        return self.at(rows, (t + 1) / 2), steps

    def above(self, rows: Ints, points: Complexes) -> Floats:
        """Return the s at which each curve is straight across its chord from one of `points`."""
        tails, chords = self.ends[rows, :1], self.chords[rows, None]
        s = wanted = ((points[:, None] - tails) / chords).real.clip(0, 1)
        for _ in range(8):
            excess = ((self.at(rows, s) - tails) / chords).real - wanted
            s = (s - excess / np.maximum(self.turns(rows, s).real, 0.05)).clip(0, 1)
        return np.asarray(s[:, 0])

    def stretches(self, rows: Ints, starts: Floats, stops: Floats) -> "Curves":
        """Return the parts of some curves between two values of s, numbered from 0."""
        nodes = self.at(rows, starts[:, None] + (stops - starts)[:, None] * NODES)
        return Curves.through(np.arange(len(rows)), nodes)


def reversed_bulges(bulges: Complexes) -> Complexes:
    """Return the bulges of the same curves, walked from b to a."""
    return -bulges * (-1.0) ** np.arange(DEGREE - 1)


def _evaluate(coefficients: Complexes, t: Floats) -> Complexes:
    return np.asarray(polynomial.polyval(t, coefficients.T[:, :, None], tensor=False))


NO_CURVES = Curves(
    np.empty(0, np.int64), np.empty((0, 2), complex), np.empty((0, DEGREE - 1), complex)
)
