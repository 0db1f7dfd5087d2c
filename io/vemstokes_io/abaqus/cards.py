"""Split an Abaqus input file, and those that it includes, into keywords with their data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from vemstokes._files import remember_input
from vemstokes.errors import MeshError
from vemstokes_io.common.rows import Rows
from vemstokes_io.common.text import read_text

# Each pattern starts with a line end, which is found far faster than the start of a line.
_COMMENT = re.compile(r"\n[ \t]*\*\*.*")
_KEYWORD = re.compile(r"\n[ \t]*\*((?:.*,[ \t]*\n(?=[ \t]*[A-Za-z][\w ]*=))*.*)")
_FIELD = re.compile(r'(?:"[^"\n]*"|[^,\n])+')
_EMPTY_FIELD = re.compile(r",(?=[ \t]*,)")
_TAKE_INPUT = ("node", "element", "nset", "elset")
_MOST_NESTED, _MOST_REPEATS = 16, 64


@dataclass(frozen=True)
class Card:
    """A keyword and the names of its parameters, in lower case without blanks, and its data."""

    keyword: str
    parameters: dict[str, str]
    data: str

    def required(self, parameter: str) -> str:
        """Return the value of a parameter that must be given."""
        if not self.parameters.get(parameter):
            raise MeshError(f"A *{self.keyword.upper()} lacks its {parameter.upper()}=.")
        return self.parameters[parameter]

    def rows(self, dtype: DTypeLike = np.float64) -> Rows:
        """Return the data, which must be numbers. An empty field is 0."""
        try:
            return Rows.parse(_EMPTY_FIELD.sub(",0", self.data).replace(",", " "), dtype)
        except MeshError as error:
            raise MeshError(f"In a *{self.keyword.upper()}: {error}") from error

    def numbers(self, dtype: DTypeLike = np.float64) -> list[list[Any]]:
        """Return the few lines of numbers that a keyword has."""
        rows = self.rows(dtype)
        return [line.tolist() for line in np.split(rows.values, rows.offsets[1:])[:-1]]

    def lines(self) -> list[list[str]]:
        """Return the fields of each line that has any."""
        return [fields for line in self.data.split("\n") if (fields := fields_of(line))]


def fields_of(text: str) -> list[str]:
    """Return what commas and line ends separate, without quotes."""
    return [each.strip().replace('"', "") for each in _FIELD.findall(text) if each.strip()]


def read_cards(path: Path, text: str) -> list[Card]:
    """Return the cards of the file at `path`, which holds `text`."""
    parts = _KEYWORD.split("".join(_expanded(text, [path], {})))
    return [_card(line, data) for line, data in zip(parts[1::2], parts[2::2], strict=True)]


def _card(line: str, data: str) -> Card:
    keyword, *others = fields_of(line) or [""]
    pairs = (each.partition("=") for each in others)
    return Card(_folded(keyword), {_folded(key): value.strip() for key, _, value in pairs}, data)


def _folded(word: str) -> str:
    return "".join(word.lower().split())


def _expanded(text: str, chain: list[Path], counts: dict[Path, int]) -> Iterator[str]:
    """Yield the text without comments, and with other files in the places that name them."""
    first, *parts = _KEYWORD.split(_COMMENT.sub("", f"\n{text}"))
    yield first
    for line, data in zip(parts[::2], parts[1::2], strict=True):
        card = _card(line, data)
        if card.keyword != "include":
            yield f"\n*{line}"
        if card.keyword == "include" or (
            card.keyword in _TAKE_INPUT and "input" in card.parameters
        ):
            file = _included(card.required("input"), chain)
            counts[file] = counts.get(file, 0) + 1
            if file in chain or len(chain) > _MOST_NESTED or counts[file] > _MOST_REPEATS:
                raise MeshError(f"The file {file.name} includes itself, or is included too often.")
            yield from _expanded(read_text(file), [*chain, file], counts)
        yield data


def _included(name: str, chain: list[Path]) -> Path:
    given = PureWindowsPath(name)
    for folder in (chain[-1].parent, chain[0].parent):
        for file in (folder / given.as_posix(), folder / given.name):
            if file.is_file():
                remember_input(file)
                return file.resolve()
    raise MeshError(f"The included file {name[:200]!r} is missing. Keep the files together.")
