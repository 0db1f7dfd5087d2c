"""Write the paths of particles: as lines for ParaView, or as a table."""

from pathlib import Path

import numpy as np

from vemstokes._arrays import Floats, Ints, offsets_of, row_of_entries
from vemstokes._files import check_writable, write_csv
from vemstokes.errors import VemStokesError, suggest
from vemstokes.flow.particles.legs import Track
from vemstokes.flow.particles.paths import Paths
from vemstokes.io.formats import format_function
from vemstokes.io.grid import POLY_LINE, Grid, in_space
from vemstokes.io.mesh_grids import edge_grid
from vemstokes.io.paths import PathLike, as_path
from vemstokes.io.tags import FACET_TAGS

_SUFFIXES = (".vtp", ".vtu", ".vtk", ".xdmf", ".xmf", ".csv")
_COLUMNS = ("particle", "start_x", "start_y", "end_x", "end_y", "time", "exit_edge")


def write_paths(path: PathLike, paths: Paths) -> list[Path]:
    """Write paths in the format of the suffix, and return the files written."""
    path = as_path(path)
    check_paths_file(path)
    if not len(paths):
        raise VemStokesError(f"Cannot write {path}: there are no particles.")
    if path.suffix.lower() != ".csv":
        return [path, *(format_function(path, "write_grid")(path, paths_grid(paths)) or ())]
    columns = [np.arange(len(paths)), *paths.starts, *paths.ends, paths.times, paths.exits]
    shifts = {"shift_x": paths.shifts[0], "shift_y": paths.shifts[1]} if paths.mesh.seams else {}
    table = dict(zip(_COLUMNS, columns, strict=True)) | shifts
    return [write_csv(path, list(table), zip(*(c.tolist() for c in table.values()), strict=True))]


def check_paths_file(path: Path) -> None:
    """Raise unless paths can be written at `path`."""
    check_writable(path)
    if path.suffix.lower() not in _SUFFIXES:
        hint = suggest(path.suffix, _SUFFIXES)
        raise VemStokesError(f"Cannot write {path}: this format holds no paths. {hint}")


def paths_grid(paths: Paths) -> Grid:
    """Return a polyline for each path, or for each of its pieces between periodic sides."""
    points, offsets, particles = pieces(paths.track())
    sizes = np.diff(offsets)
    # A line needs two points, so that of a particle at rest has its only one twice.
    connectivity = np.insert(np.arange(len(points)), *[offsets[:-1][sizes == 1]] * 2)
    exits, has_left = paths.exits[particles], paths.exits[particles] >= 0
    tags = edge_grid(paths.mesh, exits.clip(0))
    return Grid(
        in_space(points[:, :2]),
        offsets_of(sizes.clip(2)),
        connectivity,
        np.full(len(sizes), POLY_LINE, dtype=np.uint8),
        {"time": points[:, 2].copy()},
        {
            "particle": particles,
            "residence_time": np.where(has_left, paths.times[particles], np.nan),
            "exit_edge": exits,
            "exit_tag": tags.cell_data[FACET_TAGS] * has_left,
        },
        tags.field_data,
    )


def pieces(track: Track) -> tuple[Floats, Ints, Ints]:
    """Return the points, where each unbroken piece starts among them, and its particle."""
    is_jump = np.isnan(track.points[:, 0])
    is_first = np.append(False, is_jump[:-1])
    is_first[track.offsets[:-1]] = True
    starts = np.flatnonzero(np.append(is_first[~is_jump], True))
    return track.points[~is_jump], starts, row_of_entries(track.offsets)[is_first]
