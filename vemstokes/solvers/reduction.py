"""Z^T A Z, cell by cell or assembled, without assembling A."""

from typing import Any

import numpy as np
import scipy.sparse

from vemstokes._arrays import Floats, Ints, Sparse, offsets_of
from vemstokes._jit import in_threads, kernel, vector_kernel
from vemstokes._partition import Partition
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.dofs import CsrParts, DofMap, columns_of_cells, csr_parts
from vemstokes.solvers.fronts import Fronts, analyse
from vemstokes.solvers.ordering import Dissection


class Reduction:
    """The span of the columns of a sparse `basis`, with its unknowns in elimination order.

    It depends on no form, so one serves every matrix of a nonlinear or unsteady problem. Without a
    `dissection`, as under MPI, the columns keep their order.
    """

    def __init__(
        self, dofmap: DofMap, basis: Sparse, partition: Partition, dissection: Dissection | None
    ) -> None:
        self.size: int = basis.shape[1]
        self.partition, self.dofmap = partition, dofmap
        starts, columns, values = csr_parts(basis)
        self.unknowns = columns_of_cells(dofmap, starts, columns, self.size)
        self.fronts: Fronts | None = None
        if dissection is not None:
            ranks, self.fronts = analyse(dissection, self.unknowns)
            columns = ranks.astype(columns.dtype).take(columns)
        self.parts = (starts, columns, values)
        self.basis = scipy.sparse.csr_array(self.parts[::-1], shape=basis.shape)
        self._transposed = self.basis.T

    def restrict(self, load: Floats) -> Floats:
        """Return Z^T load, summed over the processes."""
        return self.partition.sum(self._transposed @ load)

    def prolong(self, unknowns: Floats) -> Floats:
        """Return Z unknowns."""
        return np.asarray(self.basis @ unknowns)


class ReducedMatrix:
    """Z^T A Z, as a sum of dense blocks that are computed when asked for.

    Attributes:
        shift: The share by which the diagonal is raised.
    """

    def __init__(self, reduction: Reduction, matrices: CellMatrices) -> None:
        self.reduction, self.shape, self.shift = reduction, (reduction.size,) * 2, 0.0
        self._matrices, self._sizes = matrices, np.diff(reduction.unknowns.offsets)
        self._diagonals = np.empty(len(reduction.unknowns.indices))

    def blocks(self, cells: Ints, lower: bool) -> Floats:
        """Return the blocks of `cells` by columns, whole or their `lower` triangles."""
        offsets = self._offsets(cells, lower)
        out = np.empty(offsets[-1])
        _reduce_cells(0, len(cells), cells, *self._inputs(lower), offsets, out)
        return out

    def diagonal(self) -> Floats:
        """Return the diagonal, once all blocks have been computed."""
        return self.reduction.unknowns.scatter(self._diagonals)

    def assemble(self, symmetric: bool) -> Sparse:
        """Return it in CSR form with sorted rows; if `symmetric`, its upper triangle."""
        unknowns, cells, size = self.reduction.unknowns, np.arange(len(self._sizes)), self.shape[0]
        offsets = self._offsets(cells, symmetric)
        reduced = np.empty(offsets[-1])
        in_threads(_reduce_cells, len(cells), cells, *self._inputs(symmetric), offsets, reduced)

        rows = (*_rows_of_unknowns(unknowns, offsets, symmetric), unknowns.indices, reduced)
        lengths, no_columns = np.empty(size, dtype=np.int64), np.empty(0, dtype=np.int64)
        in_threads(_merge_rows, size, *rows, lengths, no_columns, np.empty(0), share=4000)
        starts = offsets_of(lengths)
        columns, values = np.empty(starts[-1], dtype=np.int64), np.empty(starts[-1])
        in_threads(_merge_rows, size, *rows, starts, columns, values, share=4000)
        transpose = scipy.sparse.csr_array((values, columns, starts), shape=self.shape)
        return transpose if symmetric else transpose.T.tocsr()

    def _offsets(self, cells: Ints, lower: bool) -> Ints:
        sizes = self._sizes[cells]
        return offsets_of(sizes * (sizes + 1) // 2 if lower else sizes**2)

    def _inputs(self, lower: bool) -> tuple[Any, ...]:
        Z, A = self.reduction, self._matrices
        given = (Z.dofmap, A.data, A.offsets, A.copies, Z.parts, Z.unknowns)
        return (*given, lower, self.shift, self._diagonals)


@vector_kernel
def _reduce_cells(
    start: int,
    stop: int,
    cells: Ints,
    dofmap: DofMap,
    data: Floats,
    data_offsets: Ints,
    copies: int,
    basis: CsrParts,
    unknowns: DofMap,
    lower: bool,
    shift: float,
    diagonals: Floats,
    offsets: Ints,
    out: Floats,
) -> None:
    starts, columns, values = basis
    most = most_dofs = 0
    for cell in cells[start:stop]:
        most = max(most, unknowns.offsets[cell + 1] - unknowns.offsets[cell])
        most_dofs = max(most_dofs, (dofmap.offsets[cell + 1] - dofmap.offsets[cell]) // copies)
    slot = np.empty(unknowns.size, np.uint32)
    left, turned = np.empty((most, copies, most_dofs)), np.empty(most)
    product = np.empty((most, most))
    position = offsets[start]
    for cell in cells[start:stop]:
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
                    a, value = slot[np.uint32(columns[entry])], values[entry]
                    for j in range(size):
                        left[a, copy, j] += value * matrix[i, j]
        for j in range(size):  # product = (left Z)^T
            for copy in range(copies):
                row = dofs[j * copies + copy]
                for a in range(count):
                    turned[a] = left[a, copy, j]
                for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                    b, value = slot[np.uint32(columns[entry])], values[entry]
                    for a in range(count):
                        product[b, a] += value * turned[a]
        for b in range(count):
            product[b, b] = diagonals[first + b] = product[b, b] * (1 + shift)
            for a in range(b if lower else 0, count):
                out[np.uint64(position)] = product[b, np.uint64(a)]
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
