"""The symbolic factorisation: which unknowns each part of the dissection eliminates.

A part's front is a dense matrix. Its pivots are the unknowns of which this is the smallest part to
hold all cells, and its border is the other unknowns of its cells. Pivots come first.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Ints
from vemstokes._jit import in_threads, inner, kernel
from vemstokes.elements.dofs import DofMap
from vemstokes.solvers.ordering import Dissection

Slots = NDArray[np.uint32]


class Fronts(NamedTuple):
    """The fronts of all parts. They depend on no values, so they serve any matrix of the cells.

    Attributes:
        parts: The dissection.
        pivots: Part i eliminates the unknowns from `pivots[i]` to `pivots[i + 1]`.
        borders: Where each part's border starts in `slots`.
        slots: The row of each border unknown in the front of the part's parent.
        cell_offsets: Where each cell's unknowns start in `cell_slots`.
        cell_slots: The row of each in the front of the cell's leaf.
    """

    parts: Dissection
    pivots: Ints
    borders: Ints
    slots: Slots
    cell_offsets: Ints
    cell_slots: Slots


def analyse(parts: Dissection, unknowns: DofMap) -> tuple[Ints, Fronts]:
    """Return each unknown's rank in the elimination, and the fronts.

    The `unknowns` of each cell are replaced by their ranks, in ascending order.
    """
    ranks, pivots = np.full(unknowns.size, -1), np.zeros(len(parts.starts) + 2, np.int64)
    _rank(parts, unknowns, np.empty_like(ranks), ranks, pivots)
    in_threads(_renumber, len(parts.cells), unknowns, ranks, share=2000)
    borders, cell_slots = np.zeros_like(pivots[1:]), np.empty(len(unknowns.indices), np.uint32)
    scratch, room = np.empty((3, max(len(cell_slots), unknowns.size)), np.int64), len(cell_slots)
    while True:
        room *= 2
        slots = np.empty(room, np.uint32)
        fronts = Fronts(parts, pivots[:-1], borders, slots, unknowns.offsets, cell_slots)
        if _find_borders(fronts, unknowns.indices, scratch):
            return ranks, fronts


def subtrees(parts: Dissection, is_small: NDArray[np.bool_]) -> list[int]:
    """Return the largest parts that are small or leaves; together they hold every cell once."""
    is_small = is_small | (parts.lefts < 0)
    return list(np.flatnonzero(is_small & ~(is_small[parts.parents] & (parts.parents >= 0))))


def climb(parts: Dissection, roots: list[int], visit: Callable[[int, int], None]) -> None:
    """Call `visit(first, last)` on each subtree and on each part above them, children first.

    Subtrees run in threads. The thread that finishes a part's second child goes on to that part.
    """
    first_done: dict[int, int] = {}

    def work(start: int, stop: int) -> None:
        for part in roots[start:stop]:
            visit(parts.firsts[part], part)
            while (above := parts.parents[part]) >= 0 and first_done.setdefault(
                above, part
            ) != part:
                visit(above, part := above)

    in_threads(work, len(roots), share=1)


@kernel
def _rank(parts: Dissection, unknowns: DofMap, met: Ints, ranks: Ints, pivots: Ints) -> None:
    """Order the unknowns by the part that eliminates them, and then as the cells meet them."""
    owners, count, root = ranks, 0, len(parts.starts) - 1
    for part in range(root + 1):
        for place in range(parts.starts[part], parts.stops[part] if parts.lefts[part] < 0 else 0):
            cell = parts.cells[place]
            for entry in range(unknowns.offsets[cell], unknowns.offsets[cell + 1]):
                unknown = unknowns.indices[entry]
                if owners[unknown] < 0:
                    owners[unknown], met[count] = part, unknown
                    count += 1
                while owners[unknown] < part:
                    owners[unknown] = parts.parents[owners[unknown]]
    for unknown in range(unknowns.size):
        if owners[unknown] < 0:  # it is in no cell, and will show as a zero pivot
            owners[unknown], met[count] = root, unknown
            count += 1
        pivots[owners[unknown] + 2] += 1
    for part in range(root + 1):
        pivots[part + 2] += pivots[part + 1]
    for place in range(count):
        owner = owners[met[place]]
        ranks[met[place]] = pivots[owner + 1]
        pivots[owner + 1] += 1


@kernel
def _renumber(start: int, stop: int, unknowns: DofMap, ranks: Ints) -> None:
    indices = unknowns.indices
    for cell in range(start, stop):
        for entry in range(unknowns.offsets[cell], unknowns.offsets[cell + 1]):
            rank, place = ranks[indices[entry]], entry
            while place > unknowns.offsets[cell] and indices[place - 1] > rank:
                indices[place] = indices[place - 1]
                place -= 1
            indices[place] = rank


@kernel
def _find_borders(fronts: Fronts, ranks: Ints, scratch: Ints) -> bool:
    """Fill in the borders and the slots, and return whether `slots` had room."""
    parts, borders = fronts.parts, fronts.borders
    stack, merged, row_of, top = scratch[0], scratch[1], scratch[2], 0
    for part in range(len(parts.starts)):
        first, end, left = fronts.pivots[part], fronts.pivots[part + 1], parts.lefts[part]
        sources, size, is_leaf = ranks if left < 0 else stack, 0, left < 0
        below = 0 if is_leaf else borders[left + 1] - borders[left]
        top -= 0 if is_leaf else below + borders[part] - borders[part - 1]
        for sweep in range(2):  # list the border, and then look up the rows of all sources
            for source in range(parts.stops[part] - parts.starts[part] if is_leaf else 2):
                if is_leaf:
                    cell = parts.cells[parts.starts[part] + source]
                    start = at = fronts.cell_offsets[cell]
                    count, slots = fronts.cell_offsets[cell + 1] - at, fronts.cell_slots
                else:
                    child = part - 1 if source else left
                    start, at = top + source * below, borders[child]
                    count, slots = borders[child + 1] - at, fronts.slots
                if sweep == 0:
                    size = _merge(sources[start : start + count], end, merged, size)
                for i in range(count * sweep):
                    rank = sources[start + i]
                    slots[at + i] = rank - first if rank < end else row_of[rank]
            for i in range(size):
                row_of[merged[i]] = end - first + i
        for i in range(size):
            stack[top + i] = merged[i]
        top, borders[part + 1] = top + size, borders[part] + size
        if borders[part + 1] > len(fronts.slots):
            return False
    return True


@inner
def _merge(new: Ints, least: int, merged: Ints, size: int) -> int:
    """Add those of `new` from `least` up to the first `size` of `merged`; both are sorted."""
    added = old = 0
    for value in new:
        while old < size and merged[old] < value:
            old += 1
        added += value >= least and (old == size or merged[old] != value)
    old, place, entry = size - 1, size + added - 1, len(new) - 1
    while place > old:
        if old >= 0 and merged[old] >= new[entry]:
            entry -= merged[old] == new[entry]
            merged[place], old = merged[old], old - 1
        else:
            merged[place], entry = new[entry], entry - 1
        place -= 1
    return size + added
