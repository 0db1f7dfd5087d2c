"""VTK's XML format for unstructured grids."""

from pathlib import Path
from typing import Any

from vemstokes.io.grid import Grid
from vemstokes.io.mesh_grids import mesh_grid
from vemstokes.mesh import Mesh
from vemstokes_io.grids.to_mesh import grid_to_mesh
from vemstokes_io.vtk.xml_grids import read_grid, write_xml_grid

HOLDS_SHAPE = True


def read(path: Path, *, tags: str | None = None, **mesh_options: Any) -> Mesh:
    """Read the 2-D cells with their data; tagged lines become edge groups.

    Args:
        path: The file.
        tags: The cell data that holds the tags, if its name is not a usual one.
        **mesh_options: Options of `Mesh`.
    """
    return grid_to_mesh(read_grid(path), tags, **mesh_options)


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write the cells, then the tagged edges, with all groups and data."""
    write_grid(path, mesh_grid(mesh))


def write_grid(path: Path, grid: Grid) -> None:
    """Write results."""
    write_xml_grid(path, grid, "UnstructuredGrid")
