"""Refuse arrays and cells that cannot make a mesh."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Floats
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import Cells, cell_of_corner
from vemstokes.mesh.geometry import TANGLED, Measures, round_off
from vemstokes.mesh.wording import counted, place

_FLATNESS = 1e-6  # the spread of a coordinate that counts as constant, relative to the extent
_UNBOUNDED = "To clip a Voronoi diagram's unbounded cells, give its seeds to from_voronoi."
LARGEST_COORDINATE = 1e60  # fourth powers of lengths must not overflow
_SMALLEST_CELL = 1e-60
_THINNEST_CELL = 1e-14


def as_points(points: Any) -> Floats:
    """Return a copy of `points` as `(n, 2)` or `(n, 3)` floats."""
    try:
        if np.iscomplexobj(points):
            raise TypeError
        with np.errstate(invalid="ignore", over="ignore"):
            array = np.array(points, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise MeshError("The points must be real numbers, one row of (x, y) each.") from error
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        hint = " Transpose them." if array.ndim == 2 and len(array) in (2, 3) else ""
        raise MeshError(f"The points must have shape (n, 2) or (n, 3), not {array.shape}.{hint}")
    return array


def as_data(data: Mapping[str, Any] | None, rows: int, noun: str) -> dict[str, NDArray[Any]]:
    """Return copies of point or cell arrays, each checked to have `rows` rows."""
    arrays = {}
    for name, values in (data or {}).items():
        try:
            arrays[name] = array = np.array(values, order="C")
        except ValueError as error:
            raise MeshError(f"The {noun} data {name!r} has rows of unequal length.") from error
        if array.shape[:1] != (rows,):
            raise MeshError(
                f"The {noun} data {name!r} has shape {array.shape}, "
                f"but needs one row for each of the {counted(rows, noun)}."
            )
    return arrays


def check_sizes(cells: Cells) -> None:
    """Refuse a cell with fewer than three vertices."""
    sizes = np.diff(cells.offsets)
    if sizes.min() < 3:
        cell = int(np.argmax(sizes < 3))
        count = counted(sizes[cell], "distinct vertex", "distinct vertices")
        hint = f" {_UNBOUNDED}" if (cells.vertices == -1).any() else ""
        raise MeshError(f"Cell {cell} has zero area: it has {count}, and a polygon needs 3.{hint}")


def check_indices(cells: Cells, num_points: int) -> None:
    """Refuse a point index that is out of range."""
    low, high = cells.vertices.min(), cells.vertices.max()
    if low < 0 or high >= num_points:
        corner = np.argmax((cells.vertices < 0) | (cells.vertices >= num_points))
        hint = " The indices look 1-based: subtract 1." if low >= 1 and high == num_points else ""
        if low == -1:
            hint = f" Leave out any padding. {_UNBOUNDED}"
        raise MeshError(
            f"Cell {cell_of_corner(cells.offsets, corner)} refers to point "
            f"{cells.vertices[corner]}, an index out of range: the mesh has "
            f"{counted(num_points, 'point')}, numbered from 0.{hint}"
        )


def planar_points(points: Floats, cells: Cells, notes: list[str]) -> Floats:
    """Return x and y, having checked that the points in use are finite and lie in a plane."""
    if not np.abs(points).max() < LARGEST_COORDINATE:
        usable = np.abs(points).max(axis=1) < LARGEST_COORDINATE
        if not usable[cells.vertices].all():
            corner = np.argmin(usable[cells.vertices])
            hint = (
                f" {_UNBOUNDED}" if np.isposinf(points[0]).all() else ""
            )  # as in MATLAB's voronoin
            raise MeshError(
                f"Cell {cell_of_corner(cells.offsets, corner)} uses point "
                f"{cells.vertices[corner]}, which has a NaN, infinite or huge coordinate: "
                f"{tuple(points[cells.vertices[corner]].tolist())}.{hint}"
            )
        points = np.where(usable[:, None], points, points[cells.vertices[0]])
    if points.shape[1] == 2 or not points[:, 2].any():
        return np.ascontiguousarray(points[:, :2])
    used = points[cells.vertices]
    axes, z = plane_axes(used), used[:, 2]
    if axes is None:
        cell = cell_of_corner(cells.offsets, np.argmax(np.abs(z - np.median(z))))
        raise MeshError(
            f"The mesh is non-planar, or not parallel to a coordinate plane: z runs from "
            f"{z.min():g} to {z.max():g} (see cell {cell}). Only flat 2-D meshes with a "
            "constant x, y or z can be used; rotate a tilted one first."
        )
    if axes != (0, 1):
        kept = "xyz"[axes[0]]
        plane = f"{'yx'[axes[0]]} = {used[0, 1 - axes[0]]:g}"
        notes.append(f"The mesh lies in the plane {plane}: took its ({kept}, z) for (x, y).")
    elif z[0] != 0:
        notes.append(f"Dropped the constant coordinate z = {z[0]:g}.")
    return np.ascontiguousarray(points[:, axes])


def plane_axes(points: Floats) -> tuple[int, int] | None:
    """Return the two coordinates that vary, if the points share one z, or else one y or x."""
    if points.shape[1] == 2:
        return 0, 1
    spreads = [np.ptp(column) for column in points.T]
    for constant, axes in ((2, (0, 1)), (1, (0, 2)), (0, (1, 2))):
        extent = max(spreads[axis] for axis in axes)
        if spreads[constant] <= _FLATNESS * extent + 1e-15 * abs(points[0, constant]):
            return axes
    return None


def check_shapes(points: Floats, cells: Cells, measures: Measures) -> None:
    """Refuse a cell that has no area or crosses itself."""
    noise = round_off(measures.centroids) / 4 + _THINNEST_CELL * measures.diameters
    flat = (measures.widths <= noise) | (measures.diameters < _SMALLEST_CELL)
    wrong = np.flatnonzero(flat | (measures.shapes == TANGLED))
    if len(wrong) == 0:
        return
    cell = wrong[0]
    polygon = points[cells.vertices[cells.offsets[cell] : cells.offsets[cell + 1]]]
    extents = np.linalg.svd(polygon - polygon[0], compute_uv=False)
    if measures.shapes[cell] == TANGLED and extents[1] > 10 * len(polygon) * noise[cell]:
        cause = "is self-intersecting: its edges cross or touch. List its vertices in order"
    else:
        cause = "has zero area: its vertices lie on one line. Remove it or move them"
    others = f" In all, {len(wrong):,} cells are invalid." if len(wrong) > 1 else ""
    raise MeshError(f"Cell {cell}, at {place(polygon[0])}, {cause}.{others}")
