"""The text that PolyMesher exporters write: a count, the points, a count, the cells."""

from pathlib import Path
from typing import Any

from vemstokes.errors import MeshError
from vemstokes.mesh import Mesh
from vemstokes_io.common.rows import Rows, format_lists, format_table, without_comments, write_text
from vemstokes_io.common.text import read_text
from vemstokes_io.matlab.polymesher import zero_based_cells


def read(path: Path, *, index_base: int | None = None, **mesh_options: Any) -> Mesh:
    """Read points `x y` and cells `n v_1 .. v_n`; any further sections are skipped.

    Args:
        path: The file.
        index_base: The number of the first point. By default 0 if a cell uses it, or else 1.
        **mesh_options: Options of `Mesh`.
    """
    points, rest = Rows.parse(without_comments(read_text(path))).split_counted("points")
    polygons, rest = rest.split_counted("cells")
    if len(polygons) and (polygons.sizes == 2).all():  # Veamy and Delynoi list the edges first
        polygons, rest = rest.split_counted("cells")
    if len(rest) and rest.sizes[0] > 3 and rest.values[rest.offsets[0]] == rest.sizes[0] - 1:
        raise MeshError(f"The file claims {len(polygons)} cells, but more follow them.")
    cells, _ = zero_based_cells(*polygons.lists("cells"), len(points), index_base)
    return Mesh(points.coordinates(), cells, **mesh_options)


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write the points and cells, counting points from 1."""
    points = format_table(mesh.points)
    cells = format_lists(mesh.cell_offsets, mesh.cell_vertices + 1)
    write_text(path, [f"{mesh.num_vertices}\n", points, f"{mesh.num_cells}\n", cells])
