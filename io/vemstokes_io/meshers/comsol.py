"""COMSOL's .mphtxt: a Mesh object, and Selection objects that name its entities."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints, join
from vemstokes.errors import MeshError
from vemstokes.io.tags import groups_from_tags
from vemstokes.mesh import Group, Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Block, Elements, with_point_indices
from vemstokes_io.common.layers import volume_error
from vemstokes_io.common.rows import Rows, check_count, without_comments
from vemstokes_io.common.sections import keyword_sections
from vemstokes_io.common.shapes import POINT, corners_first
from vemstokes_io.common.text import as_integers, parse_numbers, read_text

_OBJECT = re.compile(r"\n[ \t]*0[ \t]+0[ \t]+1[ \t]*(?:#.*)?\n\s*\d+[ \t]+([A-Za-z]\w*)")
_STRING = re.compile(r"[ \t]*(\d{1,9})[ \t]?(.*)")
# Corners come first, and then the other nodes; both run row by row.
_SHAPES = {
    "vtx": POINT,
    "edg": corners_first(1, 2, 2),
    "edg2": corners_first(1, 2, 3),
    "tri": corners_first(2, 3, 3),
    "tri2": corners_first(2, 3, 6).reordered((0, 1, 2, 3, 5, 4)),
    "quad": corners_first(2, 4, 4).reordered((0, 1, 3, 2)),
    "quad2": corners_first(2, 4, 9).reordered((0, 1, 3, 2, 4, 7, 8, 5)),
    "prism": corners_first(3, 6, 6),
    "prism2": corners_first(3, 6, 18),
    "hex": corners_first(3, 8, 8).reordered((0, 1, 3, 2, 4, 5, 7, 6)),
    "hex2": corners_first(3, 8, 27).reordered((0, 1, 3, 2, 4, 5, 7, 6)),
}


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read the cells, with boundaries and domains numbered as COMSOL shows them, and selections."""
    head, *parts = _OBJECT.split(re.sub(r"\n[ \t]*#.*", "", "\n" + read_text(path)))
    objects = list(zip(parts[::2], parts[1::2], strict=True))
    meshes = [body for kind, body in objects if kind == "Mesh"]
    if len(meshes) != 1:
        raise MeshError(
            f"The file holds {len(meshes)} Mesh objects, not one: it is truncated, a geometry or "
            "several meshes. In COMSOL, export one mesh from its Mesh node."
        )
    if tags := re.match(r"\s*0\s+1\s+(\d{1,18})\s", without_comments(head)):
        check_count(int(tags[1]), len(objects), "objects")
    # Each name of a type follows its length, which is the last line of the section before it.
    sections = keyword_sections(f"mesh\n{without_comments(meshes[0])}\n0")
    rows = [Rows.parse(body) for _, body in sections]
    version, points, lowest = _vertices(rows[0], len(sections) - 1)
    blocks, numbers = [], []
    for (kind, _), each in zip(sections[1:], rows[1:], strict=True):
        block, entities = _elements(kind, each, version)
        blocks.append(block)
        numbers.append(entities + (block[0].dimension < points.shape[1]))
    elements = with_point_indices(Elements.from_blocks(blocks), lowest + np.arange(len(points)))
    entities = join(numbers)
    groups = groups_from_tags(entities, elements.dimensions > 0)
    for body in (body for kind, body in objects if kind == "Selection"):
        name, dimension, chosen = _selection(body)
        is_chosen = np.isin(entities, chosen + (dimension < points.shape[1]))
        members = np.flatnonzero(is_chosen & (elements.dimensions == dimension))
        groups += [Group(name, None, members)] if name else []
    return build_mesh(points, elements, groups, no_cells_hint="", **mesh_options)


def _vertices(rows: Rows, num_types: int) -> tuple[int, Floats, int]:
    """Return the version, the points, and the number of the first one."""
    # Version 8 puts a model of the geometry before the points, so they are found from the end.
    singles = np.flatnonzero(rows.sizes == 1)
    if len(singles) < 6 or singles[-2] != len(rows) - 2:
        raise MeshError("The file is truncated or damaged: its Mesh has no vertices or elements.")
    version, dimension, count, lowest, types, _ = as_integers(
        rows.values[rows.offsets[singles[[0, 1, -4, -3, -2, -1]]]]
    ).tolist()
    if dimension not in (2, 3):
        raise MeshError(f"The mesh lies in {dimension} dimensions, not in 2.")
    check_count(types, num_types, "types of element")
    table = Rows(rows.values, rows.offsets[singles[-3] + 1 : -2]).exactly(count, "vertices")
    return version, table.columns(dimension, "vertices"), lowest


def _elements(kind: str, rows: Rows, version: int) -> tuple[Block, Ints]:
    """Return the elements of one type, and their entities, with -1 if the file gives none."""
    if kind.startswith(("tet", "pyr")):
        raise volume_error(f", of the type {kind[:20]!r}")
    if kind not in _SHAPES:
        raise MeshError(f"The element type {kind[:20]!r} is not one of {', '.join(_SHAPES)}.")
    shape, rest = _SHAPES[kind], Rows(rows.values, rows.offsets[:-1]).split(1, "sizes")[1]
    table, rest = rest.split_counted(f"{kind} elements")
    nodes = as_integers(table.columns(shape.size, f"{kind} elements"))
    if version < 4:  # where the nodes lie on the geometry
        rest = rest.split(1, "sizes")[1].split_counted("parameters")[1]
    entities = rest.split_counted("geometric entities")[0] if len(rest) or version < 8 else rest
    if not len(entities):
        return (shape, nodes), np.full(len(nodes), -1 if shape.dimension < 2 else 0)
    table = entities.exactly(len(nodes), "geometric entities")
    return (shape, nodes), as_integers(table.columns(1, "geometric entities")[:, 0])


def _selection(body: str) -> tuple[str, int, Ints]:
    lines = [line for line in body.split("\n")[1:] if line.strip()]
    label = _STRING.match(lines[1]) if len(lines) > 4 else None
    numbers = parse_numbers(without_comments("\n".join(lines[3:])), np.int64)
    if label is None or len(numbers) < 2 or numbers[1] != len(numbers) - 2:
        raise MeshError("The file is truncated or damaged in a Selection.")
    # The length may count bytes, so that it reaches into the comment.
    size = int(label[1])
    name = label[2][:size] if label[2].isascii() else label[2].partition(" # ")[0]
    return name.strip(), int(numbers[0]), numbers[2:]
