"""Pick edges and cells by name, number, marker or position."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeAlias

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, join
from vemstokes.errors import VemStokesError, suggest, warn
from vemstokes.mesh.curved.curves import as_pairs
from vemstokes.mesh.geometry import round_off
from vemstokes.mesh.groups import Group, sorted_unique
from vemstokes.mesh.polygons import Polygons
from vemstokes.mesh.wording import counted, place

Marker: TypeAlias = Callable[[Floats], Any]


class Geometry(Protocol):
    """A Shapely geometry."""

    geom_type: str


Where: TypeAlias = str | int | Marker | Geometry | Iterable["Where"] | None

SIDES = {"left": (0, -1), "right": (0, 1), "bottom": (1, -1), "top": (1, 1)}
SIDES_ALONG = {"x": ("left", "right"), "y": ("bottom", "top")}
_SCATTER = 1e-4  # how far a vertex may stray from a straight side, relative to its cell
_STRAIGHT = 2e-6  # a side that strays more than this, relative to its length, is a curve


def select_edges(mesh: Polygons, where: Where, interior: bool) -> Ints:
    """Return the edges that `where` picks; see `Mesh.select_edges`."""
    if mesh.seams:
        return sorted_unique(join(_across_seams(mesh, i, interior) for i in where_items(where)))
    parts, kind = [], "edge" if interior else "boundary edge"
    for item in where_items(where):
        if item is None:
            edges = mesh.boundary_edges
        elif is_geometry(item):
            edges = np.arange(mesh.num_edges) if interior else mesh.boundary_edges
            edges = edges[_covered_edges(mesh, item, edges)]
            if len(edges) == 0:
                raise VemStokesError(f"No {kind} of the mesh lies on this {item.geom_type}.")
        elif callable(item):
            edges = np.arange(mesh.num_edges) if interior else mesh.boundary_edges
            edges = edges[_marked_edges(mesh, item, edges)]
            if len(edges) == 0:
                low, high = mesh.bounds
                raise VemStokesError(
                    f"The marker selects no {kind}: it must pass "
                    f"both ends of one. The mesh spans {place(low)} to {place(high)}; "
                    "compare coordinates with np.isclose."
                )
        else:
            edges = _named_edges(mesh, item)
            edges = edges if interior else edges[mesh.edge_cells[edges, 1] < 0]
            if len(edges) == 0:
                raise VemStokesError(f"{item!r} lies inside the mesh, and has no boundary edge.")
        parts.append(edges)
    return sorted_unique(np.concatenate(parts))


def select_part(mesh: Polygons, where: Where) -> Ints:
    """Return all edges of the groups in `where`, and the boundary edges of markers and shapes."""
    parts = [select_edges(mesh, item, isinstance(item, str | int)) for item in where_items(where)]
    return sorted_unique(np.concatenate(parts))


def warn_of_interior(mesh: Polygons, where: Where, what: str, mend: str) -> None:
    """Warn if the groups in `where` have interior edges, which `what` leaves out."""
    edges = join(
        select_edges(mesh, i, True) for i in where_items(where) if isinstance(i, str | int)
    )
    if len(inside := sorted_unique(edges[mesh.edge_cells[edges, 1] >= 0])):
        text = f"{what} covers only the boundary, and leaves out {describe_edges(mesh, inside)}."
        warn(f"{text} {mend}")


def select_cells(mesh: Polygons, where: Where) -> Ints:
    """Return the cells that `where` picks; see `Mesh.select_cells`."""
    parts = []
    for item in where_items(where):
        cells: Ints | None
        if item is None:
            cells = np.arange(mesh.num_cells)
        elif is_geometry(item):
            import shapely

            cells = np.flatnonzero(shapely.intersects_xy(item, mesh.cell_centroids))
            if len(cells) == 0:
                raise VemStokesError(f"No cell has its centroid in this {item.geom_type}.")
        elif callable(item):
            cells = np.flatnonzero(passes(item, mesh.cell_centroids))
            if len(cells) == 0:
                raise VemStokesError("The marker selects no cell: it passes no centroid.")
        elif (cells := _members(mesh.cell_groups, item)) is None:
            raise VemStokesError(f"There is no region {item!r}. {suggest(item, mesh.region_names)}")
        parts.append(cells)
    return sorted_unique(np.concatenate(parts))


def knows_names(mesh: Polygons, where: Where) -> bool:
    """Tell whether `where` holds only names and numbers of the mesh's own edge groups."""
    return all(
        isinstance(item, str | int) and _members(mesh.edge_groups, item) is not None
        for item in where_items(where)
    )


def describe_edges(mesh: Polygons, edges: Ints) -> str:
    """Say how many the edges are, where they lie, and which groups hold them."""
    if len(edges) == 0:
        return "no edges"
    ends = mesh.points[mesh.edges[edges].ravel()]
    vertices, uses = np.unique(mesh.edges[edges], return_counts=True)
    if (uses == 1).sum() == 2:
        start, stop = sorted(mesh.points[vertices[uses == 1]], key=tuple)
        where = f"from {place(start)} to {place(stop)}"
    else:
        where = f"in the box from {place(ends.min(axis=0))} to {place(ends.max(axis=0))}"
    names = dict.fromkeys(g.name for g in mesh.edge_groups if np.isin(g.members, edges).any())
    within = f", in {', '.join(map(repr, names))}" if names else ""
    return f"{counted(len(edges), 'edge')} {where}{within}"


def side_edges(mesh: Polygons, side: str) -> Ints:
    """Return the boundary edges that lie along one side of the bounding box."""
    axis, sign = SIDES[side]
    edges = mesh.boundary_edges
    cells = mesh.edge_cells[edges, 0]
    slack = _SCATTER * mesh.cell_diameters[cells] + round_off(mesh.cell_centroids[cells])
    heights = sign * mesh.points[mesh.edges[edges], axis]
    on_side = heights.max() - heights.min(axis=1) <= slack
    # Scatter can turn a tiny edge any way; the end of a thin cell must still not count.
    is_tiny = mesh.edge_lengths[edges] < 1e-3 * mesh.cell_areas[cells] / mesh.cell_diameters[cells]
    return edges[
        np.flatnonzero(on_side & (is_tiny | (sign * mesh.edge_normals[edges, axis] > 0.9)))
    ]


def edge_slack(mesh: Polygons, edges: Ints) -> Floats:
    """Return how far from each edge a line may run, and still count as lying on it."""
    cells = mesh.edge_cells[edges, 0]
    widths = mesh.cell_areas[cells] / mesh.cell_diameters[cells]
    return np.asarray(_SCATTER * widths + 2 * round_off(mesh.points[mesh.edges[edges, 0]]))


def is_geometry(value: object) -> bool:
    """Tell whether `value` is a Shapely geometry, without importing Shapely."""
    return isinstance(getattr(value, "geom_type", None), str)


def where_items(where: Any) -> Iterator[Any]:
    """Flatten `where` into names, numbers, markers and `None`."""
    is_number = isinstance(where, int | np.integer) and not isinstance(where, bool)
    if (
        where is None
        or is_number
        or isinstance(where, str)
        or callable(where)
        or is_geometry(where)
    ):
        yield int(where) if is_number else where
    elif isinstance(where, Iterable) and (items := list(where)):
        for item in items:
            yield from where_items(item)
    else:
        raise VemStokesError(
            f"Cannot select with {where!r}: give a name, a tag number, a marker, a Shapely shape "
            "such as a LineString, or a list of them."
        )


def _across_seams(mesh: Polygons, item: Any, interior: bool) -> Ints:
    """Return what `item` picks on the unrolled mesh; the rest of the boundary leaves seams out."""
    if item is None:
        return mesh.boundary_edges
    edges = mesh.seams.edge_map[select_edges(mesh.unrolled, item, interior)]
    is_rest = item in ("outer", "unnamed") and not knows_names(mesh, item)
    edges = edges if interior and not is_rest else edges[mesh.edge_cells[edges, 1] < 0]
    if len(edges) == 0:
        what = repr(item) if isinstance(item, str | int) else "The selection"
        raise VemStokesError(f"{what} has only periodic sides, which are no longer boundary.")
    return edges


def _members(groups: tuple[Group, ...], key: str | int) -> Ints | None:
    """Look a group up by name, or else by number, which may be written as text."""
    found = [group for group in groups if key in (group.name, group.number)] or [
        group for group in groups if group.number is not None and key == str(group.number)
    ]
    return np.concatenate([group.members for group in found]) if found else None


def _named_edges(mesh: Polygons, key: str | int) -> Ints:
    edges = _members(mesh.edge_groups, key)
    if edges is None:
        edges = _built_in(mesh, str(key))
    if edges is None or len(edges) == 0:
        names = [group.name for group in mesh.edge_groups]
        for name in (*SIDES, "outer", "holes", "hole1", "unnamed"):
            if (part := _built_in(mesh, name)) is not None and len(part):
                names.append(name)
        hint = suggest(key, dict.fromkeys(names))
        if not isinstance(key, str):
            numbers = sorted({g.number for g in mesh.edge_groups if g.number is not None})
            hint = f"Its tag numbers are {numbers}. {hint}" if numbers else hint
        raise VemStokesError(f"The mesh has no boundary {key!r}. {hint}")
    return edges


def _built_in(mesh: Polygons, name: str) -> Ints | None:
    """Return the edges of a name that every mesh knows, or `None` for another name."""
    if name in SIDES:
        return side_edges(mesh, name)
    if name == "unnamed":
        is_unnamed = mesh.edge_cells[:, 1] < 0
        for group in mesh.edge_groups:
            is_unnamed[group.members] = False
        return np.flatnonzero(is_unnamed)
    outer = mesh.num_components  # each component has one outer loop
    if name in ("outer", "holes"):
        loops = mesh.boundary_loops[:outer] if name == "outer" else mesh.boundary_loops[outer:]
    elif match := re.fullmatch(r"hole([1-9][0-9]{0,8})", name):
        loops = mesh.boundary_loops[outer + int(match[1]) - 1 :][:1]
    else:
        return None
    return np.concatenate(loops) if loops else None


def _covered_edges(mesh: Polygons, geometry: Geometry, edges: Ints) -> Bools:
    """Tell which edges have both ends and their middle on a line, or in a polygon.

    Of a curved edge, the middle of the curve counts, or that of its chord.
    """
    import shapely

    tails, heads = mesh.points[mesh.edges[edges, 0]], mesh.points[mesh.edges[edges, 1]]
    probes, slack = shapely.points([tails, heads, (tails + heads) / 2]), edge_slack(mesh, edges)
    is_on, rows = shapely.distance(geometry, probes) <= slack, mesh.curves.rows(edges)
    middles = shapely.points(as_pairs(mesh.curves.middles[rows[rows >= 0]]))
    is_on[2, rows >= 0] |= shapely.distance(geometry, middles) <= slack[rows >= 0]
    return np.asarray(is_on.all(axis=0))


def _marked_edges(mesh: Polygons, marker: Marker, edges: Ints) -> Bools:
    """Tell which edges pass at both ends, once the sides' scatter is taken out."""
    vertices = sorted_unique(mesh.edges[edges])
    is_passed = np.zeros(mesh.num_vertices, dtype=np.bool_)
    is_passed[vertices] = passes(marker, _straightened(mesh, vertices))
    return np.asarray(is_passed[mesh.edges[edges]].all(axis=1))


def _straightened(mesh: Polygons, vertices: Ints) -> Floats:
    """Return sorted vertices, those of a scattered side moved to the roundest value near it."""
    points = mesh.points[vertices]
    for side, (axis, _) in SIDES.items():
        on_side = np.searchsorted(vertices, mesh.edges[side_edges(mesh, side)].ravel())
        values = points[on_side, axis]
        spread, length = (
            np.ptp(points[on_side], axis=0)[[axis, 1 - axis]] if len(values) else (0, 0)
        )
        if 0 < spread < _STRAIGHT * length:
            middle = float(values.min() + spread / 2)
            rounded = (round(middle, digits) for digits in range(-60, 340))
            # PolyMesher's sides all stray outwards, so the true value can lie beyond the scatter.
            points[on_side, axis] = next(r for r in rounded if abs(r - middle) <= 10 * spread)
    return points


def passes(marker: Marker, points: Floats) -> Bools:
    """Tell which of `(n, 2)` points a marker passes."""
    try:
        result = np.asarray(marker(np.array(points.T, order="C")))
    except (TypeError, ValueError, IndexError) as error:
        error.add_note(
            "A marker is called with all points at once, as its only argument x of shape (2, n). "
            "Join conditions with & and |, as in (x[0] > 0) & (x[1] < 1)."
        )
        raise
    if result.dtype != np.bool_ or result.shape not in ((), (len(points),)):
        raise VemStokesError(
            f"A marker must return one boolean for each column of x, here {len(points)}, "
            f"but it returned {result.dtype} values of shape {result.shape}."
        )
    return np.broadcast_to(result, len(points))
