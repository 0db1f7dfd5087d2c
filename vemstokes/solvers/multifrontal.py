"""Cholesky and LU factors along the dissection tree, straight from the cells' matrices.

A leaf adds its cells' matrices into its front, and any other part the updates of its two children.
Eliminating the p pivots leaves an update on the b unknowns of the border.

Only triangles are kept. A front's first half is its lower triangle by columns, which becomes p
columns of L. They are formed p + b long, and then kept from the diagonal down. For LU, a second
half is the same of the transpose, and becomes rows of U. Diagonal entries are stored as their
reciprocals, and no rows are exchanged.
"""

import math

import numpy as np

from vemstokes._arrays import Floats, Ints, offsets_of
from vemstokes._jit import in_threads, inner, kernel, thread_count
from vemstokes._lanes import WIDTH, Pointer, add_multiple, at, load, store
from vemstokes.polynomials.dense import (
    ADD,
    ONE,
    SET,
    TILE,
    UPPER,
    ZERO,
    copy_row,
    product,
    subtract_rows,
)
from vemstokes.solvers.fronts import Fronts, Slots, climb, subtrees
from vemstokes.solvers.reduction import ReducedMatrix
from vemstokes.solvers.substitution import Panels, backward, column, forward

_BATCH = 100_000  # entries of cell matrices that are reduced and eliminated while in the cache
_SHARE = 200_000  # entries of the factor that repay a thread in a solve
_BLOCK = 16 * TILE  # pivots whose columns stay in the cache
_NOTHING = np.empty(0)


class PivotError(ArithmeticError):
    """A pivot is zero, or for Cholesky not positive."""


class Factors:
    """Calling it solves. The result does not depend on the number of threads."""

    def __init__(self, matrix: ReducedMatrix, cholesky: bool) -> None:
        fronts = matrix.reduction.fronts
        assert fronts is not None
        parts, p, b = fronts.parts, np.diff(fronts.pivots), np.diff(fronts.borders)
        offsets, halves = offsets_of(p * (p + 1) // 2 + p * b), 1 if cholesky else 2
        self._fronts, self._panels = fronts, Panels(offsets, np.empty((halves, offsets[-1])))
        self.is_lu = not cholesky
        self._widest, updates = int((p + b).max()), dict[int, Floats]()

        def eliminate(first: int, last: int) -> None:
            is_subtree, own = parts.firsts[last] == first, np.empty(halves * b[last] ** 2)
            cells = parts.cells[parts.starts[last] : parts.stops[last]]
            left = matrix.blocks(cells, cholesky) if is_subtree else updates.pop(parts.lefts[last])
            right = _NOTHING if is_subtree else updates.pop(last - 1)
            if not _eliminate(first, last, fronts, self._panels, self._widest, left, right, own):
                raise PivotError
            updates[last] = own

        batch = _BATCH * len(parts.cells) ** 2 / len(fronts.cell_slots) ** 2
        climb(parts, subtrees(parts, parts.stops - parts.starts <= batch), eliminate)

        shares = min(thread_count(), offsets[-1] // _SHARE)
        most = offsets[-1] / (2 * shares) if shares > 1 else offsets[-1]
        is_small = offsets[1:] - offsets[parts.firsts] <= most
        self._roots, self._tops = subtrees(parts, is_small), np.flatnonzero(~is_small)[::-1]
        self._tops = self._tops[parts.lefts[self._tops] >= 0]

    def __call__(self, right_side: Floats) -> Floats:
        return self._substitute(right_side, self._panels, self._panels)

    def transposed(self, right_side: Floats) -> Floats:
        """Solve with the transpose, for which the two halves change places."""
        offsets, values = self._panels
        half = values.size - values.shape[1]
        lower, upper = Panels(offsets + half, values), Panels(offsets - half, values)
        return self._substitute(right_side, lower, upper)

    def _substitute(self, right_side: Floats, lower: Panels, upper: Panels) -> Floats:
        fronts, x = self._fronts, np.array(right_side, dtype=np.float64)
        passed, room = np.empty(fronts.borders[-1]), self._widest
        up, down = (fronts, lower, x, passed), (fronts, upper, x, passed)

        def descend(start: int, stop: int) -> None:
            for root in self._roots[start:stop]:
                backward(fronts.parts.firsts[root], root, *down, np.empty(room))

        climb(fronts.parts, self._roots, lambda i, j: forward(i, j, *up, np.empty(room)))
        for part in self._tops:
            backward(part, part, *down, np.empty(room))
        in_threads(descend, len(self._roots), share=1)
        return x


@kernel
def _eliminate(
    first: int,
    last: int,
    fronts: Fronts,
    panels: Panels,
    widest: int,
    left: Floats,
    right: Floats,
    out: Floats,
) -> bool:
    """Eliminate the parts `first` to `last`, set `out` to the last update, and return success.

    For a subtree, `left` has its cells' matrices. For one part, `left` and `right` are updates.
    """
    parts, borders, halves = fronts.parts, fronts.borders, len(panels.values)
    # Updates wait on two stacks, by the parity of their depth, so none is ever moved.
    places, room, even, odd = np.empty(last - first + 1, np.int64), 0, 0, 0
    for part in range(first, last):
        is_odd, size = parts.depths[part] % 2, halves * (borders[part + 1] - borders[part]) ** 2
        below = places[parts.lefts[part] - first] if parts.lefts[part] >= 0 else -1
        places[part - first] = odd if is_odd else even
        if is_odd:
            odd, even = odd + size, even if below < 0 else below
        else:
            even, odd = even + size, odd if below < 0 else below
        room = max(room, even, odd)
    apart = 0
    for part in range(first, last + 1):
        p = fronts.pivots[part + 1] - fronts.pivots[part]
        apart = max(apart, p * (p + borders[part + 1] - borders[part]))
    stacks, runs, used = np.empty(2 * room + halves * apart), np.empty(widest, np.int64), 0
    lower = at(stacks, 2 * room)

    for part in range(first, last + 1):
        p, b = fronts.pivots[part + 1] - fronts.pivots[part], borders[part + 1] - borders[part]
        side, is_leaf, m = parts.depths[part] % 2, parts.lefts[part] < 0, p + b
        update = at(out, 0) if part == last else at(stacks, side * room + places[part - first])
        for half in range(halves):
            for i in range(p * m):
                lower[half * apart + i] = 0.0
        for is_done in range(2):  # the pivots' columns are added before, and the border's after
            if is_done and not _factorise(lower, apart * (halves - 1), p, b, update):
                return False
            start = used
            for source in range(parts.stops[part] - parts.starts[part] if is_leaf else 2):
                if is_leaf:
                    cell = parts.cells[parts.starts[part] + source]
                    offsets, slots, block = fronts.cell_offsets, fronts.cell_slots, at(left, start)
                else:
                    cell = part - 1 if source else parts.lefts[part]
                    offsets, slots, block = borders, fronts.slots, at(right if source else left, 0)
                    if cell >= first:
                        block = at(stacks, (1 - side) * room + places[cell - first])
                slots = slots[offsets[cell] : offsets[cell + 1]]
                start += halves * len(slots) ** 2 if is_leaf else 0
                for half in range(halves):
                    given = at(block, half * len(slots) ** 2)
                    if is_done:
                        _add(given, slots, runs, p, m, at(update, half * b * b - p * b - p), b)
                    else:
                        _add(given, slots, runs, ZERO, p, at(lower, half * apart), m)
            used = start if is_done else used
        for half in range(halves):
            panel = at(panels.values, half * panels.values.shape[1] + panels.offsets[part])
            for j in range(p):
                formed = at(lower, half * apart + j * m + j)
                copy_row(formed, m - j, m - j, at(column(panel, j, m), j))
    return len(stacks) >= 0  # always true; without this use, Numba would free the stacks early


@inner
def _add(
    block: Pointer, slots: Slots, runs: Ints, low: int, high: int, front: Pointer, step: int
) -> None:
    """Add a triangle to the rows and columns `slots` of a front, for columns `low` to `high`."""
    count = len(slots)
    for i in range(count - 1, -1, -1):
        follows = i + 1 < count and slots[i + 1] == slots[i] + 1
        runs[i] = min(runs[i + 1] + 1, WIDTH) if follows else 1
    for j in range(count):
        source, target, i = at(block, j * count), at(front, slots[j] * step), j
        while i < count and low <= slots[j] < high:
            row, run = slots[np.uint64(i)], runs[np.uint64(i)]
            store(target, row, run, add_multiple(load(target, row, run), 1.0, load(source, i, run)))
            i += run


@inner
def _factorise(lower: Pointer, apart: int, p: int, b: int, update: Pointer) -> bool:
    """Eliminate a front's pivots and set its update. Any second half lies `apart`."""
    m, upper = p + b, at(lower, apart)
    for start in range(0, p, _BLOCK):
        stop = min(start + _BLOCK, p)
        for first in range(start, stop, TILE):
            last = min(first + TILE, stop)
            _subtract(
                lower,
                apart,
                m,
                start,
                first,
                first,
                last,
                ADD,
                at(lower, first * (m + 1)),
                m,
                apart,
            )
            ls, us = at(lower, first * (m + 1)), at(upper, first * (m + 1))
            for j in range(last - first):
                pivot = ls[j * (m + 1)]
                for k in range(j):
                    pivot -= ls[k * m + j] * us[k * m + j]
                if not (abs(pivot) if apart else pivot) > 0:
                    return False
                scale = 1 / (pivot if apart else math.sqrt(pivot))
                subtract_rows(at(ls, j * m), m - first, at(us, j), m, ls, m, j, scale)
                if apart:
                    subtract_rows(at(us, j * m), m - first, at(ls, j), m, us, m, j, 1.0)
                ls[j * (m + 1)], us[j * (m + 1)] = 1.0, scale
        _subtract(lower, apart, m, start, stop, stop, p, ADD, at(lower, stop * (m + 1)), m, apart)
    _subtract(lower, apart, m, ZERO, p, p, m, SET, update, b, b * b)
    return True


@inner
def _subtract(
    lower: Pointer,
    apart: int,
    m: int,
    first_pivot: int,
    end_pivot: int,
    start: int,
    stop: int,
    mode: int,
    out: Pointer,
    step: int,
    out_apart: int,
) -> None:
    """Take the part of some pivots from the columns `start` to `stop` of both halves, at `out`."""
    corner = first_pivot * m + start
    shape = (stop - start, end_pivot - first_pivot, m - start)
    for half in range(0 if mode == ADD and not shape[1] else 2 if apart else 1):
        own, other = at(lower, half * apart + corner), at(lower, (1 - half) * apart + corner)
        target = (at(out, half * out_apart), step, ONE)
        product((other, ONE, m), (own, m, ONE), shape, -1.0, mode | UPPER, target)
