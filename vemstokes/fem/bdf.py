"""March M du/dt + (any terms) = 0 with the second-order backward difference formula."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Protocol, TypeVar

from vemstokes._arrays import Floats
from vemstokes._timing import phase
from vemstokes.errors import VemStokesError
from vemstokes.fem.coupled.unknowns import Unknowns
from vemstokes.fem.newton import ConvergenceError, Newton
from vemstokes.fem.stepping import weights
from vemstokes.fem.stepping.linear import LinearSteps
from vemstokes.fem.stepping.timeline import Clock
from vemstokes.fem.terms import Bilinear, Equation, Load, Solution

_MOST_GROWTH = 2.4  # BDF2 is stable while steps grow by less than 1 + sqrt(2)
_MOST_TANGENTS, _MOST_CONVEX_TANGENTS = 30, 200  # in one step; a descent is sure to get there
_FEWEST_KEPT, _MOST_KEPT = 2, 9  # earlier levels; only Newton's first guess uses more than two
_LEVELS = ("dofs_before", "dofs_before_that", *(f"dofs_{n + 1}_back" for n in range(2, _MOST_KEPT)))
_STEPS = ("step", "step_before", *(f"step_{n}_back" for n in range(2, _MOST_KEPT)))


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
        levels: The last solutions, newest first.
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

    def leads_to(self, step: float) -> bool:
        """Return whether BDF2 can take `step` from these levels."""
        return bool(self.steps) and step <= _MOST_GROWTH * self.steps[0]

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

    def remembering(self, memory: Mapping[str, Any]) -> "Step[AtTime]":
        """Return the step with further entries for its checkpoint."""
        return replace(self, past=replace(self.past, memory={**self.past.memory, **memory}))


class BDF(Generic[AtTime]):
    """Takes single steps, and keeps its factors for as long as their length stays the same.

    Args:
        steady: All terms but M du/dt and the loads.
        mass: M.
        data_at: Returns the loads and the boundary values at a time.
        subspace: Z.
        solver: The back end.
        tolerance: That of Newton's method. With None, any nonlinear terms are explicit: they are
            evaluated once, at the extrapolated solution, and each step is linear.
        memory: That of the past which the first step builds on.
    """

    def __init__(
        self,
        steady: Equation,
        mass: Bilinear,
        data_at: Callable[[float], AtTime],
        subspace: Unknowns,
        solver: Any,
        tolerance: float | None,
        memory: Mapping[str, Any],
    ) -> None:
        self.steady, self.mass, self.subspace, self._data_at = steady, mass, subspace, data_at
        self.is_explicit = bool(steady.nonlinear) and tolerance is None
        self._linear = LinearSteps(subspace, solver)
        most = _MOST_CONVEX_TANGENTS if steady.convex else _MOST_TANGENTS
        self._newton = (
            Newton(subspace, solver, tolerance, most, in_time=True) if tolerance else None
        )
        self._solver, self._kept = (
            self._newton or self._linear,
            _MOST_KEPT if tolerance else _FEWEST_KEPT,
        )
        self._rate: float = memory.get("tangent_rate", math.nan)
        self._stepping: Equation | None = None
        self._solver.recall(memory)

    def step(self, past: Past, clock: Clock, length: float, *, even: bool = False) -> Step[AtTime]:
        """Return the step of `length` to the time of `clock`.

        If it is `even`, a new length costs one new matrix and not two.
        """
        if not past.leads_to(length):
            return self.start(past, clock, length)
        formula = weights.even_derivative_weights if even else weights.derivative_weights
        return self._advance(past, clock, length, formula(length, past.steps))

    def start(self, past: Past, clock: Clock, length: float) -> Step[AtTime]:
        """Return a step that builds on the newest level alone: two half steps of Euler's method.

        They keep that level, which need not meet the constraints, out of the pressure.
        """
        half = length / 2
        for each in (Clock(clock.time - half, half), clock):
            euler = weights.derivative_weights(half, [])
            step = self._advance(replace(past, levels=past.levels[:1], steps=[]), each, half, euler)
            past = step.past
        return step

    def perturbations(self, dofs: Floats, seed: Floats, length: float) -> Iterator[Floats]:
        """Yield what explicit steps of `length` make of a small `seed` on the frozen `dofs`."""
        rate, *others = weights.derivative_weights(length, [length])
        system, _ = self._linear.prepared(self._equation(rate).linear)
        tangent, levels = self.steady.tangent(dofs), [seed, 0 * seed]
        while True:
            ahead = weights.extrapolate(levels, length, [length])
            nonlinear = tangent.residual(ahead) - self.steady.linear.residual(ahead)
            change = system.correction(
                -self.mass.residual(weights.combine(others, levels)) - nonlinear
            )
            levels = [self.subspace.gather(change), levels[0]]
            yield levels[0]

    def _equation(self, rate: float) -> Equation:
        """Return the steady terms plus rate M."""
        if rate != self._rate:
            self._solver.forget()
        if rate != self._rate or self._stepping is None:
            self._rate, self._stepping = rate, self.steady.plus([self.mass.scaled(rate)])
        return self._stepping

    def _advance(
        self, past: Past, clock: Clock, length: float, formula: list[float]
    ) -> Step[AtTime]:
        try:
            data = self._data_at(clock.time)
            loads, lifting = data.loads, data.lifting
        except VemStokesError as error:
            raise VemStokesError(f"At t = {clock.time:g}: {error}") from error
        rate, known = (
            formula[0],
            weights.combine(formula[1:], past.levels),
        )  # du/dt = rate u + known
        equation = self._equation(rate).plus([*loads, Load(-self.mass.residual(known))])
        equation = replace(
            equation, convex=tuple(e.recalling(past.memory) for e in equation.convex)
        )
        try:
            solution = self._solve(equation, lifting, past, length)
        except ConvergenceError as error:
            message = f"The time step to t = {clock.time:g} failed. {error}"
            raise ConvergenceError(message, error.history) from None
        dofs, memory = self.subspace.gather(solution.dofs), self._solver.memory()
        memory |= {"tangent_rate": rate} if memory else {}
        for term in solution.convex:
            memory |= term.memory()
        levels, steps = [dofs, *past.levels[: self._kept]], [length, *past.steps[: self._kept - 1]]
        return Step(
            data, equation, solution, rate * dofs + known, Past(clock, levels, steps, memory)
        )

    def _solve(self, equation: Equation, lifting: Floats, past: Past, length: float) -> Solution:
        if self._newton:
            guess = weights.best_guess(past.levels, length, past.steps)
            return self._newton.solve(equation, lifting, guess)
        if not self.is_explicit:
            return self._linear.solve(equation.linear, equation.load, lifting)
        with phase(equation.phase):
            ahead = weights.extrapolate(past.levels, length, past.steps[:1])
            load = equation.load - equation.nonlinear_residual(ahead)
            gradients = equation.gradient_part(ahead)
        solution = self._linear.solve(equation.linear, load, lifting)
        return replace(solution, remainder=solution.remainder - gradients, pressure=None)
