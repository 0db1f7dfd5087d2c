"""A scalar that a given flow carries."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

from vemstokes._arrays import Floats
from vemstokes._numbers import as_number
from vemstokes._timing import Stopwatch, phase
from vemstokes.errors import VemStokesError
from vemstokes.fem.bdf import Past, Step
from vemstokes.fem.conditions import Conditions
from vemstokes.fem.coupled.product import ProductSubspace
from vemstokes.fem.data.callables import Latest
from vemstokes.fem.data.coefficient import Data
from vemstokes.fem.problem import Problem
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.stepping.control import as_step_tolerance
from vemstokes.fem.stepping.march import fixed_steps, with_progress
from vemstokes.fem.stepping.timeline import LEAST_STEP, Clock, check_span
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Bilinear, Equation, Load
from vemstokes.flow.memory import check_memory
from vemstokes.flow.results.flow import Flow
from vemstokes.polynomials.monomials import MAX_ORDER
from vemstokes.solvers.protocol import (
    SYMMETRIC_ONLY,
    SaddlePointSolver,
    create_solver,
    partition_of,
)
from vemstokes.transport.scalars.advection import Advection, moments_of, skew_part
from vemstokes.transport.scalars.build import solved_scalar
from vemstokes.transport.scalars.checks import RunWatch, check_steady
from vemstokes.transport.scalars.currents import Current, Currents, thin_walls
from vemstokes.transport.scalars.data import ScalarData, Supply
from vemstokes.transport.scalars.initial import goes_on, initial_scalar
from vemstokes.transport.scalars.limiter import Limiter
from vemstokes.transport.scalars.medium import Medium
from vemstokes.transport.scalars.result import Scalar
from vemstokes.transport.scalars.space import HybridSpace
from vemstokes.transport.scalars.stepping import (
    LimitedBDF,
    LimitedStep,
    ScalarControl,
    limited_steps,
)


@dataclass(frozen=True, eq=False)
class _Instant:
    """The equation at one time."""

    flow: Flow
    current: Current
    carried: Advection
    steady: Equation
    supply: Supply

    @property
    def loads(self) -> list[Load]:
        return [Load(self.supply.load + self.carried.load(self.supply.ambient))]

    @property
    def lifting(self) -> Floats:
        return self.supply.lifting

    def advection(self, dofs: Floats) -> Advection:
        return self.carried


class TransportProblem(Problem):
    """dc/dt + u . grad(c) - div(diffusivity grad(c)) + decay c = source, in a given flow.

    The scalar is conserved to round-off, and stays within 0.2% of the range of its data at any
    Peclet number. A wall with no condition is insulated, and an outlet lets the scalar leave.

    Args:
        flow: A solved flow, which holds for all time; or flows in time, as `evolve` yields them.
        diffusivity: Positive. Like all data, it may be a constant, a callable of `x`, a UFL
            expression, an array with a row for each cell, or a dict by region. For `evolve`, a
            callable may take `t` too.
        bcs: From `dirichletbc`, `influxbc`, `transferbc` and `outflowbc`; later ones override
            earlier ones. Each inlet needs one.
        source: What is added, per volume and time.
        decay: The share that is lost in unit time.
        order: The degree of the polynomials; by default that of the flow.
        name: What the scalar is called in files.
        solver: The name of a solver plugin, such as "lu" or "petsc".
        solver_options: Its options.

    Example:
        >>> import vemstokes as vs
        >>> V = vs.functionspace(vs.mesh.create_unit_square(4, 4), ("NCVEM", 2))
        >>> ends = [vs.dirichletbc((0, 0)), vs.inflowbc(2, "left"), vs.outflowbc("right")]
        >>> flow = vs.StokesProblem(V, bcs=ends).solve()
        >>> lower_half = vs.dirichletbc(lambda x: x[1] < 0.5, "left")
        >>> dye = vs.TransportProblem(flow, 1e-3, bcs=[lower_half]).solve()
        >>> round(dye.mean("right"), 3)
        0.5
    """

    def __init__(
        self,
        flow: Flow | Iterable[Flow],
        diffusivity: Data,
        bcs: Conditions = None,
        source: Data = 0.0,
        *,
        decay: Data = 0.0,
        order: int | None = None,
        name: str = "concentration",
        solver: str = "lu",
        solver_options: Mapping[str, Any] | None = None,
    ) -> None:
        self._solver = scalar_solver(solver, solver_options)
        if not isinstance(name, str) or not name.strip():
            raise VemStokesError(f"The name of a scalar must be some text, not {name!r}.")
        self._currents, self._name, self._watch = Currents(flow), name, Stopwatch()
        first, mesh = self._currents.first, self._currents.first.mesh
        order = first.space.degree if order is None else order
        if not isinstance(order, Integral) or isinstance(order, bool) or not 0 < order <= MAX_ORDER:
            raise VemStokesError(f"The order must be from 1 to {MAX_ORDER}, not {order!r}.")
        share = partition_of(self._solver, mesh)
        check_memory(
            mesh.num_cells, mesh.num_edges, order, processes=share.processes if share else 1
        )
        is_shared = share is None and order == first.space.degree  # the flow has the cells' basis
        cells = first.space if is_shared else FunctionSpace(mesh, "DG", int(order), 1, share)
        self._space: HybridSpace = HybridSpace(cells.operators, thin_walls(first))
        self._data: ScalarData = ScalarData(self._space, diffusivity, bcs, source, decay)
        self._subspaces: Latest[ProductSubspace] = Latest()
        self._systems: Latest[ConstrainedSystem] = Latest()
        self._terms: Latest[tuple[Advection, Equation]] = Latest()
        if not self._data.depends_on_time:
            self._data.supply(None)  # faults in the data show here already

    def solve(self) -> Scalar:
        """Return the steady scalar. A further solve reuses the factors, if only values change."""
        if not self._currents.is_steady or self._data.depends_on_time:
            raise VemStokesError(
                f"The {'data' if self._currents.is_steady else 'flow'} depends on the time t, so "
                "there is no steady scalar to solve for. Call evolve."
            )
        with self._watch.running():
            now = self._at(self._currents, None, None)
            advection, supply, medium = now.carried, now.supply, now.supply.medium
            check_steady(advection, now.flow)
            system = self._systems(
                now.steady,
                lambda: ConstrainedSystem(now.steady.linear, self._subspace(medium), self._solver),
            )
            c = system.solve(now.steady.plus(now.loads).load, now.lifting)
            with phase("limiter"):
                bounds = supply.bounds | advection.bounds
                limited = Limiter(self._space)(supply, advection.fluxes, c.dofs, bounds)
            velocity = now.current.velocity.coefficients
            return solved_scalar(self._name, now.flow, velocity, advection, supply, c, limited)

    def evolve(
        self,
        dt: float | None = None,
        t_end: float | None = None,
        *,
        initial: Data | Scalar = 0.0,
        t_start: float | None = None,
        step_tolerance: float | None = None,
    ) -> Iterator[Scalar]:
        """Yield the scalar after each step, at second order.

        Args:
            dt: The step. With flows in time it may be left out, to take one step for each flow.
            t_end: The time to stop at; without `dt`, by default that of the last flow.
            initial: The scalar at the start: any data, or an earlier result. An unsteady one goes
                on exactly as its own run would have.
            t_start: By default the time of `initial`, or else 0.
            step_tolerance: The error that one step may add, relative to the scalar's variation.
                The steps then adapt to it, and `dt` is the first that is tried. Without `dt`, only
                those that end at the time of a flow are yielded.
        """
        space, own_time = self._space, initial.time if isinstance(initial, Scalar) else None
        start = own_time or 0.0 if t_start is None else as_number(t_start, "t_start")
        if dt is None and self._currents.is_steady:
            raise VemStokesError("A steady flow needs a time step dt, and t_end.")
        end = math.inf if dt is None and t_end is None else as_number(t_end, "t_end")
        if dt is not None:
            check_span(start, dt := as_number(dt, "dt"), end, may_be_empty=start == own_time)
        elif end < start:
            raise VemStokesError(f"t_end = {end:g} is before the start, t = {start:g}.")
        tolerance = None if step_tolerance is None else as_step_tolerance(step_tolerance)
        currents = self._currents.from_time(start)
        dofs, bounds, supply = initial_scalar(self._data, initial, start, "The initial value")
        past = Past(Clock(start, dt or 1.0), [dofs])
        if isinstance(initial, Scalar) and goes_on(space, initial, start):
            past = Past.from_entries(past.clock, dofs, initial.extras)
        with self._watch.running():
            data_at = partial(self._at, currents, supply.datum)
            first, mass = data_at(start), Bilinear(space.mass())
        subspace = self._subspace(first.supply.medium)
        bdf = LimitedBDF(data_at, first, mass, subspace, self._solver, None, past.memory, bounds)
        if dt is None:
            steps = _with_the_flows(bdf, currents, past, end, tolerance)
        elif tolerance is None:
            steps = with_progress(fixed_steps(bdf, past, end), start, end)
        else:
            control = ScalarControl(bdf, tolerance, dt, past.memory)
            steps = with_progress(control.steps(past, end), start, end)
        return self._scalars(limited_steps(steps), currents)

    def _at(self, currents: Currents, datum: float | None, time: float | None) -> _Instant:
        with phase("load"):
            supply = self._data.supply(time, datum)
        flow, current = currents.at(time)
        medium = supply.medium
        terms = self._terms((medium, current), lambda: self._assemble(medium, current))
        return _Instant(flow, current, *terms, supply)

    def _assemble(self, medium: Medium, current: Current) -> tuple[Advection, Equation]:
        space, velocity = self._space, current.velocity
        with phase("cell matrices"):
            skew = skew_part(space, moments_of(space, velocity.rows, 2, velocity.degree))
            # The edges' points would take the further moments of a higher flow for lower ones.
            fluxes = current.fluxes[:, : len(space.points.positions)]
            advection = Advection(medium, fluxes, skew)
            others = advection.add_to(medium.losses())
            linear = medium.diffusion.joined_to(others, self._subspace(medium))
        return advection, Equation.of(linear)

    def _subspace(self, medium: Medium) -> ProductSubspace:
        space, is_fixed = self._space, medium.is_fixed
        return self._subspaces(
            is_fixed.tobytes(),
            lambda: ProductSubspace(space.mesh, space.operators.partition, [space.block(is_fixed)]),
        )

    def _scalars(
        self, steps: Iterator[LimitedStep[_Instant]], currents: Currents
    ) -> Iterator[Scalar]:
        watch = RunWatch()
        while True:
            with self._watch.running():  # but not while the caller has the scalar
                if (step := next(steps, None)) is None:
                    return
                now, time = step.data, step.past.clock.time
                currents.forget_before(time)
                watch(now.carried, now.flow)
                velocity = now.current.velocity.coefficients
                found = (step.solution, step.limited, step.derivative, time, step.past.entries())
                scalar = solved_scalar(
                    self._name, now.flow, velocity, now.carried, now.supply, *found
                )
            yield scalar


def _with_the_flows(
    bdf: LimitedBDF[_Instant], currents: Currents, past: Past, end: float, tolerance: float | None
) -> Iterator[Step[_Instant]]:
    """Yield a step to the time of each flow; with a `tolerance`, the last of several."""
    while end - (now := past.clock.time) > LEAST_STEP * abs(now):
        if (time := currents.next_time(now)) is None:
            if end < math.inf and not math.isclose(now, end):
                raise VemStokesError(f"The flows end at t = {now:g}, before t_end = {end:g}.")
            return
        time = min(time, end)
        if tolerance is None:
            step = bdf.step(past, Clock(time, time - now), time - now)
        else:
            first = past.memory.get("control_first", time - now)
            steps = ScalarControl(bdf, tolerance, first, past.memory).steps(past, time)
            (step,) = deque(steps, maxlen=1)
        past = step.past
        yield step


def scalar_solver(name: str, options: Mapping[str, Any] | None) -> Any:
    """Return a solver that takes the matrix of a convected scalar."""
    solver = None if name in SYMMETRIC_ONLY else create_solver(name, options)
    if solver is None or isinstance(solver, SaddlePointSolver):
        raise VemStokesError(
            f"The solver {name!r} cannot take a convected scalar, whose matrix is neither "
            "symmetric nor a flow's. Use 'lu' or 'petsc'."
        )
    return solver
