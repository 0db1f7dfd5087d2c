"""Make a mesh of a grid, and find its groups among the cell data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Ints
from vemstokes.errors import MeshError, suggest
from vemstokes.io.grid import Grid
from vemstokes.io.shapes import with_stored_shape
from vemstokes.io.tags import ARRAY_OF_KIND, decode_groups, groups_from_tags
from vemstokes.mesh import Group, Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.tags import doubtful_tags, plain_tags
from vemstokes_io.grids.arrays import checked
from vemstokes_io.grids.cells import dimensions_of, elements_of, without_ghosts, without_strips

# Where Gmsh, meshio, FEniCS, deal.II and others put tags, in lower case.
_USUAL_NAMES = (
    *("gmsh:physical", "cellentityids", "medit:ref", "name_to_read", "subdomains", "boundaries"),
    *("materialid", "materialids", "cell_marker", "cell_markers", "facet_markers", "cell tags"),
)
_NEVER_TAGS = ("gmsh:geometrical", "vtkghosttype", "vtkoriginalcellids", "cell_id")
_DIMENSION_OF_KIND = {"edges": 1, "cells": 2}


def grid_to_mesh(
    grid: Grid, tags: str | None, cell_groups: Sequence[Group] = (), **options: Any
) -> Mesh:
    """Return the 2-D cells as a mesh.

    `tags` names the cell data that holds the groups, `cell_groups` are further ones, and `options`
    go to `build_mesh`.
    """
    grid = without_strips(without_ghosts(checked(grid)))
    if tags is not None and tags not in grid.cell_data:
        raise MeshError(f"There is no cell data {tags!r}. {suggest(tags, grid.cell_data)}")
    elements, dimensions = elements_of(grid), dimensions_of(grid)
    is_cell = np.flatnonzero(dimensions == 2)
    groups = [replace(group, members=is_cell[group.members]) for group in cell_groups]
    data = dict(grid.cell_data)
    for kind, array in ARRAY_OF_KIND.items():
        groups += find_groups(grid, dimensions, kind, tags, guess=kind == "edges")
        if any(label.startswith(kind) for label in grid.field_data):
            data.pop(array, None)
    options["notes"] = [*options.get("notes", ()), *doubtful_tags(data, dimensions)]
    mesh = build_mesh(
        grid.points, elements, groups, point_data=grid.point_data, element_data=data, **options
    )
    return with_stored_shape(mesh, grid.field_data)


def find_groups(
    grid: Grid, dimensions: Ints, kind: str, name: str | None, *, guess: bool
) -> list[Group]:
    """Return the groups of "cells" or "edges", whose members count all of the grid's cells.

    The tags are in the array `name`, or one with a usual name, or, with `guess`, in the only array
    of whole numbers.
    """
    among = dimensions == _DIMENSION_OF_KIND[kind]
    if not among.any():
        return []
    name = name or _tag_array(grid, kind, guess)
    if name is None:
        return []
    values = grid.cell_data[name]
    if not _is_whole(values):
        raise MeshError(f"The cell data {name!r} cannot be tags: it is not one whole number each.")
    tags = np.where(among, values.ravel().astype(np.int64), 0)
    if name == ARRAY_OF_KIND[kind] and (named := decode_groups(tags, grid.field_data, kind)):
        return named
    groups = groups_from_tags(plain_tags(name, values, dimensions), among)
    # Untagged is 0, but regions often count from it.
    if kind == "cells" and groups and (zero := np.flatnonzero(among & (tags == 0))).size:
        groups.insert(0, Group(None, 0, zero))
    return groups


def _tag_array(grid: Grid, kind: str, guess: bool) -> str | None:
    by_folded = {name.lower(): name for name in grid.cell_data}
    for usual in (ARRAY_OF_KIND[kind], *_USUAL_NAMES):
        if usual in by_folded and _is_whole(grid.cell_data[by_folded[usual]]):
            return by_folded[usual]
    if not guess:
        return None
    whole = [
        n for f, n in by_folded.items() if f not in _NEVER_TAGS and _is_whole(grid.cell_data[n])
    ]
    return whole[0] if len(whole) == 1 else None


def _is_whole(values: NDArray[Any]) -> bool:
    if values.size != len(values):
        return False
    with np.errstate(invalid="ignore"):
        return values.dtype.kind in "iu" or bool(
            ((np.abs(values) < 2**53) & (values == np.rint(values))).all()
        )
