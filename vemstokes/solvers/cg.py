"""Conjugate gradients with no preconditioner, as in the paper's comparison."""

import math
import time
from dataclasses import dataclass

import numpy as np
import scipy.sparse.linalg

from vemstokes._arrays import Floats, Sparse
from vemstokes.errors import SolverError, VemStokesError
from vemstokes.solvers.protocol import Inverse, whole_matrix

_UNIT_SLACK = 1e3
_STEPS_PER_UNKNOWN = 100  # in round-off, CG needs more steps than there are unknowns


@dataclass
class StoppingRule:
    """The options of the iterative solvers.

    Attributes:
        rtol: The residual to reach, relative to the first.
        max_seconds: The time after which a solve gives up with `SolverError`.
    """

    rtol: float = 1e-10
    max_seconds: float = math.inf

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, int | float) or not value > 0:
                raise VemStokesError(f"The solver option {name} must be positive, not {value!r}.")


@dataclass
class ConjugateGradients(StoppingRule):
    """Plain CG on the reduced system."""

    iterative = True

    def prepare(self, matrix: Sparse, symmetric: bool) -> Inverse:
        """Return a function that iterates from zero."""
        if not symmetric:
            raise SolverError("The solver 'cg' needs a symmetric problem; use 'lu'.")
        whole = whole_matrix(matrix, symmetric)
        diagonal = np.abs(whole.diagonal())
        scale = np.where(diagonal > 0, diagonal, 1.0) ** -0.5

        def inverse(right_side: Floats) -> Floats:
            deadline, balanced = time.perf_counter() + self.max_seconds, scale * right_side
            solution = conjugate_gradients(whole, right_side, None, self.rtol, deadline)
            left = np.linalg.norm(balanced - scale * (whole @ solution))
            if left <= _UNIT_SLACK * self.rtol * np.linalg.norm(balanced):
                return solution
            # The unknowns mix fluxes and speeds, so a small unit of length hides some of them.
            scaling = scipy.sparse.diags(scale)
            scaled = scipy.sparse.csr_array(scaling @ whole @ scaling)
            rest = conjugate_gradients(scaled, balanced, solution / scale, self.rtol, deadline)
            return np.asarray(scale * rest)

        return inverse


def conjugate_gradients(
    matrix: Sparse, right_side: Floats, start: Floats | None, rtol: float, deadline: float
) -> Floats:
    """Return the solution, or raise `SolverError` at the `deadline` of `time.perf_counter`."""

    def check_time(_: Floats) -> None:
        if time.perf_counter() > deadline:
            raise SolverError(
                "The iteration ran out of time. Raise max_seconds, or use the solver 'cholesky'."
            )

    steps = _STEPS_PER_UNKNOWN * len(right_side)
    goal = rtol * float(np.linalg.norm(right_side))
    relative = "rtol" if "rtol" in scipy.sparse.linalg.cg.__code__.co_varnames else "tol"
    solution, failed = scipy.sparse.linalg.cg(
        matrix, right_side, start, atol=goal, maxiter=steps, callback=check_time, **{relative: rtol}
    )
    if failed:
        raise SolverError(f"CG did not reach rtol={rtol:g} in {steps} steps; use 'cholesky'.")
    return np.asarray(solution)
