"""The layout of MAT-files of versions 5 to 7.

SciPy's reader is not used: a damaged file can crash it or make it allocate without bound, and it
makes an array object for each cell of the mesh.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Floats, Ints, offsets_of
from vemstokes.errors import MeshError
from vemstokes_io.common.rows import check_count, gather
from vemstokes_io.matlab.variables import DEEPEST_STRUCT, CellArray, Value, Variables, check_size

_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}  # from 16 on, Unicode
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _DOUBLE, _SINGLE, _LAST_NUMERIC = 1, 2, 4, 6, 7, 15
_IS_COMPLEX = 0x800
_DAMAGED = "The file is truncated or damaged: a variable claims more than it holds."


def read_variables(data: bytes) -> Variables:
    """Return the variables of a file with this content."""
    order = "<" if data[126:128] == b"IM" else ">"
    variables: Variables = {}
    position = 128
    while data[position : position + 8].strip(b"\0"):
        kind, start, end, _ = _Buffer(data, order).element(position)
        block = _inflate(data[start:end], order) if kind == _COMPRESSED else data[position:end]
        variables.update(_Buffer(block, order).variables(0))
        position = end
    return variables


def packed_rows(name: str, offsets: Ints, values: Floats) -> bytes:
    """Return a cell array of row vectors as a compressed variable, in this machine's byte order.

    SciPy's writer would take ten times as long, since it handles each cell apart.
    """
    sizes = np.diff(offsets)
    # Seven pairs of words: the tag, the flags (2), the shape (2), no name, and the numbers' tag.
    heads = np.tile(
        np.array([_MATRIX, 0, 6, 8, _DOUBLE, 0, 5, 8, 1, 0, 1, 0, 9, 0], np.uint32), (len(sizes), 1)
    )
    heads[:, 1], heads[:, 9], heads[:, 13] = 48 + 8 * sizes, sizes, 8 * sizes
    rows = np.insert(
        values.view(np.uint64), np.repeat(offsets[:-1], 7), heads.view(np.uint64).ravel()
    )
    body = struct.pack("=10I", 6, 8, _CELL, 0, 5, 8, len(sizes), 1, 1, len(name))
    body += name.encode() + bytes(-len(name) % 8) + rows.tobytes()
    packed = zlib.compress(struct.pack("=II", _MATRIX, len(body)) + body, level=3)
    return struct.pack("=II", _COMPRESSED, len(packed)) + packed


def _inflate(packed: bytes, order: str) -> bytes:
    try:
        head = zlib.decompressobj().decompress(packed, 8)
        size = 8 + struct.unpack(order + "II", head)[1]
        check_size(size, len(packed), "A compressed variable")
        inflater = zlib.decompressobj()
        block = inflater.decompress(packed, size + 8)
    except (zlib.error, struct.error) as error:
        raise MeshError(f"The file is damaged: a variable does not unpack ({error}).") from error
    if not inflater.eof:
        raise MeshError(_DAMAGED)
    return block


@dataclass(frozen=True)
class _Buffer:
    data: bytes
    order: str

    def element(self, position: int) -> tuple[int, int, int, int]:
        """Return an element's type, where its data starts and ends, and where the next starts."""
        if position + 8 > len(self.data):
            raise MeshError(_DAMAGED)
        kind, size = struct.unpack_from(self.order + "II", self.data, position)
        if kind >> 16:  # up to four bytes of data share the tag's eight
            return kind & 0xFFFF, position + 4, position + 4 + min(kind >> 16, 4), position + 8
        if position + 8 + size > len(self.data):
            raise MeshError(_DAMAGED)
        return kind, position + 8, position + 8 + size, position + 8 + size + -size % 8

    def numbers(self, position: int) -> tuple[NDArray[Any], int]:
        """Return the numbers of an element, and where the next starts."""
        kind, start, end, following = self.element(position)
        if kind not in _NUMBER_TYPES:
            raise MeshError(f"The file is damaged: {kind} is no type of number.")
        dtype = np.dtype(self.order + _NUMBER_TYPES[kind])
        return np.frombuffer(self.data, dtype, (end - start) // dtype.itemsize, start), following

    def variables(
        self, position: int, name: str | None = None, depth: int = 0
    ) -> Iterator[tuple[str, Value]]:
        """Yield the array at `position`, or the fields of the struct there; skip other kinds."""
        kind, start, end, _ = self.element(position)
        if kind != _MATRIX:
            raise MeshError(f"The file is damaged: found an element of type {kind} for an array.")
        if start == end:
            yield name or "", np.empty((0, 0))
            return
        flags, position = self.numbers(start)
        array_class = int(flags[0]) & 0xFF
        if array_class > _LAST_NUMERIC or int(flags[0]) & _IS_COMPLEX or depth > DEEPEST_STRUCT:
            return
        dimensions, position = self.numbers(position)
        own_name, position = self.numbers(position)
        name = own_name.tobytes().decode(errors="replace") if name is None else name
        shape = [int(each) for each in dimensions]
        if array_class == _CELL:
            yield name, self.cell_array(self.starts(position, end, math.prod(shape)))
        elif array_class == _STRUCT:
            yield from self.fields(position, end, math.prod(shape), name, depth)
        elif array_class == _CHAR:
            codes = self.numbers(position)[0]
            is_utf8 = self.element(position)[0] == _UTF8
            units = codes.tobytes() if is_utf8 else codes.astype("<u2").tobytes()
            yield name, units.decode("utf-8" if is_utf8 else "utf-16-le", errors="replace")
        elif array_class >= _DOUBLE:
            values = self.numbers(position)[0]
            if len(values) != math.prod(shape) or min(shape) < 0:
                raise MeshError(_DAMAGED)
            dtype = {_DOUBLE: np.float64, _SINGLE: np.float32}.get(array_class, np.int64)
            yield name, values.astype(dtype).reshape(shape, order="F")

    def fields(
        self, position: int, end: int, count: int, name: str, depth: int
    ) -> Iterator[tuple[str, Value]]:
        """Yield the fields of a struct; those of a struct array as cell arrays."""
        width, position = self.numbers(position)
        letters, position = self.numbers(position)
        rows = letters.reshape(-1, max(int(width[0]), 1))
        starts = self.starts(position, end, count * len(rows))
        for index, row in enumerate(rows):
            field = row.tobytes().partition(b"\0")[0].decode(errors="replace")
            if count == 1:
                yield from self.variables(int(starts[index]), f"{name}.{field}", depth + 1)
            else:
                yield f"{name}.{field}", self.cell_array(starts[index :: len(rows)])

    def starts(self, position: int, end: int, count: int) -> Ints:
        """Return where each of `count` arrays starts, which is known only from the one before."""
        size_at = struct.Struct(self.order + "4xI").unpack_from
        starts = []
        for _ in range(check_count(count, (end - position) // 8, "cells or fields")):
            if position + 8 > end:
                raise MeshError(_DAMAGED)
            starts.append(position)
            position += 8 + size_at(self.data, position)[0]
        return np.array(starts, dtype=np.int64)

    def cell_array(self, starts: Ints) -> CellArray:
        """Return the arrays at `starts`."""

        def items() -> list[Any]:
            return [dict(self.variables(start, "")).get("") for start in starts.tolist()]

        return CellArray(len(starts), items, partial(self.plain_rows, starts))

    def plain_rows(self, starts: Ints) -> tuple[Ints, Floats] | None:
        """Read all arrays at once, if they are nameless real vectors, as in a list of cells."""
        words = self._all_as("u4")
        first = starts // 4
        if not len(starts) or (starts % 8).any() or first[-1] + 14 > len(words):
            return None

        def word(index: int) -> Ints:
            return words[first + index].astype(np.int64)

        array_class, rows, columns, tag = word(4) & (0xFF | _IS_COMPLEX), word(8), word(9), word(12)
        is_small, sizes = tag >> 16 > 0, rows * columns
        kinds, stored = tag & 0xFFFF, np.where(is_small, tag >> 16, word(13))
        places = starts + np.where(is_small, 52, 56)
        plain = (word(0) == _MATRIX) & (array_class >= _DOUBLE) & (array_class <= _LAST_NUMERIC)
        plain &= (word(7) == 8) & (np.minimum(rows, columns) == 1) & (word(11) == 0)
        plain &= places + stored <= np.minimum(starts + 8 + word(1), len(self.data))
        plain &= np.isin(kinds, list(_NUMBER_TYPES)) & (sizes <= stored)
        if not plain.all():
            return None
        values = np.empty(sizes.sum())
        for kind in np.flatnonzero(np.bincount(kinds)).tolist():
            numbers, chosen = self._all_as(_NUMBER_TYPES[kind]), kinds == kind
            if (stored[chosen] != sizes[chosen] * numbers.itemsize).any():
                raise MeshError(_DAMAGED)
            entries = gather(numbers, places[chosen] // numbers.itemsize, sizes[chosen])[1]
            values[np.repeat(chosen, sizes)] = entries
        return offsets_of(sizes), values

    def _all_as(self, code: str) -> NDArray[Any]:
        return np.frombuffer(self.data, self.order + code, len(self.data) // int(code[1]))
