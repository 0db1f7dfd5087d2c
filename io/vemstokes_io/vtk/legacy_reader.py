"""Read the grid in a legacy VTK file."""

import math
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Ints
from vemstokes.errors import MeshError
from vemstokes.io.grid import QUAD, Data, Grid
from vemstokes_io.common.records import split_records
from vemstokes_io.common.text import as_integers
from vemstokes_io.grids.arrays import as_cell_types, as_points, polydata
from vemstokes_io.vtk.legacy_stream import Stream

_POLYDATA_LISTS = ("VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS")
_AXES = ("X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES")
_COMPONENTS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6}
_COMPONENTS |= {"GLOBAL_IDS": 1, "PEDIGREE_IDS": 1, "EDGE_FLAGS": 1}
_NO_CELLS = (np.zeros(1, np.int64), np.zeros(0, np.int64))
_LARGEST_LATTICE = 10**7  # points; a lattice is not stored, so the file's size is no bound


def read_legacy(data: bytes) -> Grid:
    """Return the grid, whose arrays are yet to be checked against each other."""
    stream = Stream(data)
    kind = _header(stream, 2)[1].upper()
    parts: dict[str, Any] = {}
    sections: dict[str, Data] = {"FIELD": {}, "POINT_DATA": {}, "CELL_DATA": {}}
    section, rows = "FIELD", None
    while keyword := stream.peek():
        if keyword in ("POINT_DATA", "CELL_DATA"):
            section, rows = keyword, _count(_header(stream, 2), 1)
        elif keyword == "FIELD":
            sections[section] |= _field(stream)
        elif rows is not None:
            sections[section] |= _attribute(stream, keyword, rows)
        else:
            parts[keyword] = _geometry_part(stream, keyword)
    return replace(
        _geometry(kind, parts),
        point_data=sections["POINT_DATA"],
        cell_data=sections["CELL_DATA"],
        field_data=sections["FIELD"],
    )


def _header(stream: Stream, count: int) -> list[str]:
    words = stream.words(count)
    if len(words) < count:
        raise MeshError(f"The file is truncated or damaged at the line {' '.join(words)[:60]!r}.")
    return words


def _count(words: list[str], index: int) -> int:
    if not (words[index].isascii() and words[index].isdecimal() and len(words[index]) < 19):
        raise MeshError(f"The line {' '.join(words)[:60]!r} lacks a count.")
    return int(words[index])


def _unexpected(stream: Stream) -> MeshError:
    return MeshError(
        f"Found {stream.peek()[:20]!r} where a keyword belongs. The file is damaged, or a count "
        "before that place is wrong."
    )


def _table(stream: Stream, rows: int, components: int, kind: str, what: str) -> NDArray[Any]:
    values = stream.numbers(rows * components, kind, what)
    stream.skip_metadata(min(components, 1024))
    return values if components == 1 else values.reshape(rows, components)


def _geometry_part(stream: Stream, keyword: str) -> Any:
    if keyword in ("POINTS", *_AXES):
        words = _header(stream, 3)
        return _table(stream, _count(words, 1), 3 if keyword == "POINTS" else 1, words[2], "points")
    if keyword in ("CELLS", *_POLYDATA_LISTS):
        return _cell_list(stream)
    if keyword == "CELL_TYPES":
        return _table(stream, _count(_header(stream, 2), 1), 1, "int", "cell types")
    if keyword in ("DIMENSIONS", "ORIGIN", "SPACING", "ASPECT_RATIO"):
        return _header(stream, 4)
    raise _unexpected(stream)


def _cell_list(stream: Stream) -> tuple[Ints, Ints]:
    words = _header(stream, 3)
    count, size = _count(words, 1), _count(words, 2)
    if stream.peek() == "OFFSETS":  # since version 5
        offsets = _table(stream, count, 1, _header(stream, 2)[1], "cell offsets")
        nodes = _table(stream, size, 1, _header(stream, 2)[1], "cells")
        return (as_integers(offsets), as_integers(nodes)) if count else _NO_CELLS
    sizes, offsets, nodes = split_records(stream.numbers(size, "int", "cells"))
    if len(sizes) != count:
        raise MeshError(f"The file claims {count} {words[0]}, but holds {len(sizes)}.")
    return offsets, nodes


def _field(stream: Stream) -> Data:
    arrays: Data = {}
    for _ in range(_count(_header(stream, 3), 2)):
        if stream.peek() == "NULL_ARRAY":
            stream.words(1)
            continue
        words = _header(stream, 4)
        arrays |= _array(stream, words[0], _count(words, 2), _count(words, 1), words[3])
    return arrays


def _attribute(stream: Stream, keyword: str, rows: int) -> Data:
    if keyword == "SCALARS":
        words = stream.words()
        if len(words) < 3:
            raise MeshError("The file is truncated or damaged at a line SCALARS.")
        if stream.peek() == "LOOKUP_TABLE":
            stream.words(2)
        return _array(stream, words[1], rows, _count(words, 3) if words[3:] else 1, words[2])
    if keyword in _COMPONENTS:
        words = _header(stream, 3)
        return _array(stream, words[1], rows, _COMPONENTS[keyword], words[2])
    if keyword == "TEXTURE_COORDINATES":
        words = _header(stream, 4)
        return _array(stream, words[1], rows, _count(words, 2), words[3])
    if keyword not in ("COLOR_SCALARS", "LOOKUP_TABLE"):
        raise _unexpected(stream)
    words, colour = _header(stream, 3), "unsigned_char" if stream.is_binary else "float"
    if keyword == "COLOR_SCALARS":
        return _array(stream, words[1], rows, _count(words, 2), colour)
    _table(stream, _count(words, 2), 4, colour, "colours")
    return {}


def _array(stream: Stream, name: str, rows: int, components: int, kind: str) -> Data:
    if kind.lower() in ("string", "utf8_string", "variant"):
        skip = stream.skip_variants if kind.lower() == "variant" else stream.skip_strings
        skip(rows * components)
        stream.skip_metadata(min(components, 1024))
        return {}
    return {unquote(name): _table(stream, rows, components, kind, f"values of {name[:40]!r}")}


def _geometry(kind: str, parts: dict[str, Any]) -> Grid:
    def part(keyword: str) -> Any:
        if keyword not in parts:
            raise MeshError(f"The file is truncated, or has no 2-D cells: it lacks {keyword}.")
        return parts[keyword]

    if kind == "UNSTRUCTURED_GRID":
        points, (offsets, nodes) = as_points(part("POINTS")), part("CELLS")
        return Grid(points, offsets, nodes, as_cell_types(part("CELL_TYPES")))
    if kind == "POLYDATA":
        lists = [parts.get(name, _NO_CELLS) for name in _POLYDATA_LISTS]
        return polydata(as_points(part("POINTS")), lists)
    if kind not in ("STRUCTURED_GRID", "RECTILINEAR_GRID", "STRUCTURED_POINTS"):
        raise MeshError(f"The kind of dataset {kind[:40]!r} is unknown.")
    shape = [_count(part("DIMENSIONS"), axis) for axis in (1, 2, 3)]
    if min(shape) != 1 or sorted(shape)[1] < 2:
        raise MeshError(f"The lattice of {shape} points is a line or a 3-D volume, not 2-D cells.")
    if kind == "STRUCTURED_GRID":
        return _lattice(as_points(part("POINTS")), shape)
    if math.prod(shape) > _LARGEST_LATTICE:
        raise MeshError(f"The lattice of {shape} points has more than {_LARGEST_LATTICE:,}.")
    if kind == "RECTILINEAR_GRID":
        axes = [part(axis) for axis in _AXES]
    else:
        origin = parts.get("ORIGIN", "-000")[1:]
        steps = parts.get("SPACING", parts.get("ASPECT_RATIO", "-111"))[1:]
        axes = [float(origin[i]) + float(steps[i]) * np.arange(shape[i]) for i in range(3)]
    if [len(axis) for axis in axes] != shape:
        raise MeshError(f"The coordinates do not fit the lattice of {shape} points.")
    z, y, x = np.meshgrid(*axes[::-1], indexing="ij")
    return _lattice(as_points(np.column_stack([x.ravel(), y.ravel(), z.ravel()])), shape)


def _lattice(points: NDArray[np.float64], shape: list[int]) -> Grid:
    if len(points) != math.prod(shape):
        raise MeshError(f"The lattice of {shape} points does not fit the {len(points)} given.")
    ids = np.arange(len(points)).reshape(shape[::-1]).squeeze()
    quads = np.stack([ids[:-1, :-1], ids[:-1, 1:], ids[1:, 1:], ids[1:, :-1]], axis=-1).ravel()
    types = np.full(len(quads) // 4, QUAD, dtype=np.uint8)
    return Grid(points, 4 * np.arange(len(types) + 1), quads, types)
