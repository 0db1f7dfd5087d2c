"""The mixed list of points, lines and cells that other tools keep, and its way to a Mesh."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Ints, entries_of_rows, join, offsets_of
from vemstokes.errors import MeshError, suggest
from vemstokes.io.grid import Data
from vemstokes.io.tags import group_numbers
from vemstokes.mesh.cells import Cells, as_indices
from vemstokes.mesh.groups import Group
from vemstokes.mesh.mesh import Mesh

CORNERS_ONLY = "Used only the corners of the higher-order cells: edges are straight."
NO_CELLS = "There are no 2-D cells, only points or lines."
NO_SURFACE = (
    "Once any physical group exists, Gmsh saves only the elements that are in one: "
    "add a Physical Surface (or set Mesh.SaveAll = 1), and mesh in 2-D."
)


@dataclass(frozen=True)
class Elements:
    """Elements of any dimension, each as its corners.

    Attributes:
        dimensions: `(n,)`, from 0 to 3.
        corners: The corner points of each element. Those of volume elements may be left out.
        curved: Whether a cell had further nodes, which were dropped.
    """

    dimensions: Ints
    corners: Cells
    curved: bool = False

    @staticmethod
    def from_blocks(blocks: Sequence[tuple[int, int, NDArray[Any]]]) -> "Elements":
        """Join blocks of (dimension, corners per element, `(m, nodes per element)` nodes)."""
        counts = np.array([len(nodes) for _, _, nodes in blocks], dtype=np.int64)
        dimensions = np.array([dimension for dimension, _, _ in blocks], dtype=np.int64)
        sizes = np.array([size for _, size, _ in blocks], dtype=np.int64)
        return Elements(
            np.repeat(dimensions, counts),
            Cells(
                offsets_of(np.repeat(sizes, counts)),
                join(nodes[:, :size].ravel() for _, size, nodes in blocks),
            ),
            any(dim == 2 and nodes.shape[1] > size and len(nodes) for dim, size, nodes in blocks),
        )

    def take(self, rows: Ints) -> "Elements":
        """Return only these elements."""
        entries, offsets = entries_of_rows(self.corners.offsets, rows)
        corners = Cells(offsets, self.corners.vertices[entries])
        return Elements(self.dimensions[rows], corners, self.curved)

    def segments(self, lines: Ints) -> Ints:
        """Return the `(m, 2)` point pairs along these lines or polylines."""
        entries, offsets = entries_of_rows(self.corners.offsets, lines)
        starts = np.delete(entries, offsets[1:][np.diff(offsets) > 0] - 1)
        return self.corners.vertices[np.column_stack([starts, starts + 1])]


def build_mesh(
    points: NDArray[Any],
    elements: Elements,
    groups: Iterable[Group] = (),
    *,
    edge_groups: Sequence[Group] = (),
    point_sets: Mapping[str, Ints] | None = None,
    point_data: Data | None = None,
    element_data: Data | None = None,
    notes: Sequence[str] = (),
    no_cells_hint: str = NO_SURFACE,
    **mesh_options: Any,
) -> Mesh:
    """Make a mesh of the 2-D elements, in their order.

    The members of `groups` and the rows of `element_data` count all elements. A group's lines
    become an edge group, and its cells a cell group. A point set becomes the group of the boundary
    edges between its points. `edge_groups` are further ones, as `Mesh` takes them.
    """
    volumes = np.count_nonzero(elements.dimensions == 3)
    if volumes:
        raise MeshError(
            f"This is a 3-D volume mesh, with {volumes} volume cells. vemstokes solves in 2-D: "
            "mesh a plane section instead."
        )
    is_cell = elements.dimensions == 2
    if not is_cell.any():
        raise MeshError(f"{NO_CELLS} {no_cells_hint}".strip())
    cells = (elements if is_cell.all() else elements.take(np.flatnonzero(is_cell))).corners
    cell_ids = np.cumsum(is_cell) - 1
    edge_groups, cell_groups = list(edge_groups), []
    for group in groups:
        members = np.asarray(group.members, dtype=np.int64)
        lines = members[elements.dimensions[members] == 1]
        if len(lines):
            edge_groups.append(replace(group, members=elements.segments(lines)))
        if is_cell[members].any():
            cell_groups.append(replace(group, members=cell_ids[members[is_cell[members]]]))
    edge_groups += point_set_groups(cells, point_sets or {}, edge_groups)
    if elements.curved:
        notes = [*notes, CORNERS_ONLY]
    return Mesh(
        points,
        cells,
        edge_groups=edge_groups,
        cell_groups=cell_groups,
        point_data=point_data,
        cell_data={name: values[is_cell] for name, values in (element_data or {}).items()},
        notes=notes,
        **mesh_options,
    )


def point_set_groups(cells: Cells, sets: Mapping[str, Ints], known: list[Group]) -> list[Group]:
    """Return for each point set, unless its name is `known`, the boundary edges within it."""
    new = [name for name in sets if all(name != group.name for group in known)]
    groups = [Group(name, None, _boundary_sides_between(cells, sets[name])) for name in new]
    return [group for group in groups if len(group.members)]


def _boundary_sides_between(cells: Cells, points: Ints) -> Ints:
    """Return the `(m, 2)` sides that belong to one cell only and have both ends in `points`."""
    following = np.arange(1, len(cells.vertices) + 1)
    filled = np.diff(cells.offsets) > 0
    following[cells.offsets[1:][filled] - 1] = cells.offsets[:-1][filled]
    inside = np.isin(cells.vertices, points)
    corners = np.flatnonzero(inside & inside[following])
    sides = np.sort(cells.vertices[np.column_stack([corners, following[corners]])], axis=1)
    sides, counts = np.unique(sides, axis=0, return_counts=True)
    pairs: Ints = sides[(counts == 1) & (sides[:, 0] != sides[:, 1])]
    return pairs


def choose_tags(data: Data, name: str | None, usual: Sequence[str], elements: Elements) -> Ints:
    """Return the array `name`, or else the first `usual` one that is there, or else zeros."""
    name = name or next((each for each in usual if each in data), None)
    if name is None:
        return np.zeros_like(elements.dimensions)
    if name not in data or data[name].size != len(elements.dimensions):
        raise MeshError(f"There is no scalar cell data {name!r}. {suggest(name, data)}")
    return as_indices(data[name].ravel(), f"The tags in {name!r}")


def tags_from_groups(groups: Sequence[Group], count: int) -> Ints:
    """Return one tag for each of `count` members, 0 for none; of two groups, the later wins."""
    tags = np.zeros(count, dtype=np.int64)
    for group, number in zip(groups, group_numbers(groups), strict=True):
        tags[group.members] = number
    return tags


def tagged_edges(mesh: Mesh) -> tuple[Ints, Ints]:
    """Return the `(m, 2)` edges of all edge groups, one group after another, and their tags."""
    groups = mesh.edge_groups
    sizes = np.array([len(group.members) for group in groups], dtype=np.int64)
    tags = np.repeat(np.array(group_numbers(groups), dtype=np.int64), sizes)
    return mesh.edges[join(group.members for group in groups)], tags
