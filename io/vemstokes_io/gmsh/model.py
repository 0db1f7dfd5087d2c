"""Convert Gmsh's elements: those of a live model, a pygmsh geometry or a file."""

import sys
from importlib.util import find_spec
from typing import Any

import numpy as np

from vemstokes._arrays import Ints, join
from vemstokes.errors import MeshError
from vemstokes.mesh.groups import Group
from vemstokes.mesh.mesh import Mesh
from vemstokes_io.common.building import build_mesh
from vemstokes_io.common.elements import Block, Elements, with_point_indices
from vemstokes_io.common.layers import volume_error
from vemstokes_io.common.shapes import Shape, corners_first
from vemstokes_io.gmsh.session import NO_GMSH

# Element type -> number of nodes, in rising order of degree. A rim has no inner nodes.
_LINES = {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11}
_TRIANGLES = {2: 3, 9: 6, 21: 10, 23: 15, 25: 21, 42: 28, 43: 36, 44: 45, 45: 55, 46: 66}
_TRIANGLE_RIMS = {20: 9, 22: 12, 24: 15, 52: 18, 53: 21, 54: 24, 55: 27, 56: 30}
_QUADS = {3: 4, 10: 9, 36: 16, 37: 25, 38: 36, 47: 49, 48: 64, 49: 81, 50: 100, 51: 121}
_QUAD_RIMS = {16: 8, 39: 12, 40: 16, 41: 20, 57: 24, 58: 28, 59: 32, 60: 36, 61: 40}
_VOLUMES = {*range(4, 8), *range(11, 15), 17, 18, 19, *range(29, 34), 35, *range(71, 84)}
_VOLUMES |= {*range(87, 133), 136, 137}
_PRISMS = {6: 6, 13: 18, 18: 15, 90: 40, 91: 75}
_HEXAHEDRA = {5: 8, 12: 27, 17: 20, 92: 64, 93: 125}
_SHAPES = {
    kind: corners_first(dimension, corners, size, size // corners if is_rim else None)
    for dimension, corners, kinds, is_rim in (
        (0, 1, {15: 1}, False),
        (1, 2, _LINES, False),
        (2, 3, _TRIANGLES, False),
        (2, 3, _TRIANGLE_RIMS, True),
        (2, 4, _QUADS, False),
        (2, 4, _QUAD_RIMS, True),
        (3, 6, _PRISMS, False),
        (3, 8, _HEXAHEDRA, False),
    )
    for kind, size in kinds.items()
}


def element_shape(kind: int) -> Shape:
    """Return the shape of a Gmsh element type."""
    if kind in _SHAPES:
        return _SHAPES[kind]
    if kind in _VOLUMES:
        raise volume_error(f" (it has Gmsh elements of type {kind})")
    raise MeshError(f"Gmsh element type {kind} is no point, line, triangle or quadrangle.")


def merge_copies(elements: Elements, owners: Ints) -> tuple[Elements, Ints, Ints]:
    """Merge the copies of a cell that differ in `owners`: version 2 has one for each group.

    Returns:
        The elements that are left, their old indices, and the new index of each old element.
    """
    everything = np.arange(len(owners))
    cells = np.flatnonzero(elements.dimensions >= 2)
    if not len(cells) or np.ptp(owners[cells]) == 0:
        return elements, everything, everything
    offsets, vertices = elements.corners.offsets, elements.corners.vertices
    sizes = np.diff(offsets)[cells]
    places = np.arange(4 if sizes.max() <= 4 else 8)
    corners = vertices[np.minimum(offsets[cells, None] + places, len(vertices) - 1)]
    corners[places >= sizes[:, None]] = -1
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
    if gmsh is None and find_spec("gmsh") is None:
        raise MeshError(
            f"from_gmsh needs Gmsh's Python module, which is not installed. {NO_GMSH}, or make a "
            ".msh file elsewhere: read_mesh needs no Gmsh."
        )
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
    top = 3 if model.getEntities(3) else 2
    if top == 3 and not len(model.mesh.getElementTypes(3)):
        raise volume_error(", or a model of one")
    has_regions = bool(model.getPhysicalGroups(top))
    blocks: list[Block] = []
    members: dict[tuple[int, int], list[Ints]] = {}
    count, left_out = 0, []
    for dimension, entity in model.getEntities(1) + model.getEntities(2) + model.getEntities(3):
        numbers = model.getPhysicalGroupsForEntity(dimension, entity)
        if not len(numbers) and (dimension < top or has_regions):
            left_out += [entity] if dimension == top else []
            continue
        for kind, tags, nodes in zip(*model.mesh.getElements(dimension, entity), strict=True):
            shape = element_shape(int(kind))
            blocks.append((shape, np.reshape(nodes, (-1, shape.size))))
            for number in numbers:
                key = dimension, abs(int(number))
                members.setdefault(key, []).append(count + np.arange(len(tags)))
            count += len(tags)
    node_tags, coordinates, _ = model.mesh.getNodes()
    order = np.argsort(node_tags)
    elements = with_point_indices(Elements.from_blocks(blocks), join([node_tags])[order])
    elements, _, new_index = merge_copies(elements, np.arange(count))
    noun = "surfaces" if top == 2 else "volumes"
    return build_mesh(
        np.reshape(coordinates, (-1, 3))[order],
        elements,
        [
            Group(model.getPhysicalName(*key) or None, key[1], new_index[join(members[key])])
            for key in sorted(members)
        ],
        notes=[f"Left out the {noun} {left_out}, which are in no physical group."]
        if left_out
        else [],
        no_cells_hint="Add a surface to the model, and synchronize it.",
        **mesh_options,
    )
