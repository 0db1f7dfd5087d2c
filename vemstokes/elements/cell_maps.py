"""Linear maps from a cell's DOFs to polynomials on it."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._frozen import read_only
from vemstokes._jit import in_threads, kernel, vector_kernel
from vemstokes.elements.dofs import DofMap


@dataclass(frozen=True)
class CellMap:
    """The polynomial that each basis function maps to, in the cell's orthonormal basis.

    Attributes:
        rows: (entries of the DOF map, components, n).
    """

    dofmap: DofMap
    rows: Floats

    def __call__(self, dofs: Floats) -> Floats:
        """Return the polynomials (cells, copies * components, n) of a function.

        A function with several components, `copies`, is mapped one component at a time.
        """
        by_dof = read_only(np.ascontiguousarray(dofs).reshape(self.dofmap.size, -1))
        flat = self.rows.reshape(len(self.rows), -1)
        out = np.empty((len(self.dofmap.offsets) - 1, by_dof.shape[1], flat.shape[1]))
        in_threads(_apply, len(out), self.dofmap, flat, by_dof, out, share=4000)
        return out.reshape(len(out), -1, self.rows.shape[2])

    def transposed(self, polynomials: Floats) -> Floats:
        """Return the vector whose product with any `dofs` is `sum(self(dofs) * polynomials)`."""
        flat = self.rows.reshape(len(self.rows), -1)
        by_copy = np.ascontiguousarray(polynomials).reshape(len(polynomials), -1, flat.shape[1])
        out = np.zeros((self.dofmap.size, by_copy.shape[1]))
        _add_transposed(self.dofmap, flat, by_copy, out)
        return out.ravel()

    def blocked(self, copies: int) -> "CellMap":
        """Return this map of a scalar space as one of the space with `copies` components."""
        count, components, size = self.rows.shape
        rows = np.zeros((count, copies, copies, components, size))
        for copy in range(copies):
            rows[:, copy, copy] = self.rows
        return CellMap(self.dofmap.blocked(copies), rows.reshape(count * copies, -1, size))


@kernel
def _apply(start: int, stop: int, dofmap: DofMap, rows: Floats, dofs: Floats, out: Floats) -> None:
    offsets, indices, _ = dofmap
    for cell in range(start, stop):
        for copy in range(out.shape[1]):
            for a in range(rows.shape[1]):
                total = 0.0
                for local in range(np.uint64(offsets[cell]), np.uint64(offsets[cell + 1])):
                    total += dofs[np.uint64(indices[local]), copy] * rows[local, a]
                out[cell, copy, a] = total


@vector_kernel
def _add_transposed(dofmap: DofMap, rows: Floats, polynomials: Floats, out: Floats) -> None:
    for cell in range(len(polynomials)):
        for local in range(dofmap.offsets[cell], dofmap.offsets[cell + 1]):
            for copy in range(out.shape[1]):
                total = 0.0
                for a in range(rows.shape[1]):
                    total += rows[local, a] * polynomials[cell, copy, a]
                out[dofmap.indices[local], copy] += total
