"""Keep a scalar within its bounds, and lose none of it.

No linear method above first order is bounded, and one that adds diffusion at fronts would overstate
the mixing. So the solution is found first and then mended, in two moves. What a cell's mean or an
outlet's has in excess goes to the nearest that have room. Then each polynomial is flattened towards
its mean just as far as it must be (Zhang and Shu). A resolved solution is not touched.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.sparse

from vemstokes._arrays import Complexes, Floats, Ints, Sparse
from vemstokes._frozen import cached_property
from vemstokes.mesh.cell_tree import chambers
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.lattice import barycentric, bernstein, lattice_points, small_triangles
from vemstokes.polynomials.tiles import mapped, tile_maps
from vemstokes.transport.scalars.bounds import Bounds
from vemstokes.transport.scalars.currents import TIGHT
from vemstokes.transport.scalars.data import Supply
from vemstokes.transport.scalars.space import HybridSpace

SLACK = 2e-3  # of the range; without it, smooth extremes that the samples miss would be cut off
_ROUND_OFF = 1e-9  # of the values
_SWEEPS = 40
_PARTS = 4  # of a triangle's side, for the bounds of a polynomial


@dataclass(frozen=True, eq=False)
class Limited:
    """A solution whose means are in range.

    Attributes:
        dofs: Its DOFs.
        outflows: For each edge, what that has added to the flux out through it.
        bounds: The bounds.
        ends: Those with their slack, counted from the datum as the DOFs are.
        fits: Whether there was room for all.
    """

    dofs: Floats
    outflows: Floats
    bounds: Bounds
    ends: tuple[float, float]
    fits: bool


class Limiter:
    """Moves the excess between the cells and the outlets of one space."""

    def __init__(self, space: HybridSpace) -> None:
        self._space = space

    def __call__(
        self, supply: Supply, fluxes: Floats, dofs: Floats, bounds: Bounds, rate: float = 0.0
    ) -> Limited:
        """Return `dofs` with their means in `bounds`.

        In a time step with dc/dt = `rate` c + ..., what stays in a cell need not leave, so cells
        and outlets share their excess. In a steady state each keep their own total.
        """
        space, dofs, count = self._space, dofs.copy(), self._space.mesh.num_cells
        traces, polynomials = space.split(dofs)
        edges = np.flatnonzero(supply.medium.is_open)
        flows = fluxes[edges] @ space.points.rule(fluxes.shape[1])
        is_outlet = fluxes[edges, 0] > np.maximum(
            TIGHT * np.abs(fluxes[:, 0]).max(), 0.9 * np.abs(flows).sum(axis=1)
        )
        edges, flows = edges[is_outlet], flows[is_outlet]
        leaving = np.sum(flows * (traces[edges] @ space.legendre), axis=1) / fluxes[edges, 0]
        values = np.append(polynomials[:, 0], leaving)

        seen = (
            bounds | Bounds.of(values + supply.datum)
            if bounds.may_fall or bounds.may_rise
            else bounds
        )
        slack = SLACK * seen.span + _ROUND_OFF * np.abs(values).max()
        ends, outflows = bounds.widened(slack, supply.datum), np.zeros(len(fluxes))
        aims = bounds.widened(slack / 2, supply.datum)
        if _are_within(values, aims):
            return Limited(dofs, outflows, bounds, ends, True)
        weights = np.append(self._volumes, fluxes[edges, 0] / (rate or 1.0))
        graph = self._graph(edges, is_joined=bool(rate))
        values = _shared(values, weights, *graph, aims, ends)
        polynomials[:, 0], shifts = values[:count], values[count:] - leaving
        traces[edges, 0] += shifts
        outflows[edges] = shifts * fluxes[edges, 0]
        return Limited(dofs, outflows, bounds, ends, _are_within(values, ends))

    @cached_property
    def _volumes(self) -> Floats:
        operators = self._space.operators
        return operators.partition.gather(operators.geometry.areas)

    @cached_property
    def _neighbours(self) -> Sparse:
        mesh = self._space.mesh
        is_passage = mesh.edge_cells[:, 1] >= 0
        is_passage[self._space.walls] = False
        pairs = _incidence(mesh.edge_cells[is_passage], mesh.num_cells)
        return (pairs.T @ pairs + scipy.sparse.identity(mesh.num_cells)).sign()

    def _graph(self, outlets: Ints, is_joined: bool) -> tuple[Sparse, Ints]:
        """Return who is beside whom, of the cells and then the `outlets`, and their groups."""
        mesh = self._space.mesh
        cells, labels = mesh.edge_cells[outlets, :1], chambers(mesh, self._space.walls)
        ends = _incidence(mesh.edges[outlets], mesh.num_vertices)
        links = _incidence(cells, mesh.num_cells) * float(is_joined)
        graph = scipy.sparse.bmat([[self._neighbours, links.T], [links, (ends @ ends.T).sign()]])
        return graph.tocsr(), np.append(2 * labels, 2 * labels[cells[:, 0]] + (not is_joined))


def flattened(field: Field, means: Floats, ends: tuple[float, float]) -> Field:
    """Return a scalar field, with each cell's polynomial scaled about its mean to within `ends`."""
    (low, high), coefficients = ends, field.coefficients.copy()
    # No monomial exceeds 1 in a straight cell, which clears most cells at once.
    centre, reach = coefficients[:, 0, 0], np.abs(coefficients[:, 0, 1:]).sum(axis=1)
    cells = np.flatnonzero((centre - reach < low) | (centre + reach > high))
    cells = np.union1d(cells, field.mesh.curved_cells)
    if len(cells):
        (least, most), means = _extremes(field, cells), means[cells]
        with np.errstate(divide="ignore", invalid="ignore"):
            below = np.where(least < low, (means - low) / np.abs(means - least), 1.0)
            above = np.where(most > high, (high - means) / np.abs(most - means), 1.0)
        factors = np.minimum(below, above).clip(0, 1)
        coefficients[cells] *= factors[:, None, None]
        coefficients[cells, 0, 0] += (1 - factors) * means
    return field.like(field.name, coefficients)


def _extremes(field: Field, cells: Ints) -> tuple[Floats, Floats]:
    """Return bounds on the polynomials of `cells`: their Bernstein coefficients on small tiles."""
    mesh, (nodes, to_bernstein) = field.mesh, _bernstein(field.degree)
    tiles = np.flatnonzero(np.isin(mesh.tiles.cells, cells))
    owners, x = mesh.tiles.cells[tiles], mapped(tile_maps(mesh), tiles[:, None], nodes)[0].ravel()
    values = field.eval([x.real, x.imag], np.repeat(owners, len(nodes)))
    hull = to_bernstein @ values.reshape(len(tiles), -1).T
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    return np.minimum.reduceat(hull.min(axis=0), starts), np.maximum.reduceat(
        hull.max(axis=0), starts
    )


@cache
def _bernstein(degree: int) -> tuple[Complexes, Floats]:
    """Return nodes of a tile, and the matrix from values there to the parts' coefficients."""
    nodes, corners = lattice_points(degree), lattice_points(_PARTS)[small_triangles(_PARTS)]
    inverse = np.linalg.inv(bernstein(degree, nodes))
    parts = np.array(
        [inverse @ bernstein(degree, barycentric(nodes) @ c) @ inverse for c in corners]
    )
    rows = parts.reshape(-1, len(nodes))
    return nodes, rows[np.unique(rows.round(6) + 0.0, axis=0, return_index=True)[1]]


def _shared(
    values: Floats,
    weights: Floats,
    graph: Sparse,
    groups: Ints,
    aims: tuple[float, float],
    ends: tuple[float, float],
) -> Floats:
    """Return values within `ends`, with the same weighted sum in each group, if it has the room.

    What lies beyond `aims` goes to the neighbours, in proportion to their room. What is still on
    its way after some sweeps goes to the whole group.
    """
    scale = np.ptp(values)
    for sweep in range(_SWEEPS + 1):
        kept = values.clip(*aims)
        excess, values = (values - kept) * weights, kept.copy()
        for sign, aim in zip((-1, 1), aims, strict=True):
            if not (giving := np.maximum(sign * excess, 0.0)).any():
                continue
            room = sign * (aim - kept) + _ROUND_OFF * scale  # with none, it spreads evenly
            if sweep < _SWEEPS:
                values += sign * room * (graph @ (giving / (graph @ (room * weights))))
            else:
                total, space = (
                    np.bincount(groups, each)[groups] for each in (giving, room * weights)
                )
                values += sign * room * total / space
        if _are_within(values, ends):
            break
    return values


def _are_within(values: Floats, ends: tuple[float, float]) -> bool:
    return bool(ends[0] <= values.min() and values.max() <= ends[1])


def _incidence(members: Ints, count: int) -> Sparse:
    """Return the matrix with a 1 for each of the `members` (rows, n) of each row."""
    starts = np.arange(0, members.size + 1, members.shape[1])
    parts = (np.ones(members.size), members.ravel(), starts)
    return scipy.sparse.csr_array(parts, shape=(len(members), count))
