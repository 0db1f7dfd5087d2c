"""Sparse LU, for matrices that are not symmetric positive definite."""

from contextlib import suppress
from typing import Any

import numpy as np

from vemstokes._arrays import Sparse
from vemstokes.errors import SolverError
from vemstokes.solvers.multifrontal import Factors, PivotError
from vemstokes.solvers.protocol import Inverse, whole_matrix
from vemstokes.solvers.reduction import ReducedMatrix


class LU:
    """Factorise along the dissection tree, or with SuperLU where that finds no pivot."""

    iterative = False
    takes_cells = True

    def prepare(self, matrix: Sparse | ReducedMatrix, symmetric: bool) -> Inverse:
        """Return a function that solves with the factors."""
        if isinstance(matrix, ReducedMatrix):
            with suppress(PivotError):
                return Factors(matrix, cholesky=False)
            matrix = matrix.assemble(symmetric)
        whole = whole_matrix(matrix, symmetric)
        try:
            # With zeros on the diagonal, pivoting would spoil the order that the unknowns come in.
            factors = superlu(whole, 1e-3 if whole.diagonal().all() else None)
        except PivotError:
            raise SolverError(
                "The matrix is singular. Check the coefficients and the boundary conditions."
            ) from None
        return lambda right_side: np.asarray(factors.solve(right_side, "T"))


class PivotedLU(LU):
    """SuperLU alone: like any subclass, it is given the CSR form."""


def superlu(matrix: Sparse, threshold: float | None) -> Any:
    """Return the factors of a CSR matrix's transpose, in its own order if given a `threshold`."""
    from scipy.sparse import csc_matrix
    from scipy.sparse.linalg import splu

    if matrix.nnz >= 2**31:
        raise SolverError(
            f"The matrix has {matrix.nnz:,} entries, which overflows SuperLU's 32-bit indices. Use "
            "fewer cells or a lower order."
        )
    order = {"permc_spec": "NATURAL", "diag_pivot_thresh": threshold}
    parts = (matrix.data, matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc))
    try:
        transpose = csc_matrix(parts, matrix.shape)
        return splu(transpose, **({} if threshold is None else order))
    except RuntimeError:
        raise PivotError from None
