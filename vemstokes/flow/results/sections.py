"""The flux across a part of the boundary or any line, and the mean of a field along it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints, entries_of_rows, join, row_of_entries
from vemstokes.errors import VemStokesError
from vemstokes.flow.results.crossing import Pieces, cut_line
from vemstokes.flow.results.stream import corner_values
from vemstokes.mesh import Mesh, Where
from vemstokes.mesh.curved.curves import as_complex, as_pairs
from vemstokes.mesh.geometry import cross, dot, norm
from vemstokes.mesh.groups import sorted_unique
from vemstokes.mesh.lines import orient
from vemstokes.mesh.selection import is_geometry, passes, where_items
from vemstokes.polynomials.edges import EdgeValues, gauss, integral_values
from vemstokes.polynomials.field import Field

_LINES = ("LineString", "LinearRing", "MultiLineString")
_STRAIGHT = 1e-6


@dataclass(frozen=True)
class Section:
    """Sets of whole `edges`, each oriented by itself, and the `pieces` of any other lines."""

    mesh: Mesh
    edges: list[Ints]
    pieces: list[Pieces]


def select(mesh: Mesh, where: Where) -> Section:
    """Return what `where` picks. A marker or a polygon means boundary edges if it finds any."""
    section, lines = Section(mesh, [], []), []
    for item in where_items(where):
        if is_geometry(item) and item.geom_type in _LINES:
            lines.append(item)
            continue
        edges = mesh.select_edges(item, interior=item is not None)
        outer = edges[mesh.edge_cells[edges, 1] < 0]
        if (callable(item) or is_geometry(item)) and len(outer):
            section.edges.append(outer)
        elif callable(item) and (pieces := _along_marker(mesh, item, edges)):
            section.pieces.append(pieces)
        else:
            section.edges.append(edges)
    found = [*section.pieces, *(_cut(mesh, lines) if lines else ())]
    unseen = (each[~np.isin(each.edges, join(section.edges))] for each in found)
    return replace(section, pieces=[each for each in unseen if each.cells.size])


def flux(
    section: Section,
    edge_fluxes: Floats,
    flux_moments: Callable[[], Floats],
    stream_function: Callable[[], Field],
) -> float:
    """Return the flux across a section; only its pieces need the two costly functions."""
    mesh, signs = section.mesh, np.zeros(section.mesh.num_edges)
    for edges in reversed(section.edges):
        if edge_fluxes[edges[mesh.edge_cells[edges, 1] >= 0]].any():  # tight walls may branch
            check_no_branch(mesh, edges)
        signs[edges] = orient(mesh, edges)
    total = np.sum((edge_fluxes * signs)[signs != 0])
    if section.pieces:
        moments, count = flux_moments(), stream_function().degree
        if mesh.radial_axis is not None:  # the radius adds a degree
            points = EdgeValues.gauss(mesh, np.arange(mesh.num_edges), count)
            moments = points.moments(points.expand(moments[..., None]), count)[..., 0]
        stream = stream_function(), corner_values(mesh, edge_fluxes), mesh.seams.unroll(moments)
        for pieces in section.pieces:
            start, end = (_stream_values(*stream, x, pieces.cells[0]) for x in pieces.ends)
            total += np.sum(end - start)
    return float(total)


def mean(section: Section, field: Field) -> float:
    """Return the mean of a scalar along a section; where it jumps across it, that of both sides.

    On a revolved mesh it is the mean over the swept surface, unless the section is the axis.
    """
    count, radial = field.degree // 2 + 1, section.mesh.radial_axis
    samples = []  # of x, the values and the lengths
    if section.edges:
        points = EdgeValues.gauss(section.mesh, sorted_unique(np.concatenate(section.edges)), count)
        lengths = points.speeds * points.rule(1)
        samples.append((points.x, points.mean_trace(field.rows).ravel(), lengths.ravel()))
    for pieces in section.pieces:
        start, end = pieces.ends
        for node, weight in zip(*gauss(count + (radial is not None)), strict=True):
            x = (start + node * (end - start)).T
            sides = [field.eval(x, cells) for cells in pieces.cells]
            samples.append((x, np.mean(sides, axis=0), weight * norm(end - start)))
    x, values, lengths = map(np.hstack, zip(*samples, strict=True))
    is_swept = radial is not None and x[radial].any()
    return float(np.average(values, weights=lengths * x[radial] if is_swept else lengths))


def _cut(mesh: Mesh, geometries: list[Any]) -> Iterator[Pieces]:
    """Yield the pieces of each line, but for what an earlier line has covered."""
    import shapely

    for index, geometry in enumerate(geometries):
        covered = shapely.union_all(geometries[:index])
        if index and shapely.intersection(geometry, covered).length:
            geometry = shapely.difference(geometry, covered)
            if geometry.is_empty:
                continue
        if geometry.geom_type == "MultiLineString" and not geometry.is_empty:
            geometry = shapely.line_merge(geometry)
        for line in getattr(geometry, "geoms", None) or [geometry]:
            yield cut_line(mesh, shapely.LineString() if line.is_empty else line)


def _stream_values(
    stream: Field, at_corners: Floats, flux_moments: Floats, x: Floats, cells: Ints
) -> Floats:
    """Return the stream function at the points `x` (n, 2) of `cells`.

    Each cell's polynomial is corrected by its misfit at the nearest point of the cell's edges,
    where the edge moments give the true value. So neighbours agree, and no flux is lost.
    """
    mesh = stream.mesh.unrolled
    corners, offsets = entries_of_rows(mesh.cell_offsets, cells)
    point, edges = row_of_entries(offsets), mesh.cell_edges[corners]
    tails, heads = mesh.points[mesh.edges[edges]].transpose(1, 0, 2)
    positions = (dot(x[point] - tails, heads - tails) / mesh.edge_lengths[edges] ** 2).clip(0, 1)
    nearest = tails + positions[:, None] * (heads - tails)
    rows = mesh.curves.rows(edges)
    positions[rows >= 0] = mesh.curves.above(rows[rows >= 0], as_complex(x[point[rows >= 0]]))
    nearest[rows >= 0] = as_pairs(mesh.curves.at(rows[rows >= 0], positions[rows >= 0, None])[:, 0])
    best = np.lexsort((norm(nearest - x[point]), point))[offsets[:-1]]
    corners, edges = corners[best], edges[best]
    rises = flux_moments[edges]
    rise = np.sum(rises.T * integral_values(rises.shape[1], positions[best]), axis=0)
    exact = at_corners[corners] + rise - (mesh.cell_edge_signs[corners] < 0) * rises[:, 0]
    return np.asarray(exact + stream.eval(x.T, cells) - stream.eval(nearest[best].T, cells))


def check_no_branch(mesh: Mesh, edges: Ints) -> None:
    """Raise unless the interior ones of `edges` form lines, across which a flux has a direction."""
    if (
        np.bincount(mesh.edges[edges[mesh.edge_cells[edges, 1] >= 0]].ravel(), minlength=1).max()
        > 2
    ):
        raise VemStokesError(
            f"The flux through {mesh.describe_edges(edges)} has no direction, as they branch. "
            "Select one line of edges, or give a shapely.LineString."
        )


def _along_marker(mesh: Mesh, marker: Any, edges: Ints) -> Pieces | None:
    """Return the pieces of a marker's straight line, if its `edges` follow only a part of it."""
    import shapely

    points = mesh.points[mesh.edges[edges]].reshape(-1, 2)
    chord = points[np.argmax(norm(points - points[0]))] - points[0]
    if np.abs(cross(chord, points - points[0])).max() > _STRAIGHT * dot(chord, chord):
        return None
    reach = chord * norm(np.ptp(mesh.bounds, axis=0)) / norm(chord)
    pieces = cut_line(mesh, shapely.LineString([points[0] - reach, points[0] + reach]))
    is_marked = passes(marker, pieces.ends[0]) & passes(marker, pieces.ends[1])
    marked = pieces[is_marked]
    is_longer = (
        norm(marked.ends[1] - marked.ends[0]).sum()
        > (1 + _STRAIGHT) * mesh.edge_lengths[edges].sum()
    )
    return marked if is_longer else None
