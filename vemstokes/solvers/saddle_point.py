"""Solvers of the velocity-pressure system, for comparison and as a cross-check."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from vemstokes._arrays import Floats, Sparse
from vemstokes.errors import SolverError
from vemstokes.solvers.cg import StoppingRule, conjugate_gradients

SaddleInverse = Callable[[Floats, Floats], tuple[Floats, Floats]]

_REFINEMENTS = 3
_POWER_STEPS = 10
_MOST_UZAWA_STEPS = 1_000_000


class DirectSaddlePoint:
    """SuperLU on the whole system. It shares no code with the reduced solve."""

    def prepare_saddle_point(
        self, stiffness: Sparse, divergence: Sparse, constants: Sparse
    ) -> SaddleInverse:
        """Return a function that solves with the factors."""
        kept = np.ones(divergence.shape[0], dtype=bool)
        by_column = scipy.sparse.csc_array(constants)
        kept[by_column.indices[by_column.indptr[:-1]]] = False  # pins each free pressure level
        rows = scipy.sparse.csr_matrix(divergence)[kept]
        velocity_scale = stiffness.diagonal() ** -0.5
        scale = np.append(velocity_scale, (rows.power(2) @ velocity_scale**2) ** -0.5)
        scaling = scipy.sparse.diags(scale)
        matrix = (
            scaling @ scipy.sparse.bmat([[stiffness, rows.T], [rows, None]]) @ scaling
        ).tocsc()
        try:
            factors = scipy.sparse.linalg.splu(matrix)
        except RuntimeError as error:
            raise SolverError(f"The saddle-point matrix cannot be factorised: {error}.") from None

        def solve(force: Floats, source: Floats) -> tuple[Floats, Floats]:
            right_side = scale * np.append(force, source[kept])
            solution = np.zeros(len(right_side))
            for _ in range(_REFINEMENTS):
                solution += factors.solve(right_side - matrix @ solution)
            velocity, pinned = np.split(scale * solution, [len(force)])
            pressure = np.zeros(len(kept))
            pressure[kept] = pinned
            return velocity, pressure

        return solve


@dataclass
class Uzawa(StoppingRule):
    """The standard iteration p += step (B u - g), with plain CG for each velocity."""

    def prepare_saddle_point(
        self, stiffness: Sparse, divergence: Sparse, constants: Sparse
    ) -> SaddleInverse:
        """Return a function that iterates from zero pressure."""
        gradient = divergence.T.tocsr()

        def solve(force: Floats, source: Floats) -> tuple[Floats, Floats]:
            deadline = time.perf_counter() + self.max_seconds
            step = 1 / _largest_eigenvalue(stiffness, divergence, deadline)
            velocity, pressure = np.zeros(len(force)), np.zeros(len(source))
            for _ in range(_MOST_UZAWA_STEPS):
                pushed = force - gradient @ pressure
                velocity = conjugate_gradients(
                    stiffness, pushed, velocity, self.rtol / 100, deadline
                )
                excess = divergence @ velocity - source
                excess -= constants @ (constants.T @ excess)
                pressure += step * excess
                # Both sides are energies: of the divergence, and of the data.
                energy = (
                    abs(velocity @ pushed) + step * source @ source + pressure @ pressure / step
                )
                if step * excess @ excess <= self.rtol**2 * energy:
                    return velocity, pressure
            raise SolverError(
                f"Uzawa's iteration did not reach rtol={self.rtol:g}; use 'cholesky'."
            )

        return solve


def _largest_eigenvalue(stiffness: Sparse, divergence: Sparse, deadline: float) -> float:
    """Estimate that of B A^-1 B^T from below; steps up to twice its inverse converge."""
    vector, size = np.random.default_rng(0).standard_normal(divergence.shape[0]), 1.0
    for _ in range(_POWER_STEPS):
        vector = divergence @ conjugate_gradients(
            stiffness, divergence.T @ vector, None, 1e-3, deadline
        )
        size = float(np.linalg.norm(vector)) or 1.0
        vector /= size
    return size
