"""Choose each step so that its error meets a tolerance."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Generic

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._numbers import as_number
from vemstokes._timing import logger
from vemstokes.errors import SolverError, VemStokesError
from vemstokes.fem.bdf import BDF, AtTime, Past, Step
from vemstokes.fem.stepping.stability import growth_of_noise, watched
from vemstokes.fem.stepping.timeline import LEAST_STEP, Clock
from vemstokes.fem.stepping.weights import extrapolate
from vemstokes.fem.terms import Equation

_LEAST_TOLERANCE = 1e-10
_PEAK_SHARE = 0.1  # a flow that dies down is measured against this share of its peak
_LOAD_SHARE = 1e-6  # a fluid at rest under a force is measured against this, not its round-off
_SAFETY = 0.8
# Each new step costs a factorisation, so it must be worth it.
_LEAST_GROWTH, _MOST_GROWTH, _LEAST_CUT, _MOST_CUT = 1.35, 2.0, 0.7, 0.1
_SETTLING = 2  # steps of one length, before a longer one
_LEAST_WAIT, _MOST_WAIT = 8, 512  # and before one as long as has failed
_STRETCH = 1.05  # of the last step, which leaves no sliver
_JUMP = 10  # tolerances: an error that suggests a jump in the data
_NEGLIGIBLE = 1e-6  # of the first step


def as_step_tolerance(given: object) -> float:
    """Return a tolerance that steps can meet."""
    if not _LEAST_TOLERANCE <= (tolerance := as_number(given, "step_tolerance")) < 1:
        raise VemStokesError(
            f"step_tolerance must lie between {_LEAST_TOLERANCE:g} and 1, not {tolerance:g}."
        )
    return tolerance


@dataclass
class _State:
    """All that the choice of steps depends on, and so all that a checkpoint holds of it.

    Attributes:
        first: The user's dt.
        step: The next one to try.
        taken: The number of steps of this length so far.
        room: The factor by which the last one could have been longer.
        failed: The last length that was rejected.
        wait: The steps to take before trying such a length again.
        peak: The largest norm of the flow so far.
    """

    first: float
    step: float
    taken: int = 0
    room: float = 0.0
    failed: float = 0.0
    wait: int = 0
    peak: float = 0.0

    def avoid(self, length: float) -> None:
        """Note that a length has failed. The more often it does, the longer it is avoided."""
        is_known = self.failed / 2 <= length <= 2 * self.failed
        self.wait = min(2 * self.wait, _MOST_WAIT) if is_known else _LEAST_WAIT
        self.failed, self.taken = length, 0

    def longer(self) -> float | None:
        """Return a longer step, if one is due and worth its factorisation."""
        longer = self.step * min(self.room, _MOST_GROWTH)
        if self.taken < self.wait and self.step < self.failed:
            longer = min(longer, _LEAST_CUT * self.failed)
        return longer if self.taken >= _SETTLING and longer >= _LEAST_GROWTH * self.step else None


class Control(Generic[AtTime]):
    """Takes steps whose local error, in the norm of M and relative to the flow, is within bounds.

    Args:
        bdf: The scheme.
        tolerance: The bound.
        first: The first step to try. If the run that left `memory` had the same, this one goes on
            as that would have.
        memory: That of the past which the first step builds on.
    """

    def __init__(
        self, bdf: BDF[AtTime], tolerance: float, first: float, memory: Mapping[str, Any]
    ) -> None:
        self._bdf, self._tolerance = bdf, tolerance
        self._state = _State(first, first, peak=memory.get("control_peak", 0.0))
        if memory.get("control_first") == first:
            self._state = _State(*(memory[f"control_{each.name}"] for each in fields(_State)))

    def steps(self, past: Past, end: float) -> Iterator[Step[AtTime]]:
        """Yield each accepted step from `past` to the time `end`."""
        while end - past.clock.time > LEAST_STEP * abs(end) / 10:
            step = self._accepted(past, end)
            step = step.remembering({f"control_{k}": v for k, v in asdict(self._state).items()})
            past = step.past
            yield step

    def _accepted(self, past: Past, end: float) -> Step[AtTime]:
        state, now, is_repeated = self._state, past.clock.time, False
        least = LEAST_STEP * max(abs(now), _NEGLIGIBLE * min(state.first, end - now))
        if state.step < end - now and (longer := state.longer()):
            # An instability would take many steps to show in the error.
            if self._bdf.is_explicit and growth_of_noise(self._bdf, past.levels[0], longer) > 1:
                state.avoid(longer)
            else:
                state.step, state.taken = longer, 0
        while True:
            clock, length = _next(now, state.step, end)
            try:
                step = self._bdf.step(past, clock, length, even=True)
                error, order = self._error(past, step)
                if error > (1 if is_repeated else _JUMP) and past.leads_to(length):
                    step, error = self._across_a_jump(past, length, end) or (step, error)
                # No step can be short enough for a jump at the very end.
                is_final = clock.time == end and length < max(_NEGLIGIBLE * state.first, 20 * least)
                if error <= 1 or (is_final and math.isfinite(error)):
                    step = watched(self._bdf, past, step, length)
                    state.peak = max(state.peak, self._norm(step.past.levels[0]))
                    state.room = _SAFETY * max(error, 1e-9) ** (-1 / order)
                    state.taken += 1
                    return step
                factor = _SAFETY * error ** (-1 / order) if math.isfinite(error) else 0.0
                cause = f"Its error is {error:.2g} times the step_tolerance."
            except SolverError as failure:
                factor, cause = 0.5, str(failure)
            logger.debug("A step of %.3g from t = %g is rejected. %s", length, now, cause)
            if not is_repeated:
                state.avoid(length)
            state.step, is_repeated = length * min(max(factor, _MOST_CUT), _LEAST_CUT), True
            if state.step < least:
                raise SolverError(
                    f"At t = {now:g}, the step has shrunk to {length:.1e} and still fails. {cause} "
                    "The flow or its data may blow up here, or the data may be noisy. If not, "
                    "raise step_tolerance."
                )

    def _error(self, past: Past, step: Step[AtTime]) -> tuple[float, int]:
        """Return the local error in tolerances, and the power of the step that it goes with."""
        dofs, length = step.past.levels[0], step.past.steps[0]
        if len(step.past.steps) == 1:
            # Two steps of Euler's method. If the start has broken the constraints, only the change
            # over the second says anything, and it is a safe bound.
            change = dofs - step.past.levels[1]
            bend = change - (step.past.levels[1] - past.levels[0])
            return min((self._relative(change, step), 1), (self._relative(bend, step), 2))
        # Milne's device: the predictor and the corrector err by known multiples of one derivative.
        earlier = past.steps[:2]
        slope = sum(1 / (length + sum(earlier[:level])) for level in range(len(earlier) + 1))
        share = max(abs(slope * length / 1.5 - 1), 2 / 9) * (2 if self._bdf.is_explicit else 1)
        surprise = dofs - extrapolate(past.levels, length, earlier)
        return share * self._relative(surprise, step), len(earlier) + 1

    def _across_a_jump(
        self, past: Past, length: float, end: float
    ) -> tuple[Step[AtTime], float] | None:
        """Return a new start beyond a jump within `length`, and its error, if that is small.

        No step is short enough to follow a jump in the flux through the boundary. But all that is
        lost in crossing it blindly is its exact time, so the change after it bounds the error.
        """
        step = self._bdf.start(past, *_next(past.clock.time, 2 * length, end))
        error = self._relative(step.past.levels[0] - step.past.levels[1], step)
        if not error <= 1:
            return None
        self._state.step, self._state.taken = step.past.steps[0], 0
        return step, error

    def _relative(self, change: Floats, step: Step[AtTime]) -> float:
        """Return the size of a `change` in tolerances."""
        state, levels = self._state, step.past.levels
        noise = _LOAD_SHARE * self._norm(self._pushed(step.equation))
        for level in levels[1::-1]:  # from rest, only a trial can tell how large the flow will be
            if state.peak <= noise:
                state.peak = self._norm(level)
        size = max(self._norm(levels[0]), _PEAK_SHARE * state.peak, noise)
        error = self._norm(change)
        return error and error / (self._tolerance * size or error / _JUMP)

    def _pushed(self, equation: Equation) -> Floats:
        """Return about how fast the loads would move the fluid, if no pressure held it."""
        partition = self._bdf.subspace.partition
        return partition.sum(equation.load) / partition.sum(equation.linear.diagonal)

    def _norm(self, dofs: Floats) -> float:
        total = self._bdf.subspace.partition.total
        return math.sqrt(abs(total(float(np.sum(dofs * self._bdf.mass.residual(dofs))))))


def _next(now: float, step: float, end: float) -> tuple[Clock, float]:
    """Return the clock after a step, and its length, which may change a little to reach `end`."""
    if (left := end - now) <= _STRETCH * step:
        return Clock(end, step), step if math.isclose(left, step) else left
    return Clock(now, step, 1), step
