"""Wavefront OBJ. A group `g` of faces is a region, and one of lines `l` is a group of edges."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._arrays import Bools, Ints, join, row_of_entries
from vemstokes.errors import MeshError
from vemstokes.mesh import Cells, Group, Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Elements, with_point_indices
from vemstokes_io.common.rows import (
    Bytes,
    Rows,
    as_bytes,
    format_lists,
    format_table,
    word_starts,
    write_text,
)
from vemstokes_io.common.text import read_text
from vemstokes_io.common.writing import points_in_space


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read the vertices, faces, lines and groups; normals, textures and materials are skipped."""
    characters = as_bytes(re.sub("#.*", "", read_text(path)).replace("\\\n", " "))
    bounds, keys = _statements(characters)
    is_point, is_element = keys == ord("v"), (keys == ord("f")) | (keys == ord("l"))
    if not is_point.any():
        raise MeshError("There are no vertices (lines that start with 'v'): this is no OBJ mesh.")
    points = _arguments(characters, bounds, is_point, np.float64).coordinates()
    rows = _arguments(characters, bounds, is_element, np.int64)
    points_before = np.cumsum(is_point)[is_element][row_of_entries(rows.offsets)]
    numbers = np.where(rows.values < 0, rows.values + points_before + 1, rows.values)
    elements = Elements(np.where(keys[is_element] == ord("f"), 2, 1), Cells(rows.offsets, numbers))
    return build_mesh(
        points,
        with_point_indices(elements, np.arange(1, len(points) + 1)),
        _groups(characters, bounds, keys == ord("g"), is_element),
        no_cells_hint="The file has no faces (lines that start with 'f').",
        **mesh_options,
    )


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write the cells in order, and the groups by name, with `_` for blanks, `#` and `\\`."""
    write_text(path, _parts(mesh))


def _statements(characters: Bytes) -> tuple[Ints, Bytes]:
    """Return where the statements start (and the last ends), and their one-letter keys, or 0."""
    words = word_starts(characters)
    lines = np.searchsorted(np.flatnonzero(characters == ord("\n")), words)
    starts = words[np.diff(lines, prepend=-1) > 0]
    keys = characters[starts] * (characters[starts + 1] <= ord(" "))
    return np.append(starts, len(characters)), keys


def _arguments(characters: Bytes, bounds: Ints, chosen: Bools, dtype: type) -> Rows:
    keep = np.repeat(chosen, np.diff(bounds))
    keep[bounds[:-1][chosen] - bounds[0]] = False
    text = characters[bounds[0] :][keep].tobytes().decode()
    rows = Rows.parse(re.sub(r"/\S*", "", text), dtype)
    if len(rows) != np.count_nonzero(chosen):
        raise MeshError("The file is truncated or damaged: a 'v', 'f' or 'l' line has no numbers.")
    return rows


def _groups(characters: Bytes, bounds: Ints, is_group: Bools, is_element: Bools) -> list[Group]:
    statements = np.flatnonzero(is_group)
    firsts = [*np.cumsum(is_element)[statements], np.count_nonzero(is_element)]
    members: dict[str, list[Ints]] = {}
    for statement, (first, stop) in zip(statements, pairwise(firsts), strict=True):
        line = characters[bounds[statement] : bounds[statement + 1]].tobytes().decode()
        for name in line.split()[1:]:
            if name != "default":
                members.setdefault(name, []).append(np.arange(first, stop))
    return [Group(name, None, join(parts)) for name, parts in members.items()]


def _parts(mesh: Mesh) -> Iterator[str]:
    yield format_table(points_in_space(mesh), prefix="v ")
    inside = np.zeros((mesh.num_cells, len(mesh.cell_groups)), dtype=bool)
    for column, group in enumerate(mesh.cell_groups):
        inside[group.members, column] = True
    changes = np.flatnonzero((inside[1:] != inside[:-1]).any(axis=1)) + 1
    for start, stop in pairwise([0, *changes, mesh.num_cells]):
        if mesh.cell_groups:
            names = [_word(mesh.cell_groups[each]) for each in np.flatnonzero(inside[start])]
            yield f"g {' '.join(names) or 'default'}\n"
        offsets = mesh.cell_offsets[start : stop + 1]
        yield format_lists(offsets, mesh.cell_vertices[offsets[0] : offsets[-1]] + 1, "f")
    for group in mesh.edge_groups:
        yield f"g {_word(group)}\n{format_table(mesh.edges[group.members] + 1, prefix='l ')}"


def _word(group: Group) -> str:
    return re.sub(r"[\s#\\]", "_", str(group.name))
