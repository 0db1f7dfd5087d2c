"""Keep the number of hanging vertices on a side bounded."""

import numpy as np

from vemstokes._arrays import Bools, Ints, row_of_entries
from vemstokes.mesh.cells import previous_corners
from vemstokes.mesh.geometry import norm
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.refinement.cuts import Cuts
from vemstokes.mesh.topology import label_components

_CROWDED = 3  # a cell is split rather than get more hanging vertices on one side
_OVERCROWDED = 7  # a child that still has more, from much thinner neighbours, is split again


def with_crowded_neighbours(mesh: Mesh, cuts: Cuts, pending: Bools) -> Bools:
    """Return the cells to split, and those that this would give too many hanging vertices."""
    cell, (side, hanging) = row_of_entries(mesh.cell_offsets), _sides(mesh)
    counts = np.bincount(side[hanging], minlength=side.max() + 1)
    inner = cuts.corners[cuts.fractions > 0]
    cutter, edge, pending = cell[inner], mesh.cell_edges[inner], pending.copy()
    while True:
        added = np.bincount(edge[pending[cutter]], minlength=mesh.num_edges)[mesh.cell_edges]
        crowded = cell[(added > 0) & (counts + np.bincount(side, added) > _CROWDED)[side]]
        if pending[crowded].all():
            return pending
        pending[crowded] = True


def overcrowded(mesh: Mesh, first_new_vertex: int) -> Bools:
    """Flag the cells that have too many hanging vertices on a side, a new one among them."""
    side, hanging = _sides(mesh)
    hanging = hanging[mesh.edge_cells[mesh.cell_edges[hanging], 1] >= 0]
    is_excess = np.bincount(side[hanging])[side[hanging]] > _OVERCROWDED
    corners = hanging[is_excess & (mesh.cell_vertices[hanging] >= first_new_vertex)]
    return np.bincount(row_of_entries(mesh.cell_offsets)[corners], minlength=mesh.num_cells) > 0


def _sides(mesh: Mesh) -> tuple[Ints, Ints]:
    """Return the straight side that each corner's edge is part of, and the corners inside sides."""
    before = previous_corners(mesh.cell_offsets)
    tangents = mesh.edge_tangents[mesh.cell_edges] * mesh.cell_edge_signs[:, None]
    hanging = np.flatnonzero(norm(tangents - tangents[before]) < 1e-3)
    return label_components(len(before), hanging, before[hanging]), hanging
