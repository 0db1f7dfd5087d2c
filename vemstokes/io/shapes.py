"""A mesh's curves, axis of revolution and periodic sides, as arrays for files."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.errors import MeshError, warn
from vemstokes.io.grid import Data
from vemstokes.mesh import Mesh
from vemstokes.mesh.curved.curves import DEGREE, NO_CURVES, as_complex, as_pairs
from vemstokes.mesh.curved.revolution import check_side_of_axis
from vemstokes.mesh.reshaping import curves_between, edges_between
from vemstokes.mesh.wording import place

_PREFIX = "vemstokes:"
_NAMES = ("radial_axis", "curve_ends", "curve_bulges", "seam_ends", "seam_directions", "periods")
SHAPE_ENTRIES = tuple(_PREFIX + name for name in _NAMES)


def shape_entries(mesh: Mesh) -> dict[str, Any]:
    """Return the curves, the axis and the seams, with edges given by their vertices."""
    entries: dict[str, Any] = {} if mesh.radial_axis is None else {"radial_axis": mesh.radial_axis}
    if curves := mesh.curves:
        entries |= {"curve_ends": mesh.edges[curves.edges], "curve_bulges": curves.bulges}
    if seams := mesh.seams:
        entries |= {
            "seam_ends": mesh.unrolled.edges[seams.sides],
            "seam_directions": seams.directions,
            "periods": seams.periods,
        }
    return entries


def with_shape(mesh: Mesh, entries: Mapping[str, Any]) -> Mesh:
    """Undo `shape_entries`."""
    curves = mesh.curves
    if "curve_ends" in entries:
        curves = curves_between(mesh, entries["curve_ends"], entries["curve_bulges"])
    mesh = mesh.reshaped(curves, entries.get("radial_axis"))
    if "seam_ends" not in entries:
        return mesh
    sides = edges_between(mesh, entries["seam_ends"].reshape(-1, 2)).reshape(-1, 2)
    return mesh.joined(sides, entries["seam_directions"], entries["periods"])


def shape_table(mesh: Mesh) -> Data:
    """Return those entries as the field data of a grid.

    Vertices are given by their coordinates, since other programs may number them anew.
    """
    table = {}
    for name, values in shape_entries(mesh).items():
        values = mesh.points[values] if name.endswith("_ends") else np.asarray(values)
        reals = as_pairs(values) if values.dtype.kind == "c" else values
        table[_PREFIX + name] = reals.astype(np.float64).ravel()
    return table


def with_stored_shape(mesh: Mesh, table: Data) -> Mesh:
    """Undo `shape_table`."""
    given = {n: np.ravel(table[_PREFIX + n]).astype(float) for n in _NAMES if _PREFIX + n in table}
    entries: dict[str, Any] = {}
    if not all(np.isfinite(each).all() for each in given.values()):
        raise MeshError("Its curves, axis or periodic sides are damaged.")
    if "radial_axis" in given:
        entries["radial_axis"] = {0: 0, 1: 1}[given["radial_axis"].item()]
    if "curve_ends" in given:
        entries["curve_ends"] = _vertices_at(mesh, given["curve_ends"], "curved")
        entries["curve_bulges"] = as_complex(given["curve_bulges"].reshape(-1, DEGREE - 1, 2))
    if "seam_ends" in given:
        entries["seam_ends"] = _vertices_at(mesh, given["seam_ends"], "periodic")
        entries["seam_directions"] = given["seam_directions"].astype(np.int64)
        entries["periods"] = given["periods"].reshape(-1, 2)
    shaped = with_shape(mesh, entries)
    check_side_of_axis(shaped)
    return shaped


def without_shape(mesh: Mesh, holder: str) -> Mesh:
    """Return the plain polygons, and warn of what `holder`, such as a format, thereby loses."""
    has = {
        "curves": bool(mesh.curves),
        "axis of revolution": mesh.radial_axis is not None,
        "periodic sides": bool(mesh.seams),
    }
    if lost := " or ".join(name for name in has if has[name]):
        warn(
            f"{holder} cannot hold the mesh's {lost}, and gets only its plain polygons. To keep "
            "all, write .vtu or .xdmf."
        )
    return mesh.unrolled.reshaped(NO_CURVES, None)


def _vertices_at(mesh: Mesh, coordinates: Floats, kind: str) -> Ints:
    """Return the vertices (n, 2) of the edges whose ends have these coordinates."""
    from scipy.spatial import KDTree

    pairs = np.vstack([mesh.edges, mesh.edges[mesh.edge_cells[:, 1] >= 0, ::-1]])
    ends = coordinates.reshape(-1, 4)
    gaps, found = KDTree(mesh.points[pairs].reshape(-1, 4), balanced_tree=False).query(ends)
    if len(lost := ends[gaps > 1e-3 * np.hypot(*(ends[:, 2:] - ends[:, :2]).T)]):
        raise MeshError(
            f"It lists a {kind} edge from {place(lost[0, :2])} to {place(lost[0, 2:])}, which its "
            f"cells do not have. If another program has changed them, remove the field data "
            f"'{_PREFIX}...'."
        )
    return np.asarray(pairs[found])
