"""Hand a mesh's names and data down to its refinement."""

import numpy as np

from vemstokes._arrays import Floats, Ints, entries_of_rows, row_of_entries
from vemstokes.mesh.geometry import cross
from vemstokes.mesh.groups import Group
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.reshaping import extended


def inherit(coarse: Mesh, fine: Mesh, parents: Ints) -> Mesh:
    """Return the fine mesh with the names and data of the coarse one."""
    children = np.searchsorted(parents, np.arange(coarse.num_cells + 1))
    point_data = {}
    if coarse.point_data:
        corners, weights = _interpolation(coarse, fine, parents)
        point_data = {
            name: extended(rows, corners, weights) for name, rows in coarse.point_data.items()
        }
    return fine.amended(
        parent_cells=parents,
        repairs=[],
        edge_groups=tuple(
            Group(old.name, old.number, new.members)
            for old, new in zip(coarse.edge_groups, fine.edge_groups, strict=False)
        ),
        cell_groups=tuple(
            Group(g.name, g.number, entries_of_rows(children, g.members)[0])
            for g in coarse.cell_groups
        ),
        cell_data={name: rows[parents] for name, rows in coarse.cell_data.items()},
        point_data=point_data,
    )


def _interpolation(coarse: Mesh, fine: Mesh, parents: Ints) -> tuple[Ints, Floats]:
    """Return the coarse triangle that holds each new vertex, and its barycentric weights."""
    parent = np.empty(fine.num_vertices, dtype=np.int64)
    parent[fine.cell_vertices] = parents[row_of_entries(fine.cell_offsets)]
    rows = coarse.cell_offsets - 2 * np.arange(coarse.num_cells + 1)
    triangle, offsets = entries_of_rows(rows, parent[coarse.num_vertices :])
    vertex, corners = row_of_entries(offsets), coarse.triangles[triangle]
    arms = coarse.points[corners] - fine.points[coarse.num_vertices + vertex, None]
    weights = cross(np.roll(arms, -1, axis=1), np.roll(arms, -2, axis=1))
    weights /= weights.sum(axis=1, keepdims=True)
    best = np.lexsort((-weights.min(axis=1), vertex))[offsets[:-1]]
    return corners[best], weights[best]
