"""Legendre polynomials and Gauss rules on an edge, parametrised by [0, 1] along its direction."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import legendre as series

from vemstokes._arrays import Floats, Ints
from vemstokes.mesh import Mesh


@cache
def gauss(count: int, panels: int = 1) -> tuple[Floats, Floats]:
    """Return nodes and weights on [0, 1], with `count` nodes on each of `panels` equal parts."""
    nodes, weights = series.leggauss(count)
    starts = np.arange(panels)[:, None]
    return ((starts + (nodes + 1) / 2) / panels).ravel(), np.tile(weights / (2 * panels), panels)


def legendre(count: int, positions: Floats) -> Floats:
    """Return the first `count` Legendre polynomials, each of mean square 1: (count, positions)."""
    values = series.legvander(2 * positions - 1, count - 1) * _norms(count)
    return np.ascontiguousarray(values.T, dtype=np.float64)


def moment_rule(count: int, points: int, panels: int = 1) -> tuple[Floats, Floats]:
    """Return nodes, and the matrix (count, nodes) from values there to Legendre moments."""
    nodes, weights = gauss(points, panels)
    return nodes, legendre(count, nodes) * weights


def derivative_matrix(count: int) -> Floats:
    """Return the matrix (count - 1, count) from a polynomial's moments to its derivative's."""
    norms = _norms(count)
    return np.asarray(2 * series.legder(np.diag(norms)) / norms[:-1, None])


def integral_values(count: int, positions: Floats) -> Floats:
    """Return the integral of each Legendre polynomial from 0 to `positions`: (count, positions)."""
    integrals = series.legint(np.diag(_norms(count)), lbnd=-1)
    return np.asarray(series.legval(2 * positions - 1, integrals) / 2)


def edge_points(mesh: Mesh, edges: Ints, positions: Floats) -> Floats:
    """Return the points at `positions` on each edge, edge after edge: (2, edges * positions)."""
    start, end = mesh.points[mesh.edges[edges, 0]].T, mesh.points[mesh.edges[edges, 1]].T
    return np.reshape(start[:, :, None] + (end - start)[:, :, None] * positions, (2, -1))


def apply_rule(
    mesh: Mesh, edges: Ints, function: Callable[[Floats], Floats], rule: tuple[Floats, Floats]
) -> Floats:
    """Apply a rule (nodes, matrix) to `function` on each edge: (edges, matrix rows, components)."""
    nodes, matrix = rule
    values = function(edge_points(mesh, edges, nodes))
    by_edge = values.reshape(len(values), len(edges), len(nodes))
    return np.ascontiguousarray((by_edge @ matrix.T).transpose(1, 2, 0))


def _norms(count: int) -> Floats:
    return np.sqrt(2.0 * np.arange(count) + 1)
