"""DOLFIN's .xml and .xml.gz, with the markers in them and in the files beside them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from vemstokes import plugins
from vemstokes._files import remember_input
from vemstokes.errors import MeshError, suggest
from vemstokes.io.encodings import decode
from vemstokes.io.grid import Data
from vemstokes.io.tags import groups_from_tags
from vemstokes.mesh import Group, Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Elements, with_point_indices
from vemstokes_io.common.layers import volume_error
from vemstokes_io.common.shapes import row_by_row
from vemstokes_io.common.sniffing import HEAD_BYTES, guess_format
from vemstokes_io.common.text import as_integers, read_unpacked
from vemstokes_io.common.xml import child_of, count_in, parse_xml
from vemstokes_io.dolfin.markers import EDGE_ORDERS, Topology, as_tags, in_order
from vemstokes_io.meshio.writing import write_mesh

__all__ = ["read", "write_mesh"]

_CORNERS = {"triangle": 3, "quadrilateral": 4}
_FUNCTIONS = ("mesh_value_collection", "mesh_function", "meshfunction")
_FUNCTION_FILE = re.compile(
    r"<dolfin[^>]*>\s*(?:<!--.*?-->\s*)?<mesh_?(?:function|value)", re.DOTALL
)
_REGIONS = re.compile(r"physical|region|domain|material|marker")


@dataclass
class _Found:
    edges: list[Group] = field(default_factory=list)
    cells: list[Group] = field(default_factory=list)
    data: Data = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read(path: Path, *, edge_order: str | None = None, **mesh_options: Any) -> Mesh:
    """Read the cells, with their markers and those of any `<stem>_<name>.xml` beside the file.

    Args:
        path: The file.
        edge_order: How a plain list of facet markers numbers the edges: as the "cells" meet them,
            or by their "vertices". By default, the markers must show it.
        **mesh_options: Options of `Mesh`.
    """
    if edge_order not in (None, *EDGE_ORDERS):
        raise MeshError(
            f"There is no edge_order {edge_order!r}. {suggest(edge_order, EDGE_ORDERS)}"
        )
    data = read_unpacked(path)
    if (other := guess_format(data[:HEAD_BYTES])) in ("vtu", "vtp", "xdmf"):
        found_otherwise: Mesh = plugins.load("formats", other).read(path, **mesh_options)
        return found_otherwise
    mesh = parse_xml(data, "dolfin").find("mesh")
    if mesh is None:
        raise MeshError("There is no <mesh>. If this file holds markers, read the mesh's file.")
    points, cells = _geometry(mesh)
    elements = Elements.from_blocks([(row_by_row(cells.shape[1], 1), cells)])
    elements = with_point_indices(elements, np.arange(len(points)))
    topology, found = Topology(np.sort(cells) if cells.shape[1] == 3 else cells), _Found()
    for function in mesh.iterfind("domains/mesh_value_collection"):
        _add(found, topology, function, None, edge_order)
    for entry in mesh.iterfind("data/data_entry"):
        for function in _functions(entry):
            _add_or_note(found, topology, function, entry.get("name", "data"), edge_order)
    for label, file in _neighbours(path):
        remember_input(file)
        try:
            functions = _functions(parse_xml(read_unpacked(file), "dolfin"))
        except MeshError as error:
            raise MeshError(f"In {file.name}: {error}") from error
        for function in functions:
            _add_or_note(found, topology, function, label, edge_order)
    if edge_order is not None and not found.edges:
        raise MeshError(f"edge_order is given, but no edge has a marker. {' '.join(found.notes)}")
    return build_mesh(
        points,
        elements,
        found.cells,
        edge_groups=found.edges,
        element_data=found.data,
        notes=found.notes,
        no_cells_hint="",
        **mesh_options,
    )


def _geometry(mesh: Element) -> tuple[Any, Any]:
    kind, dimension = mesh.get("celltype", ""), count_in(mesh, "dim")
    if kind in ("tetrahedron", "hexahedron"):
        raise volume_error(f", of the type {kind!r}")
    if kind not in _CORNERS or dimension not in (2, 3):
        raise MeshError(f"There are no 2-D cells, but {kind[:20]!r} in {dimension} dimensions.")
    points = in_order(child_of(mesh, "vertices"), "vertex", [*"xyz"[:dimension]], np.float64)
    corners = [f"v{each}" for each in range(_CORNERS[kind])]
    cells = as_integers(in_order(child_of(mesh, "cells"), kind, corners, np.int64))
    if not len(cells):
        raise MeshError("There are no 2-D cells.")
    return points, cells


def _functions(parent: Element) -> list[Element]:
    """Return the elements that hold values; newer files wrap a collection in a function."""
    return [e for e in parent.iter() if e.tag in _FUNCTIONS and e.find(_FUNCTIONS[0]) is None]


def _neighbours(path: Path) -> Iterator[tuple[str, Path]]:
    """Yield the name and file of each mesh function beside the mesh, `facet_region` first."""
    stem = re.sub(r"(?i)(\.xml)?(\.gz)?$", "", path.name, count=1)
    pattern = re.compile(rf"{re.escape(stem)}_([^.]+)(?i:\.xml(\.gz)?)")
    files = sorted(path.parent.iterdir(), reverse=True)
    named = {m[1]: each for each in files if (m := pattern.fullmatch(each.name)) and each.is_file()}
    functions = {
        label: file
        for label, file in named.items()
        if _FUNCTION_FILE.search(decode(read_unpacked(file, HEAD_BYTES)))
    }
    other_meshes = tuple(f"{label}_" for label in named.keys() - functions.keys())
    for label in sorted(functions, key=lambda each: (each != "facet_region", each)):
        if not label.startswith(other_meshes):
            yield label, functions[label]


def _add_or_note(
    found: _Found, topology: Topology, function: Element, label: str, order: str | None
) -> None:
    try:
        _add(found, topology, function, label, order)
    except MeshError as error:
        found.notes.append(f"Ignored the mesh function {label!r}. {error}")


def _add(
    found: _Found, topology: Topology, function: Element, label: str | None, order: str | None
) -> None:
    """Add a function's values. `label` is None for the mesh's own markers."""
    dimension, is_whole = (
        count_in(function, "dim"),
        function.get("type") in ("uint", "int", "size_t"),
    )
    if dimension == 1 and is_whole:
        if found.edges:
            raise MeshError("The edges have their markers from another.")
        edges, tags = topology.edge_tags(function, order)
        found.edges += [replace(g, members=edges[g.members]) for g in groups_from_tags(tags)]
        if label is not None:
            found.notes.append(f"Took the markers of the edges from the mesh function {label!r}.")
    elif dimension == 2:
        values = topology.cell_values(function)
        if label is not None:
            found.data[label] = values
        if is_whole and not found.cells and (label is None or _REGIONS.search(label)):
            found.cells += groups_from_tags(as_tags(values))
