"""Stokes and Brinkman flow."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from vemstokes._data import Data
from vemstokes.fem.boundary import Conditions
from vemstokes.fem.coefficients import Material
from vemstokes.fem.saddle_system import SaddleSystem
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.subspace import check_velocity_space
from vemstokes.fem.system import ReducedSystem
from vemstokes.flow.momentum import Momentum
from vemstokes.flow.solution import Flow
from vemstokes.solvers.protocol import SaddlePointSolver, create_solver


class StokesProblem:
    """-div(stress) + drag u + grad(p) = f and div(u) = 0.

    Args:
        V: The velocity space.
        f: The body force: a constant, or a callable of `x`.
        bcs: The boundary conditions; later ones override earlier ones. With none, every wall is
            no-slip.
        viscosity: A number, a callable, an array with one value a cell, or a dict by region.
        drag: The Brinkman coefficient, viscosity / permeability, given in the same ways.
        scheme: "robust", or "classical" for the paper's stabilisation and load.
        stress: "gradient" for viscosity grad(u), "symmetric" for 2 viscosity eps(u), or "auto":
            symmetric if the viscosity varies or a traction is given.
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
        check_velocity_space(V)
        self._solver, self._force = create_solver(solver, solver_options), f
        partition = self._solver.partition(V.mesh) if hasattr(self._solver, "partition") else None
        self._momentum = Momentum(V, bcs, viscosity, drag, scheme, stress, partition)
        self._momentum.check_force(f)

    def solve(self, *, f: Data | None = None, bcs: Conditions = None) -> Flow:
        """Return the flow. Every solve after the first reuses the factorisation.

        Args:
            f: Another force, for this solve.
            bcs: Other boundary values, for this solve, with the same kind on each edge.
        """
        momentum = self._momentum
        momentum.check_well_posed()
        boundary = momentum.boundary if bcs is None else momentum.with_values(bcs)
        loads = momentum.loads(self._force if f is None else f, boundary)
        system = self._system
        if isinstance(system, SaddleSystem):
            with momentum.watch.phase("solve"):
                solved, pressure = system.solve(loads.total, loads.lifting)
            return momentum.flow(solved, loads, system.size, pressure)
        with momentum.watch.phase("solve"):
            solved = system.solve(loads.total, loads.lifting)
        return momentum.flow(solved, loads, system.reduction.size)

    @cached_property
    def _system(self) -> ReducedSystem | SaddleSystem:
        momentum, solver, watch = self._momentum, self._solver, self._momentum.watch
        if isinstance(solver, SaddlePointSolver):
            return SaddleSystem(momentum.space, momentum.boundary, momentum.matrices, solver, watch)
        return ReducedSystem(
            momentum.reduction,
            momentum.matrices,
            solver,
            symmetric=True,
            definite=True,
            watch=watch,
        )
