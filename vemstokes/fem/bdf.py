"""March M du/dt + (any terms) = 0 with the second-order backward difference formula."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from vemstokes._arrays import Floats
from vemstokes._timing import logger
from vemstokes.errors import VemStokesError
from vemstokes.fem.newton import ConvergenceError, Newton
from vemstokes.fem.terms import Bilinear, Equation, Load, Solution
from vemstokes.fem.timeline import Clock

_MOST_GROWTH = 2.4  # BDF2 is stable while steps grow by less than 1 + sqrt(2)
_LEVELS = ("dofs_before", "dofs_before_that")
_STEPS = ("step", "step_before")


class TimeData(Protocol):
    """The part of an equation that depends on time."""

    @property
    def loads(self) -> Sequence[Load]:
        """The terms of the right side."""

    @property
    def lifting(self) -> Floats:
        """A function with the boundary values."""


AtTime = TypeVar("AtTime", bound=TimeData)


@dataclass(frozen=True)
class Past:
    """What the next step builds on.

    Attributes:
        clock: The present.
        levels: Up to three solutions, newest first.
        steps: The times between them.
        memory: What the solver that made them knew.
    """

    clock: Clock
    levels: list[Floats]
    steps: list[float] = field(default_factory=list)
    memory: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_entries(cls, clock: Clock, dofs: Floats, entries: Mapping[str, Any]) -> "Past":
        """Return the past that gave `entries`, to go on with the step of `clock`."""
        if entries.get("clock_dt") == clock.dt:
            clock = Clock(entries["clock_origin"], clock.dt, entries["clock_count"])
        levels, steps = ([entries[k] for k in keys if k in entries] for keys in (_LEVELS, _STEPS))
        return cls(clock, [dofs, *levels], steps, entries)

    def entries(self) -> dict[str, Any]:
        """Return all but the newest level, for a checkpoint."""
        clock = self.clock
        return {
            **{"clock_origin": clock.origin, "clock_dt": clock.dt, "clock_count": clock.count},
            **dict(zip(_LEVELS, self.levels[1:], strict=False)),
            **dict(zip(_STEPS, self.steps, strict=False)),
            **self.memory,
        }


@dataclass(frozen=True)
class Step(Generic[AtTime]):
    """A step that has been taken: its data, equation and solution, du/dt, and the new past."""

    data: AtTime
    equation: Equation
    solution: Solution
    derivative: Floats
    past: Past


def bdf(
    steady: Equation,
    mass: Bilinear,
    data_at: Callable[[float], AtTime],
    newton: Newton,
    past: Past,
    end: float,
) -> Iterator[Step[AtTime]]:
    """Yield each step from `past` to the time `end`; `mass` is M, and `steady` the other terms."""
    last_rate, stepping = past.memory.get("tangent_rate", math.nan), None
    newton.recall(past.memory)

    def advance(
        clock: Clock, length: float, levels: list[Floats], steps: list[float]
    ) -> Step[AtTime]:
        nonlocal last_rate, stepping
        try:
            data = data_at(clock.time)
            loads, lifting = data.loads, data.lifting
        except VemStokesError as error:
            raise VemStokesError(f"At t = {clock.time:g}: {error}") from error
        rate, *weights = _derivative_weights(length, steps)
        if rate != last_rate:
            newton.forget()
        if rate != last_rate or stepping is None:
            last_rate, stepping = rate, steady.plus([mass.scaled(rate)])
        known = _combine(weights, levels)  # du/dt = rate u + known
        equation = stepping.plus([*loads, Load(-mass.residual(known))])
        guess = _combine(_extrapolation_weights(length, steps), levels)
        try:
            solution = newton.solve(equation, lifting, guess)
        except ConvergenceError as error:
            message = f"The time step to t = {clock.time:g} failed. {error}"
            raise ConvergenceError(message, error.history) from None
        dofs, memory = newton.subspace.space.operators.gather(solution.dofs), newton.memory()
        memory |= {"tangent_rate": rate} if memory else {}
        after = Past(clock, [dofs, *levels[:2]], [length, *steps[:1]], memory)
        return Step(data, equation, solution, rate * dofs + known, after)

    start, began = past.clock.time, time.perf_counter()
    for clock, length in past.clock.until(end):
        levels, steps = past.levels, past.steps
        if not _may_follow(length, steps):
            # Two half steps of Euler's method keep the start, which need not meet the
            # constraints, out of every pressure that is reported.
            length /= 2
            half = advance(Clock(clock.time - length, length), length, levels[:1], [])
            levels, steps = half.past.levels[:1], []
        step = advance(clock, length, levels, steps)
        past, share = step.past, min((clock.time - start) / (end - start), 1.0)
        count, left = (
            len(step.solution.history),
            (time.perf_counter() - began) * (1 - share) / share,
        )
        progress = f"t = {clock.time:g} of {end:g} ({100 * share:.0f}%)"
        logger.info(
            "%s%s, about %.0f s left", progress, f", {count} iterations" if count else "", left
        )
        yield step


def _may_follow(step: float, earlier: list[float]) -> bool:
    """Return whether BDF2 can take `step` after the `earlier` ones, newest first."""
    return bool(earlier) and step <= _MOST_GROWTH * earlier[0]


def _derivative_weights(step: float, earlier: list[float]) -> list[float]:
    """Return the weights of the new level and the old ones in du/dt; Euler's if there is one."""
    if not earlier:
        return [1 / step, -1 / step]
    ratio = step / earlier[0]
    weights = ((1 + 2 * ratio) / (1 + ratio), -(1 + ratio), ratio**2 / (1 + ratio))
    return [weight / step for weight in weights]


def _extrapolation_weights(step: float, earlier: list[float]) -> list[float]:
    """Return the weights of the old levels in the polynomial through them, one `step` on."""
    ages = [step + sum(earlier[:level]) for level in range(len(earlier) + 1)]
    return [math.prod(other / (other - age) for other in ages if other != age) for age in ages]


def _combine(weights: list[float], levels: list[Floats]) -> Floats:
    total = weights[0] * levels[0]
    for weight, level in zip(weights[1:], levels[1:], strict=False):
        total += weight * level
    return total
