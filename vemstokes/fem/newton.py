"""Newton's method, with damping, old tangents where they pay, and continuation where it fails.

A residual is measured by the correction it calls for, relative to the solution. In any fixed norm
it would understate the error badly, as the reduced problem is conditioned like one of fourth order.
Steps are damped until the next correction shrinks. With convex terms, which may be far from smooth,
a line search takes the place of that test.
"""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._numbers import as_reals
from vemstokes._timing import logger, phase
from vemstokes.errors import SolverError, VemStokesError
from vemstokes.fem.coupled.unknowns import Unknowns
from vemstokes.fem.iterates import Iterate, Norms, Stage
from vemstokes.fem.line_search import step_length
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Equation, Solution

_DAMPINGS = (1.0, 0.5, 0.25)
_ROUND_OFF = 1e-8  # a correction this small that Newton cannot shrink is noise
_MOST_NOISE = 1e-5  # and so is one up to this size, if the linear solve was as noisy
ACCEPTED_RESIDUAL, _NOISY_RESIDUAL = 1e-9, 1e-11

_ON_THE_WAY = 1e-2  # the tolerance of the stages before the last
_MOST_PER_STAGE = 12
_LEAST_STRIDE = 1e-3  # of the strength reached
_LEAST_STRENGTH = 1e-12

_FACTORISATION_COST = 12  # in iterations; a count and not a time, so that runs repeat exactly
_MOST_USES = 20  # of one tangent in one solve
_SLOW = 0.6  # the contraction beyond which a time step needs a new tangent
_QUICK = 0.1  # and a steady solve, for which the next tangent would converge quadratically
_OVERSHOOT = 1e-2  # of the tolerance, as that would end far below it

_PATIENCE = 6  # tangents without a smaller step, after which a stage that is not convex has failed
_CANCELLED = 1e-2  # an iterate that has shrunk by this factor has lost digits of its constraints


class ConvergenceError(SolverError):
    """A nonlinear solve failed.

    Attributes:
        history: The residual at each iteration.
    """

    def __init__(self, message: str, history: tuple[float, ...] = ()) -> None:
        super().__init__(message)
        self.history = history

    def with_advice(self, advice: str) -> "ConvergenceError":
        """Return the error with a further sentence."""
        return ConvergenceError(f"{self} {advice}", self.history)


def not_converged(detail: str, history: tuple[float, ...]) -> ConvergenceError:
    """Return the error of a failed iteration. The `detail` ends its first sentence."""
    residuals = ", ".join(f"{each:.1e}" for each in history)
    listed = f" The residuals were {residuals}." if history else ""
    return ConvergenceError(f"Newton's method did not converge{detail}{listed}", history)


def least_progress(damping: float) -> float:
    """Return the factor by which a damped step must shrink the next correction, to be taken."""
    return 1 - damping / 4


def as_tolerance(given: object) -> float:
    """Return a tolerance that a user gives, checked."""
    tolerance = as_reals(given)
    if tolerance is None or tolerance.ndim or not 0 < tolerance < 1:
        raise VemStokesError(f"The tolerance must lie between 0 and 1, not {given!r}.")
    return float(tolerance)


def as_iteration_limit(given: object) -> int:
    """Return a user's max_iterations, checked."""
    if not isinstance(given, Integral) or int(given) < 1:
        raise VemStokesError(f"max_iterations must be a whole number from 1 up, not {given!r}.")
    return int(given)


@dataclass
class _Tangent:
    """A derivative at `point`, the `fewest` iterations that it took, and those `wasted` beyond."""

    point: Floats
    fewest: int = _MOST_USES
    wasted: int = 0
    system: ConstrainedSystem | None = None

    def count(self, iterations: int) -> None:
        """Note the iterations that an equation has taken with this tangent."""
        self.fewest = min(self.fewest, iterations)
        self.wasted += iterations - self.fewest


class Newton:
    """Solves one equation after another in a subspace.

    Args:
        subspace: Z.
        solver: The back end.
        tolerance: The size of the last correction, relative to the solution.
        max_iterations: The most tangents for one equation, over all stages of the continuation.
        in_time: Whether the equations are time steps, which differ little. A tangent is then kept
            until the iterations that its age has cost would have paid for a new one.
    """

    def __init__(
        self,
        subspace: Unknowns,
        solver: Any,
        tolerance: float = 1e-10,
        max_iterations: int = 30,
        *,
        in_time: bool = False,
    ) -> None:
        self.subspace, self._solver, self._in_time = subspace, solver, in_time
        self._tolerance, self._max_iterations = tolerance, max_iterations
        self._most_contraction = _SLOW if in_time else _QUICK
        self._tangent: _Tangent | None = None
        self._norms: Norms | None = None
        self._history: list[float] = []
        self._iterations = 0

    @property
    def is_spent(self) -> bool:
        """Whether the last solve used all the iterations allowed."""
        return self._iterations >= self._max_iterations

    @property
    def system(self) -> ConstrainedSystem | None:
        """The factors of the last tangent, which was taken near the last solution."""
        return self._tangent.system if self._tangent else None

    @property
    def history(self) -> tuple[float, ...]:
        """The residuals of the last solve, though it may have failed."""
        return tuple(self._history)

    def forget(self) -> None:
        """Drop the tangent, as the next equation has another matrix A."""
        self._tangent = self._norms = None

    def memory(self) -> dict[str, Any]:
        """Return what another solver must `recall`, to go on just as this one will."""
        if (kept := self._tangent) is None or self._norms is None:
            return {}
        return {
            "tangent_point": kept.point,
            "tangent_fewest": kept.fewest,
            "tangent_wasted": kept.wasted,
        }

    def recall(self, memory: Mapping[str, Any]) -> None:
        """Take up the tangent that `memory` describes, if any."""
        if "tangent_point" in memory:
            self._tangent = _Tangent(
                *(memory[f"tangent_{n}"] for n in ("point", "fewest", "wasted"))
            )

    def solve(self, equation: Equation, lifting: Floats, guess: Floats | None = None) -> Solution:
        """Return the u in `lifting` + span(Z). The `guess` need not meet any constraint.

        Raises:
            ConvergenceError: Neither the guess nor continuation leads to a solution.
        """
        self._norms = self._norms or Norms(equation.linear, self.subspace)
        self._history, self._iterations, found = [], 0, None
        if self._tangent and self._tangent.wasted >= _FACTORISATION_COST:
            self._tangent = None
        stage = Stage(equation, self._norms, lifting, 1.0, self._tolerance)
        if guess is not None and equation.convex:
            found = self._descend(stage, self._start(stage, guess))
        elif guess is not None:
            start, had_tangent = stage.evaluate(guess, is_admissible=False), bool(self._tangent)
            found = self._iterate(stage, start)
            if found is None and had_tangent:  # an old tangent may have led astray
                found = self._iterate(stage, start)
        return self._checked(
            stage, found or self._continuation(stage, self._without_nonlinear_terms(stage))
        )

    def near(self, equation: Equation, lifting: Floats, guess: Floats) -> Solution | None:
        """Return the solution that `guess` leads to, or None: continuation might find another."""
        stage = self._afresh(equation, lifting)
        found = self._iterate(stage, stage.evaluate(guess, is_admissible=False))
        return self._checked(stage, found) if found else None

    def continued(self, equation: Equation, lifting: Floats, base: Floats) -> Solution:
        """Return the solution that continuation leads to from `base`, which solves A u = F."""
        stage = self._afresh(equation, lifting)
        return self._checked(stage, self._continuation(stage, stage.evaluate(base)))

    def _afresh(self, equation: Equation, lifting: Floats) -> Stage:
        self._norms, self._tangent = Norms(equation.linear, self.subspace), None
        self._history, self._iterations = [], 0
        return Stage(equation, self._norms, lifting, 1.0, self._tolerance)

    def _continuation(self, whole: Stage, base: Iterate | None) -> Iterate:
        """Start from the `base` without the terms c, and raise them in adapting stages."""
        reached, stride = 0.0, 1.0
        if base and not whole.equation.nonlinear:
            return base
        while base and not self.is_spent and stride > max(_LEAST_STRIDE * reached, _LEAST_STRENGTH):
            strength = min(reached + stride, 1.0)
            stride, before, self._tangent = strength - reached, self._iterations, None
            goal = whole.goal if strength == 1 else max(whole.goal, _ON_THE_WAY)
            stage = replace(whole, strength=strength, goal=goal)
            stage = stage.with_terms(base.convex, self.subspace) if base.convex else stage
            start = stage.evaluate(base.dofs)
            found = self._descend(stage, start) if base.convex else self._iterate(stage, start)
            if found is None:
                stride /= 2 if reached else 4
            elif strength == 1:
                return found
            else:
                base, reached = found, strength
                stride *= 2 if self._iterations - before <= 3 else 1
        is_limit = self.is_spent and not self._in_time
        cause = f" in max_iterations = {self._max_iterations}" if is_limit else ""
        progress = f" It got to {reached:.3g} of the nonlinear terms." if reached else ""
        raise not_converged(f"{cause}.{progress}", self.history)

    def _without_nonlinear_terms(self, whole: Stage) -> Iterate | None:
        """Return the solution of A u + e(u) = F; roughly, if it is only a start."""
        equation, stage = whole.equation, whole
        if equation.nonlinear:
            stage = replace(whole, strength=0.0, goal=max(whole.goal, _ON_THE_WAY))
        if equation.convex:
            return self._descend(stage, self._start(stage, np.zeros(len(stage.lifting))))
        linear = ConstrainedSystem(
            equation.tangent(stage.lifting, 0.0), self.subspace, self._solver
        )
        return stage.evaluate(linear.solve(equation.load, stage.lifting).dofs)

    def _start(self, stage: Stage, guess: Floats) -> Iterate:
        given = (guess, stage.lifting, stage.equation.load)
        terms = [term.started(*given) for term in stage.equation.convex]
        return stage.with_terms(terms, self.subspace).evaluate(guess, is_admissible=False)

    def _descend(self, stage: Stage, now: Iterate) -> Iterate | None:
        """Return the solution of a stage with convex terms, or None if no progress is made.

        Each step goes to about where the remainder does no work along it. Without c, that is the
        least energy on its line, so the steps converge from anywhere.
        """
        stage, self._tangent = stage.with_terms(now.convex, self.subspace), None
        last, least, idle, largest = math.inf, math.inf, 0, 0.0
        while math.isfinite(now.size + now.loads):
            residual = math.inf
            if self._tangent and now.is_admissible:
                step, dofs = self._direction(stage, now)
                residual = stage.distance(step, now)
            if is_new := not residual < _QUICK * last:
                if self.is_spent or idle >= _PATIENCE or not self._renew(stage, now):
                    break
                step, dofs = self._direction(stage, now)
                residual = self._record(stage, stage.distance(step, now))
                idle = 0 if stage.is_convex or residual < least else idle + 1 + (residual >= 1)
                least = min(least, residual)
            if now.is_admissible and residual > _ROUND_OFF:
                dofs = now.dofs + step_length(stage, now, step, self.subspace) * step
            largest = max(largest, self._magnitude(now.dofs)) if now.is_admissible else 0.0
            is_small = residual <= stage.goal or last / 2 <= residual <= _MOST_NOISE
            stage = stage.with_terms(stage.moved(now.dofs, step, dofs, is_small), self.subspace)
            now = stage.evaluate(dofs, is_admissible=self._magnitude(dofs) >= _CANCELLED * largest)
            accepted = self._accepted(stage) if residual <= stage.goal else _NOISY_RESIDUAL
            if now.is_admissible and is_small and now.imbalance <= accepted:
                if not is_new:
                    self._record(stage, residual)
                return replace(now, is_solution=True)
            last = residual
        for term in now.convex:
            term.check(now.dofs)
        return None

    def _renew(self, stage: Stage, now: Iterate) -> bool:
        """Take the tangent at `now`, and return whether it has factors."""
        self._iterations, self._tangent = self._iterations + 1, _Tangent(now.dofs)
        try:
            self._system(stage)
        except SolverError:
            for term in now.convex:
                term.check(now.dofs)
            if stage.is_convex:
                raise
            return False
        return True

    def _direction(self, stage: Stage, now: Iterate) -> tuple[Floats, Floats]:
        """Return the step that the tangent at hand gives, and its end, which is admissible."""
        system = self._system(stage)
        if now.is_admissible:
            step = system.correction(now.remainder)
            return step, now.dofs + step
        end = stage.lifting
        for _ in range(2):  # the second pass refines the first
            end = end + system.step_from(end, now.dofs, now.remainder)
        return end - now.dofs, end

    def _magnitude(self, dofs: Floats) -> float:
        return float(np.abs(self.subspace.gather(dofs)).max())

    def _accepted(self, stage: Stage) -> float:
        return max(ACCEPTED_RESIDUAL, 10 * stage.goal)

    def _iterate(self, stage: Stage, now: Iterate) -> Iterate | None:
        """Return the solution of a stage, or None if no progress is made from `now`."""
        if self._tangent and math.isfinite(now.size):
            system, before = self._system(stage), len(self._history)
            step = system.step_from(stage.lifting, now.dofs, now.remainder)
            now = self._reuse(stage, now, stage.lifting + step)
            self._tangent.count(len(self._history) - before)
        for _ in range(_MOST_PER_STAGE):
            if now.is_solution or self.is_spent or not math.isfinite(now.size + now.loads):
                break
            if (following := self._step(stage, now)) is None:
                break
            now = following
        if not now.is_solution:
            self._tangent = None
        return now if now.is_solution else None

    def _step(self, stage: Stage, now: Iterate) -> Iterate | None:
        """Take the tangent at `now`, and a damped step. It must shrink the next correction."""
        point = self.subspace.gather(now.dofs)  # any one rank may save it
        self._iterations, self._tangent = self._iterations + 1, _Tangent(point)
        system, start = self._system(stage), now.dofs if now.is_admissible else stage.lifting
        try:
            full = system.solve(now.remainder + system.term.residual(now.dofs), start)
        except SolverError:  # the tangent is singular here, but need not be nearby
            self._record(stage, math.inf)
            return None
        step, noise = full.dofs - now.dofs, min(max(_ROUND_OFF, 30 * full.noise), _MOST_NOISE)
        residual = self._record(stage, stage.relative(step, now))
        if residual <= _MOST_NOISE and now.is_admissible and stage.is_round_off(now):
            return replace(now, is_solution=True)  # the step is that round-off, magnified
        if residual <= stage.goal:
            return stage.evaluate(full.dofs, is_solution=True)
        for damping in _DAMPINGS if now.is_admissible else _DAMPINGS[:1]:
            trial = stage.evaluate(full.dofs - (1 - damping) * step)
            further = system.correction(trial.remainder)
            contraction = trial.norms.primal(further) / trial.norms.primal(step)
            pays = contraction <= self._most_contraction
            if damping == 1 and (pays or stage.relative(further, trial) <= stage.goal):
                return self._reuse(stage, trial, trial.dofs + further)
            if residual <= noise and not contraction <= 0.5:
                return replace(trial, is_solution=True)
            if contraction <= least_progress(damping):
                return trial
        return None

    def _reuse(self, stage: Stage, now: Iterate, target: Floats) -> Iterate:
        """Go to `target`, and on with the tangent at hand for as long as it converges quickly."""
        aim = stage.goal * (1 if self._in_time or stage.strength < 1 else _OVERSHOOT)
        for _ in range(_MOST_USES):
            step = target - now.dofs
            residual = stage.relative(step, now)
            if self._in_time:  # in a steady solve, all this is part of one Newton step
                self._record(stage, residual)
            trial = stage.evaluate(target, is_solution=residual <= aim)
            if not trial.is_solution:
                further = self._system(stage).correction(trial.remainder)
                if trial.norms.primal(further) <= self._most_contraction * trial.norms.primal(step):
                    now, target = trial, target + further
                    continue
            if residual > stage.goal or math.isnan(residual):
                break
            if not self._in_time:
                self._record(stage, residual)
            return replace(trial, is_solution=True)
        return now

    def _system(self, stage: Stage) -> ConstrainedSystem:
        kept = self._tangent
        assert kept is not None
        if kept.system is None:
            with phase(stage.equation.phase):
                tangent = stage.equation.tangent(kept.point, stage.strength)
            kept.system = ConstrainedSystem(tangent, self.subspace, self._solver)
        return kept.system

    def _checked(self, stage: Stage, found: Iterate) -> Solution:
        for term in found.convex:
            term.check(found.dofs)
        if not (residual := found.imbalance) <= self._accepted(stage):
            raise SolverError(
                f"The corrections have died down, but the residual is still {residual:.1e}: "
                "the linear solves are too inexact. Check solver_options and mesh.quality()."
            )
        gradients = stage.equation.gradient_part(found.dofs)
        unknowns, history = self._system(stage).size, tuple(self._history)
        if found.convex:  # no checkpoint could restore a tangent of terms that adapt
            self._tangent = None
        remainder = found.remainder - gradients
        return Solution(
            found.dofs, remainder, residual, unknowns, history=history, convex=found.convex
        )

    def _record(self, stage: Stage, residual: float) -> float:
        self._history.append(residual)
        share = f", at {stage.strength:.3g} of the nonlinear terms" if stage.strength < 1 else ""
        level = logging.DEBUG if self._in_time else logging.INFO
        logger.log(level, "Newton %d: residual %.1e%s", len(self._history), residual, share)
        return residual
