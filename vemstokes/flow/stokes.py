"""Stokes and Brinkman flow."""

from collections.abc import Iterator
from typing import Any

from vemstokes._frozen import cached_property
from vemstokes.errors import VemStokesError
from vemstokes.fem.conditions import Conditions
from vemstokes.fem.data.coefficient import Data
from vemstokes.fem.newton import as_tolerance
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.flow.initial import Initial
from vemstokes.flow.problem import MOST_ITERATIONS, STEADY_TOLERANCE, FlowProblem
from vemstokes.flow.results.build import solved_flow
from vemstokes.flow.results.flow import Flow


class StokesProblem(FlowProblem):
    """-div(stress) + drag u + grad(p) = f and div(u) = 0.

    Args:
        V: The velocity space.
        f: The force per volume. Like all data, it may be a constant, a callable of `x`, a UFL
            expression, an array with a row for each cell, or a dict by region. For `evolve`, a
            callable may take `t` too.
        bcs: The boundary conditions; later ones override earlier ones. With none, every wall is
            no-slip.
        viscosity: The dynamic viscosity. It may be a law of `vs.rheology`, also by region.
        drag: The Brinkman coefficient, viscosity / permeability.
        density: One number, which weighs the inertia; steady Stokes flow has none.
        mean_velocity: On a periodic mesh, the mean over the whole cell, solid included. A uniform
            force, `flow.driving_force`, is then added to `f` to keep it.
        scheme: "robust", or "classical" for the paper's stabilisation and load.
        stress: "gradient" for viscosity grad(u), "symmetric" for 2 viscosity eps(u), or "auto":
            symmetric if the viscosity varies, a traction is given on the boundary, or a slip
            wall is curved or has a varying normal velocity.
        solver: The name of a solver plugin.
        solver_options: Its options.

    Example:
        >>> V = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 2))
        >>> bcs = [vs.dirichletbc((0, 0)), vs.inflowbc(1, "left"), vs.outflowbc("right")]
        >>> flow = vs.StokesProblem(V, bcs=bcs, viscosity=0.5).solve()
        >>> round(flow.mean_pressure("left"), 9)
        6.0
    """

    @cached_property
    def _system(self) -> ConstrainedSystem:
        """Z^T A Z, factorised. It is dropped with A, when the materials change."""
        return ConstrainedSystem(self._equation.linear, self._model.subspace, self._solver)

    def solve(
        self,
        *,
        f: Data | None = None,
        bcs: Conditions = None,
        initial: Initial = None,
        tolerance: float | None = None,
        max_iterations: int | None = None,
    ) -> Flow:
        """Return the steady flow. Every Newtonian solve after the first reuses the factorisation.

        A viscosity law is solved by Newton's method, and only then do the last three apply.

        Args:
            f: Another force, for this solve.
            bcs: Other boundary values, for this solve, with the same kind on each edge.
            initial: A first guess, which is never needed: a constant, a callable or a flow.
            tolerance: The size of the last correction, relative to the flow; by default 1e-10.
            max_iterations: The most factorisations; by default 100.
        """
        with self._watch.running():
            forcing = self._steady_forcing(f, bcs)
            if forcing.model.fluids:
                goal = STEADY_TOLERANCE if tolerance is None else tolerance
                most = MOST_ITERATIONS if max_iterations is None else max_iterations
                return self._by_newton(forcing, initial, goal, most)
            self._refuse_newton(initial=initial, tolerance=tolerance, max_iterations=max_iterations)

            # The method: the basis and the matrix, the load, one solve, and then the pressure.
            Z, equation = forcing.model.subspace, self._equation.plus(forcing.loads)
            u = self._system.solve(equation.load, forcing.lifting)
            p = Z.pressure(u)

            return solved_flow(forcing, equation, u, p)

    def evolve(
        self,
        dt: float,
        t_end: float,
        *,
        initial: Initial = None,
        t_start: float | None = None,
        step_tolerance: float | None = None,
        tolerance: float | None = None,
    ) -> Iterator[Flow]:
        """Add density du/dt to the equation, and yield the flow after each step, at second order.

        Args:
            dt: The step. The last is cut short if it would pass `t_end`.
            t_end: The time to stop at.
            initial: The velocity at the start: a constant, a callable or a flow; by default rest.
                An unsteady flow goes on exactly as its own run would have.
            t_start: By default the time of `initial`, or else 0.
            step_tolerance: The error that one step may add, relative to the flow. The steps then
                adapt to it, and `dt` is the first that is tried.
            tolerance: For a viscosity law, the size of each step's last correction, relative to
                the flow; by default 1e-7.

        Example:
            >>> V = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 2))
            >>> problem = vs.StokesProblem(V, f=lambda x, t: (t * x[1], 0))
            >>> [flow.time for flow in problem.evolve(dt=0.25, t_end=1)]
            [0.25, 0.5, 0.75, 1.0]
        """
        if tolerance is not None:
            self._follow(self._read(self._bcs))
            self._refuse_newton(tolerance=(tolerance := as_tolerance(tolerance)))
        return self._evolve(dt, t_end, initial, t_start, step_tolerance, tolerance)

    def _refuse_newton(self, **options: Any) -> None:
        for name, value in options.items():
            if value is not None and not self.is_nonlinear:
                raise VemStokesError(
                    f"`{name}` is an option of Newton's method, which Stokes flow needs only for a "
                    "viscosity law. Leave it out."
                )
