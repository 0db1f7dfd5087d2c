"""One reading of a flow problem's data: what its matrix depends on, and what drives it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._timing import phase
from vemstokes.elements.operators import LOAD_EXTRA_DEGREES
from vemstokes.elements.schemes import Scheme
from vemstokes.fem.boundary_values import BoundaryValues
from vemstokes.fem.data.coefficient import Coefficient
from vemstokes.fem.data.samples import Samples
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.subspace import DivergenceFreeSubspace
from vemstokes.fem.terms import Load
from vemstokes.flow.terms.slip import Friction


@dataclass(frozen=True, eq=False)
class Materials:
    """The properties of the fluid, of the porous medium and of the walls, sampled."""

    density: float
    viscosity: Samples
    drag: Samples
    friction: Friction

    @cached_property
    def has_drag(self) -> bool:
        """Whether there is drag on any process."""
        return self.drag.operators.partition.total(self.drag.values.max()) > 0

    @cached_property
    def polynomials(self) -> tuple[Floats, Floats]:
        """The viscosity and the drag on the whole mesh, in the cell basis."""
        gather = self.drag.operators.partition.gather
        return gather(self.viscosity.polynomials), gather(self.drag.polynomials)

    def change_from(self, other: "Materials") -> str | None:
        """Return what differs from an earlier reading, if anything does."""
        if self.viscosity.differs_from(other.viscosity) or self.drag.differs_from(other.drag):
            return "viscosity or the drag"
        if self.friction.differs_from(other.friction):
            return "slip length"
        return "density" if self.density != other.density else None


@dataclass(frozen=True, eq=False)
class Model:
    """All that a flow's matrix depends on.

    Attributes:
        space: The user's space.
        subspace: Z; under MPI, its space has only this process's cells.
        scheme: The scheme.
        stress: "gradient" or "symmetric".
        materials: The coefficients.
    """

    space: FunctionSpace
    subspace: DivergenceFreeSubspace
    scheme: Scheme
    stress: str
    materials: Materials


@dataclass(frozen=True, eq=False)
class Forcing:
    """The body force and the boundary values at one time. Each is sampled when first needed."""

    model: Model
    force: Coefficient
    boundary: BoundaryValues

    @cached_property
    def force_polynomials(self) -> Floats:
        """The projection of the force on this process's cells, in the cell basis."""
        degree = self.model.space.degree + LOAD_EXTRA_DEGREES
        return self.force.project(self.model.subspace.space.operators, degree, 2 * degree)

    @cached_property
    def loads(self) -> list[Load]:
        """The work of the force, and that of the tractions and outflow pressures."""
        with phase("load"):
            loads = [Load(self.boundary.load, on_walls=True)]
            if np.any(self.force_polynomials):
                operators = self.model.subspace.space.operators
                loads.append(Load(self.model.scheme.load(operators, self.force_polynomials)))
            return loads

    @cached_property
    def lifting(self) -> Floats:
        """A divergence-free function with the boundary values."""
        with phase("load"):
            return self.model.subspace.lift(self.boundary)
