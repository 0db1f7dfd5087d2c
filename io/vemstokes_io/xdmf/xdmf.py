"""XDMF: an XML description of arrays that lie in HDF5, in binary files or in the XML itself."""

import os
from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

from vemstokes._files import check_writable
from vemstokes.io.grid import POLYGON, Grid, Series
from vemstokes.io.mesh_grids import edge_grid, shaped_grid
from vemstokes.io.paths import data_name
from vemstokes.io.tags import FACET_TAGS
from vemstokes.mesh import Mesh
from vemstokes_io.common.xml import node, to_bytes
from vemstokes_io.xdmf.reader import read_xdmf
from vemstokes_io.xdmf.series import XdmfSeries
from vemstokes_io.xdmf.writer import MESH, information, new_store, write_domain

HIGHEST_DEGREE = 2
HOLDS_SHAPE = True

_File = str | os.PathLike[str]


def read(
    path: Path,
    *,
    grid: str | None = None,
    tags: str | None = None,
    tag_files: _File | Sequence[_File] | None = None,
    **mesh_options: Any,
) -> Mesh:
    """Read the 2-D cells with their data, and the facet and cell tags of further grids.

    Args:
        path: The file. Of a time series, the first step is read.
        grid: The name of the grid that is the mesh; by default the first with 2-D cells.
        tags: The cell data that holds the tags, where a grid has several.
        tag_files: XDMF files with tags; `[]` for none. By default, a file beside `path` is used if
            its name suggests tags, it fits the mesh, and no other does.
        **mesh_options: Options of `Mesh`.
    """
    files = [tag_files] if isinstance(tag_files, str | os.PathLike) else tag_files
    paths = None if files is None else [_beside(path, Path(each).expanduser()) for each in files]
    return read_xdmf(path, grid, tags, paths, **mesh_options)


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write the grid "mesh" with its data, and the tagged edges as the grid "facet_tags".

    meshio refuses a second grid, but does not look inside an <Information>, so the edges go there.
    Beside polygons, which meshio cannot read anyway, they stay where ParaView shows them.
    """
    check_writable(path)
    cells = shaped_grid(mesh)
    with new_store(path.parent, data_name(path)) as store:
        points = store.geometry("mesh", cells)
        grids = [store.grid("mesh", cells, points)]
        if mesh.edge_groups:
            edges = store.grid(FACET_TAGS, edge_grid(mesh.unrolled), deepcopy(points))
            if POLYGON in cells.cell_types:
                grids.append(edges)
            else:
                grids[0].append(information(FACET_TAGS, "", edges))
    write_domain(path, [to_bytes(each, 2) for each in grids], MESH)


def write_grid(path: Path, grid: Grid) -> list[Path]:
    """Write results, and return the file that holds their arrays."""
    check_writable(path)
    with new_store(path.parent, data_name(path)) as store:
        element = store.grid("mesh", grid, store.geometry("mesh", grid))
    if grid.time is not None:
        element.insert(0, node("Time", Value=grid.time))
    write_domain(path, [to_bytes(element, 2)])
    return [path.with_name(data_name(path))]


def open_series(path: Path, append: bool) -> Series:
    """Start a series, or continue the one at `path`. Nothing changes before the first write."""
    return XdmfSeries(path, append)


def _beside(path: Path, file: Path) -> Path:
    return file if file.exists() else path.parent / file
