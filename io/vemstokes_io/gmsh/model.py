"""Convert Gmsh's elements: those of a live model, a pygmsh geometry or a file."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Ints, join
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import Cells
from vemstokes.mesh.groups import Group
from vemstokes.mesh.mesh import Mesh
from vemstokes_io.common.elements import Elements, build_mesh

# Element type -> number of nodes, in rising order of degree and then the incomplete kinds.
_LINES = {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11}
_TRIANGLES = {2: 3, 9: 6, 21: 10, 23: 15, 25: 21, 42: 28, 43: 36, 44: 45, 45: 55, 46: 66}
_TRIANGLES |= {20: 9, 22: 12, 24: 15, 52: 18, 53: 21, 54: 24, 55: 27, 56: 30}
_QUADS = {3: 4, 10: 9, 36: 16, 37: 25, 38: 36, 47: 49, 48: 64, 49: 81, 50: 100, 51: 121}
_QUADS |= {16: 8, 39: 12, 40: 16, 41: 20, 57: 24, 58: 28, 59: 32, 60: 36, 61: 40}
_VOLUMES = {*range(4, 8), *range(11, 15), 17, 18, 19, *range(29, 34), 35, *range(71, 84)}
_VOLUMES |= {*range(87, 133), 136, 137}
_SHAPES = {
    kind: (dimension, corners, nodes)
    for dimension, corners, kinds in (
        (0, 1, {15: 1}),
        (1, 2, _LINES),
        (2, 3, _TRIANGLES),
        (2, 4, _QUADS),
    )
    for kind, nodes in kinds.items()
}


def element_shape(kind: int) -> tuple[int, int, int]:
    """Return the dimension, corner count and node count of a Gmsh element type."""
    if kind in _VOLUMES:
        raise MeshError(
            f"This is a 3-D volume mesh (it has Gmsh elements of type {kind}). "
            "vemstokes solves in 2-D: mesh a plane section instead."
        )
    if kind not in _SHAPES:
        raise MeshError(f"Gmsh element type {kind} is no point, line, triangle or quadrangle.")
    return _SHAPES[kind]


def positions_of(wanted: Ints, tags: Ints) -> Ints:
    """Return where each of `wanted` stands in `tags`, or -1."""
    if not len(tags):
        return np.full(len(wanted), -1, dtype=np.int64)
    if tags.min() >= 0 and tags.max() < 8 * len(tags):
        table = np.full(tags.max() + 3, -1, dtype=np.int64)
        table[tags] = np.arange(len(tags))
        return table[np.clip(wanted, -1, len(table) - 1)]
    order = np.argsort(tags, kind="stable")
    found = order[np.minimum(np.searchsorted(tags[order], wanted), len(tags) - 1)]
    return np.where(tags[found] == wanted, found, -1)


def with_point_indices(elements: Elements, node_tags: Ints) -> Elements:
    """Replace the node tags in `elements`, which may have gaps, by positions in `node_tags`."""
    repeated = positions_of(node_tags, node_tags) != np.arange(len(node_tags))
    if repeated.any():
        raise MeshError(f"Node {node_tags[repeated][0]} is defined twice.")
    offsets, tags = elements.corners.offsets, elements.corners.vertices
    vertices = positions_of(tags, node_tags)
    if (vertices < 0).any():
        corner = int(np.argmax(vertices < 0))
        raise MeshError(
            f"Element {np.searchsorted(offsets, corner, side='right')} (counting from 1) uses node "
            f"{tags[corner]}, which is out of range: no node has that number."
        )
    return Elements(elements.dimensions, Cells(offsets, vertices), elements.curved)


def merge_copies(elements: Elements, owners: Ints) -> tuple[Elements, Ints, Ints]:
    """Merge the copies of a cell that differ in `owners`: version 2 has one for each group.

    Returns:
        The elements that are left, their old indices, and the new index of each old element.
    """
    everything = np.arange(len(owners))
    cells = np.flatnonzero(elements.dimensions == 2)
    if not len(cells) or np.ptp(owners[cells]) == 0:
        return elements, everything, everything
    offsets, vertices = elements.corners.offsets, elements.corners.vertices
    corners = vertices[np.minimum(offsets[cells, None] + np.arange(4), len(vertices) - 1)]
    corners[np.diff(offsets)[cells] == 3, 3] = -1
    corners = np.sort(corners, axis=1) + 1
    keys = corners[:, ::2] * (int(vertices.max()) + 2) + corners[:, 1::2]
    order = np.lexsort(keys.T)
    is_new = np.append(True, np.diff(keys[order], axis=0).any(axis=1))
    first = everything.copy()
    first[cells[order]] = cells[order[is_new]][np.cumsum(is_new) - 1]
    first = np.where(owners != owners[first], first, everything)
    kept = np.flatnonzero(first == everything)
    return elements.take(kept), kept, (np.cumsum(first == everything) - 1)[first]


def from_gmsh(source: Any = None, **mesh_options: Any) -> Mesh:
    """Convert the mesh of a Gmsh model, with the names and numbers of its physical groups.

    A model that has no 2-D elements yet is meshed first. If there are physical surfaces, only their
    cells are taken, as in a file that Gmsh saves.

    Args:
        source: A pygmsh geometry, inside its `with` block; or `gmsh.model`, which is the default.
        **mesh_options: Options of `Mesh`.
    """
    gmsh = sys.modules.get("gmsh")  # whoever has a live model has imported it
    if gmsh is None or not gmsh.isInitialized():
        raise MeshError(
            "There is no live Gmsh model. Call from_gmsh before gmsh.finalize(), or inside the "
            "`with` block of the pygmsh geometry. For files, use read_mesh."
        )
    is_model = source is None or source is gmsh or hasattr(source, "getPhysicalGroups")
    if not is_model and not hasattr(source, "generate_mesh"):
        raise MeshError(
            f"from_gmsh takes a pygmsh geometry or gmsh.model, but got a {type(source).__name__}."
        )
    if not len(gmsh.model.mesh.getElementTypes(2)):
        _generate(gmsh, None if is_model else source)
    return _convert(gmsh.model, mesh_options)


def _generate(gmsh: Any, geometry: Any) -> None:
    terminal = gmsh.option.getNumber("General.Terminal")
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        if geometry is None:
            gmsh.model.mesh.generate(2)
        else:
            geometry.generate_mesh(dim=2)
    except AssertionError:
        pass  # pygmsh's own conversion, after the meshing, rejects mixed cells
    except Exception as error:
        raise MeshError(f"Gmsh could not mesh the geometry: {error}") from error
    finally:
        gmsh.option.setNumber("General.Terminal", terminal)


def _convert(model: Any, mesh_options: dict[str, Any]) -> Mesh:
    if model.getEntities(3):
        raise MeshError(
            "This is a 3-D volume model. vemstokes solves in 2-D: mesh a plane section."
        )
    has_regions = bool(model.getPhysicalGroups(2))
    blocks: list[tuple[int, int, NDArray[Any]]] = []
    members: dict[tuple[int, int], list[Ints]] = {}
    count, left_out = 0, []
    for dimension, entity in model.getEntities(1) + model.getEntities(2):
        numbers = model.getPhysicalGroupsForEntity(dimension, entity)
        if not len(numbers) and (dimension == 1 or has_regions):
            left_out += [entity] if dimension == 2 else []
            continue
        for kind, tags, nodes in zip(*model.mesh.getElements(dimension, entity), strict=True):
            _, corners, size = element_shape(int(kind))
            blocks.append((dimension, corners, np.reshape(nodes, (-1, size))))
            for number in numbers:
                key = dimension, abs(int(number))
                members.setdefault(key, []).append(count + np.arange(len(tags)))
            count += len(tags)
    node_tags, coordinates, _ = model.mesh.getNodes()
    order = np.argsort(node_tags)
    elements = with_point_indices(Elements.from_blocks(blocks), join([node_tags])[order])
    elements, _, new_index = merge_copies(elements, np.arange(count))
    return build_mesh(
        np.reshape(coordinates, (-1, 3))[order],
        elements,
        [
            Group(model.getPhysicalName(*key) or None, key[1], new_index[join(members[key])])
            for key in sorted(members)
        ],
        notes=[f"Left out the surfaces {left_out}, which are in no physical group."]
        if left_out
        else [],
        no_cells_hint="Add a surface to the model, and synchronize it.",
        **mesh_options,
    )
