"""Polynomials, points and quadrature on edges, each parametrised by [0, 1] along its direction."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre as series

from vemstokes._arrays import Complexes, Floats, Ints
from vemstokes._frozen import cached_property, frozen_property
from vemstokes.mesh import Mesh

Integrand = Callable[[Floats, Ints], Floats]
"""Takes points (2, n) and the cell of each; returns values (components, n)."""

_SPARE_ON_CURVES = 6
_MOST_KEPT = 40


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
    """The same points on each of some edges. Only this class knows an edge's shape.

    Values at the points have the shape (components, edges, points), and Legendre moments the shape
    (edges, moments, components). Moments are means over the edge, or over the surface that it
    sweeps on a revolved mesh. A vector is first turned as the tangent is turned to the chord. So
    along and across the chord, its moments are those of its true tangential and normal parts.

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
        self._grams: dict[int, Floats] = {}

    @classmethod
    def gauss(cls, mesh: Mesh, edges: Ints, count: int, panels: int = 1) -> "EdgeValues":
        """Return `count` Gauss points on each of `panels` equal parts of every edge.

        There are more if the mesh is revolved or has curves.
        """
        if mesh.is_flat:
            return cls(mesh, edges, *gauss(count, panels))
        count += (mesh.radial_axis is not None) + _SPARE_ON_CURVES * bool(mesh.curves)
        points = cls(mesh, edges, *gauss(count, panels))
        # Each time step asks for the same walls again, and their shape is costly to evaluate.
        if len(edges) > len(mesh.boundary_edges) or len(mesh.memo) >= _MOST_KEPT or panels > 1:
            return points
        kept: EdgeValues = mesh.memo.setdefault(
            (cls, count, np.array(edges, np.int64).tobytes()), points
        )
        return kept

    @classmethod
    def middles(cls, mesh: Mesh, edges: Ints) -> "EdgeValues":
        """Return the middle of every edge."""
        return cls(mesh, edges, *gauss(1))

    @cached_property
    def x(self) -> Floats:
        """The points, edge after edge: (2, edges * points)."""
        start, end = self.mesh.points[self.mesh.edges[self.edges]].transpose(1, 2, 0)
        x = start[:, :, None] + (end - start)[:, :, None] * self.positions
        if len(curved := self._curved):
            on_curves = self.mesh.curves.at(
                self.mesh.curves.rows(self.edges[curved]), self.positions
            )
            x[:, curved] = on_curves.real, on_curves.imag
        return np.reshape(x, (2, -1))

    @frozen_property
    def weights(self) -> Floats:
        """The length, or if revolved the area, that each point stands for: (edges, points)."""
        return self.mesh.edge_measures[self.edges, None] * self._weights * self.shares

    @cached_property
    def shares(self) -> Floats:
        """That length or area for each step in position, over its mean: (edges, points), or 1."""
        radial = self.mesh.radial_axis
        if radial is None and not len(self._curved):
            return np.ones((1, 1))
        steps, measures = self.speeds, self.mesh.edge_measures[self.edges, None]
        if radial is not None:
            steps = 2 * np.pi * self.x[radial].reshape(steps.shape) * steps
        return np.asarray(np.divide(steps, measures, np.ones(steps.shape), where=measures > 0))

    @cached_property
    def speeds(self) -> Floats:
        """The length for each step in position: (edges, points)."""
        ends = self.mesh.points[self.mesh.edges[self.edges]]
        return np.asarray(np.abs(self._turns) * np.hypot(*(ends[:, 1] - ends[:, 0]).T)[:, None])

    @frozen_property
    def normals(self) -> Floats:
        """The unit normals out of the left cell, as values."""
        return self.turned(self.mesh.edge_normals[self.edges].T[:, :, None], back=True)

    @frozen_property
    def tangents(self) -> Floats:
        """The unit tangents, as values."""
        return self.turned(self.mesh.edge_tangents[self.edges].T[:, :, None], back=True)

    def turned(self, values: Floats, back: bool = False) -> Floats:
        """Return vectors turned as the tangent is to the chord, or back; others as they are."""
        if len(values) != 2 or not len(self._curved):
            return values
        z = (values[0] + 1j * values[1]) * (self._directions if back else self._directions.conj())
        return np.array([z.real, z.imag])

    def cells(self, side: int = 0) -> Ints:
        """Return the left (0) or right (1) cell of each edge; a boundary edge has one for both."""
        left, right = self.mesh.edge_cells[self.edges].T
        return np.asarray(np.where(right < 0, left, right) if side else left)

    def trace(self, integrand: Integrand, side: int = 0) -> Floats:
        """Return the values that `integrand` has in the cells on one side."""
        x = self.x
        if side and self.mesh.seams:
            x = x + np.repeat(self.mesh.seams.shifts(self.edges).T, len(self.positions), axis=1)
        values = integrand(x, np.repeat(self.cells(side), len(self.positions)))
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

    def rule(self, count: int) -> Floats:
        """Return the matrix (count, points) from values to their plain Legendre coefficients."""
        return self.legendre(count) * self._weights

    def functionals(self, matrix: Floats, values: Floats) -> Floats:
        """Return the moments (edges, rows, components) that `matrix` gives on a straight edge."""
        weighted = values if self.mesh.is_flat else self.turned(values) * self.shares
        return np.ascontiguousarray((weighted @ matrix.T).transpose(1, 2, 0))

    def moments(self, values: Floats, count: int) -> Floats:
        """Return the first `count` moments of `values`."""
        return self.functionals(self.rule(count), values)

    def expand(self, moments: Floats) -> Floats:
        """Return the values of the polynomials that have these `moments`."""
        if not self.mesh.is_flat:
            moments = self._inverse_gram(moments.shape[1]) @ moments
        return self.expand_force(moments)

    def force_rule(self, count: int) -> Floats:
        """Return the matrices (edges, count, points) from turned values to `force_moments`."""
        return self._inverse_gram(count) @ (self.rule(count) * self.shares[:, None])

    def force_moments(self, values: Floats, count: int) -> Floats:
        """Return the Legendre coefficients of the projection of a force per length or area.

        Its work is the edge's measure times their product with the velocity's moments. On a flat
        mesh they are its moments.
        """
        if self.mesh.is_flat:
            return self.moments(values, count)
        return self.force_rule(count) @ self.turned(values).transpose(1, 2, 0)

    def expand_force(self, moments: Floats) -> Floats:
        """Return the values of the polynomials that have these `force_moments`."""
        return self.turned(moments.transpose(2, 0, 1) @ self.legendre(moments.shape[1]), back=True)

    def _inverse_gram(self, count: int) -> Floats:
        if count not in self._grams:
            points = EdgeValues.gauss(self.mesh, self.edges, count)
            gram = (points.rule(count) * points.shares[:, None]) @ points.legendre(count).T
            self._grams[count] = np.broadcast_to(
                np.linalg.inv(gram), (len(self.edges), count, count)
            )
        return self._grams[count]

    @cached_property
    def _curved(self) -> Ints:
        return np.flatnonzero(self.mesh.curves.rows(self.edges) >= 0)

    @cached_property
    def _directions(self) -> Complexes:
        return self._turns / np.abs(self._turns)

    @cached_property
    def _turns(self) -> Complexes:
        curves, turns = self.mesh.curves, np.ones((len(self.edges), len(self.positions)), complex)
        turns[self._curved] = curves.turns(curves.rows(self.edges[self._curved]), self.positions)
        return turns


def _norms(count: int) -> Floats:
    return np.sqrt(2.0 * np.arange(count) + 1)
