"""What the cell kernels need to know about cells, in flat arrays."""

import math
from typing import NamedTuple

import numpy as np

from vemstokes._arrays import Complexes, Floats, Ints, entries_of_rows, offsets_of, row_of_entries
from vemstokes._frozen import read_only
from vemstokes._jit import in_threads, inner, kernel
from vemstokes.mesh import Mesh
from vemstokes.mesh.curved.curves import reversed_bulges

# Stored DOFs refer to the frames, so round-off must not flip one: both ties sit at values that no
# regular mesh produces. Changing either changes the meaning of checkpoints.
_ROUND_CELL = 0.2718281828
_FORWARD_SLOPE = 0.3183098862

ARC_PIECES = 4
_NO_ARCS: tuple[Ints, Complexes] = np.empty(0, np.int64), np.empty((0, 0), complex)


class CellGeometry(NamedTuple):
    """Some or all cells of a mesh.

    Attributes:
        points: The mesh's points, and any that its `tiles` add.
        offsets: Where each cell's corners start in `vertices` and `signs`.
        vertices: The vertex at each corner.
        signs: +1 where the edge that leaves the corner has that direction itself, else -1.
        centroids: (cells, 2).
        frames: (cells, 2, 2); `frame @ (x - centroid)` lies in [-1, 1]^2, along the principal axes.
        frame_areas: The area in those coordinates.
        areas: (cells,); on a revolved mesh these are volumes, and all means are weighted by r.
        diameters: (cells,).
        piece_offsets: Where each cell's rows start in `pieces`.
        pieces: Convex quadrilaterals (pieces, 4) that tile the cells; a triangle repeats a vertex.
        arcs: For each piece -1, or its rank among those whose first side is curved. Such a triangle
            is listed `ARC_PIECES` times, for more points along the curve. Empty if there is none.
        bulges: Those of the curves, as these triangles run.
        radial_slopes: (cells, 2); r / r(centroid) = 1 + slopes . (s, t). In the plane, no rows.
    """

    points: Floats
    offsets: Ints
    vertices: Ints
    signs: Ints
    centroids: Floats
    frames: Floats
    frame_areas: Floats
    areas: Floats
    diameters: Floats
    piece_offsets: Ints
    pieces: Ints
    arcs: Ints
    bulges: Complexes
    radial_slopes: Floats


def cell_geometry(mesh: Mesh, cells: Ints | None = None) -> CellGeometry:
    """Return the geometry of `cells`, by default all."""
    chosen: Ints | slice = slice(None) if cells is None else cells
    corners, offsets = (
        (chosen, mesh.cell_offsets) if cells is None else entries_of_rows(mesh.cell_offsets, cells)
    )
    own, radial = np.arange(mesh.num_cells)[chosen], mesh.radial_axis
    straight = _pieces(mesh, own)
    pieces = _with_arcs(mesh, own, *straight) if mesh.curves else (*straight, *_NO_ARCS)
    geometry = CellGeometry(
        mesh.tiles.points if mesh.curves else mesh.points,
        read_only(offsets),
        read_only(mesh.cell_vertices[corners]),
        read_only(mesh.cell_edge_signs[corners]),
        read_only(mesh.cell_centroids[chosen]),
        np.empty((len(offsets) - 1, 2, 2)),
        np.empty(len(offsets) - 1),
        read_only(mesh.cell_measures[chosen]),
        read_only(mesh.cell_diameters[chosen]),
        *pieces,
        radial_slopes=np.empty((0 if radial is None else len(own), 2)),
    )
    in_threads(_fill_frames, len(geometry.areas), geometry)
    if mesh.curves:
        is_curved, frames = np.isin(own, mesh.curved_cells), geometry.frames
        geometry.frame_areas[is_curved] = (
            np.linalg.det(frames[is_curved]) * mesh.cell_areas[own[is_curved]]
        )
    if radial is not None:
        slopes = np.linalg.inv(geometry.frames)[:, radial]
        geometry.radial_slopes[:] = slopes / geometry.centroids[:, radial, None]
    return geometry


def _pieces(mesh: Mesh, cells: Ints) -> tuple[Ints, Ints]:
    """Fan convex cells into quadrilaterals; triangulate the others, so no point falls outside."""
    first = mesh.cell_offsets[cells]
    sides = mesh.cell_offsets[cells + 1] - first
    convex = mesh.cell_is_convex[cells]
    offsets = offsets_of(np.where(convex, (sides - 1) // 2, sides - 2))
    owner = row_of_entries(offsets)
    rank = np.arange(offsets[-1]) - offsets[owner]
    fan = np.minimum(2 * rank[:, None] + np.arange(4), sides[owner, None] - 1)
    fan[:, 0] = 0
    pieces = mesh.cell_vertices[first[owner, None] + fan]
    if not convex.all():
        cut = ~convex[owner]
        pieces[cut] = mesh.triangles[((first - 2 * cells)[owner] + rank)[cut]][:, [0, 1, 2, 2]]
    return offsets, pieces


def _with_arcs(
    mesh: Mesh, cells: Ints, offsets: Ints, pieces: Ints
) -> tuple[Ints, Ints, Ints, Complexes]:
    """Replace the pieces of curved cells by their tiles."""
    tiles, is_curved, owners = (
        mesh.tiles,
        np.isin(cells, mesh.curved_cells),
        row_of_entries(offsets),
    )
    starts = np.searchsorted(tiles.cells, np.arange(mesh.num_cells + 1))
    rows, own_offsets = entries_of_rows(starts, cells[is_curved])
    repeats = np.where(tiles.curves[rows] < 0, 1, ARC_PIECES)
    is_kept, listed = ~is_curved[owners], np.repeat(rows, repeats)
    owners = np.append(
        owners[is_kept], np.repeat(np.flatnonzero(is_curved)[row_of_entries(own_offsets)], repeats)
    )
    pieces = np.vstack([pieces[is_kept], tiles.triangles[listed][:, [0, 1, 2, 2]]])
    is_arc = np.append(np.zeros(is_kept.sum(), bool), tiles.curves[listed] >= 0)
    bent, order = rows[repeats > 1], np.argsort(owners, kind="stable")
    bulges = mesh.curves.bulges[tiles.curves[bent]]
    bulges = np.where(tiles.signs[bent, None] > 0, bulges, reversed_bulges(bulges))
    arcs = np.where(is_arc, np.cumsum(is_arc) - 1, -1)
    return offsets_of(np.bincount(owners)), pieces[order], arcs[order], bulges


@inner
def in_frame(cells: CellGeometry, cell: int, vertex: int) -> tuple[float, float]:
    """Return a vertex's coordinates (s, t) in a cell's frame.

    Kernels derive all else from these. So on a thin cell, round-off here only moves the vertices a
    little, and integrals over the cell still agree with those over its edges.
    """
    x = cells.points[vertex, 0] - cells.centroids[cell, 0]
    y = cells.points[vertex, 1] - cells.centroids[cell, 1]
    return (
        cells.frames[cell, 0, 0] * x + cells.frames[cell, 0, 1] * y,
        cells.frames[cell, 1, 0] * x + cells.frames[cell, 1, 1] * y,
    )


@inner
def side_of(cells: CellGeometry, cell: int, side: int) -> tuple[float, float, float, float]:
    """Return a side's start and its counter-clockwise vector, in the cell's frame."""
    first, count = cells.offsets[cell], cells.offsets[cell + 1] - cells.offsets[cell]
    s, t = in_frame(cells, cell, cells.vertices[first + side])
    end = cells.vertices[first + side + 1 if side + 1 < count else first]
    next_s, next_t = in_frame(cells, cell, end)
    return s, t, next_s - s, next_t - t


@kernel
def _fill_frames(start: int, stop: int, cells: CellGeometry) -> None:
    for cell in range(start, stop):
        sides = cells.offsets[cell + 1] - cells.offsets[cell]
        _set_frame(cells.frames[cell], 1.0, 0.0, 1.0, 1.0)
        xx = xy = yy = 0.0
        for side in range(sides):
            x, y, dx, dy = side_of(cells, cell, side)
            weight = (x * dy - y * dx) / cells.areas[cell]
            xx += weight * (3 * x * (x + dx) + dx * dx)
            xy += weight * (3 * x * y + 1.5 * (x * dy + y * dx) + dx * dy)
            yy += weight * (3 * y * (y + dy) + dy * dy)
        cos, sin = _major_axis((xx - yy) / (xx + yy), 2 * xy / (xx + yy))
        length = width = 0.0
        for side in range(sides):
            x, y, _, _ = side_of(cells, cell, side)
            length = max(length, abs(cos * x + sin * y))
            width = max(width, abs(cos * y - sin * x))
        _set_frame(cells.frames[cell], cos, sin, length, width)
        cells.frame_areas[cell] = 0.0
        for side in range(sides):
            s, t, ds, dt = side_of(cells, cell, side)
            cells.frame_areas[cell] += (s * dt - t * ds) / 2


@inner
def _set_frame(frame: Floats, cos: float, sin: float, length: float, width: float) -> None:
    frame[0, 0], frame[0, 1] = cos / length, sin / length
    frame[1, 0], frame[1, 1] = -sin / width, cos / width


@inner
def _major_axis(stretch: float, shear: float) -> tuple[float, float]:
    """Return the leading unit eigenvector of [[stretch, shear], [shear, -stretch]]."""
    eigenvalue = math.sqrt(stretch * stretch + shear * shear)
    if eigenvalue < _ROUND_CELL:
        return 1.0, 0.0
    x, y = (eigenvalue + stretch, shear) if stretch > 0 else (shear, eigenvalue - stretch)
    norm = math.copysign(math.sqrt(x * x + y * y), x + _FORWARD_SLOPE * y)
    return x / norm, y / norm
