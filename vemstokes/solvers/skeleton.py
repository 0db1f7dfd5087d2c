"""Thin out a sparsity pattern without changing that of its Cholesky factor."""

import numpy as np
import scipy.sparse

from vemstokes._arrays import Ints, Sparse
from vemstokes._jit import kernel


def skeleton(starts: Ints, columns: Ints) -> Sparse:
    """Return, in CSC form, a part of an upper triangle in CSR form that fills in as it does."""
    kept_starts, kept = _drop_implied(starts, columns)
    parts, size = (np.ones(len(kept), dtype=np.int8), kept, kept_starts), len(starts) - 1
    return scipy.sparse.csr_array(parts, shape=(size, size)).tocsc()


@kernel
def _drop_implied(starts: Ints, columns: Ints) -> tuple[Ints, Ints]:
    """Drop from each row what eliminating an earlier row, which first reaches it, fills in."""
    size = len(starts) - 1
    child, sibling, filled_in = np.full(size, -1), np.full(size, -1), np.full(size, -1)
    kept_starts, kept, count = np.zeros(size + 1, np.int64), np.empty(len(columns), np.int64), 0
    for row in range(size):
        earlier = child[row]
        while earlier >= 0:
            for entry in range(starts[earlier], starts[earlier + 1]):
                filled_in[columns[entry]] = row
            earlier = sibling[earlier]
        reached = -1
        for entry in range(starts[row], starts[row + 1]):
            column = columns[entry]
            if filled_in[column] != row:
                kept[count] = column
                count += 1
            if reached < 0 and column > row:
                reached = column
                sibling[row], child[reached] = child[reached], row
        kept_starts[row + 1] = count
    return kept_starts, kept[:count]
