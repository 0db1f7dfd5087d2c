"""Linear maps from a cell's DOFs to polynomials on it."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._frozen import read_only
from vemstokes._jit import in_threads, kernel, share_for
from vemstokes._lanes import at
from vemstokes.elements.dofs import DofMap, gather
from vemstokes.polynomials.dense import dot, multiply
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
        return CellMap(self.dofmap.blocked(copies), rows.reshape(count * copies, -1, size), copies)


@kernel
def _apply(start: int, stop: int, dofmap: DofMap, rows: Floats, dofs: Floats, out: Floats) -> None:
    local = np.empty((dofs.shape[1], most_per_row(dofmap.offsets, start, stop)))
    for cell in range(start, stop):
        count = gather(dofmap, cell, dofs, local)
        multiply(local, rows[dofmap.offsets[cell] :], len(local), count, rows.shape[1], out[cell])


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
