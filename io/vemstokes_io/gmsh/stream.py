"""The sections of a Gmsh file, and the numbers in one, whether it is text or binary."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Bools, Floats, Ints
from vemstokes.errors import MeshError
from vemstokes.io.encodings import decode
from vemstokes_io.common.elements import Block
from vemstokes_io.common.rows import check_count, without_comments
from vemstokes_io.common.text import as_integers, parse_numbers
from vemstokes_io.gmsh.model import element_shape

_HEADING = re.compile(rb"^[ \t]*\$(\w+)[^\n]*\n?", re.MULTILINE)


@dataclass(frozen=True)
class Encoding:
    """The version of a file; and, if it is binary, its byte order and the width of its counts."""

    version: float
    byte_order: str | None = None
    size_bytes: int = 8


@dataclass
class Content:
    """What has been read so far. Physical groups are keyed by (dimension, number)."""

    node_tags: list[Ints] = field(default_factory=list)
    points: list[Floats] = field(default_factory=list)
    element_tags: list[Ints] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    members: dict[tuple[int, int], list[Ints]] = field(default_factory=dict)
    physicals: list[Ints] = field(default_factory=list)  # before version 4, one for each element
    num_elements: int = 0

    def add_elements(self, kind: int, tags: Ints, nodes: Ints) -> Ints:
        """Add elements of one type, and return their indices."""
        self.element_tags.append(tags)
        self.blocks.append((element_shape(kind), nodes))
        self.num_elements += len(tags)
        return np.arange(self.num_elements - len(tags), self.num_elements)


def sections(data: bytes) -> Iterator[tuple[str, bytes]]:
    """Yield the name and body of each section."""
    position = 0
    while heading := _HEADING.search(data, position):
        name = heading[1].decode()
        closing = f"$END{name}" if name in ("NOD", "ELM") else f"$End{name}"
        end = data.find(closing.encode(), heading.end())
        if end < 0:
            raise MeshError(f"The file is truncated or damaged: ${name} has no {closing}.")
        yield name, data[heading.end() : end]
        position = end + len(closing)


class Stream:
    """Hands out the numbers of a section in order, and never more than it holds.

    The kinds of number are "int", "size" (a count or tag of version 4) and "real".
    """

    def __init__(self, body: bytes, encoding: Encoding, integers_only: bool = False) -> None:
        self._body, self._position = body, 0
        self._numbers = None
        order = encoding.byte_order
        if order is None:
            dtype = np.int64 if integers_only else np.float64
            self._numbers = parse_numbers(without_comments(decode(body)), dtype)
        else:
            size = f"{order}i{encoding.size_bytes}"
            self._types = {"int": f"{order}i4", "size": size, "real": f"{order}f8"}

    def records(self, count: int, what: str, *fields: tuple[str, int]) -> list[NDArray[Any]]:
        """Read `count` records, and return a `(count, width)` array for each (kind, width)."""
        count = check_count(count, self.room(*fields), what)
        parts = self.peek(count, *fields)
        self._position += count * self._length(fields)
        return [
            part.astype(np.float64) if kind == "real" else as_integers(part)
            for part, (kind, _) in zip(parts, fields, strict=True)
        ]

    def integers(self, kind: str, count: int = 1) -> list[int]:
        """Read a few integers."""
        count = check_count(count, self.room((kind, 1)), "more numbers")
        start, self._position = self._position, self._position + self._length(((kind, count),))
        if self._numbers is None:
            values = np.frombuffer(self._body, self._types[kind], count, start).tolist()
        else:
            values = self._numbers[start : self._position].tolist()
        if any(value % 1 for value in values):
            raise MeshError(f"The file is damaged: found {values[:6]} where whole numbers belong.")
        return [int(value) for value in values]

    def peek(self, count: int, *fields: tuple[str, int]) -> list[NDArray[Any]]:
        """Like `records`, but without moving on, and unchecked."""
        if self._numbers is None:
            layout = np.dtype([("", self._types[kind], (width,)) for kind, width in fields])
            records = np.frombuffer(self._body, layout, count, self._position)
            return [records[name] for name in layout.names or ()]
        length = self._length(fields)
        table = self._numbers[self._position :][: count * length].reshape(count, length)
        return np.split(table, np.cumsum([width for _, width in fields[:-1]], dtype=int), axis=1)

    def room(self, *fields: tuple[str, int]) -> int:
        """Return how many such records would fit in the rest of the section."""
        total = len(self._body if self._numbers is None else self._numbers)
        return (total - self._position) // self._length(fields)

    def count_alike(self, limit: int, alike: Callable[..., Bools], *fields: tuple[str, int]) -> int:
        """Return how many of the next records, up to `limit`, pass the test `alike(*parts)`."""
        limit, window = min(limit, self.room(*fields)), 16
        while True:
            passed = alike(*self.peek(min(window, limit), *fields))
            if not passed.all():
                return int(np.argmin(passed))
            if window >= limit:
                return limit
            window *= 4

    def finish(self, what: str) -> None:
        """Refuse a section that holds more than its header claims."""
        if self.room(("int", 1)):
            raise MeshError(f"The file holds more {what} than its header claims.")

    def _length(self, fields: tuple[tuple[str, int], ...]) -> int:
        if self._numbers is not None:
            return sum(width for _, width in fields)
        return sum(int(self._types[kind][-1]) * width for kind, width in fields)


def text_lines(body: bytes, count: int, what: str) -> tuple[list[str], bytes]:
    """Return the first `count` lines that are neither blank nor comments, and what follows."""
    lines: list[str] = []
    position = 0
    while len(lines) < count:
        end = body.find(b"\n", position)
        if end < 0:
            raise MeshError(
                f"The file is truncated or damaged: the header of {what} is incomplete."
            )
        line = decode(body[position:end]).strip()
        if line.startswith('"'):
            lines.append(line)
        elif without_comments(line):
            lines.append(without_comments(line))
        position = end + 1
    return lines, body[position:]


def leading_count(body: bytes, what: str) -> tuple[int, bytes]:
    """Return the count on the first line, which is text in binary files too, and what follows."""
    (line,), rest = text_lines(body, 1, f"the {what}")
    numbers = parse_numbers(line, np.int64)
    if len(numbers) != 1:
        raise MeshError(f"Expected the number of {what}, but found {line[:40]!r}.")
    return check_count(numbers[0], len(rest), what), rest
