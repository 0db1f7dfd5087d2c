"""Fluent's text .msh, which gives no cells, only the two cells beside each edge."""

import re
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints, join, offsets_of
from vemstokes.errors import MeshError
from vemstokes.mesh import Cells, Group, Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Elements, point_indices, positions_of, with_point_indices
from vemstokes_io.common.layers import volume_error
from vemstokes_io.common.rows import Rows, as_bytes, check_count, line_offsets, word_starts
from vemstokes_io.common.text import parse_numbers

_SECTION = re.compile(r"\(\s*(10|12|13)\s*\(([\s\da-fA-F]+)\)\s*(?:\(([^()]*)\)\s*)?\)")
_ZONE_NAME = re.compile(r"\(\s*(?:39|45)\s*\(\s*(\d+)\s+\S+\s+([^\s()]+)")
_INTERIOR = 2
_LINEAR_FACES, _QUADRILATERAL_FACES = 2, 4  # mixed faces start with their number of nodes


def read_fluent(text: str, **mesh_options: Any) -> Mesh:
    """Read the cells, with the zones of boundary faces and of cells as groups."""
    text = re.sub(r'"[^"]*"', "", text)
    dimension = 3 if re.search(r"\(\s*2\s+3\s*\)", text) else 2
    if text.count("(") != text.count(")"):
        raise MeshError("The file is truncated or damaged: its parentheses do not pair up.")
    names = {int(zone): name for zone, name in _ZONE_NAME.findall(text)}
    nodes, faces, face_groups, cell_zones, count = [], [], [], [], 0
    for index, header, body in _SECTION.findall(text):
        numbers = [int(word, 16) for word in header.split()]
        zone, first, last, kind, form, *_ = [*numbers, dimension, dimension]
        if index == "12" and zone:
            cell_zones.append((zone, first, last))
        elif index == "10" and zone and body:
            nodes.append((first, _table(parse_numbers(body), last - first + 1, form, "nodes")))
        elif index == "13" and zone and body:
            faces.append(_faces(body, last - first + 1, form, dimension))
            if kind != _INTERIOR:
                face_groups.append(Group(names.get(zone), zone, count + np.arange(len(faces[-1]))))
            count += len(faces[-1])
    if not nodes or not faces:
        raise MeshError("The file is truncated, or is binary: found no nodes or no faces as text.")
    points = np.concatenate([table for _, table in sorted(nodes, key=lambda each: each[0])])
    table = np.concatenate(faces)
    elements = _plane_elements(table) if dimension == 2 else _layer_elements(points, table)
    num_cells = len(elements.dimensions) - count
    cell_groups = [
        Group(
            names.get(zone),
            zone,
            count + np.arange(first - 1, check_count(last, num_cells, "cells")),
        )
        for zone, first, last in cell_zones
        if 0 < first <= last
    ]
    elements = with_point_indices(elements, np.arange(1, len(points) + 1))
    return build_mesh(points, elements, face_groups + cell_groups, **mesh_options)


def _faces(body: str, count: int, form: int, dimension: int) -> Ints:
    """Return each face's nodes and its two cells. In 3-D, all but quadrilaterals get zeros."""
    numbers = _hexadecimals(body)
    if dimension == 2:
        table: Ints = _table(numbers, count, 4 if form == _LINEAR_FACES else 5, "faces")[:, -4:]
        return table
    rows = Rows(numbers, line_offsets(as_bytes(body))).exactly(count, "faces")
    is_quad = rows.sizes == (6 if form == _QUADRILATERAL_FACES else 7)
    table = np.zeros((count, 6), dtype=np.int64)
    table[is_quad] = numbers[rows.offsets[1:][is_quad, None] + np.arange(-6, 0)]
    return table


def _plane_elements(faces: Ints) -> Elements:
    """Return the faces, and then the cells."""
    return _after_faces(faces[:, :2], _cells(faces), 2)


def _layer_elements(points: Floats, faces: Ints) -> Elements:
    """Return the faces, and then the cells as prisms over the rings of their side faces."""
    quads = faces[faces[:, 0] > 0]
    corners = point_indices(quads[:, :4].ravel(), np.arange(1, len(points) + 1)).reshape(-1, 4)
    for axis in (2, 1, 0) if points.shape[1] == 3 and np.isfinite(points).all() else ():
        heights = points[:, axis] / 2
        is_top = (heights - heights.min() > heights.max() - heights)[corners]
        is_flat = np.isclose(
            heights[:, None], [heights.min(), heights.max()], 0, np.ptp(heights) / 100
        )
        side, start = np.nonzero(
            ~is_top & np.roll(is_top, 1, axis=1) & ~np.roll(is_top, -1, axis=1)
        )
        if len(side) and is_flat.any(axis=1).all():
            tails, heads, over_heads, over_tails = quads[side, (start + np.arange(4)[:, None]) % 4]
            above = np.zeros(len(points) + 1, dtype=np.int64)
            above[tails], above[heads] = over_tails, over_heads
            rings = _cells(np.column_stack([tails, heads, quads[side, 4:]]))
            ends = np.repeat(rings.offsets[1:], np.diff(rings.offsets))
            prisms = Cells(
                2 * rings.offsets, np.insert(rings.vertices, ends, above[rings.vertices])
            )
            return _after_faces(np.maximum(faces[:, :4], 1), prisms, 3)
    raise volume_error("")


def _after_faces(faces: Ints, cells: Cells, dimension: int) -> Elements:
    sizes = join([np.full(len(faces), faces.shape[1]), np.diff(cells.offsets)])
    return Elements(
        np.repeat([dimension - 1, dimension], [len(faces), len(cells.offsets) - 1]),
        Cells(offsets_of(sizes), join([faces.ravel(), cells.vertices])),
    )


def _table(numbers: Any, count: int, width: int, what: str) -> Any:
    if width < 1 or check_count(count, len(numbers) // width, what) * width < len(numbers):
        raise MeshError(f"The file claims {count} {what} of {width} numbers each, but holds more.")
    return numbers.reshape(count, width)


def _hexadecimals(text: str) -> Ints:
    if re.search(r"[^\s\da-fA-F]", text):
        raise MeshError("The file is damaged: a list of faces holds more than hexadecimal numbers.")
    characters = as_bytes(text)
    digits = np.where(characters > ord("9"), (characters | 0x20) - (ord("a") - 10), characters & 15)
    places = word_starts(characters)
    numbers, unfinished = np.zeros(len(places), dtype=np.int64), np.arange(len(places))
    for _ in range(15):
        numbers[unfinished] = 16 * numbers[unfinished] + digits[places]
        goes_on = characters[places + 1] > ord(" ")
        unfinished, places = unfinished[goes_on], places[goes_on] + 1
    return numbers


def _cells(faces: Ints) -> Cells:
    """Chain the `(m, 4)` faces, each (node, node, cell, other cell or 0), round each cell."""
    sides = np.concatenate([faces[:, [2, 0, 1]], faces[:, [3, 1, 0]]])
    sides = sides[sides[:, 0] > 0] - (1, 0, 0)
    if not len(sides):
        raise MeshError("There are no 2-D cells: no face has one beside it.")
    cell, tail, head = sides[np.argsort(sides[:, 0], kind="stable")].T
    sizes = np.bincount(cell, minlength=check_count(cell[-1] + 1, len(cell), "cells"))
    span = int(sides[:, 1:].max()) + 1
    following = positions_of(cell * span + head, cell * span + tail)
    if (following < 0).any():
        raise MeshError(f"The faces of cell {cell[np.argmin(following)]} do not form a ring.")
    offsets, vertices = offsets_of(sizes), np.empty_like(tail)
    walking = np.flatnonzero(sizes)
    side = offsets[walking]
    for step in range(sizes.max()):
        vertices[offsets[walking] + step] = tail[side]
        goes_on = sizes[walking] > step + 1
        walking, side = walking[goes_on], following[side[goes_on]]
    return Cells(offsets, vertices)
