"""Edge fluxes that balance in every cell: the part of the basis that depends on the topology.

The flux through an edge is the stream function at its end minus that at its start. So each vertex
gives one function, (D1); the vertices along a run of edges with prescribed flux share one; one
constant in each component is dropped; and each further boundary loop that is open adds a function
that carries flux from it along a path of cells.
"""

from functools import cached_property

import numpy as np
import scipy.sparse

from vemstokes._arrays import Bools, Floats, Ints, Sparse, offsets_of, row_of_entries, sums_before
from vemstokes.mesh import Mesh
from vemstokes.mesh.cell_tree import cell_tree
from vemstokes.mesh.topology import label_components

_TINY_EDGE = 1e-4


class BalancedFluxes:
    """The balanced edge fluxes that vanish on the `closed` edges.

    Attributes:
        tree: A spanning tree of the cells that leaves by an open edge where there is one.
    """

    def __init__(self, mesh: Mesh, closed: Bools) -> None:
        self.mesh, self.closed = mesh, closed
        self._walk = np.concatenate(mesh.boundary_loops)
        self._loop_offsets = offsets_of(np.array([len(loop) for loop in mesh.boundary_loops]))
        is_open = ~closed[self._walk]
        loop_of_edge = row_of_entries(self._loop_offsets)
        openings = self._longest(self._walk[is_open], loop_of_edge[is_open])
        exits = self._longest(openings, mesh.cell_components[mesh.edge_cells[openings, 0]])
        self._entrances = np.setdiff1d(openings, exits)
        self.tree = cell_tree(mesh, exits)

    @cached_property
    def matrix(self) -> Sparse:
        """The basis, (edges, dimension), with entries of 1 and -1."""
        ends = self.mesh.edge_fans
        values = self._stream_functions()
        columns = [values[ends[:, 1]] - values[ends[:, 0]], *map(self._path, self._entrances)]
        return scipy.sparse.csr_array(scipy.sparse.hstack(columns, format="csr"))

    def lift(self, boundary_fluxes: Floats) -> Floats:
        """Return balanced fluxes (edges,) that equal `boundary_fluxes` on the closed edges."""
        mesh = self.mesh
        given = np.zeros(mesh.num_edges)
        given[mesh.boundary_edges] = boundary_fluxes
        stream = np.zeros(mesh.num_fans)
        stream[mesh.edge_fans[self._walk, 0]] = sums_before(given[self._walk], self._loop_offsets)
        fluxes = stream[mesh.edge_fans[:, 1]] - stream[mesh.edge_fans[:, 0]]
        fluxes[self.closed] = given[self.closed]
        # A loop's net flux is left over where its walk closes; the tree takes it elsewhere.
        return fluxes - self.tree.drain(net_outflow(mesh, fluxes))

    def _longest(self, edges: Ints, groups: Ints) -> Ints:
        """Return the longest of `edges` in each group."""
        order = np.argsort(-self.mesh.edge_lengths[edges], kind="stable")
        return edges[order[np.unique(groups[order], return_index=True)[1]]]

    def _path(self, entrance: int) -> Sparse:
        edges, signs = self.tree.path(int(self.mesh.edge_cells[entrance, 0]))
        entries = (
            np.append(signs, -1.0),
            (np.append(edges, entrance), np.zeros(len(edges) + 1, int)),
        )
        return scipy.sparse.csr_array(entries, shape=(self.mesh.num_edges, 1))

    def _stream_functions(self) -> Sparse:
        """Return the value of each stream function at each vertex: (fans, functions)."""
        mesh, ends = self.mesh, self.mesh.edge_fans
        run = label_components(mesh.num_fans, *ends[self.closed].T)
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
        cluster = label_components(count, *run[ends[tiny]].T)
        leader = by_size[np.unique(cluster[by_size], return_index=True)[1]][cluster]
        follows = leader[run] != run
        fans = np.append(np.arange(mesh.num_fans), np.flatnonzero(follows))
        runs = np.append(run, leader[run[follows]])
        entries = (fans[kept[runs]], np.cumsum(kept)[runs[kept[runs]]] - 1)
        shape = (mesh.num_fans, np.count_nonzero(kept))
        return scipy.sparse.csr_array((np.ones(len(entries[0])), entries), shape=shape)


def net_outflow(mesh: Mesh, fluxes: Floats) -> Floats:
    """Return the sum of the edge `fluxes` out of each cell."""
    return np.add.reduceat(fluxes[mesh.cell_edges] * mesh.cell_edge_signs, mesh.cell_offsets[:-1])
