"""What the writers of simple mesh formats have in common."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Ints
from vemstokes.errors import MeshError
from vemstokes.mesh import Mesh


def points_in_space(mesh: Mesh) -> NDArray[np.float64]:
    """Return the `(n, 3)` points, with z = 0."""
    return np.column_stack([mesh.points, np.zeros(mesh.num_vertices)])


def require_small_cells(path: Path, mesh: Mesh, most_vertices: int = 4) -> None:
    """Refuse a mesh with larger polygons, which the format of `path` cannot hold."""
    sizes = np.diff(mesh.cell_offsets)
    if sizes.max() > most_vertices:
        cell = int(np.argmax(sizes > most_vertices))
        shapes = "triangles" if most_vertices == 3 else "triangles and quadrilaterals"
        raise MeshError(
            f"Cannot write {path}: the format holds only {shapes}, and cell "
            f"{cell} has {sizes[cell]} vertices. Write .vtu, .xdmf or .mat, which hold any polygon."
        )


def cell_table(mesh: Mesh, cells: Ints, size: int) -> Ints:
    """Return the `(m, size)` vertices of `cells`, which all have that size."""
    table: Ints = mesh.cell_vertices[mesh.cell_offsets[cells, None] + np.arange(size)]
    return table


def numeric_tables(data: Mapping[str, NDArray[Any]]) -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield each array of real numbers as `(rows, columns)`, with booleans as integers."""
    for name, values in data.items():
        if values.dtype.kind in "biuf" and values.size:
            table = values.reshape(len(values), -1)
            yield name, table.astype(np.float64 if values.dtype.kind == "f" else np.int64)
