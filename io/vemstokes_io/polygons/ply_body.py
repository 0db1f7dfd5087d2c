"""Read the records that follow a PLY header."""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Ints, offsets_of
from vemstokes.errors import MeshError
from vemstokes.io.grid import Data
from vemstokes_io.common.rows import Rows, check_count, without_comments
from vemstokes_io.common.text import as_integers


@dataclass(frozen=True)
class Property:
    """A number, or a list of numbers that starts with its length, of the type `length_type`."""

    name: str
    type: np.dtype[Any]
    length_type: np.dtype[Any] | None


@dataclass(frozen=True)
class Element:
    """A section of `count` records."""

    name: str
    count: int
    properties: list[Property]


# An element's single numbers, and its lists as (offsets, entries), by the names of the properties.
Content = tuple[Data, dict[str, tuple[Ints, NDArray[Any]]]]


def text_elements(text: str, elements: list[Element]) -> dict[str, Content]:
    """Read one record a line."""
    rest = Rows.parse(without_comments(text))
    found = {}
    for element in elements:
        what = f"{element.name} records"
        rows, rest = rest.split(element.count, what)
        place = np.zeros(len(rows), dtype=np.int64)
        numbers, lists = {}, {}
        for each in element.properties:
            if each.length_type is None:
                rows.require(rows.sizes > place, what)
                values = rows.values[rows.offsets[:-1] + place]
                numbers[each.name] = values if each.type.kind == "f" else as_integers(values)
            else:
                lists[each.name] = rows.lists(what, place)
                place = place + np.diff(lists[each.name][0])
            place = place + 1
        found[element.name] = numbers, lists
    if len(rest):
        raise MeshError(f"The file has {len(rest)} more lines than its header claims.")
    return found


def binary_elements(data: bytes, elements: list[Element]) -> dict[str, Content]:
    """Read packed records."""
    found, start = {}, 0
    for element in elements:
        place, start = _record_starts(data, start, element)
        numbers, lists = {}, {}
        for each in element.properties:
            if each.length_type is None:
                numbers[each.name] = _values_at(data, place, each.type)
                place = place + each.type.itemsize
                continue
            sizes = _values_at(data, place, each.length_type).astype(np.int64)
            offsets, step = offsets_of(sizes), each.type.itemsize
            place = place + each.length_type.itemsize
            entries = np.repeat(place - step * offsets[:-1], sizes) + step * np.arange(offsets[-1])
            lists[each.name] = offsets, _values_at(data, entries, each.type)
            place = place + step * sizes
        found[element.name] = numbers, lists
    if data[start:].strip(b" \r\n\0"):
        raise MeshError(f"The file has {len(data) - start} more bytes than its header claims.")
    return found


def _values_at(data: bytes, places: Ints, dtype: np.dtype[Any]) -> NDArray[Any]:
    size = max(len(data) - dtype.itemsize + 1, 0)
    at_every_byte: NDArray[Any] = np.ndarray((size,), dtype, data, strides=(1,))
    return at_every_byte[places].astype(dtype.newbyteorder("="))


def _record_starts(data: bytes, start: int, element: Element) -> tuple[Ints, int]:
    """Return where each record starts, and where the last one ends."""
    what = f"{element.name} records"
    lists, fixed = [], 0  # `fixed` counts the bytes of a record whose lists are empty
    for each in element.properties:
        if each.length_type is not None:
            if each.length_type.kind == "f":
                raise MeshError(f"The list {each.name!r} has a real number as its length.")
            order = ">" if each.length_type.str[0] == ">" else "<"
            code = {1: "B", 2: "H", 4: "I", 8: "Q"}[each.length_type.itemsize]
            lists.append((fixed, struct.Struct(order + code).unpack_from, each.type.itemsize))
        fixed += (each.type if each.length_type is None else each.length_type).itemsize
    count = check_count(element.count, (len(data) - start) // fixed, what)
    if not lists:
        return start + fixed * np.arange(count), start + fixed * count
    starts = []
    try:
        for _ in range(count):  # each record's place is known only from the one before
            starts.append(start)
            for place, length_at, step in lists:
                start += step * length_at(data, start + place)[0]
            start += fixed
    except (struct.error, OverflowError):
        start = len(data) + 1
    check_count(count, len(starts) - (start > len(data)), what)
    return np.array(starts, dtype=np.int64), start
