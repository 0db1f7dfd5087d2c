"""The stream function of a velocity that is divergence-free and has no normal jump.

It is continuous, and on each of `mesh.tiles` a polynomial in the reference coordinates: of degree
k + 1, or k + 2 on a revolved mesh. On the cells' edges it follows from the edge moments. Inside
each cell it is the one whose curl is nearest to that of the cell's own stream function.
"""

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, sums_before
from vemstokes.flow.results.tile_flow import TileFlow, on_axis
from vemstokes.flow.results.walls import tight_edges
from vemstokes.mesh import Mesh
from vemstokes.mesh.curved.curves import as_pairs
from vemstokes.polynomials.edges import gauss, integral_values, legendre
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.lattice import (
    bernstein,
    bernstein_slopes,
    lattice,
    lattice_points,
    shared_nodes,
)
from vemstokes.polynomials.tiles import (
    TileMaps,
    TileSides,
    mapped,
    tile_maps,
    tile_sides,
)


def conforming_flow(stream: Field, fluxes: Floats, walls: Ints) -> TileFlow:
    """Return that flow, given the Legendre moments (edges, k + 1) of the flux through each edge.

    `walls` are the boundary edges, and the interior ones that have a condition.
    """
    mesh = stream.mesh
    maps, sides, cells = tile_maps(mesh), tile_sides(mesh), mesh.tiles.cells
    slopes = _edge_slopes(mesh, fluxes)
    degree = slopes.shape[1]
    nodes = lattice_points(degree)
    x = as_pairs(mapped(maps, np.arange(len(cells))[:, None], nodes)[0].ravel())
    values = stream.eval(x.T, np.repeat(cells, len(nodes))).reshape(len(cells), -1)
    levels = values[np.searchsorted(cells, cells), :1]
    guess = (values - levels) @ np.linalg.inv(bernstein(degree, nodes)).T

    numbers = shared_nodes(sides.corners, int(sides.corners.max()) + 1, degree)
    exact = _known_coefficients(mesh, sides, slopes, numbers)
    is_known = np.isfinite(exact)
    offsets = np.zeros(mesh.num_cells)  # from the guess to the known values, at a corner
    has_corner = is_known[numbers[:, 0]]
    offsets[cells[has_corner]] = (exact[numbers[:, 0]] - guess[:, 0])[has_corner]
    coefficients = np.empty(len(exact))
    coefficients[numbers] = guess + offsets[cells, None]
    change = np.where(is_known, exact - coefficients, 0.0)
    coefficients += _harmonic_extension(maps, degree, numbers, is_known, change)
    coefficients[is_known] = exact[is_known]
    return TileFlow(mesh, maps, sides, coefficients[numbers], tight_edges(mesh, fluxes, walls))


def _edge_slopes(mesh: Mesh, fluxes: Floats) -> Floats:
    """Return the Legendre moments of dpsi/ds along each edge.

    On a revolved mesh dpsi/ds is r times a polynomial, so it vanishes where the edge's line meets
    the axis. That fixes one more moment.
    """
    if mesh.radial_axis is None:
        return fluxes
    tail, head = mesh.points[mesh.edges, mesh.radial_axis].T
    is_parallel = np.abs(tail - head) <= 1e-12 * np.abs(tail)
    root = np.where(is_parallel, 1e12, tail / np.where(is_parallel, 1, tail - head))
    at_root = legendre(fluxes.shape[1] + 1, root).T
    return np.column_stack([fluxes, -np.sum(fluxes * at_root[:, :-1], axis=1) / at_root[:, -1]])


def _known_coefficients(mesh: Mesh, sides: TileSides, slopes: Floats, numbers: Ints) -> Floats:
    """Return the Bernstein coefficients by their `numbers`, and NaN for those that are free.

    Each cell counts psi from its first corner.
    """
    degree, powers = slopes.shape[1], lattice(slopes.shape[1])
    exact = np.full(numbers.max() + 1, np.nan)
    at_corners = sums_before(mesh.cell_edge_signs * slopes[mesh.cell_edges, 0], mesh.cell_offsets)
    exact[: len(at_corners)] = at_corners

    steps, on_side = np.arange(degree + 1) / degree, [0, *range(3, degree + 2), 1]
    to_bernstein = np.linalg.inv(bernstein(degree, steps + 0j)[:, on_side])
    rises = slopes @ (integral_values(degree, steps) @ to_bernstein.T)
    tile, side = np.nonzero(sides.edges >= 0)
    corner, own = sides.corners[tile, side], rises[sides.edges[tile, side]]
    along = np.where(mesh.cell_edge_signs[corner, None] > 0, own, own[:, ::-1] - own[:, -1:])
    between = 3 + (degree - 1) * side[:, None] + np.arange(degree - 1)
    exact[numbers[tile[:, None], between]] = at_corners[corner, None] + along[:, 1:-1]

    # The velocity is bounded on the axis only if psi is level there, and also one node away.
    axial = on_axis(mesh)
    touching = np.flatnonzero(axial.any(axis=1))
    row, node = np.nonzero(~axial[touching] @ powers.T <= 1)
    tile = touching[row]
    exact[numbers[tile, node]] = exact[sides.corners[tile, axial[tile].argmax(axis=1)]]
    return exact


def _harmonic_extension(
    maps: TileMaps, degree: int, numbers: Ints, is_known: Bools, change: Floats
) -> Floats:
    """Return the coefficients that equal `change` where it is known, and have the least curl."""
    if is_known.all():
        return change
    from scipy.sparse import csr_matrix
    from scipy.sparse.linalg import spsolve

    nodes, weights = gauss(degree + 1)
    z = (nodes[:, None] + 1j * np.outer(1 - nodes, nodes)).ravel()
    values = bernstein(degree - 1, z) @ bernstein_slopes(degree)
    areas = np.outer(weights * (1 - nodes), weights).ravel()
    reference = np.einsum("iqa,jqb,q->ijab", values, values, areas)
    # A curved tile takes the metric at its centre, which is as good for the order.
    _, by_xi, by_eta = mapped(maps, np.arange(len(numbers)), np.array((1 + 1j) / 3))
    mixed = np.conj(by_xi) * by_eta
    metrics = np.array([np.abs(by_eta) ** 2, -mixed.real, -mixed.real, np.abs(by_xi) ** 2])
    entries = ((metrics / np.abs(mixed.imag)).T @ reference.reshape(4, -1)).ravel()
    rows, columns = np.repeat(numbers, numbers.shape[1], 1), np.tile(numbers, numbers.shape[1])
    laplacian = csr_matrix((entries, (rows.ravel(), columns.ravel())))[~is_known]
    extended = change.copy()
    extended[~is_known] = spsolve(laplacian[:, ~is_known].tocsc(), -(laplacian @ change))
    return extended
