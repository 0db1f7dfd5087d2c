"""Check and join the grids that readers find."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Floats, Ints, entries_of_rows, offsets_of
from vemstokes.errors import MeshError
from vemstokes.io.grid import CellTypes, Data, Grid, in_space
from vemstokes_io.common.text import as_integers, parse_numbers

# POLYDATA numbers its cells in this order: poly-vertices, polylines, polygons, triangle strips.
POLYDATA_TYPES = (2, 4, 7, 6)


def text_array(text: str, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return the numbers in `text`, in a wider type than `dtype` if that would lose digits."""
    if dtype.kind == "f":
        return parse_numbers(text, np.float64)
    if (no_tag := str(2**64 - 1)) in text:  # FEniCS's, which only an unsigned type holds
        return parse_numbers(text.replace(no_tag, "-1"), np.int64).astype(np.uint64)
    values = parse_numbers(text, np.int64)
    narrow = values.astype(dtype)
    return narrow if np.array_equal(narrow, values) else values


def narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """Return integers as bytes or int32 where they fit, since every reader knows those types."""
    if values.dtype.kind == "f" or values.dtype == np.uint8:
        return values
    if not values.size or (int(values.min()) >= -(2**31) and int(values.max()) < 2**31):
        return values.astype(np.int32, copy=False)
    return values.astype(
        np.uint64 if values.dtype.itemsize == 8 and values.dtype.kind == "u" else np.int64
    )


def as_points(values: NDArray[Any]) -> Floats:
    """Return rows of two or three coordinates as `(n, 3)` floats."""
    if values.ndim != 2 or values.shape[1] not in (2, 3):
        raise MeshError(f"The points have the shape {values.shape}, not 2 or 3 coordinates each.")
    with np.errstate(invalid="ignore"):
        return in_space(values.astype(np.float64))


def as_cell_types(values: NDArray[Any]) -> CellTypes:
    """Return VTK's type numbers as bytes."""
    types = as_integers(values.ravel())
    wrong = (types < 0) | (types > 255)
    if wrong.any():
        raise MeshError(f"Cell {np.argmax(wrong)} has the unknown type {types[wrong][0]}.")
    return types.astype(np.uint8)


def checked(grid: Grid) -> Grid:
    """Return `grid`, unless its arrays contradict each other."""
    offsets, nodes, count = grid.offsets, grid.connectivity, len(grid.cell_types)
    if len(offsets) != count + 1:
        raise MeshError(f"There are {len(offsets) - 1} cells, but {count} cell types.")
    if offsets[0] != 0 or offsets[-1] != len(nodes) or (offsets[1:] < offsets[:-1]).any():
        raise MeshError(f"The cells' offsets do not rise from 0 to the {len(nodes)} indices given.")
    wrong = (nodes < 0) | (nodes >= len(grid.points))
    if wrong.any():
        cell = np.searchsorted(offsets, np.argmax(wrong), side="right") - 1
        raise MeshError(
            f"Cell {cell} refers to point {nodes[wrong][0]}, which is out of range: the points "
            f"are numbered 0 to {len(grid.points) - 1}."
        )
    for data, rows, noun in (
        (grid.point_data, len(grid.points), "point"),
        (grid.cell_data, count, "cell"),
    ):
        for name, values in data.items():
            if len(values) != rows:
                raise MeshError(f"The {noun} data {name!r} has {len(values)} rows, not {rows}.")
    return grid


def polydata(points: Floats, lists: Sequence[tuple[Ints, Ints]]) -> Grid:
    """Return the grid of four (offsets, connectivity) pairs, in the order of `POLYDATA_TYPES`."""
    for offsets, nodes in lists:
        checked(Grid(points, offsets, nodes, np.zeros(len(offsets) - 1, np.uint8)))
    sizes = [np.diff(offsets) for offsets, _ in lists]
    return Grid(
        points,
        offsets_of(np.concatenate(sizes)),
        np.concatenate([nodes for _, nodes in lists]),
        np.repeat(np.array(POLYDATA_TYPES, dtype=np.uint8), [len(each) for each in sizes]),
    )


def take_cells(grid: Grid, cells: Ints) -> Grid:
    """Return the grid of these cells, which may repeat."""
    entries, offsets = entries_of_rows(grid.offsets, cells)
    return replace(
        grid,
        offsets=offsets,
        connectivity=grid.connectivity[entries],
        cell_types=grid.cell_types[cells],
        cell_data={name: values[cells] for name, values in grid.cell_data.items()},
    )


def join_pieces(pieces: Sequence[Grid]) -> Grid:
    """Return the pieces as one grid, with the arrays that they all have."""
    pieces = [piece for piece in pieces if len(piece.cell_types)]
    if not pieces:
        raise MeshError("There are no 2-D cells, nor any others.")
    if len(pieces) == 1:
        return pieces[0]
    starts = offsets_of(np.array([len(piece.points) for piece in pieces]))
    return Grid(
        np.concatenate([piece.points for piece in pieces]),
        offsets_of(np.concatenate([np.diff(piece.offsets) for piece in pieces])),
        np.concatenate([p.connectivity + start for p, start in zip(pieces, starts, strict=False)]),
        np.concatenate([piece.cell_types for piece in pieces]),
        _join_data([piece.point_data for piece in pieces]),
        _join_data([piece.cell_data for piece in pieces]),
        pieces[0].field_data,
    )


def _join_data(parts: list[Data]) -> Data:
    shared = [name for name in parts[0] if all(name in part for part in parts)]
    return {name: np.concatenate([part[name] for part in parts]) for name in shared}
