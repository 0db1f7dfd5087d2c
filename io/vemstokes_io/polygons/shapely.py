"""Meshes from Shapely polygons, and back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import offsets_of, row_of_entries
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import Cells
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.selection import is_geometry


def from_shapely(polygons: Any, **options: Any) -> Mesh:
    """Return the mesh whose cells are these polygons, in their order.

    Args:
        polygons: A sequence of Shapely polygons, a multipolygon or a geometry collection.
        **options: Passed to `Mesh`, such as `cell_data` and `cell_groups`.
    """
    import shapely

    try:
        items = shapely.get_parts(polygons) if is_geometry(polygons) else list(polygons)
        parts, cell = shapely.get_parts(np.array(items, dtype=object), return_index=True)
    except (TypeError, ValueError) as error:
        raise MeshError("Give the cells as a sequence of Shapely polygons.") from error
    is_polygon = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(
        parts
    )
    wrong = np.bincount(cell, minlength=len(items)) != 1
    wrong[cell[~is_polygon]] = True
    if wrong.any():
        raise MeshError(f"Cell {wrong.argmax()} is not one polygon: {items[wrong.argmax()]!r}.")
    if (holes := shapely.get_num_interior_rings(parts)).any():
        raise MeshError(
            f"Cell {np.argmax(holes > 0)} has a hole, and a cell cannot. Cut it in two, "
            "or mesh it as a domain with vs.mesh.create_voronoi."
        )
    has_z = bool(len(parts) and shapely.has_z(parts).all())
    points, cell = shapely.get_coordinates(parts, include_z=has_z, return_index=True)
    is_open = np.diff(cell, append=-1) == 0
    offsets = offsets_of(np.bincount(cell[is_open]))
    return Mesh(points[is_open], Cells(offsets, np.arange(offsets[-1])), **options)


def to_shapely(mesh: Mesh) -> NDArray[Any]:
    """Return the cells as an array of Shapely polygons, in short steps along any curves."""
    import shapely

    points, offsets = mesh.outlines(np.arange(mesh.num_cells))
    rings = shapely.linearrings(points, indices=row_of_entries(offsets))
    return np.asarray(shapely.polygons(rings))
