"""Time steps that follow a changing matrix, and keep a scalar's means in range."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._timing import phase
from vemstokes.errors import VemStokesError
from vemstokes.fem.bdf import BDF, Past, Step, TimeData
from vemstokes.fem.coupled.product import ProductSubspace
from vemstokes.fem.stepping import weights
from vemstokes.fem.stepping.control import Control
from vemstokes.fem.stepping.timeline import Clock
from vemstokes.fem.terms import Bilinear, Equation
from vemstokes.transport.scalars.advection import Advection
from vemstokes.transport.scalars.bounds import Bounds
from vemstokes.transport.scalars.data import Supply
from vemstokes.transport.scalars.limiter import Limited, Limiter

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


def _only(dofs: Floats, place: slice) -> Floats:
    part = np.zeros_like(dofs)
    part[place] = dofs[place]
    return part
