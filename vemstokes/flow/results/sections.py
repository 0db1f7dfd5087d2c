"""Give one direction to a line of edges, so that the flux through it has a meaning."""

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.errors import VemStokesError
from vemstokes.mesh import Mesh, Where
from vemstokes.mesh.topology import label_components

_UPWARD = 1e-6  # settles the direction of a horizontal line despite scatter


def oriented_edges(mesh: Mesh, where: Where) -> tuple[Ints, Floats]:
    """Return the edges that `where` selects, and for each the sign of its normal.

    Boundary edges count outwards. A line of interior edges counts towards +x, or towards +y if
    its ends are level, and a closed one outwards. A marker means boundary edges if it finds any.
    """
    if isinstance(where, list | tuple):
        parts = [oriented_edges(mesh, each) for each in where]
        edges, first = np.unique(np.concatenate([part[0] for part in parts]), return_index=True)
        return edges, np.concatenate([part[1] for part in parts])[first]
    edges = mesh.boundary_edges if where is None else mesh.select_edges(where, interior=True)
    inside = mesh.edge_cells[edges, 1] >= 0
    if callable(where) and not inside.all():
        edges, inside = edges[~inside], inside[~inside]
    signs = np.ones(len(edges))
    if inside.any():
        signs[inside] = _orient_lines(mesh, edges[inside])
    return edges, signs


def _orient_lines(mesh: Mesh, edges: Ints) -> Floats:
    count, ends = len(edges), mesh.edges[edges].ravel()
    if np.bincount(ends).max() > 2:
        raise VemStokesError(
            f"The flux through {mesh.describe_edges(edges)} has no direction, as they branch. "
            "Select one line of edges."
        )
    # Node 2 e + 1 is edge e walked forwards, 2 e backwards: link each walk to the one it leads to.
    order = np.argsort(ends)
    meet = np.flatnonzero(np.diff(ends[order]) == 0)
    one, other = order[meet], order[meet + 1]
    walk = label_components(2 * count, np.append(one, other), np.append(other ^ 1, one ^ 1))
    walk = walk.reshape(count, 2)
    line, signs = walk.min(axis=1), np.where(walk[:, 1] < walk[:, 0], 1.0, -1.0)

    normals = (signs * mesh.edge_lengths[edges])[:, None] * mesh.edge_normals[edges]
    starts = mesh.points[mesh.edges[edges, 0]]
    closed = np.bincount(line[one // 2], minlength=line.max() + 1) == np.bincount(line)
    outward = np.bincount(line, np.einsum("ed,ed->e", normals, starts - starts[0]))
    forward = np.bincount(line, normals @ (1.0, _UPWARD))
    return np.asarray(signs * np.where(np.where(closed, outward, forward) < 0, -1.0, 1.0)[line])
