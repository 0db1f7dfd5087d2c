"""The momentum equation of a heated flow, before the temperature enters it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vemstokes._arrays import Ints
from vemstokes.fem.boundary_values import BoundaryValues
from vemstokes.fem.conditions import Conditions
from vemstokes.fem.data.coefficient import Data
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.terms import Bilinear, Equation, Term
from vemstokes.flow.model import Forcing, Model
from vemstokes.flow.problem import FlowProblem
from vemstokes.flow.terms.convection import convection
from vemstokes.mesh import Where
from vemstokes.transport.scalars.currents import TIGHT


class Momentum(FlowProblem):
    """A flow problem that hands out its terms, and leaves the solving to another."""

    _convects = True

    def __init__(
        self,
        V: FunctionSpace,
        f: Data,
        bcs: Conditions,
        drag: Data,
        density: Data,
        stress: str,
        solver: str,
        solver_options: Mapping[str, Any] | None,
        viscosity: Data,
        *,
        inertia: bool,
        upwind: bool,
        damp_backflow: bool | Where,
        mean_velocity: Data | None,
    ) -> None:
        self._has_inertia, self._upwind, self._damp_backflow = inertia, upwind, damp_backflow
        super().__init__(
            V,
            f,
            bcs,
            viscosity,
            drag=drag,
            density=density,
            scheme="robust",
            stress=stress,
            solver=solver,
            solver_options=solver_options,
            mean_velocity=mean_velocity,
        )

    @property
    def model(self) -> Model:
        """The last reading of the materials and of the kinds of condition."""
        return self._model

    @property
    def equation(self) -> Equation:
        """All terms but the loads and du/dt."""
        return self._equation

    @property
    def mass(self) -> Bilinear | None:
        """The term of du/dt, if there is inertia."""
        return self._inertia if self._has_inertia else None

    def tight_walls(self, time: float) -> Ints:
        """Return the thin walls that let no fluid through, as the conditions are now."""
        Z = self._read(self._bcs).subspace
        walls = Z.constraints.thin_walls
        return np.setdiff1d(walls, openings(Z.read(time))) if len(walls) else walls

    def steady_forcing(self) -> Forcing:
        """Return the force and the boundary values of a steady flow."""
        return self._steady_forcing(None, None)

    def forcing_in_time(self) -> Callable[[float], Forcing]:
        """Return them as a function of time."""
        return self._forcing_in_time(self._model)

    def _terms(self, model: Model) -> list[Term]:
        inertial = convection(model, self._upwind) if self._has_inertia else []
        return [*super()._terms(model), *inertial]


def openings(values: BoundaryValues) -> Ints:
    """Return the edges with a condition that lets fluid cross."""
    constraints, edges, velocity = values.constraints, values.constraints.edges, values.velocity
    across = np.einsum("ejd,ed->ej", velocity, constraints.mesh.edge_normals[edges])
    is_crossed = np.abs(across).max(axis=1) > TIGHT * np.abs(velocity).max(initial=0.0)
    return np.asarray(edges[is_crossed | ~constraints.no_normal[edges]])
