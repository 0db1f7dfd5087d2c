"""Turn the <Grid> elements of an XDMF file into grids."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Floats, Ints
from vemstokes.errors import MeshError
from vemstokes.io.grid import CellTypes, Data, Grid
from vemstokes.io.shapes import SHAPE_ENTRIES
from vemstokes.io.tags import is_table_entry
from vemstokes_io.common.layers import volume_error
from vemstokes_io.common.records import COUNT_FOLLOWS, UNKNOWN, split_records
from vemstokes_io.common.rows import check_count
from vemstokes_io.common.text import as_integers, parse_numbers
from vemstokes_io.common.xml import child_of, count_in
from vemstokes_io.grids.arrays import as_points, checked
from vemstokes_io.xdmf.items import XdmfDocument, setting

# For each shape: its corners, and a VTK type that allows further nodes.
_SHAPES = {
    "polyvertex": (1, 2),
    "polyline": (2, 4),
    "edge": (2, 68),
    "polygon": (3, 7),
    "tri": (3, 69),
    "triangle": (3, 69),
    "quad": (4, 70),
    "quadrilateral": (4, 70),
    "wedge": (6, 73),
    "hex": (8, 72),
    "hexahedron": (8, 72),
}
_VOLUME_NAMES = ("tet", "pyramid", "polyhedron", "3d")
_VOLUME = 42

# For each type in a Mixed topology: its size, and its VTK type.
_MIXED = {1: (COUNT_FOLLOWS, 2), 2: (COUNT_FOLLOWS, 4), 3: (COUNT_FOLLOWS, 7), 4: (3, 5), 5: (4, 9)}
_MIXED |= {34: (3, 21), 35: (9, 28), 36: (6, 22), 37: (8, 23)}
_MIXED |= {kind: (size, _VOLUME) for kind, size in ((6, 4), (7, 5), (38, 10), (39, 13))}
_MIXED |= {8: (6, 13), 9: (8, 12), 40: (15, 26), 41: (18, 32), 48: (20, 25), 50: (27, 29)}
_MIXED_SIZES, _MIXED_TYPES = np.array([_MIXED.get(i, (UNKNOWN, 0)) for i in range(51)]).T.copy()


def first_step(document: XdmfDocument, parent: Element) -> Iterator[list[Element]]:
    """Yield the parts of each grid below `parent`; of a time series, only its first step."""
    for grid in map(document.resolve, parent.iterfind("Grid")):
        if grid.find("Grid") is None:
            yield [grid]
        elif setting(grid, "CollectionType") == "temporal":
            yield next(first_step(document, grid))
        else:
            yield [part for parts in first_step(document, grid) for part in parts]


def to_grid(document: XdmfDocument, element: Element, points: Floats | None) -> Grid:
    """Return a uniform grid. If it has no geometry of its own, it has these points."""
    cells = _topology(document, document.resolve(child_of(element, "Topology")))
    if element.find("Geometry") is not None or points is None:
        points = _geometry(document, document.resolve(child_of(element, "Geometry")))
    point_data = attributes(document, element, "node", len(points))
    cell_data = attributes(document, element, "cell", len(cells[2]))
    table = {
        name: parse_numbers(each.get("Value", ""), np.int64 if is_table_entry(name) else np.float64)
        for each in element.iterfind("Information")
        if is_table_entry(name := each.get("Name", "")) or name in SHAPE_ENTRIES
    }
    return checked(Grid(points, *cells, point_data, cell_data, table))


def attributes(document: XdmfDocument, grid: Element, centre: str, rows: int) -> Data:
    """Return the plain arrays of a grid that lie at each "node" or "cell"."""
    data: Data = {}
    for attribute in map(document.resolve, grid.iterfind("Attribute")):
        items = attribute.findall("DataItem")
        if setting(attribute, "Center", default="node") != centre or len(items) != 1:
            continue
        if setting(items[0], "ItemType", default="uniform") != "uniform":
            continue
        name, values = attribute.get("Name") or f"array_{len(data)}", document.array(items[0])
        if not rows or values.size % rows or (values.size > rows and len(values) != rows):
            raise MeshError(
                f"The data {name!r} has the shape {values.shape}, for {rows} {centre}s."
            )
        data[name] = values.ravel() if values.size == rows else values.reshape(rows, -1)
    return data


def _geometry(document: XdmfDocument, element: Element) -> Floats:
    kind = setting(element, "GeometryType", "Type", default="xyz")
    if kind in ("x_y", "x_y_z"):
        axes = [document.array(item).ravel() for item in element.iterfind("DataItem")]
        if len({len(axis) for axis in axes}) != 1:
            raise MeshError("The points' coordinates are lists of unequal length.")
        return as_points(np.column_stack(axes))
    if kind not in ("xy", "xyz"):
        raise MeshError(f"The GeometryType {kind[:40]!r} is not read: only XY, XYZ and X_Y_Z are.")
    values = document.array(child_of(element, "DataItem"))
    if values.ndim == 2 and values.shape[1] in (2, 3):
        return as_points(values)
    return as_points(_rows(values, len(kind), "coordinates"))


def _topology(document: XdmfDocument, element: Element) -> tuple[Ints, Ints, CellTypes]:
    kind = setting(element, "TopologyType", "Type")
    if kind.startswith(_VOLUME_NAMES):
        raise volume_error(f", of the type {kind!r}")
    shape = re.fullmatch(r"([a-z]+)(?:_(\d{1,3}))?", kind)
    if shape is None or shape[1] not in (*_SHAPES, "mixed"):
        raise MeshError(f"The TopologyType {kind[:40]!r} is not read. Save the mesh as .vtu.")
    values = as_integers(document.array(child_of(element, "DataItem")))
    if kind == "mixed":
        codes, offsets, nodes = split_records(values, _MIXED_SIZES)
        types = _MIXED_TYPES[codes]
    else:
        corners, vtk_type = _SHAPES[shape[1]]
        width = values.shape[1] if values.ndim == 2 and values.shape[1] > 1 else corners
        size = count_in(element, "NodesPerElement", 0) or int(shape[2] or width)
        count, nodes = len(_rows(values, size, "point indices")), values.ravel()
        offsets, types = size * np.arange(count + 1), np.full(count, vtk_type)
    check_count(count_in(element, "NumberOfElements", 0), len(types), "cells")
    return offsets, nodes - count_in(element, "BaseOffset", 0), types.astype(np.uint8)


def _rows(values: NDArray[Any], width: int, what: str) -> NDArray[Any]:
    if not width or values.size % width:
        raise MeshError(f"The {values.size} {what} do not make rows of {width}.")
    return values.reshape(-1, width)
