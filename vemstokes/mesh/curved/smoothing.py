"""Guess the smooth curves that lines of edges stand for.

A vertex lies on a curve if the line bends gently there, and about as much as at two more beside
it. So a lone kink stays a corner however slight it is, and a straight side stays straight.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from vemstokes._arrays import Bools, Complexes, Floats, Ints
from vemstokes.mesh.curved.curves import as_complex, as_pairs
from vemstokes.mesh.curved.projections import Curve, circle
from vemstokes.mesh.lines import in_order
from vemstokes.mesh.polygons import Polygons

_FLAT = 1e-4  # in radians, as are the next two
_SHARP, _SHARP_IF_EVEN = 0.7, 0.9  # a regular octagon is a circle, a chamfered square is not
_LIKE = 3.0  # the ratio up to which two curvatures or lengths are alike
_LONG = 4.0  # times the longest of the three edges beside it
_SHORT = 0.02  # of its neighbours; the direction of such an edge is mostly scatter
_ROUND = 1e-6  # of a circle's radius, which allows for single precision


def smooth_curves(mesh: Polygons, edges: Ints) -> Iterator[tuple[Ints, Curve]]:
    """Yield each smooth stretch of `edges`, with the projection onto its curve."""
    edges, signs = in_order(mesh, edges)
    ends = np.where(signs[:, None] > 0, mesh.edges[edges], mesh.edges[edges, ::-1])
    starts = np.flatnonzero(np.append(True, ends[1:, 0] != ends[:-1, 1]))
    for start, stop in pairwise([*starts, len(edges)]):
        vertices = np.append(ends[start:stop, 0], ends[stop - 1, 1])
        points, is_loop = as_complex(mesh.points[vertices]), vertices[0] == vertices[-1]
        for knots in _stretches(points, is_loop):
            count = stop - start
            is_closed = is_loop and knots[-1] - knots[0] == count and len(knots) > 3
            own = edges[start + np.arange(knots[0], knots[-1]) % count]
            yield own, _curve_through(points[knots % count if is_loop else knots], is_closed)


def _stretches(points: Complexes, is_loop: bool) -> Iterator[Ints]:
    """Yield the points that define each curve; round a loop, their numbers run on past its end."""
    count, knots = len(points) - 1, _knots(points, is_loop)
    if len(knots) < 5:
        return
    is_smooth = _is_smooth(points[knots], is_loop)
    if is_smooth.all():
        yield np.append(knots, knots[0] + count)
        return
    corners = np.flatnonzero(~is_smooth)
    if is_loop:
        corners, knots = (
            np.append(corners, corners[0] + len(knots)),
            np.append(knots, knots + count),
        )
    yield from (knots[a : b + 1] for a, b in pairwise(corners) if b - a > 1)


def _knots(points: Complexes, is_loop: bool) -> Ints:
    """Return the points at which the line turns, with its ends if it has any."""
    # Straight joints go first, or a short edge beside a bend could take that bend with it.
    knots = _bends(points, np.arange(len(points) - is_loop), is_loop)
    lengths = np.abs(np.roll(points[knots], -1) - points[knots])
    is_kept = lengths >= _SHORT * np.minimum(np.roll(lengths, 1), np.roll(lengths, -1))
    if not is_loop:
        is_kept[[0, -1]] = True
    return _bends(points, knots[is_kept], is_loop)


def _bends(points: Complexes, knots: Ints, is_loop: bool) -> Ints:
    is_kept = np.abs(_turns(points[knots])) > _FLAT
    if not is_loop:
        is_kept[[0, -1]] = True
    return knots[is_kept]


def _turns(points: Complexes) -> Floats:
    steps = np.roll(points, -1) - points
    return np.asarray(np.angle(steps * np.conj(np.roll(steps, 1))))


def _is_smooth(points: Complexes, is_loop: bool) -> Bools:
    turns, after = _turns(points), np.abs(np.roll(points, -1) - points)
    before = np.roll(after, 1)
    unevenness = np.maximum(after / before, before / after)
    is_gentle = np.abs(turns) < np.where(unevenness < 1.3, _SHARP_IF_EVEN, _SHARP)
    is_gentle[[0, -1]] &= is_loop
    # A side that is far longer than the steps of the curve beside it is straight.
    is_gentle &= before < _LONG * np.max([np.roll(after, -n) for n in range(3)], axis=0)
    is_gentle &= after < _LONG * np.max([np.roll(before, n) for n in range(3)], axis=0)
    curvatures = turns / (before + after)
    ratios = np.roll(curvatures, -1) / np.where(curvatures == 0, np.inf, curvatures)
    is_like_next = is_gentle & np.roll(is_gentle, -1) & (ratios > 1 / _LIKE) & (ratios < _LIKE)
    in_middle = is_like_next & np.roll(is_like_next, 1)
    is_smooth = in_middle | np.roll(in_middle, 1) | np.roll(in_middle, -1)
    # Round an inflection the curvature is small, and like no other.
    sizes = np.abs(curvatures) * is_smooth
    behind, ahead = (np.maximum(np.roll(sizes, n), np.roll(sizes, 2 * n)) for n in (1, -1))
    is_between = (np.minimum(behind, ahead) > 0) & (np.abs(curvatures) < np.maximum(behind, ahead))
    return np.asarray(is_smooth | (is_between & is_gentle & (unevenness < _LIKE)))


def _curve_through(points: Complexes, is_closed: bool) -> Curve:
    """Return the circle that fits the points, or else a spline through them."""
    arms = points - points.mean()
    scale = np.abs(arms).max()
    rows = np.column_stack([2 * as_pairs(arms / scale), np.ones(len(arms))])
    x, y, _ = np.linalg.lstsq(rows, np.abs(arms / scale) ** 2, rcond=None)[0]
    centre = points.mean() + scale * complex(x, y)
    radii = np.abs(points - centre)
    if np.ptp(radii) < _ROUND * scale:
        return circle((centre.real, centre.imag), radii.mean())
    steps = np.diff(points)
    return _spline(points, is_closed and abs(np.angle(steps[0] / steps[-1])) < _SHARP)


def _spline(points: Complexes, is_periodic: bool) -> Curve:
    """Return the projection onto a quintic spline whose parameter is about its length."""
    from scipy.interpolate import make_interp_spline
    from scipy.spatial import KDTree

    lengths, (nodes, weights) = np.abs(np.diff(points)), np.polynomial.legendre.leggauss(5)
    degree, ends = 5 if len(points) > 6 else 3, "periodic" if is_periodic else None
    for _ in range(4):
        knots = np.append(0, np.cumsum(lengths))
        spline = make_interp_spline(knots, as_pairs(points), degree, bc_type=ends)
        samples = knots[:-1, None] + lengths[:, None] * (nodes + 1) / 2
        lengths = lengths * (np.linalg.norm(spline(samples, 1), axis=2) @ weights) / 2
    tree = KDTree(spline(samples.ravel()))

    def onto_spline(x: Floats) -> Floats:
        t = samples.ravel()[tree.query(x.T)[1]]
        for _ in range(12):
            slopes = spline(t, 1)
            t = t + np.sum((x.T - spline(t)) * slopes, axis=1) / np.sum(slopes**2, axis=1)
        return np.asarray(spline(t).T)

    return onto_spline
