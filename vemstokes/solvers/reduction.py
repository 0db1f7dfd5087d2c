"""Z^T A Z, cell by cell or assembled, without assembling A."""

from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints, Sparse, offsets_of
from vemstokes._jit import in_threads, kernel
from vemstokes._lanes import at
from vemstokes._partition import Partition
from vemstokes._sparse_rows import CsrParts, Indices, SparseRows
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.dofs import DofMap, columns_of_cells
from vemstokes.polynomials.dense import ONE, SET, UPPER, product
from vemstokes.solvers.averages import Averages, without_multipliers
from vemstokes.solvers.fronts import Fronts, analyse
from vemstokes.solvers.ordering import Dissection


class Reduction:
    """The span of the columns of a sparse `basis`, with its unknowns in elimination order.

    It depends on no form, so one serves every matrix of a nonlinear or unsteady problem. Without a
    `dissection`, as under MPI, the columns keep their order. With `averages`, it is the part of
    that span on which they vanish.
    """

    def __init__(
        self,
        dofmap: DofMap,
        basis: SparseRows,
        partition: Partition,
        dissection: Dissection | None,
        averages: Averages | None = None,
    ) -> None:
        self.size: int = basis.shape[1]
        self.partition, self.dofmap = partition, dofmap
        starts, columns, values = basis.parts
        self.unknowns = columns_of_cells(dofmap, starts, columns, self.size)
        self.fronts: Fronts | None = None
        if dissection is not None:
            ranks, self.fronts = analyse(dissection, self.unknowns)
            given, columns = columns, np.empty_like(columns)
            in_threads(_look_up, len(given), ranks, given, columns, share=200_000)
        self.basis = SparseRows(starts, columns, values, self.size)
        self.averages, self._held = averages, np.empty((0, self.size))
        if averages is not None:
            self._held = self.rows(averages.rows)

    def restrict(self, load: Floats) -> Floats:
        """Return Z^T load, summed over the processes, but for what holds the averages."""
        return without_multipliers(self.partition.sum(self.basis.transposed(load)), self._held)

    def rows(self, loads: Floats) -> Floats:
        """Return all of Z^T load, for each row of `loads`."""
        return np.array(
            [self.partition.sum(self.basis.transposed(load)) for load in loads]
        ).reshape(-1, self.size)

    def prolong(self, unknowns: Floats) -> Floats:
        """Return Z unknowns."""
        return self.basis @ unknowns


class ReducedMatrix:
    """Z^T A Z, as a sum of dense blocks that are computed when asked for.

    Attributes:
        shift: The share by which the diagonal is raised.
    """

    def __init__(self, reduction: Reduction, matrices: CellMatrices) -> None:
        self.reduction, self.shape, self.shift = reduction, (reduction.size,) * 2, 0.0
        self._matrices, self._sizes = matrices, np.diff(reduction.unknowns.offsets)
        self._diagonals = np.empty(len(reduction.unknowns.indices))

    def blocks(self, cells: Ints, symmetric: bool) -> Floats:
        """Return the blocks of `cells` as the halves of fronts: one triangle of each, or two."""
        halves = 1 if symmetric else 2
        offsets = offsets_of(halves * self._sizes[cells] ** 2)
        out = np.empty(offsets[-1])
        given: tuple[Any, ...] = (*self._inputs(), halves, offsets, out)
        _reduce_cells(0, len(cells), cells, *given)
        return out

    def diagonal(self) -> Floats:
        """Return the diagonal, once all blocks have been computed."""
        return self.reduction.unknowns.scatter(self._diagonals)

    def assemble(self, symmetric: bool) -> Sparse:
        """Return it in CSR form with sorted rows; if `symmetric`, its upper triangle."""
        import scipy.sparse

        unknowns, cells, size = self.reduction.unknowns, np.arange(len(self._sizes)), self.shape[0]
        offsets = offsets_of(self._sizes**2)
        reduced = np.empty(offsets[-1])
        in_threads(_reduce_cells, len(cells), cells, *self._inputs(), 0, offsets, reduced)

        rows = (*_rows_of_unknowns(unknowns, offsets, symmetric), unknowns.indices, reduced)
        lengths, no_columns = np.empty(size, dtype=np.int64), np.empty(0, dtype=np.int64)
        in_threads(_merge_rows, size, *rows, lengths, no_columns, np.empty(0), share=4000)
        starts = offsets_of(lengths)
        columns, values = np.empty(starts[-1], dtype=np.int64), np.empty(starts[-1])
        in_threads(_merge_rows, size, *rows, starts, columns, values, share=4000)
        return scipy.sparse.csr_array((values, columns, starts), shape=self.shape)

    def _inputs(self) -> tuple[Any, ...]:
        Z, A = self.reduction, self._matrices
        given = (Z.dofmap, A.data, A.offsets, A.copies, Z.basis.parts, Z.unknowns)
        return (*given, self.shift, self._diagonals)


@kernel
def _look_up(start: int, stop: int, table: Ints, keys: Indices, out: Indices) -> None:
    for entry in range(np.uint64(start), np.uint64(stop)):
        out[entry] = table[np.uint64(keys[entry])]


@kernel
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
    shift: float,
    diagonals: Floats,
    halves: int,
    offsets: Ints,
    out: Floats,
) -> None:
    """Fill in each cell's block as 1 or 2 `halves` of a front, or with 0 the whole, by rows."""
    starts, columns, values = basis
    most = 0
    for cell in cells[start:stop]:
        count = unknowns.offsets[cell + 1] - unknowns.offsets[cell]
        most = max(most, count * (dofmap.offsets[cell + 1] - dofmap.offsets[cell]))
    slot, room = np.empty(unknowns.size, np.int64), np.empty(2 * most)
    for place in range(start, stop):
        cell, Z, AZ = cells[place], at(room, 0), at(room, most)
        first, count = unknowns.offsets[cell], unknowns.offsets[cell + 1] - unknowns.offsets[cell]
        dofs = dofmap.indices[dofmap.offsets[cell] : dofmap.offsets[cell + 1]]
        size, A, block = len(dofs) // copies, at(data, data_offsets[cell]), at(out, offsets[place])
        for a in range(count):
            slot[unknowns.indices[first + a]] = a
        for i in range(len(dofs) * count):
            Z[i] = 0.0
        for i in range(len(dofs)):
            for entry in range(np.uint64(starts[dofs[i]]), np.uint64(starts[dofs[i] + 1])):
                Z[i * count + slot[np.uint64(columns[entry])]] += values[entry]
        for copy in range(copies):
            rows, target = at(Z, copy * count), (at(AZ, copy * count), copies * count, ONE)
            shape = (size, size, count)
            product((A, size, ONE), (rows, copies * count, ONE), shape, 1.0, SET, target)
        for half in range(max(halves, 1)):
            left, right = (AZ, Z) if half < halves - 1 else (Z, AZ)
            shape, mode = (count, len(dofs), count), UPPER if halves else SET
            product((left, ONE, count), (right, count, ONE), shape, 1.0, mode, (block, count, ONE))
            for a in range(count):
                diagonals[first + a] = block[a * (count + 1)] = block[a * (count + 1)] * (1 + shift)
            block = at(block, count**2)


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
            rows[row, 0], rows[row, 1], rows[row, 2] = (
                first + skipped,
                position + skipped,
                count - skipped,
            )
            position += count
    return starts[:-1], rows


@kernel
def _merge_rows(
    start: int,
    stop: int,
    row_starts: Ints,
    rows: Ints,
    indices: Ints,
    reduced: Floats,
    sizes: Ints,
    columns: Ints,
    values: Floats,
) -> None:
    """Count each row's entries into `sizes` if `columns` is empty; else fill in from there."""
    seen_in = np.zeros(len(sizes), np.int32)
    for unknown in range(start, stop):
        count, base = 0, sizes[unknown]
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
            sizes[unknown] = count
