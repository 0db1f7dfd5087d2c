"""Netgen's .vol. meshio's reader stops at the sections that newer versions write."""

import re
from typing import Any

import numpy as np

from vemstokes._arrays import Ints, join, offsets_of
from vemstokes.errors import MeshError
from vemstokes.io.tags import groups_from_tags
from vemstokes.mesh import Cells, Mesh
from vemstokes_io.common.elements import Elements, build_mesh
from vemstokes_io.common.rows import Rows, gather
from vemstokes_io.common.text import as_integers
from vemstokes_io.gmsh.model import with_point_indices

_CELL_SECTIONS = ("surfaceelements", "surfaceelementsgi", "surfaceelementsuv")
_EDGE_SECTIONS = ("edgesegments", "edgesegmentsgi", "edgesegmentsgi2", "edgesegmentsgi3")


def read_netgen(text: str, **mesh_options: Any) -> Mesh:
    """Read the cells, with the boundary conditions and materials as groups."""
    text, end, _ = re.sub(r"(?m)^[ \t]*#.*", "", text).partition("endmesh")
    parts = re.split(r"(?m)^[ \t]*([A-Za-z]\w*)[ \t]*$", text)
    bodies = dict(zip(parts[1::2], parts[2::2], strict=True))
    if not end or "mesh3d" not in bodies:
        raise MeshError(
            "The file is truncated, or is not Netgen's: 'mesh3d' or 'endmesh' is missing."
        )
    if len(_section(bodies, "volumeelements")):
        raise MeshError("This is a 3-D volume mesh. vemstokes solves in 2-D: mesh a plane section.")
    points = _section(bodies, "points").coordinates()
    cells = _section(bodies, *_CELL_SECTIONS)
    offsets, nodes = cells.lists("surface elements", at=4)
    sizes = np.diff(offsets)
    corners = np.where(sizes > 4, sizes // 2, sizes)
    edges, edge_tags = _edges(bodies)
    elements = Elements(
        np.repeat([2, 1], [len(cells), len(edges)]),
        Cells(
            offsets_of(join([corners, np.full(len(edges), 2)])),
            join([as_integers(gather(nodes, offsets[:-1], corners)[1]), edges.ravel()]),
        ),
        curved=bool((sizes > 4).any()),
    )
    tags = join([as_integers(cells.columns(2, "surface elements")[:, 1]), edge_tags])
    is_plane = bodies.get("dimension", "").strip() == "2"  # in 3-D, the names mean other things
    groups = [
        group
        for dimension, section in ((1, "bcnames"), (2, "materials"))
        for group in groups_from_tags(
            tags, elements.dimensions == dimension, _names(bodies, section) if is_plane else None
        )
    ]
    elements = with_point_indices(elements, np.arange(1, len(points) + 1))
    return build_mesh(points, elements, groups, no_cells_hint="", **mesh_options)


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
