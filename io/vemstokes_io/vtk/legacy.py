"""Legacy VTK: read in all versions, as text or binary; written as binary 4.2, which all read."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from vemstokes._files import atomic_path
from vemstokes.errors import VemStokesError
from vemstokes.io.grid import Data, Grid
from vemstokes.io.mesh_grids import mesh_grid
from vemstokes.mesh import Mesh
from vemstokes_io.grids.arrays import narrowed
from vemstokes_io.grids.to_mesh import grid_to_mesh
from vemstokes_io.vtk.legacy_reader import read_legacy

HOLDS_SHAPE = True
_TYPE_NAMES = {"f4": "float", "f8": "double", "u1": "unsigned_char", "i4": "int"}
_TYPE_NAMES |= {"i8": "vtktypeint64", "u8": "vtktypeuint64"}
_LONGEST_NAME = 255  # VTK's reader has a buffer of this size


def read(path: Path, *, tags: str | None = None, **mesh_options: Any) -> Mesh:
    """Read the 2-D cells with their data; tagged lines become edge groups.

    Args:
        path: The file.
        tags: The cell data that holds the tags, if its name is not a usual one.
        **mesh_options: Options of `Mesh`.
    """
    return grid_to_mesh(read_legacy(path.read_bytes()), tags, **mesh_options)


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write the cells, then the tagged edges, with all groups and data."""
    write_grid(path, mesh_grid(mesh))


def write_grid(path: Path, grid: Grid) -> None:
    """Write results."""
    if len(grid.connectivity) + len(grid.cell_types) >= 2**31:
        raise VemStokesError(f"Cannot write {path}: the grid is too large for .vtk. Write .vtu.")
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        for part in _parts(grid):
            if isinstance(part, str):
                file.write(part.encode())
            else:
                file.write(np.ascontiguousarray(part, dtype=part.dtype.newbyteorder(">")).data)
            file.write(b"\n")


def _parts(grid: Grid) -> Iterator[str | NDArray[Any]]:
    count = len(grid.cell_types)
    yield "# vtk DataFile Version 4.2\nvemstokes\nBINARY\nDATASET UNSTRUCTURED_GRID"
    time = {} if grid.time is None else {"TimeValue": np.array([grid.time])}
    yield from _field(grid.field_data | time)
    yield from (f"POINTS {len(grid.points)} double", grid.points)
    cells = np.insert(grid.connectivity.astype(np.int32), grid.offsets[:-1], np.diff(grid.offsets))
    yield from (f"CELLS {count} {len(cells)}", cells)
    yield from (f"CELL_TYPES {count}", grid.cell_types.astype(np.int32))
    if grid.point_data:
        yield from (f"POINT_DATA {len(grid.points)}", *_attributes(grid.point_data))
    if grid.cell_data:
        yield from (f"CELL_DATA {count}", *_attributes(grid.cell_data))


def _attributes(data: Data) -> Iterator[str | NDArray[Any]]:
    # Readers skip all but the first VECTORS and SCALARS unless told, but never a FIELD.
    others = dict(data)
    if "velocity" in data and data["velocity"].shape[1:] == (3,):
        velocity = narrowed(others.pop("velocity"))
        yield from (f"VECTORS velocity {_TYPE_NAMES[velocity.dtype.str[1:]]}", velocity)
    yield from _field(others)


def _field(data: Data) -> Iterator[str | NDArray[Any]]:
    if data:
        yield f"FIELD FieldData {len(data)}"
    for name, wide in data.items():
        values = narrowed(wide)
        shape = f"{values.shape[1] if values.ndim == 2 else 1} {len(values)}"
        yield from (f"{_word(name)} {shape} {_TYPE_NAMES[values.dtype.str[1:]]}", values)


def _word(name: str) -> str:
    word = quote(name, safe=":")
    if word.upper().startswith(("METADATA", "NULL_ARRAY")):  # keywords in this place
        word = f"%{ord(word[0]):02X}{word[1:]}"
    if len(word) > _LONGEST_NAME:
        raise VemStokesError(
            f"The name {name!r} is too long for legacy VTK. Shorten it, or write .vtu."
        )
    return word
