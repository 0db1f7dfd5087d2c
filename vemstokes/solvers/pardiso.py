"""Intel's PARDISO, which factorises on all cores. It is optional: large, and for x86 only."""

import weakref

import numpy as np
import scipy.sparse

from vemstokes._arrays import Floats, Sparse
from vemstokes.errors import SolverError, VemStokesError
from vemstokes.solvers.cholesky import NotDefiniteError
from vemstokes.solvers.protocol import Inverse

# From MKL's reference: a matrix type, places in `iparm` from 1, and error codes.
_POSITIVE_DEFINITE, _OWN_SETTINGS, _OWN_ORDER, _BAD_PIVOT, _OVERFLOW = 2, 1, 5, -4, -8
_MOST_ENTRIES = 2**31 - 2  # PARDISO counts from 1, so its last row ends at one more than this
_SMALLER = "Use the solver 'cholesky', fewer cells or a lower order."


class Pardiso:
    """A Cholesky factorisation, in the order that the matrix comes in."""

    iterative = False

    def __init__(self) -> None:
        try:
            from pypardiso import pardiso_wrapper
        except ImportError as error:
            raise VemStokesError(
                f"The solver 'pardiso' needs `pip install pypardiso` ({error})."
            ) from None
        self._library = pardiso_wrapper

    def prepare(self, matrix: Sparse, symmetric: bool) -> Inverse:
        """Return a function that solves with the factor."""
        if not symmetric:
            raise SolverError("The solver 'pardiso' needs a symmetric problem; use 'lu'.")
        if max(matrix.nnz, matrix.shape[0]) > _MOST_ENTRIES:
            raise SolverError(
                f"The matrix has {matrix.shape[0]:,} rows and {matrix.nnz:,} entries, and "
                f"PARDISO's 32-bit indices allow {_MOST_ENTRIES:,} of either. {_SMALLER}"
            )
        parts = (matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32))
        upper = scipy.sparse.csr_matrix(parts, matrix.shape)
        solver = self._library.PyPardisoSolver(_POSITIVE_DEFINITE, size_limit_storage=np.inf)
        solver.set_iparm(_OWN_SETTINGS, 1)
        solver.set_iparm(_OWN_ORDER, 1)
        solver.perm = np.arange(1, matrix.shape[0] + 1, dtype=np.int32)

        def solve(right_side: Floats) -> Floats:
            return np.asarray(solver.solve(upper, right_side)).reshape(-1)

        weakref.finalize(solve, solver.free_memory, everything=True)
        try:
            solver.factorize(upper)
        except self._library.PyPardisoError as error:
            if error.value == _BAD_PIVOT:
                raise NotDefiniteError("The matrix is not positive definite; use 'lu'.") from None
            if error.value == _OVERFLOW:
                raise SolverError(
                    f"The factor of {matrix.shape[0]:,} unknowns overflows PARDISO's 32-bit "
                    f"indices. {_SMALLER}"
                ) from None
            raise SolverError(
                f"PARDISO failed with the code {error.value}; use 'cholesky'."
            ) from None
        return solve
