"""ParaView's index of a time series, with a .vtu file for each step."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes.errors import MeshError
from vemstokes.io.grid import Grid, Series, same_time
from vemstokes.io.mesh_grids import mesh_grid
from vemstokes.mesh import Mesh
from vemstokes_io.common.xml import child_of, node, parse_xml, to_bytes, write_xml
from vemstokes_io.grids.arrays import join_pieces
from vemstokes_io.grids.series import StepFolder, cannot_continue, check_nothing_lost, stored_time
from vemstokes_io.grids.to_mesh import grid_to_mesh
from vemstokes_io.vtk import vtu
from vemstokes_io.vtk.xml_grids import companion, read_grid

HOLDS_SHAPE = True


def read(path: Path, *, tags: str | None = None, **mesh_options: Any) -> Mesh:
    """Read the mesh of the first step, with all its parts; `tags` is as for .vtu."""
    entries = _entries(path)
    files = [companion(path, name) for time, name in entries if time == entries[0][0]]
    return grid_to_mesh(join_pieces([read_grid(each) for each in files]), tags, **mesh_options)


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write a series of one step, as for .vtu."""
    write_grid(path, mesh_grid(mesh))


def write_grid(path: Path, grid: Grid) -> list[Path]:
    """Write results as a series of one step, and return the file of that step."""
    _Series(path, False).write(grid)
    return [path.parent / name for _, name in _entries(path)]


def open_series(path: Path, append: bool) -> Series:
    """Start a series, or continue the one at `path`. Nothing changes before the first write."""
    return _Series(path, append)


class _Series:
    def __init__(self, path: Path, append: bool) -> None:
        self._path, self._folder = path, StepFolder(path, ".vtu")
        self._files: dict[float, str] = {}
        self._lines: dict[float, bytes] = {}
        self._latest: Grid | None = None
        try:
            entries = _entries(path) if append and path.exists() else []
        except MeshError as error:
            raise cannot_continue(path, error) from error
        for time, name in entries:
            if time in self._files:
                raise cannot_continue(path, "It has several parts in one step.")
            self._put(time, name)

    def write(self, grid: Grid) -> None:
        time = stored_time(self._files, grid.time)
        grid = replace(grid, time=time)
        if time in self._files:
            grid = self._merged(time, grid)
        name = self._folder.new_file()
        vtu.write_grid(self._path.parent / name, grid)
        self._put(time, name)
        self._latest = grid
        self._write_index()

    def discard_after(self, time: float) -> None:
        late = [each for each in self._files if each > time and not same_time(each, time)]
        for each in late:
            del self._files[each], self._lines[each]
        if late:
            self._write_index()

    def _put(self, time: float, name: str) -> None:
        self._files[time] = name
        self._lines[time] = to_bytes(node("DataSet", timestep=time, part=0, file=name), 2)

    def _merged(self, time: float, grid: Grid) -> Grid:
        old, stored = self._latest, self._path.parent / self._files[time]
        if old is None or old.time != time:
            old = read_grid(stored) if stored.exists() else grid
        if not all(
            np.array_equal(getattr(old, name), getattr(grid, name))
            for name in ("points", "offsets", "connectivity")
        ):
            check_nothing_lost(self._path, time, old.point_data.keys() - grid.point_data.keys())
            return grid
        point_data, cell_data = old.point_data | grid.point_data, old.cell_data | grid.cell_data
        return replace(grid, point_data=point_data, cell_data=cell_data)

    def _write_index(self) -> None:
        lines = [self._lines[time] for time in sorted(self._lines)]
        head = b'<VTKFile type="Collection" version="1.0" byte_order="LittleEndian">'
        write_xml(
            self._path, [head, b"\n  <Collection>\n", *lines, b"  </Collection>\n</VTKFile>\n"]
        )
        self._folder.keep_only(self._files.values())


def _entries(path: Path) -> list[tuple[float, str]]:
    sets = child_of(parse_xml(path.read_bytes(), "VTKFile"), "Collection").iterfind("DataSet")
    try:
        return [(float(each.get("timestep") or 0), each.get("file", "")) for each in sets]
    except ValueError as error:
        raise MeshError(f"A timestep is not a number ({error}).") from error
