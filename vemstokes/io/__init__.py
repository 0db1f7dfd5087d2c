"""Read meshes and write results, through the registered formats."""

from vemstokes._dolfinx import missing
from vemstokes.io.checkpoint import read_carried, read_checkpoint, write_checkpoint
from vemstokes.io.force_log import ForceLog
from vemstokes.io.grid import Grid
from vemstokes.io.reading import read_mesh, write_mesh
from vemstokes.io.series import VTKFile, XDMFFile

__all__ = [
    "ForceLog",
    "Grid",
    "VTKFile",
    "XDMFFile",
    "read_carried",
    "read_checkpoint",
    "read_mesh",
    "write_checkpoint",
    "write_mesh",
]


def __getattr__(name: str) -> object:
    raise missing(f"module {__name__!r}", name)
