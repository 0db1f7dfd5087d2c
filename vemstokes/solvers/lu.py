"""Sparse LU, for matrices that are not symmetric positive definite."""

from vemstokes._arrays import Floats, Sparse
from vemstokes.errors import SolverError
from vemstokes.solvers.protocol import Inverse, whole_matrix
from vemstokes.solvers.suitesparse import load_cvxopt, solve_in_place, transposed_view


class LU:
    """UMFPACK's multifrontal factorisation."""

    iterative = False

    def prepare(self, matrix: Sparse, symmetric: bool) -> Inverse:
        """Return a function that solves with the factors."""
        umfpack, whole = load_cvxopt().umfpack, whole_matrix(matrix, symmetric)
        whole.sort_indices()
        with transposed_view(whole) as view:
            try:
                factors = umfpack.numeric(view, umfpack.symbolic(view))
            except ArithmeticError:
                raise SolverError(
                    "The matrix is singular. Check the coefficients and the boundary conditions."
                ) from None
            except MemoryError:
                raise SolverError(
                    f"The factors of {matrix.shape[0]:,} unknowns do not fit in memory. Use fewer "
                    "cells or a lower order."
                ) from None

        def solve(right_side: Floats) -> Floats:
            with transposed_view(whole) as view:
                return solve_in_place(lambda x: umfpack.solve(view, factors, x, "T"), right_side)

        return solve
