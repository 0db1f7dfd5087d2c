"""Polynomials, points and quadrature on edges, each parametrised by [0, 1] along its direction."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre as series

from vemstokes._arrays import Floats, Ints
from vemstokes._frozen import cached_property
from vemstokes.mesh import Mesh

Integrand = Callable[[Floats, Ints], Floats]
"""Takes points (2, n) and the cell of each; returns values (components, n)."""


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


@lru_cache(64)
def _tabulated(count: int, positions: bytes) -> Floats:
    return legendre(count, np.frombuffer(positions))


@cache
def moment_rule(count: int, points: int, panels: int = 1) -> tuple[Floats, Floats]:
    """Return nodes, and the matrix (count, nodes) from values there to Legendre moments."""
    nodes, weights = gauss(points, panels)
    return nodes, legendre(count, nodes) * weights


@cache
def derivative_matrix(count: int) -> Floats:
    """Return the matrix (count - 1, count) from a polynomial's moments to its derivative's."""
    norms = _norms(count)
    return np.asarray(2 * series.legder(np.diag(norms)) / norms[:-1, None])


def integral_values(count: int, positions: Floats) -> Floats:
    """Return the integral of each Legendre polynomial from 0 to `positions`: (count, positions)."""
    integrals = series.legint(np.diag(_norms(count)), lbnd=-1)
    return np.asarray(series.legval(2 * positions - 1, integrals) / 2)


class EdgeValues:
    """The same points on each of some edges. Only this class knows that an edge is straight.

    Values at the points have the shape (components, edges, points), and Legendre moments the shape
    (edges, moments, components).

    Args:
        mesh: The mesh.
        edges: Its edges.
        positions: Where the points lie along each, in [0, 1].
        weights: Their quadrature weights on [0, 1], if there is anything to integrate.
    """

    def __init__(
        self, mesh: Mesh, edges: Ints, positions: Floats, weights: Floats | float = np.nan
    ) -> None:
        self.mesh, self.edges, self.positions, self._weights = mesh, edges, positions, weights

    @classmethod
    def gauss(cls, mesh: Mesh, edges: Ints, count: int, panels: int = 1) -> "EdgeValues":
        """Return `count` Gauss points on each of `panels` equal parts of every edge."""
        return cls(mesh, edges, *gauss(count, panels))

    @cached_property
    def x(self) -> Floats:
        """The points, edge after edge: (2, edges * points)."""
        start, end = self.mesh.points[self.mesh.edges[self.edges]].transpose(1, 2, 0)
        return np.reshape(start[:, :, None] + (end - start)[:, :, None] * self.positions, (2, -1))

    @property
    def weights(self) -> Floats:
        """The length that each point stands for: (edges, points)."""
        return self.mesh.edge_lengths[self.edges, None] * self._weights

    @property
    def normals(self) -> Floats:
        """The unit normals out of the left cell, as values."""
        return self.mesh.edge_normals[self.edges].T[:, :, None]

    @property
    def tangents(self) -> Floats:
        """The unit tangents, as values."""
        return self.mesh.edge_tangents[self.edges].T[:, :, None]

    def cells(self, side: int = 0) -> Ints:
        """Return the left (0) or right (1) cell of each edge; a boundary edge has one for both."""
        left, right = self.mesh.edge_cells[self.edges].T
        return np.asarray(np.where(right < 0, left, right) if side else left)

    def trace(self, integrand: Integrand, side: int = 0) -> Floats:
        """Return the values that `integrand` has in the cells on one side."""
        values = integrand(self.x, np.repeat(self.cells(side), len(self.positions)))
        return values.reshape(len(values), len(self.edges), len(self.positions))

    def mean_trace(self, integrand: Integrand) -> Floats:
        """Return the mean of the traces from both sides."""
        left, is_inside = self.trace(integrand), self.mesh.edge_cells[self.edges, 1] >= 0
        return (left + self.trace(integrand, 1)) / 2 if is_inside.any() else left

    def jump(self, integrand: Integrand) -> Floats:
        """Return the trace from the left, less that from the right where there is a cell."""
        is_inside = self.mesh.edge_cells[self.edges, 1:] >= 0
        return self.trace(integrand) - is_inside * self.trace(integrand, 1)

    def legendre(self, count: int) -> Floats:
        """Return the Legendre polynomials at the positions; the array is shared."""
        return _tabulated(count, np.asarray(self.positions, np.float64).tobytes())

    def moments(self, values: Floats, count: int) -> Floats:
        """Return the first `count` moments of `values`."""
        return functionals(self.legendre(count) * self._weights, values)

    def expand(self, moments: Floats) -> Floats:
        """Return the values of the polynomials that have these `moments`."""
        return moments.transpose(2, 0, 1) @ self.legendre(moments.shape[1])


def functionals(matrix: Floats, values: Floats) -> Floats:
    """Apply `matrix` (rows, points) to the `values` on each edge: (edges, rows, components)."""
    return np.ascontiguousarray((values @ matrix.T).transpose(1, 2, 0))


def _norms(count: int) -> Floats:
    return np.sqrt(2.0 * np.arange(count) + 1)
