"""Write Gmsh's version 2.2, which more programs read than 4.1, also when only a part is tagged."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Ints, join
from vemstokes.errors import MeshError
from vemstokes.io.grid import Data
from vemstokes.io.tags import group_numbers
from vemstokes.mesh import Mesh
from vemstokes_io.common.rows import format_table, write_text
from vemstokes_io.common.tags import tagged_edges
from vemstokes_io.common.writing import (
    cell_table,
    numeric_tables,
    points_in_space,
    require_small_cells,
)


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write the cells in order, the groups with their names and numbers, and the data."""
    require_small_cells(path, mesh)
    groups = (*mesh.edge_groups, *mesh.cell_groups)
    for name in (*(str(group.name) for group in groups), *mesh.point_data, *mesh.cell_data):
        if any(character in name for character in '"\n\r') or "$End" in name:
            raise MeshError(f"Cannot write {path}: Gmsh's format cannot hold the name {name!r}.")
    write_text(path, _parts(mesh))


def _parts(mesh: Mesh) -> Iterator[str]:
    yield "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
    names = [
        f'{dimension} {number} "{group.name}"\n'
        for dimension, groups in ((1, mesh.edge_groups), (2, mesh.cell_groups))
        for group, number in zip(groups, group_numbers(groups), strict=True)
        if group.name != str(number)
    ]
    if names:
        yield f"$PhysicalNames\n{len(names)}\n{''.join(names)}$EndPhysicalNames\n"
    nodes = format_table(np.arange(1, mesh.num_vertices + 1), points_in_space(mesh))
    yield f"$Nodes\n{mesh.num_vertices}\n{nodes}$EndNodes\n"

    edges, edge_tags = tagged_edges(mesh)
    cells, cell_tags = _tagged_cells(mesh)
    yield f"$Elements\n{len(edges) + len(cells)}\n"
    yield _elements(1, 1, edge_tags, edges)
    sizes = np.diff(mesh.cell_offsets)[cells]
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(sizes)) + 1), len(cells)]):
        table = cell_table(mesh, cells[start:stop], sizes[start])
        yield _elements(len(edges) + start + 1, sizes[start] - 1, cell_tags[start:stop], table)
    yield "$EndElements\n"

    for name, table in _views(mesh.point_data):
        yield _view("NodeData", name, table)
    for name, table in _views(mesh.cell_data):
        on_lines = np.zeros((len(edges), table.shape[1]), dtype=table.dtype)  # meshio needs them
        yield _view("ElementData", name, np.vstack([on_lines, table[cells]]))


def _tagged_cells(mesh: Mesh) -> tuple[Ints, Ints]:
    """Return the cells in order, each once for every group that it is in, and their tags."""
    groups = mesh.cell_groups
    tagged = join(group.members for group in groups)
    untagged = np.setdiff1d(np.arange(mesh.num_cells), tagged)
    counts = [*(len(group.members) for group in groups), len(untagged)]
    cells, tags = join([tagged, untagged]), np.repeat([*group_numbers(groups), 0], counts)
    order = np.argsort(cells, kind="stable")
    return cells[order], tags[order]


def _elements(first: int, kind: int, tags: Ints, vertices: Ints) -> str:
    constants = np.tile([kind, 2], (len(tags), 1))
    return format_table(first + np.arange(len(tags)), constants, tags, tags + 1, vertices + 1)


def _views(data: Data) -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield the arrays with 1, 3 or 9 columns, as Gmsh demands."""
    for name, table in numeric_tables(data):
        if table.shape[1] == 2:
            yield name, np.pad(table, ((0, 0), (0, 1)))
        elif table.shape[1] in (1, 3, 9):
            yield name, table
        else:
            yield from ((f"{name}_{i}", table[:, i : i + 1]) for i in range(table.shape[1]))


def _view(section: str, name: str, table: NDArray[Any]) -> str:
    header = f'${section}\n1\n"{name}"\n1\n0.0\n3\n0\n{table.shape[1]}\n{len(table)}\n'
    return f"{header}{format_table(np.arange(1, len(table) + 1), table)}$End{section}\n"
