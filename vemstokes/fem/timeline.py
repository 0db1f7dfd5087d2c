"""The times of a run, and the weights of the second-order backward difference formula."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real

from vemstokes.errors import VemStokesError

_SAME_TIME = 1e-6  # of a step
_MOST_GROWTH = 2.4  # BDF2 is stable while steps grow by less than 1 + sqrt(2)
_LEAST_STEP = 1e-11  # of the time, which must still tell the steps apart


@dataclass(frozen=True)
class Clock:
    """Steps of `dt` from `origin`; counting them keeps round-off from adding up."""

    origin: float
    dt: float
    count: int = 0

    @property
    def time(self) -> float:
        """The time, rounded so that three steps of 0.1 give 0.3."""
        if not self.count:
            return self.origin
        span = self.count * self.dt
        digits = 14 - math.floor(math.log10(max(abs(self.origin), span)))
        return round(self.origin + span, digits) + 0.0

    def until(self, end: float) -> Iterator[tuple["Clock", float]]:
        """Yield the clock after each step, and the step; the last is cut short to stop at `end`."""
        clock = self
        while (left := end - clock.time) > _SAME_TIME * self.dt:
            if left < (1 - _SAME_TIME) * self.dt:
                yield Clock(end, self.dt), left
                return
            clock = Clock(self.origin, self.dt, clock.count + 1)
            yield clock, self.dt


def as_time(value: object, name: str) -> float:
    """Return a time that a user gave."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise VemStokesError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def check_span(start: float, dt: float, end: float, may_be_empty: bool) -> None:
    """Raise unless steps of `dt` lead from `start` to `end`."""
    if dt <= 0:
        raise VemStokesError(f"The time step dt must be positive, not {dt:g}.")
    if dt < _LEAST_STEP * max(abs(start), abs(end)):
        raise VemStokesError(
            f"The time step {dt:g} is lost in the round-off of t; use a longer one."
        )
    if end - start < (-_SAME_TIME if may_be_empty else _SAME_TIME) * dt:
        raise VemStokesError(
            f"t_end = {end:g} is not after the start, t = {start:g}, by any part of the step "
            f"dt = {dt:g}. It is the time to stop at, not the length of the run."
        )


def may_follow(step: float, earlier: list[float]) -> bool:
    """Return whether BDF2 can take `step` after the `earlier` ones, newest first."""
    return bool(earlier) and step <= _MOST_GROWTH * earlier[0]


def derivative_weights(step: float, earlier: list[float]) -> list[float]:
    """Return the weights of the new level and the old ones in du/dt; Euler's if there is one."""
    if not earlier:
        return [1 / step, -1 / step]
    ratio = step / earlier[0]
    weights = ((1 + 2 * ratio) / (1 + ratio), -(1 + ratio), ratio**2 / (1 + ratio))
    return [weight / step for weight in weights]


def extrapolation_weights(step: float, earlier: list[float]) -> list[float]:
    """Return the weights of the old levels in the polynomial through them, one `step` on."""
    ages = [step + sum(earlier[:level]) for level in range(len(earlier) + 1)]
    return [math.prod(other / (other - age) for other in ages if other != age) for age in ages]
