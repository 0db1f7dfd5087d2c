"""Tile awkward cells: pitch a tent over each curve, and triangulate the polygon that is left."""

from collections.abc import Iterator

import numpy as np

from vemstokes._arrays import Floats, Ints, entries_of_rows, offsets_of, row_of_entries
from vemstokes.mesh.cells import Cells, next_corners
from vemstokes.mesh.curved.curves import NODES, as_pairs
from vemstokes.mesh.geometry import TANGLED, measure
from vemstokes.mesh.polygons import Polygons
from vemstokes.mesh.triangulation import triangulate

_PITCHES = (8.0, 4.0, 2.0, 1.4, 1.1, 1.02)  # times the least height from which all is in sight

Columns = tuple[Ints, Ints, Ints, Ints]
"""The `triangles`, `cells`, `curves` and `signs` of `Tiles`."""


def tented(mesh: Polygons, cells: Ints, first: int) -> Iterator[tuple[Floats, Columns]]:
    """Yield new points, numbered on from `first`, and tiles, for the `cells` that have room."""
    for pitch in _PITCHES:
        if len(cells) == 0:
            return
        points, rings, _ = _pitched(mesh, cells, pitch)
        found = measure(points, rings)
        fits = (found.shapes != TANGLED) & (found.areas > 0)
        if fits.any():
            points, rings, (tents, *rest) = _pitched(mesh, cells[fits], pitch)
            inner = triangulate(points, rings)
            owners = np.repeat(cells[fits], np.diff(rings.offsets) - 2)
            plain = (owners, np.full(len(inner), -1), np.ones(len(inner), np.int64))
            triangles = np.vstack([tents, inner])
            triangles[triangles >= mesh.num_vertices] += first - mesh.num_vertices
            owners, curves, signs = (np.append(a, b) for a, b in zip(rest, plain, strict=True))
            yield points[mesh.num_vertices :], (triangles, owners, curves, signs)
            first += len(tents)
        cells = cells[~fits]


def _pitched(mesh: Polygons, cells: Ints, pitch: float) -> tuple[Floats, Cells, Columns]:
    """Return the vertices and then the tents' tops, the polygons that are left, and the tents."""
    corners, offsets = entries_of_rows(mesh.cell_offsets, cells)
    vertices, rows = mesh.cell_vertices[corners], mesh.curves.rows(mesh.cell_edges[corners])
    bent, curves = np.flatnonzero(rows >= 0), mesh.curves
    rows, signs = rows[bent], mesh.cell_edge_signs[corners[bent]]
    chords, middles = curves.chords[rows], curves.ends[rows].mean(axis=1)
    z, turns = (curves.nodes[rows] - middles[:, None]) / chords[:, None], curves.turns(rows, NODES)
    # Where each tangent meets the normal through the chord's middle, counted into the cell.
    meets = signs[:, None] * (z.imag - z.real * turns.imag / turns.real)
    heights = pitch * np.maximum(meets.max(axis=1), np.abs(z.imag).max(axis=1) / 4)
    points = np.vstack([mesh.points, as_pairs(middles + 1j * signs * heights * chords)])

    tops, owners = mesh.num_vertices + np.arange(len(bent)), row_of_entries(offsets)[bent]
    sizes = np.diff(offsets) + np.bincount(owners, minlength=len(cells))
    rings = Cells(offsets_of(sizes), np.insert(vertices, bent + 1, tops))
    tents = np.column_stack([vertices[bent], vertices[next_corners(offsets)[bent]], tops])
    return points, rings, (tents, cells[owners], rows, signs)
