"""A mesh's cells and edges as grids, with their tags and data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vemstokes._arrays import Ints
from vemstokes.io.grid import (
    LINE,
    POLYGON,
    QUAD,
    TRIANGLE,
    CellTypes,
    Data,
    Grid,
    check_name,
    in_space,
    with_input_data,
    writable_arrays,
)
from vemstokes.io.shapes import shape_table
from vemstokes.io.tags import CELL_TAGS, FACET_TAGS, encode_groups
from vemstokes.mesh import Group, Mesh
from vemstokes.mesh.repair.checks import as_data


def polygon_types(mesh: Mesh) -> CellTypes:
    """Return triangles and quadrilaterals if that is all there is, and else only polygons."""
    sizes = np.diff(mesh.cell_offsets)
    if sizes.max() > 4 or not mesh.cell_is_convex.all():
        return np.full(mesh.num_cells, POLYGON, dtype=np.uint8)
    return np.where(sizes == 3, TRIANGLE, QUAD).astype(np.uint8)


def cell_grid(mesh: Mesh) -> Grid:
    """Return the cells, with the mesh's data and region tags."""
    tags, names = _tags(mesh.cell_groups, mesh.num_cells, "cells")
    # Users may add to the data after the mesh has been checked.
    point_data = as_data(mesh.point_data, mesh.num_vertices, "point")
    cell_data = as_data(mesh.cell_data, mesh.num_cells, "cell")
    return Grid(
        in_space(mesh.points),
        mesh.cell_offsets,
        mesh.cell_vertices,
        polygon_types(mesh),
        writable_arrays(point_data),
        with_input_data({CELL_TAGS: tags} if names else {}, writable_arrays(cell_data)),
        names,
    )


def shaped_grid(mesh: Mesh) -> Grid:
    """Return that grid, with any curves, axis and seams in its field data."""
    cells = cell_grid(mesh)
    return replace(cells, field_data=cells.field_data | shape_table(mesh))


def edge_grid(mesh: Mesh, edges: Ints | None = None) -> Grid:
    """Return `edges`, by default all tagged ones, as lines between the mesh's points."""
    tags, names = _tags(mesh.edge_groups, mesh.num_edges, "edges")
    chosen = np.flatnonzero(tags) if edges is None else edges
    return Grid(
        in_space(mesh.points),
        2 * np.arange(len(chosen) + 1, dtype=np.int64),
        mesh.edges[chosen].ravel(),
        np.full(len(chosen), LINE, dtype=np.uint8),
        cell_data={FACET_TAGS: tags[chosen]},
        field_data=names,
    )


def mesh_grid(mesh: Mesh) -> Grid:
    """Return the cells followed by the tagged edges, on which the cell data is 0."""
    cells = shaped_grid(mesh)
    if not mesh.edge_groups:
        return cells
    lines = edge_grid(mesh.unrolled)
    count = len(lines.cell_types)
    padded = {
        name: np.concatenate([values, np.zeros((count, *values.shape[1:]), values.dtype)])
        for name, values in cells.cell_data.items()
    }
    facet_tags = np.concatenate([np.zeros(mesh.num_cells, np.int64), lines.cell_data[FACET_TAGS]])
    return replace(
        cells,
        offsets=np.concatenate([cells.offsets, cells.offsets[-1] + lines.offsets[1:]]),
        connectivity=np.concatenate([cells.connectivity, lines.connectivity]),
        cell_types=np.concatenate([cells.cell_types, lines.cell_types]),
        cell_data=with_input_data({FACET_TAGS: facet_tags}, padded),
        field_data=cells.field_data | lines.field_data,
    )


def _tags(groups: Sequence[Group], count: int, kind: str) -> tuple[Ints, Data]:
    for group in groups:
        check_name(group.name)
    return encode_groups(groups, count, kind)
