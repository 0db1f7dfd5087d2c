"""AVS-UCD, which deal.II and LaGriT write."""

from pathlib import Path
from typing import Any

from vemstokes.mesh import Mesh
from vemstokes_io.meshio.reading import read_with_meshio
from vemstokes_io.meshio.writing import write_with_meshio


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read the cells with their data, and the materials of lines and cells as numbered groups."""
    return read_with_meshio(path, "avsucd", **mesh_options)


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write the cells and the tagged edges, with each group's number as material."""
    write_with_meshio(path, mesh, "avsucd")
