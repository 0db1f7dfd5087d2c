"""What a scalar needs of the flow that carries it, at any time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.errors import VemStokesError
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.results.walls import tight_edges
from vemstokes.polynomials.field import Field

TIGHT = 1e-11  # of the largest flux: what round-off lets through a wall
_STILL = 1e-15  # of the pressure; the round-off of a hydrostatic solve is about 1e-18
_SAME_TIME = 1e-12  # of the time


@dataclass(frozen=True, eq=False)
class Current:
    """A velocity, and Legendre moments (edges, moments) of its flux along each edge's normal."""

    velocity: Field
    fluxes: Floats

    @classmethod
    def of(cls, flow: Flow) -> "Current":
        """Return that of a flow."""
        return cls(flow.velocity, flow.flux_moments())

    def towards(self, other: "Current", share: float) -> "Current":
        """Return the current that lies a `share` of the way to another."""
        mine, theirs = self.velocity.coefficients, other.velocity.coefficients
        velocity = self.velocity.like("velocity", mine + share * (theirs - mine))
        return Current(velocity, self.fluxes + share * (other.fluxes - self.fluxes))


def thin_walls(flow: Flow) -> Ints:
    """Return the interior edges that hold the fluid and let none through."""
    thin = flow.walls.thin
    return tight_edges(flow.mesh, flow.flux_moments(), thin) if len(thin) else thin


def is_still(flow: Flow) -> bool:
    """Return whether the velocity is only the round-off of a force that the pressure bears."""
    if (balance := flow.balance) is None:
        return False
    speed, length = np.abs(flow.velocity.coefficients).max(), math.sqrt(flow.mesh.area)
    resistance = balance.viscosity[:, 0, 0].max() / length + balance.convection * speed
    resistance += (balance.drag[:, 0, 0].max() + balance.inertia_rate) * length
    return bool(speed * resistance <= _STILL * np.ptp(flow.pressure.coefficients[:, 0, 0]))


class Currents:
    """One flow for all time, or flows in the order of their times, with straight lines between.

    Attributes:
        first: The first flow.
        is_steady: Whether it is the only one.
    """

    def __init__(self, flows: Flow | Iterable[Flow]) -> None:
        self.is_steady = isinstance(flows, Flow)
        is_many = isinstance(flows, Iterable) and not isinstance(flows, str | Field)
        self._given = flows
        self._rest: Iterator[object] = iter(
            flows if isinstance(flows, Iterable) and is_many else [flows]
        )
        self._known: list[tuple[Flow, Current]] = []
        if not self._pull():
            raise VemStokesError("There is no flow to carry the scalar: the flows have run out.")
        self.first = self._known[0][0]

    def from_time(self, time: float) -> "Currents":
        """Return those for a run from `time`. The first flow stands for the step that led to it."""
        if self.is_steady:
            return self
        currents = self if isinstance(self._given, Iterator) else Currents(self._given)
        currents.check_start(time)
        return currents

    def check_start(self, time: float) -> None:
        """Raise if the flows that are left begin too late for `time`."""
        flow = self._known[0][0]
        # A run's first step is made of two halves.
        step = flow.extras.get("step", 0.0) * (1 if "step_before" in flow.extras else 2)
        if _is_after(_time_of(flow), time + step * (1 + _SAME_TIME)):
            raise VemStokesError(
                f"The scalar is at t = {time:g}, but the flows begin only at t = {flow.time:g}. "
                "Give t_start, or flows that begin earlier."
            )

    def at(self, time: float | None) -> tuple[Flow, Current]:
        """Return the first flow that is not before `time`, and the current at that time."""
        if self.is_steady or time is None:
            return self._known[0]
        if not self._reach(time):
            raise VemStokesError(f"The flows end at t = {self._known[-1][0].time:g}.")
        index = next(i for i, (f, _) in enumerate(self._known) if not _is_after(time, _time_of(f)))
        flow, current = self._known[index]
        if index == 0:
            self.check_start(time)
        if index == 0 or not _is_after(_time_of(flow), time):
            return flow, current
        before, earlier = self._known[index - 1]
        share = (time - _time_of(before)) / (_time_of(flow) - _time_of(before))
        return flow, earlier.towards(current, share)

    def next_time(self, time: float) -> float | None:
        """Return the time of the first flow after `time`, if there is one."""
        while not _is_after(_time_of(self._known[-1][0]), time):
            if not self._pull():
                return None
            self.forget_before(time)
        return next(_time_of(f) for f, _ in self._known if _is_after(_time_of(f), time))

    def forget_before(self, time: float) -> None:
        """Drop the flows that no step from `time` needs."""
        while len(self._known) > 1 and not _is_after(_time_of(self._known[1][0]), time):
            del self._known[0]

    def _reach(self, time: float) -> bool:
        while _is_after(time, _time_of(self._known[-1][0])):
            if not self._pull():
                return False
        return True

    def _pull(self) -> bool:
        if (flow := next(self._rest, self)) is self:
            return False
        if not isinstance(flow, Flow):
            raise VemStokesError(
                "A scalar needs a solved flow, from solve(), or flows in time, from evolve(), "
                f"not a {type(flow).__name__}."
            )
        if not self.is_steady and flow.time is None:
            raise VemStokesError("A steady flow has no time, so give it alone and not in a list.")
        if self._known:
            last = self._known[-1][0]
            if not _is_after(_time_of(flow), _time_of(last)):
                raise VemStokesError(f"The flow at t = {flow.time:g} follows t = {last.time:g}.")
            if flow.space.degree != last.space.degree or not flow.mesh.has_cells_of(last.mesh):
                raise VemStokesError(f"The flow at t = {flow.time:g} has another mesh or order.")
        self._known.append((flow, Current.of(flow)))
        return True


def _time_of(flow: Flow) -> float:
    return math.nan if flow.time is None else flow.time


def _is_after(time: float, other: float) -> bool:
    return time - other > _SAME_TIME * max(abs(time), abs(other))
