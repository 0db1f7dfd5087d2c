"""Read a matrix of cells that holds more than their corners, or stands on its side."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.errors import MeshError
from vemstokes.io.tags import groups_from_tags
from vemstokes.mesh import Group, Mesh
from vemstokes.mesh.cells import as_indices
from vemstokes_io.common.elements import CORNERS_ONLY

MOST_COLUMNS = 64  # a wider matrix with few rows has a cell in each column
_CORNERS_OF_NODES = {6: 3, 8: 4, 9: 4, 10: 3}


@dataclass(frozen=True)
class Table:
    """One way to read a matrix: a row of corners for each cell, and what else it held."""

    corners: Floats
    regions: list[Group] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    boundaries: list[Group] = field(default_factory=list)
    nodes: Floats | None = None  # the whole rows of higher-order cells


def mesh_of_matrix(matrix: Floats, name: str, build: Callable[[Table], Mesh]) -> Mesh:
    """Return the mesh of the plain rows or, only if they make none, of another usual layout."""
    try:
        return build(Table(matrix))
    except MeshError:
        for table in _other_layouts(matrix, name):
            try:
                mesh = build(table)
            except MeshError:
                continue
            # Parts of the cells of a faulty mesh can be valid, but they hardly share edges.
            if mesh.num_edges - len(mesh.boundary_edges) >= max(mesh.num_cells - 1, 1):
                return mesh
        raise


def triangles_and_quads(triangles: Floats, quads: Floats, names: tuple[str, str]) -> Table:
    """Join the two matrices of a mixed mesh. Each may have a last column of regions."""
    if triangles.shape[1] not in (3, 4) or quads.shape[1] != triangles.shape[1] + 1:
        triangles, quads = triangles.T, quads.T
    if triangles.shape[1] not in (3, 4) or quads.shape[1] != triangles.shape[1] + 1:
        raise MeshError(
            f"{names[0]} and {names[1]} are not rows of 3 and 4 points. Choose one with cells=."
        )
    rows = np.vstack([np.insert(triangles.astype(float), 3, np.nan, axis=1), quads])
    regions = groups_from_tags(as_indices(rows[:, 4], "Regions")) if rows.shape[1] > 4 else []
    return Table(rows[:, :4], regions, (f"Took the cells from {names[0]}, then {names[1]}.",))


def _other_layouts(matrix: Floats, name: str) -> Iterator[Table]:
    upright = [Table(matrix)]
    if 2 < len(matrix) <= MOST_COLUMNS:
        upright.append(Table(matrix.T, notes=(f"Read a cell from each column of {name}.",)))
        yield upright[1]
    for table in upright:
        rows = table.corners
        if rows.shape[1] > 3 and counts_rows(rows[:, 0]):
            note = f"Took the first column of {name} for the cells' numbers."
            numbered = Table(rows[:, 1:], notes=(*table.notes, note))
            yield numbered
            yield from _with_extra_columns(numbered, name)
        yield from _with_extra_columns(table, name)


def _with_extra_columns(table: Table, name: str) -> Iterator[Table]:
    rows, last = table.corners, table.corners[:, -1]
    count = _CORNERS_OF_NODES.get(rows.shape[1])
    if (
        count
        and (rows[:, count:] > 0).all()
        and not np.isin(rows[:, count:], rows[:, :count]).any()
    ):
        yield Table(rows[:, :count], notes=(*table.notes, CORNERS_ONLY), nodes=rows)
    are_tags = ((last > 0) & (last < 2**31) & (last == np.rint(last))).all()
    if rows.shape[1] > 3 and are_tags and len(np.unique(last)) <= max(len(last) // 8, 1):
        note = f"Took the last column of {name} for the cells' regions."
        yield Table(rows[:, :-1], groups_from_tags(last.astype(np.int64)), (*table.notes, note))


def counts_rows(column: Floats) -> bool:
    """Return whether a column is 1, 2, 3, ..."""
    return len(column) > 1 and np.array_equal(column, np.arange(1, len(column) + 1))
