"""A bilinear form, kept as one dense matrix a cell."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse

from vemstokes._arrays import Floats, Ints, Sparse, offsets_of, row_of_entries
from vemstokes._frozen import read_only
from vemstokes._jit import in_threads, kernel, vector_kernel
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.dofs import DofMap
from vemstokes.polynomials.dense import multiply, multiply_rows
from vemstokes.polynomials.quadrature import most_per_row


@dataclass(frozen=True)
class CellMatrices:
    """Cell matrices, row by row and one after another in `data`.

    Attributes:
        rows: The test function's DOFs.
        columns: The trial function's DOFs.
        copies: If more than 1, the matrices are scalar and act on each component alike.
    """

    rows: DofMap
    columns: DofMap
    data: Floats
    copies: int = 1

    @classmethod
    def zeros(cls, rows: DofMap, columns: DofMap) -> "CellMatrices":
        """Return matrices to add to."""
        return cls(rows, columns, np.zeros(matrix_offsets(rows, columns)[-1]))

    @cached_property
    def offsets(self) -> Ints:
        """Where each cell's matrix starts."""
        return matrix_offsets(self.rows, self.columns)

    def __matmul__(self, dofs: Floats) -> Floats:
        """Apply the assembled matrix, without assembling it."""
        by_dof = read_only(np.ascontiguousarray(dofs).reshape(self.columns.size, self.copies))
        out = np.zeros((self.rows.size, self.copies))
        _add_product(self.rows, self.columns, self.data, by_dof, out)
        return out.ravel()

    def __add__(self, other: "CellMatrices") -> "CellMatrices":
        if self.copies != other.copies:
            return self.expanded() + other.expanded()
        return replace(self, data=self.data + other.data)

    def scaled(self, factors: float | Floats) -> "CellMatrices":
        """Return the matrices times one factor, or times one a cell."""
        data, by_cell = np.empty(len(self.data)), np.full(len(self.offsets) - 1, factors, float)
        in_threads(_scale, len(by_cell), self.offsets, self.data, by_cell, data, share=2000)
        return replace(self, data=data)

    def expanded(self) -> "CellMatrices":
        """Return the same form with `copies` = 1."""
        if self.copies == 1:
            return self
        data = np.zeros(len(self.data) * self.copies**2)
        _expand(self.rows, self.columns, self.data, self.copies, data)
        return CellMatrices(self.rows.blocked(self.copies), self.columns.blocked(self.copies), data)

    def diagonal(self) -> Floats:
        """Return the diagonal of the assembled, square matrix."""
        cell = row_of_entries(self.rows.offsets)
        rank = np.arange(len(cell)) - self.rows.offsets[cell]
        entries = self.data[self.offsets[cell] + rank * (np.diff(self.rows.offsets)[cell] + 1)]
        return np.repeat(self.rows.scatter(entries), self.copies)

    def to_sparse(self) -> Sparse:
        """Return the assembled matrix, in CSR form."""
        cell = row_of_entries(self.offsets)
        row, column = np.divmod(
            np.arange(len(cell)) - self.offsets[cell], np.diff(self.columns.offsets)[cell]
        )
        row = self.rows.indices[self.rows.offsets[cell] + row]
        column = self.columns.indices[self.columns.offsets[cell] + column]
        matrix = scipy.sparse.csr_array(
            (self.data, (row, column)), shape=(self.rows.size, self.columns.size)
        )
        return scipy.sparse.csr_array(scipy.sparse.kron(matrix, np.eye(self.copies), format="csr"))


def matrix_offsets(rows: DofMap, columns: DofMap) -> Ints:
    """Return where each cell's matrix starts."""
    return offsets_of(np.diff(rows.offsets) * np.diff(columns.offsets))


def products(
    test: CellMap, trial: CellMap, weights: Floats, add_to: CellMatrices | None = None
) -> CellMatrices:
    """Return sum_c test_c W trial_c^T over the components c, on each cell.

    Args:
        test: The map of the test functions.
        trial: The map of the trial functions, with as many components.
        weights: W; (cells,) for multiples of the identity, else (cells, test n, trial n).
        add_to: Matrices of the same shape that take the sum in place.
    """
    out = add_to or CellMatrices.zeros(test.dofmap, trial.dofmap)
    matrices = np.ascontiguousarray(weights.reshape(-1, 1, 1) if weights.ndim == 1 else weights)
    sizes = (test.rows.shape[2], trial.rows.shape[2]) if weights.ndim > 1 else (1, 1)
    if matrices.shape[1:] != sizes or test.rows.shape[1] != trial.rows.shape[1]:
        raise ValueError("The maps and the weights do not fit together.")
    left, right = np.ascontiguousarray(test.rows), np.ascontiguousarray(trial.rows)
    maps = (test.dofmap.offsets, left, trial.dofmap.offsets, right)
    in_threads(_add_products, len(matrices), *maps, matrices, out.offsets, out.data)
    return out


@vector_kernel
def _add_products(
    start: int,
    stop: int,
    test_offsets: Ints,
    test: Floats,
    trial_offsets: Ints,
    trial: Floats,
    weights: Floats,
    offsets: Ints,
    out: Floats,
) -> None:
    components, size = trial.shape[1], trial.shape[2]
    most = most_per_row(test_offsets, start, stop)
    weighted = np.empty((most, components, size))
    block = np.empty((most, most_per_row(trial_offsets, start, stop)))
    flat_weighted, flat_trial = weighted.reshape((most, -1)), trial.reshape((len(trial), -1))
    plain, shared = weights.shape[1] * weights.shape[2] == 1, min(size, test.shape[2])
    for cell in range(start, stop):
        left = test[test_offsets[cell] : test_offsets[cell + 1]]
        right = flat_trial[trial_offsets[cell] : trial_offsets[cell + 1]]
        for i in range(len(left)):
            if plain:
                for c in range(components):
                    for a in range(size):
                        weighted[i, c, a] = (
                            weights[cell, 0, 0] * left[i, c, a] if a < shared else 0.0
                        )
            else:
                multiply(left[i], weights[cell], components, test.shape[2], size, weighted[i])
        multiply_rows(flat_weighted, right, len(left), components * size, len(right), block)
        matrix = out[offsets[cell] : offsets[cell + 1]].reshape((len(left), len(right)))
        for i in range(len(left)):
            for j in range(len(right)):
                matrix[i, j] += block[i, j]


@vector_kernel
def _add_product(rows: DofMap, columns: DofMap, data: Floats, dofs: Floats, out: Floats) -> None:
    count = len(rows.offsets) - 1
    local = np.empty((dofs.shape[1], most_per_row(columns.offsets, 0, count)))
    position = 0
    for cell in range(count):
        first, width = columns.offsets[cell], columns.offsets[cell + 1] - columns.offsets[cell]
        for j in range(width):
            for copy in range(len(local)):
                local[copy, j] = dofs[columns.indices[first + j], copy]
        for i in range(rows.offsets[cell], rows.offsets[cell + 1]):
            for copy in range(len(local)):
                total = 0.0
                for j in range(width):
                    total += data[np.uint64(position + j)] * local[copy, j]
                out[rows.indices[i], copy] += total
            position += width


@kernel
def _expand(rows: DofMap, columns: DofMap, data: Floats, copies: int, out: Floats) -> None:
    position = 0
    for cell in range(len(rows.offsets) - 1):
        width = columns.offsets[cell + 1] - columns.offsets[cell]
        for _ in range(rows.offsets[cell + 1] - rows.offsets[cell]):
            for copy in range(copies):
                row = (position * copies + copy * width) * copies
                for j in range(width):
                    out[row + j * copies + copy] = data[position + j]
            position += width


@kernel
def _scale(start: int, stop: int, offsets: Ints, data: Floats, by: Floats, out: Floats) -> None:
    for cell in range(start, stop):
        for entry in range(np.uint64(offsets[cell]), np.uint64(offsets[cell + 1])):
            out[entry] = by[cell] * data[entry]
