"""Linear maps from a cell's DOFs to polynomials on it."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._frozen import read_only
from vemstokes._jit import in_threads, inner, kernel, share_for
from vemstokes._lanes import WIDTH, Pointer, add_multiple, at, load, store, zeros
from vemstokes.elements.dofs import DofMap, gather
from vemstokes.polynomials.dense import dot
from vemstokes.polynomials.quadrature import most_per_row


@dataclass(frozen=True)
class CellMap:
    """The polynomial that each basis function maps to, in the cell's orthonormal basis.

    Attributes:
        rows: (entries of the DOF map, components, n).
        covers: How many of a space's components the DOF map has.
    """

    dofmap: DofMap
    rows: Floats
    covers: int = 1

    def __call__(self, dofs: Floats) -> Floats:
        """Return the polynomials (cells, copies * components, n) of a function.

        A function with several components, `copies`, is mapped one component at a time.
        """
        by_dof = read_only(np.ascontiguousarray(dofs).reshape(self.dofmap.size, -1))
        flat = self.rows.reshape(len(self.rows), -1)
        out = np.empty((len(self.dofmap.offsets) - 1, by_dof.shape[1], flat.shape[1]))
        in_threads(
            _apply, len(out), self.dofmap, flat, by_dof, out, share=share_for(len(out), flat)
        )
        return out.reshape(len(out), -1, self.rows.shape[2])

    def transposed(self, polynomials: Floats) -> Floats:
        """Return the vector whose product with any `dofs` is `sum(self(dofs) * polynomials)`."""
        return self.dofmap.scatter(self.cell_by_cell(polynomials))

    def cell_by_cell(self, polynomials: Floats) -> Floats:
        """Return that vector before the cells' shares are summed: (entries, copies)."""
        flat = self.rows.reshape(len(self.rows), -1)
        by_copy = np.ascontiguousarray(polynomials).reshape(len(polynomials), -1, flat.shape[1])
        out, count = np.empty((len(flat), by_copy.shape[1])), len(by_copy)
        given = (self.dofmap.offsets, flat, by_copy, out)
        in_threads(_apply_transposed, count, *given, share=share_for(count, flat))
        return out

    def blocked(self, copies: int) -> "CellMap":
        """Return this map as one of all `copies` components of a space, if it is not yet."""
        if self.covers == copies:
            return self
        count, components, size = self.rows.shape
        rows = np.zeros((count, copies, copies, components, size))
        for copy in range(copies):
            rows[:, copy, copy] = self.rows
        shape = (count * copies, copies * components, size)
        return CellMap(self.dofmap.blocked(copies), rows.reshape(shape), copies)


@inner
def combine_rows(weights: Pointer, rows: Pointer, number: int, length: int, out: Pointer) -> None:
    """Set `out` to a weighted sum of rows. Unlike `product`, this reads them straight through."""
    for j in range(0, length, 4 * WIDTH):
        s0 = s1 = s2 = s3 = zeros()
        rest = length - j
        for k in range(number):
            row, weight = at(rows, k * length + j), weights[k]
            s0 = add_multiple(s0, weight, load(row, 0, rest))
            s1 = add_multiple(s1, weight, load(row, WIDTH, rest - WIDTH))
            s2 = add_multiple(s2, weight, load(row, 2 * WIDTH, rest - 2 * WIDTH))
            s3 = add_multiple(s3, weight, load(row, 3 * WIDTH, rest - 3 * WIDTH))
        store(out, j, rest, s0)
        store(out, j + WIDTH, rest - WIDTH, s1)
        store(out, j + 2 * WIDTH, rest - 2 * WIDTH, s2)
        store(out, j + 3 * WIDTH, rest - 3 * WIDTH, s3)


@inner
def map_cell(local: Floats, count: int, rows: Pointer, length: int, out: Pointer) -> None:
    """Apply a cell's `count` rows to each copy of the DOFs that `gather` has put in `local`."""
    for copy in range(len(local)):
        combine_rows(at(local, copy * local.shape[1]), rows, count, length, at(out, copy * length))


@kernel
def _apply(start: int, stop: int, dofmap: DofMap, rows: Floats, dofs: Floats, out: Floats) -> None:
    local = np.empty((dofs.shape[1], most_per_row(dofmap.offsets, start, stop)))
    for cell in range(start, stop):
        count = gather(dofmap, cell, dofs, local)
        own, length = at(rows, dofmap.offsets[cell] * rows.shape[1]), rows.shape[1]
        map_cell(local, count, own, length, at(out, cell * len(local) * length))


@kernel
def _apply_transposed(
    start: int, stop: int, offsets: Ints, rows: Floats, polynomials: Floats, out: Floats
) -> None:
    _, copies, size = polynomials.shape
    for cell in range(start, stop):
        for i in range(offsets[cell], offsets[cell + 1]):
            for copy in range(copies):
                given = at(polynomials, (cell * copies + copy) * size)
                out[i, copy] = dot(at(rows, i * size), given, size)
