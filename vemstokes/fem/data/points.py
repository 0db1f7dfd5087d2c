"""Polynomials at the points of `Samples`, for terms whose coefficients depend on the solution."""

import numpy as np

from vemstokes._arrays import Floats, row_of_entries
from vemstokes.elements.operators import CellOperators
from vemstokes.fem.data.samples import Samples, exactness_for
from vemstokes.polynomials.basis import basis_values
from vemstokes.polynomials.monomials import dimension
from vemstokes.polynomials.quadrature import batches


class SamplePoints:
    """The points at which `Samples` of a `degree` are taken, with a row for each piece of a cell.

    Args:
        operators: Those of the space.
        degree: That of the polynomials whose products are weighted.
        highest: That of the polynomials to evaluate, if it is higher.

    Attributes:
        cells: (pieces,) the cell of each row, among those of this process.
        x: (2, pieces, points).
        weights: (pieces, points); those of a cell sum to its measure.
        basis: (pieces, n, points), the cell basis.
    """

    def __init__(self, operators: CellOperators, degree: int, highest: int = 0) -> None:
        geometry, self._operators, self._degree = operators.geometry, operators, degree
        self.cells, self._starts = (
            row_of_entries(geometry.piece_offsets),
            geometry.piece_offsets[:-1],
        )
        rules, rows = list(batches(geometry, exactness_for(degree))), len(self.cells)
        self.x = np.hstack([rule.x for rule in rules]).reshape(2, rows, -1)
        shares = np.concatenate([rule.weights for rule in rules]).reshape(rows, -1)
        self.weights = shares * geometry.areas[self.cells, None]
        size = dimension(max(degree, highest))
        self.basis = basis_values(operators.basis, self.cells, self.x, size)

    def values(self, polynomials: Floats) -> Floats:
        """Return `polynomials` (cells, components, n) as (pieces, components, points)."""
        return polynomials[self.cells] @ self.basis[:, : polynomials.shape[2]]

    def integrals(self, values: Floats, size: int) -> Floats:
        """Return the integrals of `values` times the basis: (cells, components, size)."""
        return self.products(values, self.basis[:, :size])

    def products(self, left: Floats, right: Floats) -> Floats:
        """Return the integrals (cells, a, b) of (pieces, a, points) times (pieces, b, points)."""
        return self.by_cell((left * self.weights[:, None]) @ right.swapaxes(1, 2))

    def by_cell(self, rows: Floats) -> Floats:
        """Return the sums over each cell's pieces."""
        return rows if len(rows) == len(self._starts) else np.add.reduceat(rows, self._starts)

    def means(self, values: Floats) -> Floats:
        """Return the mean over each cell of a scalar (pieces, points)."""
        integrals = self.by_cell(np.einsum("pq,pq->p", values, self.weights))
        return integrals / self._operators.geometry.areas

    def spread(self, samples: Samples) -> Floats:
        """Return `samples` of this degree at every point, or as a column if that says as much."""
        values = samples.values if samples.varies_in_cells else samples.values[self.cells]
        return values.reshape(len(self.cells), -1)

    def samples(self, values: Floats) -> Samples:
        """Return a scalar (pieces, points) as the weight of a bilinear term."""
        return Samples(self._operators, self._degree, values.ravel(), False)
