"""The momentum equation of a heated flow, before the temperature enters it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vemstokes._arrays import Ints
from vemstokes.fem.boundary_values import BoundaryValues
from vemstokes.fem.terms import Bilinear, Equation
from vemstokes.flow.model import Forcing, Model
from vemstokes.flow.navier_stokes import NavierStokesProblem
from vemstokes.transport.scalars.currents import TIGHT


class Momentum(NavierStokesProblem):
    """A flow problem that hands out its terms, and leaves the solving to another."""

    def __init__(self, *arguments: Any, inertia: bool, **options: Any) -> None:
        self._has_inertia = inertia
        super().__init__(*arguments, **options)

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

    @property
    def steady_advice(self) -> str:
        """What to do about a steady solve that has not converged."""
        return self._advice(is_spent=True)

    @property
    def step_advice(self) -> str:
        """What to do about a time step that has not."""
        return self._step_advice()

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


def openings(values: BoundaryValues) -> Ints:
    """Return the edges with a condition that lets fluid cross."""
    constraints, edges, velocity = values.constraints, values.constraints.edges, values.velocity
    across = np.einsum("ejd,ed->ej", velocity, constraints.mesh.edge_normals[edges])
    is_crossed = np.abs(across).max(axis=1) > TIGHT * np.abs(velocity).max(initial=0.0)
    return np.asarray(edges[is_crossed | ~constraints.no_normal[edges]])
