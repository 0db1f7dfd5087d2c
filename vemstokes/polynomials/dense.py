"""Dense linear algebra inside cell kernels, on matrices too small to repay a call to BLAS.

Arrays are scratch space that may be larger than the matrix; sizes are passed with them.
"""

import math

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._jit import vector_inner


@vector_inner
def multiply(a: Floats, b: Floats, rows: int, inner: int, columns: int, out: Floats) -> None:
    """Set out = a b, skipping the zeros of `a`."""
    for i in range(rows):
        for j in range(columns):
            out[i, j] = 0.0
        for k in range(inner):
            factor = a[i, k]
            if factor != 0.0:
                for j in range(columns):
                    out[i, j] += factor * b[k, j]


@vector_inner
def multiply_rows(a: Floats, b: Floats, rows: int, inner: int, columns: int, out: Floats) -> None:
    """Set out = a b^T, two rows by two at a time so that the sums do not wait on each other."""
    for first in range(0, rows, 2):
        i, m = np.uint64(first), np.uint64(min(first + 1, rows - 1))
        for second in range(0, columns, 2):
            j, n = np.uint64(second), np.uint64(min(second + 1, columns - 1))
            ij = in_ = mj = mn = 0.0
            for k in range(inner):
                ij += a[i, k] * b[j, k]
                in_ += a[i, k] * b[n, k]
                mj += a[m, k] * b[j, k]
                mn += a[m, k] * b[n, k]
            out[i, j], out[i, n], out[m, j], out[m, n] = ij, in_, mj, mn


@vector_inner
def orthonormalise_rows(rows: Floats, count: int, factor: Floats) -> None:
    """Factor the first `count` rows as L Q: they become Q, and `factor` the lower triangular L."""
    length = rows.shape[1]
    for i in range(count):
        for j in range(i):
            factor[i, j] = 0.0
        square = 0.0
        for _ in range(2):
            removed = square = 0.0
            for j in range(i):
                overlap = 0.0
                for k in range(length):
                    overlap += rows[i, k] * rows[j, k]
                factor[i, j] += overlap
                removed += overlap**2
                for k in range(length):
                    rows[i, k] -= overlap * rows[j, k]
            for k in range(length):
                square += rows[i, k] * rows[i, k]
            if 4 * square > removed:  # if not, cancellation calls for a second sweep
                break
        factor[i, i] = math.sqrt(square)
        scale = 1.0 / factor[i, i]
        for k in range(length):
            rows[i, k] *= scale


@vector_inner
def make_dual_rows(rows: Floats, count: int, factor: Floats) -> None:
    """Turn Q from `orthonormalise_rows` into L^-T Q, whose rows are dual to those of L Q."""
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            weight = factor[j, i]
            for k in range(rows.shape[1]):
                rows[i, k] -= weight * rows[j, k]
        scale = 1.0 / factor[i, i]
        for k in range(rows.shape[1]):
            rows[i, k] *= scale


@vector_inner
def invert_cholesky(matrix: Floats, shift: float, factor: Floats, inverse: Floats) -> bool:
    """Set `inverse` to L^-1, where L L^T is `matrix` with its diagonal scaled by 1 + shift.

    Only lower triangles are read and written. Returns whether the matrix is positive definite.
    """
    for i in range(len(matrix)):
        pivot = matrix[i, i] * (1.0 + shift)
        for j in range(i):
            entry = matrix[i, j]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            factor[i, j] = entry * inverse[j, j]
            pivot -= factor[i, j] ** 2
            inverse[i, j] = 0.0
        if not pivot > 0.0:
            return False
        inverse[i, i] = 1.0 / math.sqrt(pivot)
        for j in range(i):
            weight = factor[i, j] * inverse[i, i]
            for k in range(j + 1):
                inverse[i, k] -= weight * inverse[j, k]
    return True
