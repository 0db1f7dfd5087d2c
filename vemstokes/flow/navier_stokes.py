"""Navier-Stokes flow."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from vemstokes._arrays import Ints
from vemstokes._data import Data
from vemstokes.errors import VemStokesError
from vemstokes.fem.boundary import Conditions
from vemstokes.fem.coefficients import Material
from vemstokes.fem.newton import ConvergenceError, Newton, describe
from vemstokes.fem.space import FunctionSpace
from vemstokes.flow.data import depends_on_time
from vemstokes.flow.equation import Equation, Operator
from vemstokes.flow.initial import Initial, initial_dofs
from vemstokes.flow.memory import check_memory
from vemstokes.flow.problem import Problem
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.steppers import NonlinearStepper
from vemstokes.flow.terms.convection import Convection
from vemstokes.mesh import Where

_SYMMETRIC_ONLY = ("cholesky", "cg", "pardiso", "uzawa")


class NavierStokesProblem(Problem):
    """(u . grad) u - div(stress) + drag u + grad(p) = f and div(u) = 0, at density 1.

    It takes the arguments of `StokesProblem`, and two more.

    Args:
        upwind: Whether to damp the highest polynomial degree where convection outweighs viscosity.
            That keeps a flow that the mesh does not resolve stable, at a cost in accuracy.
        damp_backflow: The open parts on which to brake entering fluid, or True for all. Use it on
            an outlet that vortices cross; it would change a flow that is meant to enter there.
    """

    _convects = True

    def __init__(
        self,
        V: FunctionSpace,
        f: Data = (0.0, 0.0),
        bcs: Conditions = None,
        viscosity: Material = 1.0,
        *,
        drag: Material = 0.0,
        scheme: str = "robust",
        stress: str = "auto",
        solver: str = "lu",
        solver_options: Mapping[str, Any] | None = None,
        upwind: bool = False,
        damp_backflow: bool | Where = False,
    ) -> None:
        if solver in _SYMMETRIC_ONLY:
            raise VemStokesError(
                f"The solver {solver!r} needs a symmetric matrix, which Navier-Stokes flow does "
                "not have. Use 'lu', 'saddle-point' or 'petsc'."
            )
        if not isinstance(upwind, bool | np.bool_):
            raise VemStokesError(f"upwind must be True or False, not {upwind!r}.")
        super().__init__(V, f, bcs, viscosity, drag, scheme, stress, solver, solver_options)
        mesh, processes = V.mesh, round(V.mesh.num_cells / len(self._momentum.operators.cells))
        check_memory(mesh.num_cells, mesh.num_edges, V.degree, symmetric=False, processes=processes)
        self._upwind, self._braked = bool(upwind), self._backflow_edges(damp_backflow)

    def solve(
        self,
        *,
        f: Data | None = None,
        bcs: Conditions = None,
        initial: Initial = None,
        tolerance: float = 1e-10,
        max_iterations: int = 100,
    ) -> Flow:
        """Return the steady flow, or raise a `SolverError` that has the residuals as `history`.

        Args:
            f: Another force, for this solve.
            bcs: Other boundary values, for this solve, with the same kind on each edge.
            initial: A first guess: a constant, a callable, or a flow on any mesh of the domain.
            tolerance: The size of the last correction, relative to the flow.
            max_iterations: The most Newton steps, over all stages of the continuation.
        """
        _check_tolerance(tolerance)
        if not isinstance(max_iterations, Integral) or max_iterations < 1:
            raise VemStokesError(
                f"max_iterations must be a whole number from 1 up, not {max_iterations!r}."
            )
        if depends_on_time(initial):
            raise VemStokesError("The first guess of a steady solve cannot depend on the time t.")
        (drivers, loads), momentum = self._steady_data(f, bcs), self._momentum
        loads = momentum.with_force(loads, drivers.force)
        guess = None if initial is None else initial_dofs(momentum.whole_space, initial, 0.0)
        operator = Operator(momentum, momentum.matrices, self._convection, self._solver)
        equation = Equation(operator, loads.total, loads.lifting)
        newton = Newton(tolerance, max_iterations)
        state = newton.solve(equation, guess)
        if state is None:
            raise ConvergenceError(self._failure(newton), tuple(newton.history))
        flow = momentum.flow(equation.solved(state, tolerance), loads, newton.unknowns)
        report = replace(flow.report, history=tuple(newton.history))
        return self._with_estimator(drivers, replace(flow, report=report))

    def evolve(
        self,
        dt: float,
        t_end: float,
        *,
        initial: Initial = None,
        t_start: float | None = None,
        tolerance: float = 1e-7,
    ) -> Iterator[Flow]:
        """Yield the flow after each step, as `StokesProblem.evolve` does. All terms are implicit.

        `tolerance` is the size of each step's last correction, relative to the flow.
        """
        _check_tolerance(tolerance)

        def stepper(memory: Mapping[str, Any]) -> NonlinearStepper:
            terms = (self._momentum, self._inertia, self._solver, self._convection)
            advice = f"Shorten dt or refine the mesh{self._remedies()}."
            return NonlinearStepper(*terms, tolerance, memory, advice)

        return self._evolve(dt, t_end, initial, t_start, stepper)

    @cached_property
    def _convection(self) -> Convection:
        with self._momentum.watch.phase("convection"):
            return Convection(self._momentum, self._upwind, self._braked)

    def _backflow_edges(self, where: bool | Where) -> Ints:
        open_edges = self._momentum.boundary.open_edges
        if where is None or isinstance(where, bool | np.bool_):
            return open_edges if where else open_edges[:0]
        mesh = self._momentum.space.mesh
        chosen = mesh.select_edges(where)
        if not np.isin(chosen, open_edges).any():
            raise VemStokesError(
                f"damp_backflow selects {mesh.describe_edges(chosen)}, where there is no outflow "
                "or traction condition. Name an open part, or give True for all of them."
            )
        return np.intersect1d(chosen, open_edges)

    def _remedies(self) -> str:
        options = [] if self._upwind else ["upwind=True"]
        if len(self._momentum.boundary.open_edges) and not len(self._braked):
            options.append("damp_backflow=True if fluid comes back in at an outlet")
        return f", or set {', or '.join(options)}" if options else ""

    def _failure(self, newton: Newton) -> str:
        cause = f" in max_iterations = {newton.max_iterations}" if newton.is_spent else ""
        reached = (
            f" It got to {newton.reached:.3g} of the Reynolds number." if newton.reached else ""
        )
        return (
            f"Newton's method did not converge{cause}.{reached} {describe(newton.history)} There "
            "may be no steady flow: follow it in time with evolve. Or else "
            f"{'raise max_iterations, ' if newton.is_spent else ''}start from a nearby flow, "
            f"refine the mesh{self._remedies()}."
        )


def _check_tolerance(tolerance: object) -> None:
    if not isinstance(tolerance, Real) or not 0 < float(tolerance) < 1:
        raise VemStokesError(f"The tolerance must lie between 0 and 1, not {tolerance!r}.")
