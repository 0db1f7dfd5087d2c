"""Make a Mesh of the elements that a reader has found."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Ints, join
from vemstokes.errors import MeshError
from vemstokes.io.grid import Data
from vemstokes.mesh.cells import Cells
from vemstokes.mesh.curved.edge_nodes import evenly_spaced, find_edge_nodes
from vemstokes.mesh.groups import Group, sorted_unique
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.repair.checks import LARGEST_COORDINATE, as_points, plane_axes
from vemstokes.mesh.topology import pair_keys
from vemstokes_io.common.elements import Elements, point_indices
from vemstokes_io.common.layers import Layer

NO_CELLS = "There are no 2-D cells, only points or lines."
NO_SURFACE = (
    "Once any physical group exists, Gmsh saves only the elements that are in one: "
    "add a Physical Surface (or set Mesh.SaveAll = 1), and mesh in 2-D."
)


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
    """Make a mesh of the 2-D elements, or of one layer of volumes, in their order.

    The members of `groups` and the rows of `element_data` count all elements. A group's lines
    become an edge group, and its cells a cell group. A point set becomes the group of the boundary
    edges between its points. `edge_groups` are further ones, as `Mesh` takes them.
    """
    if (elements.dimensions == 3).any() and (layer := Layer.of(as_points(points), elements)):
        elements = layer.flatten(elements)
        point_sets = {name: layer.side_points(ids) for name, ids in (point_sets or {}).items()}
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
    mesh = Mesh(
        points,
        cells,
        edge_groups=edge_groups,
        cell_groups=cell_groups,
        point_data=point_data,
        cell_data={name: values[is_cell] for name, values in (element_data or {}).items()},
        notes=[*notes, *elements.notes],
        **mesh_options,
    )
    return with_edge_nodes(mesh, points, elements.sides)


def point_set_groups(cells: Cells, sets: Mapping[str, Ints], known: list[Group]) -> list[Group]:
    """Return for each point set, unless its name is `known`, the boundary edges within it."""
    taken = {group.name for group in known}
    new = [name for name in sets if name not in taken]
    if not new:
        return []
    sides = lone_sides(cells, join(sets[name] for name in new))
    groups = [Group(name, None, sides[np.isin(sides, sets[name]).all(axis=1)]) for name in new]
    return [group for group in groups if len(group.members)]


def lone_sides(cells: Cells, points: Ints) -> Ints:
    """Return the `(m, 2)` sides that belong to one cell only and have both ends in `points`."""
    following = np.arange(1, len(cells.vertices) + 1)
    filled = np.diff(cells.offsets) > 0
    following[cells.offsets[1:][filled] - 1] = cells.offsets[:-1][filled]
    inside = np.isin(cells.vertices, points)
    corners = np.flatnonzero(inside & inside[following])
    sides = cells.vertices[np.column_stack([corners, following[corners]])]
    keys = pair_keys(sides, int(cells.vertices.max(initial=0)) + 1)
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    lone = sides[firsts[counts == 1]]
    pairs: Ints = lone[lone[:, 0] != lone[:, 1]]
    return pairs


def with_edge_nodes(mesh: Mesh, points: NDArray[Any], sides: Sequence[Ints]) -> Mesh:
    """Give the mesh the nodes along its boundary edges and named lines, of the input's `points`."""
    if not sides:
        return mesh
    space = as_points(points)
    plane = space[:, plane_axes(space[mesh.input_point_ids]) or (0, 1)]
    degree = max(each.shape[1] for each in sides) - 1
    parts = []
    for each in sides:
        nodes = plane[point_indices(each.ravel(), np.arange(len(plane)))].reshape(*each.shape, 2)
        if not (np.abs(nodes) < LARGEST_COORDINATE).all():
            raise MeshError("A higher-order node has a NaN, infinite or huge coordinate.")
        parts.append(evenly_spaced(nodes, np.linspace(0, 1, each.shape[1]), degree))
    edges = sorted_unique(join([mesh.boundary_edges, *(g.members for g in mesh.edge_groups)]))
    _, kept = find_edge_nodes(np.concatenate(parts), mesh.points[mesh.edges[edges]])
    return mesh.amended(edge_nodes=kept) if len(kept) else mesh
