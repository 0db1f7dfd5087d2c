"""Triangular solves with the factors of `multifrontal`.

A part shares values with its parent alone, through its own piece of `passed`, so subtrees can run
at the same time. Columns are taken four at a time, which saves most loads and stores.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import vector_inner, vector_kernel
from vemstokes.solvers.fronts import Fronts


class Panels(NamedTuple):
    """Each front's columns, from `offsets` in `values`; Cholesky factors have no row `swaps`."""

    offsets: Ints
    values: Floats
    swaps: NDArray[np.int32]


@vector_kernel
def forward(
    first: int, last: int, fronts: Fronts, panels: Panels, x: Floats, passed: Floats, widest: int
) -> None:
    """Solve with L in the parts `first` to `last`, in place."""
    y, borders, is_lu = np.empty(widest), fronts.borders, len(panels.swaps) > 0
    for part in range(first, last + 1):
        pivot, panel = fronts.pivots[part], panels.values[panels.offsets[part] :]
        p, b = fronts.pivots[part + 1] - pivot, borders[part + 1] - borders[part]
        m, left = p + b, fronts.parts.lefts[part]
        for i in range(m):
            y[i] = x[np.uint64(pivot + i)] if i < p else 0.0
        for source in range(2 if left >= 0 else 0):
            child = part - 1 if source else left
            for entry in range(np.uint64(borders[child]), np.uint64(borders[child + 1])):
                y[fronts.slots[entry]] += passed[entry]
        for i in range(p if is_lu else 0):
            other = panels.swaps[pivot + i] - 1
            y[i], y[other] = y[other], y[i]
        for start in range(0, p, 4):
            stop = min(start + 4, p)
            for j in range(start, stop):
                y[j] = x[pivot + j] = y[j] if is_lu else y[j] / panel[j * m + j]
                for i in range(j + 1, stop):
                    y[i] -= panel[j * m + i] * y[j]
            _subtract_columns(panel, start * m, m, y, start, stop, stop, m)
        for i in range(b):
            passed[np.uint64(borders[part] + i)] = y[np.uint64(p + i)]


@vector_kernel
def backward(
    first: int, last: int, fronts: Fronts, panels: Panels, x: Floats, passed: Floats, widest: int
) -> None:
    """Solve with U, or with the transpose of L, in the parts `last` down to `first`."""
    y, borders, is_lu = np.empty(widest), fronts.borders, len(panels.swaps) > 0
    for part in range(last, first - 1, -1):
        pivot, panel = fronts.pivots[part], panels.values[panels.offsets[part] :]
        p, b = fronts.pivots[part + 1] - pivot, borders[part + 1] - borders[part]
        m, left = p + b, fronts.parts.lefts[part]
        for i in range(p):
            y[i] = x[np.uint64(pivot + i)]
        for i in range(b):
            y[np.uint64(p + i)] = passed[np.uint64(borders[part] + i)]
        for start in range(p, m if is_lu else p, 4):
            _subtract_columns(panel, (b + start) * p, p, y, start, min(start + 4, m), 0, p)
        for start in range((p - 1) // 4 * 4, -1, -4):
            stop = min(start + 4, p)
            if not is_lu:
                _subtract_rows(panel, m, y, start, stop)
            for j in range(stop - 1, start - 1, -1):
                y[j] = x[pivot + j] = y[j] / panel[j * m + j]
                for i in range(start, j):
                    y[i] -= panel[j * m + i if is_lu else i * m + j] * y[j]
            if is_lu:
                _subtract_columns(panel, start * m, m, y, start, stop, 0, start)
        for source in range(2 if left >= 0 else 0):
            child = part - 1 if source else left
            for entry in range(np.uint64(borders[child]), np.uint64(borders[child + 1])):
                passed[entry] = y[fronts.slots[entry]]


@vector_inner
def _subtract_columns(
    matrix: Floats, at: int, stride: int, y: Floats, start: int, stop: int, low: int, high: int
) -> None:
    """From y[low:high], take up to four columns, the first at `at`, times y[start:stop]."""
    last = stop - start - 1
    a, b = np.uint64(at), np.uint64(at + min(1, last) * stride)
    c, d = np.uint64(at + min(2, last) * stride), np.uint64(at + last * stride)
    y_a, y_b = y[start], y[start + 1] if last > 0 else 0.0
    y_c, y_d = y[start + 2] if last > 1 else 0.0, y[start + 3] if last > 2 else 0.0
    for i in range(np.uint64(low), np.uint64(high)):
        y[i] -= (
            matrix[a + i] * y_a + matrix[b + i] * y_b + matrix[c + i] * y_c + matrix[d + i] * y_d
        )


@vector_inner
def _subtract_rows(panel: Floats, m: int, y: Floats, start: int, stop: int) -> None:
    """From y[start:stop], take the products of up to four columns with y[stop:m]."""
    a, b = np.uint64(start * m), np.uint64(min(start + 1, stop - 1) * m)
    c, d = np.uint64(min(start + 2, stop - 1) * m), np.uint64((stop - 1) * m)
    sum_a = sum_b = sum_c = sum_d = 0.0
    for i in range(np.uint64(stop), np.uint64(m)):
        sum_a += panel[a + i] * y[i]
        sum_b += panel[b + i] * y[i]
        sum_c += panel[c + i] * y[i]
        sum_d += panel[d + i] * y[i]
    sums = (sum_a, sum_b, sum_c, sum_d)
    for j in range(start, stop):
        y[j] -= sums[j - start]
