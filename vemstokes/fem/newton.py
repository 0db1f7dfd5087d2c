"""Newton's method, with damping, and with continuation from Stokes flow where that fails.

A residual is measured by the correction it calls for, relative to the flow. In any fixed norm it
would understate the error badly, as the reduced problem is conditioned like one of fourth order.
"""

import logging
import math
from dataclasses import dataclass, field, replace

from vemstokes._arrays import Floats
from vemstokes._timing import logger
from vemstokes.errors import SolverError
from vemstokes.flow.equation import Equation, State

_DAMPINGS = (1.0, 0.5, 0.25)
_ROUND_OFF = 1e-8  # a correction this small that Newton cannot shrink is noise
_MOST_NOISE = 1e-5  # and so is one up to this size, if the linear solve was as noisy
_GRADIENT = 1e-11
_ON_THE_WAY = 1e-2  # the tolerance of the stages before the last
_MOST_PER_STAGE = 12
_LEAST_STRIDE = 1e-3  # of the strength reached
_LEAST_STRENGTH = 1e-12


class ConvergenceError(SolverError):
    """A nonlinear solve failed.

    Attributes:
        history: The residual at each iteration.
    """

    def __init__(self, message: str, history: tuple[float, ...] = ()) -> None:
        super().__init__(message)
        self.history = history


@dataclass
class Newton:
    """One nonlinear solve.

    Attributes:
        history: The residuals so far, those of abandoned attempts included.
        log_level: The level at which they are logged.
        unknowns: The size of the linear systems.
        reached: The largest share of the convective term that has been solved for.
    """

    tolerance: float
    max_iterations: int
    history: list[float] = field(default_factory=list)
    log_level: int = logging.INFO
    unknowns: int = 0
    reached: float = 0.0
    _iterations: int = 0

    def solve(self, equation: Equation, guess: Floats | None) -> State | None:
        """Return the solution, or None. The `guess` need not meet any constraint."""
        if guess is not None and (found := self._iterate(equation, guess, self.tolerance, False)):
            return found
        stokes = equation.operator.linearised(equation.lifting, 0.0)
        dofs, stride = stokes.solve(equation.load, equation.lifting)[0].dofs, 1.0
        self.unknowns = stokes.size
        del stokes
        if (share := equation.operator.rotational_share(dofs)) <= min(self.tolerance, _GRADIENT):
            # The pressure takes up all convection; a Newton step would only magnify round-off.
            self._record(equation, share)
            return equation.state(dofs)
        while not self.is_spent and stride > max(_LEAST_STRIDE * self.reached, _LEAST_STRENGTH):
            strength = min(self.reached + stride, 1.0)
            stride, before = strength - self.reached, self._iterations
            goal = self.tolerance if strength == 1 else max(self.tolerance, _ON_THE_WAY)
            found = self._iterate(replace(equation, strength=strength), dofs, goal, True)
            if found is None:
                stride /= 2 if self.reached else 4
            elif strength == 1:
                return found
            else:
                dofs, self.reached = found.dofs, strength
                stride *= 2 if self._iterations - before <= 3 else 1
        return None

    @property
    def is_spent(self) -> bool:
        """Whether all the iterations allowed have been used."""
        return self._iterations >= self.max_iterations

    def _iterate(
        self, equation: Equation, dofs: Floats, goal: float, admissible: bool
    ) -> State | None:
        state = equation.state(dofs)
        for _ in range(_MOST_PER_STAGE):
            if self.is_spent or not math.isfinite(state.scale):
                return None
            self._iterations += 1
            try:
                state, done = self._step(equation, state, goal, admissible)
            except _Stalled:
                return None
            if done:
                return state
            admissible = True
        return None

    def _step(
        self, equation: Equation, state: State, goal: float, admissible: bool
    ) -> tuple[State, bool]:
        """Return the next iterate, and whether it meets the `goal`."""
        norm = equation.operator.velocity_norm
        tangent = equation.operator.linearised(state.dofs, equation.strength)
        self.unknowns = tangent.size
        try:
            load = state.remainder + tangent.matrices @ state.dofs
            solved, _ = tangent.solve(load, state.dofs if admissible else equation.lifting)
        except SolverError:  # the derivative is singular here, but need not be nearby
            self._record(equation, math.inf)
            raise _Stalled from None
        target, step = solved.dofs, solved.dofs - state.dofs
        noise = min(max(_ROUND_OFF, 30 * solved.noise), _MOST_NOISE)
        residual = self._record(equation, equation.relative(step, state))
        if residual <= goal:
            return equation.state(target), True
        for damping in _DAMPINGS if admissible else _DAMPINGS[:1]:
            trial = equation.state(target - (1 - damping) * step)
            further = tangent.correction(trial.remainder)
            if damping == 1 and (left := equation.relative(further, trial)) <= goal:
                self._record(equation, left)
                return equation.state(trial.dofs + further), True
            if residual <= noise and not norm(further) <= norm(step) / 2:
                return trial, True
            if norm(further) <= (1 - damping / 4) * norm(step):
                return trial, False
        raise _Stalled

    def _record(self, equation: Equation, residual: float) -> float:
        self.history.append(residual)
        share = f", at {equation.strength:.3g} of the convection" if equation.strength < 1 else ""
        logger.log(self.log_level, "Newton %d: residual %.1e%s", len(self.history), residual, share)
        return residual


class _Stalled(Exception):
    """Newton's method makes no progress from here."""


def describe(history: list[float]) -> str:
    """Return a sentence that lists the residuals."""
    return f"The residuals were {', '.join(f'{each:.1e}' for each in history)}."
