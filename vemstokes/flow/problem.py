"""What the Stokes and Navier-Stokes problems have in common.

Every solve and time step reads the user's data afresh. What has been computed from the materials
and the kinds of condition is kept for as long as a new reading equals the old one.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np

from vemstokes._numbers import as_number
from vemstokes._timing import Stopwatch, phase
from vemstokes.elements.schemes import scheme_named
from vemstokes.errors import VemStokesError
from vemstokes.fem.bdf import Step, bdf
from vemstokes.fem.conditions import Conditions, as_conditions, with_walls
from vemstokes.fem.constraints import place
from vemstokes.fem.data.callables import depends_on_time, is_fixed
from vemstokes.fem.data.coefficient import Coefficient, Data
from vemstokes.fem.data.samples import Samples
from vemstokes.fem.newton import Newton
from vemstokes.fem.problem import Problem
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.subspace import DivergenceFreeSubspace, check_velocity_space
from vemstokes.fem.terms import Bilinear, Equation, Term
from vemstokes.flow.initial import Initial, starting_point
from vemstokes.flow.memory import check_memory
from vemstokes.flow.model import Forcing, Model
from vemstokes.flow.results.build import flow_at_step
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.rigid_motions import check_rigid_motions
from vemstokes.flow.stress import choose_stress
from vemstokes.flow.terms.mass import mass
from vemstokes.flow.terms.slip import Friction, navier_slip
from vemstokes.flow.terms.viscous import viscous
from vemstokes.solvers.protocol import create_solver


class FlowProblem(Problem):
    """A flow problem with checked arguments; `StokesProblem` describes them."""

    _convects: ClassVar[bool] = False

    def __init__(
        self,
        space: FunctionSpace,
        f: Data,
        bcs: Conditions,
        viscosity: Data,
        drag: Data,
        density: Data,
        scheme: str,
        stress: str,
        solver: str,
        solver_options: Mapping[str, Any] | None,
    ) -> None:
        check_velocity_space(space)
        mesh, self._solver = space.mesh, create_solver(solver, solver_options)
        share = self._solver.partition(mesh) if hasattr(self._solver, "partition") else None
        processes = 1 if share is None else round(mesh.num_cells / len(share.cells))
        check_memory(
            mesh.num_cells,
            mesh.num_edges,
            space.degree,
            symmetric=not self._convects,
            processes=processes,
        )
        self._space, self._bcs, self._watch = space, bcs, Stopwatch()
        self._own_space = (
            FunctionSpace(mesh, space.family, space.degree, 2, share) if share else space
        )
        self._scheme, self._stress = scheme_named(scheme), stress
        self._force = Coefficient(mesh, f, 2, "The force f", elsewhere=0.0)
        self._viscosity = Coefficient(mesh, viscosity, 1, "The viscosity", allowed="positive")
        self._drag = Coefficient(
            mesh, drag, 1, "The drag", allowed="zero or positive", elsewhere=0.0
        )
        self._density = Coefficient(mesh, density, 1, "The density", allowed="positive")
        self._model = self._read(bcs)
        if not depends_on_time(f) and len(cells := np.flatnonzero(mesh.cell_is_convex)[:3]):
            self._force.read().on_cells(cells)  # a force of the wrong shape shows here already

    def _terms(self, model: Model) -> list[Term]:
        """Return the terms of the steady equation, but for the viscous one and the loads."""
        terms: list[Term] = [mass(model.drag, model.scheme)] if model.has_drag else []
        if len(model.friction.edges):
            terms.append(navier_slip(model.friction, model.operators))
        return terms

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

    def _read(self, bcs: Conditions) -> Model:
        """Return the model of the data as it is now. Nothing costly is computed yet."""
        operators, order, scheme = self._own_space.operators, self._space.degree, self._scheme
        constraints, given = place(self._space.mesh, with_walls(bcs)), self._viscosity.read()
        viscosity = Samples.of(given, operators, order - 1)
        stress = choose_stress(self._stress, order, constraints, viscosity)
        Z = DivergenceFreeSubspace(
            self._own_space, replace(constraints, normal_outflow=stress == "symmetric")
        )
        density = self._density.read().number()
        drag = Samples.of(self._drag.read(), operators, scheme.load_degree(order))
        friction = Friction.of(constraints, given, order)
        return Model(self._space, Z, scheme, stress, density, viscosity, drag, friction)

    def _follow(self, present: Model) -> Model:
        """Return the model to solve with: the last one, with its caches, if that still holds."""
        if present.change_from(old := self._model):
            self._forget()
            self._model = (
                present if present.new_kinds(old) else replace(present, subspace=old.subspace)
            )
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
        check_rigid_motions(present)
        boundary = present.subspace.read()
        _ = boundary.velocity  # a net flux is refused before any costly work
        return Forcing(self._follow(present), force.read(), boundary)

    def _evolve(
        self,
        dt: float,
        t_end: float,
        initial: Initial,
        t_start: float | None,
        tolerance: float = 0.0,
    ) -> Iterator[Flow]:
        """Check the arguments now, and return the run; the `tolerance` is for nonlinear terms."""
        model, end = self._follow(self._read(self._bcs)), as_number(t_end, "t_end")
        past = starting_point(self._space, initial, as_number(dt, "dt"), end, t_start)
        newton = Newton(model.subspace, self._solver, tolerance, in_time=True)

        @lru_cache(maxsize=1)  # data that cannot change is read only once
        def forcing(time: float, _: object) -> Forcing:
            present = self._read(self._bcs)
            if change := present.change_from(model):
                raise VemStokesError(
                    f"{change}, which a run cannot follow. Call evolve again, with the last flow "
                    "as `initial`."
                )
            return Forcing(model, self._force.read(time), present.subspace.read(time))

        def forcing_at(time: float) -> Forcing:
            conditions = tuple(as_conditions(self._bcs))
            given = [
                each.data for each in (self._force, self._viscosity, self._drag, self._density)
            ]
            given += [(each.value, each.where, each.length) for each in conditions]
            return forcing(0.0 if is_fixed(tuple(given)) else time, conditions)

        with self._watch.running():
            return self._flows(bdf(self._equation, self._inertia, forcing_at, newton, past, end))

    def _flows(self, steps: Iterator[Step[Forcing]]) -> Iterator[Flow]:
        while True:
            with self._watch.running():  # but not while the caller has the flow
                if (step := next(steps, None)) is None:
                    return
                flow = flow_at_step(step, self._convects)
            yield flow
