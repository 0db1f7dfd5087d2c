"""Solve the equation of one time step, keeping a factorisation for as long as it pays."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from vemstokes._arrays import Floats
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.fem.newton import ConvergenceError, Newton, describe
from vemstokes.fem.system import Solved
from vemstokes.flow.equation import Equation, Factorised, Operator, State
from vemstokes.flow.momentum import Momentum
from vemstokes.flow.terms.convection import Convection

_FACTORISATION_COST = 25  # in iterations; a count and not a time, so that runs repeat exactly
_MOST_ITERATIONS = 20
_MOST_NEWTON_ITERATIONS = 30
_SLOW = 0.6


@dataclass(frozen=True)
class Step:
    """The answer of one solve: the velocity, the pressure if the solver found it, and figures."""

    solved: Solved
    pressure: Floats | None
    unknowns: int
    history: tuple[float, ...] = ()


class Stepper(Protocol):
    """Solves (rate M + A) u + c(u) = load, step after step; M is its `inertia`."""

    inertia: CellMatrices

    def solve(self, rate: float, load: Floats, lifting: Floats, guess: Floats) -> Step:
        """Return the u with the boundary values of `lifting`."""

    def memory(self) -> dict[str, Any]:
        """Return what another stepper needs, besides the flow, to go on just as this one will."""


class LinearStepper:
    """Stokes flow: one factorisation for each length of step."""

    def __init__(self, momentum: Momentum, inertia: CellMatrices, solver: Any) -> None:
        self._momentum, self.inertia, self._solver = momentum, inertia, solver
        self._rate = math.nan
        self._system: Factorised | None = None

    def solve(self, rate: float, load: Floats, lifting: Floats, guess: Floats) -> Step:
        """Return the u with the boundary values of `lifting`."""
        if self._system is None or rate != self._rate:
            self._system, self._rate = None, rate  # frees the old factor first
            matrices = self._momentum.matrices + self.inertia.scaled(rate)
            self._system = Factorised(self._momentum, matrices, self._solver, symmetric=True)
        return Step(*self._system.solve(load, lifting), self._system.size)

    def memory(self) -> dict[str, Any]:
        """Return nothing: the matrix does not depend on the past."""
        return {}


class NonlinearStepper:
    """Navier-Stokes flow: Newton's method with an old derivative.

    The derivative is renewed once the iterations that its age has cost would have paid for that.
    """

    def __init__(
        self,
        momentum: Momentum,
        inertia: CellMatrices,
        solver: Any,
        convection: Convection,
        tolerance: float,
        memory: Mapping[str, Any],
        advice: str,
    ) -> None:
        self._momentum, self.inertia, self._solver = momentum, inertia, solver
        self._convection, self._tolerance, self._advice = convection, tolerance, advice
        self._operator: Operator | None = None
        self._tangent: Factorised | None = None
        self._unknowns = 0
        self._point: Floats | None = memory.get("tangent_point")
        self._rate: float = memory.get("tangent_rate", math.nan)
        self._fewest: int = memory.get("tangent_fewest", _MOST_ITERATIONS)
        self._wasted: int = memory.get("tangent_wasted", 0)

    def solve(self, rate: float, load: Floats, lifting: Floats, guess: Floats) -> Step:
        """Return the u with the boundary values of `lifting`."""
        if rate != self._rate or self._wasted >= _FACTORISATION_COST:
            self._forget()
        if self._operator is None or rate != self._rate:
            matrices = self._momentum.matrices + self.inertia.scaled(rate)
            self._operator = Operator(self._momentum, matrices, self._convection, self._solver)
            self._rate = rate
        equation = Equation(self._operator, load, lifting)
        history: list[float] = []
        is_old = self._point is not None
        state = self._iterate(equation, guess, history)
        if state is None and is_old:
            state = self._iterate(equation, guess, history)
        if state is None:
            newton = Newton(self._tolerance, _MOST_NEWTON_ITERATIONS, history, logging.DEBUG)
            state = newton.solve(equation, guess)
        if state is None:
            raise ConvergenceError(f"{describe(history)} {self._advice}", tuple(history))
        solved = equation.solved(state, self._tolerance)
        return Step(solved, None, self._unknowns, tuple(history))

    def memory(self) -> dict[str, Any]:
        """Return where the derivative was taken, and the counts that decide on its renewal."""
        if self._point is None:
            return {}
        return {
            "tangent_point": self._point,
            "tangent_rate": self._rate,
            "tangent_fewest": self._fewest,
            "tangent_wasted": self._wasted,
        }

    def _forget(self) -> None:
        self._tangent, self._point, self._fewest, self._wasted = None, None, _MOST_ITERATIONS, 0

    def _iterate(self, equation: Equation, guess: Floats, history: list[float]) -> State | None:
        if self._point is None:
            self._point = guess
        tangent = self._tangent = self._tangent or equation.operator.linearised(self._point)
        self._unknowns = tangent.size
        # Starting from the lifting keeps the guess's round-off in div(u) from piling up.
        state, offset = equation.state(guess), guess - equation.lifting
        change = tangent.correction(state.remainder + tangent.matrices @ offset) - offset
        last = math.inf
        for count in range(1, _MOST_ITERATIONS + 1):
            history.append(residual := equation.relative(change, state))
            if not residual <= _SLOW * last:
                break
            state, last = equation.state(state.dofs + change), residual
            if residual <= self._tolerance:
                self._fewest = min(self._fewest, count)
                self._wasted += count - self._fewest
                return state
            change = tangent.correction(state.remainder)
        self._forget()
        return None
