"""The lines of a drawing, one by one. Points are complex numbers here."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial

from vemstokes._arrays import Complexes, Floats
from vemstokes.errors import MeshError

DEGREE = 9  # which gives an eighth of a circle to round-off

_NODES = (1 - np.cos(np.linspace(0, np.pi, DEGREE + 1))) / 2
_BETWEEN = (_NODES[1:] + _NODES[:-1]) / 2
_POWERS = polynomial.polyvander(_NODES, DEGREE)
_MISFIT = 1e-11  # of the curve's size, as is the next
_SPECK = 1e-7
_KINK = 0.01  # in radians
_MOST_PIECES = 200_000


@dataclass(frozen=True, eq=False)
class Trace:
    """A straight line, or a curve with no corner.

    Attributes:
        ends: Its first and its last point.
        breaks: Where the polynomial pieces of a curve meet, from 0 to 1. A line has none.
        powers: (pieces, DEGREE + 1), the coefficients of each, for a parameter from 0 to 1.
    """

    ends: tuple[complex, complex]
    breaks: Floats
    powers: Complexes


def line(start: complex, end: complex) -> Trace:
    """Return a straight line."""
    _check_finite(np.array([start, end]))
    return Trace((start, end), np.empty(0), np.empty((0, DEGREE + 1), complex))


def arc(center: complex, major: complex, minor: complex, start: float, sweep: float) -> list[Trace]:
    """Return a part of the ellipse `center + major cos t + minor sin t`."""
    _check_finite(np.array([start, sweep]))
    angles = np.linspace(0, sweep, int(abs(sweep) / (np.pi / 4)) + 2)
    return curve(lambda t: center + major * np.cos(start + t) + minor * np.sin(start + t), angles)


def curve(path: Callable[[Floats], Complexes], knots: Floats) -> list[Trace]:
    """Return the stretches of `path` between its corners. It is best smooth between `knots`."""
    spans, powers = _fitted(path, knots)
    lengths = np.abs(powers[:, 1:].sum(axis=1))
    # A corner between knots ends up in a speck, whose direction is noise.
    clear = np.flatnonzero(lengths > _SPECK * lengths.sum())
    if not len(clear):
        return []
    t = np.array([0, 1e-4, 1 - 1e-4, 1])
    leaving, _, arriving = np.diff(powers[clear, 1:] @ t ** np.arange(1, DEGREE + 1)[:, None]).T
    kinks = np.flatnonzero(np.abs(np.angle(leaving[1:] * np.conj(arriving[:-1]))) > _KINK)
    cuts = [a + 1 + np.argmin(lengths[a + 1 : b + 1]) for a, b in clear[kinks[:, None] + (0, 1)]]
    return [_joined(spans[a:b], powers[a:b]) for a, b in pairwise([0, *cuts, len(spans)])]


def _fitted(path: Callable[[Floats], Complexes], knots: Floats) -> tuple[Floats, Complexes]:
    """Return the spans and coefficients of pieces that follow `path`, halving them as needed."""
    pending, spans, powers = np.column_stack([knots[:-1], knots[1:]]), [], []
    t, allowed = np.append(_NODES, _BETWEEN), None
    for is_last in np.arange(36) == 35:
        z = path((pending[:, :1] * (1 - t) + pending[:, 1:] * t).ravel()).reshape(-1, len(t))
        _check_finite(z)
        allowed = allowed or _MISFIT * np.abs(z - z[0, 0]).max() + 1e-14 * np.abs(z).max()
        arms = z - z[:, :1]
        found = np.linalg.solve(_POWERS, arms[:, : DEGREE + 1].T).T
        misfits = np.abs(polynomial.polyval(_BETWEEN, found.T) - arms[:, DEGREE + 1 :])
        fits = (misfits.max(axis=1) <= allowed) | is_last | (len(pending) > _MOST_PIECES)
        found[:, 0] = z[:, 0]
        spans.append(pending[fits])
        powers.append(found[fits])
        if fits.all():
            break
        low, high = pending[~fits].T
        pending = np.column_stack([low, (low + high) / 2, (low + high) / 2, high]).reshape(-1, 2)
    order = np.argsort(np.concatenate(spans)[:, 0] * np.sign(knots[-1] - knots[0]))
    return np.concatenate(spans)[order], np.concatenate(powers)[order]


def _joined(spans: Floats, powers: Complexes) -> Trace:
    points = polynomial.polyval(_NODES, powers.T)
    start, end = complex(points[0, 0]), complex(points[-1, -1])
    offsets = np.abs(((points - start) * np.conj(end - start)).imag)
    if offsets.max() < 100 * _MISFIT * abs(end - start) ** 2:
        return line(start, end)
    breaks = np.append(spans[:, 0], spans[-1, 1]) - spans[0, 0]
    return Trace((start, end), breaks / breaks[-1], powers)


def _check_finite(numbers: Complexes) -> None:
    if not (np.abs(numbers) < 1e100).all():
        raise MeshError("A line of the drawing has a coordinate that is NaN or far too large.")
