"""The discrete momentum equation of a flow: what all problems share."""

from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._data import Data, sample
from vemstokes._jit import beside
from vemstokes._partition import Partition
from vemstokes._timing import Stopwatch
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.operators import check_scheme
from vemstokes.errors import VemStokesError
from vemstokes.fem.boundary import Boundary, Conditions, place_conditions
from vemstokes.fem.boundary_load import ambient_pressure, boundary_load
from vemstokes.fem.boundary_velocity import boundary_velocity
from vemstokes.fem.coefficients import Material, coefficient
from vemstokes.fem.space import FunctionSpace, field_of
from vemstokes.fem.subspace import Subspace, level_pressure
from vemstokes.fem.system import Solved
from vemstokes.flow.memory import check_memory
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.results.report import Report
from vemstokes.flow.results.walls import (
    Walls,
    transposed_gradient_traction,
    wall_traction,
    wall_velocity,
)
from vemstokes.flow.rigid_motions import check_rigid_motions
from vemstokes.flow.stress import choose_stress
from vemstokes.flow.terms import viscous as terms
from vemstokes.solvers.ordering import Dissection, dissect
from vemstokes.solvers.reduction import Reduction


@dataclass(frozen=True)
class Loads:
    """The data of one solve.

    Attributes:
        force: The load vector of the body force.
        surface: That of the tractions and outflow pressures, less the ambient pressure's.
        ambient: A pressure level for each component, which the solve leaves out.
        prescribed: The moments of the velocity on the boundary edges.
        lifting: A divergence-free function with those moments.
    """

    force: Floats
    surface: Floats
    ambient: Floats
    prescribed: Floats
    lifting: Floats

    @property
    def total(self) -> Floats:
        """The right-hand side."""
        return self.force + self.surface


class Momentum:
    """Viscous stress and drag in the divergence-free subspace, for fixed kinds of condition.

    The arguments are checked at once; the costly parts are computed when first needed.
    """

    def __init__(
        self,
        space: FunctionSpace,
        bcs: Conditions,
        viscosity: Material,
        drag: Material,
        scheme: str,
        stress: str,
        partition: Partition | None = None,
    ) -> None:
        check_scheme(scheme)
        mesh = space.mesh
        processes = 1 if partition is None else round(mesh.num_cells / len(partition.cells))
        check_memory(mesh.num_cells, mesh.num_edges, space.degree, processes=processes)
        self.whole_space, self.scheme, self.watch = space, scheme, Stopwatch()
        if partition is not None:
            space = FunctionSpace(space.mesh, space.family, space.degree, 2, partition)
        self.space, self.operators = space, space._operators
        self.viscosity = coefficient(self.operators, viscosity, "viscosity")
        self.drag = coefficient(self.operators, drag, "drag", may_vanish=True)
        self._materials = (viscosity, drag)
        self._dissection: Dissection | None = None
        self._stress_is_chosen = stress == "auto"
        self.stress = choose_stress(stress, space, bcs, self.viscosity.is_uniform)
        self.boundary = self._place(bcs)

    def is_outdated(self) -> bool:
        """Return whether the viscosity or the drag, read again, differs from what it was."""
        if all(isinstance(each, int | float) for each in self._materials):
            return False
        viscosity = coefficient(self.operators, self._materials[0], "viscosity")
        drag = coefficient(self.operators, self._materials[1], "drag", may_vanish=True)
        changed = (viscosity.means != self.viscosity.means) | (drag.means != self.drag.means)
        return bool(self.operators.partition.sum(np.array([float(changed.any())]))[0])

    @cached_property
    def present_materials(self) -> tuple[Material, Material]:
        """The viscosity and the drag, as copies where they are constant on each cell."""
        viscosity, drag = (
            self.operators.partition.gather(read.means) if read.integrand is None else given
            for read, given in zip((self.viscosity, self.drag), self._materials, strict=True)
        )
        return viscosity, drag

    def check_well_posed(self) -> None:
        """Raise if the steady problem leaves a rigid motion free."""
        mesh, operators = self.space.mesh, self.operators
        drags = np.bincount(
            mesh.cell_components[operators.cells], self.drag.means, mesh.num_components
        )
        check_rigid_motions(self.boundary, operators.partition.sum(drags.astype(np.float64)) > 0)

    def check_force(self, force: Data) -> None:
        """Raise early if `force` is not of the right shape."""
        convex = np.flatnonzero(self.space.mesh.cell_is_convex)
        points = self.space.mesh.cell_centroids[convex[:3]].T.copy()
        if not callable(force) or points.size:
            sample(force, points if points.size else np.zeros((2, 1)), 2, "The force f")

    def with_values(self, bcs: Conditions) -> Boundary:
        """Return `bcs` placed on the mesh; they must constrain what the first ones did."""
        boundary, first = self._place(bcs), self.boundary
        changed = (boundary.no_normal != first.no_normal) | (
            boundary.no_tangent != first.no_tangent
        )
        if changed.any():
            raise VemStokesError(
                f"The kind of boundary condition has changed on "
                f"{self.space.mesh.describe_edges(np.flatnonzero(changed))}. Only values can "
                "change from one solve to the next; make a new problem."
            )
        if (
            self._stress_is_chosen
            and self.stress == "gradient"
            and any(boundary.of_kind("traction"))
        ):
            raise VemStokesError(
                'A traction needs stress="symmetric", which this problem was not made with.'
            )
        return boundary

    @cached_property
    def matrices(self) -> CellMatrices:
        """A: the viscous term and the drag."""
        with self.watch.phase("cell matrices"):
            matrices = terms.viscous_matrices(self.viscosity, self.scheme, self.stress)
            if self.drag.means.any():
                matrices = matrices + terms.mass_matrices(self.drag, self.scheme)
            return matrices

    @cached_property
    def subspace(self) -> Subspace:
        """Z."""
        with self.watch.phase("cell matrices"):
            self.operators.stabilisation(self.scheme)  # the scheme's projections serve Z as well
        with self.watch.phase("basis"):
            build = cache(partial(Subspace, self.space, self.boundary))
            if self.space is self.whole_space:  # both jobs are mostly serial
                self._dissection = beside(partial(dissect, self.space.mesh), build)
            return build()

    @cached_property
    def reduction(self) -> Reduction:
        """Z, ordered for elimination."""
        with self.watch.phase("ordering"):
            return Reduction(self.space, self.subspace.matrix, self._dissection)

    def boundary_loads(self, boundary: Boundary) -> Loads:
        """Return the data of a solve with no force; a net flux through the walls is refused."""
        with self.watch.phase("load"):
            prescribed = boundary_velocity(boundary, self.space.degree)
            lifting = self.subspace._generator.lift(prescribed)
            ambient = ambient_pressure(boundary)
            surface = boundary_load(self.space, self._own_share(boundary), ambient)
            return Loads(np.zeros(self.space.dim), surface, ambient, prescribed, lifting)

    def with_force(self, loads: Loads, force: Data) -> Loads:
        """Return `loads` with this body force."""
        with self.watch.phase("load"):
            return replace(loads, force=terms.force_load(self.operators, self.scheme, force))

    def flow(
        self, solved: Solved, loads: Loads, unknowns: int, pressure: Floats | None = None
    ) -> Flow:
        """Return the flow whose momentum equation leaves `solved.remainder` to the pressure."""
        space, operators, mesh = self.space, self.operators, self.space.mesh
        with self.watch.phase("pressure"):
            if pressure is None:
                pressure = self.subspace._generator.pressure(solved.remainder)
            pressure = level_pressure(
                space, self.boundary, pressure.reshape(len(operators.cells), -1)
            )
            pushes = operators.divergence.transposed(pressure * operators.geometry.areas[:, None])
            traction = wall_traction(space, solved.remainder - loads.surface + pushes)
            ambient, walls = loads.ambient[mesh.cell_components], mesh.boundary_edges
            pressure[:, 0] += ambient[operators.cells]
            traction[:, 0] += ambient[mesh.edge_cells[walls, 0], None] * mesh.edge_normals[walls]
            velocity = field_of(space, "velocity", operators.elliptic(solved.dofs))
            dofs = self.gather(solved.dofs)
            on_walls = wall_velocity(space, self.boundary, dofs, velocity, loads.prescribed)
            if self.stress == "gradient":
                viscosity = operators.partition.gather(self.viscosity.means)
                at_walls = viscosity[mesh.edge_cells[walls, 0], None, None]
                traction[:, : space.degree] += at_walls * transposed_gradient_traction(
                    self.boundary, on_walls
                )
            pressure_field = field_of(space, "pressure", pressure[:, None])
            dissipation = terms.dissipation(self.viscosity, self.drag, self.scheme, solved.dofs)
        return Flow(
            self.whole_space,
            self.scheme,
            self.stress,
            dofs,
            velocity,
            pressure_field,
            dissipation,
            Report(unknowns, solved.residual, self.watch.take()),
            Walls(on_walls, traction),
            self.boundary.sealed_components.astype(np.float64),
        )

    def _place(self, bcs: Conditions) -> Boundary:
        return place_conditions(self.space.mesh, bcs, normal_outflow=self.stress == "symmetric")

    def _own_share(self, boundary: Boundary) -> Boundary:
        """Return the parts cut down to this process's cells, so that each edge is loaded once."""
        mesh, own = self.space.mesh, np.zeros(self.space.mesh.num_cells, dtype=bool)
        own[self.operators.cells] = True
        parts = (
            replace(p, edges=p.edges[own[mesh.edge_cells[p.edges, 0]]]) for p in boundary.parts
        )
        return replace(boundary, parts=tuple(parts))

    def gather(self, dofs: Floats) -> Floats:
        """Return `dofs` with every cell's own DOFs; a process has only those of its cells."""
        if self.space is self.whole_space:
            return dofs
        count = self.space.mesh.num_cells
        first = len(dofs) - 2 * count * self.operators.layout.per_cell
        return np.append(dofs[:first], self.operators.partition.sum(dofs[first:]))
