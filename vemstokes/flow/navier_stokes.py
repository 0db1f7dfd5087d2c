"""Navier-Stokes flow."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from vemstokes.errors import VemStokesError, suggest
from vemstokes.fem.conditions import Conditions
from vemstokes.fem.data.coefficient import Data
from vemstokes.fem.newton import ConvergenceError, as_tolerance
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.terms import Term
from vemstokes.flow.fluids.laws import Viscosity
from vemstokes.flow.initial import Initial
from vemstokes.flow.model import Model
from vemstokes.flow.problem import MOST_ITERATIONS, STEADY_TOLERANCE, STEP_TOLERANCE, FlowProblem
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.terms.convection import convection
from vemstokes.mesh import Where
from vemstokes.solvers.protocol import SYMMETRIC_ONLY, create_solver

CONVECTIONS = ("implicit", "explicit")


class _DefaultName(str):
    """A default that can be told from the same name given by a user."""


class _DefaultNumber(float):
    """A default that can be told from the same number given by a user."""


_SOLVER, _NEWTON_TOLERANCE = _DefaultName("lu"), _DefaultNumber(STEP_TOLERANCE)


class NavierStokesProblem(FlowProblem):
    """density (u . grad) u - div(stress) + drag u + grad(p) = f and div(u) = 0.

    It takes the arguments of `StokesProblem`, and two more. The solver is by default "lu", and
    "cholesky" for time steps with explicit convection.

    Args:
        upwind: Whether to damp the highest polynomial degree where convection outweighs viscosity.
            That keeps a flow that the mesh does not resolve stable, at a cost in accuracy.
        damp_backflow: The open parts on which to brake entering fluid, or True for all. Use it on
            an outlet that vortices cross; it would change a flow that is meant to enter there.

    Example:
        >>> V = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 3))
        >>> spin = vs.dirichletbc(lambda x: (-x[1], x[0]))
        >>> flow = vs.NavierStokesProblem(V, bcs=[spin], density=3).solve()
        >>> round(flow.mean_pressure("right") - flow.mean_pressure("left"), 9)  # density r^2 / 2
        1.5
    """

    _convects = True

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
        solver: str = _SOLVER,
        solver_options: Mapping[str, Any] | None = None,
        upwind: bool = False,
        damp_backflow: bool | Where = False,
    ) -> None:
        if solver in SYMMETRIC_ONLY:
            raise VemStokesError(
                f"The solver {solver!r} needs a symmetric matrix, which Navier-Stokes flow does "
                "not have. Use 'lu', 'saddle-point' or 'petsc'. Explicit convection takes "
                "'cholesky' by itself, if no solver is named."
            )
        if not isinstance(upwind, bool | np.bool_):
            raise VemStokesError(f"upwind must be True or False, not {upwind!r}.")
        self._upwind, self._damp_backflow = bool(upwind), damp_backflow
        super().__init__(
            V,
            f,
            bcs,
            viscosity,
            drag=drag,
            density=density,
            mean_velocity=mean_velocity,
            scheme=scheme,
            stress=stress,
            solver=solver,
            solver_options=solver_options,
        )
        self._has_named_solver = solver is not _SOLVER

    def solve(
        self,
        *,
        f: Data | None = None,
        bcs: Conditions = None,
        initial: Initial = None,
        tolerance: float = STEADY_TOLERANCE,
        max_iterations: int = MOST_ITERATIONS,
    ) -> Flow:
        """Return the steady flow, or raise a `SolverError` that has the residuals as `history`.

        Args:
            f: Another force, for this solve.
            bcs: Other boundary values, for this solve, with the same kind on each edge.
            initial: A first guess: a constant, a callable, or a flow on any mesh of the domain.
            tolerance: The size of the last correction, relative to the flow.
            max_iterations: The most Newton steps, over all stages of the continuation.
        """
        with self._watch.running():
            return self._by_newton(self._steady_forcing(f, bcs), initial, tolerance, max_iterations)

    def evolve(
        self,
        dt: float,
        t_end: float,
        *,
        initial: Initial = None,
        t_start: float | None = None,
        step_tolerance: float | None = None,
        convection: str = "implicit",
        tolerance: float = _NEWTON_TOLERANCE,
    ) -> Iterator[Flow]:
        """Yield the flow after each step. It takes the arguments of `StokesProblem.evolve`.

        Args:
            dt: The step, or with a `step_tolerance` the first one.
            t_end: The time to stop at.
            initial: The velocity at the start.
            t_start: The time of the start.
            step_tolerance: The error that one step may add, relative to the flow.
            convection: "implicit", or "explicit" for steps of one linear solve each. Those must be
                short to be stable; if they are not, a `SolverError` names a step that would do.
            tolerance: For implicit convection, the size of each step's last correction, relative
                to the flow.
        """
        if not isinstance(convection, str) or convection not in CONVECTIONS:
            raise VemStokesError(
                f"There is no convection {convection!r}. {suggest(convection, CONVECTIONS)}"
            )
        solver, goal = None, None
        if convection == "implicit":
            goal = as_tolerance(tolerance)
        elif tolerance is not _NEWTON_TOLERANCE:
            raise VemStokesError(
                "The tolerance is that of Newton's method, which explicit convection does not use. "
                "Leave it out; step_tolerance bounds the error of a step."
            )
        elif not self._has_named_solver:
            solver = create_solver("cholesky", None)
        return self._with_advice(
            self._evolve(dt, t_end, initial, t_start, step_tolerance, goal, solver)
        )

    def _terms(self, model: Model) -> list[Term]:
        inertial = convection(model, self._upwind) if self._has_inertia else []
        return [*super()._terms(model), *inertial]

    def _advice(self, is_spent: bool) -> str:
        return (
            "There may be no steady flow: follow it in time with evolve. Or else "
            f"{'raise max_iterations, ' if is_spent else ''}start from a nearby flow, refine the "
            f"mesh{self._remedies()}."
        )

    def _with_advice(self, flows: Iterator[Flow]) -> Iterator[Flow]:
        try:
            yield from flows
        except ConvergenceError as error:
            raise error.with_advice(self._step_advice()) from None

    def _step_advice(self) -> str:
        return f"Shorten dt or refine the mesh{self._remedies()}."

    def _remedies(self) -> str:
        options = [] if self._upwind else ["upwind=True"]
        if len(self._model.subspace.constraints.open_edges) and not len(self._model.braked):
            options.append("damp_backflow=True if fluid comes back in at an outlet")
        return f", or set {', or '.join(options)}" if options and self._has_inertia else ""
