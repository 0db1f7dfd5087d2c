"""Cut cells into triangles that have at most one curved side each."""

from dataclasses import dataclass, fields

import numpy as np

from vemstokes._arrays import Floats, Ints, entries_of_rows, row_of_entries
from vemstokes._frozen import Frozen
from vemstokes.mesh.cells import next_corners
from vemstokes.mesh.curved.curves import NODES, as_complex
from vemstokes.mesh.curved.tents import tented
from vemstokes.mesh.geometry import cross, norm
from vemstokes.mesh.polygons import Polygons
from vemstokes.mesh.quality import largest_balls

_TURNS = (np.arange(3)[:, None] + np.arange(3)) % 3


@dataclass(eq=False)
class Tiles(Frozen):
    """Counter-clockwise triangles, cell after cell. In a straight cell they are `mesh.triangles`.

    Attributes:
        points: The mesh's vertices, and then some points inside curved cells.
        triangles: (tiles, 3). Only the side from the first point to the second may be curved.
        cells: The cell of each.
        curves: The row of that side in `mesh.curves`, or -1 if it is straight.
        signs: +1 where that side runs as its curve does, else -1.
        folded: The cells that no such triangles fit. Theirs overlap, and some count negatively, so
            they still integrate exactly.
    """

    points: Floats
    triangles: Ints
    cells: Ints
    curves: Ints
    signs: Ints
    folded: Ints


@dataclass(frozen=True)
class _Triangles:
    """Candidates: the corner at which each one's first side starts, and its third point."""

    cells: Ints
    ends: Ints
    corners: Ints  # -1 unless that side is one of the cell's
    apexes: Floats
    apex_ids: Ints  # below zero for a new point, and equal where that is the same


def tile(mesh: Polygons) -> Tiles:
    """Return the tiles. A curved cell is triangulated or fanned, whichever is shaped better.

    Where both are poor, each curve gets a triangle with a point of its own.
    """
    count = len(mesh.triangles)
    plain = (mesh.triangles, mesh.triangle_cells, np.full(count, -1), np.ones(count, np.int64))
    if not mesh.curves:
        return Tiles(mesh.points, *plain, np.empty(0, np.int64))
    cells, centres = mesh.curved_cells, mesh.cell_centroids.copy()
    own, fans = _triangulated(mesh, cells), _fanned(mesh, cells, centres)
    own_shapes, fan_shapes = _shapes(mesh, own), _shapes(mesh, fans)
    if len(poor := np.flatnonzero(np.maximum(own_shapes, fan_shapes) < 0.01)):
        centres[poor] = _star_centres(mesh, poor)
        fan_shapes = _shapes(mesh, fans := _fanned(mesh, cells, centres))
    is_fanned = (fan_shapes > 0) & (fan_shapes > 2 * own_shapes)
    kept = np.append(~is_fanned[own.cells], is_fanned[fans.cells])
    found = _Triangles(
        *(np.concatenate([getattr(t, f.name) for t in (own, fans)])[kept] for f in fields(own))
    )
    is_new, third = found.apex_ids < 0, found.apex_ids.copy()
    _, first, new = np.unique(third[is_new], return_index=True, return_inverse=True)
    third[is_new] = mesh.num_vertices + new
    curved = (np.column_stack([found.ends, third]), found.cells, *_curves_of(mesh, found))
    is_plain = ~np.isin(mesh.triangle_cells, cells)
    columns = [np.concatenate([a[is_plain], b]) for a, b in zip(plain, curved, strict=True)]
    points = np.vstack([mesh.points, found.apexes[is_new][first]])
    folded = np.flatnonzero(~is_fanned & (own_shapes < -1e-9))
    a, b, c = points[curved[0].T]
    is_poor = np.where(is_fanned, fan_shapes, own_shapes) < 0.01
    is_poor[found.cells[cross(b - a, c - a) <= 0]] = True  # the apex is between curve and chord
    for tops, tents in tented(mesh, np.flatnonzero(is_poor), len(points)):
        others = ~np.isin(columns[1], tents[1])
        columns = [np.concatenate([a[others], b]) for a, b in zip(columns, tents, strict=True)]
        points, folded = np.vstack([points, tops]), np.setdiff1d(folded, tents[1])
    triangles, owners, curves, signs = (c[np.argsort(columns[1], kind="stable")] for c in columns)
    return Tiles(points, triangles, owners, curves, signs, folded)


def _triangulated(mesh: Polygons, cells: Ints) -> _Triangles:
    """Return the cells' own triangles. One with several curved sides is cut at its centre."""
    rows = np.flatnonzero(np.isin(mesh.triangle_cells, cells))
    owners, vertices = mesh.triangle_cells[rows], mesh.triangles[rows]
    candidates, offsets = entries_of_rows(mesh.cell_offsets, cells)
    keys = cells[row_of_entries(offsets)] * mesh.num_vertices + mesh.cell_vertices[candidates]
    order = np.argsort(keys)
    wanted = owners[:, None] * mesh.num_vertices + vertices
    corners = candidates[order[np.searchsorted(keys[order], wanted)]]
    corners[next_corners(mesh.cell_offsets)[corners] != np.roll(corners, -1, axis=1)] = -1
    is_curved = (corners >= 0) & (mesh.curves.rows(mesh.cell_edges[corners]) >= 0)
    is_cut = is_curved.sum(axis=1) > 1
    row, side = np.nonzero(is_cut[:, None] | (np.arange(3) == is_curved.argmax(axis=1)[:, None]))
    turned, is_cut = vertices[row[:, None], _TURNS[side]], is_cut[row]
    apexes = np.where(is_cut[:, None], mesh.points[turned].mean(axis=1), mesh.points[turned[:, 2]])
    ids = np.where(is_cut, -1 - mesh.num_cells - row, turned[:, 2])
    return _Triangles(owners[row], turned[:, :2], corners[row, side], apexes, ids)


def _fanned(mesh: Polygons, cells: Ints, centres: Floats) -> _Triangles:
    corners, offsets = entries_of_rows(mesh.cell_offsets, cells)
    owners = cells[row_of_entries(offsets)]
    ends = mesh.cell_vertices[np.column_stack([corners, corners[next_corners(offsets)]])]
    return _Triangles(owners, ends, corners, centres[owners], -1 - owners)


def _curves_of(mesh: Polygons, triangles: _Triangles) -> tuple[Ints, Ints]:
    corners = triangles.corners
    rows = np.where(corners < 0, -1, mesh.curves.rows(mesh.cell_edges[corners]))
    return rows, np.where(rows < 0, 1, mesh.cell_edge_signs[corners])


def _shapes(mesh: Polygons, triangles: _Triangles) -> Floats:
    """Return for each cell the least sine of the angle at which an apex sees its side."""
    rows, ends = _curves_of(mesh, triangles)[0], as_complex(mesh.points[triangles.ends])
    tangents = np.diff(ends) + 0 * NODES
    points = ends[:, :1] + tangents * NODES
    bent = rows[rows >= 0]
    points[rows >= 0] = mesh.curves.nodes[bent]
    tangents[rows >= 0] *= mesh.curves.turns(bent, NODES)
    sines = np.sin(np.angle((as_complex(triangles.apexes)[:, None] - points) / tangents))
    shapes = np.ones(mesh.num_cells)
    np.minimum.at(shapes, triangles.cells, sines.min(axis=1))
    return shapes


def _star_centres(mesh: Polygons, cells: Ints) -> Floats:
    """Return the point of each cell that sees all of its outline best."""
    rim, offsets = mesh.outlines(cells)
    owners, steps = cells[row_of_entries(offsets)], rim[next_corners(offsets)] - rim
    normals = steps[:, ::-1] * (1, -1) / norm(steps)[:, None]
    arms = (rim - mesh.cell_centroids[owners]) / mesh.cell_diameters[owners, None]
    balls = largest_balls(offsets, normals, arms)
    return np.asarray(mesh.cell_centroids[cells] + balls[:, :2] * mesh.cell_diameters[cells, None])
