"""Cholesky and LU factors along the dissection tree, straight from the cells' matrices.

A leaf adds its cells' matrices into its front, and any other part the updates of its two children.
LAPACK eliminates the p pivots, which leaves an update on the b unknowns of the border. By columns,
the factor keeps L, (p + b, p), and for LU also the rest of U, (p, b). Rows are exchanged among a
front's own pivots only.
"""

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Floats, Ints, offsets_of
from vemstokes._jit import in_threads, inner, kernel, thread_count
from vemstokes.solvers.fronts import Fronts, Slots, climb, subtrees
from vemstokes.solvers.lapack import (
    LEFT,
    LOWER,
    NON_UNIT,
    PLAIN,
    RIGHT,
    TRANSPOSED,
    UNIT,
    UPPER,
    gemm,
    getrf,
    potrf,
    serial_blas,
    syrk,
    trsm,
)
from vemstokes.solvers.reduction import ReducedMatrix
from vemstokes.solvers.substitution import Panels, backward, forward

_BATCH = 100_000  # entries of cell matrices that are reduced and eliminated while in the cache
_SHARE = 200_000  # entries of the factor that repay a thread in a solve
_NOTHING = np.empty(0)


class Factors:
    """Calling it solves. The result does not depend on the number of threads.

    Raises:
        ArithmeticError: A pivot is zero, or for Cholesky not positive.
    """

    def __init__(self, matrix: ReducedMatrix, cholesky: bool) -> None:
        fronts = matrix.reduction.fronts
        assert fronts is not None
        parts, p, b = fronts.parts, np.diff(fronts.pivots), np.diff(fronts.borders)
        offsets = offsets_of(p * (p + (b if cholesky else 2 * b)))
        swaps = np.empty(0 if cholesky else matrix.shape[0], np.int32)
        self._fronts, self._panels = fronts, Panels(offsets, np.empty(offsets[-1]), swaps)
        self.is_lu = not cholesky
        self._widest, updates = int((p + b).max()), dict[int, Floats]()

        def eliminate(first: int, last: int) -> None:
            is_subtree, own = parts.firsts[last] == first, np.empty(b[last] ** 2)
            cells = parts.cells[parts.starts[last] : parts.stops[last]]
            left = matrix.blocks(cells, cholesky) if is_subtree else updates.pop(parts.lefts[last])
            right = _NOTHING if is_subtree else updates.pop(last - 1)
            if not _eliminate(first, last, fronts, self._panels, cholesky, left, right, own):
                raise ArithmeticError
            updates[last] = own

        batch = _BATCH * len(parts.cells) ** 2 / len(fronts.cell_slots) ** 2
        with serial_blas():
            climb(parts, subtrees(parts, parts.stops - parts.starts <= batch), eliminate)

        shares = min(thread_count(), offsets[-1] // _SHARE)
        most = offsets[-1] / (2 * shares) if shares > 1 else offsets[-1]
        is_small = offsets[1:] - offsets[parts.firsts] <= most
        self._roots, self._tops = subtrees(parts, is_small), np.flatnonzero(~is_small)[::-1]
        self._tops = self._tops[parts.lefts[self._tops] >= 0]

    def __call__(self, right_side: Floats) -> Floats:
        fronts, x = self._fronts, np.array(right_side, dtype=np.float64)
        given = (fronts, self._panels, x, np.empty(fronts.borders[-1]), self._widest)
        climb(fronts.parts, self._roots, lambda first, last: forward(first, last, *given))
        for part in self._tops:
            backward(part, part, *given)

        def descend(start: int, stop: int) -> None:
            for root in self._roots[start:stop]:
                backward(fronts.parts.firsts[root], root, *given)

        in_threads(descend, len(self._roots), share=1)
        return x


@kernel
def _eliminate(
    first: int,
    last: int,
    fronts: Fronts,
    panels: Panels,
    cholesky: bool,
    left: Floats,
    right: Floats,
    out: Floats,
) -> bool:
    """Eliminate the parts `first` to `last`, set `out` to the last update, and return success.

    For a subtree, `left` has its cells' matrices. For one part, `left` and `right` are updates.
    """
    parts, borders = fronts.parts, fronts.borders
    # Updates wait on two stacks, by the parity of their depth, so none is ever moved.
    heights, room = np.zeros(2, np.int64), 0
    places = np.empty(last - first + 1, np.int64)
    for part in range(first, last):
        side = parts.depths[part] % 2
        if parts.lefts[part] >= 0:
            heights[1 - side] = places[parts.lefts[part] - first]
        places[part - first] = heights[side]
        heights[side] += (borders[part + 1] - borders[part]) ** 2
        room = max(room, heights[side])
    stacks, failure, used = np.empty((2, room)), np.zeros(1, np.int32), 0

    for part in range(first, last + 1):
        p, b = fronts.pivots[part + 1] - fronts.pivots[part], borders[part + 1] - borders[part]
        side, is_leaf = parts.depths[part] % 2, parts.lefts[part] < 0
        panel = panels.values[panels.offsets[part] : panels.offsets[part + 1]]
        update = out if part == last else stacks[side, places[part - first] :]
        _clear(panel)
        _clear(update[: b * b])
        for source in range(parts.stops[part] - parts.starts[part] if is_leaf else 2):
            if is_leaf:
                cell = parts.cells[parts.starts[part] + source]
                slots = fronts.cell_slots[fronts.cell_offsets[cell] : fronts.cell_offsets[cell + 1]]
                block = left[used:]
                used += len(slots) * (len(slots) + 1) // 2 if cholesky else len(slots) ** 2
            else:
                child = part - 1 if source else parts.lefts[part]
                slots = fronts.slots[borders[child] : borders[child + 1]]
                block = right if source else left
                if child >= first:
                    block = stacks[1 - side, places[child - first] :]
            _add(block, is_leaf, slots, cholesky, p, b, panel, update)
        if p:
            swaps = panels.swaps[fronts.pivots[part] :]
            _factorise(cholesky, p, b, panel, update, swaps, failure)
            if failure[0]:
                return False
    return True


@inner
def _clear(values: Floats) -> None:
    for i in range(len(values)):
        values[i] = 0.0


@inner
def _add(
    block: Floats,
    is_packed: bool,
    slots: Slots,
    lower: bool,
    p: int,
    b: int,
    panel: Floats,
    update: Floats,
) -> None:
    """Add a matrix, or its `lower` triangle, to the rows and columns `slots` of a front."""
    count, split, start = len(slots), 0, 0
    while split < count and slots[split] < p:
        split += 1
    for j in range(count):
        column, top = np.int64(slots[j]), j if lower else 0
        if j < split:
            _scatter(block, start, slots, top, count, panel, column * (p + b))
        else:
            _scatter(block, start, slots, top, split, panel, (b + column) * p)
            _scatter(block, start, slots, max(top, split), count, update, (column - p) * b - p)
        start += count - j - 1 if lower and is_packed else count


@inner
def _scatter(
    source: Floats, start: int, slots: Slots, first: int, stop: int, target: Floats, base: int
) -> None:
    for i in range(first, stop):
        target[np.uint64(base + slots[np.uint64(i)])] += source[np.uint64(start + i)]


@inner
def _factorise(
    cholesky: bool,
    p: int,
    b: int,
    panel: Floats,
    update: Floats,
    swaps: NDArray[np.int32],
    failure: Ints,
) -> None:
    m, below = p + b, panel[p:]
    if cholesky:
        potrf((LOWER, p, panel, m, failure))
        if b:
            trsm((RIGHT, LOWER, TRANSPOSED, NON_UNIT, b, p, 1.0, panel, m, below, m))
            syrk((LOWER, PLAIN, b, p, -1.0, below, m, 1.0, update, b))
        return
    getrf((p, p, panel, m, swaps, failure))
    if b:
        beside = panel[p * m :]
        for i in range(p):
            other = swaps[i] - 1
            for at in range(0, p * b if other != i else 0, p):
                beside[at + i], beside[at + other] = beside[at + other], beside[at + i]
        trsm((LEFT, LOWER, PLAIN, UNIT, p, b, 1.0, panel, m, beside, p))
        trsm((RIGHT, UPPER, PLAIN, NON_UNIT, b, p, 1.0, panel, m, below, m))
        gemm((PLAIN, PLAIN, b, b, p, -1.0, below, m, beside, p, 1.0, update, b))
