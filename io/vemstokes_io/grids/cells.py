"""Reduce the cells of a grid to points, lines and polygons."""

from dataclasses import replace

import numpy as np

from vemstokes._arrays import Ints
from vemstokes.io.grid import Grid
from vemstokes.mesh import Cells
from vemstokes_io.common.elements import Elements
from vemstokes_io.grids.arrays import take_cells
from vemstokes_io.grids.vtk_types import split_strips, vtk_dimensions, vtk_elements

_GHOSTS, _DUPLICATE = "vtkGhostType", 1


def dimensions_of(grid: Grid) -> Ints:
    """Return the dimension of each cell; if there are volumes, that of its footprint."""
    dimensions = vtk_dimensions(grid.cell_types)
    return (dimensions - 1).clip(0) if (dimensions == 3).any() else dimensions


def elements_of(grid: Grid) -> Elements:
    """Return the corners of each cell of a grid that has no strips."""
    return vtk_elements(grid.cell_types, Cells(grid.offsets, grid.connectivity))


def without_ghosts(grid: Grid) -> Grid:
    """Drop the cells that a parallel program copied from its neighbours' pieces."""
    if _GHOSTS not in grid.cell_data:
        return grid
    flags = grid.cell_data[_GHOSTS].astype(np.int64).ravel()
    return take_cells(grid, np.flatnonzero(flags & _DUPLICATE == 0))


def without_strips(grid: Grid) -> Grid:
    """Put the triangles of each strip in its place, each with the strip's data."""
    types, nodes, parents = split_strips(grid.cell_types, Cells(grid.offsets, grid.connectivity))
    return replace(
        grid,
        offsets=nodes.offsets,
        connectivity=nodes.vertices,
        cell_types=types,
        cell_data={name: values[parents] for name, values in grid.cell_data.items()},
    )
