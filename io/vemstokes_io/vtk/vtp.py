"""VTK's XML format for polygonal data."""

from pathlib import Path

from vemstokes.io.grid import Grid
from vemstokes.io.mesh_grids import mesh_grid
from vemstokes.mesh import Mesh
from vemstokes_io.vtk.vtu import read
from vemstokes_io.vtk.xml_grids import write_xml_grid

__all__ = ["HIGHEST_DEGREE", "HOLDS_SHAPE", "read", "write_grid", "write_mesh"]

HIGHEST_DEGREE = 1
HOLDS_SHAPE = True


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write the tagged edges, then the cells, with all groups and data."""
    write_grid(path, mesh_grid(mesh))


def write_grid(path: Path, grid: Grid) -> None:
    """Write results."""
    write_xml_grid(path, grid, "PolyData")
