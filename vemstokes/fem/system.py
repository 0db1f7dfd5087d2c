"""Solve a linear problem in a subspace, refine the answer, and check it."""

import math
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._timing import phase
from vemstokes.errors import SolverError, VemStokesError, warn
from vemstokes.fem.coupled.unknowns import Unknowns, balance, drive, norms_of
from vemstokes.fem.saddle_system import SaddleSystem
from vemstokes.fem.subspace import Subspace
from vemstokes.fem.terms import Bilinear, Solution
from vemstokes.solvers.averages import bordered
from vemstokes.solvers.cholesky import NotDefiniteError, prepare
from vemstokes.solvers.lu import PivotedLU
from vemstokes.solvers.multifrontal import Factors
from vemstokes.solvers.protocol import Inverse, LinearSolver, SaddlePointSolver
from vemstokes.solvers.reduction import ReducedMatrix

_ROUND_OFF = 1e-15
_ACCEPTED_CHANGE = 1e-8
_ACCEPTED_RESIDUAL = 1e-9
# A stiff, floating inclusion magnifies the round-off in its own residual by its contrast. With the
# residual at round-off, corrections up to these sizes are that noise: silent, and with a warning.
_NOISY_RESIDUAL, _SILENT_NOISE, _MOST_NOISE = 1e-14, 1e-6, 1e-4
_MOST_GAIN = 1e13
_MOST_STEPS = 12
_SLOW = 0.1
_KRYLOV_STEPS = 40
_SHIFTS = (1e-14, 1e-12, 1e-10)


class ConstrainedSystem:
    """A u = F in a subspace, as in Section 5.1: Z^T A Z is prepared once for any number of loads.

    Args:
        term: A.
        subspace: Z.
        solver: The back end. A saddle-point solver takes its own way, as a cross-check.

    Attributes:
        size: The number of unknowns.
    """

    def __init__(self, term: Bilinear, subspace: Unknowns, solver: Any) -> None:
        self.term, self._partition = term, subspace.partition
        self._subspace, self._solver = subspace, solver
        self._saddle: SaddleSystem | None = None
        self._inverse: Inverse
        if isinstance(solver, SaddlePointSolver):
            if not isinstance(subspace, Subspace):
                raise VemStokesError("A saddle-point solver takes only a flow alone. Use 'lu'.")
            self._saddle = SaddleSystem(term.matrices, subspace, solver)
            self.size: int = self._saddle.size
            return
        self._reduction, self._iterative = subspace.reduction, solver.iterative
        self.size = self._reduction.size
        with phase("assembly"):
            self._dof_weights = _positive(np.abs(term.diagonal))
        self._factorise(solver)

    def solve(self, load: Floats, lifting: Floats) -> Solution:
        """Return the u in `lifting` + span(Z) with Z^T (load - A u) = 0, refined and checked."""
        with phase("solve"):
            if self._saddle:
                return self._saddle.solve(load, lifting)
            try:
                with np.errstate(over="ignore", invalid="ignore"):  # the checks catch these
                    return self._refine(load, lifting)
            except SolverError:
                if not self._lacks_pivoting:
                    raise
        # The fronts exchange no rows, and this matrix needs that. Their memory is freed first.
        self._inverse = partial(np.full_like, fill_value=np.nan)
        self._factorise(PivotedLU())
        return self.solve(load, lifting)

    def correction(self, remainder: Floats) -> Floats:
        """Return the change that `remainder` calls for, unchecked, as one step of an iteration."""
        with phase("solve"):
            if self._saddle:
                return self._saddle.solve(remainder, np.zeros_like(remainder)).dofs
            return self._reduction.prolong(self._inverse(self._reduction.restrict(remainder)))

    def step_from(self, lifting: Floats, dofs: Floats, remainder: Floats) -> Floats:
        """Return the change of `lifting` that the `remainder` at `dofs` calls for, unchecked.

        The result meets the constraints, whatever `dofs` do, so their round-off cannot pile up.
        """
        return self.correction(remainder + self.term.residual(dofs - lifting))

    def adjoint(self, term: Bilinear) -> "ConstrainedSystem":
        """Return the system of the transpose of `term`, which is A or close to it.

        It shares these factors, if the back end can solve with their transpose.
        """
        if not term.symmetric:
            term = replace(term, matrices=term.matrices.transposed())
        inverse = None if self._saddle else self._inverse
        inverse = inverse if self.term.symmetric else getattr(inverse, "transposed", None)
        if inverse is None:
            return ConstrainedSystem(term, self._subspace, self._solver)
        twin = copy(self)
        vars(twin).update(term=term, _inverse=inverse)
        return twin

    def _factorise(self, solver: LinearSolver) -> None:
        reduction, matrices, averages = (
            self._reduction,
            self.term.matrices,
            self._reduction.averages,
        )
        with phase("factorisation"):
            if averages:
                matrices, springs = averages.anchored(matrices)
            matrix = ReducedMatrix(reduction, matrices)
            self._inverse = _prepare(solver, matrix, self.term)
            self._lacks_pivoting: bool = isinstance(self._inverse, Factors) and self._inverse.is_lu
            self._unknown_weights = _positive(self._partition.sum(np.abs(matrix.diagonal())))
            if averages:
                units = averages.units() / self._partition.total(1.0)
                border = reduction.rows(np.vstack([averages.rows, units]))
                self._inverse = bordered(self._inverse, border, self._partition.sum(springs))

    def _refine(self, load: Floats, start: Floats) -> Solution:
        """Refine with residuals that come from A and Z, never from their assembled product.

        That product is conditioned like a fourth-order problem.
        """
        dofs, inverse, last_change = start.copy(), self._inverse, 0.0
        remainder = load - self.term.residual(dofs) if dofs.any() else load
        reduced = self._reduction.restrict(remainder)
        subspace, weights = self._subspace, self._dof_weights
        for step in range(_MOST_STEPS):
            correction = self._reduction.prolong(inverse(reduced))
            dofs += correction
            remainder = load - self.term.residual(dofs)
            reduced = self._reduction.restrict(remainder)
            sizes = norms_of(subspace, dofs, weights)
            if step == 0:
                driving = drive(subspace, self.term.matrices, dofs, load)
                loads = norms_of(subspace, driving, 1 / weights)
                factors = balance(subspace, sizes + loads)
                scales = np.broadcast_to(factors, dofs.shape)[[at.start for at in subspace.slices]]
                load_size = math.hypot(*scales * loads)
            change = math.hypot(*scales * norms_of(subspace, correction, weights))
            size = math.hypot(*scales * sizes)
            ratio = change / last_change if last_change else 1.0
            if self._iterative or not change * min(ratio, 1.0) > _ROUND_OFF * size:
                change *= min(ratio, 1.0)
                break
            if step > 0 and ratio > _SLOW:
                has_stalled = inverse is not self._inverse and ratio > 0.5
                if change <= (_SILENT_NOISE if has_stalled else _ACCEPTED_CHANGE) * (
                    size + load_size
                ):
                    break
                inverse = self._accelerated_inverse
            last_change = change
        if (sizes > _MOST_GAIN * (loads + norms_of(subspace, start, weights))).any():
            change = size  # the data is lost in the round-off of A u, so no residual can tell
        size = size + load_size or 1.0
        if len(scales) > 1:
            reduced = self._reduction.restrict(factors * remainder)
        residual = float(np.sqrt(np.sum(reduced**2 / self._unknown_weights))) / size
        allowed = _MOST_NOISE if residual <= _NOISY_RESIDUAL else _ACCEPTED_CHANGE
        trusted = change <= allowed * size and residual <= _ACCEPTED_RESIDUAL
        if trusted and change > _SILENT_NOISE * size:
            warn(
                f"Round-off limits the solution's relative accuracy to about {change / size:.0e}. "
                "Narrow the range of the coefficients, or check mesh.quality()."
            )
        if not (trusted or (self._iterative and np.isfinite(residual))):
            raise SolverError(
                f"The linear solve did not converge: the relative residual is {residual:.1e} and "
                f"the last correction {change / size:.1e}. The problem is singular or too "
                "ill-conditioned; check the boundary conditions, the range of the coefficients and "
                "mesh.quality()."
            )
        return Solution(dofs, remainder, residual, self.size, change / size)

    def _accelerated_inverse(self, right_side: Floats) -> Floats:
        """Precondition with the factor, when round-off has left it too poor to refine with."""
        from scipy.sparse.linalg import LinearOperator, gmres

        reduction = self._reduction

        def preconditioned(unknowns: Floats) -> Floats:
            return self._inverse(
                reduction.restrict(self.term.matrices @ reduction.prolong(unknowns))
            )

        operator = LinearOperator((reduction.size,) * 2, preconditioned, dtype=float)
        solution, _ = gmres(
            operator, self._inverse(right_side), restart=_KRYLOV_STEPS, maxiter=1, atol=0.0
        )
        return np.asarray(solution)


def _positive(weights: Floats) -> Floats:
    return np.where(weights > 0, weights, weights.max(initial=0.0) or 1.0)


def _prepare(solver: LinearSolver, matrix: ReducedMatrix, term: Bilinear) -> Inverse:
    if matrix.shape[0] == 0:
        return lambda right_side: right_side
    try:
        for shift in _SHIFTS if term.symmetric and term.definite else ():
            with suppress(NotDefiniteError):
                return prepare(solver, matrix, term.symmetric)
            matrix.shift = shift  # refinement undoes it
        return prepare(solver, matrix, term.symmetric)
    except MemoryError:
        raise SolverError(
            f"The factor of {matrix.shape[0]:,} unknowns does not fit in memory. Use fewer "
            "cells, a lower order, or the solver 'petsc' on several machines."
        ) from None
