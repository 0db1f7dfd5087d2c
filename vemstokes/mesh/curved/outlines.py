"""Cells with curved sides: their measures, their validity, and the points that they hold."""

from dataclasses import replace

import numpy as np

from vemstokes._arrays import Complexes, Floats, Ints, entries_of_rows, offsets_of, row_of_entries
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import Cells
from vemstokes.mesh.curved.curves import DEGREE, NODES, Curves, as_complex, as_pairs
from vemstokes.mesh.geometry import TANGLED, Measures, measure
from vemstokes.mesh.search import signed_distances
from vemstokes.mesh.topology import Topology
from vemstokes.mesh.wording import place


def curved_cells(topology: Topology, curves: Curves) -> Ints:
    """Return the sorted cells that have a curved side."""
    cells = topology.edge_cells[curves.edges]
    return np.unique(cells[cells >= 0])


def with_bulges(straight: Measures, topology: Topology, curves: Curves) -> Measures:
    """Return the measures with the sliver between each chord and its curve added or taken off."""
    points, steps = curves.quadrature()
    arms = points - curves.ends[:, :1]
    swept = (np.conj(arms) * steps).imag
    slivers, moments = swept.sum(axis=1) / 2, (arms * swept).sum(axis=1) / 3
    centroids, areas = as_complex(straight.centroids), straight.areas.copy()
    shifts = np.zeros(len(areas), complex)
    for cells, sign in zip(topology.edge_cells[curves.edges].T, (1, -1), strict=True):
        about_centroid = moments + slivers * (curves.ends[:, 0] - centroids[cells])
        np.add.at(areas, cells[cells >= 0], sign * slivers[cells >= 0])
        np.add.at(shifts, cells[cells >= 0], sign * about_centroid[cells >= 0])
    return replace(straight, areas=areas, centroids=as_pairs(centroids + shifts / areas))


def outlines(
    points: Floats, cells: Cells, topology: Topology, curves: Curves, which: Ints
) -> tuple[Floats, Ints]:
    """Return points round some cells, in steps along their curves, and where each cell's start."""
    corners, offsets = entries_of_rows(cells.offsets, which)
    rows = curves.rows(topology.cell_edges[corners])
    starts = offsets_of(np.where(rows < 0, 1, DEGREE))
    corner = row_of_entries(starts)
    step, rim = np.arange(len(corner)) - starts[corner], points[cells.vertices[corners[corner]]]
    node = np.where(topology.signs[corners[corner]] > 0, step, DEGREE - step)
    rim[step > 0] = as_pairs(curves.nodes[rows[corner][step > 0], node[step > 0]])
    return rim, starts[offsets]


def crossed_cells(points: Floats, cells: Cells, topology: Topology, curves: Curves) -> Ints:
    """Return the cells in which a curve crosses another side."""
    if not len(which := curved_cells(topology, curves)):
        return which
    rim, offsets = outlines(points, cells, topology, curves, which)
    found = measure(rim, Cells(offsets, np.arange(len(rim))))
    return np.asarray(which[(found.shapes == TANGLED) | (found.areas <= 0)])


def steep_curves(curves: Curves) -> Ints:
    """Return the rows of the curves that all but turn back along their chords."""
    return np.flatnonzero((curves.turns(np.arange(len(curves)), NODES).real < 0.05).any(axis=1))


def check_curves(points: Floats, cells: Cells, topology: Topology, curves: Curves) -> None:
    """Raise if a curve turns back along its chord, or crosses another side of its cell."""
    if len(steep := steep_curves(curves)):
        tail, head = as_pairs(curves.ends[steep[0]])
        raise MeshError(
            f"The curve from {place(tail)} to {place(head)} turns too far for one edge. "
            "Give it more edges."
        )
    if len(crossed := crossed_cells(points, cells, topology, curves)):
        own = np.flatnonzero((topology.edge_cells[curves.edges] == crossed[0]).any(axis=1))
        tail, head = as_pairs(curves.ends[own[np.argmax(curves.heights[own])]])
        raise MeshError(
            f"The curve from {place(tail)} to {place(head)} would cross its cell {crossed[0]}, "
            "which is thinner than the curve's bulge. Use shorter edges along the curve, or "
            "thicker cells beside it."
        )


def curved_distances(
    points: Floats,
    cells: Cells,
    topology: Topology,
    curves: Curves,
    reach: Floats,
    which: Ints,
    probes: Floats,
) -> Floats:
    """Return what `signed_distances` does for the true cells, as far as their `reach`."""
    if not curves:
        return signed_distances(points, cells, which, probes)
    corners, offsets = entries_of_rows(cells.offsets, which)
    rows = curves.rows(topology.cell_edges[corners])
    pair, rows = row_of_entries(offsets)[rows >= 0], rows[rows >= 0]
    z, chords = as_complex(probes[pair]), curves.chords[rows]
    on_curve = curves.at(rows, curves.above(rows, z)[:, None])[:, 0]
    own, top = _along_chords(curves, rows, z), _along_chords(curves, rows, on_curve)
    gaps, margin = np.abs(z - on_curve), 2 * reach[which[pair]]
    in_sliver = (own.real > 0) & (own.real < np.abs(chords))
    in_sliver &= (own.imag * np.sign(top.imag) > -margin) & (np.abs(own.imag) < np.abs(top.imag))
    in_sliver &= np.abs(top.imag) > margin  # a thinner one is within reach of its chord
    # A sliver lies in the true cell if it lies outside the polygon. Its middle tells that safely.
    probes, middles = probes.copy(), on_curve - 0.5j * top.imag * chords / np.abs(chords)
    probes[pair[in_sliver]] = as_pairs(middles[in_sliver])
    distances = signed_distances(points, cells, which, probes)
    distances[pair[in_sliver]] = -np.sign(distances[pair[in_sliver]]) * gaps[in_sliver]
    np.minimum.at(distances, pair, gaps)
    return distances


def _along_chords(curves: Curves, rows: Ints, z: Complexes) -> Complexes:
    """Return the distance along each chord, plus i times that across it."""
    chords = curves.chords[rows]
    return np.asarray((z - curves.ends[rows, 0]) * np.abs(chords) / chords)
