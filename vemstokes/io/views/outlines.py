"""Curved edges and cells as polylines and polygons, whose further points follow the vertices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Floats, Ints, offsets_of, row_of_entries
from vemstokes.mesh import Cells, Mesh
from vemstokes.mesh.curved.curves import DEGREE, NODES, as_pairs
from vemstokes.mesh.reshaping import extended


def outline_points(mesh: Mesh) -> Floats:
    """Return the vertices, and then the points inside each curve."""
    return np.vstack([mesh.points, as_pairs(mesh.curves.nodes[:, 1:-1].ravel())])


def outline_data(mesh: Mesh, rows: NDArray[Any]) -> NDArray[Any]:
    """Return rows for the vertices as rows for the `outline_points`."""
    ends = np.repeat(mesh.edges[mesh.curves.edges], DEGREE - 1, axis=0)
    s = np.tile(NODES[1:-1], len(mesh.curves))
    return extended(rows, ends, np.column_stack([1 - s, s])) if mesh.curves else rows


def cell_outlines(mesh: Mesh) -> Cells:
    """Return the `outline_points` round each cell."""
    if not mesh.curves:
        return Cells(mesh.cell_offsets, mesh.cell_vertices)
    starts, ids = _along(mesh, mesh.cell_vertices, mesh.cell_edges, mesh.cell_edge_signs)
    return Cells(starts[mesh.cell_offsets], ids)


def edge_lines(mesh: Mesh, edges: Ints) -> Cells:
    """Return the `outline_points` along each of `edges`, from one end to the other."""
    starts, ids = _along(mesh, mesh.edges[edges, 0], edges, np.ones_like(edges))
    return Cells(starts + np.arange(len(starts)), np.insert(ids, starts[1:], mesh.edges[edges, 1]))


def _along(mesh: Mesh, tails: Ints, edges: Ints, signs: Ints) -> tuple[Ints, Ints]:
    """Return where each edge's points start, and those from its tail to just before its head."""
    rows = mesh.curves.rows(edges)
    starts = offsets_of(np.where(rows < 0, 1, DEGREE))
    edge = row_of_entries(starts)
    step = np.arange(len(edge)) - starts[edge]
    node = np.where(signs[edge] > 0, step, DEGREE - step)
    inside = mesh.num_vertices + (DEGREE - 1) * rows[edge] + node - 1
    return starts, np.where(step == 0, tails[edge], inside)
