"""Medit's text format, which MMG, BAMG, FreeFEM and SfePy also write."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._arrays import join
from vemstokes.errors import MeshError
from vemstokes.io.tags import groups_from_tags
from vemstokes.mesh import Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Elements, with_point_indices
from vemstokes_io.common.rows import format_table, without_comments, write_text
from vemstokes_io.common.sections import counted_table, keyword_sections
from vemstokes_io.common.shapes import corners_first
from vemstokes_io.common.tags import tagged_edges, tags_from_groups
from vemstokes_io.common.text import parse_numbers, read_text
from vemstokes_io.common.writing import cell_table, require_small_cells
from vemstokes_io.mfem.mesh import is_mfem, read_mfem

_SHAPES = {  # keyword -> dimension, corners, nodes
    "edges": (1, 2, 2),
    "edgesp2": (1, 2, 3),
    "triangles": (2, 3, 3),
    "trianglesp2": (2, 3, 6),
    "quadrilaterals": (2, 4, 4),
    "quadrangles": (2, 4, 4),
    "quadrilateralsq2": (2, 4, 9),
    "tetrahedra": (3, 0, 4),
    "tetrahedrap2": (3, 0, 10),
    "pyramids": (3, 0, 5),
    "prisms": (3, 6, 6),
    "pentahedra": (3, 6, 6),
    "hexahedra": (3, 8, 8),
    "hexaedra": (3, 8, 8),
    "hexahedraq2": (3, 8, 27),
}
# Gmsh writes these under the linear keywords.
_SECOND_ORDER = {2: (3,), 3: (6,), 4: (8, 9), 6: (15, 18), 8: (20, 27)}


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read the cells, with the references of edges and cells as numbered groups."""
    text = read_text(path)
    if is_mfem(text):  # it has the same suffix
        return read_mfem(text, **mesh_options)
    sections = keyword_sections(without_comments(re.sub(r'"[^"\n]*"', "", text)))
    bodies = dict(reversed(sections))
    if "vertices" not in bodies:
        raise MeshError("There is no section 'Vertices': the file is truncated, or is not Medit.")
    dimension = parse_numbers(bodies.get("dimension", "3"), np.int64).tolist()
    if dimension not in ([2], [3]):
        raise MeshError(f"The Dimension must be 2 or 3, not {dimension}.")
    vertices = counted_table(bodies["vertices"], [dimension[0] + 1], "vertices")
    blocks, references = [], []
    for keyword, body in sections:
        if keyword in _SHAPES:
            element_dimension, corners, nodes = _SHAPES[keyword]
            widths = [count + 1 for count in (nodes, *_SECOND_ORDER.get(corners, ()))]
            table = counted_table(body, widths, keyword, np.int64)
            blocks.append((corners_first(element_dimension, corners, table.shape[1] - 1), table))
            references.append(table[:, -1])
    return build_mesh(
        vertices[:, :-1],
        with_point_indices(Elements.from_blocks(blocks), np.arange(1, len(vertices) + 1)),
        groups_from_tags(join(references)),
        point_data={"medit:ref": vertices[:, -1]} if vertices[:, -1].any() else None,
        **mesh_options,
    )


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write the triangles and then the quadrilaterals, with each group's number as reference."""
    require_small_cells(path, mesh)
    point_references = mesh.point_data.get("medit:ref", np.zeros(mesh.num_vertices))
    parts = [
        f"MeshVersionFormatted 2\nDimension 2\nVertices\n{mesh.num_vertices}\n",
        format_table(mesh.points, point_references.astype(np.int64)),
    ]
    edges, edge_tags = tagged_edges(mesh)
    if len(edges):
        parts += [f"Edges\n{len(edges)}\n", format_table(edges + 1, edge_tags)]
    cell_tags = tags_from_groups(mesh.cell_groups, mesh.num_cells)
    for keyword, size in (("Triangles", 3), ("Quadrilaterals", 4)):
        cells = np.flatnonzero(np.diff(mesh.cell_offsets) == size)
        if len(cells):
            table = format_table(cell_table(mesh, cells, size) + 1, cell_tags[cells])
            parts += [f"{keyword}\n{len(cells)}\n", table]
    write_text(path, [*parts, "End\n"])
