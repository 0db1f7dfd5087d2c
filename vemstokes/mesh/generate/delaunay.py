"""Delaunay triangulations, by Qhull or by inserting sites one at a time and flipping edges.

Corners run anticlockwise. Side `3 * t + k` is the one opposite corner `k` of triangle `t`, and its
twin is the same edge in the triangle across it, or -1 on the hull.
"""

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import inner, kernel


def by_qhull(sites: Floats) -> tuple[Ints, Ints]:
    """Return the `(m, 3)` corners of the triangles, and the triangle opposite each, or -1."""
    from scipy.spatial import Delaunay

    delaunay = Delaunay(sites)
    return delaunay.simplices.astype(np.int64), delaunay.neighbors.astype(np.int64)


def by_insertion(sites: Floats) -> tuple[Ints, Ints]:
    """Return what `by_qhull` does, in another order, and call it if round-off gets in the way.

    The last four sites must run anticlockwise round the others, with all of those inside each
    circle through three of the four. It is fast if sites near in order are near in the plane.
    """
    count = len(sites) - 4
    corners, twins = np.empty((2, 6 * count + 6), dtype=np.int64)
    corners[:6], twins[:6] = count + np.array([0, 1, 2, 0, 2, 3]), (-1, 5, -1, -1, -1, 1)
    if not _insert_all(sites, corners, twins, np.empty(2 * count + 2, dtype=np.int64)):
        return by_qhull(sites)
    twins //= 3
    return corners.reshape(-1, 3), twins.reshape(-1, 3)


@inner
def _turn(sites: Floats, a: int, b: int, c: int) -> float:
    """Return twice the signed area of a triangle. Swapping `b` and `c` negates it exactly."""
    x, y = sites[a, 0], sites[a, 1]
    return float((sites[b, 0] - x) * (sites[c, 1] - y) - (sites[b, 1] - y) * (sites[c, 0] - x))


@inner
def _in_circle(sites: Floats, p: int, a: int, b: int, c: int) -> bool:
    """Tell whether `p` is inside the circle through the anticlockwise `a`, `b` and `c`."""
    ax, ay = sites[a, 0] - sites[p, 0], sites[a, 1] - sites[p, 1]
    bx, by = sites[b, 0] - sites[p, 0], sites[b, 1] - sites[p, 1]
    cx, cy = sites[c, 0] - sites[p, 0], sites[c, 1] - sites[p, 1]
    return bool(
        (ax * ax + ay * ay) * (bx * cy - by * cx)
        + (bx * bx + by * by) * (cx * ay - cy * ax)
        + (cx * cx + cy * cy) * (ax * by - ay * bx)
        > 0
    )


@inner
def _ends(side: int) -> tuple[int, int]:
    """Return the two corners at the ends of a side, which are also its triangle's other sides."""
    k = side % 3
    return side + (-2 if k == 2 else 1), side + (2 if k == 0 else -1)


@inner
def _link(twins: Ints, side: int, twin: int) -> None:
    twins[side] = twin
    if twin >= 0:
        twins[twin] = side


@inner
def _locate(sites: Floats, corners: Ints, twins: Ints, site: int, t: int) -> int:
    """Walk from the triangle with the first side `t` to the one that holds a site, or give -1."""
    for _ in range(len(twins)):
        a, b, c = corners[t], corners[t + 1], corners[t + 2]
        if _turn(sites, site, b, c) < 0:
            twin = twins[t]
        elif _turn(sites, site, c, a) < 0:
            twin = twins[t + 1]
        elif _turn(sites, site, a, b) < 0:
            twin = twins[t + 2]
        else:
            return t
        if twin < 0:
            break
        t = twin - twin % 3
    return -1


@inner
def _split(corners: Ints, twins: Ints, site: int, t: int, u: int, v: int) -> None:
    """Split triangle `t` into `t`, `u` and `v`, each with the site as its first corner."""
    a, b, c = corners[t], corners[t + 1], corners[t + 2]
    corners[t] = corners[u] = corners[v] = site
    corners[u + 1], corners[u + 2], corners[v + 1], corners[v + 2] = c, a, a, b
    _link(twins, u, twins[t + 1])
    _link(twins, v, twins[t + 2])
    _link(twins, t + 1, u + 2)
    _link(twins, u + 1, v + 2)
    _link(twins, v + 1, t + 2)


@inner
def _flip(corners: Ints, twins: Ints, t: int) -> int:
    """Turn (p, a, b) and (q, b, a) across it into (p, a, q) and (p, q, b); return the second."""
    twin = twins[t]
    u, (at_b, at_a) = twin - twin % 3, _ends(twin)
    q, b, across_aq, across_qb = corners[twin], corners[at_b], twins[at_b], twins[at_a]
    corners[t + 2], corners[u], corners[u + 1], corners[u + 2] = q, corners[t], q, b
    _link(twins, t, across_aq)
    _link(twins, u, across_qb)
    _link(twins, u + 1, twins[t + 1])
    _link(twins, t + 1, u + 2)
    return int(u)


@kernel
def _insert_all(sites: Floats, corners: Ints, twins: Ints, stack: Ints) -> bool:
    """Insert all but the last four sites by Lawson's method; tell whether that succeeded."""
    count, used, t = len(sites) - 4, 6, 0
    # Each round inserts four times as many as the last, so that each site needs only a few flips.
    stride = 1
    while stride <= count:
        stride *= 4
    while stride > 1:
        stride //= 4
        for rank in range(1, count // stride + 1):
            if rank % 4 == 0:
                continue
            site = rank * stride - 1
            t = _locate(sites, corners, twins, site, t)
            if t < 0:
                return False
            _split(corners, twins, site, t, used, used + 3)
            stack[0], stack[1], stack[2] = t, used, used + 3
            used, depth = used + 6, 3
            while depth > 0:
                t = stack[depth - 1]
                a, b, twin = corners[t + 1], corners[t + 2], twins[t]
                if twin >= 0 and _in_circle(sites, site, corners[twin], b, a):
                    stack[depth] = _flip(corners, twins, t)
                    depth += 1
                else:
                    depth -= 1
    for t in range(0, used, 3):
        if not _turn(sites, corners[t], corners[t + 1], corners[t + 2]) > 0:
            return False
    return True
