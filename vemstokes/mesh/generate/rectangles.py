"""Structured meshes of a rectangle."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints, offsets_of
from vemstokes._dolfinx import with_advice
from vemstokes.errors import MeshError, suggest
from vemstokes.mesh.cells import Cells, drop_unused, keep_corners
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.selection import SIDES

_MOST_CELLS = 200_000_000
_DENT = 0.25  # how far the middle of an edge moves to make cells non-convex, in cell widths


@with_advice
def create_rectangle(
    corners: Any = ((0, 0), (1, 1)), shape: tuple[int, int] = (8, 8), cell_type: str = "square"
) -> Mesh:
    """Mesh a rectangle, and name its sides "left", "right", "bottom" and "top".

    Args:
        corners: The lower left and upper right corners.
        shape: The number of cells along x and y.
        cell_type: "square", "triangle" (two to a square), "hexagon" (every other row has one
            more cell, since its ends are halves) or "nonconvex" (interlocking octagons).
    """
    low, high = as_box(corners)
    if cell_type not in _PATTERNS:
        raise MeshError(f"There is no cell type {cell_type!r}. {suggest(cell_type, _PATTERNS)}")
    if np.shape(shape) != (2,):
        raise MeshError(f"The shape must be a pair (nx, ny), not {shape!r}.")
    nx, ny = as_count(shape[0], "nx"), as_count(shape[1], "ny")
    as_count(nx * ny, "The number of cells")
    unit, cells, _ = drop_unused(*_PATTERNS[cell_type](nx, ny))
    mesh = Mesh(np.where(unit == 1, high, low + unit * (high - low)), cells, repair=False)
    return mesh.with_boundaries({side: side for side in SIDES})


@with_advice
def create_unit_square(nx: int, ny: int | None = None, cell_type: str = "square") -> Mesh:
    """Mesh the unit square with `nx` by `ny` cells, as `create_rectangle` does."""
    return create_rectangle(shape=(nx, nx if ny is None else ny), cell_type=cell_type)


def as_box(corners: Any) -> Floats:
    """Return `[[xmin, ymin], [xmax, ymax]]`, checked."""
    try:
        box = np.array(corners, dtype=np.float64)
    except (TypeError, ValueError):
        box = np.empty(0)
    if box.shape != (2, 2) or not np.isfinite(box).all() or not (box[0] < box[1]).all():
        raise MeshError(f"Give a box as ((xmin, ymin), (xmax, ymax)), not as {corners!r}.")
    return box


def as_count(value: Any, name: str, least: int = 1) -> int:
    """Return a checked whole number."""
    if not isinstance(value, int | np.integer) or not least <= int(value) <= _MOST_CELLS:
        raise MeshError(
            f"{name} must be a whole number from {least} to {_MOST_CELLS:,}, not {value!r}."
        )
    return int(value)


def _grid(nx: int, ny: int) -> tuple[Floats, Ints]:
    """Return `(ny + 1, nx + 1, 2)` points of the unit square, and their numbers."""
    points = np.stack(np.meshgrid(np.arange(nx + 1) / nx, np.arange(ny + 1) / ny), axis=-1)
    return points, np.arange((nx + 1) * (ny + 1), dtype=np.int64).reshape(ny + 1, nx + 1)


def _uniform(corners: list[Ints], size: int) -> Cells:
    vertices = np.stack(corners, axis=-1).ravel()
    return Cells(offsets_of(np.full(len(vertices) // size, size)), vertices)


def _squares(nx: int, ny: int) -> tuple[Floats, Cells]:
    points, v = _grid(nx, ny)
    return points.reshape(-1, 2), _uniform([v[:-1, :-1], v[:-1, 1:], v[1:, 1:], v[1:, :-1]], 4)


def _triangles(nx: int, ny: int) -> tuple[Floats, Cells]:
    points, squares = _squares(nx, ny)
    a, b, c, d = squares.vertices.reshape(-1, 4).T
    return points, _uniform([a, b, c, a, c, d], 3)


def _nonconvex(nx: int, ny: int) -> tuple[Floats, Cells]:
    """Squares with a vertex in the middle of each interior edge, pushed right or up."""
    points, v = _grid(2 * nx, 2 * ny)
    points[1::2, 2:-1:2, 0] += _DENT / nx
    points[2:-1:2, 1::2, 1] += _DENT / ny
    ring = ((0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1))
    cells = _uniform([v[j : j + 2 * ny : 2, i : i + 2 * nx : 2] for i, j in ring], 8)
    needed = np.ones(v.shape, dtype=np.bool_)
    needed[1::2, [0, -1]] = needed[[0, -1], 1::2] = False
    return points.reshape(-1, 2), keep_corners(cells, needed.ravel()[cells.vertices])


def _hexagons(nx: int, ny: int) -> tuple[Floats, Cells]:
    """A brick wall whose joints between rows zigzag."""
    points, v = _grid(2 * nx, ny)
    is_odd = np.add.outer(np.arange(ny + 1), np.arange(2 * nx + 1)) % 2 == 1
    points[1:-1, :, 1] += np.where(is_odd[1:-1], -1, 1) / (6 * ny)
    row, middle = np.nonzero(is_odd[:-1])
    column = middle[:, None] + np.array([-1, 0, 1, 1, 0, -1])
    level = row[:, None] + np.array([0, 0, 0, 1, 1, 1])
    is_straight = (level % ny == 0) & (column == middle[:, None]) & (column % (2 * nx) != 0)
    keep = (column >= 0) & (column <= 2 * nx) & ~is_straight
    return points.reshape(-1, 2), Cells(offsets_of(keep.sum(axis=1)), v[level[keep], column[keep]])


_PATTERNS: dict[str, Callable[[int, int], tuple[Floats, Cells]]] = {
    "square": _squares,
    "triangle": _triangles,
    "hexagon": _hexagons,
    "nonconvex": _nonconvex,
}
