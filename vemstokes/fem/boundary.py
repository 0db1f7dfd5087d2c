"""Which condition holds on which edge of a mesh."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from vemstokes._arrays import Bools, Floats, Ints, Sparse
from vemstokes._data import Data, sample
from vemstokes.errors import VemStokesError
from vemstokes.fem.conditions import BoundaryCondition, dirichletbc
from vemstokes.fem.expressions.data import as_number, with_data
from vemstokes.fem.space import FunctionSpace, dofs_on_edges
from vemstokes.mesh import Mesh
from vemstokes.polynomials.edges import apply_rule

Conditions = BoundaryCondition | Sequence[BoundaryCondition] | None

_STRAIGHT = 1e-4  # of an inlet's width; real meshes scatter, single-precision ones most


@dataclass(frozen=True)
class Part:
    """The edges on which a condition holds. An inflow has become a "dirichlet" part."""

    kind: str
    value: Data
    edges: Ints


@dataclass(frozen=True)
class Boundary:
    """Conditions placed on a mesh.

    Attributes:
        no_normal: For each edge of the mesh, whether the normal velocity is prescribed.
        no_tangent: Likewise for the tangential velocity.
    """

    mesh: Mesh
    parts: tuple[Part, ...]
    no_normal: Bools
    no_tangent: Bools

    def of_kind(self, *kinds: str) -> Iterator[Part]:
        """Yield the parts of these kinds that are left with any edges."""
        return (part for part in self.parts if part.kind in kinds and len(part.edges))

    @property
    def open_edges(self) -> Ints:
        """The boundary edges that fluid may cross freely."""
        return self.mesh.boundary_edges[~self.no_normal[self.mesh.boundary_edges]]

    @property
    def sealed_components(self) -> Bools:
        """For each component, whether it has no open edge, and so no pressure level."""
        mesh = self.mesh
        sealed = np.ones(mesh.num_components, dtype=bool)
        sealed[mesh.cell_components[mesh.edge_cells[self.open_edges, 0]]] = False
        return sealed


def as_conditions(bcs: Conditions) -> list[BoundaryCondition]:
    """Return `bcs` as a list; none at all means no-slip walls."""
    given = list(bcs) if isinstance(bcs, list | tuple) else [] if bcs is None else [bcs]
    conditions = [each for each in given if isinstance(each, BoundaryCondition)]
    if len(conditions) < len(given):
        raise VemStokesError(
            "bcs must be a list of conditions from vs.dirichletbc, vs.inflowbc, vs.outflowbc, "
            "vs.tractionbc and vs.slipbc."
        )
    return conditions or [dirichletbc(0.0)]


def place_conditions(
    mesh: Mesh, bcs: Conditions, *, normal_outflow: bool = False, complete: bool = True
) -> Boundary:
    """Give each boundary edge to the last condition that selects it.

    Args:
        mesh: The mesh.
        bcs: The conditions.
        normal_outflow: Whether an outflow allows no tangential velocity.
        complete: Whether an edge without a condition is an error.
    """
    conditions = with_data(as_conditions(bcs), mesh)
    selections = [mesh.select_edges(condition.where) for condition in conditions]
    owner = np.full(mesh.num_edges, -1)
    for index, edges in enumerate(selections):
        owner[edges] = index
    bare = mesh.boundary_edges[owner[mesh.boundary_edges] < 0]
    if complete and len(bare):
        raise VemStokesError(
            f"No boundary condition covers {mesh.describe_edges(bare)}. Add one, or begin bcs "
            "with vs.dirichletbc((0, 0)) to make all the rest a wall."
        )
    _warn_if_overridden(conditions)
    parts = []
    no_normal, no_tangent = np.zeros((2, mesh.num_edges), dtype=bool)
    for index, (condition, selected) in enumerate(zip(conditions, selections, strict=True)):
        kind, value, edges = condition.kind, condition.value, selected[owner[selected] == index]
        if kind == "inflow":
            kind, value = "dirichlet", _parabola(mesh, selected, value)
        parts.append(Part(kind, value, edges))
        no_normal[edges] = kind in ("dirichlet", "slip")
        no_tangent[edges] = kind == "dirichlet" or (kind == "outflow" and normal_outflow)
    return Boundary(mesh, tuple(parts), no_normal, no_tangent)


def free_dofs(space: FunctionSpace, boundary: Boundary) -> Sparse:
    """Return orthonormal columns that span the functions of `space` with zero boundary data."""
    mesh, constrained = space.mesh, boundary.no_normal | boundary.no_tangent
    free = np.ones(space.dim, dtype=bool)
    free[dofs_on_edges(space, np.flatnonzero(constrained))] = False
    columns = scipy.sparse.identity(space.dim, format="csc")[:, free]
    partly = np.flatnonzero(boundary.no_normal != boundary.no_tangent)
    if len(partly):
        if space.num_components != 2 or space._operators.element.dofs_per_vertex:
            raise VemStokesError("Slip needs a vector space with no DOFs on vertices, like NCVEM.")
        dofs = dofs_on_edges(space, partly)
        slides = boundary.no_normal[partly, None]
        directions = np.where(slides, mesh.edge_tangents[partly], mesh.edge_normals[partly])
        values = np.broadcast_to(directions[:, None], dofs.shape).ravel()
        entries = (values, dofs.ravel(), np.arange(0, dofs.size + 1, 2))
        turned = scipy.sparse.csc_matrix(entries, shape=(space.dim, dofs.size // 2))
        columns = scipy.sparse.hstack([columns, turned])
    return scipy.sparse.csr_array(columns)


def part_moments(
    mesh: Mesh, part: Part, components: int, what: str, rule: tuple[Floats, Floats]
) -> Floats:
    """Return the moments of a part's value on its edges: (edges, moments, components)."""
    return apply_rule(mesh, part.edges, lambda x: sample(part.value, x, components, what), rule)


def _warn_if_overridden(conditions: list[BoundaryCondition]) -> None:
    """Point out the wrong order: the general condition after the special ones."""
    for index, later in enumerate(conditions):
        if later.where is None and any(each.where is not None for each in conditions[:index]):
            warnings.warn(
                f"bcs[{index}] has no `where`, so it holds on the whole boundary and overrides all "
                "conditions before it. Put it first if it is meant for the rest of the boundary.",
                RuntimeWarning,
                stacklevel=1,
            )


def _parabola(mesh: Mesh, edges: Ints, flow_rate: Data) -> Data:
    chord = mesh.edge_lengths[edges] @ mesh.edge_tangents[edges]
    width = float(mesh.edge_lengths[edges].sum())
    tangent, points = chord / width, mesh.points[mesh.edges[edges].ravel()]
    inward = np.array([-tangent[1], tangent[0]])
    start = points[np.argmin((points - points[0]) @ tangent)]
    along, across = (points - start) @ tangent, (points - start) @ inward
    if max(np.abs(across).max(), abs(along.max() - width)) > _STRAIGHT * width:
        raise VemStokesError(
            f"A parabolic inflow needs one straight, unbroken part, but has "
            f"{mesh.describe_edges(edges)}. "
            "Give each straight piece its own inflow, or use vs.dirichletbc."
        )
    rate = as_number(flow_rate)
    if not isinstance(rate, int | float | np.number) or not np.isfinite(rate):
        raise VemStokesError(f"The flow rate must be a finite number, not {rate!r}.")

    def velocity(x: Floats) -> Floats:
        position = tangent @ (x - start[:, None]) / width
        peak = 6 * float(as_number(flow_rate)) / width  # a constant's value may have changed
        return np.outer(inward, peak * position * (1 - position))

    return velocity
