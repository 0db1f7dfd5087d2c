"""What the Stokes and Navier-Stokes problems have in common."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from vemstokes._arrays import Floats
from vemstokes._data import Data
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.errors import VemStokesError
from vemstokes.fem.boundary import Conditions, as_conditions
from vemstokes.fem.coefficients import Material, coefficient
from vemstokes.fem.expressions.data import as_data
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.subspace import check_velocity_space
from vemstokes.fem.timeline import as_time
from vemstokes.flow.data import Drivers, depends_on_time
from vemstokes.flow.evolution import Evolution, starting_point
from vemstokes.flow.initial import Initial
from vemstokes.flow.momentum import Loads, Momentum
from vemstokes.flow.results.estimate import estimate_error
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.results.residuals import Physics
from vemstokes.flow.steppers import Stepper
from vemstokes.flow.terms import viscous as terms
from vemstokes.solvers.protocol import create_solver


class Problem:
    """The data of a flow problem, checked; see `StokesProblem` for the arguments."""

    _convects = False

    def __init__(
        self,
        space: FunctionSpace,
        f: Data,
        bcs: Conditions,
        viscosity: Material,
        drag: Material,
        scheme: str,
        stress: str,
        solver: str,
        solver_options: Mapping[str, Any] | None,
    ) -> None:
        check_velocity_space(space)
        for name, given in (("viscosity", viscosity), ("drag", drag)):
            if any(map(depends_on_time, given.values() if isinstance(given, Mapping) else [given])):
                raise VemStokesError(
                    f"The {name} cannot depend on the time t; only f and boundary values can."
                )
        self._solver = create_solver(solver, solver_options)
        self._drivers = Drivers(as_data(f, space.mesh), as_conditions(bcs))
        shared = self._solver.partition(space.mesh) if hasattr(self._solver, "partition") else None
        kinds = self._drivers.kinds()
        self._new_momentum = partial(
            Momentum, space, kinds, viscosity, drag, scheme, stress, shared
        )
        self._momentum = self._new_momentum()
        if not self._drivers.force_varies:
            self._momentum.check_force(self._drivers.force)

    def _steady_data(self, f: Data | None, bcs: Conditions) -> tuple[Drivers, Loads]:
        """Return the data of a steady solve with `f` and `bcs`, and the boundary's loads."""
        self._follow_materials()
        momentum, own = self._momentum, self._drivers
        force = own.force if f is None else as_data(f, momentum.space.mesh)
        drivers = Drivers(force, own.bcs if bcs is None else as_conditions(bcs))
        drivers.check_steady()
        momentum.check_well_posed()
        boundary = momentum.boundary if bcs is None else momentum.with_values(bcs)
        return drivers, momentum.boundary_loads(boundary)

    def _evolve(
        self,
        dt: float,
        t_end: float,
        initial: Initial,
        t_start: float | None,
        stepper: Callable[[Mapping[str, Any]], Stepper],
    ) -> Iterator[Flow]:
        """Check the arguments now, and return the run; `stepper` takes a stepper's memory."""
        self._follow_materials()
        momentum, end = self._momentum, as_time(t_end, "t_end")
        past = starting_point(momentum, initial, as_time(dt, "dt"), end, t_start)
        finish = partial(self._with_estimator, self._drivers)
        return Evolution(momentum, self._drivers, stepper(past.memory), finish).flows(past, end)

    def _follow_materials(self) -> None:
        """Start afresh if the viscosity or the drag has changed, as a constant's value may."""
        if self._momentum.is_outdated():
            self._momentum = self._new_momentum()
            for name in list(vars(self)):
                if isinstance(getattr(type(self), name, None), cached_property):
                    delattr(self, name)

    def _with_estimator(
        self, drivers: Drivers, flow: Flow, acceleration: Floats | None = None
    ) -> Flow:
        # The flow gets the data and not the problem, whose factors it would keep in memory.
        physics = Physics(drivers, *self._momentum.present_materials, self._convects, acceleration)
        return replace(flow, _estimator=partial(estimate_error, physics))

    @cached_property
    def _inertia(self) -> CellMatrices:
        momentum = self._momentum
        with momentum.watch.phase("cell matrices"):
            density = coefficient(momentum.operators, 1.0, "density")
            return terms.mass_matrices(density, momentum.scheme)
