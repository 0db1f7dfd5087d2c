"""SU2's text mesh, with the elements of its higher-order solver."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._arrays import Ints, join, offsets_of
from vemstokes.errors import MeshError
from vemstokes.mesh import Group, Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Elements, with_point_indices
from vemstokes_io.common.layers import volume_error
from vemstokes_io.common.rows import Rows, check_count, without_comments
from vemstokes_io.common.shapes import Shape, row_by_row
from vemstokes_io.common.text import parse_numbers, read_text
from vemstokes_io.grids.vtk_types import vtk_shape

_KEYWORD = re.compile(r"\n[ \t]*([A-Za-z_]\w*)[ \t]*=(.*)")
# The nodes of VTK's types. Gmsh writes the quadratic ones, in VTK's order.
_SIZES = {1: 1, 3: 2, 5: 3, 9: 4, 12: 8, 13: 6, 21: 3, 22: 6, 23: 8, 28: 9}
_SIZES |= {25: 20, 26: 15, 29: 27, 32: 18}
_CORNERS = {3: 2, 5: 3, 9: 4}
_VOLUMES = (10, 12, 13, 14, 24)


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read the cells, with the markers as groups."""
    parts = _KEYWORD.split("\n" + re.sub(r"%.*", "", read_text(path)))
    sections = list(zip(map(str.upper, parts[1::3]), parts[2::3], parts[3::3], strict=True))
    values = {keyword: value for keyword, value, _ in sections}
    if sum(keyword == "NELEM" for keyword, _, _ in sections) > 1:
        raise MeshError("The file holds several zones (NZONE). Save each in a file of its own.")
    for keyword in ("NDIME", "NELEM", "NPOIN"):
        if keyword not in values:
            raise MeshError(f"There is no {keyword}=: the file is truncated, or is not SU2.")
    dimension = _count(values["NDIME"], "NDIME")
    if dimension not in (2, 3):
        raise MeshError(f"NDIME must be 2 or 3, not {dimension}.")
    names = [value.strip() for keyword, value, _ in sections if keyword == "MARKER_TAG"]
    numbered = {name: int(name) for name in names if re.fullmatch(r"-?[0-9]{1,18}", name)}
    taken = set(numbered.values())
    tables, groups, name, number, count = [], [], "", 0, 0
    for keyword, value, body in sections:
        if keyword == "NPOIN":
            points = _lines(body, value, "points", np.float64).columns(dimension, "points")
        elif keyword == "MARKER_TAG":
            name = value.strip()
            number = numbered.get(name, number + 1)
            while name not in numbered and number in taken:
                number += 1
        elif keyword in ("NELEM", "MARKER_ELEMS"):
            tables.append(_lines(body, value, "elements", np.int64))
            if keyword == "MARKER_ELEMS":
                groups.append(Group(name, number, count + np.arange(len(tables[-1]))))
            count += len(tables[-1])
    check_count(_count(values.get("NMARK", "0"), "NMARK"), len(groups), "markers")
    numbers: Ints = join(each.values for each in tables)
    sizes = join(each.sizes for each in tables)
    heads = offsets_of(sizes)[:-1]
    elements = Elements.from_records(numbers[heads], numbers, heads + 1, sizes - 1, _shape)
    elements = with_point_indices(elements, np.arange(len(points)))
    return build_mesh(points, elements, groups, no_cells_hint="", **mesh_options)


def _count(value: str, what: str) -> int:
    numbers = parse_numbers(without_comments(value), np.int64)
    if not len(numbers):
        raise MeshError(f"The file is truncated or damaged: the number for {what} is missing.")
    return int(numbers[0])


def _lines(body: str, value: str, what: str, dtype: type) -> Rows:
    return Rows.parse(without_comments(body), dtype).exactly(_count(value, what), what)


def _shape(kind: int) -> Shape:
    """A type is VTK's linear one, plus 100 (degree - 1), plus 10000 for the solution's degree."""
    if kind in _SIZES:
        return vtk_shape(kind, _SIZES[kind])
    above_linear, linear = divmod(kind % 10000, 100)
    if kind > 0 and linear in _CORNERS:
        return row_by_row(_CORNERS[linear], above_linear + 1)
    if kind > 0 and linear in _VOLUMES:
        raise volume_error(f" (it has elements of type {kind})")
    raise MeshError(f"The element type {kind} is no line, triangle or quadrilateral.")
