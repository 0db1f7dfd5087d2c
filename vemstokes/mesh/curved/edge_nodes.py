"""The higher-order nodes that a file gives along edges.

They are kept as coordinates, `(m, degree + 1, 2)`, from one end of an edge to the other in equal
steps of its parameter. So no repair or renumbering can put them out of date.
"""

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.mesh.geometry import norm

_TOLERANCE = 1e-3  # of an edge's length; repairs move a vertex by far less


def find_edge_nodes(nodes: Floats, ends: Floats) -> tuple[Ints, Floats]:
    """Return which of the edges with these `(n, 2, 2)` ends have nodes, and those, tail first."""
    from scipy.spatial import KDTree

    tree = KDTree(nodes[:, 0] + nodes[:, -1], balanced_tree=False, compact_nodes=False)
    found = nodes[tree.query(ends.sum(axis=1))[1]]
    backwards = norm(found[:, 0] - ends[:, 0]) > norm(found[:, -1] - ends[:, 0])
    found[backwards] = found[backwards, ::-1]
    gaps = norm(found[:, 0] - ends[:, 0]) + norm(found[:, -1] - ends[:, 1])
    fits = np.flatnonzero(gaps <= _TOLERANCE * norm(ends[:, 1] - ends[:, 0]))
    return fits, found[fits]


def evenly_spaced(nodes: Floats, parameters: Floats, degree: int) -> Floats:
    """Return `degree + 1` even nodes of the curves through `nodes` at `parameters` in [0, 1]."""
    even = np.linspace(0, 1, degree + 1)
    if np.array_equal(parameters, even):
        return nodes
    given, wanted = (
        np.polynomial.legendre.legvander(2 * each - 1, len(parameters) - 1)
        for each in (parameters, even)
    )
    return np.asarray(wanted @ np.linalg.inv(given) @ nodes)
