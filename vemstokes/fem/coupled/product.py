"""A product of subspaces, such as Z and a temperature's.

A vector holds the DOFs of one unknown after another, and so does each cell's matrix.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from vemstokes._arrays import Floats, Ints, Sparse, join, offsets_of, row_of_entries
from vemstokes._frozen import cached_property
from vemstokes._jit import in_threads, kernel, share_for
from vemstokes._lanes import at
from vemstokes._partition import Partition
from vemstokes._sparse_rows import SparseRows
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.dofs import DofMap
from vemstokes.fem.coupled.unknowns import ordered
from vemstokes.fem.space import dofmap_of
from vemstokes.fem.subspace import Subspace
from vemstokes.fem.terms import Load, Nonlinear, Solution
from vemstokes.mesh import Mesh
from vemstokes.solvers.averages import Averages
from vemstokes.solvers.reduction import Reduction


@dataclass(frozen=True, eq=False)
class Block:
    """One unknown. It needs no element, so its DOFs may sit anywhere.

    Attributes:
        dofmap: The DOFs of each of this process's cells.
        basis: Sparse, (DOFs, dimension): the functions that the conditions leave free.
        gather: As for `Unknowns`; not needed if every process has all rows of the basis.
        averages: Those that are held, if any.
    """

    dofmap: DofMap
    basis: Sparse
    gather: Callable[[Floats], Floats] = np.asarray
    averages: Averages | None = None

    @classmethod
    def of(cls, subspace: Subspace) -> "Block":
        """Return the unknown of a subspace."""
        return cls(dofmap_of(subspace.space), subspace.matrix, subspace.gather, subspace.averages)


class ProductSubspace:
    """One or more unknowns on the same cells, as `Unknowns`.

    Attributes:
        dofmap: The DOFs of each cell.
        slices: Where each unknown's DOFs lie in a vector.
    """

    def __init__(self, mesh: Mesh, partition: Partition, blocks: Sequence[Block]) -> None:
        self.mesh, self.partition, self.blocks = mesh, partition, tuple(blocks)
        starts = offsets_of(np.array([block.dofmap.size for block in blocks])).tolist()
        self.slices = tuple(map(slice, starts, starts[1:]))
        counts = np.array([np.diff(block.dofmap.offsets) for block in blocks])
        self._corners = np.cumsum(counts, axis=0) - counts  # of each block, in each cell's matrix
        offsets = offsets_of(counts.sum(axis=0))
        indices = np.empty(offsets[-1], np.int64)
        for block, corner, start in zip(blocks, self._corners, starts, strict=False):
            own = block.dofmap
            shifts = (offsets[:-1] + corner - own.offsets[:-1])[row_of_entries(own.offsets)]
            indices[shifts + np.arange(len(shifts))] = start + own.indices
        self.dofmap = DofMap(offsets, indices, starts[-1])

    @cached_property
    def reduction(self) -> Reduction:
        """The block-diagonal basis, ordered for elimination."""
        basis = scipy.sparse.block_diag([block.basis for block in self.blocks], format="csr")
        held = {n: block.averages for n, block in enumerate(self.blocks) if block.averages}
        rows = [self.padded(n, row) for n, own in held.items() for row in own.rows]
        anchors = join(self.slices[n].start + own.anchors for n, own in held.items())
        averages = Averages(np.reshape(rows, (-1, self.dofmap.size)), anchors) if held else None
        return ordered(
            self.mesh, self.partition, self.dofmap, lambda: SparseRows.of(basis), averages
        )

    def split(self, vector: Floats) -> list[Floats]:
        """Return a view of each unknown's part."""
        return [vector[each] for each in self.slices]

    def join(self, parts: Sequence[Floats | float]) -> Floats:
        """Return the vector of these parts, such as liftings; a number fills its part."""
        vector = np.empty(self.dofmap.size)
        for place, part in zip(self.slices, parts, strict=True):
            vector[place] = part
        return vector

    def gather(self, dofs: Floats) -> Floats:
        """Return `dofs` with every cell's own DOFs."""
        parts = zip(self.blocks, self.split(dofs), strict=True)
        return self.join([block.gather(part) for block, part in parts])

    def matrices(self, blocks: Mapping[tuple[int, int], CellMatrices]) -> CellMatrices:
        """Return the matrices with these blocks, keyed by their test and their trial unknown."""
        out = CellMatrices.zeros(self.dofmap, self.dofmap)
        for (row, column), block in blocks.items():
            self.add(row, column, block, out)
        return out

    def add(self, row: int, column: int, block: CellMatrices, out: CellMatrices) -> None:
        """Add to `out` how the unknown `column` acts on the test functions of the unknown `row`."""
        for given, index in ((block.rows, row), (block.columns, column)):
            if not np.array_equal(given.offsets * block.copies, self.blocks[index].dofmap.offsets):
                raise ValueError("The block does not fit its unknowns.")
        count, corners = len(out.offsets) - 1, (self._corners[row], self._corners[column])
        source = (block.rows.offsets, block.offsets, block.data, block.copies)
        target = (*corners, self.dofmap.offsets, out.offsets, out.data)
        in_threads(_add_block, count, *source, *target, share=share_for(count, block.data))

    def embedded(self, index: int, term: Load | Nonlinear) -> Load | Nonlinear:
        """Return a term of one unknown alone as a term of the product."""
        if isinstance(term, Nonlinear):
            return _Embedded(self, index, term)
        return Load(self.padded(index, term.vector), term.on_walls)

    def padded(self, index: int, part: Floats | float) -> Floats:
        """Return the vector with one unknown's `part`, and zeros for the others."""
        return self.join([part if each == index else 0.0 for each in range(len(self.blocks))])

    def part_of(self, solution: Solution, index: int) -> Solution:
        """Return one unknown's solution, as `DivergenceFreeSubspace.pressure` takes it."""
        place = self.slices[index]
        return replace(solution, dofs=solution.dofs[place], remainder=solution.remainder[place])


class _Embedded(Nonlinear):
    def __init__(self, product: ProductSubspace, index: int, term: Nonlinear) -> None:
        self._product, self._index, self._term = product, index, term
        self._slice, self.on_walls = product.slices[index], term.on_walls

    def residual(self, dofs: Floats) -> Floats:
        return self._product.padded(self._index, self._term.residual(dofs[self._slice]))

    def gradient_part(self, dofs: Floats) -> Floats:
        return self._product.padded(self._index, self._term.gradient_part(dofs[self._slice]))

    def add_tangent(self, dofs: Floats, out: CellMatrices) -> None:
        dofmap = self._product.blocks[self._index].dofmap
        own = CellMatrices.zeros(dofmap, dofmap)
        self._term.add_tangent(dofs[self._slice], own)
        self._product.add(self._index, self._index, own, out)


@kernel
def _add_block(
    start: int,
    stop: int,
    rows: Ints,
    offsets: Ints,
    data: Floats,
    copies: int,
    tops: Ints,
    lefts: Ints,
    out_rows: Ints,
    out_offsets: Ints,
    out: Floats,
) -> None:
    for cell in range(start, stop):
        height, step = rows[cell + 1] - rows[cell], out_rows[cell + 1] - out_rows[cell]
        width = (offsets[cell + 1] - offsets[cell]) // max(height, 1)
        corner = at(out, out_offsets[cell] + tops[cell] * step + lefts[cell])
        for i in range(height):
            source = at(data, offsets[cell] + i * width)
            for copy in range(copies):
                target = at(corner, (i * copies + copy) * step + copy)
                for j in range(width):
                    target[j * copies] += source[j]
