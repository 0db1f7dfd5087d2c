"""What the Stokes and Navier-Stokes problems have in common.

Every solve reads the user's data afresh, and every time step all that can have changed. What has
been computed from the materials and the kinds of condition is kept for as long as a new reading
equals the old one.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._frozen import cached_property
from vemstokes._numbers import as_number
from vemstokes._timing import Stopwatch, phase
from vemstokes.elements.schemes import scheme_named
from vemstokes.errors import VemStokesError
from vemstokes.fem.averages import Motion, period_directions, unit_cell_measure
from vemstokes.fem.bdf import BDF, Step
from vemstokes.fem.conditions import Conditions, as_conditions, with_walls
from vemstokes.fem.constraints import Constraints, place
from vemstokes.fem.data.callables import Latest, depends_on_time, snapshot
from vemstokes.fem.data.coefficient import Coefficient, Data
from vemstokes.fem.data.samples import Samples
from vemstokes.fem.newton import ConvergenceError, Newton, as_iteration_limit, as_tolerance
from vemstokes.fem.problem import Problem
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.stepping.control import Control, as_step_tolerance
from vemstokes.fem.stepping.march import fixed_steps, with_progress
from vemstokes.fem.subspace import DivergenceFreeSubspace, check_velocity_space
from vemstokes.fem.terms import Bilinear, Equation, Term
from vemstokes.flow.fluids.laws import Viscosity, has_law, split_viscosity
from vemstokes.flow.fluids.term import Shearing
from vemstokes.flow.initial import Initial, initial_dofs, starting_point
from vemstokes.flow.memory import check_memory
from vemstokes.flow.model import BodyForce, BoundaryData, Forcing, Model
from vemstokes.flow.results.build import flow_at_step, solved_flow
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.rigid_motions import free_motions
from vemstokes.flow.stress import choose_stress
from vemstokes.flow.terms.kinetic import braked_edges
from vemstokes.flow.terms.mass import mass
from vemstokes.flow.terms.slip import Friction, navier_slip
from vemstokes.flow.terms.viscous import viscous
from vemstokes.mesh import Where
from vemstokes.solvers.protocol import SaddlePointSolver, create_solver, partition_of

STEADY_TOLERANCE, STEP_TOLERANCE, MOST_ITERATIONS = 1e-10, 1e-7, 100  # of Newton's method
NEWTON_SHARE = 1e-2  # of the step tolerance, so that the estimate of the error is not Newton's


class FlowProblem(Problem):
    """A flow problem with checked arguments; `StokesProblem` describes them."""

    _convects: ClassVar[bool] = False
    _damp_backflow: bool | Where = False
    _has_inertia = True  # in time

    def __init__(
        self,
        V: FunctionSpace,
        f: Data = (0.0, 0.0),
        bcs: Conditions = None,
        viscosity: Viscosity = 1.0,
        *,
        drag: Data = 0.0,
        density: Data = 1.0,
        mean_velocity: Data | None = None,
        scheme: str = "robust",
        stress: str = "auto",
        solver: str = "cholesky",
        solver_options: Mapping[str, Any] | None = None,
    ) -> None:
        check_velocity_space(V)
        mesh, self._solver = V.mesh, create_solver(solver, solver_options)
        share = partition_of(self._solver, mesh)
        check_memory(
            mesh.num_cells,
            mesh.num_edges,
            V.degree,
            symmetric=not (self._convects or has_law(viscosity)),  # a law takes as much as LU
            processes=share.processes if share else 1,
        )
        self._space, self._bcs, self._watch = V, bcs, Stopwatch()
        self._own_space = FunctionSpace(mesh, V.family, V.degree, 2, share) if share else V
        self._scheme, self._stress = scheme_named(scheme), stress
        self._force = Coefficient(mesh, f, 2, "The force f", elsewhere=0.0)
        self._viscosity = Coefficient(mesh, viscosity, 1, "The viscosity", allowed="positive")
        self._drag = Coefficient(
            mesh, drag, 1, "The drag", allowed="zero or positive", elsewhere=0.0
        )
        self._density = Coefficient(
            mesh, density, 1, "The density", allowed="positive", uniform=True
        )
        self._mean_velocity = Coefficient(mesh, mean_velocity, 2, "The mean velocity", uniform=True)
        directions = () if mean_velocity is None else period_directions(mesh)
        self._driven = tuple(Motion((float(x), float(y))) for x, y in directions)
        self._model = self._read(bcs)
        if not depends_on_time(f) and len(cells := np.flatnonzero(mesh.cell_is_convex)[:3]):
            self._force.read().on_cells(cells)  # a force of the wrong shape shows here already

    @property
    def is_nonlinear(self) -> bool:
        """Whether a steady solve iterates, and so can use a first guess."""
        return self._convects or self._model.fluids is not None

    def _advice(self, is_spent: bool) -> str:
        """Return what to do about a steady solve that has not converged."""
        return (
            f"{'Raise max_iterations, or raise' if is_spent else 'Raise'} the tolerance or the "
            "law's regularisation, and check mesh.quality()."
        )

    def _terms(self, model: Model) -> list[Term]:
        """Return the terms of the steady equation, but for the viscous one and the loads."""
        terms: list[Term] = [mass(model.drag, model.scheme)] if model.has_drag else []
        if len(model.friction.edges):
            terms.append(navier_slip(model.friction, model.operators))
        return [*terms, Shearing.of(model)] if model.fluids else terms

    @cached_property
    def _equation(self) -> Equation:
        model = self._model
        with phase("cell matrices"):
            return Equation.of(
                viscous(model.viscosity, model.scheme, model.stress), *self._terms(model)
            )

    @cached_property
    def _inertia(self) -> Bilinear:
        model, density = self._model, replace(self._density, data=self._model.density)
        with phase("cell matrices"):
            return mass(Samples.of(density, model.operators, model.drag.degree), model.scheme)

    def _read(self, bcs: Conditions, placed: Constraints | None = None) -> Model:
        """Return the model of the data as it is now. Nothing costly is computed yet."""
        operators, order, scheme = self._own_space.operators, self._space.degree, self._scheme
        constraints = placed or place(self._space.mesh, with_walls(bcs))
        given, fluids = split_viscosity(self._viscosity.read())
        if fluids and isinstance(self._solver, SaddlePointSolver) and hasattr(self._solver, "rtol"):
            raise VemStokesError(
                "With a viscosity law, an iterative saddle-point solver such as 'uzawa' loses "
                "mass in each Newton step. Use 'cholesky', or 'saddle-point' as a cross-check."
            )
        viscosity = Samples.of(given, operators, order - 1)
        stress = choose_stress(self._stress, order, constraints, viscosity, fluids is not None)
        Z = DivergenceFreeSubspace(
            self._own_space,
            replace(constraints, normal_outflow=stress == "symmetric"),
            self._driven,
        )
        density = self._density.read().number()
        drag = Samples.of(self._drag.read(), operators, scheme.load_degree(order))
        friction = Friction.of(constraints, given, order)
        braked = braked_edges(constraints, self._damp_backflow)
        materials = (density, viscosity, drag, friction, braked, fluids)
        model = Model(self._space, Z, scheme, stress, *materials)
        return model if self._has_inertia else _with_motions_held(model)

    def _follow(self, present: Model) -> Model:
        """Return the model to solve with: the last one, with its caches, if that still holds."""
        if present.change_from(old := self._model):
            self._forget()
            is_new = present.new_kinds(old) or present.subspace.motions != old.subspace.motions
            self._model = present if is_new else replace(present, subspace=old.subspace)
        return self._model

    def _steady_forcing(self, f: Data | None, bcs: Conditions) -> Forcing:
        """Read all data for a steady solve, with `f` and `bcs` in place of the problem's own."""
        force = self._force if f is None else replace(self._force, data=f)
        present = self._read(self._bcs if bcs is None else bcs)
        values = [part.condition.value for part in present.subspace.constraints.parts]
        if depends_on_time([force.data, values]):
            raise VemStokesError(
                f"{'A boundary value' if depends_on_time(values) else 'The force f'} depends on "
                "the time t, so there is no steady flow to solve for. Call evolve(dt, t_end), or "
                "give data without a parameter t."
            )
        if (
            bcs is not None
            and present.new_kinds(self._model)
            and (change := present.new_kinds(self._read(self._bcs)))
        ):
            raise VemStokesError(
                f"{change}. Only values can change from one solve to the next; make a new problem."
            )
        present = _with_motions_held(present)
        boundary, flow = present.subspace.read(), self._flow_at(None)
        _ = boundary.velocity  # a net flux is refused before any costly work
        model = self._follow(present)
        return Forcing(model, BodyForce(model, force.read()), BoundaryData(model, boundary, flow))

    def _flow_at(self, time: float | None) -> Floats | None:
        """Return the integral of the velocity that a given mean asks for."""
        if not self._driven:
            return None
        mean, directions = (
            self._mean_velocity.read(time).constant,
            period_directions(self._space.mesh),
        )
        if mean is None:
            raise VemStokesError("The mean velocity must be one vector, which may depend on t.")
        if np.abs(mean - directions @ mean @ directions).max() > 1e-9 * np.abs(mean).max():
            raise VemStokesError(
                f"The mean velocity must point along the period, {self._driven[0].shift}."
            )
        return mean * unit_cell_measure(self._space.mesh)

    def _by_newton(
        self, forcing: Forcing, initial: Initial, tolerance: float, max_iterations: int
    ) -> Flow:
        """Return the steady flow of a nonlinear problem."""
        tolerance = as_tolerance(tolerance)
        max_iterations = as_iteration_limit(max_iterations)
        if depends_on_time(initial):
            raise VemStokesError("The first guess of a steady solve cannot depend on the time t.")
        guess = None if initial is None else initial_dofs(self._space, initial, None)
        Z, equation = forcing.model.subspace, self._equation.plus(forcing.loads)
        newton = Newton(Z, self._solver, tolerance, max_iterations)
        try:
            u = newton.solve(equation, forcing.lifting, guess)
        except ConvergenceError as error:
            raise error.with_advice(self._advice(newton.is_spent)) from None
        return solved_flow(forcing, equation, u, Z.pressure(u), self._convects)

    def _evolve(
        self,
        dt: float,
        t_end: float,
        initial: Initial,
        t_start: float | None,
        step_tolerance: float | None,
        tolerance: float | None = None,
        symmetric_solver: Any = None,
    ) -> Iterator[Flow]:
        """Check the arguments now, and return the run.

        The `tolerance` is as for `BDF`. A `symmetric_solver` serves if the linear terms allow it.
        """
        model, end = self._follow(self._read(self._bcs)), as_number(t_end, "t_end")
        if model.fluids and tolerance is None:
            if self._convects:
                raise VemStokesError(
                    "With a viscosity law every step needs Newton's method, so explicit convection "
                    'is not offered. Use convection="implicit".'
                )
            tolerance = STEP_TOLERANCE
        dt = as_number(dt, "dt")
        past = starting_point(self._space, initial, dt, end, t_start)
        if step_tolerance is not None:
            step_tolerance = as_step_tolerance(step_tolerance)
            tolerance = tolerance and min(tolerance, NEWTON_SHARE * step_tolerance)
        with self._watch.running():
            terms = (self._equation, self._inertia, self._forcing_in_time(model))
        solver = (self._equation.linear.symmetric and symmetric_solver) or self._solver
        bdf = BDF(*terms, model.subspace, solver, tolerance, past.memory)
        if step_tolerance is None:
            steps = fixed_steps(bdf, past, end)
        else:
            steps = Control(bdf, step_tolerance, dt, past.memory).steps(past, end)
        return self._flows(with_progress(steps, past.clock.time, end))

    def _forcing_in_time(self, model: Model) -> Callable[[float], Forcing]:
        """Return the forcing as a function of time. It reads again only what can have changed."""
        places, models = Latest[Constraints](), Latest[Model]()
        forces, values = Latest[BodyForce](), Latest[BoundaryData]()
        materials = [each.data for each in (self._viscosity, self._drag, self._density)]
        walls = with_walls(None)

        def checked(placed: Constraints) -> Model:
            present = self._read(self._bcs, placed)
            if change := present.change_from(model):
                raise VemStokesError(
                    f"{change}, which a run cannot follow. Call evolve again, with the last flow "
                    "as `initial`."
                )
            return present

        def forcing_at(time: float) -> Forcing:
            bcs = as_conditions(self._bcs) or walls
            placed = places(
                (bcs, snapshot([(bc.where, bc.sticks) for bc in bcs])),
                lambda: place(self._space.mesh, bcs),
            )
            # How the suction varies along a slip wall decides the form of the stress.
            slips = [(bc.length, bc.value) for bc in bcs if bc.kind == "slip"]
            present = models(
                (placed, snapshot([materials, slips, self._damp_backflow])), lambda: checked(placed)
            )
            force = forces(
                snapshot(self._force.data), lambda: BodyForce(model, self._force.read(time))
            )
            boundary = values(
                (placed, snapshot([self._mean_velocity.data, *(bc.value for bc in bcs)])),
                lambda: BoundaryData(model, present.subspace.read(time), self._flow_at(time)),
            )
            return Forcing(model, force, boundary)

        return forcing_at

    def _flows(self, steps: Iterator[Step[Forcing]]) -> Iterator[Flow]:
        while True:
            with self._watch.running():  # but not while the caller has the flow
                if (step := next(steps, None)) is None:
                    return
                flow = flow_at_step(step, self._convects)
            yield flow


def _with_motions_held(model: Model) -> Model:
    """Return the model for a flow without inertia, in which nothing else sets a free motion."""
    Z = model.subspace
    if free := tuple(each for each in free_motions(model) if each not in Z.motions):
        return replace(
            model, subspace=DivergenceFreeSubspace(Z.space, Z.constraints, Z.motions + free)
        )
    return model
