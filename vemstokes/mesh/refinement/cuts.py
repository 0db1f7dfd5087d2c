"""Choose where to cut each polygon so that its children are no worse than it is.

A cell's outline is first reduced to its true corners: hanging nodes, the ends of short edges and
the kinks of a curved wall do not count. Each side between two corners is then cut near its
middle, at an existing vertex if one is near enough.
"""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, offsets_of, row_of_entries
from vemstokes._jit import kernel
from vemstokes.mesh.cells import next_corners
from vemstokes.mesh.geometry import dot
from vemstokes.mesh.mesh import Mesh

_LEAST_EAR = 0.08  # a vertex is a corner if it adds or removes this share of the cell's area
_LEEWAY = 0.17  # how far a cut may be from the middle of its side, relative to the side
_LEAST_DEPTH = 0.1  # how far the centre must be behind each edge, relative to the cell's depth


@dataclass(frozen=True, eq=False)
class Cuts:
    """Points on the outlines of cells, in order round each cell.

    Attributes:
        corners: The corner whose edge holds each cut.
        fractions: How far along that edge it lies; 0 is the corner's own vertex.
        leeway: How far it may move, as a fraction of the edge.
    """

    corners: Ints
    fractions: Floats
    leeway: Floats

    def only(self, keep: Bools) -> "Cuts":
        """Return some of the cuts."""
        return Cuts(self.corners[keep], self.fractions[keep], self.leeway[keep])


@dataclass(frozen=True, eq=False)
class Plan:
    """How each cell would be split.

    Attributes:
        centres: `(nc, 2)` the point that the cuts are joined to.
        is_triangle: The three cuts are joined to each other instead.
        is_awkward: The centre does not see the whole cell well, so it must be halved first.
    """

    cuts: Cuts
    centres: Floats
    is_triangle: Bools
    is_awkward: Bools


def plan_cuts(mesh: Mesh) -> Plan:
    """Plan the split of every cell."""
    offsets, starts = mesh.cell_offsets, mesh.cell_offsets[:-1]
    cell, following = row_of_entries(offsets), next_corners(offsets)
    arms = mesh.points[mesh.cell_vertices] - mesh.cell_centroids[cell]
    ears = np.empty(len(cell))
    _find_corners(
        offsets, arms, 2 * _LEAST_EAR * mesh.cell_areas, np.empty((len(cell), 2), np.int64), ears
    )

    # Sides run from one convex corner to the next, and lengths are fractions of the perimeter.
    first = np.flatnonzero(ears > 0)
    side_offsets = offsets_of(np.bincount(cell[first], minlength=mesh.num_cells))
    lengths = mesh.edge_lengths[mesh.cell_edges]
    lengths /= np.add.reduceat(lengths, starts)[cell]
    arcs = np.cumsum(lengths) - lengths
    arcs -= arcs[starts][cell]
    spans = (arcs[first[next_corners(side_offsets)]] - arcs[first]) % 1
    middles = (arcs[first] + spans / 2) % 1
    corners = np.searchsorted(cell + arcs, cell[first] + middles, side="right") - 1
    corners = np.minimum(corners, offsets[cell[first] + 1] - 1)
    fractions = np.clip((middles - arcs[corners]) / lengths[corners], 0, 1)
    leeway = _LEEWAY * spans / lengths[corners]
    reuse = np.minimum(fractions, 1 - fractions) <= leeway
    corners = np.where(reuse & (fractions > 0.5 + 1e-6), following[corners], corners)
    fractions[reuse] = 0

    # A re-entrant corner takes the place of its side's cut, so that no child inherits it.
    dents = np.flatnonzero(ears < 0)
    side = np.searchsorted(first, dents) - 1
    side = np.where(side < side_offsets[cell[dents]], side_offsets[cell[dents] + 1] - 1, side)
    corners[side], fractions[side] = dents, 0

    counts = np.diff(side_offsets)
    is_dented = np.bincount(cell[dents], minlength=mesh.num_cells) > 0
    means = np.add.reduceat(arms[first], side_offsets[:-1]) / counts[:, None]
    centres = np.where(((counts == 4) & ~is_dented)[:, None], means, 0)
    is_awkward = counts < 3
    is_awkward[cell[first[np.bincount(side, minlength=len(first)) > 1]]] = True
    is_awkward[
        cell[dents[np.abs((arcs[dents] - arcs[first[side]]) % 1 / spans[side] - 0.5) > 0.25]]
    ] = True
    normals = mesh.edge_normals[mesh.cell_edges] * mesh.cell_edge_signs[:, None]
    depths = np.empty(len(cell))
    _measure_depths(offsets, arms, normals, depths)
    is_hidden = dot(normals, arms - centres[cell]) < _LEAST_DEPTH * depths
    is_awkward[cell[is_hidden & (lengths > 1e-6)]] = True  # a tiny edge can point anywhere
    order = np.lexsort((fractions, corners))
    return Plan(
        Cuts(corners[order], fractions[order], leeway[order]),
        mesh.cell_centroids + centres,
        (counts == 3) & mesh.cell_is_convex,
        is_awkward & ~mesh.cell_is_convex,
    )


@kernel
def _find_corners(offsets: Ints, p: Floats, least: Floats, links: Ints, ears: Floats) -> None:
    """Drop vertices, the least significant first, and leave twice the ear area of the others."""
    for cell in range(len(least)):
        start, stop = offsets[cell], offsets[cell + 1]
        for i in range(start, stop):
            links[i, 0], links[i, 1] = i - 1, i + 1
        links[start, 0], links[stop - 1, 1] = stop - 1, start
        for remaining in range(stop - start, 2, -1):
            weakest, smallest = -1, least[cell]
            for i in range(start, stop):
                a, b = links[i, 0], links[i, 1]
                if a >= 0:
                    ears[i] = (p[i, 0] - p[a, 0]) * (p[b, 1] - p[i, 1])
                    ears[i] -= (p[i, 1] - p[a, 1]) * (p[b, 0] - p[i, 0])
                    if abs(ears[i]) < smallest * (1 - 1e-6):  # ties do not go by round-off
                        weakest, smallest = i, abs(ears[i])
            if weakest < 0 or remaining == 3:
                break
            a, b = links[weakest, 0], links[weakest, 1]
            links[a, 1], links[b, 0], links[weakest, 0], ears[weakest] = b, a, -1, 0.0
        if remaining == 3:  # the last three of a thin, winding cell can turn either way
            for i in range(start, stop):
                ears[i] = 1.0 if links[i, 0] >= 0 else 0.0


@kernel
def _measure_depths(offsets: Ints, p: Floats, normals: Floats, depths: Floats) -> None:
    """Find how far each cell reaches behind each of its edges."""
    for cell in range(len(offsets) - 1):
        for i in range(offsets[cell], offsets[cell + 1]):
            depths[i] = 0.0
            for j in range(offsets[cell], offsets[cell + 1]):
                depth = normals[i, 0] * (p[i, 0] - p[j, 0]) + normals[i, 1] * (p[i, 1] - p[j, 1])
                depths[i] = max(depths[i], depth)
