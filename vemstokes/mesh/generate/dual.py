"""The polygonal dual of a triangulation."""

import numpy as np

from vemstokes._arrays import Bools, Ints, row_of_entries
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import keep_corners, take_cells
from vemstokes.mesh.curved.curves import NODES, Curves, as_pairs
from vemstokes.mesh.generate.faces import trace_faces
from vemstokes.mesh.geometry import cross, dot, round_off
from vemstokes.mesh.groups import Group
from vemstokes.mesh.lines import outlining_edges
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.periodic.matching import through_seams
from vemstokes.mesh.reshaping import edges_between

_OFF_CENTRE = 0.4  # a dual edge that crosses its edge further from the middle is bent through it


def create_dual(mesh: Mesh) -> Mesh:
    """Return the mesh with a polygon round each vertex of a triangulation, in the vertices' order.

    The boundary, its names and the regions are kept exactly: a polygon that a named line or a
    border between regions runs through is split along it. Point data becomes cell data. Curves,
    an axis and periodic sides stay.

    Args:
        mesh: Triangles, or any other convex cells.
    """
    return through_seams(mesh, _dual)


def _dual(mesh: Mesh) -> Mesh:
    if not (is_convex := mesh.cell_is_convex | (np.diff(mesh.cell_offsets) == 3)).all():
        dented = is_convex.argmin()
        raise MeshError(f"Cell {dented} is not convex, and create_dual needs convex cells.")
    is_line = outlining_edges(mesh)
    tail, head = mesh.edges.T
    left, right = np.where(mesh.edge_cells < 0, -1, mesh.num_vertices + mesh.edge_cells).T
    middle = mesh.num_vertices + mesh.num_cells + np.arange(mesh.num_edges)
    points = np.concatenate(
        [mesh.points, mesh.cell_centroids, mesh.points[mesh.edges].mean(axis=1)]
    )
    curves, each = mesh.curves, np.arange(len(mesh.curves))
    points[middle[curves.edges]] = as_pairs(curves.middles)
    step, along = points[left] - points[right], points[head] - points[tail]
    offset = np.abs(cross(points[middle] - points[left], step))
    is_bent = is_line | (offset > _OFF_CENTRE * np.abs(cross(along, step)))

    # Each row is a segment, the vertex on each side of it, and a cell on each side of it.
    far_tail, far_head = np.where(right < 0, -1, mesh.edges.T)
    rows = [
        np.column_stack([right, left, tail, head, left, left])[~is_bent],
        np.column_stack([middle, left, tail, head, left, left])[is_bent],
        np.column_stack([right, middle, tail, head, right, right])[is_bent & (right >= 0)],
        np.column_stack([tail, middle, tail, far_tail, left, right])[is_line],
        np.column_stack([middle, head, head, far_head, left, right])[is_line],
        _loose_ends(mesh, is_line),
    ]
    table = np.concatenate(rows)
    cells, sides = trace_faces(points, table[:, :2], table[:, 2:4])
    vertex, cell = (table[:, k : k + 2].ravel()[sides[cells.offsets[:-1]]] for k in (2, 4))
    order = np.argsort(vertex, kind="stable")
    cells, vertex, cell = take_cells(cells, order), vertex[order], cell[order] - mesh.num_vertices

    # Where a line runs straight on, its vertex is skipped and the two half edges become one.
    stand_in = np.column_stack([tail, head])
    skipped, first, second = _straight_vertices(mesh, is_line)
    stand_in.ravel()[first], stand_in.ravel()[second] = middle[second // 2], middle[first // 2]
    halves = np.stack([stand_in, np.column_stack([middle, middle])], axis=2)
    dual = Mesh(
        points,
        keep_corners(cells, ~np.isin(cells.vertices, skipped)),
        edge_groups=[
            Group(g.name, g.number, halves[g.members].reshape(-1, 2)) for g in mesh.edge_groups
        ],
        cell_groups=[
            Group(g.name, g.number, np.flatnonzero(np.isin(cell, g.members)))
            for g in mesh.cell_groups
        ],
        cell_data={name: rows[vertex] for name, rows in mesh.point_data.items()},
        repair=False,
    )
    pairs = np.searchsorted(dual.input_point_ids, halves[curves.edges].reshape(-1, 2))
    nodes = curves.at(each, np.append(NODES / 2, 1 - NODES / 2)).reshape(-1, len(NODES))
    edges = edges_between(dual, pairs)
    nodes = np.where(dual.edges[edges, :1] == pairs[:, :1], nodes, nodes[:, ::-1])
    dual = dual.reshaped(Curves.through(edges, nodes), mesh.radial_axis)
    return dual.amended(repairs=[], input_point_ids=np.arange(dual.num_vertices))


def _loose_ends(mesh: Mesh, is_line: Bools) -> Ints:
    """Return rows that carry each line on from a dead end to the centroid most nearly ahead."""
    ends = mesh.edges[is_line]
    is_loose = np.bincount(ends.ravel(), minlength=mesh.num_vertices) == 1
    behind = np.zeros(mesh.num_vertices, dtype=np.int64)
    behind[ends] = ends[:, ::-1]
    corners = np.flatnonzero(is_loose[mesh.cell_vertices])
    vertex, cell = mesh.cell_vertices[corners], row_of_entries(mesh.cell_offsets)[corners]
    ahead, arm = (
        mesh.points[vertex] - mesh.points[behind[vertex]],
        mesh.cell_centroids[cell] - mesh.points[vertex],
    )
    order = np.argsort(np.abs(np.arctan2(cross(ahead, arm), dot(ahead, arm))))
    best = order[np.unique(vertex[order], return_index=True)[1]]
    vertex, centre = vertex[best], mesh.num_vertices + cell[best]
    return np.column_stack([vertex, centre, vertex, vertex, centre, centre])


def _straight_vertices(mesh: Mesh, is_line: Bools) -> tuple[Ints, Ints, Ints]:
    """Return the vertices between two collinear lines of the same groups, and the ends there."""
    ends = np.flatnonzero(np.repeat(is_line, 2))
    vertices = mesh.edges.ravel()
    ends = ends[np.bincount(vertices[ends])[vertices[ends]] == 2]
    first, second = ends[np.argsort(vertices[ends], kind="stable")].reshape(-1, 2).T
    here = mesh.points[vertices[first]]
    u, v = mesh.points[vertices[first ^ 1]] - here, mesh.points[vertices[second ^ 1]] - here
    span = np.abs(u - v).sum(axis=1)
    skip = (dot(u, v) < 0) & (np.abs(cross(u, v)) <= (1e-13 * span + round_off(here)) * span)
    skip &= (mesh.curves.rows(first // 2) < 0) & (mesh.curves.rows(second // 2) < 0)
    for group in mesh.edge_groups:
        skip &= np.isin(first // 2, group.members) == np.isin(second // 2, group.members)
    return vertices[first[skip]], first[skip], second[skip]
