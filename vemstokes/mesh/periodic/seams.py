"""The edges along which the sides of a periodic mesh are joined."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._frozen import Frozen
from vemstokes.mesh.topology import Topology


@dataclass(eq=False)
class Seams(Frozen):
    """Each pair of edges that face each other across a period has become one interior edge.

    It lies on the first side, beside its left cell. Its right cell lies one period further.

    Attributes:
        edges: Those edges, sorted.
        sides: (seams, 2), the two edges of the unrolled mesh that each stands for.
        directions: The row in `periods` of each.
        periods: (directions, 2), the shift from the first side of a pair to the second.
        edge_map: For each edge of the unrolled mesh, the edge that it has become.
    """

    edges: Ints
    sides: Ints
    directions: Ints
    periods: Floats
    edge_map: Ints

    def __len__(self) -> int:
        return len(self.edges)

    def shifts(self, edges: Ints) -> Floats:
        """Return (edges, 2): from a point of each edge to that point as its right cell has it."""
        shifts = np.zeros((len(edges), 2))
        is_seam = np.isin(edges, self.edges)
        shifts[is_seam] = self.periods[self.directions[np.searchsorted(self.edges, edges[is_seam])]]
        return shifts

    def unrolled_edges(self, edges: Ints) -> Ints:
        """Return the sorted edges of the unrolled mesh that have become `edges`."""
        return np.flatnonzero(np.isin(self.edge_map, edges)) if self else edges

    def unroll(self, fluxes: Floats) -> Floats:
        """Return Legendre moments (edges, moments) along the normals, for the unrolled edges."""
        if not self:
            return fluxes
        unrolled = fluxes[self.edge_map]
        unrolled[self.sides[:, 1]] *= -((-1.0) ** np.arange(fluxes.shape[1]))
        return unrolled


def join_sides(
    topology: Topology, sides: Ints, directions: Ints, periods: Floats
) -> tuple[Topology, Seams]:
    """Return the topology in which the second of each pair of `sides` is the first, reversed."""
    order = np.argsort(sides[:, 0])
    (first, second), is_kept = sides[order].T, np.ones(len(topology.edges), dtype=bool)
    is_kept[second] = False
    edge_map, edge_cells = np.cumsum(is_kept) - 1, topology.edge_cells.copy()
    edge_map[second], edge_cells[first, 1] = edge_map[first], edge_cells[second, 0]
    joined = Topology(
        topology.edges[is_kept],
        edge_cells[is_kept],
        topology.edge_corners[is_kept],
        edge_map[topology.cell_edges],
        np.where(is_kept[topology.cell_edges], topology.signs, -1),
        np.flatnonzero(edge_cells[is_kept, 1] < 0),
    )
    return joined, Seams(edge_map[first], sides[order], directions[order], periods, edge_map)


_NONE = np.empty(0, np.int64)
NO_SEAMS = Seams(_NONE, _NONE.reshape(0, 2), _NONE, np.empty((0, 2)), _NONE)
