"""Netgen's .vol. meshio's reader stops at the sections that newer versions write."""

import re
from typing import Any

import numpy as np

from vemstokes._arrays import Ints, join, offsets_of
from vemstokes.errors import MeshError
from vemstokes.io.tags import groups_from_tags
from vemstokes.mesh import Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Elements, with_point_indices
from vemstokes_io.common.rows import Rows
from vemstokes_io.common.shapes import SOLID, Shape, corners_first
from vemstokes_io.common.text import as_integers

_CELL_SECTIONS = ("surfaceelements", "surfaceelementsgi", "surfaceelementsuv")
_EDGE_SECTIONS = ("edgesegments", "edgesegmentsgi", "edgesegmentsgi2", "edgesegmentsgi3")

_SHAPES = {
    2: corners_first(1, 2, 2),
    3: corners_first(2, 3, 3),
    4: corners_first(2, 4, 4),
    6: corners_first(2, 3, 6).reordered((0, 1, 2, 5, 3, 4)),
    8: corners_first(2, 4, 8).reordered((0, 1, 2, 3, 4, 7, 5, 6)),
    -6: corners_first(3, 6, 6),
    -8: corners_first(3, 8, 8),
}


def read_netgen(text: str, **mesh_options: Any) -> Mesh:
    """Read the cells, with the boundary conditions and materials as groups."""
    text, end, _ = re.sub(r"(?m)^[ \t]*#.*", "", text).partition("endmesh")
    parts = re.split(r"(?m)^[ \t]*([A-Za-z]\w*)[ \t]*$", text)
    bodies = dict(zip(parts[1::2], parts[2::2], strict=True))
    if not end or "mesh3d" not in bodies:
        raise MeshError(
            "The file is truncated, or is not Netgen's: 'mesh3d' or 'endmesh' is missing."
        )
    points = _section(bodies, "points").coordinates()
    cells, volumes = _section(bodies, *_CELL_SECTIONS), _section(bodies, "volumeelements")
    offsets, nodes = cells.lists("surface elements", at=4)
    volume_offsets, volume_nodes = volumes.lists("volume elements", at=1)
    edges, edge_tags = _edges(bodies)
    sizes = join([np.diff(offsets), np.diff(volume_offsets), np.full(len(edges), 2)])
    elements = Elements.from_records(
        sizes * np.repeat([1, -1, 1], [len(cells), len(volumes), len(edges)]),
        join([as_integers(nodes), as_integers(volume_nodes), edges.ravel()]),
        offsets_of(sizes)[:-1],
        sizes,
        _shape,
    )
    cell_tags = cells.columns(2, "surface elements")[:, 1], volumes.columns(1, "volumes")[:, 0]
    tags = join([*map(as_integers, cell_tags), edge_tags])
    top = 2 if bodies.get("dimension", "").strip() == "2" else 3  # the names count down from it
    names = {top: _names(bodies, "materials"), top - 1: _names(bodies, "bcnames")}
    if top == 3 and not len(volumes):
        names = {}
    groups = [
        group
        for dimension in ((2, 3) if len(volumes) else (1, 2))
        for group in groups_from_tags(tags, elements.dimensions == dimension, names.get(dimension))
    ]
    elements = with_point_indices(elements, np.arange(1, len(points) + 1))
    return build_mesh(points, elements, groups, no_cells_hint="", **mesh_options)


def _shape(size: int) -> Shape:
    """Return the shape with so many nodes; they count negative for a volume."""
    if size not in _SHAPES and size >= 0:
        raise MeshError(f"A surface element has {size} nodes, not 3, 4, 6 or 8.")
    return _SHAPES.get(size, SOLID)


def _section(bodies: dict[str, str], *names: str) -> Rows:
    body = next((bodies[name] for name in names if name in bodies), "0")
    return Rows.parse(body).split_counted(names[0])[0]


def _edges(bodies: dict[str, str]) -> tuple[Ints, Ints]:
    rows = _section(bodies, *_EDGE_SECTIONS)
    if "edgesegmentsgi3" in bodies:
        table = rows.columns(7, "edge segments")
        return as_integers(table[:, :2]), as_integers(table[:, 6]) + 1
    table = as_integers(rows.columns(4, "edge segments"))
    return table[:, 2:], table[:, 0]


def _names(bodies: dict[str, str], section: str) -> dict[int, str]:
    found = re.findall(r"(?m)^[ \t]*(\d+)[ \t]+(.*\S)", bodies.get(section, ""))
    return {int(number): name for number, name in found if name != "default"}
