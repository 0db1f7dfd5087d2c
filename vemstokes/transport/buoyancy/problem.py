"""Flow that heat drives."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._numbers import as_number
from vemstokes._timing import Stopwatch, phase
from vemstokes.errors import VemStokesError, warn
from vemstokes.fem.bdf import Past
from vemstokes.fem.conditions import Conditions, as_conditions
from vemstokes.fem.data.callables import depends_on, depends_on_time
from vemstokes.fem.data.coefficient import Coefficient, Data
from vemstokes.fem.newton import ConvergenceError, Newton, as_iteration_limit, as_tolerance
from vemstokes.fem.problem import Problem
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.stepping.control import as_step_tolerance
from vemstokes.fem.stepping.march import fixed_steps, with_progress
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Solution
from vemstokes.flow.initial import Initial, initial_dofs, starting_point
from vemstokes.flow.memory import check_memory
from vemstokes.flow.problem import NEWTON_SHARE, STEADY_TOLERANCE, STEP_TOLERANCE
from vemstokes.flow.results.flow import Flow
from vemstokes.mesh import Where
from vemstokes.transport.buoyancy.coupling import Coupled, Coupling
from vemstokes.transport.buoyancy.momentum import Momentum, openings
from vemstokes.transport.buoyancy.result import HeatedFlow, heated_flow, run_of, temperature_of
from vemstokes.transport.buoyancy.settling import Settling
from vemstokes.transport.buoyancy.stability import is_unstable
from vemstokes.transport.buoyancy.viscosity import at_temperature, depends_on_temperature, with_laws
from vemstokes.transport.scalars.bounds import Bounds
from vemstokes.transport.scalars.checks import RunWatch, check_level, check_steady
from vemstokes.transport.scalars.data import ScalarData, Supply
from vemstokes.transport.scalars.initial import goes_on, initial_scalar
from vemstokes.transport.scalars.limiter import Limiter
from vemstokes.transport.scalars.medium import KINDS
from vemstokes.transport.scalars.problem import scalar_solver
from vemstokes.transport.scalars.result import Scalar
from vemstokes.transport.scalars.space import HybridSpace
from vemstokes.transport.scalars.stepping import (
    LimitedBDF,
    LimitedStep,
    ScalarControl,
    limited_steps,
)

_MEMORY = 2.7  # times that of a Navier-Stokes solve, as measured


class BoussinesqProblem(Problem):
    """A flow with the force buoyancy T, whose temperature T it carries.

    The flow is that of `NavierStokesProblem`, or of `StokesProblem` without inertia, and the heat
    obeys dT/dt + u . grad(T) - div(diffusivity grad(T)) = heat_source. Both are solved as one.
    Arguments that are not listed here are those of `NavierStokesProblem`.

    Args:
        viscosity: Any data, or a callable of `T` or of `x` and `T`, in all regions or in some.
        diffusivity: The thermal diffusivity: the conductivity over density times heat capacity.
        buoyancy: The force per volume and degree, which is -density expansivity gravity.
        heat_bcs: The temperature's conditions, as for `TransportProblem`.
        heat_source: The warming per time.
        reference_temperature: That at which there is no force.
        inertia: If False, the flow has neither du/dt nor convection, as in a planet's mantle.

    Example:
        >>> import vemstokes as vs
        >>> V = vs.functionspace(vs.mesh.create_unit_square(8, 8), ("NCVEM", 3))
        >>> sides = [vs.dirichletbc(1, "left"), vs.dirichletbc(0, "right")]
        >>> air = {"viscosity": 0.71, "diffusivity": 1, "buoyancy": (0, 0.71e4)}
        >>> flow = vs.BoussinesqProblem(V, heat_bcs=sides, **air).solve()
        >>> round(flow.temperature.flux("right"), 2)
        2.24
    """

    is_nonlinear = True  # a steady solve can use a first guess

    def __init__(
        self,
        V: FunctionSpace,
        f: Data = (0.0, 0.0),
        bcs: Conditions = None,
        viscosity: Data = 1.0,
        *,
        diffusivity: Data = 1.0,
        buoyancy: Data,
        heat_bcs: Conditions = None,
        heat_source: Data = 0.0,
        reference_temperature: Data = 0.0,
        inertia: bool = True,
        drag: Data = 0.0,
        density: Data = 1.0,
        stress: str = "auto",
        solver: str = "lu",
        solver_options: Mapping[str, Any] | None = None,
        upwind: bool = False,
        damp_backflow: bool | Where = False,
        mean_velocity: Data | None = None,
    ) -> None:
        self._solver, self._watch = scalar_solver(solver, solver_options), Stopwatch()
        for name, flag in (("inertia", inertia), ("upwind", upwind)):
            if not isinstance(flag, bool | np.bool_):
                raise VemStokesError(f"{name} must be True or False, not {flag!r}.")
        if not inertia and (upwind or not (damp_backflow is False or damp_backflow is None)):
            raise VemStokesError("upwind and damp_backflow act on inertia, which is switched off.")
        _refuse_temperature(
            f=f,
            bcs=[vars(bc) for bc in as_conditions(bcs)],
            diffusivity=diffusivity,
            buoyancy=buoyancy,
            heat_bcs=[vars(bc) for bc in as_conditions(heat_bcs, KINDS)],
            heat_source=heat_source,
            reference_temperature=reference_temperature,
            drag=drag,
            density=density,
            mean_velocity=mean_velocity,
        )
        self._viscosity, self._is_thermal = viscosity, depends_on_temperature(viscosity)
        if self._is_thermal and (stress == "gradient" or getattr(V, "degree", None) == 1):
            raise VemStokesError(
                "A viscosity that depends on T needs the symmetric stress, and so order 2 or more."
            )
        self._momentum = partial(
            Momentum,
            V,
            f,
            bcs,
            drag=drag,
            density=density,
            stress=stress,
            solver=solver,
            solver_options=solver_options,
            inertia=bool(inertia),
            upwind=bool(upwind),
            damp_backflow=damp_backflow,
            mean_velocity=mean_velocity,
        )
        # Until a solve knows the temperature, any viscosity that varies stands in for its laws.
        self._draft = self._momentum(with_laws(viscosity, lambda _: lambda x: 1.0))
        model = self._draft.model
        processes = model.operators.partition.processes
        size = (V.mesh.num_cells, V.mesh.num_edges, V.degree)
        check_memory(*size, symmetric=False, processes=processes, factor=_MEMORY)
        if model.fluids:
            raise VemStokesError(
                "Buoyancy cannot go with a law of vs.rheology. Give a viscosity that depends on x "
                "or on T."
            )
        if self._is_thermal and len(model.friction.edges):
            raise VemStokesError(
                "A slip length cannot go with a viscosity that depends on T. Let the wall slip "
                "freely, or not at all."
            )
        self._has_inertia = bool(inertia)
        self._V, self._heat = V, (diffusivity, heat_bcs, heat_source, 0.0)
        self._buoyancy = Coefficient(V.mesh, buoyancy, 2, "The buoyancy", elsewhere=0.0)
        self._reference = Coefficient(
            V.mesh, reference_temperature, 1, "The reference temperature", uniform=True
        )
        if not (data := self._heat_data(0.0)).depends_on_time:
            data.supply(None)  # faults in the data show here already

    def solve(
        self,
        *,
        initial: Initial = None,
        initial_temperature: Data | Scalar | None = None,
        tolerance: float = STEADY_TOLERANCE,
        max_iterations: int = 200,
    ) -> HeatedFlow:
        """Return a steady flow, which has a `temperature`, or raise a `SolverError`.

        There may be several. With a guess, this is the one that the guess settles into; with none,
        the one that grows out of pure conduction. If that is found unstable, there is a warning.

        Args:
            initial: A first guess of the velocity, or an earlier result with its temperature.
            initial_temperature: One of the temperature.
            tolerance: The size of the last correction, relative to the solution.
            max_iterations: The most steps of the settling, and of Newton's method.
        """
        tolerance, max_iterations = as_tolerance(tolerance), as_iteration_limit(max_iterations)
        if depends_on_time([initial, initial_temperature]):
            raise VemStokesError("The first guess of a steady solve cannot depend on the time t.")
        if depends_on_time([self._buoyancy.data, self._reference.data]) or (
            (data := self._heat_data(0.0)).depends_on_time
        ):
            raise VemStokesError("The heat or its buoyancy depends on the time t. Call evolve.")
        with self._watch.running():
            supply, earlier = data.supply(None), temperature_of(initial)
            given = earlier if initial_temperature is None else initial_temperature
            T, seen = None, Bounds()
            if given is not None:
                T, seen, supply = initial_scalar(data, given, None, "The initial temperature")
            coupling = self._coupling(supply, supply.bounds, supply.bounds | seen)
            now = coupling.at(coupling.momentum.steady_forcing(), supply, None)
            check_level(supply.medium, openings(now.forcing.boundary))
            guess = None
            if given is not None or initial is not None:
                T = self._conduction(now) if T is None else T
                guess = coupling.product.join([initial_dofs(self._V, initial, None), T])
            is_close = earlier is not None and initial_temperature is None
            try:
                solution = self._steady(now, guess, is_close, tolerance, max_iterations)
            except ConvergenceError as error:
                raise error.with_advice(self._draft.steady_advice) from None
            dofs = coupling.product.gather(solution.dofs)
            advection = now.advection(dofs)
            with phase("limiter"):
                T, bounds = coupling.product.split(dofs)[1], supply.bounds | advection.bounds
                limited = Limiter(data.space)(supply, advection.fluxes, T, bounds)
            flow = heated_flow(now, solution, advection, limited)
            check_steady(advection, flow)
            return flow

    def evolve(
        self,
        dt: float,
        t_end: float,
        *,
        initial: Initial = None,
        initial_temperature: Data | Scalar | None = None,
        t_start: float | None = None,
        step_tolerance: float | None = None,
        tolerance: float = STEP_TOLERANCE,
    ) -> Iterator[HeatedFlow]:
        """Yield the flow after each step, at second order; the arguments are as for a plain flow.

        Args:
            dt: The step, or with a `step_tolerance` the first one.
            t_end: The time to stop at.
            initial: The velocity at the start, or an earlier result with its temperature. An
                unsteady one goes on exactly as its own run would have.
            initial_temperature: By default that of `initial`, or else `reference_temperature`.
            t_start: The time of the start.
            step_tolerance: The error that one step may add, relative to the variation of the
                temperature, and to the flow if that has inertia.
            tolerance: The size of each step's last correction, relative to the solution.
        """
        dt, end, tolerance = as_number(dt, "dt"), as_number(t_end, "t_end"), as_tolerance(tolerance)
        if step_tolerance is not None:
            step_tolerance = as_step_tolerance(step_tolerance)
            tolerance = min(tolerance, NEWTON_SHARE * step_tolerance)
        if not self._has_inertia and not (initial is None or isinstance(initial, Flow)):
            raise VemStokesError(
                "A flow without inertia has no initial velocity: it follows from the temperature. "
                "Give initial_temperature, or an earlier result as initial."
            )
        of_flow = starting_point(self._V, initial, dt, end, t_start)
        start, earlier = of_flow.clock.time, temperature_of(initial)
        data = self._heat_data(start)
        given = earlier if initial_temperature is None else initial_temperature
        given = self._reference.data if given is None else given
        T, bounds, supply = initial_scalar(data, given, start, "The initial temperature")
        is_resumed = earlier and given is earlier and goes_on(data.space, earlier, start)
        entries = run_of(initial) if is_resumed and isinstance(initial, Flow) else {}
        with self._watch.running():
            typical = Bounds.of(entries["typical"]) if entries else bounds | supply.bounds
            coupling = self._coupling(supply, bounds, typical)
            forcing_at = coupling.momentum.forcing_in_time()

            def data_at(time: float) -> Coupled:
                return coupling.at(forcing_at(time), data.supply(time, supply.datum), time)

            dofs = coupling.product.join([of_flow.levels[0], T])
            past = Past.from_entries(replace(of_flow.clock, origin=start, count=0), dofs, entries)
            if (first := data_at(start)).softening:
                first.softening.samples(dofs)  # a law that fails at the start shows here already
            terms = (data_at, first, coupling.mass, coupling.product)
        bdf = LimitedBDF(*terms, self._solver, tolerance, past.memory, bounds)
        if step_tolerance is None:
            steps = fixed_steps(bdf, past, end)
        else:
            steps = ScalarControl(bdf, step_tolerance, dt, past.memory).steps(past, end)
        noted = (step.remembering({"typical": _middle(typical)}) for step in steps)
        return self._flows(limited_steps(with_progress(noted, start, end)))

    def _heat_data(self, time: float) -> ScalarData:
        space = HybridSpace(self._draft.model.operators, self._draft.tight_walls(time))
        return ScalarData(space, *self._heat)

    def _coupling(self, supply: Supply, bounds: Bounds, typical: Bounds) -> Coupling:
        """Return the terms, with the viscosity at a `typical` temperature in the linear ones."""
        law = self._viscosity if self._is_thermal else None
        if law is not None and typical.low > typical.high:
            typical = Bounds.of(self._reference.read(0.0).number())
        momentum = self._momentum(at_temperature(self._viscosity, _middle(typical)))
        return Coupling(momentum, supply, self._buoyancy, self._reference, law, bounds)

    def _conduction(self, now: Coupled) -> Floats:
        """Return the temperature in a fluid at rest."""
        product, equation = now.coupling.product, now.steady.plus(now.loads)
        system = ConstrainedSystem(equation.linear, product, self._solver)
        return product.split(product.gather(system.solve(equation.load, now.lifting).dofs))[1]

    def _steady(
        self, now: Coupled, guess: Floats | None, is_close: bool, tolerance: float, most: int
    ) -> Solution:
        coupling, product, equation = now.coupling, now.coupling.product, now.steady.plus(now.loads)
        newton = Newton(product, self._solver, tolerance, most)
        if guess is None:
            try:
                solution, system = newton.solve(equation, now.lifting), newton.system
            except ConvergenceError:
                guess = product.join([0.0, self._conduction(now)])
        rate = coupling.growth_rate(now, product.gather(solution.dofs) if guess is None else guess)
        if guess is not None:
            settling = Settling(equation, coupling.mass, product, self._solver, now.lifting, rate)
            solution, system = settling.solve(guess, newton, most, is_close)
        if system and is_unstable(system, coupling.mass, product, rate):
            warn(
                "This steady flow is unstable, so a real fluid would leave it. To find the flow "
                "that takes its place, give an initial_temperature with a disturbance, or evolve."
            )
        return solution

    def _flows(self, steps: Iterator[LimitedStep[Coupled]]) -> Iterator[HeatedFlow]:
        watch = RunWatch()
        while True:
            with self._watch.running():  # but not while the caller has the flow
                try:
                    if (step := next(steps, None)) is None:
                        return
                except ConvergenceError as error:
                    raise error.with_advice(self._draft.step_advice) from None
                flow = heated_flow(step.data, step.solution, step.advection, step.limited, step)
                watch(step.advection, flow)
            yield flow


def _refuse_temperature(**given: Any) -> None:
    for name, data in given.items():
        if depends_on("T", data):
            raise VemStokesError(
                f"The {name} cannot depend on T; only the viscosity can. If its parameter T is not "
                "the temperature, rename it."
            )


def _middle(bounds: Bounds) -> float:
    return (bounds.low + bounds.high) / 2
