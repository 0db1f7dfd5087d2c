"""Kernels for the cell moments of divergence-free functions: Section 4 and Lemma 1.

Given the edge moments, div(v) = 0 fixes v's moments against gradients. Those against the
complement, x^perp P_{k-3} made orthogonal to the gradients, stay free: they are the bubbles (D4).
"""

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import vector_kernel
from vemstokes._lanes import at
from vemstokes._sparse_rows import CsrParts
from vemstokes.elements.dofs import DofMap
from vemstokes.polynomials.basis import CellBasis, unpack
from vemstokes.polynomials.dense import dual_rows, multiply, multiply_rows
from vemstokes.polynomials.monomials import PRODUCT
from vemstokes.polynomials.quadrature import most_per_row


@vector_kernel
def fill_interior_basis(
    start: int, stop: int, basis: CellBasis, offsets: Ints, divergence: Floats, out: Floats
) -> None:
    """Fill `out` (cells, n, n) with the cell DOFs of n functions that vanish on the edges.

    Function b has the divergence q_(b + 1) while there is such a polynomial; the rest are bubbles.
    """
    size, gradients = out.shape[1], divergence.shape[1] - 1
    count, bubbles = size // 2, size - gradients
    factor, triangle = np.empty((size + 1, size)), np.empty((count, count))
    of_monomials, moments = np.empty((2 * bubbles, count)), np.empty((2 * bubbles, count))
    for cell in range(start, stop):
        rows, frame, means = out[cell], basis.geometry.frames[cell], basis.moments[cell]
        for b in range(gradients):
            for i in range(size):
                rows[b, i] = divergence[offsets[cell + 1] - size + i, b + 1]
        for b in range(2 * bubbles):
            # x^perp is a multiple of t grad(s) - s grad(t).
            by_t, by_s = PRODUCT[PRODUCT[b // 2, 2]], PRODUCT[PRODUCT[b // 2, 1]]
            for a in range(count):
                mean = frame[0, b % 2] * means[by_t[a]] - frame[1, b % 2] * means[by_s[a]]
                of_monomials[b, a] = mean
        unpack(basis.coefficients, cell, triangle)
        multiply_rows(of_monomials, triangle, 2 * bubbles, count, count, moments)
        for b in range(2 * bubbles):
            for a in range(count):
                rows[gradients + b // 2, 2 * a + b % 2] = moments[b, a]
        dual_rows(at(rows, 0), size, size, gradients, at(factor, 0))


@vector_kernel
def fill_interior_rows(
    start: int,
    stop: int,
    dofmap: DofMap,
    divergence: Floats,
    interior: Floats,
    unknowns: DofMap,
    first_bubbles: Ints,
    matrix: CsrParts,
) -> None:
    """Fill the rows of the cell DOFs in the CSR basis `matrix`, whose edge rows are done.

    `unknowns` lists the edge and vertex functions that reach each cell.
    """
    starts, columns, values = matrix
    size, gradients = interior.shape[1], divergence.shape[1] - 1
    most = most_per_row(unknowns.offsets, start, stop)
    slot = np.empty(unknowns.size, np.int32)
    excess, moments = np.empty((most, gradients)), np.empty((most, size))
    for cell in range(start, stop):
        first, count = unknowns.offsets[cell], unknowns.offsets[cell + 1] - unknowns.offsets[cell]
        first_interior = dofmap.offsets[cell + 1] - size
        reaching = unknowns.indices[first:]
        for j in range(count):
            slot[reaching[j]] = j
            for b in range(gradients):
                excess[j, b] = 0.0
        for local in range(dofmap.offsets[cell], first_interior):
            row = dofmap.indices[local]
            for entry in range(starts[row], starts[row + 1]):
                j, value = slot[columns[entry]], values[entry]
                for b in range(gradients):
                    excess[j, b] += value * divergence[local, b + 1]
        multiply(excess, interior[cell], count, gradients, size, moments)
        for i in range(size):
            entry = starts[dofmap.indices[first_interior + i]]
            own_columns, own_values = columns[entry:], values[entry:]
            for j in range(count):
                own_columns[j], own_values[j] = reaching[j], -moments[j, i]
            for b in range(size - gradients):
                columns[entry + count + b] = first_bubbles[cell] + b
                values[entry + count + b] = interior[cell, gradients + b, i]
