"""Reduce VTK's cell types to points, lines, polygons and prisms."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Ints, offsets_of, row_of_entries
from vemstokes.errors import MeshError
from vemstokes.io.grid import LAGRANGE_TRIANGLE, LINE, POLYGON, QUAD, STRIP, TRIANGLE
from vemstokes.mesh.cells import Cells, take_cells
from vemstokes_io.common.elements import Elements
from vemstokes_io.common.shapes import HIGHEST_DEGREE, SOLID, Shape, corners_first

_PIXEL, _VOXEL, _QUADRATIC_LINEAR_QUAD, _QUADRATIC_POLYGON, _LAGRANGE_QUAD = 8, 11, 30, 36, 70
_BEZIER = (75, 76, 77)  # their further nodes are not on the edges
_ONLY_CORNERS = (0, 1, 2, LINE, 4, TRIANGLE, POLYGON, QUAD)
_VOLUMES = (*range(10, 17), *range(24, 28), 29, 31, 32, 33, 37, 41, 42, *range(71, 75))
_LINEAR = (LINE, TRIANGLE, _PIXEL, QUAD)

_DIMENSIONS = np.full(256, -1, dtype=np.int64)
_CORNERS = np.zeros(256, dtype=np.int64)  # 0 where every node is a corner
for _dimension, _corners, _types in (
    (0, 0, (0, 1, 2)),
    (1, 0, (4,)),
    (1, 2, (LINE, 21, 35, 68, 75)),
    (2, 0, (STRIP, POLYGON, _QUADRATIC_POLYGON)),
    (2, 3, (TRIANGLE, 22, 34, LAGRANGE_TRIANGLE, 76)),
    (2, 4, (_PIXEL, QUAD, 23, 28, 30, 70, 77)),
    (3, 0, (*_VOLUMES, *range(78, 82))),
    (3, 6, (13, 26, 31, 32, 73)),
    (3, 8, (_VOXEL, 12, 25, 29, 33, 72)),
    (3, 10, (15,)),
    (3, 12, (16,)),
):
    _DIMENSIONS[list(_types)], _CORNERS[list(_types)] = _dimension, _corners


def vtk_dimensions(types: NDArray[Any]) -> Ints:
    """Return the dimension of each cell."""
    dimensions: Ints = _DIMENSIONS[types]
    if (dimensions < 0).any():
        cell = np.argmin(dimensions)
        raise MeshError(f"Cell {cell} has the unknown type {types[cell]}.")
    return dimensions


def vtk_elements(types: NDArray[Any], nodes: Cells) -> Elements:
    """Return the elements of cells, of which none is a strip."""
    sizes, dimensions, fixed = np.diff(nodes.offsets), vtk_dimensions(types), _CORNERS[types]
    wrong = (sizes < fixed) | (np.isin(types, _LINEAR) & (sizes != fixed))
    if wrong.any():
        cell = np.argmax(wrong)
        raise MeshError(
            f"Cell {cell} has {sizes[cell]} points, which does not fit its type {types[cell]}."
        )
    if np.isin(types, _ONLY_CORNERS).all():
        return Elements(dimensions, nodes)
    return Elements.from_records(
        256 * sizes + types,
        nodes.vertices,
        nodes.offsets[:-1],
        sizes,
        lambda kind: vtk_shape(kind % 256, kind // 256),
    )


def vtk_shape(kind: int, size: int) -> Shape:
    """Return the shape of a known cell type with `size` nodes."""
    dimension, corners = int(_DIMENSIONS[kind]), int(_CORNERS[kind])
    if kind in (_PIXEL, _VOXEL):  # listed in a Z
        return Shape(dimension, size, (0, 1, 3, 2, 4, 5, 7, 6)[:corners])
    if dimension == 3 and not corners:
        return SOLID
    if kind == _QUADRATIC_POLYGON:
        return corners_first(2, size // 2, size, 2)
    if not corners or kind in _BEZIER or size > (HIGHEST_DEGREE + 1) ** dimension:
        return Shape(dimension, size, tuple(range(corners or size)))
    if kind == _QUADRATIC_LINEAR_QUAD and size == 6:
        return Shape(2, size, (0, 1, 2, 3), ((0, 4, 1), (2, 5, 3)))
    shape = corners_first(dimension, corners, size)
    if kind != _LAGRANGE_QUAD or not shape.sides:
        return shape
    if size not in (8, len(shape.sides[0]) ** 2):  # it has two degrees, which other arrays hold
        return replace(shape, sides=())
    # The nodes of its last two sides run along the axes, and not round the cell.
    turned = ((side[-1], *side[1:-1], side[0]) for side in shape.sides[2:])
    return replace(shape, sides=(*shape.sides[:2], *turned))


def split_strips(types: NDArray[Any], nodes: Cells) -> tuple[NDArray[Any], Cells, Ints]:
    """Put the triangles of each strip in its place; return the types, nodes and old cells."""
    is_strip, sizes = types == STRIP, np.diff(nodes.offsets)
    if not is_strip.any():
        return types, nodes, np.arange(len(types))
    firsts = offsets_of(np.where(is_strip, np.maximum(sizes - 2, 0), 1))
    parents = row_of_entries(firsts)
    ranks, from_strip = np.arange(len(parents)) - firsts[parents], is_strip[parents]
    split = _runs(
        nodes.vertices, nodes.offsets[parents] + ranks, np.where(from_strip, 3, sizes[parents])
    )
    _swap_with_next(split.vertices, split.offsets[:-1][ranks % 2 == 1])
    # A strip turns a corner by repeating a point.
    a, b, c = split.vertices[split.offsets[:-1][from_strip, None] + np.arange(3)].T
    keep = ~from_strip
    keep[from_strip] = (a != b) & (b != c) & (a != c)
    types = np.where(from_strip, TRIANGLE, types[parents]).astype(types.dtype)
    return types[keep], take_cells(split, np.flatnonzero(keep)), parents[keep]


def _runs(values: Ints, starts: Ints, sizes: Ints) -> Cells:
    offsets = offsets_of(sizes)
    return Cells(offsets, values[np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])])


def _swap_with_next(values: Ints, places: Ints) -> None:
    values[places], values[places + 1] = values[places + 1], values[places]
