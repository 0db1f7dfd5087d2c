"""Integrate data against the cell basis."""

from concurrent.futures import Future

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._jit import kernel, thread_count, workers
from vemstokes._lanes import at
from vemstokes.polynomials.basis import CellBasis, unpack
from vemstokes.polynomials.dense import dot, multiply, multiply_entries, multiply_rows
from vemstokes.polynomials.edges import Integrand
from vemstokes.polynomials.monomials import dimension, fill_monomials
from vemstokes.polynomials.quadrature import Rule, batches, cell_rule, fill_rule, most_per_row


def project(
    basis: CellBasis, integrand: Integrand, components: int, degree: int, exactness: int
) -> Floats:
    """Return the L2 projection onto `degree`, in the basis: (cells, components, n)."""
    out = np.empty((len(basis.moments), components, 1, dimension(degree)))
    _integrate(basis, integrand, exactness, out)
    return out[:, :, 0]


def weighted_mass(
    basis: CellBasis, integrand: Integrand, components: int, sizes: tuple[int, int], exactness: int
) -> Floats:
    """Return the cell means of `integrand` q_a q_b: (cells, components, *sizes)."""
    out = np.empty((len(basis.moments), components, *sizes))
    _integrate(basis, integrand, exactness, out)
    return out


def _integrate(basis: CellBasis, integrand: Integrand, exactness: int, out: Floats) -> None:
    """Run the integrand in this thread, as it may not be thread-safe, and the kernel beside it."""
    if max(out.shape[2:]) > basis.size:
        raise ValueError("The basis is of too low a degree.")
    rule, threaded = cell_rule(basis.geometry, exactness), thread_count() > 1
    running: list[Future[None]] = []
    for batch in batches(basis.geometry, exactness):
        values = np.ascontiguousarray(integrand(batch.x, batch.cells), dtype=np.float64)
        if values.shape != (out.shape[1], len(batch.weights)):
            raise ValueError(f"The integrand has the shape {values.shape}.")
        arguments = (batch.start, batch.stop, basis, rule, values, out)
        if threaded and batch.stop < len(out) and (len(running) < 2 or running[-2].done()):
            running.append(workers().submit(_fill_integrals, *arguments))
        else:
            _fill_integrals(*arguments)
    for future in running:
        future.result()


@kernel
def _fill_integrals(
    start: int, stop: int, basis: CellBasis, rule: Rule, data: Floats, out: Floats
) -> None:
    cells = basis.geometry
    _, components, rows, columns = out.shape
    size = max(rows, columns)
    most = most_per_row(cells.piece_offsets, start, stop) * len(rule[0]) ** 2
    points, weights = np.empty((2, most)), np.empty(most)
    monomials, values = np.empty((size, most)), np.empty((size, most))
    triangle, weighted, sums = np.empty((size, size)), np.empty(most), np.empty((columns, rows))
    tested, means, done = np.empty((rows, most)), np.empty((columns, rows)), 0
    for cell in range(start, stop):
        count = fill_rule(cells, cell, rule, points, weights)
        fill_monomials(points, count, size, monomials)
        unpack(basis.coefficients, cell, triangle)
        if rows > 1:
            multiply(triangle, monomials, rows, rows, count, values)
        for component in range(components):
            given = at(data, component * data.shape[1] + done)
            multiply_entries(given, at(weights, 0), count, at(weighted, 0))
            if rows == 1:  # the first function is 1
                for b in range(columns):
                    sums[b, 0] = dot(at(monomials, b * most), at(weighted, 0), count)
            else:
                for a in range(0, rows * most, most):
                    multiply_entries(at(values, a), at(weighted, 0), count, at(tested, a))
                multiply_rows(monomials, tested, columns, count, rows, sums)
            multiply(triangle, sums, columns, columns, rows, means)
            for a in range(rows):
                for b in range(columns):
                    out[cell, component, a, b] = means[b, a]
        done += count
