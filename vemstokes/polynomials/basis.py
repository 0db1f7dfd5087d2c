"""An orthonormal polynomial basis on every cell.

The basis q_a is the Gram-Schmidt process applied to the cell's monomials, in the mean over the
cell: q_0 = 1, and the first `dimension(d)` functions span the polynomials of degree d.
"""

from typing import NamedTuple

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import in_threads, inner, kernel
from vemstokes._lanes import Pointer, at
from vemstokes.polynomials.dense import (
    copy_row,
    dot,
    invert_cholesky,
    multiply,
    multiply_entries,
    multiply_rows,
)
from vemstokes.polynomials.geometry import CellGeometry
from vemstokes.polynomials.monomials import (
    DEGREE,
    PRODUCT,
    S_POWER,
    dimension,
    fill_monomials,
)
from vemstokes.polynomials.quadrature import Rule, cell_rule, fill_rule, most_per_row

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

    @property
    def share(self) -> int:
        """The number of cells that repays a thread, in a kernel whose work is cubic in the size."""
        return 1 + 600_000 // max(self.size, 13) ** 3


def cell_basis(geometry: CellGeometry, degree: int, extra_degrees: int = 0) -> CellBasis:
    """Return the basis of degree `degree + extra_degrees`."""
    highest, count = degree + extra_degrees, len(geometry.areas)
    size = dimension(highest)
    coefficients = np.empty((count, size * (size + 1) // 2))
    basis = CellBasis(geometry, size, coefficients, np.empty((count, dimension(2 * highest))))
    given = (basis, highest, dimension(degree), cell_rule(geometry, 2 * highest))
    in_threads(_fill_basis, count, *given, share=basis.share)
    return basis


def to_monomials(basis: CellBasis, polynomials: Floats) -> Floats:
    """Return the monomial coefficients of `polynomials` (cells, components, n) in the basis."""
    monomials = np.empty(polynomials.shape)
    in_threads(
        _fill_monomial_form, len(monomials), basis.coefficients, polynomials.copy(), monomials
    )
    return monomials


def basis_monomials(basis: CellBasis, size: int, cells: Ints | slice = slice(None)) -> Floats:
    """Return the monomial coefficients of the first `size` functions: (cells, size, size)."""
    packed = basis.coefficients[cells, : size * (size + 1) // 2]
    triangles = np.zeros((len(packed), size, size))
    triangles[:, *np.tril_indices(size)] = packed
    return triangles


def basis_values(basis: CellBasis, cells: Ints, x: Floats, size: int) -> Floats:
    """Return the first `size` functions at the points `x` (2, cells, n): (cells, size, n)."""
    return np.asarray(basis_monomials(basis, size, cells) @ monomial_values(basis, cells, x, size))


def monomial_values(basis: CellBasis, cells: Ints, x: Floats, size: int) -> Floats:
    """Return the first `size` monomials likewise."""
    geometry = basis.geometry
    local = geometry.frames[cells] @ (x.swapaxes(0, 1) - geometry.centroids[cells, :, None])
    values = np.ones((len(cells), size, x.shape[2]))
    for a in range(1, size):
        axis = int(S_POWER[a] == 0)
        np.multiply(values[:, a - DEGREE[a] - axis], local[:, axis], out=values[:, a])
    return values


@inner
def unpack(coefficients: Floats, cell: int, out: Floats) -> None:
    """Fill the square `out` with the monomial coefficients of a cell's first functions."""
    packed = at(coefficients, cell * coefficients.shape[1])
    for a in range(len(out)):
        copy_row(at(packed, a * (a + 1) // 2), a + 1, len(out), at(out, a * len(out)))


@kernel
def _fill_monomial_form(
    start: int, stop: int, coefficients: Floats, given: Floats, out: Floats
) -> None:
    _, components, size = given.shape
    triangle = np.empty((size, size))
    for cell in range(start, stop):
        unpack(coefficients, cell, triangle)
        multiply(given[cell], triangle, components, size, size, out[cell])


@kernel
def _fill_basis(
    start: int, stop: int, basis: CellBasis, degree: int, exact: int, rule: Rule
) -> None:
    cells, size, powers = basis.geometry, basis.size, 2 * degree + 1
    most = most_per_row(cells.piece_offsets, start, stop) * len(rule[0]) ** 2
    points, weights = np.empty((2, most)), np.empty(most)
    monomials, values = np.empty((max(size, powers), most)), np.empty((max(size, powers), most))
    gram, work, step = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    for cell in range(start, stop):
        count = fill_rule(cells, cell, rule, points, weights)
        moments = at(basis.moments, cell * basis.moments.shape[1])
        _fill_moments(points, weights, count, powers, at(monomials, 0), at(values, 0), moments)
        for a in range(size):
            for b in range(a, size):
                gram[a, b] = moments[PRODUCT[a, b]]
        for attempt in range(_MOST_PASSES):
            accurate, found = _orthonormalise(gram, exact, work, step), step
            if attempt:
                unpack(basis.coefficients, cell, work)
                multiply(step, work, size, size, size, gram)
                found = gram
            packed = at(basis.coefficients, cell * basis.coefficients.shape[1])
            for a in range(size):
                copy_row(at(found, a * size), a + 1, a + 1, at(packed, a * (a + 1) // 2))
            if accurate:
                break
            # Moments square the condition number, values at the points do not: repeat with those.
            fill_monomials(points, count, size, monomials)
            multiply(found, monomials, size, size, count, values)
            for a in range(0, size * most, most):
                multiply_entries(at(values, a), at(weights, 0), count, at(monomials, a))
            multiply_rows(values, monomials, size, count, size, gram)


@inner
def _fill_moments(
    points: Floats, weights: Floats, count: int, powers: int, s: Pointer, t: Pointer, out: Pointer
) -> None:
    """Fill in the means of the monomials; `s` and `t` are room for their powers."""
    for q in range(count):
        s[q], t[q] = 1.0, weights[q]
    for row in range(0, (powers - 1) * count, count):
        multiply_entries(at(s, row), at(points, 0), count, at(s, row + count))
        multiply_entries(at(t, row), at(points, len(weights)), count, at(t, row + count))
    for degree in range(powers):
        for power in range(degree + 1):
            mean = dot(at(s, (degree - power) * count), at(t, power * count), count)
            out[degree * (degree + 1) // 2 + power] = mean


@inner
def _orthonormalise(gram: Floats, exact: int, work: Floats, step: Floats) -> bool:
    """Set `step` so that step gram step^T = I; return whether that holds accurately."""
    shift = 0.0
    while not invert_cholesky(gram, shift, work, step):
        if shift >= 1.0:
            for entry in range(step.size):
                at(step, 0)[entry] = np.nan
            return False
        shift = max(1e-14, 100 * shift)
    for a in range(len(gram)):
        growth = 0.0
        for b in range(a + 1):
            growth += step[a, b] ** 2 * gram[b, b]
        if growth > (_GROWTH_IN_ELEMENT if a < exact else _GROWTH_BEYOND):
            return False
    return shift == 0.0
