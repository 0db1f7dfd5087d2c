"""Make a mesh from another with other points or cells, and keep all else that it has."""

import copy
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Complexes, Floats, Ints
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import Cells
from vemstokes.mesh.curved.curves import NO_CURVES, Curves, as_complex, reversed_bulges
from vemstokes.mesh.geometry import norm, round_off
from vemstokes.mesh.groups import Group
from vemstokes.mesh.polygons import Polygons
from vemstokes.mesh.topology import find_keys, pair_keys
from vemstokes.mesh.wording import counted

AnyMesh = TypeVar("AnyMesh", bound=Polygons)


def rebuilt(
    mesh: AnyMesh,
    points: Floats,
    cells: Cells | None = None,
    edge_groups: list[Group] | None = None,
    point_data: dict[str, Any] | None = None,
) -> AnyMesh:
    """Return a plane, straight mesh of `points`, with the names, data and history of `mesh`."""
    if edge_groups is None:
        edge_groups = [Group(g.name, g.number, mesh.edges[g.members]) for g in mesh.edge_groups]
    new = type(mesh)(
        points,
        cells or Cells(mesh.cell_offsets, mesh.cell_vertices),
        edge_groups=edge_groups,
        cell_groups=mesh.cell_groups,
        point_data=mesh.point_data if point_data is None else point_data,
        cell_data=mesh.cell_data,
        repair=False,
        weld=False,
    )
    history = ("input_point_ids", "parent_cells", "repairs", "edge_nodes")
    return new.amended(**{name: copy.copy(getattr(mesh, name)) for name in history})


def nudged(mesh: AnyMesh, points: Floats, what: str) -> AnyMesh:
    """Return the straight mesh with some vertices moved a little, so that no number changes."""
    if np.array_equal(points, mesh.points):
        return mesh.reshaped(NO_CURVES, None)
    try:
        moved = rebuilt(mesh, points)
        if len(turned := np.flatnonzero(moved.cell_vertices != mesh.cell_vertices)):
            x, y = points[mesh.cell_vertices[turned[0]]]
            raise MeshError(f"The cell at ({x:.6g}, {y:.6g}) turns inside out.")
    except MeshError as error:
        raise MeshError(f"Moving vertices onto {what} breaks the mesh. {error}") from error
    return moved


def moves(mesh: Polygons, points: Floats, what: str) -> list[str]:
    """Return a note on the vertices that `points` has elsewhere, but for round-off."""
    shifts = norm(points - mesh.points)
    if not (count := int(np.count_nonzero(shifts > round_off(mesh.bounds).max()))):
        return []
    return [
        f"Moved {counted(count, 'vertex', 'vertices')} onto {what}, by up to {shifts.max():.2g}."
    ]


def edges_between(mesh: Polygons, pairs: Ints) -> Ints:
    """Return the edge that joins each of `(n, 2)` vertices, or -1."""
    return find_keys(*(pair_keys(each, mesh.num_vertices) for each in (mesh.edges, pairs)))


def curves_between(mesh: Polygons, pairs: Ints, bulges: Complexes) -> Curves:
    """Return the curves with these `bulges` from the first of each pair of vertices to the next."""
    if len(pairs) == 0:
        return NO_CURVES
    edges = edges_between(mesh, pairs)
    bulges = np.where(mesh.edges[edges, :1] == pairs[:, :1], bulges, reversed_bulges(bulges))
    order = np.argsort(edges)
    return Curves(edges[order], as_complex(mesh.points[mesh.edges[edges[order]]]), bulges[order])


def shaped_like(new: AnyMesh, old: Polygons) -> AnyMesh:
    """Return `new` with the axis and the curves of a mesh whose curved edges it has too."""
    curves = curves_between(new, old.edges[old.curves.edges], old.curves.bulges)
    return new.reshaped(curves, old.radial_axis)


def extended(rows: NDArray[Any], corners: Ints, weights: Floats) -> NDArray[Any]:
    """Append linear values for real point data, and the nearest vertex's for labels."""
    if rows.dtype.kind in "fc":
        added = np.einsum("ij,ij...->i...", weights, rows[corners]).astype(rows.dtype)
    else:
        added = rows[corners[np.arange(len(corners)), weights.argmax(axis=1)]]
    return np.concatenate([rows, added])
