"""Which condition holds on which edge of a mesh."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints
from vemstokes._frozen import cached_property
from vemstokes._numbers import as_reals
from vemstokes.errors import VemStokesError
from vemstokes.fem.conditions import BoundaryCondition
from vemstokes.mesh import Mesh
from vemstokes.mesh.cell_tree import chambers
from vemstokes.mesh.groups import sorted_unique
from vemstokes.mesh.selection import select_part, where_items

_STRAIGHT = 1e-4  # of an inlet's width; real meshes scatter, single-precision ones most


class OverriddenWarning(UserWarning, RuntimeWarning):
    """A condition has no effect."""


@dataclass(frozen=True, eq=False)
class Part:
    """A condition, the edges that it has `selected`, and the `edges` that later ones leave it."""

    condition: BoundaryCondition
    selected: Ints
    edges: Ints


@dataclass(frozen=True, eq=False)
class Constraints:
    """Conditions, placed on a mesh.

    Attributes:
        mesh: The mesh.
        parts: The conditions that are left with any edges.
        normal_outflow: Whether an outflow allows no tangential velocity.
    """

    mesh: Mesh
    parts: tuple[Part, ...]
    normal_outflow: bool = False

    def of_kind(self, *kinds: str) -> Iterator[Part]:
        """Yield the parts of these kinds."""
        return (part for part in self.parts if part.condition.kind in kinds)

    @cached_property
    def no_normal(self) -> Bools:
        """For each edge of the mesh, whether the normal velocity is prescribed."""
        return self._flags(list(self.of_kind("dirichlet", "inflow", "slip")))

    @cached_property
    def no_tangent(self) -> Bools:
        """For each edge of the mesh, whether the tangential velocity is prescribed."""
        fixed = self.of_kind("dirichlet", "inflow", *(["outflow"] if self.normal_outflow else []))
        return self._flags([*fixed, *(p for p in self.of_kind("slip") if p.condition.sticks)])

    @cached_property
    def edges(self) -> Ints:
        """The boundary, and the interior edges that have a condition, sorted."""
        return sorted_unique(
            np.concatenate([self.mesh.boundary_edges, *(p.edges for p in self.parts)])
        )

    @property
    def open_edges(self) -> Ints:
        """The boundary edges that fluid may cross freely."""
        return self.mesh.boundary_edges[~self.no_normal[self.mesh.boundary_edges]]

    @property
    def thin_walls(self) -> Ints:
        """The interior edges on which the velocity is prescribed."""
        inside = self.edges[self.mesh.edge_cells[self.edges, 1] >= 0]
        return np.asarray(inside[self.no_normal[inside]])

    @cached_property
    def chambers(self) -> Ints:
        """A label for each cell: the components, as thin walls divide them further."""
        return chambers(self.mesh, self.thin_walls)

    @cached_property
    def is_sealed(self) -> Bools:
        """For each chamber, whether it has no open edge, and so no pressure level."""
        is_sealed = np.ones(self.chambers.max() + 1, dtype=bool)
        is_sealed[self.chambers[self.mesh.edge_cells[self.open_edges, 0]]] = False
        return is_sealed

    def changed_edges(self, other: "Constraints") -> Ints:
        """Return the edges on which `other` prescribes other components of the velocity."""
        return np.flatnonzero(
            (self.no_normal != other.no_normal) | (self.no_tangent != other.no_tangent)
        )

    def _flags(self, parts: list[Part]) -> Bools:
        flags = np.zeros(self.mesh.num_edges, dtype=bool)
        for part in parts:
            flags[part.edges] = True
        return flags


def place(mesh: Mesh, conditions: list[BoundaryCondition], *, complete: bool = True) -> Constraints:
    """Give each edge to the last condition that selects it.

    If the conditions must be `complete`, a boundary edge without one is an error.
    """
    selections = [select_part(mesh, condition.where) for condition in conditions]
    owner = np.full(mesh.num_edges, -1, dtype=np.int32)
    for index, edges in enumerate(selections):
        owner[edges] = index
    bare = mesh.boundary_edges[owner[mesh.boundary_edges] < 0]
    if complete and len(bare):
        raise VemStokesError(
            f"No boundary condition covers {mesh.describe_edges(bare)}. Add one, or begin bcs "
            "with vs.dirichletbc((0, 0)) to make all the rest a wall."
        )
    parts = []
    for index, (condition, selected) in enumerate(zip(conditions, selections, strict=True)):
        part = Part(condition, selected, selected[owner[selected] == index])
        if len(part.edges):
            _check_place(mesh, part)
            parts.append(part)
        else:
            _warn_of_override(mesh, conditions, index, selected, np.unique(owner[selected]))
    return Constraints(mesh, tuple(parts))


def inlet_axis(mesh: Mesh, edges: Ints) -> tuple[Floats, Floats]:
    """Return the start of a straight inlet, and the vector from there to its end."""
    chord = mesh.edge_lengths[edges] @ mesh.edge_tangents[edges]
    width = float(mesh.edge_lengths[edges].sum())
    tangent, points = chord / width, mesh.points[mesh.edges[edges].ravel()]
    start = points[np.argmin((points - points[0]) @ tangent)]
    along, across = (points - start) @ tangent, (points - start) @ (-tangent[1], tangent[0])
    if max(np.abs(across).max(), abs(along.max() - width)) > _STRAIGHT * width:
        raise VemStokesError(
            f"A parabolic inflow needs one straight, unbroken part, but has "
            f"{mesh.describe_edges(edges)}. "
            "Give each straight piece its own inflow, or use vs.dirichletbc."
        )
    return start, chord


def _check_place(mesh: Mesh, part: Part) -> None:
    kind = part.condition.kind
    edges = part.selected if kind == "inflow" else part.edges
    inside = edges[mesh.edge_cells[edges, 1] >= 0]
    if len(inside) and kind not in ("dirichlet", "traction", "influx", "transfer"):
        raise VemStokesError(
            f"The {kind} condition cannot hold inside the mesh, on {mesh.describe_edges(inside)}. "
            "Give those edges a velocity or a traction, select only the boundary, or cut a slit "
            "in the mesh there."
        )
    if kind == "inflow":
        inlet_axis(mesh, edges)


def _warn_of_override(
    mesh: Mesh, conditions: list[BoundaryCondition], index: int, edges: Ints, winners: Ints
) -> None:
    erased, value = conditions[index], as_reals(conditions[index].value)
    general = [each for each in winners if conditions[each].where is None]
    is_rest = erased.where is None and erased.kind == "dirichlet" and not general
    if is_rest and value is not None and not value.any():
        return  # "all the rest is a wall" is no mistake when nothing remains
    names = [repr(item) for item in where_items(erased.where) if isinstance(item, str | int)]
    place = ", ".join(names) or mesh.describe_edges(edges)
    mend = f"Put it after bcs[{winners[-1]}], or remove it."
    if general:
        mend = f"bcs[{general[0]}] has no `where`; put that first if it is meant for the rest."
    warnings.warn(
        f"The {erased.kind} condition bcs[{index}] on {place} has no effect: later conditions "
        f"override it on all its edges. {mend}",
        OverriddenWarning,
        stacklevel=1,
    )
