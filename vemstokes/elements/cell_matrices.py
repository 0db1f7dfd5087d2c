"""A bilinear form, kept as one dense matrix a cell."""

from dataclasses import dataclass, replace

import numpy as np

from vemstokes._arrays import Floats, Ints, Sparse, offsets_of, row_of_entries
from vemstokes._frozen import cached_property, read_only
from vemstokes._jit import in_threads, kernel, share_for
from vemstokes._lanes import at
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.dofs import DofMap, gather
from vemstokes.polynomials.dense import ADD, ONE, SET, by_rows, copy_row, dot, product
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
        return self.rows.scatter(self.cell_by_cell(dofs))

    def cell_by_cell(self, dofs: Floats) -> Floats:
        """Return each cell's matrix times its `dofs`: (entries of `rows`, copies)."""
        by_dof = read_only(np.ascontiguousarray(dofs).reshape(self.columns.size, self.copies))
        out, count = np.empty((len(self.rows.indices), self.copies)), len(self.offsets) - 1
        given = (self.rows.offsets, self.columns, self.offsets, self.data, by_dof, out)
        in_threads(_apply, count, *given, share=share_for(count, self.data))
        return out

    def __add__(self, other: "CellMatrices") -> "CellMatrices":
        larger, smaller = (other, self) if other.copies < self.copies else (self, other)
        return larger.scaled(1.0).add(smaller)

    def add(self, other: "CellMatrices", factors: float | Floats = 1.0) -> "CellMatrices":
        """Add in place a form with as many `copies` or more, times a factor on each cell."""
        count, copies = len(self.offsets) - 1, other.copies // self.copies
        if len(other.data) * copies**2 != len(self.data):
            raise ValueError("The matrices do not fit together.")
        given = (other.rows.offsets, other.offsets, other.data, np.full(count, factors, float))
        in_threads(_add, count, *given, copies, self.data, share=share_for(count, self.data))
        return self

    def scaled(self, factors: float | Floats) -> "CellMatrices":
        """Return the matrices times one factor, or times one a cell."""
        return replace(self, data=np.zeros(len(self.data))).add(self, factors)

    def expanded(self) -> "CellMatrices":
        """Return the same form with `copies` = 1."""
        if self.copies == 1:
            return self
        rows, columns = (each.blocked(self.copies) for each in (self.rows, self.columns))
        return CellMatrices.zeros(rows, columns).add(self)

    def transposed(self) -> "CellMatrices":
        """Return the form with its trial and test functions exchanged."""
        out, count = np.empty(len(self.data)), len(self.offsets) - 1
        given = (self.rows.offsets, self.offsets, self.data, out)
        in_threads(_transpose, count, *given, share=share_for(count, out))
        return CellMatrices(self.columns, self.rows, out, self.copies)

    def diagonal(self) -> Floats:
        """Return the diagonal of the assembled, square matrix."""
        cell = row_of_entries(self.rows.offsets)
        rank = np.arange(len(cell)) - self.rows.offsets[cell]
        entries = self.data[self.offsets[cell] + rank * (np.diff(self.rows.offsets)[cell] + 1)]
        return np.repeat(self.rows.scatter(entries[:, None]), self.copies)

    def to_sparse(self) -> Sparse:
        """Return the assembled matrix, in CSR form."""
        import scipy.sparse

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
    fits = np.array_equal(out.offsets, matrix_offsets(test.dofmap, trial.dofmap))
    fits &= matrices.shape == (len(out.offsets) - 1, *sizes)
    if not fits or test.rows.shape[1] != trial.rows.shape[1]:
        raise ValueError("The maps and the weights do not fit together.")
    left, right = np.ascontiguousarray(test.rows), np.ascontiguousarray(trial.rows)
    maps = (test.dofmap.offsets, left, trial.dofmap.offsets, right)
    in_threads(_add_products, len(matrices), *maps, matrices, out.offsets, out.data)
    return out


@kernel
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
    components, given, size = trial.shape[1], test.shape[2], trial.shape[2]
    is_plain, width = weights.shape[1] * weights.shape[2] == 1, components * size
    weighted = np.empty((most_per_row(test_offsets, start, stop) * components, size))
    for cell in range(start, stop):
        rows, columns = (
            test_offsets[cell + 1] - test_offsets[cell],
            trial_offsets[cell + 1] - trial_offsets[cell],
        )
        left = at(test, test_offsets[cell] * components * given)
        if not is_plain:
            shape = (rows * components, given, size)
            product((left, given, ONE), by_rows(weights[cell]), shape, 1.0, SET, by_rows(weighted))
        elif given != size:
            for row in range(rows * components):
                copy_row(at(left, row * given), min(given, size), size, at(weighted, row * size))
        left = left if is_plain and given == size else at(weighted, 0)
        right = (at(trial, trial_offsets[cell] * width), ONE, width)
        factor, matrix = weights[cell, 0, 0] if is_plain else 1.0, at(out, offsets[cell])
        product(
            (left, width, ONE), right, (rows, width, columns), factor, ADD, (matrix, columns, ONE)
        )


@kernel
def _apply(
    start: int,
    stop: int,
    rows: Ints,
    columns: DofMap,
    offsets: Ints,
    data: Floats,
    dofs: Floats,
    out: Floats,
) -> None:
    local = np.empty((dofs.shape[1], most_per_row(columns.offsets, start, stop)))
    for cell in range(start, stop):
        width = gather(columns, cell, dofs, local)
        for i in range(rows[cell + 1] - rows[cell]):
            row = at(data, offsets[cell] + i * width)
            for copy in range(len(local)):
                out[rows[cell] + i, copy] = dot(row, at(local, copy * local.shape[1]), width)


@kernel
def _transpose(start: int, stop: int, rows: Ints, offsets: Ints, data: Floats, out: Floats) -> None:
    for cell in range(start, stop):
        source, target = at(data, offsets[cell]), at(out, offsets[cell])
        height = rows[cell + 1] - rows[cell]
        width = (offsets[cell + 1] - offsets[cell]) // height
        for i in range(height):
            for j in range(width):
                target[j * height + i] = source[i * width + j]


@kernel
def _add(
    start: int,
    stop: int,
    rows: Ints,
    offsets: Ints,
    data: Floats,
    factors: Floats,
    copies: int,
    out: Floats,
) -> None:
    for cell in range(start, stop):
        source, target = at(data, offsets[cell]), at(out, offsets[cell] * copies**2)
        size, height, factor = (
            offsets[cell + 1] - offsets[cell],
            rows[cell + 1] - rows[cell],
            factors[cell],
        )
        if copies == 1:
            for i in range(size):
                target[i] += factor * source[i]
            continue
        width = size // height
        for i in range(height):
            for copy in range(copies):
                row = at(target, (i * copies + copy) * width * copies + copy)
                for j in range(width):
                    row[j * copies] += factor * source[i * width + j]
