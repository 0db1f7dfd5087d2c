"""What the integer tags of other programs' elements mean, and the tags to write for groups."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Ints, join
from vemstokes.errors import MeshError, suggest
from vemstokes.io.grid import Data
from vemstokes.io.tags import group_numbers
from vemstokes.mesh import Group, Mesh
from vemstokes.mesh.cells import as_indices

_NO_TAG = 2**32 - 1  # FEniCS's -1 as an unsigned number; that of 64 bits wraps round to -1


def choose_tags(data: Data, name: str | None, usual: Sequence[str], dimensions: Ints) -> Ints:
    """Return the tags in the array `name`, or else in the first `usual` one, or else zeros."""
    name = name or next((each for each in usual if each in data), None)
    if name is None:
        return np.zeros_like(dimensions)
    if name not in data or data[name].size != len(dimensions):
        raise MeshError(f"There is no scalar cell data {name!r}. {suggest(name, data)}")
    return plain_tags(name, data[name], dimensions)


def plain_tags(name: str, values: NDArray[Any], dimensions: Ints) -> Ints:
    """Return the array `name` with 0 for untagged elements. A negative tag is like any other.

    Only in Gmsh's arrays is the sign an orientation.
    """
    tags = as_indices(values.ravel(), f"The tags in {name!r}")
    folded = name.lower()
    if folded == "cellentityids":
        # With Mesh.SaveAll, which saves points too, -1 is no group. Else it is group 1 reversed.
        is_reversed = np.isin(dimensions, dimensions[tags == 1]) & (dimensions > 0).all()
        tags[(tags == -1) & ~is_reversed] = 0
    elif values.dtype.kind == "u" or folded.startswith("materialid"):
        tags[tags == -1] = 0
    tags[tags == _NO_TAG] = 0
    return np.abs(tags) if folded in ("cellentityids", "gmsh:physical") else tags


def doubtful_tags(data: Data, dimensions: Ints) -> list[str]:
    """Return a note if Gmsh's -1 was taken for no group, though it may have been group 1."""
    values = data.get("CellEntityIds", np.zeros(0)).ravel()
    if values.shape != dimensions.shape or values.dtype.kind != "i" or not dimensions.all():
        return []
    if (plain_tags("CellEntityIds", values, dimensions)[values == -1] == 1).all():
        return []
    return ["Took the tag -1 for none. If it is Gmsh's group 1 reversed, save the mesh as .msh."]


def tags_from_groups(groups: Sequence[Group], count: int) -> Ints:
    """Return one tag for each of `count` members, 0 for none; of two groups, the later wins."""
    tags = np.zeros(count, dtype=np.int64)
    for group, number in zip(groups, group_numbers(groups), strict=True):
        tags[group.members] = number
    return tags


def tagged_edges(mesh: Mesh) -> tuple[Ints, Ints]:
    """Return the `(m, 2)` edges of all edge groups, one group after another, and their tags."""
    groups = mesh.edge_groups
    sizes = np.array([len(group.members) for group in groups], dtype=np.int64)
    tags = np.repeat(np.array(group_numbers(groups), dtype=np.int64), sizes)
    return mesh.edges[join(group.members for group in groups)], tags
