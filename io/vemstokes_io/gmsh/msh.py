"""Gmsh's .msh files of versions 1, 2, 4.0 and 4.1, as text or binary.

The Gmsh library is not used to read them: it runs any file that it takes for a script.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._arrays import Ints, join
from vemstokes.errors import MeshError
from vemstokes.io.encodings import decode
from vemstokes.io.grid import Data
from vemstokes.io.tags import groups_from_tags
from vemstokes.mesh import Group, Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Elements, positions_of, with_point_indices
from vemstokes_io.common.text import parse_numbers
from vemstokes_io.gmsh import version2, version4
from vemstokes_io.gmsh.model import merge_copies
from vemstokes_io.gmsh.other_msh import read_other_msh
from vemstokes_io.gmsh.stream import (
    Content,
    Encoding,
    Stream,
    leading_count,
    sections,
    text_lines,
)
from vemstokes_io.gmsh.writer import write_mesh

__all__ = ["read", "write_mesh"]

_BINARY_HEADER = re.compile(rb"\$MeshFormat\s+[\d.]+[ \t]+1[ \t]")
_PHYSICAL_NAME = re.compile(r'^\s*(?:(\d)[ \t]+)?-?(\d+)[ \t]+(?:"(.*)"|([^\s"]+))', re.MULTILINE)
_MOST_COMPONENTS = 81
_LOST_GROUPS = (
    "The file names physical groups, but no element is in one. Gmsh drops them when it saves "
    "version 2 with Mesh.SaveAll = 1: save without that, or as version 4.1."
)

Sections = list[tuple[str, bytes]]


def read(path: Path, **mesh_options: Any) -> Mesh:
    """Read the 2-D cells, the physical groups of curves and surfaces, and node and element data."""
    data = path.read_bytes()
    if not _BINARY_HEADER.search(data):
        data = decode(data).encode()
    if b"$MeshFormat" not in data and b"$NOD" not in data:
        return read_other_msh(path, **mesh_options)
    found = list(sections(data))
    encoding = _encoding(found)
    content = _content(found, encoding)
    node_tags = join(content.node_tags)
    elements = with_point_indices(Elements.from_blocks(content.blocks), node_tags)
    element_data = _views(found, "ElementData", encoding, join(content.element_tags))
    members = {key: join(parts) for key, parts in content.members.items()}
    if encoding.version < 3:
        physicals, dimensions = np.abs(join(content.physicals)), elements.dimensions
        elements, kept, new_index = merge_copies(elements, physicals)
        members = {
            (dimension, group.number or 0): new_index[group.members]
            for dimension in (1, 2, 3)
            for group in groups_from_tags(physicals, dimensions == dimension)
        }
        element_data = {name: values[kept] for name, values in element_data.items()}
    names = _physical_names(found)
    return build_mesh(
        np.concatenate([np.empty((0, 3)), *content.points]),
        elements,
        [Group(names.get(key) or None, key[1], members[key]) for key in sorted(members)],
        point_data=_views(found, "NodeData", encoding, node_tags),
        element_data=element_data,
        notes=[_LOST_GROUPS] if any(dim in (1, 2) for dim, _ in names) and not members else [],
        **mesh_options,
    )


def _encoding(found: Sections) -> Encoding:
    body = dict(found).get("MeshFormat")
    if body is None:
        return Encoding(1.0)
    (line,), rest = text_lines(body, 1, "$MeshFormat")
    numbers = parse_numbers(line).tolist()
    if len(numbers) != 3 or not (1 <= numbers[0] < 3 or numbers[0] in (4.0, 4.1)):
        raise MeshError(
            f"The format {line[:40]!r} is not one of Gmsh's versions 1, 2, 4.0 and 4.1. "
            "Save the mesh again with `-format msh41`."
        )
    version, binary, size_bytes = numbers
    if not binary:
        return Encoding(max(version, 2.0))
    order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}.get(rest[:4])
    if order is None or size_bytes not in (4, 8):
        raise MeshError("The binary header is damaged. Was the file copied as text?")
    return Encoding(max(version, 2.0), order, int(size_bytes))


def _content(found: Sections, encoding: Encoding) -> Content:
    content = Content()
    physicals: version4.Physicals = {}
    missing = {"$Nodes", "$Elements"}
    for name, body in found:
        if name in ("Entities", "PartitionedEntities") and encoding.version >= 4:
            physicals |= version4.read_entities(body, encoding, partitioned=name != "Entities")
    for name, body in found:
        if name in ("Nodes", "ParametricNodes", "NOD"):
            missing.discard("$Nodes")
            if encoding.version >= 4:
                version4.read_nodes(body, encoding, content)
            else:
                version2.read_nodes(body, encoding, content, parametric=name == "ParametricNodes")
        elif name in ("Elements", "ELM"):
            missing.discard("$Elements")
            if encoding.version >= 4:
                version4.read_elements(body, encoding, content, physicals)
            else:
                version2.read_elements(body, encoding, content)
    if missing:
        raise MeshError(
            f"There is no section {max(missing)}: the file is truncated, or holds no mesh."
        )
    return content


def _physical_names(found: Sections) -> dict[tuple[int, int], str]:
    text = "".join(decode(body) for name, body in found if name == "PhysicalNames")
    return {
        (dimension, int(number)): quoted or bare
        for given, number, quoted, bare in _PHYSICAL_NAME.findall(text)
        for dimension in ([int(given)] if given else [1, 2, 3])  # version 2.0 gives no dimension
    }


def _views(found: Sections, section: str, encoding: Encoding, tags: Ints) -> Data:
    """Return the last time step of each view, with NaN where it has no value."""
    data: Data = {}
    for body in (body for name, body in found if name == section):
        header = []
        for what in ("string tags", "real tags", "integer tags"):
            count, body = leading_count(body, what)
            lines, body = text_lines(body, count, f"${section}")
            header.append(lines)
        integers = parse_numbers(" ".join(header[2]), np.int64).tolist()
        if len(integers) < 3 or not 0 < integers[1] <= _MOST_COMPONENTS:
            raise MeshError(f"A ${section} must have 1 to {_MOST_COMPONENTS} components.")
        name = (header[0][0].strip('"') if header[0] else "") or f"view {len(data)}"
        fields = ("int", 1), ("real", integers[1])
        owners, values = Stream(body, encoding).records(integers[2], f"values of {name}", *fields)
        if name not in data or data[name].shape[1] != integers[1]:
            data[name] = np.full((len(tags), integers[1]), np.nan)
        rows = positions_of(owners.ravel(), tags)
        if (rows < 0).any() and np.array_equal(owners.ravel(), np.arange(len(tags)) + 1):
            rows = np.arange(len(tags))  # meshio counts a view's rows, whatever their tags
        data[name][rows[rows >= 0]] = values[rows >= 0]
    return {name: table[:, 0] if table.shape[1] == 1 else table for name, table in data.items()}
