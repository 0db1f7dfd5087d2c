"""A momentum equation with its data, and the linear systems that solve it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.errors import SolverError
from vemstokes.fem.saddle_system import SaddleSystem
from vemstokes.fem.system import ReducedSystem, Solved
from vemstokes.flow.momentum import Momentum
from vemstokes.flow.terms.convection import Convection
from vemstokes.solvers.protocol import SaddlePointSolver

# Gradient forces move nothing, but their round-off does: this share of them counts as flow.
_LOAD_SHARE = 1e-4
_ACCEPTED_RESIDUAL = 1e-9


class Factorised:
    """A matrix, prepared for a solver of either kind.

    Attributes:
        size: The number of unknowns.
    """

    def __init__(
        self,
        momentum: Momentum,
        matrices: CellMatrices,
        solver: Any,
        *,
        symmetric: bool,
        meanwhile: Callable[[], object] | None = None,
    ) -> None:
        self.matrices, self._watch = matrices, momentum.watch
        self._system: ReducedSystem | SaddleSystem
        if isinstance(solver, SaddlePointSolver):
            space, boundary = momentum.space, momentum.boundary
            self._system = SaddleSystem(space, boundary, matrices, solver, self._watch)
            self.size: int = self._system.size
        else:
            self._system = ReducedSystem(
                momentum.reduction,
                matrices,
                solver,
                symmetric=symmetric,
                definite=symmetric,
                watch=self._watch,
                meanwhile=meanwhile,
            )
            self.size = momentum.reduction.size

    def solve(self, load: Floats, start: Floats) -> tuple[Solved, Floats | None]:
        """Return the checked answer with the boundary values of `start`, and any pressure found."""
        with self._watch.phase("solve"):
            if isinstance(self._system, SaddleSystem):
                return self._system.solve(load, start)
            return self._system.solve(load, start), None

    def correction(self, remainder: Floats) -> Floats:
        """Return the change that `remainder` calls for, unchecked, as one step of an iteration."""
        with self._watch.phase("solve"):
            if isinstance(self._system, SaddleSystem):
                return self._system.solve(remainder, np.zeros_like(remainder))[0].dofs
            return self._system.correction(remainder)


class Operator:
    """The left side, A u + c(u), where A has any inertia in it."""

    def __init__(
        self, momentum: Momentum, matrices: CellMatrices, convection: Convection, solver: Any
    ) -> None:
        self.momentum, self.matrices, self.convection = momentum, matrices, convection
        self._solver = solver
        self._weights = momentum.operators.partition.sum(matrices.diagonal())

    def linearised(self, dofs: Floats, strength: float = 1.0) -> Factorised:
        """Return the derivative at `dofs`, with the convection times `strength`."""
        matrices = self.matrices
        if strength:
            with self.momentum.watch.phase("convection"):
                matrices = matrices + self.convection.derivative(dofs).scaled(strength)
        return Factorised(self.momentum, matrices, self._solver, symmetric=False)

    def velocity_norm(self, dofs: Floats) -> float:
        """Return the norm that the diagonal of A defines."""
        return self._total(dofs**2 * self._own_weights)

    def load_norm(self, load: Floats) -> float:
        """Return the dual norm."""
        return self._total(load**2 / self._weights)

    def rotational_share(self, dofs: Floats) -> float:
        """Return the share of the convection of `dofs` that is not a gradient."""
        convected = self.convection(dofs)
        return self.unbalanced_norm(convected) / (self.load_norm(convected) or 1.0)

    def unbalanced_norm(self, remainder: Floats) -> float:
        """Return the norm of the part of `remainder` that no pressure or wall can take up."""
        momentum = self.momentum
        reduced = momentum.operators.partition.sum(momentum.subspace.matrix.T @ remainder)
        return float(np.sqrt(np.sum(reduced**2 / self._unknown_weights)))

    @cached_property
    def _own_weights(self) -> Floats:
        return self.matrices.diagonal()

    @cached_property
    def _unknown_weights(self) -> Floats:
        squares = self.momentum.subspace.matrix.power(2)
        return self.momentum.operators.partition.sum(squares.T @ self._own_weights)

    def _total(self, squares: Floats) -> float:
        return float(np.sqrt(self.momentum.operators.partition.sum(np.array([squares.sum()]))[0]))


@dataclass(frozen=True)
class State:
    """A velocity, and how it stands in an equation.

    Attributes:
        dofs: u.
        remainder: F - A u - c(u).
        size: The norm of u.
        loads: That of F and c(u).
    """

    dofs: Floats
    remainder: Floats
    size: float
    loads: float

    @property
    def scale(self) -> float:
        """The size against which changes of u are measured."""
        return self.size + _LOAD_SHARE * self.loads


@dataclass(frozen=True)
class Equation:
    """A u + strength c(u) = F, for u in `lifting` + span(Z)."""

    operator: Operator
    load: Floats
    lifting: Floats
    strength: float = 1.0

    def state(self, dofs: Floats) -> State:
        """Evaluate the equation."""
        operator = self.operator
        with operator.momentum.watch.phase("convection"), np.errstate(all="ignore"):
            convected = self.strength * operator.convection(dofs)
            loads = self._load_size + operator.load_norm(convected)
            remainder = self.load - convected - operator.matrices @ dofs
            return State(dofs, remainder, operator.velocity_norm(dofs), loads)

    def relative(self, change: Floats, state: State) -> float:
        """Return the size of a `change` of the velocity, relative to the flow."""
        with np.errstate(all="ignore"):
            size = self.operator.velocity_norm(change)
        return size and size / max(state.scale, size)

    def solved(self, state: State, tolerance: float) -> Solved:
        """Return the checked answer, with the remainder that the pressure and the walls take up."""
        operator = self.operator
        residual = operator.unbalanced_norm(state.remainder) / (state.size + state.loads or 1.0)
        if not residual <= max(_ACCEPTED_RESIDUAL, 10 * tolerance):
            raise SolverError(
                f"The corrections have died down, but the residual is still {residual:.1e}: "
                "the linear solves are too inexact. Check solver_options and mesh.quality()."
            )
        remainder = state.remainder - operator.convection.in_pressure(state.dofs)
        return Solved(state.dofs, remainder, residual)

    @cached_property
    def _load_size(self) -> float:
        return self.operator.load_norm(self.load)
