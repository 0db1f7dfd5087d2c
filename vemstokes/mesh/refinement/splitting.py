"""Split cells at given cuts."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, entries_of_rows, offsets_of, row_of_entries
from vemstokes.mesh.cells import Cells, insert_after, next_corners, split_pairs, take_cells
from vemstokes.mesh.groups import Group
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.refinement.cuts import Cuts


@dataclass(frozen=True, eq=False)
class NewVertices:
    """Vertices to add to edges, sorted by edge and along it.

    Attributes:
        edges: The edge of each.
        fractions: How far along the edge's own direction it lies.
        of_cuts: For each cut, the new vertex that it uses, or -1.
    """

    edges: Ints
    fractions: Floats
    of_cuts: Ints


def place_vertices(mesh: Mesh, cuts: Cuts) -> NewVertices:
    """Give each cut inside an edge a vertex, shared with the neighbour's if they are near."""
    inner = np.flatnonzero(cuts.fractions > 0)
    edges, forward = (
        mesh.cell_edges[cuts.corners[inner]],
        mesh.cell_edge_signs[cuts.corners[inner]] > 0,
    )
    fractions = np.where(forward, cuts.fractions[inner], 1 - cuts.fractions[inner])
    order = np.lexsort((fractions, edges))
    inner, edges, fractions, forward = inner[order], edges[order], fractions[order], forward[order]
    leeway = cuts.leeway[inner] + 1e-9
    shares = np.zeros(len(inner), dtype=np.bool_)
    shares[1:] = (np.diff(edges) == 0) & (forward[1:] != forward[:-1])
    shares[1:] &= np.diff(fractions) <= leeway[1:] + leeway[:-1]
    vertex = np.cumsum(~shares) - 1
    of_cuts = np.full(len(cuts.corners), -1, dtype=np.int64)
    of_cuts[inner] = vertex
    means = np.bincount(vertex, fractions / leeway) / np.bincount(vertex, 1 / leeway)
    return NewVertices(edges[~shares], np.round(means, 6), of_cuts)


def split(mesh: Mesh, cuts: Cuts, new: NewVertices, points: Floats, centred: Bools) -> Mesh:
    """Return the mesh with a child between each two cuts of a cell; it has `parent_cells`.

    Args:
        mesh: The coarse mesh.
        cuts: The cuts of the cells to split.
        new: The vertices that those add to edges.
        points: The old points, then the new vertices, then the centres.
        centred: The cells whose cuts are joined to a centre, not to each other.
    """
    outlines, positions = _outlines(mesh, cuts, new)
    owner = row_of_entries(mesh.cell_offsets)[cuts.corners]
    counts = np.bincount(owner, minlength=mesh.num_cells)
    start, size = outlines.offsets[owner], np.diff(outlines.offsets)[owner]
    steps = (positions[next_corners(offsets_of(counts[counts > 0]))] - positions) % size
    offsets = offsets_of(steps + 1 + centred[owner])
    child = row_of_entries(offsets)
    walked = (positions - start - offsets[:-1])[child] + np.arange(offsets[-1])
    vertices = outlines.vertices[start[child] + walked % size[child]]
    centre_ids = len(points) - centred.sum() + offsets_of(centred)
    vertices[offsets[1:][centred[owner]] - 1] = centre_ids[owner[centred[owner]]]

    whole, hollow = np.flatnonzero(counts == 0), (counts == 3) & ~centred
    kept = take_cells(outlines, whole)
    sizes = np.concatenate([np.diff(kept.offsets), np.diff(offsets), np.full(hollow.sum(), 3)])
    flat = np.concatenate([kept.vertices, vertices, outlines.vertices[positions[hollow[owner]]]])
    parents = np.concatenate([whole, owner, np.flatnonzero(hollow)])
    order = np.argsort(parents, kind="stable")
    fine = Mesh(
        points,
        take_cells(Cells(offsets_of(sizes), flat), order),
        edge_groups=[_split_group(mesh, new, group) for group in mesh.edge_groups],
        repair=False,
    )
    return fine.amended(parent_cells=parents[order])


def _split_group(mesh: Mesh, new: NewVertices, group: Group) -> Group:
    """Return a group of edges as the point pairs of their pieces."""
    ids = mesh.num_vertices + np.arange(len(new.edges))
    pieces = split_pairs(mesh.edges[group.members], group.members, mesh.edges, new.edges, ids)
    return Group(group.name, group.number, pieces)


def _outlines(mesh: Mesh, cuts: Cuts, new: NewVertices) -> tuple[Cells, Ints]:
    """Return the cells with the new vertices added, and the position of each cut among them."""
    on_edges = offsets_of(np.bincount(new.edges, minlength=mesh.num_edges))
    added, before = entries_of_rows(on_edges, mesh.cell_edges)
    corner = row_of_entries(before)
    mirror = (on_edges[:-1] + on_edges[1:] - 1)[mesh.cell_edges]
    is_forward = mesh.cell_edge_signs > 0
    added = np.where(is_forward[corner], added, mirror[corner] - added)
    cells = Cells(mesh.cell_offsets, mesh.cell_vertices)
    at = cuts.corners
    rank = (
        np.where(is_forward[at], new.of_cuts, mirror[at] - new.of_cuts)
        - on_edges[mesh.cell_edges[at]]
    )
    positions = at + before[at] + np.where(new.of_cuts < 0, 0, rank + 1)
    return insert_after(cells, corner, mesh.num_vertices + added), positions
