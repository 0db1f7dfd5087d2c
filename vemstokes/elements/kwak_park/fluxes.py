"""Edge fluxes that balance in every cell: the part of the basis that depends on the topology.

The flux through an edge is the stream function at its end minus that at its start. So each vertex
gives one function, (D1) of Section 4, and in the paper's simply connected domain those are all.

In general the vertices along a run of edges with prescribed flux share one function, and one
constant in each component is dropped. What is still missing follows from a spanning tree of the
cells and one of the runs that share no edge: each edge in neither closes a path of cells, such as
that between two open boundary loops or round a period, and adds a function that carries a unit flux
along it.
"""

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, join, offsets_of, sums_before
from vemstokes.mesh import Mesh
from vemstokes.mesh.cell_tree import cell_tree, chambers
from vemstokes.mesh.topology import label_components, spanning_forest

_TINY_EDGE = 1e-4


class BalancedFluxes:
    """The balanced edge fluxes that vanish on the `closed` edges.

    Attributes:
        tree: A spanning tree of the cells that leaves by an open edge where there is one.
    """

    def __init__(self, mesh: Mesh, closed: Bools) -> None:
        self.mesh, self.closed = mesh, closed
        walls, openings = np.flatnonzero(closed), mesh.boundary_edges[~closed[mesh.boundary_edges]]
        self._openings = openings[np.argsort(-mesh.edge_lengths[openings], kind="stable")]
        chamber = chambers(mesh, walls)[mesh.edge_cells[self._openings, 0]]
        exits = self._openings[np.unique(chamber, return_index=True)[1]]
        self.tree = cell_tree(mesh, exits, walls)
        self._runs = label_components(mesh.num_fans, *mesh.edge_fans[closed].T)

    def basis(self) -> tuple[Ints, Ints, Floats, int]:
        """Return the edge, the function and the flux, 1 or -1, of each entry; and the dimension."""
        functions, count = self._stream_functions()
        tails, heads = functions[self.mesh.edge_fans.T]
        entries = []
        for own, other, sign in ((heads, tails, 1.0), (tails, heads, -1.0)):
            edges, slots = np.nonzero((own >= 0) & (own != other[:, :1]) & (own != other[:, 1:]))
            entries.append((edges, own[edges, slots], np.full(len(edges), sign)))
        for entrance in self._entrances():
            edges, signs = self._circuit(entrance)
            entries.append((edges, np.full(len(edges), count), signs))
            count += 1
        edges, functions, fluxes = map(np.concatenate, zip(*entries, strict=True))
        return edges, functions, fluxes, count

    def lift(self, given: Floats) -> Floats:
        """Return balanced fluxes (edges,) that equal those `given` on the closed edges.

        The stream function sums the flux along the boundary: the C_1 of Theorem 3.
        """
        mesh, walk = self.mesh, join(self.mesh.boundary_loops)
        loop_offsets = offsets_of(np.array([len(loop) for loop in mesh.boundary_loops], np.int64))
        stream = np.zeros(mesh.num_fans)
        stream[mesh.edge_fans[walk, 0]] = sums_before(given[walk], loop_offsets)
        fluxes = stream[mesh.edge_fans[:, 1]] - stream[mesh.edge_fans[:, 0]]
        fluxes[self.closed] = given[self.closed]
        # Flux is left over where a loop closes or a thin wall ends; the tree takes it elsewhere.
        return fluxes - self.tree.drain(net_outflow(mesh, fluxes))

    def _circuit(self, entrance: int) -> tuple[Ints, Floats]:
        """Return the edges and signs of a flux into the left cell, and on along the tree."""
        (edges, signs), (back, back_signs) = (
            self.tree.path(int(cell)) for cell in self.mesh.edge_cells[entrance]
        )
        ahead, behind = ~np.isin(edges, back), ~np.isin(back, edges)
        edges = np.concatenate([edges[ahead], back[behind], [entrance]])
        return edges, np.concatenate([signs[ahead], -back_signs[behind], [-1.0]])

    def _entrances(self) -> Ints:
        """Return the edges in neither tree. The longest openings come last, and so are left."""
        mesh, parents = self.mesh, self.tree.parent_edges
        if len(self._openings) == 0 and not mesh.seams:
            return self._openings
        is_free = ~self.closed
        is_free[parents[parents >= 0]] = False
        inner = np.flatnonzero(is_free & (mesh.edge_cells[:, 1] >= 0))
        edges = np.append(inner, self._openings[is_free[self._openings]][::-1])
        _, joins = spanning_forest(mesh.num_fans, *self._runs[mesh.edge_fans[edges]].T)
        return np.sort(edges[~joins])

    def _stream_functions(self) -> tuple[Ints, int]:
        """Return the two stream functions, or -1, that are 1 at each vertex; and their number."""
        mesh, ends, run = self.mesh, self.mesh.edge_fans, self._runs
        count = int(run.max()) + 1
        component = np.empty(count, dtype=np.int64)
        component[run[ends]] = mesh.cell_components[mesh.edge_cells[:, :1]]
        # Dropping the longest run removes the densest row of the reduced matrix.
        by_size = np.argsort(-np.bincount(run), kind="stable")
        kept = np.ones(count, dtype=bool)
        kept[by_size[np.unique(component[by_size], return_index=True)[1]]] = False

        # Vertices a tiny edge apart move together, plus a difference of their own: as separate
        # unknowns, their huge coupling would swamp all else in round-off.
        tiny = mesh.edge_lengths < _TINY_EDGE * mesh.cell_diameters[mesh.edge_cells[:, 0]]
        numbers = np.where(kept, np.cumsum(kept) - 1, -1)
        functions = np.stack([numbers, np.full(count, -1)], axis=1)
        if tiny.any():
            cluster = label_components(count, *run[ends[tiny]].T)
            leader = by_size[np.unique(cluster[by_size], return_index=True)[1]][cluster]
            functions[:, 1] = np.where(leader != np.arange(count), numbers[leader], -1)
        return functions[run], int(np.count_nonzero(kept))


def net_outflow(mesh: Mesh, fluxes: Floats) -> Floats:
    """Return the sum of the edge `fluxes` out of each cell."""
    return np.add.reduceat(fluxes[mesh.cell_edges] * mesh.cell_edge_signs, mesh.cell_offsets[:-1])
