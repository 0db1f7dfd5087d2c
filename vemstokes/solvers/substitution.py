"""Triangular solves with the factors of `multifrontal`.

A part shares values with its parent alone, through its own piece of `passed`, so subtrees can run
at the same time.
"""

from typing import NamedTuple

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import inner, kernel
from vemstokes._lanes import WIDTH, Pointer, at
from vemstokes.polynomials.dense import add_row, dot
from vemstokes.solvers.fronts import Fronts


class Panels(NamedTuple):
    """Each front's columns, from its offset in `values`: (1, entries), or for LU (2, entries)."""

    offsets: Ints
    values: Floats


@inner
def column(panel: Pointer, j: int, rows: int) -> Pointer:
    """Return where column j would start, had it the entries above its diagonal."""
    return at(panel, j * rows - j * (j + 1) // 2)


@kernel
def forward(
    first: int, last: int, fronts: Fronts, panels: Panels, x: Floats, passed: Floats, room: Floats
) -> None:
    """Solve with L in the parts `first` to `last`, in place, with `room` for the widest front."""
    y, borders = at(room, 0), fronts.borders
    for part in range(first, last + 1):
        own, panel = at(x, fronts.pivots[part]), at(panels.values, panels.offsets[part])
        p, b = fronts.pivots[part + 1] - fronts.pivots[part], borders[part + 1] - borders[part]
        m, left = p + b, fronts.parts.lefts[part]
        for i in range(m):
            y[i] = own[i] if i < p else 0.0
        for source in range(2 if left >= 0 else 0):
            child = part - 1 if source else left
            for entry in range(np.uint64(borders[child]), np.uint64(borders[child + 1])):
                y[fronts.slots[entry]] += passed[entry]
        for j in range(p):
            # Entries of y above the diagonal are spent, so the column may start at a whole vector.
            own[j], top = y[j] * column(panel, j, m)[j], j // WIDTH * WIDTH
            add_row(at(y, top), m - top, -own[j], at(column(panel, j, m), top))
        for i in range(b):
            at(passed, borders[part])[i] = y[p + i]


@kernel
def backward(
    first: int, last: int, fronts: Fronts, panels: Panels, x: Floats, passed: Floats, room: Floats
) -> None:
    """Solve with U, or with the transpose of L, in the parts `last` down to `first`."""
    y, borders, half = at(room, 0), fronts.borders, panels.values.size - panels.values.shape[1]
    for part in range(last, first - 1, -1):
        own, panel = at(x, fronts.pivots[part]), at(panels.values, half + panels.offsets[part])
        p, b = fronts.pivots[part + 1] - fronts.pivots[part], borders[part + 1] - borders[part]
        m, left = p + b, fronts.parts.lefts[part]
        for i in range(b):
            y[p + i] = at(passed, borders[part])[i]
        for j in range(p):  # most of the panel, in the order in which it lies in memory
            own[j] -= dot(at(column(panel, j, m), p), at(y, p), b)
        for stop in range(p, 0, -WIDTH):
            start = max(stop - WIDTH, 0)
            for j in range(start, stop if stop < p else start):
                own[j] -= dot(at(column(panel, j, m), stop), at(y, stop), p - stop)
            for j in range(stop - 1, start - 1, -1):
                value, entries = own[j], column(panel, j, m)
                for k in range(stop - 1, j, -1):
                    value -= entries[k] * y[k]
                y[j] = own[j] = value * entries[j]
        for source in range(2 if left >= 0 else 0):
            child = part - 1 if source else left
            for entry in range(np.uint64(borders[child]), np.uint64(borders[child + 1])):
                passed[entry] = y[fronts.slots[entry]]
