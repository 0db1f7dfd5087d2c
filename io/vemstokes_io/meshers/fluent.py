"""Fluent's text .msh, which gives no cells, only the two cells beside each edge."""

import re
from typing import Any

import numpy as np

from vemstokes._arrays import Ints, offsets_of
from vemstokes.errors import MeshError
from vemstokes.mesh import Cells, Group, Mesh
from vemstokes_io.common.elements import positions_of
from vemstokes_io.common.rows import as_bytes, check_count, word_starts
from vemstokes_io.common.text import parse_numbers

_SECTION = re.compile(r"\(\s*(10|12|13)\s*\(([\s\da-fA-F]+)\)\s*(?:\(([^()]*)\)\s*)?\)")
_ZONE_NAME = re.compile(r"\(\s*(?:39|45)\s*\(\s*(\d+)\s+\S+\s+([^\s()]+)")
_INTERIOR = 2
_LINEAR_FACES = 2  # faces of the other types start with their number of nodes


def read_fluent(text: str, **mesh_options: Any) -> Mesh:
    """Read the cells, with the zones of boundary faces and of cells as groups."""
    text = re.sub(r'"[^"]*"', "", text)
    if re.search(r"\(\s*2\s+3\s*\)", text):
        raise MeshError("This is a 3-D volume mesh. vemstokes solves in 2-D: mesh a plane section.")
    if text.count("(") != text.count(")"):
        raise MeshError("The file is truncated or damaged: its parentheses do not pair up.")
    names = {int(zone): name for zone, name in _ZONE_NAME.findall(text)}
    nodes, faces, edge_groups, cell_zones = [], [], [], []
    for index, header, body in _SECTION.findall(text):
        zone, first, last, kind, form, *_ = [*(int(word, 16) for word in header.split()), 2, 2]
        if index == "12" and zone:
            cell_zones.append((zone, first, last))
        elif index == "10" and zone and body:
            nodes.append((first, _table(parse_numbers(body), last - first + 1, form, "nodes")))
        elif index == "13" and zone and body:
            width = 4 if form == _LINEAR_FACES else 5
            faces.append(_table(_hexadecimals(body), last - first + 1, width, "faces")[:, -4:])
            if kind != _INTERIOR:
                edge_groups.append(Group(names.get(zone), zone, faces[-1][:, :2] - 1))
    if not nodes or not faces:
        raise MeshError("The file is truncated, or is binary: found no nodes or no faces as text.")
    cells = _cells(np.concatenate(faces))
    count = len(cells.offsets) - 1
    return Mesh(
        np.concatenate([table for _, table in sorted(nodes, key=lambda each: each[0])]),
        cells,
        edge_groups=edge_groups,
        cell_groups=[
            Group(names.get(zone), zone, np.arange(first - 1, check_count(last, count, "cells")))
            for zone, first, last in cell_zones
        ],
        **mesh_options,
    )


def _table(numbers: Any, count: int, width: int, what: str) -> Any:
    check_count(count, len(numbers) // width, what)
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
    sides = sides[sides[:, 0] > 0] - 1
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
