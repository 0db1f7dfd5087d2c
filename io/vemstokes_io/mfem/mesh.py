"""MFEM's .mesh, conforming or not, with its vertices given as such or as a finite element field."""

import re
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints, join
from vemstokes.errors import MeshError
from vemstokes.io.tags import groups_from_tags
from vemstokes.mesh import Group, Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import (
    Elements,
    point_indices,
    positions_of,
    with_point_indices,
)
from vemstokes_io.common.layers import volume_error
from vemstokes_io.common.rows import Rows, check_count, without_comments
from vemstokes_io.common.sections import keyword_sections
from vemstokes_io.common.shapes import POINT, Shape, corners_first
from vemstokes_io.common.text import as_integers, parse_numbers
from vemstokes_io.mfem.nodes import apply_nodes

_HEADING = re.compile(r"\s*(?:#.*\n\s*)*MFEM (.*)")
_SET = re.compile(r'"([^"\n]*)"([\s\d]*)')
_SETS = re.compile(r'\n[ \t]*(bdr_)?attribute_sets\s+\d+\s*((?:"[^"\n]*"[\s\d]*)*)')
_SHAPES = {0: POINT, 1: corners_first(1, 2, 2), 2: corners_first(2, 3, 3)}
_SHAPES |= {3: corners_first(2, 4, 4), 5: corners_first(3, 8, 8), 6: corners_first(3, 6, 6)}
_DEEPEST_REFINEMENT = 200


def is_mfem(text: str) -> bool:
    """Return whether a file starts as MFEM's do."""
    return _HEADING.match(text[:4096]) is not None


def read_mfem(text: str, **mesh_options: Any) -> Mesh:
    """Read the cells, with the attributes as numbered groups and their sets as named ones."""
    heading = _HEADING.match(text)
    kind = heading[1].strip() if heading else ""
    if heading is None or not kind.startswith(("mesh v1.", "NC mesh v1.")):
        raise MeshError(
            f"An MFEM {kind[:40]!r} lists no cells with their vertices. Load it in MFEM, call "
            "SetCurvature if it is NURBS, and save it."
        )
    text = re.sub(r"\n[ \t]*#.*", "", text[heading.end() :])
    sets = _SETS.findall(text)
    text = without_comments(_SETS.sub("\n", text)) + "\n"
    if "communication_groups" in text:
        raise MeshError("This is one piece of a parallel mesh. Save the whole with PrintAsOne.")
    text, *field = re.split(r"\n[ \t]*nodes\s", text, maxsplit=1)
    bodies = dict(keyword_sections(text))
    is_tree = kind.startswith("NC")
    if field and is_tree:
        raise MeshError(
            "A non-conforming MFEM mesh with `nodes` is not read. Save it after SetCurvature(0), "
            "or as VTK."
        )
    for section in ("elements", "boundary", "coordinates" if is_tree else "vertices"):
        if section not in bodies:
            raise MeshError(f"The MFEM mesh is truncated: it has no section {section!r}.")
    attributes, is_boundary, elements = _elements(bodies, is_tree)
    numbers = parse_numbers(bodies["coordinates" if is_tree else "vertices"])
    if not len(numbers):
        raise MeshError("The file is truncated: the number of vertices is missing.")
    if field:
        count = check_count(numbers[0], len(field[0]), "vertices")
        points, elements = apply_nodes(
            field[0], with_point_indices(elements, np.arange(count)), count
        )
    else:
        points = _points(numbers)
        tags = np.arange(len(points))
        if is_tree:
            tags, points = _with_children(points, bodies.get("vertex_parents", "0"))
        elements = with_point_indices(elements, tags)
    groups = groups_from_tags(attributes)
    for prefix, body in sets:
        for name, listed in _SET.findall(body):
            chosen = np.isin(attributes, parse_numbers(listed, np.int64)[1:])
            members = np.flatnonzero(chosen & (is_boundary == bool(prefix)))
            groups += [Group(name, None, members)] if name else []
    return build_mesh(points, elements, groups, no_cells_hint="", **mesh_options)


def _elements(bodies: dict[str, str], is_tree: bool) -> tuple[Ints, Any, Elements]:
    """Return the attributes, which elements are the boundary's, and the elements."""
    cells, sides = (_counted(bodies[what], what, np.int64) for what in ("elements", "boundary"))
    heads, sizes, skipped = cells.offsets[:-1], cells.sizes, 2
    sides.require(sides.sizes > 2, "boundary")
    cells.require(cells.sizes > 2, "elements")
    if is_tree:  # rank, attribute, geometry, kind of refinement, and then vertices or children
        is_used = cells.values[heads + 2] >= 0
        cells.require(~is_used | (sizes > 4), "elements")
        is_used[is_used] = cells.values[heads[is_used] + 3] == 0
        heads, sizes, skipped = heads[is_used] + 1, sizes[is_used] - 1, 3
    values = join([cells.values, sides.values])
    is_boundary = np.repeat([False, True], [len(heads), len(sides)])
    heads = join([heads, len(cells.values) + sides.offsets[:-1]])
    skips = np.where(is_boundary, 2, skipped)
    sizes = join([sizes, sides.sizes]) - skips
    elements = Elements.from_records(values[heads + 1], values, heads + skips, sizes, _shape)
    return values[heads], is_boundary, elements


def _counted(body: str, what: str, dtype: type) -> Rows:
    rows = Rows.parse(body, dtype)
    counted, _ = rows.split_counted(what)
    return rows.split(1, what)[1].exactly(len(counted), what)


def _shape(geometry: int) -> Shape:
    if geometry in (4, 7):
        raise volume_error(", of tetrahedra or pyramids")
    if geometry not in _SHAPES:
        raise MeshError(f"The geometry type {geometry} is unknown.")
    return _SHAPES[geometry]


def _points(numbers: Floats) -> Floats:
    if len(numbers) < 2 or numbers[1] not in (2, 3):
        raise MeshError("The vertices are truncated, or do not have 2 or 3 coordinates.")
    width = int(numbers[1])
    count = check_count(numbers[0], (len(numbers) - 2) // width, "vertices")
    if len(numbers) > 2 + count * width:
        raise MeshError(f"The file holds more vertices than the {count} that it claims.")
    return numbers[2:].reshape(count, width)


def _with_children(points: Floats, body: str) -> tuple[Ints, Floats]:
    """Return the numbers and places of all vertices; each further one lies between two parents."""
    rows = _counted(body, "vertex parents", np.float64)
    table = as_integers(rows.columns(3, "vertex parents"))
    shares = np.where(rows.sizes > 3, rows.values[rows.offsets[1:] - 1], 0.5)[:, None]
    roots = np.flatnonzero(positions_of(np.arange(len(points)), table[:, 0]) < 0)
    tags = join([roots, table[:, 0]])
    parents = point_indices(table[:, 1:].ravel(), tags).reshape(-1, 2)
    places = np.vstack([points[roots], np.zeros((len(table), points.shape[1]))])
    is_known, waiting = np.arange(len(tags)) < len(roots), np.arange(len(table))
    for _ in range(_DEEPEST_REFINEMENT):
        is_ready = is_known[parents[waiting]].all(axis=1)
        ready, waiting = waiting[is_ready], waiting[~is_ready]
        first, second = places[parents[ready].T]
        with np.errstate(all="ignore"):
            places[len(roots) + ready] = (1 - shares[ready]) * first + shares[ready] * second
        is_known[len(roots) + ready] = True
        if not len(waiting):
            return tags, places
    raise MeshError("The vertex parents run in a circle.")
