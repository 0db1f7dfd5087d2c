"""Stokes and Brinkman flow."""

from collections.abc import Iterator, Mapping
from functools import cache, partial
from typing import Any

from vemstokes._data import Data
from vemstokes.fem.boundary import Conditions
from vemstokes.fem.coefficients import Material
from vemstokes.fem.space import FunctionSpace
from vemstokes.flow.equation import Factorised
from vemstokes.flow.initial import Initial
from vemstokes.flow.problem import Problem
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.steppers import LinearStepper


class StokesProblem(Problem):
    """-div(stress) + drag u + grad(p) = f and div(u) = 0.

    Args:
        V: The velocity space.
        f: The body force: a constant, or a callable of `x`, or for `evolve` of `x` and `t`.
        bcs: The boundary conditions; later ones override earlier ones. With none, every wall is
            no-slip.
        viscosity: A number, a callable, an array with one value a cell, or a dict by region.
        drag: The Brinkman coefficient, viscosity / permeability, given in the same ways.
        scheme: "robust", or "classical" for the paper's stabilisation and load.
        stress: "gradient" for viscosity grad(u), "symmetric" for 2 viscosity eps(u), or "auto":
            symmetric if the viscosity varies, a traction is given, or a slip wall is curved.
        solver: The name of a solver plugin.
        solver_options: Its options.
    """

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
        solver: str = "cholesky",
        solver_options: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(V, f, bcs, viscosity, drag, scheme, stress, solver, solver_options)
        self._system: Factorised | None = None

    def solve(self, *, f: Data | None = None, bcs: Conditions = None) -> Flow:
        """Return the steady flow. Every solve after the first reuses the factorisation.

        Args:
            f: Another force, for this solve.
            bcs: Other boundary values, for this solve, with the same kind on each edge.
        """
        (drivers, unforced), momentum = self._steady_data(f, bcs), self._momentum
        loads = cache(partial(momentum.with_force, unforced, drivers.force))
        if self._system is None or self._system.matrices is not momentum.matrices:
            self._system = None  # frees an outdated factor first
            self._system = Factorised(
                momentum, momentum.matrices, self._solver, symmetric=True, meanwhile=loads
            )
        solved, pressure = self._system.solve(loads().total, loads().lifting)
        flow = momentum.flow(solved, loads(), self._system.size, pressure)
        return self._with_estimator(drivers, flow)

    def evolve(
        self, dt: float, t_end: float, *, initial: Initial = None, t_start: float | None = None
    ) -> Iterator[Flow]:
        """Add du/dt to the equation, and yield the flow after each step, at second order.

        Args:
            dt: The step. The last is cut short if it would pass `t_end`.
            t_end: The time to stop at.
            initial: The velocity at the start: a constant, a callable or a flow; by default rest.
                An unsteady flow goes on exactly as its own run would have.
            t_start: By default the time of `initial`, or else 0.
        """

        def stepper(_: object) -> LinearStepper:
            return LinearStepper(self._momentum, self._inertia, self._solver)

        return self._evolve(dt, t_end, initial, t_start, stepper)
