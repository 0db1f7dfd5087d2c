"""The times of a run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from vemstokes.errors import VemStokesError

_SAME_TIME = 1e-6  # of a step
LEAST_STEP = 1e-11  # of the time, which must still tell the steps apart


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


def check_span(start: float, dt: float, end: float, may_be_empty: bool) -> None:
    """Raise unless steps of `dt` lead from `start` to `end`."""
    if dt <= 0:
        raise VemStokesError(f"The time step dt must be positive, not {dt:g}.")
    if dt < LEAST_STEP * max(abs(start), abs(end)):
        raise VemStokesError(
            f"The time step {dt:g} is lost in the round-off of t; use a longer one."
        )
    if end - start < (-_SAME_TIME if may_be_empty else _SAME_TIME) * dt:
        raise VemStokesError(
            f"t_end = {end:g} is not after the start, t = {start:g}, by any part of the step "
            f"dt = {dt:g}. It is the time to stop at, not the length of the run."
        )
