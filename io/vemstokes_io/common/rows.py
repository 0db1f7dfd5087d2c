"""Read and write lines of numbers, without a Python loop over the lines."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from vemstokes._arrays import Bools, Ints, offsets_of
from vemstokes._files import atomic_path
from vemstokes.errors import MeshError
from vemstokes_io.common.text import as_integers, parse_numbers

Bytes = NDArray[np.uint8]

_COMMENT_MARKS = ("#", "%", "!", "//")
_BLANKS = {0xA0: " ", 0x3000: " ", 0xFEFF: " "}


def without_comments(text: str) -> str:
    """Drop everything from `#`, `%`, `!` or `//` to the end of its line."""
    for mark in _COMMENT_MARKS:
        if mark in text:
            text = re.sub(mark + ".*", "", text)
    return text


def as_bytes(text: str) -> Bytes:
    """Return `text` in UTF-8, with a line end after it and plain blanks for typographic ones."""
    plain = text if text.isascii() else text.translate(_BLANKS)
    return np.frombuffer(plain.encode() + b"\n", dtype=np.uint8)


def word_starts(characters: Bytes) -> Ints:
    """Return the position of the first character of each word."""
    starts: Bools = characters > ord(" ")
    starts[1:] &= characters[:-1] <= ord(" ")
    return np.flatnonzero(starts)


def line_offsets(characters: Bytes) -> Ints:
    """Return how many words come before each line that is not blank, and then their total."""
    ends = np.searchsorted(word_starts(characters), np.flatnonzero(characters == ord("\n")))
    sizes = np.diff(ends, prepend=0)
    return offsets_of(sizes[sizes > 0])


def check_count(claimed: float, held: int, what: str) -> int:
    """Return the count that a header claims, unless the file holds fewer."""
    if not 0 <= claimed < np.inf or claimed != int(claimed):
        raise MeshError(f"The number of {what} is given as {claimed:.15g}.")
    if claimed > held:
        raise MeshError(
            f"The file is truncated, or its header is wrong: it claims {int(claimed)} {what}, "
            f"but holds at most {max(held, 0)}."
        )
    return int(claimed)


@dataclass(frozen=True)
class Rows:
    """The numbers on the lines that are not blank, with the `offsets` of each in `values`."""

    values: NDArray[Any]
    offsets: Ints

    @staticmethod
    def parse(text: str, dtype: DTypeLike = np.float64) -> "Rows":
        """Parse text that holds only numbers."""
        values = parse_numbers(text, dtype)
        offsets = line_offsets(as_bytes(text))
        if offsets[-1] != len(values):
            raise MeshError("Found a sign or other character that belongs to no number.")
        return Rows(values, offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> Ints:
        """How many numbers each line has."""
        return np.diff(self.offsets)

    def split(self, count: float, what: str) -> tuple["Rows", "Rows"]:
        """Return the first `count` lines, which hold `what`, and the rest."""
        count = check_count(count, len(self), what)
        return Rows(self.values, self.offsets[: count + 1]), Rows(self.values, self.offsets[count:])

    def exactly(self, count: float, what: str) -> "Rows":
        """Return these lines, which must be the `count` that a header claims."""
        if check_count(count, len(self), what) < len(self):
            raise MeshError(f"The file holds more {what} than the {count} that its header claims.")
        return self

    def split_counted(self, what: str) -> tuple["Rows", "Rows"]:
        """Like `split`, with the count on a first line of its own."""
        if not len(self):
            raise MeshError(f"The file is truncated: it ends before the number of {what}.")
        head, rest = self.split(1, what)
        if head.sizes[0] != 1:
            raise MeshError(
                f"Expected the number of {what} on a line of its own, but found "
                f"{head.sizes[0]} numbers there. A count before it may be wrong."
            )
        return rest.split(self.values[self.offsets[0]], what)

    def columns(self, count: int, what: str) -> NDArray[Any]:
        """Return the first `count` numbers of each line, as `(lines, count)`."""
        self.require(self.sizes >= count, what)
        table: NDArray[Any] = self.values[self.offsets[:-1, None] + np.arange(count)]
        return table

    def coordinates(self) -> NDArray[Any]:
        """Return the lines as points, with z if they have it."""
        return self.columns(3 if len(self) and self.sizes.max() > 2 else 2, "points")

    def lists(self, what: str, at: Ints | int = 0) -> tuple[Ints, NDArray[Any]]:
        """Return the offsets and entries of the list `n, v_1 .. v_n` at `at` in each line."""
        self.require(self.sizes > at, what)
        heads = self.offsets[:-1] + at
        sizes = as_integers(self.values[heads])
        self.require((sizes >= 0) & (sizes < self.sizes - at), what)
        return gather(self.values, heads + 1, sizes)

    def require(self, complete: Bools, what: str) -> None:
        """Refuse the first line that is not `complete`."""
        if not complete.all():
            line = int(np.argmin(complete))
            found = self.values[self.offsets[line] : self.offsets[line + 1]][:12]
            raise MeshError(
                f"Line {line + 1} of the {what} is truncated or wrong: it has too few numbers "
                f"({' '.join(f'{each:.15g}' for each in found)})."
            )


def gather(values: NDArray[Any], starts: Ints, sizes: Ints) -> tuple[Ints, NDArray[Any]]:
    """Return the offsets and entries of the slices of `values` with these starts and sizes."""
    offsets = offsets_of(sizes)
    return offsets, values[np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])]


def format_table(*columns: NDArray[Any], prefix: str = "") -> str:
    """Return a line for each row of `columns`, with all digits. A 2-D array is several columns."""
    table = np.column_stack([column.astype(object) for column in columns])
    line = prefix + " ".join(["%r"] * table.shape[1]) + "\n"
    return (line * len(table)) % tuple(table.ravel())


def format_lists(offsets: Ints, values: Ints, prefix: str | None = None) -> str:
    """Return a line for each list, which starts with `prefix` or else with the list's length."""
    sizes = np.diff(offsets).tolist()
    lines = {size: f"{prefix or size}{' %d' * size}\n" for size in set(sizes)}
    return "".join(map(lines.__getitem__, sizes)) % tuple(values.tolist())


def write_text(path: Path, parts: Iterable[str]) -> None:
    """Write the parts in UTF-8, so that the file appears whole or not at all."""
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(parts)
