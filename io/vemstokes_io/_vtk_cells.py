"""Reduce VTK's cell types to points, lines and polygons."""

from dataclasses import replace

import numpy as np

from vemstokes._arrays import Ints, offsets_of
from vemstokes.errors import MeshError
from vemstokes.io.grid import TRIANGLE, Grid
from vemstokes.mesh import Cells
from vemstokes.mesh.interop_elements import Elements
from vemstokes_io._grids import take_cells
from vemstokes_io._rows import gather

_STRIP, _PIXEL, _QUADRATIC_POLYGON = 6, 8, 36
_GHOSTS, _DUPLICATE = "vtkGhostType", 1
_VOLUMES = (*range(10, 17), *range(24, 28), 29, 31, 32, 33, 37, 41, 42, *range(71, 75))

_DIMENSIONS = np.full(256, -1, dtype=np.int64)
_CORNERS = np.zeros(256, dtype=np.int64)  # 0 where every node is a corner
for _dimension, _corners, _types in (
    (0, 0, (0, 1, 2)),
    (1, 0, (4,)),
    (1, 2, (3, 21, 35, 68, 75)),
    (2, 0, (_STRIP, 7, _QUADRATIC_POLYGON)),
    (2, 3, (5, 22, 34, 69, 76)),
    (2, 4, (_PIXEL, 9, 23, 28, 30, 70, 77)),
    (3, 0, (*_VOLUMES, *range(78, 82))),
):
    _DIMENSIONS[list(_types)], _CORNERS[list(_types)] = _dimension, _corners
_LINEAR = (3, 5, _PIXEL, 9)


def dimensions_of(grid: Grid) -> Ints:
    """Return the dimension of each cell."""
    dimensions = _DIMENSIONS[grid.cell_types]
    if (dimensions < 0).any():
        cell = np.argmin(dimensions)
        raise MeshError(f"Cell {cell} has the unknown type {grid.cell_types[cell]}.")
    return dimensions


def elements_of(grid: Grid) -> Elements:
    """Return the corners of each cell of a grid that has no strips."""
    types, sizes, dimensions = grid.cell_types, np.diff(grid.offsets), dimensions_of(grid)
    fixed = _CORNERS[types]
    wrong = (sizes < fixed) | (np.isin(types, _LINEAR) & (sizes != fixed))
    if wrong.any():
        cell = np.argmax(wrong)
        raise MeshError(
            f"Cell {cell} has {sizes[cell]} points, which does not fit its type {types[cell]}."
        )
    corners = np.where(fixed > 0, fixed, np.where(types == _QUADRATIC_POLYGON, sizes // 2, sizes))
    offsets, vertices = gather(grid.connectivity, grid.offsets[:-1], corners)
    third = offsets[:-1][types == _PIXEL] + 2  # a pixel lists its corners row by row
    vertices[third], vertices[third + 1] = vertices[third + 1], vertices[third]
    curved = bool(((corners < sizes) & (dimensions == 2)).any())
    return Elements(dimensions, Cells(offsets, vertices), curved)


def without_ghosts(grid: Grid) -> Grid:
    """Drop the cells that a parallel program copied from its neighbours' pieces."""
    if _GHOSTS not in grid.cell_data:
        return grid
    flags = grid.cell_data[_GHOSTS].astype(np.int64).ravel()
    return take_cells(grid, np.flatnonzero(flags & _DUPLICATE == 0))


def without_strips(grid: Grid) -> Grid:
    """Put the triangles of each strip in its place, each with the strip's data."""
    is_strip = grid.cell_types == _STRIP
    if not is_strip.any():
        return grid
    sizes = np.diff(grid.offsets)
    counts = np.where(is_strip, np.maximum(sizes - 2, 0), 1)
    parents = np.repeat(np.arange(len(counts)), counts)
    ranks = np.arange(len(parents)) - offsets_of(counts)[parents]
    from_strip = is_strip[parents]
    offsets, nodes = gather(
        grid.connectivity, grid.offsets[parents] + ranks, np.where(from_strip, 3, sizes[parents])
    )
    odd = offsets[:-1][ranks % 2 == 1]
    nodes[odd], nodes[odd + 1] = nodes[odd + 1], nodes[odd]
    split = replace(
        grid,
        offsets=offsets,
        connectivity=nodes,
        cell_types=np.where(from_strip, TRIANGLE, grid.cell_types[parents]).astype(np.uint8),
        cell_data={name: values[parents] for name, values in grid.cell_data.items()},
    )
    # A strip turns a corner by repeating a point.
    a, b, c = nodes[offsets[:-1][from_strip, None] + np.arange(3)].T
    keep = ~from_strip
    keep[from_strip] = (a != b) & (b != c) & (a != c)
    return take_cells(split, np.flatnonzero(keep))
