"""A spanning tree of the cells, along which fluxes are routed and differences summed."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints
from vemstokes._jit import inner, kernel
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.topology import label_components

_SHORT_EDGE = 1e-2


@dataclass(frozen=True)
class CellTree:
    """One tree for each chamber of a mesh.

    Attributes:
        order: The cells, each after its parent.
        parent_edges: The edge from each cell to its parent. A root has an exit edge here, or -1.
    """

    mesh: Mesh
    order: Ints
    parent_edges: Ints

    def integrate(self, jumps: Floats) -> Floats:
        """Return cell values whose left-minus-right difference is `jumps` on the tree's edges.

        The value is zero beyond an exit edge, and in a root that has none.
        """
        return _integrate(self.order, self.parent_edges, self.mesh.edge_cells, jumps)

    def drain(self, sources: Floats) -> Floats:
        """Return edge fluxes that carry each cell's `sources` to its root, and out by its exit."""
        return _drain(self.order, self.parent_edges, self.mesh.edge_cells, sources.copy())

    def path(self, cell: int) -> tuple[Ints, Floats]:
        """Return the edges from `cell` to its root and out, and +1 or -1 for their direction."""
        return _path(self.parent_edges, self.mesh.edge_cells, cell)


def chambers(mesh: Mesh, walls: Ints) -> Ints:
    """Return labels from 0, equal for cells that are joined through edges other than `walls`."""
    if not (mesh.edge_cells[walls, 1] >= 0).any():
        return mesh.cell_components
    left, right = _without(mesh, walls).T
    return label_components(mesh.num_cells, left, np.where(right < 0, left, right))


def cell_tree(mesh: Mesh, exits: Ints, walls: Ints) -> CellTree:
    """Grow trees that cross no `walls` from the boundary edges `exits`, or else from any cell.

    Each of the `chambers` may have one exit. Short edges are crossed last, since dividing by their
    length magnifies round-off.
    """
    short = mesh.edge_lengths < _SHORT_EDGE * mesh.cell_diameters[mesh.edge_cells[:, 0]]
    neighbours = _without(mesh, walls)
    return CellTree(mesh, *_grow(mesh.cell_offsets, mesh.cell_edges, neighbours, short, exits))


def _without(mesh: Mesh, walls: Ints) -> Ints:
    """Return `mesh.edge_cells` as if the `walls` had no cell on their right."""
    edge_cells = mesh.edge_cells.copy()
    edge_cells[walls, 1] = -1
    return edge_cells


@kernel
def _grow(
    offsets: Ints, cell_edges: Ints, edge_cells: Ints, short: Bools, exits: Ints
) -> tuple[Ints, Ints]:
    count = len(offsets) - 1
    order, parent_edges = np.empty(count, np.int64), np.full(count, -2, np.int64)
    waiting = np.empty(len(edge_cells), np.int64)
    for position in range(len(exits)):
        order[position] = edge_cells[exits[position], 0]
        parent_edges[order[position]] = exits[position]
    found, num_waiting, next_waiting, next_root = len(exits), 0, 0, 0
    for position in range(count):
        while position == found:
            if next_waiting < num_waiting:
                edge = waiting[next_waiting]
                next_waiting += 1
                cell = edge_cells[edge, 0 if parent_edges[edge_cells[edge, 0]] == -2 else 1]
            else:
                edge, cell = -1, next_root
                next_root += 1
            if parent_edges[cell] == -2:
                order[found], parent_edges[cell] = cell, edge
                found += 1
        cell = order[position]
        for corner in range(offsets[cell], offsets[cell + 1]):
            edge = cell_edges[corner]
            other = edge_cells[edge, 0] + edge_cells[edge, 1] - cell
            if edge_cells[edge, 1] < 0 or parent_edges[other] != -2:
                continue
            if short[edge]:
                waiting[num_waiting] = edge
                num_waiting += 1
            else:
                order[found], parent_edges[other] = other, edge
                found += 1
    return order, parent_edges


@inner
def _parent(edge_cells: Ints, edge: int, cell: int) -> tuple[int, float]:
    """Return the cell across `edge`, and the sign of the edge's normal towards it."""
    left, right = edge_cells[edge, 0], edge_cells[edge, 1]
    return (right, 1.0) if left == cell else (left, -1.0)


@kernel
def _integrate(order: Ints, parent_edges: Ints, edge_cells: Ints, jumps: Floats) -> Floats:
    values = np.zeros(len(order))
    for cell in order:
        edge = parent_edges[cell]
        if edge >= 0:
            parent, sign = _parent(edge_cells, edge, cell)
            values[cell] = sign * jumps[edge] + (values[parent] if parent >= 0 else 0.0)
    return values


@kernel
def _drain(order: Ints, parent_edges: Ints, edge_cells: Ints, sources: Floats) -> Floats:
    fluxes = np.zeros(len(edge_cells))
    for position in range(len(order) - 1, -1, -1):
        cell = order[position]
        edge = parent_edges[cell]
        if edge >= 0:
            parent, sign = _parent(edge_cells, edge, cell)
            fluxes[edge] = sign * sources[cell]
            if parent >= 0:
                sources[parent] += sources[cell]
    return fluxes


@kernel
def _path(parent_edges: Ints, edge_cells: Ints, cell: int) -> tuple[Ints, Floats]:
    edges, signs = np.empty(len(parent_edges), np.int64), np.empty(len(parent_edges))
    length = 0
    while cell >= 0 and parent_edges[cell] >= 0:
        edges[length] = parent_edges[cell]
        cell, signs[length] = _parent(edge_cells, edges[length], cell)
        length += 1
    return edges[:length].copy(), signs[:length].copy()
