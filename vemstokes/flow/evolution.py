"""March a flow in time with the second-order backward difference formula."""

import time as wall_clock
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from vemstokes._arrays import Floats
from vemstokes._timing import logger
from vemstokes.errors import VemStokesError
from vemstokes.fem.newton import ConvergenceError
from vemstokes.fem.timeline import (
    Clock,
    as_time,
    check_span,
    derivative_weights,
    extrapolation_weights,
    may_follow,
)
from vemstokes.flow.data import Drivers, at_time
from vemstokes.flow.initial import Initial, initial_dofs, is_same_space
from vemstokes.flow.momentum import Loads, Momentum
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.steppers import Step, Stepper

_LEVELS = ("dofs_before", "dofs_before_that")
_STEPS = ("step", "step_before")


@dataclass(frozen=True)
class Past:
    """What the next step builds on.

    Attributes:
        clock: The present.
        levels: Up to three velocities, newest first.
        steps: The times between them.
        memory: What the stepper that made them knew.
    """

    clock: Clock
    levels: list[Floats]
    steps: list[float]
    memory: Mapping[str, Any]

    def entries(self) -> dict[str, Any]:
        """Return all but the newest level, for a flow's state."""
        clock = self.clock
        return {
            **{"clock_origin": clock.origin, "clock_dt": clock.dt, "clock_count": clock.count},
            **dict(zip(_LEVELS, self.levels[1:], strict=False)),
            **dict(zip(_STEPS, self.steps, strict=False)),
            **self.memory,
        }


def starting_point(
    momentum: Momentum, initial: Initial, dt: float, end: float, t_start: float | None
) -> Past:
    """Return the past of the first step: an unsteady flow's own, unless the run starts afresh."""
    space = momentum.whole_space
    own_time = initial.time if isinstance(initial, Flow) else None
    start = own_time or 0.0 if t_start is None else as_time(t_start, "t_start")
    check_span(start, dt, end, may_be_empty=start == own_time)
    clock, dofs = Clock(start, dt), initial_dofs(space, initial, start)
    if not (
        isinstance(initial, Flow) and start == own_time and is_same_space(initial.space, space)
    ):
        return Past(clock, [dofs], [], {})
    known = initial._extra
    if known.get("clock_dt") == dt:
        clock = Clock(known["clock_origin"], dt, known["clock_count"])
    levels, steps = ([known[key] for key in keys if key in known] for keys in (_LEVELS, _STEPS))
    return Past(clock, [dofs, *levels], steps, known)


class _Advance(NamedTuple):
    step: Step
    dofs: Floats
    loads: Loads
    acceleration: Floats


class Evolution:
    """One run.

    Args:
        momentum: The steady terms.
        drivers: The force and the boundary values.
        stepper: Solves each step.
        finish: Adds the error estimator to a flow, given its du/dt.
    """

    def __init__(
        self,
        momentum: Momentum,
        drivers: Drivers,
        stepper: Stepper,
        finish: Callable[[Flow, Floats], Flow],
    ) -> None:
        self._momentum, self._drivers = momentum, drivers
        self._stepper, self._finish = stepper, finish
        self._loads: Loads | None = None

    def flows(self, past: Past, end: float) -> Iterator[Flow]:
        """Yield the flow after each step."""
        start, began = past.clock.time, wall_clock.perf_counter()
        for clock, length in past.clock.until(end):
            levels, steps, now = past.levels, past.steps, clock.time
            if not may_follow(length, steps):
                # Two half steps of Euler's method keep the start, which need not meet the
                # constraints, out of every pressure that is reported.
                length /= 2
                levels, steps = [self._step(now - length, length, levels[:1], []).dofs], []
            step, dofs, loads, acceleration = self._step(now, length, levels, steps)
            levels, steps = [dofs, *levels[:2]], [length, *steps[:1]]
            past = Past(clock, levels, steps, self._stepper.memory())
            flow = self._momentum.flow(step.solved, loads, step.unknowns, step.pressure)
            report = replace(flow.report, history=step.history)
            flow = replace(flow, report=report, time=now, _extra=past.entries())
            share = min((now - start) / (end - start), 1.0)
            left = (wall_clock.perf_counter() - began) * (1 - share) / share
            iterations = f", {len(step.history)} iterations" if step.history else ""
            logger.info(
                "t = %g of %g (%.0f%%)%s, about %.0f s left",
                now,
                end,
                100 * share,
                iterations,
                left,
            )
            yield self._finish(flow, acceleration)

    def _step(
        self, now: float, length: float, levels: list[Floats], steps: list[float]
    ) -> _Advance:
        """Return the step that ends `now`."""
        rate, *weights = derivative_weights(length, steps)
        known = _combine(weights, levels)
        guess = _combine(extrapolation_weights(length, steps), levels)
        try:
            loads = self._loads_at(now)
        except VemStokesError as error:
            raise VemStokesError(f"At t = {now:g}: {error}") from error
        load = loads.total - self._stepper.inertia @ known
        try:
            step = self._stepper.solve(rate, load, loads.lifting, guess)
        except ConvergenceError as error:
            raise ConvergenceError(
                f"The time step to t = {now:g} did not converge. {error}", error.history
            ) from None
        dofs = self._momentum.gather(step.solved.dofs)  # any one rank may save the state
        return _Advance(step, dofs, loads, rate * dofs + known)

    def _loads_at(self, now: float) -> Loads:
        """Return the data, reading again all that is callable: the caller may have changed it."""
        momentum, drivers, loads = self._momentum, self._drivers, self._loads
        if momentum.is_outdated():
            raise VemStokesError(
                "The viscosity or the drag has changed, which a run cannot follow. Call evolve "
                "again, with the last flow as `initial`."
            )
        if loads is None or any(_may_change(each.value) for each in drivers.bcs):
            fresh = momentum.boundary_loads(momentum.with_values(drivers.bcs_at(now)))
            loads = fresh if loads is None else replace(fresh, force=loads.force)
        if self._loads is None or _may_change(drivers.force):
            loads = momentum.with_force(loads, at_time(drivers.force, now))
        self._loads = loads
        return loads


def _may_change(data: object) -> bool:
    """Return whether `data` is more than numbers. UFL's expressions are callable too."""
    if isinstance(data, list | tuple):
        return isinstance(data, list) or any(map(_may_change, data))
    return not isinstance(data, int | float)


def _combine(weights: list[float], levels: list[Floats]) -> Floats:
    total = weights[0] * levels[0]
    for weight, level in zip(weights[1:], levels[1:], strict=False):
        total += weight * level
    return total
