"""The default solver: CHOLMOD's supernodal Cholesky factorisation."""

import threading
from typing import Any

import numpy as np

from vemstokes._arrays import Sparse
from vemstokes.errors import SolverError
from vemstokes.solvers.protocol import Inverse
from vemstokes.solvers.suitesparse import load_cvxopt, solve_in_place, transposed_view

_options_lock = threading.Lock()


class NotDefiniteError(SolverError):
    """A Cholesky factorisation met a pivot that is not positive."""


class Cholesky:
    """Factorise once, in the order that the matrix comes in."""

    iterative = False

    def prepare(self, matrix: Sparse, symmetric: bool) -> Inverse:
        """Return a function that solves with the factor."""
        if not symmetric:
            raise SolverError("The solver 'cholesky' needs a symmetric problem; use 'lu'.")
        cholmod = load_cvxopt().cholmod
        with transposed_view(matrix) as upper:
            factor = _analyse(upper)
            try:
                cholmod.numeric(upper, factor)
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
        return lambda right_side: solve_in_place(lambda x: cholmod.solve(factor, x), right_side)


def _analyse(upper: Any) -> Any:
    cvxopt = load_cvxopt()
    order = cvxopt.matrix(np.arange(upper.size[0]))
    with _options_lock:  # the options are global, and may be the user's too
        theirs = cvxopt.cholmod.options
        cvxopt.cholmod.options = {"supernodal": 2, "nmethods": 1}
        try:
            return cvxopt.cholmod.symbolic(upper, p=order, uplo="U")
        finally:
            cvxopt.cholmod.options = theirs
