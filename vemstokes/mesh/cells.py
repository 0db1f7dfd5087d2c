"""Polygons as flat arrays of vertex numbers."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, entries_of_rows, offsets_of, row_of_entries
from vemstokes.errors import MeshError


@dataclass(frozen=True, eq=False)
class Cells:
    """Polygons in flat form: cell `c` is `vertices[offsets[c]:offsets[c + 1]]`.

    Attributes:
        offsets: `(num_cells + 1,)` positions in `vertices`, starting at 0.
        vertices: 0-based point indices. A position in this array is called a corner.
    """

    offsets: Ints
    vertices: Ints


def as_indices(values: Any, what: str) -> Ints:
    """Return a copy of `values` as integers, refusing anything but whole numbers."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise MeshError(f"{what} must be an array of whole numbers.") from error
    if array.dtype.kind not in "iuf":
        raise MeshError(f"{what} must be whole numbers, not values of type {array.dtype}.")
    if array.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            wrong = ~(np.abs(array) < 2.0**62) | (array != np.floor(array))
        if wrong.any():
            raise MeshError(f"{what} must be whole numbers, but one is {array[wrong][0]}.")
    return np.array(array, dtype=np.int64, order="C")


def as_cells(cells: Any) -> Cells:
    """Return a flat copy of a ragged list, a 2-D array or a `Cells`."""
    flat: Any
    if isinstance(cells, Cells):
        offsets, flat = as_indices(cells.offsets, "Cell offsets"), cells.vertices
    elif isinstance(cells, np.ndarray) and cells.ndim == 2 and cells.dtype.kind != "O":
        offsets, flat = offsets_of(np.full(len(cells), cells.shape[1])), cells.ravel()
    else:
        try:
            rows = [row.tolist() if isinstance(row, np.ndarray) else row for row in cells]
            offsets = offsets_of(np.array([len(row) for row in rows], dtype=np.int64))
        except TypeError as error:
            raise MeshError("Give the cells as one list of point indices for each cell.") from error
        flat = list(chain.from_iterable(rows))
    vertices = as_indices(flat, "The cells' point indices")
    if vertices.ndim != 1:
        raise MeshError("Give the cells as one flat list of point indices for each cell.")
    if offsets.ndim != 1 or len(offsets) < 2:
        raise MeshError("The mesh has no 2-D cells.")
    if offsets[0] != 0 or offsets[-1] != len(vertices) or (np.diff(offsets) < 0).any():
        raise MeshError(f"Cell offsets must rise from 0 to the {len(vertices)} indices given.")
    return Cells(offsets, vertices)


def next_corners(offsets: Ints) -> Ints:
    """Return the corner that follows each corner in its cell."""
    following = np.arange(1, offsets[-1] + 1, dtype=np.int64)
    following[offsets[1:] - 1] = offsets[:-1]
    return following


def previous_corners(offsets: Ints) -> Ints:
    """Return the corner that precedes each corner in its cell."""
    preceding = np.arange(-1, offsets[-1] - 1, dtype=np.int64)
    preceding[offsets[:-1]] = offsets[1:] - 1
    return preceding


def cell_of_corner(offsets: Ints, corner: Any) -> int:
    """Return the cell that holds one corner."""
    return int(np.searchsorted(offsets, corner, side="right")) - 1


def take_cells(cells: Cells, which: Ints) -> Cells:
    """Return these cells, in this order."""
    corners, offsets = entries_of_rows(cells.offsets, which)
    return Cells(offsets, cells.vertices[corners])


def keep_corners(cells: Cells, keep: Bools) -> Cells:
    """Return the same cells with only these corners."""
    return Cells(offsets_of(keep)[cells.offsets], cells.vertices[keep])


def insert_after(cells: Cells, corners: Ints, vertices: Ints) -> Cells:
    """Return the cells with `vertices[i]` added after `corners[i]`, ties in the order given."""
    added = offsets_of(np.bincount(corners, minlength=len(cells.vertices)))
    order = np.argsort(corners, kind="stable")
    grown = np.insert(cells.vertices, corners[order] + 1, vertices[order])
    return Cells(cells.offsets + added[cells.offsets], grown)


def reverse_cells(cells: Cells, which: Bools) -> Cells:
    """Return the cells with some walked the other way, from the same first vertex."""
    cell = row_of_entries(cells.offsets)
    corner = np.arange(len(cell))
    start, stop = cells.offsets[cell], cells.offsets[cell + 1]
    source = np.where(which[cell] & (corner > start), start + stop - corner, corner)
    return Cells(cells.offsets, cells.vertices[source])


def drop_unused(points: Floats, cells: Cells) -> tuple[Floats, Cells, Ints]:
    """Return the points in use, the cells renumbered, and the old number of each point kept."""
    used = np.zeros(len(points), dtype=np.bool_)
    used[cells.vertices] = True
    kept = np.flatnonzero(used)
    if len(kept) == len(points):
        return points, cells, kept
    return points[kept], Cells(cells.offsets, offsets_of(used)[cells.vertices]), kept


def split_pairs(pairs: Ints, found: Ints, edges: Ints, edge: Ints, vertex: Ints) -> Ints:
    """Replace pairs of points by their pieces, once vertices have been added to edges.

    Args:
        pairs: `(m, 2)` points.
        found: `(m,)` the row of `edges` that each pair is, or -1.
        edges: `(ne, 2)` points.
        edge: The edge of each new vertex, sorted.
        vertex: The new vertices, in order along each edge.
    """
    tails, heads = np.insert(edges[:, 0], edge + 1, vertex), np.insert(edges[:, 1], edge, vertex)
    offsets = offsets_of(np.bincount(edge, minlength=len(edges)) + 1)
    pieces = entries_of_rows(offsets, found[found >= 0])[0]
    return np.concatenate([pairs[found < 0], np.column_stack([tails[pieces], heads[pieces]])])
