"""One reading of a flow problem's data: what its matrix depends on, and what drives it."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._frozen import cached_property
from vemstokes._timing import phase
from vemstokes.elements.operators import LOAD_EXTRA_DEGREES, CellOperators
from vemstokes.elements.schemes import Scheme
from vemstokes.fem.boundary_values import BoundaryValues
from vemstokes.fem.data.coefficient import Coefficient
from vemstokes.fem.data.samples import Samples
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.subspace import DivergenceFreeSubspace
from vemstokes.fem.terms import Load
from vemstokes.flow.fluids.laws import Fluids
from vemstokes.flow.terms.slip import Friction


@dataclass(frozen=True, eq=False)
class Model:
    """All that a flow's matrix depends on.

    Attributes:
        space: The user's space.
        subspace: Z; under MPI, its space has only this process's cells.
        stress: "gradient" or "symmetric".
        viscosity: The Newtonian one, which is zero where a law holds.
        braked: The open edges on which entering fluid is braked.
        fluids: The laws, if the viscosity has any.
    """

    space: FunctionSpace
    subspace: DivergenceFreeSubspace
    scheme: Scheme
    stress: str
    density: float
    viscosity: Samples
    drag: Samples
    friction: Friction
    braked: Ints
    fluids: Fluids | None = None

    @property
    def operators(self) -> CellOperators:
        """Those of this process's cells."""
        return self.subspace.space.operators

    @cached_property
    def has_drag(self) -> bool:
        """Whether there is drag on any process."""
        return self.operators.partition.total(self.drag.values.max()) > 0

    @cached_property
    def materials(self) -> tuple[Floats, Floats]:
        """The viscosity and the drag on the whole mesh, in the cell basis."""
        gather = self.operators.partition.gather
        return gather(self.viscosity.polynomials), gather(self.drag.polynomials)

    def new_kinds(self, old: "Model") -> str | None:
        """Return how the conditions constrain otherwise than those of `old`, if they do."""
        if len(edges := self.subspace.constraints.changed_edges(old.subspace.constraints)):
            if self.stress != old.stress:
                return "The form of the stress that the conditions need has changed"
            place = self.space.mesh.describe_edges(edges)
            return f"The kind of boundary condition has changed on {place}"
        return None

    def change_from(self, old: "Model") -> str | None:
        """Return what differs from an earlier reading, if anything does."""
        changes = {
            "viscosity or the drag": self.viscosity.differs_from(old.viscosity)
            or self.drag.differs_from(old.drag)
            or self.fluids != old.fluids,
            "slip length": self.friction.differs_from(old.friction),
            "part that damp_backflow selects": not np.array_equal(self.braked, old.braked),
            "free rigid motion": self.subspace.motions != old.subspace.motions,
            "density": self.density != old.density,
            "form of the stress that the conditions need": self.stress != old.stress,
        }
        found = (f"The {name} has changed" for name, differs in changes.items() if differs)
        return next(found, None) or self.new_kinds(old)


@dataclass(frozen=True, eq=False)
class BodyForce:
    """One reading of the force, which is sampled when first needed."""

    model: Model
    force: Coefficient

    @cached_property
    def polynomials(self) -> Floats:
        """Its projection on this process's cells, in the cell basis."""
        degree = self.model.space.degree + LOAD_EXTRA_DEGREES
        return self.force.project(self.model.operators, degree, 2 * degree)

    @cached_property
    def loads(self) -> list[Load]:
        """Its work, unless it is zero."""
        if not np.any(self.polynomials):
            return []
        return [Load(self.model.scheme.load(self.model.operators, self.polynomials))]


@dataclass(frozen=True, eq=False)
class BoundaryData:
    """One reading of the boundary values, which are lifted when first needed."""

    model: Model
    values: BoundaryValues
    flow: Floats | None = None  # the integral of the velocity, if its mean is given

    @cached_property
    def lifting(self) -> Floats:
        """A divergence-free function with these values."""
        with phase("load"):
            return self.model.subspace.lift(self.values, self.flow)


@dataclass(frozen=True, eq=False)
class Forcing:
    """The body force and the boundary values at one time. Either may serve at other times too."""

    model: Model
    in_cells: BodyForce
    on_edges: BoundaryData

    @property
    def boundary(self) -> BoundaryValues:
        """The boundary values."""
        return self.on_edges.values

    @property
    def force_polynomials(self) -> Floats:
        """The projection of the force on this process's cells, in the cell basis."""
        return self.in_cells.polynomials

    @property
    def loads(self) -> list[Load]:
        """The work of the tractions and outflow pressures, and that of the force."""
        with phase("load"):
            return [Load(self.boundary.load, on_walls=True), *self.in_cells.loads]

    @property
    def lifting(self) -> Floats:
        """A divergence-free function with the boundary values."""
        return self.on_edges.lifting
