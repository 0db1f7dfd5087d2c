"""OFF: a count line, the points, and polygons that count points from 0."""

import re
from pathlib import Path
from typing import Any

from vemstokes.errors import MeshError
from vemstokes.mesh import Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Elements
from vemstokes_io.common.rows import Rows, format_lists, format_table, without_comments, write_text
from vemstokes_io.common.text import read_text
from vemstokes_io.common.writing import points_in_space
from vemstokes_io.matlab.polymesher import zero_based_cells

_KEYWORD = re.compile(r"\s*(?:(?:ST)?C?N?(4?)(n?)(?i:OFF)(\s+BINARY)?)?")


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read the polygons of a text OFF file; colours and normals are skipped."""
    text = without_comments(read_text(path))
    keyword = _KEYWORD.match(text)
    assert keyword is not None  # the pattern matches the empty string
    if keyword[1] or keyword[3]:
        raise MeshError("Binary and 4-D OFF files are not read. Save the mesh as plain text OFF.")
    rows = Rows.parse(text[keyword.end() :])
    dimension = None
    if keyword[2]:
        head, rows = rows.split(1, "header lines")
        dimension = min(max(int(head.values[0]), 2), 3)
    head, rows = rows.split(1, "header lines")
    num_points, num_faces = head.columns(2, "header")[0]
    points, rows = rows.split(num_points, "points")
    faces, rest = rows.split(num_faces, "faces")
    if len(rest) and rest.sizes.max() > 3:  # a list of edges may follow, but no more faces
        raise MeshError(f"The header claims {len(faces)} faces, but {len(rest)} more lines follow.")
    offsets, numbers = faces.lists("faces")
    counts_from_one = len(numbers) and numbers.min() == 1 and numbers.max() == len(points)
    cells, _ = zero_based_cells(offsets, numbers, len(points), 1 if counts_from_one else 0)
    return build_mesh(
        points.columns(dimension, "points") if dimension else points.coordinates(),
        Elements((offsets[1:] - offsets[:-1] - 1).clip(0, 2), cells),
        no_cells_hint="",
        **mesh_options,
    )


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write the points and cells."""
    header = f"OFF\n{mesh.num_vertices} {mesh.num_cells} {mesh.num_edges}\n"
    cells = format_lists(mesh.cell_offsets, mesh.cell_vertices)
    write_text(path, [header, format_table(points_in_space(mesh)), cells])
