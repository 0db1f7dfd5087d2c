"""Halve a non-convex polygon along a chord from one of its re-entrant vertices."""

import numpy as np

from vemstokes._arrays import Floats, Ints, entries_of_rows
from vemstokes._jit import kernel
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.refinement.cuts import Cuts

_STOPS = 8  # a chord ends at a vertex or at an eighth of an edge, so that neighbours' ends agree
_MOST_STARTS = 32


def choose_chords(mesh: Mesh, cells: Ints) -> Cuts:
    """Return the two ends of the best chord of each of these cells that has one."""
    corners, offsets = entries_of_rows(mesh.cell_offsets, cells)
    chords = np.full((len(cells), 2), -1, dtype=np.int64)
    _choose(offsets, mesh.points[mesh.cell_vertices[corners]], mesh.cell_areas[cells], chords)
    stops = np.sort(chords[chords[:, 0] >= 0].ravel())
    return Cuts(corners[stops // _STOPS], stops % _STOPS / _STOPS, np.zeros(len(stops)))


@kernel
def _angle(ux: float, uy: float, vx: float, vy: float) -> float:
    """Return the counter-clockwise angle from u to v, from 0 to 2 pi."""
    return float(np.arctan2(ux * vy - uy * vx, ux * vx + uy * vy) % (2 * np.pi))


@kernel
def _merit(p: Floats, at: int, behind: int, ahead: int, t: float, dx: float, dy: float) -> float:
    """Rate how a chord in direction (dx, dy) divides the angle at one end; 0 if it is outside."""
    ux, uy = p[ahead, 0] - p[at, 0], p[ahead, 1] - p[at, 1]
    whole = np.pi if t > 0 else _angle(ux, uy, p[behind, 0] - p[at, 0], p[behind, 1] - p[at, 1])
    part = _angle(ux, uy, dx, dy)
    small, large = min(part, whole - part), max(part, whole - part)
    relief = max(0.0, whole - np.pi) - max(0.0, large - np.pi)
    return max(0.0, min(small, 1.2)) * (0.5 + min(relief, 1.5)) * (0.7 if t > 0 else 1.0)


@kernel
def _clearance(p: Floats, i: int, j: int, t: float, dx: float, dy: float) -> float:
    """Return how near the chord comes to another vertex, over its length; 0 if it cuts an edge."""
    n, length, nearest = len(p), dx * dx + dy * dy, 0.3
    for k in range(n):
        m = (k + 1) % n
        ax, ay, bx, by = p[k, 0] - p[i, 0], p[k, 1] - p[i, 1], p[m, 0] - p[i, 0], p[m, 1] - p[i, 1]
        sa, da = (ax * dx + ay * dy) / length, (dx * ay - dy * ax) / length
        sb, db = (bx * dx + by * dy) / length, (dx * by - dy * bx) / length
        if k != i and (k != j or t > 0) and 0 < sa < 1:
            nearest = min(nearest, abs(da) / min(sa, 1 - sa))
        is_own = k in (i, j) or m == i or (m == j and t == 0)
        if not is_own and da * db < 0 and 0 <= sa + (sb - sa) * da / (da - db) <= 1:
            return 0.0
    return nearest / 0.3


@kernel
def _choose(offsets: Ints, points: Floats, areas: Floats, chords: Ints) -> None:
    for cell in range(len(chords)):
        start, n = offsets[cell], offsets[cell + 1] - offsets[cell]
        p, best, tried = points[start : start + n], 1e-12, 0
        for i in range(n):
            before, after = (i + n - 1) % n, (i + 1) % n
            ux, uy = p[after, 0] - p[i, 0], p[after, 1] - p[i, 1]
            if _angle(ux, uy, p[before, 0] - p[i, 0], p[before, 1] - p[i, 1]) < np.pi + 1e-6:
                continue
            tried += 1
            if tried > _MOST_STARTS and i % (n // _MOST_STARTS):
                continue
            swept = 0.0
            for step in range(1, n - 1):
                j, k = (i + step) % n, (i + step + 1) % n
                ax, ay = p[j, 0] - p[i, 0], p[j, 1] - p[i, 1]
                ex, ey = p[k, 0] - p[j, 0], p[k, 1] - p[j, 1]
                for stop in range(1 if step == 1 else 0, _STOPS):
                    t = stop / _STOPS
                    dx, dy = ax + t * ex, ay + t * ey
                    share = (swept + ax * dy - ay * dx) / (2 * areas[cell])
                    score = max(0.0, min(share, 1 - share)) * _merit(
                        p, i, before, after, 0.0, dx, dy
                    )
                    score *= _merit(p, j, (j + n - 1) % n, k, t, -dx, -dy)
                    score *= (areas[cell] / (dx * dx + dy * dy)) ** 0.25
                    if score > best:
                        score *= _clearance(p, i, j, t, dx, dy)
                    if score > best:
                        best = score * (1 + 1e-6)  # ties do not go by round-off
                        chords[cell, 0] = (start + i) * _STOPS
                        chords[cell, 1] = (start + j) * _STOPS + stop
                swept += ax * ey - ay * ex
