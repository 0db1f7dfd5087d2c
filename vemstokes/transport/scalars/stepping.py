"""Time steps that follow a changing matrix, and keep a scalar's means in range."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._timing import phase
from vemstokes.errors import VemStokesError
from vemstokes.fem.bdf import BDF, Past, Step, TimeData
from vemstokes.fem.coupled.product import ProductSubspace
from vemstokes.fem.data.coefficient import Coefficient, Data
from vemstokes.fem.stepping import weights
from vemstokes.fem.stepping.control import Control
from vemstokes.fem.stepping.timeline import Clock
from vemstokes.fem.terms import Bilinear, Equation
from vemstokes.flow.initial import extended
from vemstokes.transport.scalars.advection import Advection
from vemstokes.transport.scalars.bounds import Bounds
from vemstokes.transport.scalars.data import ScalarData, Supply, projected
from vemstokes.transport.scalars.limiter import Limited, Limiter
from vemstokes.transport.scalars.result import Scalar
from vemstokes.transport.scalars.space import HybridSpace

_LEAST_VARIATION = 1e-2  # of the range: what a nearly uniform scalar is measured against
_ROUND_OFF = 1e-6  # of its level


class Instant(TimeData, Protocol):
    """The equation at one time. The scalar is the last of its unknowns."""

    @property
    def steady(self) -> Equation:
        """All terms but the loads; the same object for as long as they stay the same."""

    @property
    def supply(self) -> Supply:
        """The scalar's data."""

    def advection(self, dofs: Floats) -> Advection:
        """Return what carries the scalar, if the unknowns are `dofs`."""


Now = TypeVar("Now", bound=Instant)


@dataclass(frozen=True)
class LimitedStep(Step[Now]):
    """A step whose new level and derivative are `limited`, while its solution is as found."""

    advection: Advection
    limited: Limited


class LimitedBDF(BDF[Now]):
    """As `BDF`, from `past` on, for a scalar that has been within `bounds` so far."""

    def __init__(
        self,
        data_at: Callable[[float], Now],
        first: Now,
        mass: Bilinear,
        subspace: ProductSubspace,
        solver: Any,
        tolerance: float | None,
        memory: Mapping[str, Any],
        bounds: Bounds,
    ) -> None:
        super().__init__(first.steady, mass, self._follow, subspace, solver, tolerance, memory)
        self.bounds, self.space = bounds, first.supply.medium.space
        self._read, self._limiter = data_at, Limiter(self.space)
        self._is_fixed = first.supply.medium.is_fixed

    def _follow(self, time: float) -> Now:
        now = self._read(time)
        if len(edges := np.flatnonzero(now.supply.medium.is_fixed != self._is_fixed)):
            raise VemStokesError(
                f"The kind of condition has changed on {self.space.mesh.describe_edges(edges)}, "
                "which a run cannot follow. Call evolve again, with the last result as `initial`."
            )
        if now.steady.linear is not self.steady.linear:
            self._rate = math.nan  # which drops the factors
        if now.steady is not self.steady:
            self.steady, self._stepping = now.steady, None
        return now

    def _advance(self, past: Past, clock: Clock, length: float, formula: list[float]) -> Step[Now]:
        step = super()._advance(past, clock, length, formula)
        supply, at, dofs = step.data.supply, self.subspace.slices[-1], step.past.levels[0].copy()
        advection = step.data.advection(dofs)
        self.bounds |= supply.bounds | advection.bounds
        with phase("limiter"):
            limited = self._limiter(supply, advection.fluxes, dofs[at], self.bounds, formula[0])
        if not limited.fits and len(formula) > 2:  # BDF2 overshoots as a whole; Euler never does
            return self._advance(past, clock, length, weights.derivative_weights(length, []))
        derivative = step.derivative.copy()
        derivative[at] += formula[0] * (limited.dofs - dofs[at])
        dofs[at] = limited.dofs
        new = replace(step.past, levels=[dofs, *step.past.levels[1:]])
        return LimitedStep(
            step.data, step.equation, step.solution, derivative, new, advection, limited
        )


class ScalarControl(Control[Now]):
    """Measures a scalar's error against its variation, so that its zero does not matter.

    A velocity beside it is measured against itself, or the speed of diffusion if that is greater.
    """

    _bdf: LimitedBDF[Now]

    def _relative(self, change: Floats, step: Step[Now]) -> float:
        bdf, space, level = self._bdf, self._bdf.space, step.past.levels[0]
        *others, at = bdf.subspace.slices
        one = np.zeros_like(level)
        one[at] = space.one()
        root, means = self._norm(one), space.split(level[at])[1][:, 0]
        span = (bdf.bounds | Bounds.of(means + step.data.supply.datum)).span
        least = root * max(_LEAST_VARIATION * span, _ROUND_OFF * np.abs(means).max())
        parts = [(at, max(self._norm(_only(level - means.mean() * one, at)), least))]
        for place in others:
            diffusivities = space.operators.partition.gather(
                step.data.supply.medium.diffusion.diffusivity.means
            )
            speed = diffusivities.min() / math.sqrt(space.mesh.area)
            drift = speed * self._norm(_only(np.ones_like(level), place))
            parts.append((place, max(self._norm(_only(level, place)), drift)))
        errors = [(self._norm(_only(change, place)), size) for place, size in parts]
        return max(error and error / (self._tolerance * size or error) for error, size in errors)


def limited_steps(steps: Iterator[Step[Now]]) -> Iterator[LimitedStep[Now]]:
    """Yield the steps of a `LimitedBDF` as what they are."""
    for step in steps:
        assert isinstance(step, LimitedStep)
        yield step


def initial_scalar(
    data: ScalarData, initial: Data | Scalar, time: float | None, what: str
) -> tuple[Floats, Bounds, Supply]:
    """Return the DOFs of `initial`, its range, and the data at its `time`, from the same datum."""
    space, supply = data.space, data.supply(time)
    if isinstance(initial, Scalar) and goes_on(space, initial, time):
        return initial.dofs, initial.bounds, data.supply(time, initial.datum)
    values: Data = initial
    if isinstance(initial, Scalar) and not initial.mesh.has_cells_of(space.mesh):
        values = partial(extended, initial)
    given = Coefficient(space.mesh, values, 1, what, time, elsewhere=0.0)
    dofs, (own, bounds) = np.zeros(space.dim), projected(space, given)
    if isinstance(initial, Scalar):  # its slack must not widen the range from one run to the next
        bounds = Bounds.of(np.clip([bounds.low, bounds.high], *initial.bounds.widened(0.0)))
    if time is not None:  # a mere guess has no say
        supply = data.supply(time, (bounds | supply.bounds).datum)
    traces, polynomials = space.split(dofs)
    if isinstance(initial, Scalar) and _lies_in(space, initial):
        # As they were solved for: a flattened steady state would move.
        dofs[:] = initial.dofs + (initial.datum - supply.datum) * space.one()
        traces[~space.has_measure[space.face_edges]] = 0.0
        return dofs, bounds, supply
    polynomials[:, : own.shape[1]] = space.operators.partition.gather(own)
    polynomials[:, 0] -= supply.datum
    on_edges = space.points.mean_trace(space.field("", polynomials[:, None]).rows)
    moments = on_edges[0] @ space.points.rule(space.per_face).T
    traces[:] = (moments * space.has_measure[:, None])[space.face_edges]
    return dofs, bounds, supply


def goes_on(space: HybridSpace, scalar: Scalar, time: float | None) -> bool:
    """Return whether a run in `space` from `time` continues that of `scalar`."""
    return time is not None and scalar.time == time and _lies_in(space, scalar)


def _lies_in(space: HybridSpace, scalar: Scalar) -> bool:
    is_alike = (scalar.degree, len(scalar.dofs)) == (space.degree, space.dim)
    return is_alike and scalar.mesh.has_cells_of(space.mesh)


def _only(dofs: Floats, place: slice) -> Floats:
    part = np.zeros_like(dofs)
    part[place] = dofs[place]
    return part
