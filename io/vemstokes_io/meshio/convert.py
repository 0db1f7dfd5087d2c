"""Convert from and to `meshio.Mesh`."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from vemstokes._arrays import Ints, join, offsets_of
from vemstokes.errors import MeshError
from vemstokes.io.shapes import without_shape
from vemstokes.io.tags import group_numbers, groups_from_tags
from vemstokes.mesh.groups import Group
from vemstokes.mesh.mesh import Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Block, Elements
from vemstokes_io.common.shapes import SOLID, corners_first
from vemstokes_io.common.tags import choose_tags, tags_from_groups
from vemstokes_io.grids.vtk_types import vtk_shape

# The cell data in which meshio's readers put each format's tags.
_TAG_ARRAYS = (
    "gmsh:physical",
    "medit:ref",
    "su2:tag",
    "netgen:index",
    "avsucd:material",
    "nastran:ref",
    "ugrid:ref",
)
_BOOKKEEPING = {"gmsh:geometrical", "gmsh:dim_tags", "gmsh:bounding_entities"}
_SHAPES = {"vertex": (0, 1), "line": (1, 2), "curve": (1, 2), "triangle": (2, 3), "quad": (2, 4)}
_SHAPES |= {"wedge": (3, 6), "hexahedron": (3, 8)}


def from_meshio(source: Any, *, tags: str | None = None, **mesh_options: Any) -> Mesh:
    """Convert a `meshio.Mesh`, keeping the order of its 2-D cells, its data and its groups.

    Groups come from the cell sets, the point sets (as the boundary edges between their points),
    and the format's tag array with the names in `field_data`.

    Args:
        source: The `meshio.Mesh`, which may come from pygmsh.
        tags: The integer cell data that holds the tags, if it is not one of meshio's own.
        **mesh_options: Options of `Mesh`.
    """
    if not all(hasattr(source, name) for name in ("points", "cells", "cell_sets", "point_sets")):
        raise MeshError(f"from_meshio takes a meshio.Mesh, but got a {type(source).__name__}.")
    elements = Elements.from_blocks([_block(block) for block in source.cells])
    data = {
        name: np.concatenate(parts)
        for name, parts in source.cell_data.items()
        if name not in _BOOKKEEPING and len(parts)
    }
    names, tag_array = _tag_names(source), choose_tags(data, tags, _TAG_ARRAYS, elements.dimensions)
    groups = {
        (dim, group.name): group
        for dim in (1, 2, 3)
        for group in groups_from_tags(tag_array, elements.dimensions == dim, names.get(dim))
    }
    numbers = {(dim, name): tag for dim in names for tag, name in names[dim].items()}
    for name, members in _cell_sets(source):
        for dim in (1, 2, 3):
            part = members[elements.dimensions[members] == dim]
            if len(part):  # a set replaces the tag of its name, since a tag array hides overlaps
                groups[dim, name] = Group(name, numbers.get((dim, name)), part)
    return build_mesh(
        source.points,
        elements,
        groups.values(),
        point_sets={str(name): join([np.ravel(ids)]) for name, ids in source.point_sets.items()},
        point_data={k: v for k, v in source.point_data.items() if k not in _BOOKKEEPING},
        element_data={name: values for name, values in data.items() if name not in _TAG_ARRAYS},
        **mesh_options,
    )


def to_meshio(mesh: Mesh) -> Any:
    """Return `mesh` as a `meshio.Mesh`, with its cells in order, its data and its groups.

    Each run of cells of one size is a block. Tagged edges follow in a last block of lines, on which
    cell data is 0. Groups are given as cell sets, and also in Gmsh's way: as the cell data
    `gmsh:physical`, with names in `field_data`.
    """
    import meshio

    mesh = without_shape(mesh, "A meshio mesh")
    sizes = np.diff(mesh.cell_offsets)
    bounds = [0, *(np.flatnonzero(np.diff(sizes)) + 1).tolist(), mesh.num_cells]
    blocks = []
    for start, stop in pairwise(bounds):
        size = int(sizes[start])
        vertices = mesh.cell_vertices[mesh.cell_offsets[start] : mesh.cell_offsets[stop]]
        kind = {3: "triangle", 4: "quad"}.get(size, "polygon")
        blocks.append((kind, vertices.reshape(-1, size).copy()))
    lines = np.unique(join(group.members for group in mesh.edge_groups))
    if len(lines):
        blocks.append(("line", mesh.edges[lines]))
        bounds.append(mesh.num_cells + len(lines))

    data = {
        name: np.concatenate([values, np.zeros((len(lines), *values.shape[1:]), values.dtype)])
        for name, values in mesh.cell_data.items()
    }
    sets: dict[str, Ints] = {}
    names = {}
    for dimension, groups in ((2, mesh.cell_groups), (1, mesh.edge_groups)):
        for group, number in zip(groups, group_numbers(groups), strict=True):
            members = group.members
            if dimension == 1:
                members = mesh.num_cells + np.searchsorted(lines, members)
            name = str(group.name)
            sets[name] = np.sort(join([sets.get(name, members[:0]), members]))
            names[name] = np.array([number, dimension])
    if sets:
        edge_tags = tags_from_groups(mesh.edge_groups, mesh.num_edges)[lines]
        tags = join([tags_from_groups(mesh.cell_groups, mesh.num_cells), edge_tags])
        data["gmsh:physical"], data["gmsh:geometrical"] = tags, tags + 1
    return meshio.Mesh(
        np.column_stack([mesh.points, np.zeros(mesh.num_vertices)]),
        blocks,
        point_data={name: values.copy() for name, values in mesh.point_data.items()},
        cell_data={name: np.split(values, bounds[1:-1]) for name, values in data.items()},
        field_data=names,
        cell_sets={name: _split_set(members, bounds) for name, members in sets.items()},
    )


def _split_set(members: Ints, bounds: list[int]) -> list[Ints]:
    parts = np.split(members, np.searchsorted(members, bounds[1:-1]))
    return [part - start for part, start in zip(parts, bounds, strict=False)]


def _block(block: Any) -> Block:
    kind = block.type.lower()
    family = re.sub(r"^vtk_(lagrange|bezier)_|(rilateral)?\d*$", "", kind)
    if not len(block.data) or (family not in _SHAPES and family != "polygon"):
        return SOLID, np.empty((len(block.data), 0))
    nodes = np.asarray(block.data)
    dimension, corners = _SHAPES.get(family, (2, nodes.shape[-1]))
    if nodes.ndim != 2 or nodes.shape[1] < corners or nodes.dtype.kind not in "iu":
        raise MeshError(
            f"A block of {block.type} cells holds {nodes.dtype} in the shape {nodes.shape}, "
            "not one row of point indices for each cell."
        )
    if kind.startswith("vtk_") and dimension < 3:
        return vtk_shape((68 if "lagrange" in kind else 75) + corners - 2, nodes.shape[1]), nodes
    return corners_first(dimension, corners, nodes.shape[1]), nodes


def _tag_names(source: Any) -> dict[int, dict[int, str]]:
    """Return `{dimension: {tag: name}}`, from field data of the form `name: [tag, dimension]`."""
    names: dict[int, dict[int, str]] = {}
    for label, value in source.field_data.items():
        if np.shape(value) == (2,) and np.asarray(value).dtype.kind in "iu":
            names.setdefault(int(value[1]), {})[int(value[0])] = label
    return names


def _cell_sets(source: Any) -> Iterator[tuple[str, Ints]]:
    """Yield each set's name and members, counted through all blocks."""
    sizes = np.array([len(block.data) for block in source.cells], dtype=np.int64)
    starts = offsets_of(sizes)
    sets = {name: parts for name, parts in source.cell_sets.items() if name not in _BOOKKEEPING}
    for name, parts in _local_to_blocks(sets).items():
        members = []
        for part, start, size in zip(parts, starts, sizes, strict=False):
            if part is None or not np.size(part):
                continue
            ids = np.ravel(part).astype(np.int64)
            if ids.min() < 0 or ids.max() >= size:
                raise MeshError(f"The cell set {name!r} lists a cell that its block does not have.")
            members.append(start + ids)
        if name != "":
            yield str(name), join(members)


def _local_to_blocks(sets: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """Undo pygmsh's numbering, which runs through the tagged elements of all blocks.

    Its sets are known by their uint64 arrays, with None for the blocks they do not touch. In each
    block the tagged elements come first, so an element's rank among them is its place.
    """
    parts = [part for each in sets.values() for part in each]
    given = [part for part in parts if part is not None]
    if len(given) == len(parts) or any(getattr(part, "dtype", None) != np.uint64 for part in given):
        return sets
    tagged = [
        np.unique(join(part for part in block if part is not None))
        for block in zip(*sets.values(), strict=False)
    ]
    everything = np.sort(join(tagged))
    if not np.array_equal(everything, np.arange(len(everything))):
        raise MeshError(
            "These cell sets come from pygmsh and cannot be matched to their cells, as happens "
            "when physical groups have no label. Pass the geometry to from_gmsh instead."
        )
    return {
        name: [
            None if part is None else np.searchsorted(ids, part.astype(np.int64))
            for part, ids in zip(each, tagged, strict=False)
        ]
        for name, each in sets.items()
    }
