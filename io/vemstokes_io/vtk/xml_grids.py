"""Read and write the grids in VTK's XML files."""

import binascii
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Ints
from vemstokes._files import atomic_path, remember_input
from vemstokes.errors import MeshError
from vemstokes.io.grid import LINE, POLY_LINE, Data, Grid
from vemstokes.io.shapes import SHAPE_ENTRIES
from vemstokes.io.tags import is_table_entry
from vemstokes_io.common.text import as_integers
from vemstokes_io.common.xml import child_of, count_in
from vemstokes_io.grids.arrays import (
    as_cell_types,
    as_points,
    checked,
    join_pieces,
    polydata,
    take_cells,
)
from vemstokes_io.vtk.xml_arrays import TYPES, Document, is_numeric

_POLYDATA_LISTS = ("Verts", "Lines", "Polys", "Strips")
_TYPE_NAMES = {code: name for name, code in TYPES.items()}
_BASE64_CHUNK = 3 * 2**18


def read_grid(path: Path) -> Grid:
    """Return the pieces of an UnstructuredGrid or PolyData file, or its parallel kin, joined."""
    document = Document(path.read_bytes())
    kind = document.root.get("type", "")
    if kind not in ("PUnstructuredGrid", "PPolyData"):
        return _grid(document)
    pieces = child_of(document.root, kind).iterfind("Piece")
    paths = [companion(path, piece.get("Source", "")) for piece in pieces]
    return join_pieces([part for each in paths for part in _pieces(Document(each.read_bytes()))])


def companion(path: Path, name: str) -> Path:
    """Return the file that `path` refers to as `name`, and note it as an input."""
    found = path.parent / name
    if not found.is_file():
        raise MeshError(f"It refers to the file {name!r}, which is missing.")
    remember_input(found)
    return found


def write_xml_grid(path: Path, grid: Grid, kind: str) -> None:
    """Write an "UnstructuredGrid" or "PolyData", as uncompressed base64, which all readers take."""
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        for part in _document(grid, kind):
            file.write(part.encode() if isinstance(part, str) else part)


def _grid(document: Document) -> Grid:
    return join_pieces(list(_pieces(document)))


def _pieces(document: Document) -> Iterator[Grid]:
    kind = document.root.get("type", "")
    if kind not in ("UnstructuredGrid", "PolyData"):
        raise MeshError(
            f"It holds a {kind[:40]!r}, not an UnstructuredGrid or PolyData. In ParaView, apply "
            "Merge Blocks and save the result as .vtu."
        )
    dataset = child_of(document.root, kind)
    labels = [each for each in dataset.iterfind("FieldData/*") if is_numeric(each)]
    table = {
        name: document.array(each)
        for each in labels
        if is_table_entry(name := each.get("Name", "")) or name in SHAPE_ENTRIES
    }
    for piece in dataset.iterfind("Piece"):
        if num_points := count_in(piece, "NumberOfPoints"):
            grid = _geometry(document, piece, kind, num_points)
            point_data = _data(document, piece, "PointData", num_points)
            cell_data = _data(document, piece, "CellData", len(grid.cell_types))
            yield checked(
                replace(grid, point_data=point_data, cell_data=cell_data, field_data=table)
            )


def _geometry(document: Document, piece: Element, kind: str, num_points: int) -> Grid:
    points = as_points(document.array(child_of(child_of(piece, "Points"), "DataArray"), num_points))
    if kind == "PolyData":
        return polydata(points, [_cell_list(document, piece, name) for name in _POLYDATA_LISTS])
    offsets, nodes = _cell_list(document, piece, "Cells")
    count = len(offsets) - 1
    types = document.array(_named(piece, "Cells", "types"), count) if count else np.empty(0)
    return Grid(points, offsets, nodes, as_cell_types(types))


def _cell_list(document: Document, piece: Element, name: str) -> tuple[Ints, Ints]:
    count = count_in(piece, f"NumberOf{name}", None if name == "Cells" else 0)
    if not count:
        return np.zeros(1, np.int64), np.zeros(0, np.int64)
    ends = as_integers(document.array(_named(piece, name, "offsets"), count).ravel())
    nodes = as_integers(document.array(_named(piece, name, "connectivity")).ravel())
    return np.concatenate([[0], ends]), nodes


def _named(piece: Element, parent: str, name: str) -> Element:
    for array in child_of(piece, parent):
        if array.get("Name", "").lower() == name:
            return array
    raise MeshError(f"<{parent}> has no array {name!r}.")


def _data(document: Document, piece: Element, tag: str, rows: int) -> Data:
    arrays = [each for each in piece.iterfind(f"{tag}/*") if is_numeric(each)]
    return {a.get("Name") or f"array_{i}": document.array(a, rows) for i, a in enumerate(arrays)}


def _document(grid: Grid, kind: str) -> Iterator[str | bytes]:
    if kind == "PolyData":
        is_line = np.isin(grid.cell_types, (LINE, POLY_LINE))
        lines, cells = np.flatnonzero(is_line), np.flatnonzero(~is_line)
        lists = {"Lines": take_cells(grid, lines), "Polys": take_cells(grid, cells)}
        grid = take_cells(grid, np.concatenate([lines, cells]))
    else:
        lists = {"Cells": grid}
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield f'<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
    yield f"<{kind}>\n"
    time = {} if grid.time is None else {"TimeValue": np.array([grid.time])}
    yield from _section("FieldData", grid.field_data | time)
    counts = "".join(f' NumberOf{name}="{len(part.cell_types)}"' for name, part in lists.items())
    yield f'<Piece NumberOfPoints="{len(grid.points)}"{counts}>\n'
    yield from _section("PointData", grid.point_data)
    yield from _section("CellData", grid.cell_data)
    yield from _section("Points", {"Points": grid.points})
    for name, part in lists.items():
        arrays: Data = {"connectivity": part.connectivity, "offsets": part.offsets[1:]}
        yield from _section(name, arrays | ({"types": part.cell_types} if name == "Cells" else {}))
    yield f"</Piece>\n</{kind}>\n</VTKFile>\n"


def _section(tag: str, arrays: Mapping[str, NDArray[Any]]) -> Iterator[str | bytes]:
    if not arrays:
        return
    has_velocity = "velocity" in arrays and arrays["velocity"].shape[1:] == (3,)
    yield f'<{tag} Vectors="velocity">\n' if has_velocity else f"<{tag}>\n"
    for name, values in arrays.items():
        quoted = escape(name, {'"': "&quot;"})
        shape = f' NumberOfComponents="{values.shape[1]}"' if values.ndim == 2 else ""
        shape += f' NumberOfTuples="{len(values)}"' if tag == "FieldData" else ""
        type_name = _TYPE_NAMES[values.dtype.str[1:]]
        yield f'<DataArray type="{type_name}" Name="{quoted}"{shape} format="binary">\n'
        yield from _base64(values)
        yield "\n</DataArray>\n"
    yield f"</{tag}>\n"


def _base64(values: NDArray[Any]) -> Iterator[bytes]:
    """Encode the size and the values as one stream, in pieces that need no padding."""
    little = np.ascontiguousarray(values, dtype=values.dtype.newbyteorder("<"))
    raw = little.reshape(-1).view(np.uint8).data
    yield binascii.b2a_base64(len(raw).to_bytes(8, "little") + raw[:1], newline=False)
    for start in range(1, len(raw), _BASE64_CHUNK):
        yield binascii.b2a_base64(raw[start : start + _BASE64_CHUNK], newline=False)
