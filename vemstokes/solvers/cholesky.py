"""The default solver: a Cholesky factorisation along the dissection tree."""

from contextlib import suppress

from vemstokes._arrays import Sparse
from vemstokes.errors import SolverError
from vemstokes.solvers.lu import superlu
from vemstokes.solvers.multifrontal import Factors, PivotError
from vemstokes.solvers.protocol import Inverse, LinearSolver, create_solver, whole_matrix
from vemstokes.solvers.reduction import ReducedMatrix


class NotDefiniteError(SolverError):
    """A Cholesky factorisation met a pivot that is not positive."""


class Cholesky:
    """Factorise once, in the order that the matrix comes in."""

    iterative = False
    takes_cells = True

    def prepare(self, matrix: Sparse | ReducedMatrix, symmetric: bool) -> Inverse:
        """Return a function that solves with the factor."""
        if not symmetric:
            raise SolverError("The solver 'cholesky' needs a symmetric problem; use 'lu'.")
        with suppress(PivotError):
            if isinstance(matrix, ReducedMatrix):
                return Factors(matrix, cholesky=True)
            factors = superlu(whole_matrix(matrix, symmetric), 0.0)
            if (factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all():
                inverse: Inverse = factors.solve
                return inverse
        raise NotDefiniteError(
            "The matrix is not positive definite. Check the coefficients, the boundary "
            "conditions and mesh.quality(), or use the solver 'lu'."
        )


class CholeskyOrLU:
    """For a matrix of which nothing is known: LU if it is not symmetric and positive definite."""

    iterative = False
    takes_cells = True

    def prepare(self, matrix: Sparse | ReducedMatrix, symmetric: bool) -> Inverse:
        """Return a function that solves with whichever factors exist."""
        if symmetric:
            with suppress(NotDefiniteError):
                return prepare(create_solver("cholesky", None), matrix, symmetric)
        return prepare(create_solver("lu", None), matrix, symmetric)


def prepare(solver: LinearSolver, matrix: Sparse | ReducedMatrix, symmetric: bool) -> Inverse:
    """Give a solver the cells' matrices if its own class asks for them, and else the CSR form.

    `takes_cells` is not inherited, as a user's subclass may look at the matrix.
    """
    if isinstance(matrix, ReducedMatrix) and not (
        vars(type(solver)).get("takes_cells") and matrix.reduction.fronts
    ):
        matrix = matrix.assemble(symmetric)
    return solver.prepare(matrix, symmetric)
