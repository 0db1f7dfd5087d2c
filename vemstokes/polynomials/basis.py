"""An orthonormal polynomial basis on every cell.

The basis q_a is the Gram-Schmidt process applied to the cell's monomials, in the mean over the
cell: q_0 = 1, and the first `dimension(d)` functions span the polynomials of degree d.
"""

from typing import NamedTuple

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import in_threads, vector_inner, vector_kernel
from vemstokes.polynomials.dense import invert_cholesky, multiply, multiply_rows
from vemstokes.polynomials.geometry import CellGeometry
from vemstokes.polynomials.monomials import PRODUCT, S_POWER, T_POWER, dimension, fill_monomials
from vemstokes.polynomials.quadrature import cell_gauss, fill_rule, most_per_row

# A pass leaves an error in orthonormality of round-off times its growth. Projections need all
# digits; the extra degrees only carry the small tail of smooth data.
_GROWTH_IN_ELEMENT = 1e4
_GROWTH_BEYOND = 1e8
_MOST_PASSES = 4


class CellBasis(NamedTuple):
    """The basis of some degree on each cell of `geometry`.

    Attributes:
        size: The number of functions on a cell.
        coefficients: (cells, size (size + 1) / 2), the rows of a lower triangle one after another;
            row a holds the monomial coefficients of q_a.
        moments: The cell means of the monomials up to twice the degree.
    """

    geometry: CellGeometry
    size: int
    coefficients: Floats
    moments: Floats


def cell_basis(geometry: CellGeometry, degree: int, extra_degrees: int = 0) -> CellBasis:
    """Return the basis of degree `degree + extra_degrees`."""
    highest, count = degree + extra_degrees, len(geometry.areas)
    size = dimension(highest)
    coefficients = np.empty((count, size * (size + 1) // 2))
    basis = CellBasis(geometry, size, coefficients, np.empty((count, dimension(2 * highest))))
    in_threads(_fill_basis, count, basis, highest, dimension(degree), cell_gauss(2 * highest))
    return basis


def to_monomials(basis: CellBasis, polynomials: Floats) -> Floats:
    """Return the monomial coefficients of `polynomials` (cells, components, n) in the basis."""
    monomials = np.empty(polynomials.shape)
    in_threads(_fill_monomial_form, len(monomials), basis, polynomials.copy(), monomials)
    return monomials


def basis_monomials(basis: CellBasis, size: int, cells: Ints | slice = slice(None)) -> Floats:
    """Return the monomial coefficients of the first `size` functions: (cells, size, size)."""
    packed = basis.coefficients[cells, : size * (size + 1) // 2]
    triangles = np.zeros((len(packed), size, size))
    triangles[:, *np.tril_indices(size)] = packed
    return triangles


def basis_values(basis: CellBasis, cells: Ints, x: Floats, size: int) -> Floats:
    """Return the first `size` functions at the points `x` (2, cells, n): (cells, size, n)."""
    geometry = basis.geometry
    local = geometry.frames[cells] @ (x.swapaxes(0, 1) - geometry.centroids[cells, :, None])
    monomials = local[:, :1] ** S_POWER[:size, None] * local[:, 1:] ** T_POWER[:size, None]
    return np.asarray(basis_monomials(basis, size, cells) @ monomials)


@vector_inner
def apply_basis(
    coefficients: Floats, size: int, of_monomials: Floats, count: int, out: Floats
) -> None:
    """Turn `count` linear functionals of the monomials (size, count) into those of the q_a."""
    position = 0
    for a in range(size):
        for q in range(count):
            out[a, q] = 0.0
        for b in range(a + 1):
            factor = coefficients[position + b]
            for q in range(count):
                out[a, q] += factor * of_monomials[b, q]
        position += a + 1


@vector_inner
def expand(coefficients: Floats, polynomials: Floats, out: Floats) -> None:
    """Set `out` to the monomial coefficients of one cell's `polynomials` (components, n)."""
    for row in range(len(polynomials)):
        position = 0
        for a in range(polynomials.shape[1]):
            out[row, a] = 0.0
            factor = polynomials[row, a]
            for b in range(a + 1):
                out[row, b] += factor * coefficients[position + b]
            position += a + 1


@vector_inner
def truncate(
    coefficients: Floats, moments: Floats, polynomial: Floats, size: int, out: Floats
) -> None:
    """Set `out[a]` to the mean of q_a times `polynomial`, given in monomials, for a < size."""
    for a in range(size):
        total = 0.0
        for b in range(len(polynomial)):
            total += polynomial[b] * moments[PRODUCT[a, b]]
        out[a] = total
    for a in range(size - 1, -1, -1):
        total = 0.0
        for b in range(a + 1):
            total += coefficients[a * (a + 1) // 2 + b] * out[b]
        out[a] = total


@vector_kernel
def _fill_monomial_form(
    start: int, stop: int, basis: CellBasis, given: Floats, out: Floats
) -> None:
    for cell in range(start, stop):
        expand(basis.coefficients[cell], given[cell], out[cell])


@vector_kernel
def _fill_basis(
    start: int, stop: int, basis: CellBasis, degree: int, exact: int, rule: tuple[Floats, Floats]
) -> None:
    cells, size = basis.geometry, basis.size
    most = most_per_row(cells.piece_offsets, start, stop) * len(rule[0]) ** 2
    points, weights = np.empty((2, most)), np.empty(most)
    powers = np.empty((2, 2 * degree + 1, most))
    monomials, values = np.empty((size, most)), np.empty((size, most))
    gram, work, step = np.empty((size, size)), np.empty((size, size)), np.zeros((size, size))
    for cell in range(start, stop):
        moments, out = basis.moments[cell], basis.coefficients[cell]
        count = fill_rule(cells, cell, rule, points, weights)
        _fill_moments(points, weights, count, powers, moments)
        for a in range(size):
            for b in range(a + 1):
                gram[a, b] = moments[PRODUCT[a, b]]
        accurate = _orthonormalise(gram, exact, work, step)
        _pack(step, out)
        for _ in range(_MOST_PASSES - 1):
            if accurate:
                break
            # Moments square the condition number, values at the points do not: repeat with those.
            fill_monomials(points, count, size, monomials)
            apply_basis(out, size, monomials, count, values)
            for a in range(size):
                for q in range(count):
                    monomials[a, q] = values[a, q] * weights[q]
            multiply_rows(values, monomials, size, count, size, gram)
            accurate = _orthonormalise(gram, exact, work, step)
            for a in range(size):
                for b in range(size):
                    work[a, b] = out[a * (a + 1) // 2 + b] if b <= a else 0.0
            multiply(step, work, size, size, size, gram)
            _pack(gram, out)


@vector_inner
def _fill_moments(
    points: Floats, weights: Floats, count: int, powers: Floats, moments: Floats
) -> None:
    for q in range(count):
        powers[0, 0, q], powers[1, 0, q] = 1.0, weights[q]
    for axis in range(2):
        for power in range(1, powers.shape[1]):
            for q in range(count):
                powers[axis, power, q] = powers[axis, power - 1, q] * points[axis, q]
    for degree in range(powers.shape[1]):
        for t_power in range(degree + 1):
            total = 0.0
            for q in range(count):
                total += powers[0, degree - t_power, q] * powers[1, t_power, q]
            moments[degree * (degree + 1) // 2 + t_power] = total


@vector_inner
def _orthonormalise(gram: Floats, exact: int, work: Floats, step: Floats) -> bool:
    """Set `step` so that step gram step^T = I; return whether that holds accurately."""
    shift = 0.0
    while not invert_cholesky(gram, shift, work, step) and shift < 1.0:
        shift = max(1e-14, 100 * shift)
    for a in range(len(gram)):
        growth = 0.0
        for b in range(a + 1):
            growth += step[a, b] ** 2 * gram[b, b]
        if growth > (_GROWTH_IN_ELEMENT if a < exact else _GROWTH_BEYOND):
            return False
    return shift == 0.0


@vector_inner
def _pack(triangle: Floats, out: Floats) -> None:
    for a in range(len(triangle)):
        for b in range(a + 1):
            out[a * (a + 1) // 2 + b] = triangle[a, b]
