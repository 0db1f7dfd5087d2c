"""Named and numbered sets of edges or cells."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from vemstokes._arrays import Ints
from vemstokes._frozen import read_only
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import as_indices


@dataclass(frozen=True, eq=False)
class Group:
    """A set of edges or of cells, with a name, a tag number or both.

    Attributes:
        name: A group given with `None` is named after its number.
        number: The tag, or `None`.
        members: Sorted edge or cell numbers. A group of edges that is passed to `Mesh` holds
            `(m, 2)` point indices instead.
    """

    name: str
    number: int | None
    members: Ints

    def __init__(self, name: str | None, number: int | None, members: Any) -> None:
        if name is None and number is None:
            raise MeshError("A group needs a name or a number.")
        object.__setattr__(self, "name", str(number if name is None or name == "" else name))
        object.__setattr__(self, "number", None if number is None else int(number))
        indices = as_indices(members, f"The members of {self.name!r}")
        object.__setattr__(self, "members", read_only(indices))

    def __reduce__(self) -> tuple[Any, ...]:
        return Group, (self.name, self.number, self.members)  # which keeps them read-only

    def __repr__(self) -> str:
        return f"Group({self.name!r}, {self.number}, <{len(self.members)} members>)"


Groups = Iterable[Group] | Mapping[Any, Any]


def keyed_group(key: str | int, members: Any) -> Group:
    """Return a group that is named or numbered, as the type of `key` says."""
    return Group(key, None, members) if isinstance(key, str) else Group(None, key, members)


def as_groups(groups: Groups | None, shape: tuple[int, ...], limit: int) -> list[Group]:
    """Check the groups given to a mesh: each member has `shape`, and indices below `limit`."""
    if isinstance(groups, Mapping):
        groups = [keyed_group(key, members) for key, members in groups.items()]
    member, noun = ("pairs of point indices", "point") if shape else ("cell indices", "cell")
    checked = []
    for group in groups or ():
        if not isinstance(group, Group):
            raise MeshError("Give groups as {name: members}, or as a list of vs.mesh.Group.")
        members = group.members
        if members.size and members.shape[1:] != shape:
            raise MeshError(f"The group {group.name!r} must be a list of {member}.")
        outside = members[(members < 0) | (members >= limit)]
        if outside.size:
            raise MeshError(
                f"The group {group.name!r} refers to {noun} {outside[0]}, which is out of range: "
                f"the {noun}s are numbered 0 to {limit - 1}."
            )
        checked.append(Group(group.name, group.number, members.reshape(-1, *shape)))
    return checked


def sorted_unique(ids: Ints) -> Ints:
    """Return what `np.unique` does, several times faster than its hash table."""
    ordered = np.sort(ids, axis=None)
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0]


def merge_groups(groups: Iterable[Group]) -> tuple[Group, ...]:
    """Join the groups that share both name and number, sort members, and drop empty groups."""
    parts: dict[tuple[str, int | None], list[Ints]] = {}
    for group in groups:
        if len(group.members):
            parts.setdefault((group.name, group.number), []).append(group.members)
    return tuple(Group(*key, sorted_unique(np.concatenate(ids))) for key, ids in parts.items())


def put_group(groups: tuple[Group, ...], new: Group) -> tuple[Group, ...]:
    """Add a group. It replaces one of the same name, and inherits its number."""
    numbers = [new.number, *(old.number for old in groups if old.name == new.name)]
    number = next((each for each in numbers if each is not None), None)
    others = [old for old in groups if old.name != new.name]
    return (*others, Group(new.name, number, new.members))
