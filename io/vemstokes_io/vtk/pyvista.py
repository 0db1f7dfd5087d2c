"""Convert from and to PyVista's data sets."""

import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from vemstokes._arrays import join
from vemstokes.errors import MeshError, VemStokesError
from vemstokes.flow.results.flow import Flow
from vemstokes.io.grid import POLYGON, QUAD, TRIANGLE, Data
from vemstokes.io.results import flow_grid
from vemstokes.io.shapes import shape_table, with_stored_shape
from vemstokes.io.tags import ARRAY_OF_KIND, decode_groups, groups_from_tags
from vemstokes.io.views import check_view
from vemstokes.mesh.cells import Cells
from vemstokes.mesh.groups import Group
from vemstokes.mesh.mesh import Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Elements
from vemstokes_io.common.tags import choose_tags
from vemstokes_io.grids.vtk_types import split_strips, vtk_elements

_LABELS, _MEMBERS = "vemstokes:groups", "vemstokes:members"


def from_pyvista(source: Any, *, tags: str | None = None, **mesh_options: Any) -> Mesh:
    """Convert a PyVista or VTK data set, keeping the order of its 2-D cells, and its data.

    Args:
        source: Any plane data set, such as `PolyData`, `UnstructuredGrid` or `ImageData`.
        tags: The integer cell data whose values number groups of lines and of cells. By default
            the tags of `write_mesh`, or else `gmsh:physical` or `CellEntityIds`.
        **mesh_options: Options of `Mesh`.
    """
    pyvista = _import_pyvista()
    if not hasattr(source, "GetNumberOfCells") or not hasattr(source, "GetCellData"):
        raise MeshError(
            f"from_pyvista takes one data set, but got a {type(source).__name__}. "
            "A MultiBlock can be joined with its combine()."
        )
    grid = pyvista.wrap(source).cast_to_unstructured_grid()
    if not grid.n_cells:
        raise MeshError("There are no 2-D cells: the data set is empty.")
    offsets = join([pyvista.convert_array(grid.GetCells().GetOffsetsArray())])
    given = Cells(offsets, join([grid.cell_connectivity]))
    types, nodes, parents = split_strips(join([grid.celltypes]), given)
    elements = vtk_elements(types, nodes)
    data = {name: values[parents] for name, values in _arrays(grid.cell_data).items()}
    named = [] if tags else _named_groups(source, data, elements)
    tag_array = choose_tags(data, tags, ("gmsh:physical", "CellEntityIds"), elements.dimensions)
    edge_groups, cell_groups, notes = _stored_groups(source, nodes)
    mesh = build_mesh(
        np.asarray(grid.points),
        elements,
        [*cell_groups, *(named or groups_from_tags(tag_array))],
        edge_groups=edge_groups,
        point_data=_arrays(grid.point_data),
        element_data=data,
        notes=notes,
        no_cells_hint="",
        **mesh_options,
    )
    return with_stored_shape(mesh, _arrays(getattr(source, "field_data", {})))


def to_pyvista(mesh: Mesh) -> Any:
    """Return `mesh` as a `pyvista.UnstructuredGrid` with the same cells, and its data.

    The groups, curves, axis and seams travel in the field data, for `from_pyvista`.
    """
    pyvista = _import_pyvista()
    sizes = np.diff(mesh.cell_offsets)
    is_quad = (sizes == 4) & mesh.cell_is_convex
    grid = pyvista.UnstructuredGrid(
        np.insert(mesh.cell_vertices, mesh.cell_offsets[:-1], sizes),
        np.select([sizes == 3, is_quad], [TRIANGLE, QUAD], POLYGON).astype(np.uint8),
        np.column_stack([mesh.points, np.zeros(mesh.num_vertices)]),
    )
    for target, data in ((grid.point_data, mesh.point_data), (grid.cell_data, mesh.cell_data)):
        for name, values in data.items():
            target[name] = values.copy()
    for name, values in shape_table(mesh).items():
        grid.field_data[name] = values
    mesh = mesh.unrolled
    parts = [(1, group, mesh.edges[group.members].ravel()) for group in mesh.edge_groups]
    parts += [(2, group, group.members) for group in mesh.cell_groups]
    if parts:
        labels = [(dimension, g.name, g.number, len(members)) for dimension, g, members in parts]
        checksum = _checksum(Cells(mesh.cell_offsets, mesh.cell_vertices))
        grid.field_data[_LABELS] = [json.dumps([checksum, labels])]
        grid.field_data[_MEMBERS] = join(members for _, _, members in parts)
    return grid


def flow_to_pyvista(
    flow: Flow,
    *,
    view: str = "polygons",
    degree: int | None = None,
    fields: Mapping[str, Any] | None = None,
) -> Any:
    """Return the `pyvista.UnstructuredGrid` that `write_flow` would write with these options."""
    pyvista = _import_pyvista()
    check_view(view, degree)
    grid = flow_grid(flow, view, degree, fields, None)
    cells = np.insert(grid.connectivity, grid.offsets[:-1], np.diff(grid.offsets))
    result = pyvista.UnstructuredGrid(cells, grid.cell_types, grid.points)
    time = {} if grid.time is None else {"TimeValue": np.array([grid.time])}
    for name, values in (grid.field_data | time).items():
        result.field_data[name] = values
    for target, data in ((result.cell_data, grid.cell_data), (result.point_data, grid.point_data)):
        for name, values in data.items():
            target[name] = values.copy()  # PyVista would share the mesh's own arrays
    if "velocity" in grid.point_data and grid.point_data["velocity"].shape[1:] == (3,):
        result.set_active_vectors("velocity", preference="point")
        result.set_active_scalars("velocity", preference="point")
    return result


def _import_pyvista() -> Any:
    try:
        import pyvista
    except ImportError as error:
        raise VemStokesError("This needs PyVista: `pip install pyvista`.") from error
    return pyvista


def _arrays(attributes: Any) -> Data:
    return {name: np.asarray(values) for name, values in attributes.items()}


def _named_groups(source: Any, data: Data, elements: Elements) -> list[Group]:
    """Return the groups that the library's own files name, and take their tags out of `data`."""
    table = _arrays(getattr(source, "field_data", {}))
    groups = []
    for kind, dimension in (("edges", 1), ("cells", 2)):
        if ARRAY_OF_KIND[kind] in data:
            tags = choose_tags(data, ARRAY_OF_KIND[kind], (), elements.dimensions)
            if named := decode_groups(tags * (elements.dimensions == dimension), table, kind):
                groups += named
                del data[ARRAY_OF_KIND[kind]]
    return groups


def _stored_groups(source: Any, nodes: Cells) -> tuple[list[Group], list[Group], list[str]]:
    """Return the edge groups and cell groups that `to_pyvista` left, and any note."""
    fields = getattr(source, "field_data", {})
    if _LABELS not in fields or _MEMBERS not in fields:
        return [], [], []
    checksum, labels = json.loads(fields[_LABELS][0])
    if checksum != _checksum(nodes):
        return [], [], ["Dropped the groups, since the cells were changed after to_pyvista."]
    parts = np.split(np.asarray(fields[_MEMBERS]), np.cumsum([label[-1] for label in labels]))
    groups: dict[int, list[Group]] = {1: [], 2: []}
    for (dimension, name, number, _), part in zip(labels, parts, strict=False):
        groups[dimension].append(
            Group(name, number, part.reshape(-1, 2) if dimension == 1 else part)
        )
    return groups[1], groups[2], []


def _checksum(cells: Cells) -> int:
    return zlib.crc32(np.concatenate([cells.offsets, cells.vertices], dtype="<i8").tobytes())
