"""The functions of a space that conditions leave free: all of them, or the divergence-free ones."""

from typing import Any
from uuid import uuid4

import numpy as np
import ufl

from vemstokes import plugins
from vemstokes._arrays import Floats, Sparse
from vemstokes._frozen import Frozen, cached_property, read_only
from vemstokes._partition import Partition
from vemstokes._sparse_rows import SparseRows
from vemstokes._timing import phase
from vemstokes.elements.kwak_park.basis import KwakParkBasis
from vemstokes.elements.protocol import SubspaceGenerator
from vemstokes.errors import VemStokesError
from vemstokes.fem.averages import HeldMotions, Motion
from vemstokes.fem.boundary_values import BoundaryValues
from vemstokes.fem.conditions import Conditions, as_conditions, with_walls
from vemstokes.fem.constraints import Constraints, place
from vemstokes.fem.coupled.unknowns import ordered
from vemstokes.fem.space import FunctionSpace, dofmap_of, dofs_on_edges
from vemstokes.fem.terms import Solution
from vemstokes.solvers.averages import Averages
from vemstokes.solvers.reduction import Reduction


class Subspace(Frozen):
    """The functions of a space that vanish where their value is prescribed.

    A solution lies in `lift(values)` + the span of `matrix`.

    Attributes:
        space: The space V that this is part of.
        mesh: Its mesh.
    """

    _has_pressure = False

    def __init__(self, space: FunctionSpace, constraints: Constraints) -> None:
        self.space, self.mesh, self.constraints = space, space.mesh, constraints

    @cached_property
    def matrix(self) -> Sparse:
        """Sparse, (V.dim, dim); the columns are the basis, in V's DOFs."""
        return self._basis.to_sparse()

    @cached_property
    def _basis(self) -> SparseRows:
        import scipy.sparse

        space, mesh = self.space, self.mesh
        no_normal, no_tangent = self.constraints.no_normal, self.constraints.no_tangent
        if space.num_components == 1 and mesh.radial_axis is not None:
            no_normal = no_tangent  # a scalar is free on the axis
        free = np.ones(space.dim, dtype=bool)
        free[dofs_on_edges(space, np.flatnonzero(no_normal | no_tangent))] = False
        columns = scipy.sparse.identity(space.dim, format="csc")[:, free]
        if len(partly := np.flatnonzero(no_normal != no_tangent)):
            if space.num_components != 2 or space.operators.element.dofs_per_vertex:
                raise VemStokesError(
                    "Slip needs a vector space with no DOFs on vertices, like NCVEM."
                )
            dofs, slides = dofs_on_edges(space, partly), no_normal[partly, None]
            directions = np.where(slides, mesh.edge_tangents[partly], mesh.edge_normals[partly])
            values = np.broadcast_to(directions[:, None], dofs.shape).ravel()
            entries = (values, dofs.ravel(), np.arange(0, dofs.size + 1, 2))
            turned = scipy.sparse.csc_matrix(entries, shape=(space.dim, dofs.size // 2))
            columns = scipy.sparse.hstack([columns, turned])
        return SparseRows.of(columns)

    @property
    def dim(self) -> int:
        """The dimension."""
        return self._basis.width

    @property
    def lifting(self) -> Floats:
        """The DOFs of a function of the subspace's kind that takes the present boundary values."""
        return read_only(self.lift(self.read()))

    @cached_property
    def reduction(self) -> Reduction:
        """The basis, ordered for elimination."""
        return ordered(
            self.mesh, self.partition, dofmap_of(self.space), lambda: self._basis, self.averages
        )

    @property
    def averages(self) -> Averages | None:
        """Those that the subspace holds fixed, if any."""
        return None

    @property
    def partition(self) -> Partition:
        """The cells of this process."""
        return self.space.operators.partition

    @property
    def slices(self) -> tuple[slice]:
        """Where its one unknown lies in a vector."""
        return (slice(0, self.space.dim),)

    def gather(self, dofs: Floats) -> Floats:
        """Return `dofs` with every cell's own DOFs; a process has only those of its cells."""
        return self.space.operators.gather(dofs)

    def read(self, time: float | None = None) -> BoundaryValues:
        """Return the present values of its conditions."""
        return BoundaryValues(self.space, self.constraints, time, self._has_pressure)

    def lift(self, values: BoundaryValues) -> Floats:
        """Return the DOFs of a function that takes the boundary values."""
        return values.dofs


class DivergenceFreeSubspace(Subspace, ufl.FunctionSpace):  # type: ignore[misc]
    """Z: the divergence-free functions that vanish where the velocity is prescribed.

    Attributes:
        space: The space V that this is part of.
        mesh: Its mesh.
    """

    _has_pressure = True

    def __init__(
        self, space: FunctionSpace, constraints: Constraints, motions: tuple[Motion, ...] = ()
    ) -> None:
        Subspace.__init__(self, space, constraints)
        self.motions = motions
        generator, mesh = plugins.load("subspaces", space.family), space.mesh
        if (mesh.seams or not mesh.is_flat) and not getattr(generator, "takes_any_geometry", False):
            raise VemStokesError(
                f"The subspace generator {space.family!r} does not take a curved, revolved or "
                "periodic mesh. Use NCVEM."
            )
        if len(walls := constraints.thin_walls) and not getattr(
            generator, "takes_thin_walls", False
        ):
            raise VemStokesError(
                f"The subspace generator {space.family!r} cannot hold a velocity inside the mesh, "
                f"on {space.mesh.describe_edges(walls)}. Use NCVEM, or cut a slit there."
            )
        # UFL tells spaces apart by their labels, and no two subspaces need have the same basis.
        ufl.FunctionSpace.__init__(self, space.ufl_domain(), space.ufl_element(), uuid4().hex)

    @cached_property
    def _basis(self) -> SparseRows:
        space = self.space
        generator: Any = self._generator
        if type(generator) is KwakParkBasis:  # a subclass may have changed its `matrix`
            return generator.rows
        if np.shape(generator.matrix)[:1] != (space.dim,):
            raise VemStokesError(
                f"The subspace generator {space.family!r} is broken: its matrix has the shape "
                f"{np.shape(generator.matrix)}, but the space has {space.dim} DOFs."
            )
        return SparseRows.of(generator.matrix)

    @cached_property
    def held(self) -> HeldMotions | None:
        """What holds the integrals of the velocity against the `motions`, if there are any."""
        return (
            HeldMotions(self.space, self.motions, self._basis, self.constraints.is_loose)
            if self.motions
            else None
        )

    @property
    def averages(self) -> Averages | None:
        return self.held.averages if self.held else None

    def lift(self, values: BoundaryValues, flow: Floats | None = None) -> Floats:
        """Return the DOFs of a divergence-free function that takes the boundary values.

        Where the mean velocity is held, `flow` is its integral over the mesh.
        """
        edges, no_normal = values.constraints.edges, self.constraints.no_normal
        has_row = no_normal[edges] | (self.mesh.edge_cells[edges, 1] < 0)
        dofs = self._generator.lift(values.velocity[has_row])
        if self.held is None:
            return dofs
        given = np.zeros(2) if flow is None else flow
        return self.held.lift(
            dofs, np.array([given @ m.shift * (m.component is None) for m in self.motions])
        )

    def remainder(self, u: Solution) -> Floats:
        """Return F - A u, with the forces that hold the `motions` added to F."""
        return (
            u.remainder + self.held.forces(u.remainder) @ self.held.loads
            if self.held
            else u.remainder
        )

    def pressure(self, u: Solution) -> Floats:
        """Return the p (cells, n), in the cell basis, that takes up the remainder F - A u.

        Its mean is zero in each chamber that has no open edge.
        """
        operators, constraints, areas = (
            self.space.operators,
            self.constraints,
            self.mesh.cell_measures,
        )
        with phase("pressure"):
            found = (
                self._generator.pressure(self.remainder(u)) if u.pressure is None else u.pressure
            )
            pressure = np.array(found).reshape(len(operators.cells), -1)
            chamber, is_sealed = constraints.chambers[operators.cells], constraints.is_sealed
            integrals = np.bincount(
                chamber, pressure[:, 0] * areas[operators.cells], len(is_sealed)
            )
            means = operators.partition.sum(integrals / np.bincount(constraints.chambers, areas))
            pressure[:, 0] -= (means * is_sealed)[chamber]
            return pressure

    @cached_property
    def _generator(self) -> SubspaceGenerator:
        space, constraints = self.space, self.constraints
        with phase("basis"):
            generator: SubspaceGenerator = plugins.load("subspaces", space.family)(
                space.operators, constraints.no_normal, constraints.no_tangent
            )
        return generator

    def __repr__(self) -> str:
        return f"<Divergence-free subspace of dimension {self.dim} in {self.space!r}>"

    __str__ = __repr__


def divergence_free_subspace(
    space: FunctionSpace, bcs: Conditions = None
) -> DivergenceFreeSubspace:
    """Return the divergence-free subspace of `space`; with no `bcs`, every wall is no-slip.

    UFL takes it as a space. The columns of its sparse `matrix` are the basis, in the DOFs of
    `space`, and its `lifting` is a divergence-free function that has the boundary values.

    Example:
        >>> V = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 2))
        >>> Z = vs.divergence_free_subspace(V, [vs.dirichletbc((0, 0))])
        >>> Z.dim, Z.matrix.shape  # one for each of 9 inner vertices, and three for 24 inner edges
        (81, (192, 81))
    """
    check_velocity_space(space)
    subspace = DivergenceFreeSubspace(space, _for_forms(space, with_walls(bcs), complete=True))
    _ = subspace.dim  # so that a broken generator shows here
    return subspace


def free_subspace(space: FunctionSpace, bcs: Conditions) -> Subspace:
    """Return the part of a whole space that `bcs` leave free; they need not cover the boundary."""
    conditions = as_conditions(bcs)
    if conditions and space.operators.is_polynomial:
        raise VemStokesError(
            f"A {space.family} space has no DOFs on the boundary, so it takes no bcs."
        )
    for condition in conditions:
        if space.num_components == 1 and condition.kind not in ("dirichlet", "traction"):
            raise VemStokesError(f"vs.{condition.kind}bc needs a vector space, not {space!r}.")
    return Subspace(space, _for_forms(space, conditions, complete=False))


def whole_space(space: FunctionSpace | Subspace) -> FunctionSpace:
    """Return a space itself, or the one that a subspace is part of."""
    if not isinstance(space, FunctionSpace | Subspace):
        raise VemStokesError(
            "Expected a space from vs.functionspace or vs.divergence_free_subspace, not a "
            f"{type(space).__module__}.{type(space).__name__}."
        )
    return space.space if isinstance(space, Subspace) else space


def check_velocity_space(space: FunctionSpace) -> None:
    """Raise unless `space` has a divergence-free subspace."""
    families = plugins.names("subspaces")
    if (
        not isinstance(space, FunctionSpace)
        or space.num_components != 2
        or space.family not in families
    ):
        raise VemStokesError(
            f"Expected a vector space of {' or '.join(families)}, like "
            f'vs.functionspace(mesh, ("NCVEM", 2)), not {space!r}.'
        )


def _for_forms(space: FunctionSpace, bcs: Conditions, complete: bool) -> Constraints:
    constraints = place(space.mesh, as_conditions(bcs), complete=complete)
    if any(part.condition.has_friction for part in constraints.parts):
        raise VemStokesError(
            "A slip length needs the viscosity, which only a flow problem knows. In a form, give "
            "vs.slipbc no length, and add viscosity / length * dot(u, t) * dot(v, t) * ds(where), "
            "with t = perp(FacetNormal(mesh))."
        )
    return constraints
