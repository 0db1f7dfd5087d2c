"""Array type names, and helpers for ragged data kept in flat arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
Sparse = Any  # a SciPy sparse array; SciPy ships no type information


def offsets_of(sizes: NDArray[Any]) -> Ints:
    """Return the `n + 1` start positions of `n` rows with these sizes."""
    offsets = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def row_of_entries(offsets: Ints) -> Ints:
    """Return the row that each flat entry belongs to."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int64), np.diff(offsets))


def entries_of_rows(offsets: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Return the flat positions of the entries of `rows`, and the offsets of that selection."""
    sizes = offsets[rows + 1] - offsets[rows]
    selected = offsets_of(sizes)
    return np.repeat(offsets[rows] - selected[:-1], sizes) + np.arange(selected[-1]), selected


def sums_before(values: Floats, offsets: Ints) -> Floats:
    """Return for each flat entry the sum of those before it in its row; no row may be empty."""
    before = np.cumsum(values) - values
    return before - np.repeat(before[offsets[:-1]], np.diff(offsets))


def join(arrays: Iterable[NDArray[Any]]) -> Ints:
    """Concatenate any number of index arrays, whatever their integer types."""
    return np.concatenate([np.empty(0, np.int64), *arrays], dtype=np.int64, casting="unsafe")
