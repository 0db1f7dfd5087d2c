"""FreeFEM's .msh: three counts, then vertices, triangles and boundary edges, each with a label."""

from typing import Any

import numpy as np

from vemstokes._arrays import join
from vemstokes.errors import MeshError
from vemstokes.io.tags import groups_from_tags
from vemstokes.mesh import Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Elements, with_point_indices
from vemstokes_io.common.rows import Rows, without_comments
from vemstokes_io.common.shapes import corners_first
from vemstokes_io.common.text import as_integers


def read_freefem(text: str, **mesh_options: Any) -> Mesh:
    """Read the triangles, with the labels of edges and triangles as numbered groups."""
    head, rest = Rows.parse(without_comments(text)).split(1, "header lines")
    tables = []
    for count, what, width in zip(
        head.columns(3, "header")[0], ("vertices", "triangles", "edges"), (3, 4, 3), strict=True
    ):
        rows, rest = rest.split(count, what)
        if (rows.sizes > width).any():
            raise MeshError("This FreeFEM mesh is 3-D or damaged: its lines are too long for 2-D.")
        tables.append(rows.columns(width, what))
    vertices, triangles, edges = tables[0], as_integers(tables[1]), as_integers(tables[2])
    elements = Elements.from_blocks(
        [(corners_first(2, 3, 3), triangles), (corners_first(1, 2, 2), edges)]
    )
    return build_mesh(
        vertices[:, :2],
        with_point_indices(elements, np.arange(1, len(vertices) + 1)),
        groups_from_tags(join([triangles[:, 3], edges[:, 2]])),
        no_cells_hint="",
        **mesh_options,
    )
