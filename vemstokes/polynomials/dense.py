"""Dense linear algebra inside kernels. Most matrices are too small to repay a call to BLAS.

Arrays are scratch space that may be larger than the matrix; sizes are passed with them.
"""

import math
from typing import cast

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._jit import inner
from vemstokes._lanes import (
    HAS_MASKS,
    SCRATCH,
    WIDTH,
    Pointer,
    add_multiple,
    add_product,
    at,
    load,
    prefetch,
    scratch,
    store,
    total,
    zeros,
)

# NumPy's integers, as Numba would compile a function anew for each plain constant.
ZERO, ONE = cast("list[int]", list(np.arange(2)))
SET, ADD, UPPER = cast("list[int]", list(np.arange(3)))
TILE = 6  # rows whose sums fit in the registers of any processor
_DEPTH, _HEIGHT = SCRATCH // WIDTH, 48 * TILE  # a block that stays in the cache

Matrix = tuple[Pointer, int, int]
"""The first entry, and the steps to the next row and to the next column."""


@inner
def product(
    a: Matrix, b: Matrix, shape: tuple[int, int, int], factor: float, mode: int, out: Matrix
) -> None:
    """Set out = factor a b, for a `shape` of (rows, depth, columns); `out` is stored by rows.

    The `mode` may have `ADD`, to add to `out`, and `UPPER` if only that triangle is needed.
    """
    rows, depth, columns = shape
    strip, row_step = scratch(), a[1]
    for done in range(0, max(depth, 1), _DEPTH):
        count, keeps = min(depth - done, _DEPTH), mode & ADD or done
        for top in range(0, rows, _HEIGHT):
            for j in range(top if mode & UPPER else 0, columns, WIDTH):
                width, right, step = min(columns - j, WIDTH), at(b[0], done * b[1] + j * b[2]), b[1]
                stop = min(rows, top + _HEIGHT, j + width if mode & UPPER else rows)
                read = width if HAS_MASKS else WIDTH
                if b[2] != 1 or stop - top > 8 * TILE or read > width:
                    _copy_strip(right, step, b[2], count, width, strip)
                    right, step = strip, WIDTH
                for i in range(top, stop, TILE):
                    left, last = at(a[0], i * row_step + done * a[2]), min(stop - i, TILE) - 1
                    r1, r2, r3 = min(1, last), min(2, last), min(3, last)
                    r4, r5 = min(4, last), last
                    for row in range(i, i + last + 1 if rows > _HEIGHT else i):
                        prefetch(at(out[0], row * out[1] + j + WIDTH - 1))
                    s0 = s1 = s2 = s3 = s4 = s5 = zeros()
                    for k in range(count):
                        lanes, entries = load(right, k * step, read), at(left, k * a[2])
                        s0 = add_multiple(s0, entries[0], lanes)
                        s1 = add_multiple(s1, entries[r1 * row_step], lanes)
                        s2 = add_multiple(s2, entries[r2 * row_step], lanes)
                        s3 = add_multiple(s3, entries[r3 * row_step], lanes)
                        s4 = add_multiple(s4, entries[r4 * row_step], lanes)
                        s5 = add_multiple(s5, entries[r5 * row_step], lanes)
                    tile, kept, down = at(out[0], i * out[1] + j), width if keeps else 0, out[1]
                    s0 = add_multiple(load(tile, 0, kept), factor, s0)
                    s1 = add_multiple(load(tile, r1 * down, kept), factor, s1)
                    s2 = add_multiple(load(tile, r2 * down, kept), factor, s2)
                    s3 = add_multiple(load(tile, r3 * down, kept), factor, s3)
                    s4 = add_multiple(load(tile, r4 * down, kept), factor, s4)
                    s5 = add_multiple(load(tile, r5 * down, kept), factor, s5)
                    store(tile, 0, width, s0)
                    store(tile, r1 * down, width, s1)
                    store(tile, r2 * down, width, s2)
                    store(tile, r3 * down, width, s3)
                    store(tile, r4 * down, width, s4)
                    store(tile, r5 * down, width, s5)


@inner
def _copy_strip(b: Pointer, down: int, across: int, rows: int, width: int, out: Pointer) -> None:
    for k in range(rows):
        if across == 1:
            store(out, k * WIDTH, WIDTH, load(b, k * down, width))
        else:
            for j in range(WIDTH):
                out[k * WIDTH + j] = b[k * down + min(j, width - 1) * across]


@inner
def by_rows(array: Floats) -> Matrix:
    """Return a 2-D array as a `Matrix`."""
    return at(array, 0), array.shape[1], ONE


@inner
def by_columns(array: Floats) -> Matrix:
    """Return the transpose of a 2-D array as a `Matrix`."""
    return at(array, 0), ONE, array.shape[1]


@inner
def multiply(a: Floats, b: Floats, rows: int, depth: int, columns: int, out: Floats) -> None:
    """Set out = a b."""
    product(by_rows(a), by_rows(b), (rows, depth, columns), 1.0, SET, by_rows(out))


@inner
def multiply_rows(a: Floats, b: Floats, rows: int, depth: int, columns: int, out: Floats) -> None:
    """Set out = a b^T."""
    product(by_rows(a), by_columns(b), (rows, depth, columns), 1.0, SET, by_rows(out))


@inner
def multiply_columns(
    a: Floats, b: Floats, rows: int, depth: int, columns: int, out: Floats
) -> None:
    """Set out = a^T b."""
    product(by_columns(a), by_rows(b), (rows, depth, columns), 1.0, SET, by_rows(out))


@inner
def dot(one: Pointer, other: Pointer, count: int) -> float:
    """Return the scalar product of two rows."""
    one, other, whole = at(one, 0), at(other, 0), max(count - 1, 0) // WIDTH * WIDTH
    sums = zeros()
    for i in range(0, whole, WIDTH):
        sums = add_product(sums, load(one, i, WIDTH), load(other, i, WIDTH))
    rest = count - whole
    return float(total(add_product(sums, load(one, whole, rest), load(other, whole, rest))))


@inner
def add_row(row: Pointer, count: int, factor: float, other: Pointer) -> None:
    """Add a multiple of another row. Memory is quickest when read so, straight through."""
    row, whole = at(row, 0), max(count - 1, 0) // WIDTH * WIDTH
    for i in range(0, whole, WIDTH):
        store(row, i, WIDTH, add_multiple(load(row, i, WIDTH), factor, load(other, i, WIDTH)))
    rest = count - whole
    store(row, whole, rest, add_multiple(load(row, whole, rest), factor, load(other, whole, rest)))


@inner
def subtract_rows(
    row: Pointer,
    count: int,
    weights: Pointer,
    gap: int,
    others: Pointer,
    step: int,
    number: int,
    scale: float,
) -> None:
    """From a row, take `number` others, `step` apart, times weights `gap` apart; then scale it."""
    row = at(row, 0)
    for i in range(0, count, WIDTH):
        sums = load(row, i, count - i)
        for k in range(number):
            other = load(others, k * step + i, count - i)
            sums = add_multiple(sums, -weights[k * gap], other)
        store(row, i, count - i, add_multiple(zeros(), scale, sums))


@inner
def multiply_entries(one: Pointer, other: Pointer, count: int, out: Pointer) -> None:
    """Multiply two rows entry by entry."""
    for i in range(0, count, WIDTH):
        lanes = add_product(zeros(), load(one, i, count - i), load(other, i, count - i))
        store(out, i, count - i, lanes)


@inner
def copy_row(row: Pointer, count: int, length: int, out: Pointer) -> None:
    """Copy `count` entries, and add zeros up to `length`."""
    for i in range(0, length, WIDTH):
        store(out, i, length - i, load(row, i, count - i))


@inner
def dual_rows(rows: Pointer, length: int, count: int, duals: int, factor: Pointer) -> None:
    """Orthonormalise `count` rows; then make the first `duals` dual to the rows that were there.

    That is L Q = rows, and then L^-T Q. The `factor` is room for (count + 1, count) floats.
    """
    overlaps = at(factor, count * count)
    for i in range(count):
        row, square = at(rows, i * length), 0.0
        for sweep in range(2):
            removed = 0.0
            for j in range(i):
                overlaps[j] = dot(row, at(rows, j * length), length)
                factor[j * count + i] = overlaps[j] + (factor[j * count + i] if sweep else 0.0)
                removed += overlaps[j] ** 2
            subtract_rows(row, length, overlaps, ONE, rows, length, i, 1.0)
            square = dot(row, row, length)
            if 4 * square > removed:  # if not, cancellation calls for a second sweep
                break
        factor[i * count + i] = 1.0 / math.sqrt(square)
        subtract_rows(row, length, overlaps, ONE, rows, length, ZERO, factor[i * count + i])
    for i in range(duals - 1, -1, -1):
        row, diagonal = at(rows, i * length), at(factor, i * count + i)
        later = at(row, length)
        subtract_rows(row, length, at(diagonal, 1), ONE, later, length, duals - i - 1, diagonal[0])


@inner
def invert_cholesky(matrix: Floats, shift: float, factor: Floats, inverse: Floats) -> bool:
    """Set `inverse` to L^-1, where L L^T is `matrix` with its diagonal scaled by 1 + shift.

    Only the upper triangle is read. Returns whether the matrix is positive definite.
    """
    size, upper, rows = len(matrix), at(factor, 0), at(inverse, 0)
    for i in range(size):
        pivot, column = matrix[i, i] * (1.0 + shift), at(upper, i)
        for k in range(i):
            pivot -= column[k * size] ** 2
        if not pivot > 0.0:
            return False
        scale, own, row = 1.0 / math.sqrt(pivot), at(column, i * size), at(rows, i * size)
        copy_row(at(matrix, i * size + i), size - i, size - i, own)
        subtract_rows(own, size - i, column, size, column, size, i, scale)
        copy_row(row, ZERO, size, row)
        subtract_rows(row, i, column, size, rows, size, i, scale)
        row[i] = scale
    return True
