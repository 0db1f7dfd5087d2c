"""Shewchuk's Triangle: a .node and an .ele file, with the markers of edges in .edge or .poly."""

from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints, join
from vemstokes._files import remember_input
from vemstokes.errors import MeshError
from vemstokes.io.grid import Data
from vemstokes.io.tags import groups_from_tags
from vemstokes.mesh import Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Elements, with_point_indices
from vemstokes_io.common.layers import volume_error
from vemstokes_io.common.rows import Rows, check_count, without_comments
from vemstokes_io.common.shapes import corners_first
from vemstokes_io.common.text import as_integers, read_text

_SUFFIXES = (".node", ".ele", ".edge", ".poly")
# A triangle's fourth node is opposite its first corner.
_SHAPES = {3: corners_first(2, 3, 3), 6: corners_first(2, 3, 6).reordered((0, 1, 2, 5, 3, 4))}


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read the files that share the stem of `path`; markers and regions become numbered groups."""
    if path.suffix.lower() not in _SUFFIXES:
        raise MeshError("Triangle's files are found by their suffixes: name them .node and .ele.")
    files = {suffix: rows for suffix in _SUFFIXES if (rows := _rows(path, suffix)) is not None}
    if ".ele" not in files:
        raise MeshError(
            f"There are no triangles: {path.stem}.ele is missing. Keep Triangle's files together, "
            "or, if this is its input, mesh it first with `triangle -p`."
        )
    (count, size, extra), rest = _header(files[".ele"], (0, 3, 0), ".ele")
    if size not in _SHAPES:
        raise volume_error(f", or damaged: its elements have {size} nodes")
    table = _table(rest.exactly(count, "triangles"), 1 + size + extra, "triangles")
    tags, points, point_data = _vertices(files, path)
    lines = _marked_lines(files)
    blocks = [(_SHAPES[size], as_integers(table[:, 1 : 1 + size])), (corners_first(1, 2, 2), lines)]
    attributes = np.pad(table[:, 1 + size :], ((0, len(lines)), (0, 0)))
    # The regional attribute, of `triangle -A`, is the last.
    regions = attributes[: len(table), -1] if extra else np.zeros(len(table))
    if not ((np.abs(regions) < 2**31) & (regions == np.rint(regions))).all():
        regions = np.zeros(len(table))
    return build_mesh(
        points,
        with_point_indices(Elements.from_blocks(blocks), tags),
        groups_from_tags(join([regions, lines[:, 2]])),
        point_data=point_data,
        element_data=_attributes(attributes),
        no_cells_hint="",
        **mesh_options,
    )


def _rows(path: Path, suffix: str) -> Rows | None:
    spellings = [path.with_suffix(each) for each in (suffix, suffix.upper())]
    file = path if path.suffix.lower() == suffix else next(filter(Path.is_file, spellings), None)
    if file is None:
        return None
    remember_input(file)
    try:
        return Rows.parse(without_comments(read_text(file)).replace(", ", " "))
    except MeshError as error:
        raise MeshError(f"In {file.name}: {error}") from error


def _header(rows: Rows, defaults: tuple[int, ...], suffix: str) -> tuple[list[int], Rows]:
    """Return the numbers of a heading line, of which all but the first may be left out."""
    if not len(rows):
        raise MeshError(f"The {suffix} file is truncated: a line of counts is missing.")
    head, rest = rows.split(1, "lines")
    given = as_integers(head.values[head.offsets[0] : head.offsets[1]]).tolist()
    if min(given) < 0:
        raise MeshError(f"The {suffix} file has the negative count {min(given)}.")
    return [*given, *defaults[len(given) :]][: len(defaults)], rest


def _table(rows: Rows, width: int, what: str) -> Floats:
    if not len(rows):
        raise MeshError(f"There are no {what}.")
    return rows.columns(check_count(width, len(rows.values), f"columns of {what}"), what)


def _vertices(files: dict[str, Rows], path: Path) -> tuple[Ints, Floats, Data]:
    suffix = ".node" if ".node" in files else ".poly"
    if suffix not in files or (suffix == ".poly" and not files[suffix].values[:1].any()):
        raise MeshError(f"{path.stem}.node is missing. Keep Triangle's files together.")
    (count, dimension, extra, markers), rest = _header(files[suffix], (0, 2, 0, 0), suffix)
    if dimension not in (2, 3):
        raise MeshError(f"The vertices have {dimension} coordinates, not 2.")
    rows = (
        rest.exactly(count, "vertices") if suffix == ".node" else rest.split(count, "vertices")[0]
    )
    table = _table(rows, 1 + dimension + extra + bool(markers), "vertices")
    data = _attributes(table[:, 1 + dimension :][:, :extra])
    if markers:
        data["marker"] = as_integers(table[:, -1])
    return as_integers(table[:, 0]), table[:, 1 : 1 + dimension], data


def _marked_lines(files: dict[str, Rows]) -> Ints:
    """Return the `(m, 3)` ends and marker of each line that has one."""
    for suffix in (each for each in (".edge", ".poly") if each in files):
        rest = files[suffix]
        if suffix == ".poly":
            (count,), rest = _header(rest, (0,), suffix)
            rest = rest.split(count, "vertices")[1]
        (count, markers), rest = _header(rest, (0, 0), suffix)
        if markers:
            table = as_integers(rest.split(count, "edges")[0].columns(4, "edges")[:, 1:])
            marked: Ints = table[table[:, 2] != 0]
            return marked
    return np.empty((0, 3), dtype=np.int64)


def _attributes(table: Floats) -> Data:
    return {"attributes": table[:, 0] if table.shape[1] == 1 else table} if table.shape[1] else {}
