"""The default solver: CHOLMOD's supernodal Cholesky factorisation."""

from contextlib import suppress

import numpy as np

from vemstokes._arrays import Floats, Sparse
from vemstokes.errors import SolverError
from vemstokes.solvers import cholmod
from vemstokes.solvers.protocol import Inverse, LinearSolver, create_solver
from vemstokes.solvers.suitesparse import blas_lock, load_cvxopt


class NotDefiniteError(SolverError):
    """A Cholesky factorisation met a pivot that is not positive."""


class Cholesky:
    """Factorise once, in the order that the matrix comes in."""

    iterative = False

    def prepare(self, matrix: Sparse, symmetric: bool) -> Inverse:
        """Return a function that solves with the factor."""
        if not symmetric:
            raise SolverError("The solver 'cholesky' needs a symmetric problem; use 'lu'.")
        try:
            return cholmod.Factor(matrix) if cholmod.library() else _through_cvxopt(matrix)
        except ArithmeticError:
            raise NotDefiniteError(
                "The matrix is not positive definite. Check the coefficients, the boundary "
                "conditions and mesh.quality(), or use the solver 'lu'."
            ) from None
        except MemoryError:
            raise SolverError(
                f"The factor of {matrix.shape[0]:,} unknowns does not fit in memory. Use fewer "
                "cells, a lower order, or the solver 'petsc' on several machines."
            ) from None


def _through_cvxopt(upper: Sparse) -> Inverse:
    """The slower way, for builds of cvxopt that hide CHOLMOD's own functions."""
    cvxopt, entries = load_cvxopt(), upper.tocoo()
    parts = (entries.data, entries.col.astype(np.intp), entries.row.astype(np.intp))
    lower = cvxopt.spmatrix(*map(cvxopt.matrix, parts), upper.shape)
    factor = cvxopt.cholmod.symbolic(
        lower, p=cvxopt.matrix(np.arange(upper.shape[0], dtype=np.intp))
    )
    with blas_lock:
        cvxopt.cholmod.numeric(lower, factor)

    def solve(right_side: Floats) -> Floats:
        vector = cvxopt.matrix(right_side)
        with blas_lock:
            cvxopt.cholmod.solve(factor, vector)
        return np.array(vector, dtype=np.float64).ravel()

    return solve


class CholeskyOrLU:
    """For a matrix of which nothing is known: LU if it is not symmetric and positive definite."""

    iterative = False

    def prepare(self, matrix: Sparse, symmetric: bool) -> Inverse:
        """Return a function that solves with whichever factors exist."""
        cholesky: LinearSolver = create_solver("cholesky", None)
        lu: LinearSolver = create_solver("lu", None)
        if symmetric:
            with suppress(NotDefiniteError):
                return cholesky.prepare(matrix, symmetric)
        return lu.prepare(matrix, symmetric)
