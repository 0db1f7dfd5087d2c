"""Store groups that may overlap as one integer for each cell, and a small table of names.

A cell in one group bears that group's number. Each mix of groups gets a further number. The table
has an entry such as `edges 3: inlet` for each group, which lists the tags that it covers. Unlike
lists of cells, this stays true when another program reorders or extracts cells.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from vemstokes._arrays import Bools, Ints, join
from vemstokes.io.grid import Data
from vemstokes.mesh.groups import Group

CELL_TAGS, FACET_TAGS = "cell_tags", "facet_tags"
ARRAY_OF_KIND = {"cells": CELL_TAGS, "edges": FACET_TAGS}

_ENTRY = re.compile(r"(cells|edges)(?: (-?\d{1,18}))?: (.+)")


def encode_groups(groups: Sequence[Group], count: int, kind: str) -> tuple[Ints, Data]:
    """Return the tag of each of `count` "cells" or "edges", 0 for none, and the table of names."""
    numbers = group_numbers(groups)
    tags = np.zeros(count, dtype=np.int64)
    free = max(numbers, default=0) + 1
    for group, number in zip(groups, numbers, strict=True):
        earlier = tags[group.members]
        tags[group.members] = number
        if earlier.any():
            mixes, mix = np.unique(earlier[earlier > 0], return_inverse=True)
            tags[group.members[earlier > 0]] = free + mix
            free += len(mixes)
    table = {}
    for group in groups:
        shown = "" if group.number is None else f" {group.number}"
        table[f"{kind}{shown}: {group.name}"] = np.unique(tags[group.members])
    return tags, table


def decode_groups(tags: Ints, table: Data, kind: str) -> list[Group]:
    """Undo `encode_groups`. There are no groups if the table names none of this kind."""
    entries = [(_ENTRY.fullmatch(label), covered) for label, covered in table.items()]
    named = [(entry, covered) for entry, covered in entries if entry and entry[1] == kind]
    members = {group.number: group.members for group in groups_from_tags(tags)} if named else {}
    return [
        Group(
            entry[3],
            None if entry[2] is None else int(entry[2]),
            join(members[tag] for tag in covered.ravel().tolist() if tag in members),
        )
        for entry, covered in named
    ]


def is_table_entry(label: str) -> bool:
    """Return whether `label` names a group."""
    return _ENTRY.fullmatch(label) is not None


def groups_from_tags(
    tags: Ints, among: Bools | None = None, names: Mapping[int, str] | None = None
) -> list[Group]:
    """Return a group for each tag but 0, which means untagged, of the elements `among`."""
    tagged = np.flatnonzero(tags != 0 if among is None else (tags != 0) & among)
    tagged = tagged[np.argsort(tags[tagged], kind="stable")]
    numbers, starts = np.unique(tags[tagged], return_index=True)
    return [
        Group((names or {}).get(number), number, members)
        for number, members in zip(numbers.tolist(), np.split(tagged, starts[1:]), strict=False)
    ]


def group_numbers(groups: Sequence[Group]) -> list[int]:
    """Return a positive tag for each group: its own where it has one, or else the next free."""
    free = max([0, *(group.number or 0 for group in groups)]) + 1
    numbers: dict[int, None] = {}
    for group in groups:
        if group.number is not None and group.number > 0 and group.number not in numbers:
            numbers[group.number] = None
        else:
            numbers[free] = None
            free += 1
    return list(numbers)
