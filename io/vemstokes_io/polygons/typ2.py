"""The typ2 and typ1 formats of the FVCA5 benchmark: headed sections, with points counted from 1."""

from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._arrays import Ints, join, offsets_of
from vemstokes.errors import MeshError
from vemstokes.mesh import Mesh
from vemstokes_io.common.rows import (
    Rows,
    check_count,
    format_lists,
    format_table,
    gather,
    without_comments,
    write_text,
)
from vemstokes_io.common.sections import counted_table, keyword_sections
from vemstokes_io.common.text import parse_numbers, read_text
from vemstokes_io.matlab.polymesher import zero_based_cells

_POLYGON_HEADINGS = ("cells", "volumes")  # the last word of "Control volumes"
_FIXED_SIZES = {"triangles": 3, "quadrangles": 4, "pentagons": 5, "hexagons": 6}


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read the vertices and cells; centres and edge lists are skipped."""
    points = None
    sizes, numbers = [], []
    for word, body in keyword_sections(without_comments(read_text(path))):
        heading = word.rstrip(":")
        if not body.strip():
            continue
        if heading == "vertices" and points is None:
            points = counted_table(body, [2], "vertices")
        elif heading in _POLYGON_HEADINGS:
            offsets, entries = _polygons(body)
            sizes.append(np.diff(offsets))
            numbers.append(entries)
        elif heading in _FIXED_SIZES:
            table = counted_table(body, [_FIXED_SIZES[heading]], heading, np.int64)
            sizes.append(np.full(len(table), table.shape[1]))
            numbers.append(table.ravel())
    if points is None or not sizes:
        missing = "Vertices" if points is None else "cells"
        raise MeshError(f"There is no section {missing!r}: the file is truncated, or is not typ2.")
    cells, _ = zero_based_cells(offsets_of(join(sizes)), join(numbers), len(points))
    return Mesh(points, cells, **mesh_options)


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write the vertices, the cells and their centroids."""
    write_text(
        path,
        [
            f"Vertices\n{mesh.num_vertices}\n{format_table(mesh.points)}",
            f"cells\n{mesh.num_cells}\n{format_lists(mesh.cell_offsets, mesh.cell_vertices + 1)}",
            f"centers\n{format_table(mesh.cell_centroids)}",
        ],
    )


def _polygons(body: str) -> tuple[Ints, Ints]:
    rows = Rows.parse(body, np.int64)
    lines = rows.split(1, "cell counts")[1]
    if len(lines) == rows.values[0] and (lines.values[lines.offsets[:-1]] == lines.sizes - 1).all():
        return lines.lists("cells")
    return _wrapped_polygons(parse_numbers(body, np.int64))


def _wrapped_polygons(numbers: Ints) -> tuple[Ints, Ints]:
    """Follow the sizes from cell to cell, since Fortran may break a long line anywhere."""
    heads, position, values = [], 1, numbers.tolist()
    while position < len(values) and 0 <= values[position] < len(values) - position:
        heads.append(position)
        position += values[position] + 1
    count = check_count(values[0], len(heads), "cells")
    if count < len(heads) or position < len(values):
        raise MeshError(f"The file claims {count} cells, but more numbers follow them.")
    starts = np.array(heads, dtype=np.int64)
    return gather(numbers, starts + 1, numbers[starts])
