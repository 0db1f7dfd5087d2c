"""PLY, as text or binary. Further properties of vertices and faces are point and cell data."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes.errors import MeshError
from vemstokes.io.encodings import decode, wide_encoding
from vemstokes.io.grid import Data
from vemstokes.mesh import Mesh
from vemstokes_io.common.rows import format_lists, format_table, write_text
from vemstokes_io.common.writing import numeric_tables, points_in_space
from vemstokes_io.matlab.polymesher import zero_based_cells
from vemstokes_io.polygons.ply_body import Element, Property, binary_elements, text_elements

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8", "float32": "f4", "float64": "f8"}
_TYPES |= {f"{sign}int{8 * n}": f"{sign or 'i'}{n}" for sign in ("", "u") for n in (1, 2, 4, 8)}
_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_CORNER_LISTS = ("vertex_indices", "vertex_index")


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read the elements `vertex` and `face`."""
    data = path.read_bytes()
    if wide_encoding(data):
        data = decode(data).encode()
    end = re.search(rb"(?<=[\r\n])[ \t]*end_header[ \t]*(\r\n|\n|\r)", data)
    if end is None:
        raise MeshError("There is no line 'end_header': the file is truncated, or is not PLY.")
    order, elements = _header(decode(data[: end.start()]))
    body = data[end.end() :]
    found = (
        text_elements(decode(body), elements) if order == "=" else binary_elements(body, elements)
    )
    vertices, _ = found.get("vertex", ({}, {}))
    cell_data, lists = found.get("face", ({}, {}))
    if "x" not in vertices or "y" not in vertices:
        raise MeshError("There is no element 'vertex' with the properties x and y.")
    corners = next((lists[name] for name in _CORNER_LISTS if name in lists), None)
    if corners is None:
        raise MeshError("There are no 2-D cells: no element 'face' has a list 'vertex_indices'.")
    points = np.column_stack([vertices.pop(axis) for axis in "xyz" if axis in vertices])
    cells, _ = zero_based_cells(*corners, len(points), 0)
    return Mesh(points, cells, point_data=vertices, cell_data=cell_data, **mesh_options)


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write text, with a property for each column of the point and cell data."""
    point_columns = _columns(mesh.point_data, taken=("x", "y", "z"))
    cell_columns = _columns(mesh.cell_data, taken=_CORNER_LISTS)
    count_type = "uchar" if np.diff(mesh.cell_offsets).max() < 256 else "int"
    faces = format_lists(mesh.cell_offsets, mesh.cell_vertices)
    if cell_columns:
        values = format_table(*cell_columns.values()).splitlines()
        faces = "".join(map("{} {}\n".format, faces.splitlines(), values))
    write_text(
        path,
        [
            f"ply\nformat ascii 1.0\nelement vertex {mesh.num_vertices}\n",
            "property double x\nproperty double y\nproperty double z\n",
            *_declarations(point_columns),
            f"element face {mesh.num_cells}\nproperty list {count_type} int vertex_indices\n",
            *_declarations(cell_columns),
            "end_header\n",
            format_table(points_in_space(mesh), *point_columns.values()),
            faces,
        ],
    )


def _header(text: str) -> tuple[str, list[Element]]:
    order = ""
    elements: list[Element] = []
    for line in text.split("\n"):
        match line.split():
            case ["format", encoding, *_] if encoding in _BYTE_ORDERS:
                order = _BYTE_ORDERS[encoding]
            case ["element", name, count] if count.isdecimal():
                elements.append(Element(name, int(count), []))
            case ["property", "list", size, kind, name] if elements and {size, kind} <= set(_TYPES):
                types = np.dtype(order + _TYPES[kind]), np.dtype(order + _TYPES[size])
                elements[-1].properties.append(Property(name, *types))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append(Property(name, np.dtype(order + _TYPES[kind]), None))
            case ["format" | "element" | "property", *_]:
                raise MeshError(f"Cannot understand the header line {line.strip()[:80]!r}.")
    if not order:
        raise MeshError("The header has no line 'format'.")
    return order, [element for element in elements if element.properties]


def _columns(data: Data, taken: tuple[str, ...]) -> Data:
    columns: Data = {}
    for name, table in numeric_tables(data):
        if table.dtype.kind == "i" and np.abs(table).max() >= 2**31:
            table = table.astype(np.float64)
        for index, column in enumerate(table.T):
            word = re.sub(r"\s", "_", name) + (f"_{index}" if table.shape[1] > 1 else "")
            while not word or word in taken or word in columns:
                word += "_"
            columns[word] = column
    return columns


def _declarations(columns: Data) -> Iterator[str]:
    for name, column in columns.items():
        yield f"property {'double' if column.dtype.kind == 'f' else 'int'} {name}\n"
