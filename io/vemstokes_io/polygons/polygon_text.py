"""The text of PolyMesher's exporters, VEMLab and Veamy: a count, the points, a count, the cells."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes.errors import MeshError
from vemstokes.mesh import Mesh
from vemstokes_io.common.building import point_set_groups
from vemstokes_io.common.rows import Rows, format_lists, format_table, without_comments, write_text
from vemstokes_io.common.text import parse_numbers, read_text
from vemstokes_io.matlab.polymesher import zero_based_cells

_DOMAIN_TYPE = re.compile(r"\A\s*[A-Za-z]\w*[^\S\n]*\n")
_NODE_LIST = re.compile(
    r"#\s?ind\w+\sof\s(?:the\s)?nodes?\slocated\s(?:on|at|in)\s(?:the\s)?(.*)([^#]*)",
    re.IGNORECASE,
)


def read(path: Path, *, index_base: int | None = None, **mesh_options: Any) -> Mesh:
    """Read points `x y`, cells `n v_1 .. v_n`, and VEMLab's lists of boundary nodes.

    Args:
        path: The file.
        index_base: The number of the first point. By default 0 if a cell uses it, or else 1.
        **mesh_options: Options of `Mesh`.
    """
    text, *lists = _NODE_LIST.split(read_text(path))
    text, is_vemlab = _DOMAIN_TYPE.subn("", without_comments(text))
    points, rest = _without_region(Rows.parse(text)).split_counted("points")
    polygons, rest = rest.split_counted("cells")
    if len(polygons) and (polygons.sizes == 2).all():  # Veamy and Delynoi list the edges first
        polygons, rest = rest.split_counted("cells")
    is_cell = len(rest) and rest.sizes[0] > 3 and rest.values[rest.offsets[0]] == rest.sizes[0] - 1
    if is_cell and (lists or not is_vemlab):
        raise MeshError(f"The file claims {len(polygons)} cells, but more follow them.")
    cells, base = zero_based_cells(*polygons.lists("cells"), len(points), index_base)
    point_sets = {
        name: parse_numbers(without_comments(nodes), np.int64) - base
        for heading, nodes in zip(lists[::3], lists[1::3], strict=True)
        if (name := " ".join(heading.replace("\0", " ").split()).removesuffix(" boundary"))
    }
    for name, nodes in point_sets.items():
        if len(missing := nodes[(nodes < 0) | (nodes >= len(points))]):
            raise MeshError(
                f"The boundary {name[:80]!r} lists the node {missing[0] + base}, but the nodes run "
                f"from {base} to {len(points) - 1 + base}."
            )
    groups = point_set_groups(cells, point_sets, [])
    return Mesh(points.coordinates(), cells, edge_groups=groups, **mesh_options)


def _without_region(rows: Rows) -> Rows:
    """Pass the outline and holes that Veamy puts first, whose layout varies with its version."""
    first_cell = np.argmax(rows.sizes > 3) if len(rows) else 0
    counts = np.flatnonzero(rows.sizes[:first_cell] == 1)
    if len(counts) < 4:
        return rows
    before, last = (Rows(rows.values, rows.offsets[each:]) for each in counts[-3:-1])
    # The last list before the cells holds the points, unless it holds edges between them.
    size, pairs = before.values[before.offsets[0]], last.split_counted("points")[0]
    numbers = pairs.values[pairs.offsets[0] : pairs.offsets[-1]]
    cells = Rows(rows.values, rows.offsets[counts[-1] :]).split_counted("cells")[0]
    are_edges = (numbers == np.rint(numbers)).all() and cells.lists("cells")[1].max(
        initial=0
    ) <= size
    return before if are_edges and len(pairs) > size else last


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write the points and cells, counting points from 1."""
    points = format_table(mesh.points)
    cells = format_lists(mesh.cell_offsets, mesh.cell_vertices + 1)
    write_text(path, [f"{mesh.num_vertices}\n", points, f"{mesh.num_cells}\n", cells])
