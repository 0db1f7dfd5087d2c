"""What the Stokes and Navier-Stokes problems have in common.

Every solve and time step reads the user's data afresh. What has been computed from the materials
and the kinds of condition is kept for as long as a new reading equals the old one.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from vemstokes._numbers import as_number
from vemstokes._timing import Stopwatch, phase
from vemstokes.elements.schemes import scheme_named
from vemstokes.errors import VemStokesError
from vemstokes.fem.bdf import Step, bdf
from vemstokes.fem.conditions import Conditions, with_walls
from vemstokes.fem.constraints import Constraints, place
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
from vemstokes.flow.model import Forcing, Materials, Model
from vemstokes.flow.results.build import flow_at_step
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.rigid_motions import check_rigid_motions
from vemstokes.flow.stress import choose_stress, need_for_symmetry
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
        self._model = self._read_model(place(mesh, with_walls(bcs)), None)
        if not depends_on_time(f) and len(cells := np.flatnonzero(mesh.cell_is_convex)[:3]):
            self._force.read().on_cells(cells)  # a force of the wrong shape shows here already

    def _terms(self, model: Model) -> list[Term]:
        """Return the terms of the steady equation, but for the viscous one and the loads."""
        materials, terms = model.materials, list[Term]()
        if materials.has_drag:
            terms.append(mass(materials.drag, model.scheme))
        if len(materials.friction.edges):
            terms.append(navier_slip(materials.friction, model.subspace.space.operators))
        return terms

    @cached_property
    def _equation(self) -> Equation:
        model = self._model
        with phase("cell matrices"):
            stress = viscous(model.materials.viscosity, model.scheme, model.stress)
            return Equation.of(stress, *self._terms(model))

    @cached_property
    def _inertia(self) -> Bilinear:
        model, degree = self._model, self._scheme.load_degree(self._space.degree)
        density = replace(self._density, data=model.materials.density)
        with phase("cell matrices"):
            return mass(Samples.of(density, self._own_space.operators, degree), model.scheme)

    def _steady_forcing(self, f: Data | None, bcs: Conditions) -> Forcing:
        """Read all data for a steady solve, with `f` and `bcs` in place of the problem's own."""
        force = self._force if f is None else replace(self._force, data=f)
        conditions = with_walls(self._bcs if bcs is None else bcs)
        given = {"The force f": force.data, "A boundary value": [each.value for each in conditions]}
        for what in (what for what, data in given.items() if depends_on_time(data)):
            raise VemStokesError(
                f"{what} depends on the time t, so there is no steady flow to solve for. Call "
                "evolve(dt, t_end), or give data without a parameter t."
            )
        constraints = place(self._space.mesh, conditions)
        if bcs is not None:
            constraints = self._alike(self._model, constraints)
        model = self._update(constraints)
        check_rigid_motions(model.subspace.constraints, model.materials)
        constraints = replace(constraints, normal_outflow=model.stress == "symmetric")
        forcing = Forcing(model, force.read(), model.subspace.read(None, constraints))
        _ = forcing.boundary.velocity  # a net flux is refused before any costly work
        return forcing

    def _evolve(
        self,
        dt: float,
        t_end: float,
        initial: Initial,
        t_start: float | None,
        tolerance: float = 0.0,
    ) -> Iterator[Flow]:
        """Check the arguments now, and return the run; the `tolerance` is for nonlinear terms."""
        model = self._update(place(self._space.mesh, with_walls(self._bcs)))
        end = as_number(t_end, "t_end")
        past = starting_point(self._space, initial, as_number(dt, "dt"), end, t_start)
        newton = Newton(model.subspace, self._solver, tolerance, in_time=True)
        last: list[tuple[tuple[Any, ...], Forcing]] = []

        def forcing_at(time: float) -> Forcing:
            conditions = with_walls(self._bcs)
            if not (last and last[0][0] == tuple(conditions) and self._is_fixed(conditions)):
                last[:] = [(tuple(conditions), self._forcing_in_run(model, conditions, time))]
            return last[0][1]

        with self._watch.running():
            steps = bdf(self._equation, self._inertia, forcing_at, newton, past, end)
        return self._flows(steps)

    def _flows(self, steps: Iterator[Step[Forcing]]) -> Iterator[Flow]:
        while True:
            with self._watch.running():  # but not while the caller has the flow
                if (step := next(steps, None)) is None:
                    return
                flow = flow_at_step(step, self._convects)
            yield flow

    def _forcing_in_run(self, model: Model, conditions: Conditions, time: float) -> Forcing:
        constraints = self._alike(model, place(self._space.mesh, with_walls(conditions)))
        if changed := self._read_materials(constraints).change_from(model.materials):
            raise VemStokesError(
                f"The {changed} has changed, which a run cannot follow. Call evolve again, with "
                "the last flow as `initial`."
            )
        return Forcing(model, self._force.read(time), model.subspace.read(time, constraints))

    def _is_fixed(self, conditions: list[Any]) -> bool:
        """Return whether another reading must give what the last one did."""
        given = (self._force, self._viscosity, self._drag, self._density)
        on_edges = tuple((each.value, each.where, each.length) for each in conditions)
        return is_fixed((*(each.data for each in given), on_edges))

    def _alike(self, model: Model, constraints: Constraints) -> Constraints:
        """Return other conditions for use with `model`; they must constrain what its own do."""
        constraints = replace(constraints, normal_outflow=model.stress == "symmetric")
        if len(changed := constraints.changed_edges(model.subspace.constraints)):
            raise VemStokesError(
                f"The kind of boundary condition has changed on "
                f"{self._space.mesh.describe_edges(changed)}. Only values can change from one "
                "solve to the next; make a new problem."
            )
        was_chosen = self._stress == "auto" and model.stress == "gradient"
        if was_chosen and (reason := need_for_symmetry(constraints)):
            raise VemStokesError(
                f'{reason.capitalize()} needs stress="symmetric", '
                "which this problem was not made with."
            )
        return constraints

    def _update(self, constraints: Constraints) -> Model:
        """Return the model of the present data, and drop what an earlier one has outdated."""
        model = self._read_model(constraints, self._model)
        if model is not self._model:
            self._forget()
            self._model = model
        return model

    def _read_model(self, constraints: Constraints, old: Model | None) -> Model:
        materials = self._read_materials(constraints)
        stress = choose_stress(self._stress, self._space.degree, constraints, materials.viscosity)
        constraints = replace(constraints, normal_outflow=stress == "symmetric")
        if old is None or len(constraints.changed_edges(old.subspace.constraints)):
            subspace = DivergenceFreeSubspace(self._own_space, constraints)
        elif stress != old.stress or materials.change_from(old.materials):
            subspace = old.subspace
        else:
            return old
        return Model(self._space, subspace, self._scheme, stress, materials)

    def _read_materials(self, constraints: Constraints) -> Materials:
        operators, order, viscosity = (
            self._own_space.operators,
            self._space.degree,
            self._viscosity.read(),
        )
        return Materials(
            self._density.read().number(),
            Samples.of(viscosity, operators, order - 1),
            Samples.of(self._drag.read(), operators, self._scheme.load_degree(order)),
            Friction.of(constraints, viscosity, order),
        )
