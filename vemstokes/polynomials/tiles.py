"""Smooth maps from the reference triangle onto `mesh.tiles`. Points are complex numbers.

With the barycentric coordinates l0, l1, l2 of z, a tile with the corners a, b, c is

    x = l0 a + l1 b + l2 c + 4 l0 l1 g(l1 - l0),

where g is the bulge of its first side (Szabo and Babuska's blending). The m-th derivatives of this
map shrink like h^m, so polynomials in z keep their order of approximation.
"""

from typing import NamedTuple

import numpy as np

from vemstokes._arrays import Complexes, Ints, entries_of_rows, row_of_entries
from vemstokes._jit import in_threads, inner, kernel
from vemstokes.errors import MeshError
from vemstokes.mesh import Mesh
from vemstokes.mesh.cells import next_corners
from vemstokes.mesh.curved.curves import DEGREE, as_complex
from vemstokes.mesh.wording import place
from vemstokes.polynomials.lattice import lattice_points


class TileMaps(NamedTuple):
    """The map of each tile.

    Attributes:
        corners: (tiles, 3).
        rows: The row in `bulges` of each tile, or -1 if it is straight.
        bulges: The coefficients of g, from the constant up.
    """

    corners: Complexes
    rows: Ints
    bulges: Complexes


class TileSides(NamedTuple):
    """How tiles meet. Each array is (tiles, 3), and side i runs from corner i to the next.

    Attributes:
        corners: The position in `mesh.cell_vertices` of each corner, or a higher number inside a
            cell. So tiles share these numbers only within their cell.
        edges: The mesh's edge along each side, or -1 inside a cell.
        twins: The same side of the next tile, as 3 tile + side, or -1 on the boundary.
    """

    corners: Ints
    edges: Ints
    twins: Ints


def tile_maps(mesh: Mesh) -> TileMaps:
    """Return the maps."""
    tiles, curves = mesh.tiles, mesh.curves
    is_curved = tiles.curves >= 0
    rows, signs = tiles.curves[is_curved], tiles.signs[is_curved, None]
    bulges = curves.chords[rows, None] * curves.bulges[rows] * signs ** np.arange(DEGREE - 1)
    corners = as_complex(tiles.points)[tiles.triangles]
    return TileMaps(corners, np.where(is_curved, np.cumsum(is_curved) - 1, -1), bulges)


def tile_sides(mesh: Mesh) -> TileSides:
    """Return how the tiles meet."""
    tiles, count = mesh.tiles, len(mesh.cell_vertices)
    keys = row_of_entries(mesh.cell_offsets) * mesh.num_vertices + mesh.cell_vertices
    order, inside = np.argsort(keys), tiles.triangles - mesh.num_vertices
    wanted = tiles.cells[:, None] * mesh.num_vertices + tiles.triangles
    on_rim = order[np.searchsorted(keys[order], wanted).clip(max=count - 1)]
    tails = np.where(inside < 0, on_rim, count + inside)
    heads = np.roll(tails, -1, axis=1)
    is_edge = (inside < 0) & (next_corners(mesh.cell_offsets)[on_rim] == heads)
    edges = np.where(is_edge, mesh.cell_edges[on_rim], -1)

    diagonals = np.minimum(tails, heads) * (tails.max() + 1) + np.maximum(tails, heads)
    labels = np.where(is_edge, -1 - edges, diagonals).ravel()
    order, twins = np.argsort(labels), np.full(labels.size, -1)
    pairs = np.flatnonzero(np.diff(labels[order]) == 0)
    twins[order[pairs]], twins[order[pairs + 1]] = order[pairs + 1], order[pairs]
    return TileSides(tails, edges, twins.reshape(-1, 3))


def check_one_to_one(mesh: Mesh, maps: TileMaps) -> None:
    """Raise if the map of a curved tile folds over."""
    curved = np.flatnonzero(maps.rows >= 0)
    _, by_xi, by_eta = mapped(maps, curved[:, None], lattice_points(8))
    is_folded = (np.conj(by_xi) * by_eta).imag.min(axis=1) <= 0
    if len(cells := np.union1d(mesh.tiles.folded, mesh.tiles.cells[curved[is_folded]])):
        raise MeshError(
            f"Cell {cells[0]}, at {place(mesh.cell_centroids[cells[0]])}, is too thin for its "
            "curved side to be cut into triangles, which the conforming velocity and particles "
            "need. Use shorter edges along that curve, or refine the mesh there."
        )


def mapped(maps: TileMaps, tiles: Ints, z: Complexes) -> Complexes:
    """Return x, dx/dxi and dx/deta at z = xi + i eta in `tiles`; the two are broadcast."""
    shape = np.broadcast_shapes(np.shape(tiles), np.shape(z))
    tiles, z = np.broadcast_to(tiles, shape).flatten(), np.broadcast_to(z, shape).flatten()
    found = np.empty((3, len(z)), complex)
    in_threads(_map_points, len(z), maps, tiles, z, found, share=50_000)
    return found.reshape(3, *shape)


def pulled_back(maps: TileMaps, tiles: Ints, x: Complexes) -> Complexes:
    """Return the z of points `x` (n,) in their `tiles`, or a z on the rim for those outside."""
    z = np.empty(len(x), complex)
    in_threads(_invert, len(x), maps, np.array(tiles), np.array(x), z, share=20_000)
    return z


def find_tiles(mesh: Mesh, maps: TileMaps, cells: Ints, x: Complexes) -> tuple[Ints, Complexes]:
    """Return the tile of its cell that is nearest to each of `x`, and the z there."""
    starts = np.searchsorted(mesh.tiles.cells, np.arange(mesh.num_cells + 1))
    tiles, offsets = entries_of_rows(starts, cells)
    point = row_of_entries(offsets)
    z = pulled_back(maps, tiles, x[point])
    best = np.lexsort((np.abs(mapped(maps, tiles, z)[0] - x[point]), point))[offsets[:-1]]
    return tiles[best], z[best]


@inner
def map_point(maps: TileMaps, tile: int, z: complex) -> tuple[complex, complex, complex]:
    """Return x, dx/dxi and dx/deta."""
    a, b, c = maps.corners[tile, 0], maps.corners[tile, 1], maps.corners[tile, 2]
    l0, l1, row = 1 - z.real - z.imag, z.real, maps.rows[tile]
    x, by_xi, by_eta = l0 * a + l1 * b + z.imag * c, b - a, c - a
    if row >= 0:
        t, g, slope = l1 - l0, 0j, 0j
        for power in range(maps.bulges.shape[1] - 1, -1, -1):
            slope, g = slope * t + g, g * t + maps.bulges[row, power]
        x += 4 * l0 * l1 * g
        by_xi += 8 * l0 * l1 * slope - 4 * t * g
        by_eta += 4 * l0 * l1 * slope - 4 * l1 * g
    return x, by_xi, by_eta


@inner
def cross(a: complex, b: complex) -> float:
    """Return the area that two vectors span."""
    return a.real * b.imag - a.imag * b.real


@inner
def clipped(z: complex, l0: float, l1: float, l2: float) -> complex:
    """Return a point near `z` whose barycentric coordinates are at least about those given."""
    l0, l1, l2 = max(1 - z.real - z.imag, l0), max(z.real, l1), max(z.imag, l2)
    return complex(l1 / (l0 + l1 + l2), l2 / (l0 + l1 + l2))


@kernel
def _map_points(
    start: int, stop: int, maps: TileMaps, tiles: Ints, z: Complexes, out: Complexes
) -> None:
    for i in range(start, stop):
        out[0, i], out[1, i], out[2, i] = map_point(maps, tiles[i], z[i])


@kernel
def _invert(
    start: int, stop: int, maps: TileMaps, tiles: Ints, x: Complexes, out: Complexes
) -> None:
    """Newton's method, kept inside the triangle."""
    for i in range(start, stop):
        z = (1 + 1j) / 3
        for _ in range(40 if maps.rows[tiles[i]] >= 0 else 1):
            found, by_xi, by_eta = map_point(maps, tiles[i], z)
            miss, area, before = x[i] - found, cross(by_xi, by_eta), z
            z += complex(cross(miss, by_eta) / area, cross(by_xi, miss) / area)
            z = clipped(z, 0.0, 0.0, 0.0)
            if abs(z - before) < 1e-11:
                break
        out[i] = z
