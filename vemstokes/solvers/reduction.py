"""Assemble Z^T A Z from cell matrices, without assembling A."""

import numpy as np
import scipy.sparse

from vemstokes._arrays import Floats, Ints, Sparse, offsets_of
from vemstokes._jit import in_threads, kernel, vector_kernel
from vemstokes._partition import Partition
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.dofs import CsrParts, DofMap, columns_of_cells, csr_parts
from vemstokes.polynomials.quadrature import most_per_row
from vemstokes.solvers.ordering import Dissection, elimination_ranks


class Reduction:
    """The span of the columns of a sparse `basis`, with its unknowns in elimination order.

    It depends on no form, so one serves every matrix of a nonlinear or unsteady problem. Without a
    `dissection`, as under MPI, the columns keep their order.
    """

    def __init__(
        self, dofmap: DofMap, basis: Sparse, partition: Partition, dissection: Dissection | None
    ) -> None:
        self.size: int = basis.shape[1]
        self.partition, self._dofmap = partition, dofmap
        self._basis, self._parts = basis, csr_parts(basis)
        self._unknowns = columns_of_cells(dofmap, *self._parts[:2], self.size)
        self._ranks = np.arange(self.size)
        if dissection is not None:
            self._ranks = elimination_ranks(dissection, self._unknowns)
            in_threads(_renumber, partition.num_cells, self._unknowns, self._ranks, share=2000)

    def restrict(self, load: Floats) -> Floats:
        """Return Z^T load, summed over the processes."""
        ordered = np.empty(self.size)
        ordered[self._ranks] = self._basis.T @ load
        return self.partition.sum(ordered)

    def prolong(self, unknowns: Floats) -> Floats:
        """Return Z unknowns."""
        return np.asarray(self._basis @ unknowns[self._ranks])

    def assemble(self, matrices: CellMatrices, symmetric: bool) -> Sparse:
        """Return Z^T A Z in CSR form with sorted rows; if `symmetric`, its upper triangle."""
        unknowns, sizes = self._unknowns, np.diff(self._unknowns.offsets)
        offsets = offsets_of(sizes * (sizes + 1) // 2 if symmetric else sizes**2)
        reduced = np.empty(offsets[-1])
        given = (self._dofmap, matrices.data, matrices.offsets, matrices.copies, self._parts)
        in_threads(
            _reduce_cells, len(sizes), *given, self._ranks, unknowns, symmetric, offsets, reduced
        )

        rows = (*_rows_of_unknowns(unknowns, offsets, symmetric), unknowns.indices, reduced)
        lengths, no_columns = np.empty(self.size, dtype=np.int64), np.empty(0, dtype=np.int64)
        in_threads(_merge_rows, self.size, *rows, lengths, no_columns, np.empty(0), share=4000)
        starts = offsets_of(lengths)
        columns, values = np.empty(starts[-1], dtype=np.int64), np.empty(starts[-1])
        in_threads(_merge_rows, self.size, *rows, starts, columns, values, share=4000)
        return scipy.sparse.csr_array((values, columns, starts), shape=(self.size, self.size))


@kernel
def _renumber(start: int, stop: int, unknowns: DofMap, ranks: Ints) -> None:
    """Replace the unknowns by their ranks, keeping each cell's sorted."""
    indices = unknowns.indices
    for cell in range(start, stop):
        for entry in range(unknowns.offsets[cell], unknowns.offsets[cell + 1]):
            rank, place = ranks[indices[entry]], entry
            while place > unknowns.offsets[cell] and indices[place - 1] > rank:
                indices[place] = indices[place - 1]
                place -= 1
            indices[place] = rank


@vector_kernel
def _reduce_cells(
    start: int,
    stop: int,
    dofmap: DofMap,
    data: Floats,
    data_offsets: Ints,
    copies: int,
    basis: CsrParts,
    ranks: Ints,
    unknowns: DofMap,
    symmetric: bool,
    offsets: Ints,
    out: Floats,
) -> None:
    starts, columns, values = basis
    most_dofs = most_per_row(dofmap.offsets, start, stop)
    most = most_per_row(unknowns.offsets, start, stop)
    slot = np.empty(unknowns.size, np.uint32)
    left, turned = np.empty((most, copies, most_dofs)), np.empty(most)
    product = np.empty((most, most))
    for cell in range(start, stop):
        first, count = unknowns.offsets[cell], unknowns.offsets[cell + 1] - unknowns.offsets[cell]
        dofs = dofmap.indices[dofmap.offsets[cell] : dofmap.offsets[cell + 1]]
        size = len(dofs) // copies
        matrix = data[data_offsets[cell] : data_offsets[cell + 1]].reshape((size, size))
        for a in range(count):
            slot[unknowns.indices[first + a]] = a
            for b in range(count):
                product[a, b] = 0.0
            for copy in range(copies):
                for j in range(size):
                    left[a, copy, j] = 0.0
        for i in range(size):  # left = Z^T A
            for copy in range(copies):
                row = dofs[i * copies + copy]
                for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                    a, value = slot[np.uint32(ranks[np.uint32(columns[entry])])], values[entry]
                    for j in range(size):
                        left[a, copy, j] += value * matrix[i, j]
        for j in range(size):  # product = (left Z)^T
            for copy in range(copies):
                row = dofs[j * copies + copy]
                for a in range(count):
                    turned[a] = left[a, copy, j]
                for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                    b, value = slot[np.uint32(ranks[np.uint32(columns[entry])])], values[entry]
                    for a in range(count):
                        product[b, a] += value * turned[a]
        position = offsets[cell]
        for a in range(count):
            for b in range(a if symmetric else 0, count):
                out[position] = product[b, a]
                position += 1


@kernel
def _rows_of_unknowns(unknowns: DofMap, offsets: Ints, symmetric: bool) -> tuple[Ints, Ints]:
    """List each unknown's rows in the cell matrices, as (first column, first value, length)."""
    starts = np.zeros(unknowns.size + 2, np.int64)
    for unknown in unknowns.indices:
        starts[unknown + 2] += 1
    for unknown in range(unknowns.size):
        starts[unknown + 2] += starts[unknown + 1]
    rows = np.empty((len(unknowns.indices), 3), np.int64)
    for cell in range(len(offsets) - 1):
        first, count = unknowns.offsets[cell], unknowns.offsets[cell + 1] - unknowns.offsets[cell]
        position = offsets[cell]
        for a in range(count):
            row = starts[unknowns.indices[first + a] + 1]
            starts[unknowns.indices[first + a] + 1] += 1
            skipped = a if symmetric else 0
            rows[row, 0], rows[row, 1], rows[row, 2] = first + skipped, position, count - skipped
            position += rows[row, 2]
    return starts[:-1], rows


@kernel
def _merge_rows(
    start: int,
    stop: int,
    row_starts: Ints,
    rows: Ints,
    indices: Ints,
    reduced: Floats,
    at: Ints,
    columns: Ints,
    values: Floats,
) -> None:
    """Count each row's entries into `at` if `columns` is empty; else fill them in from `at`."""
    seen_in = np.zeros(len(at), np.int32)
    for unknown in range(start, stop):
        count, base = 0, at[unknown]
        for row in range(row_starts[unknown], row_starts[unknown + 1]):
            first, length, before = rows[row, 0], rows[row, 2], count
            for entry in range(first, first + length):
                count += seen_in[indices[entry]] != unknown + 1
                seen_in[indices[entry]] = unknown + 1
            if len(columns):  # merge the sorted lists in place, from the back
                old, place = base + before - 1, base + count - 1
                for entry in range(first + length - 1, first - 1, -1):
                    column, value = indices[entry], reduced[rows[row, 1] + entry - first]
                    while old >= base and columns[old] > column:
                        columns[place], values[place] = columns[old], values[old]
                        old, place = old - 1, place - 1
                    if old >= base and columns[old] == column:
                        value += values[old]
                        old -= 1
                    columns[place], values[place] = column, value
                    place -= 1
        if not len(columns):
            at[unknown] = count
