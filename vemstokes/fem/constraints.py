"""Which condition holds on which edge of a mesh."""

from collections.abc import Iterator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from vemstokes._arrays import Bools, Ints
from vemstokes._frozen import cached_property
from vemstokes._numbers import as_reals
from vemstokes.errors import VemStokesError, warn
from vemstokes.fem.conditions import BoundaryCondition
from vemstokes.fem.data.inflow import inlet_axis
from vemstokes.mesh import Mesh
from vemstokes.mesh.cell_tree import chambers
from vemstokes.mesh.groups import sorted_unique
from vemstokes.mesh.selection import select_part, where_items

# Conditions are placed afresh for each solve, but each mistake in them is told once.
_TOLD: WeakKeyDictionary[BoundaryCondition, set[str]] = WeakKeyDictionary()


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
        """For each edge of the mesh, whether the normal velocity is prescribed, as on an axis."""
        flags = self._flags(list(self.of_kind("dirichlet", "inflow", "slip")))
        flags[self.mesh.axis_edges] = True
        return flags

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

    @cached_property
    def is_loose(self) -> Bools:
        """For each component, whether no edge of it has its whole velocity prescribed."""
        mesh, is_loose = self.mesh, np.ones(self.mesh.num_components, dtype=bool)
        is_loose[mesh.cell_components[mesh.edge_cells[self.no_normal & self.no_tangent, 0]]] = False
        return is_loose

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
    selections = [_select(mesh, condition) for condition in conditions]
    owner = np.full(mesh.num_edges, -1, dtype=np.int32)
    for index, edges in enumerate(selections):
        owner[edges] = index
    owner[mesh.axis_edges] = len(conditions)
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
        elif len(selected):
            _warn_of_override(mesh, conditions, index, selected, np.unique(owner[selected]))
    return Constraints(mesh, tuple(parts))


def _select(mesh: Mesh, condition: BoundaryCondition) -> Ints:
    """Return the condition's edges but those on an axis, and refuse it where it cannot hold."""
    edges, kind = select_part(mesh, condition.where), condition.kind
    if mesh.is_flat and not mesh.seams:
        return edges
    if len(on_seams := np.intersect1d(edges, mesh.seams.edges)) and kind != "traction":
        raise VemStokesError(
            f"The {kind} condition cannot hold on a periodic side: "
            f"{mesh.describe_edges(on_seams)}. Leave that side out of the condition."
        )
    value = as_reals(condition.value)
    if value is None and len(on_seams):
        _check_first_side(mesh, condition)
    is_rest = value is not None and not value.any()
    is_symmetry = kind == "slip" and is_rest and not (condition.sticks or condition.has_friction)
    for item in where_items(condition.where):
        own = select_part(mesh, item)
        if item is None and len(own) == 0 and not is_rest:
            raise VemStokesError(f"The {kind} condition has no edges: the mesh has no boundary.")
        if item is not None and not is_symmetry and np.isin(own, mesh.axis_edges).all():
            raise VemStokesError(
                f"The {kind} condition cannot hold on the axis: {mesh.describe_edges(own)}. The "
                "axis needs no condition, so leave it out."
            )
    return np.setdiff1d(edges, mesh.axis_edges, assume_unique=True)


def _check_first_side(mesh: Mesh, condition: BoundaryCondition) -> None:
    """Raise if data that may vary are meant for a side at which they would not be read."""
    flat = mesh.unrolled
    if len(far := np.intersect1d(select_part(flat, condition.where), mesh.seams.sides[:, 1])):
        raise VemStokesError(
            "A traction that varies is read on the first of two periodic sides, but this one is "
            f"given on the second: {flat.describe_edges(far)}. Give it on the first."
        )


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
    message = (
        f"The {erased.kind} condition bcs[{index}] on {place} has no effect: later conditions "
        f"override it on all its edges. {mend}"
    )
    if message not in (told := _TOLD.setdefault(erased, set())):
        warn(message, OverriddenWarning)
        told.add(message)
