"""MAT-files of versions 5 to 7.3: PolyMesher's `Node` and `Element`, and layouts like it."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Floats, Ints
from vemstokes._files import atomic_path
from vemstokes.errors import MeshError
from vemstokes.io.grid import Data
from vemstokes.io.tags import groups_from_tags
from vemstokes.mesh import Group, Mesh
from vemstokes_io.common.building import point_set_groups, with_edge_nodes
from vemstokes_io.common.elements import point_indices
from vemstokes_io.common.shapes import corners_first
from vemstokes_io.common.text import as_integers
from vemstokes_io.matlab import version5
from vemstokes_io.matlab.layouts import (
    choose_variables,
    point_array,
    quadrilaterals_beside,
    scope_of,
    sibling,
    stands_in_columns,
)
from vemstokes_io.matlab.polymesher import nodal_tables, unpadded_rows, zero_based_cells
from vemstokes_io.matlab.tables import MOST_COLUMNS, Table, mesh_of_matrix, triangles_and_quads
from vemstokes_io.matlab.tags import as_rows, as_structs, stored_data, stored_groups
from vemstokes_io.matlab.variables import CellArray, Variables


def read(
    path: Path,
    *,
    points: str | None = None,
    cells: str | None = None,
    index_base: int | None = None,
    **mesh_options: Any,
) -> Mesh:
    """Read a mesh. Other arrays with a row for each point or cell become its data.

    Args:
        path: The file.
        points: The variable with the coordinates, such as "Node" or "region.coord". By default it
            is found by its name, or else by its shape.
        cells: Likewise, the variable with the points of each cell.
        index_base: The number of the first point. By default 0 if a cell uses it, or else 1.
        **mesh_options: Options of `Mesh`.
    """
    variables = _read_variables(path.read_bytes())
    is_given = cells is not None
    points, cells = choose_variables(variables, points, cells)
    quads = None if is_given else quadrilaterals_beside(variables, cells)
    build = partial(_mesh, variables, points, (cells, quads), index_base, mesh_options)
    value = variables[cells]
    if toolbox := _pde_toolbox(variables, points, cells):
        return build(toolbox)
    if not isinstance(value, np.ndarray) or value.ndim != 2 or not value.size:
        return build(None)
    if quads is not None:
        return build(triangles_and_quads(value, np.asarray(variables[quads]), (cells, quads)))
    is_wide = 2 < len(value) < value.shape[1] and value.shape[1] > MOST_COLUMNS
    in_columns = is_wide or (stands_in_columns(variables[points]) and 2 < len(value) < 10)
    return mesh_of_matrix((value.T if in_columns else value).astype(float), cells, build)


def write_mesh(path: Path, mesh: Mesh) -> None:
    """Write `Node` and `Element` as PolyMesher does, with the groups and data beside them."""
    from scipy.io import savemat

    variables = {"Node": mesh.points, **as_structs(mesh)}
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        savemat(file, variables, do_compression=True, oned_as="column")
        file.write(
            version5.packed_rows(
                "Element", mesh.cell_offsets, np.add(mesh.cell_vertices, 1, dtype=float)
            )
        )


def _read_variables(data: bytes) -> Variables:
    if data[124:128] in (b"\0\1IM", b"\1\0MI"):
        return version5.read_variables(data)
    if data[512:516] == b"\x89HDF":
        from vemstokes_io.matlab import version73  # h5py is slow to import

        return version73.read_variables(data)
    if data.startswith((b"# Created by Octave", b"Octave-1-", b"\x89HDF")):
        raise MeshError("This is one of Octave's own formats. Save the mesh with `save -v7`.")
    raise MeshError(
        "The file is truncated, or is no MAT-file of version 5 to 7.3. "
        "Save the mesh with `save -v7`, and not with -ascii or -v4."
    )


def _mesh(
    variables: Variables,
    points: str,
    cells: tuple[str, str | None],
    index_base: int | None,
    mesh_options: dict[str, Any],
    table: Table | None,
) -> Mesh:
    """Return the mesh of `table`, or else of the cell array `cells[0]`."""
    coordinates = point_array(variables, points)
    if coordinates is None:
        raise MeshError(f"The variable {points!r} is no n x 2 or n x 3 matrix of points.")
    scope, num_points = scope_of(points), len(coordinates)
    if table is None:
        rows, table = _cell_array_rows(variables, cells[0]), Table(np.empty((0, 3)))
    else:
        rows = unpadded_rows(table.corners, num_points, index_base)
    polygons, base = zero_based_cells(*rows, num_points, index_base)
    edge_groups = table.boundaries or stored_groups(variables, f"{scope}Boundaries", "edges")
    names = {each: sibling(variables, points, each) for each in ("Supp", "Load")}
    tables = {each: _node_table(variables, name) for each, name in names.items()}
    point_sets, point_data = nodal_tables(tables, num_points, base)
    used = {points, *cells, sibling(variables, points, "y"), *names.values()}
    others = {
        name.removeprefix(scope): value
        for name, value in variables.items()
        if scope_of(name) == scope and name not in used and isinstance(value, np.ndarray)
    }
    mesh = Mesh(
        coordinates,
        polygons,
        edge_groups=[*edge_groups, *point_set_groups(polygons, point_sets, edge_groups)],
        cell_groups=table.regions or stored_groups(variables, f"{scope}Regions", "cells"),
        point_data=_with_rows(others, num_points)
        | point_data
        | stored_data(variables, f"{scope}PointData"),
        cell_data=_with_rows(others, len(polygons.offsets) - 1)
        | stored_data(variables, f"{scope}CellData"),
        notes=table.notes,
        **mesh_options,
    )
    if table.nodes is None:
        return mesh
    nodes = point_indices(as_integers(table.nodes).ravel(), base + np.arange(num_points))
    sides = _nearest_sides(coordinates, nodes.reshape(table.nodes.shape), table.corners.shape[1])
    return with_edge_nodes(mesh, coordinates, [sides])


def _nearest_sides(points: Floats, nodes: Ints, corners: int) -> Ints:
    """Return the nodes along each side. Codes start their lists at different sides, so try each."""
    sides = np.array(corners_first(2, corners, nodes.shape[1]).sides)
    trials = []
    for shift in range(corners):
        sides[:, 1:-1] = np.roll(sides[:, 1:-1], bool(shift), axis=0)
        trials.append(nodes[:, sides].reshape(-1, sides.shape[1]))
    with np.errstate(all="ignore"):
        return min(trials, key=lambda each: float(np.abs(np.diff(points[each], 2, axis=1)).sum()))


def _cell_array_rows(variables: Variables, cells: str) -> tuple[Ints, Floats]:
    value = variables[cells]
    rows = value.rows() if isinstance(value, CellArray) else None
    if rows is None:
        raise MeshError(f"The variable {cells!r} does not hold a vector of points for each cell.")
    return rows


def _pde_toolbox(variables: Variables, points: str, cells: str) -> Table | None:
    """Read `p`, `e` and `t`: row 4 of `t` is the subdomain, and row 5 of `e` the segment."""
    t, e = variables[cells], variables.get(sibling(variables, cells, "e") or "")
    if not stands_in_columns(variables[points]) or not isinstance(t, np.ndarray) or len(t) != 4:
        return None
    edge_groups = []
    if isinstance(e, np.ndarray) and len(e) == 7:
        pairs = as_integers(e[:2].T) - 1
        segments = groups_from_tags(as_integers(e[4]))
        edge_groups = [Group(None, each.number, pairs[each.members]) for each in segments]
    elif len(np.unique(t[3])) > max(t.shape[1] // 8, 1):
        return None  # the fourth corners of quadrilaterals
    return Table(t[:3].T.astype(float), groups_from_tags(as_integers(t[3])), boundaries=edge_groups)


def _node_table(variables: Variables, name: str | None) -> NDArray[Any] | None:
    value = variables.get(name or "")
    return value if isinstance(value, np.ndarray) and value.shape[1:] == (3,) else None


def _with_rows(arrays: Data, count: int) -> Data:
    columns = {name: a.T if a.shape == (1, count) else a for name, a in arrays.items()}
    return {name: as_rows(a) for name, a in columns.items() if len(a) == count > 1}
