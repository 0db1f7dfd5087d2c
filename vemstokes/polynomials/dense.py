"""Dense linear algebra inside cell kernels, on matrices too small to repay a call to BLAS.

Arrays are scratch space that may be larger than the matrix; sizes are passed with them.
"""

import math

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
    """Set out = a b^T."""
    for i in range(rows):
        for j in range(columns):
            total = 0.0
            for k in range(inner):
                total += a[i, k] * b[j, k]
            out[i, j] = total


@vector_inner
def orthonormalise_rows(rows: Floats, count: int, factor: Floats) -> None:
    """Factor the first `count` rows as L Q: they become Q, and `factor` the lower triangular L."""
    length = rows.shape[1]
    for i in range(count):
        for j in range(i):
            factor[i, j] = 0.0
        for _ in range(2):  # a second sweep keeps nearly dependent rows orthogonal
            for j in range(i):
                overlap = 0.0
                for k in range(length):
                    overlap += rows[i, k] * rows[j, k]
                factor[i, j] += overlap
                for k in range(length):
                    rows[i, k] -= overlap * rows[j, k]
        square = 0.0
        for k in range(length):
            square += rows[i, k] * rows[i, k]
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
