"""Take checked values out of the tables of a case file."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from vemstokes.cli.case.document import as_path
from vemstokes.cli.case.formulas import Formula, Vector
from vemstokes.cli.case.keys import KEYS, heading
from vemstokes.cli.case.parsing import parse
from vemstokes.cli.case.selections import Choice, Selection
from vemstokes.errors import VemStokesError, suggest

T = TypeVar("T")
Point = tuple[float, ...]


@dataclass(frozen=True)
class Entry:
    """A value in a case file, or the lack of one. Each method checks it and returns it.

    Attributes:
        value: What TOML gave, or None if the key is left out.
        key: Where it stands, such as "boundary[2].velocity"; blocks count from 1.
        constants: The names that formulas may use.
        folder: Where relative paths start.
    """

    value: Any
    key: str
    constants: Mapping[str, float]
    folder: Path

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, name: str) -> "Entry":
        key = f"{self.key}.{name}".removeprefix(".")
        return replace(self, value=self.mapping().get(name), key=key)

    def error(self, message: str) -> VemStokesError:
        """Return an error that says where it is."""
        return VemStokesError(f"{self.key}: {message}" if self.key else message)

    def mapping(self) -> dict[str, Any]:
        """A table with any keys; empty if left out."""
        self.expect(not self or isinstance(self.value, dict), "a table of key = value")
        return self.value or {}

    def table(self, further: Sequence[str] = ()) -> "Entry":
        """A table with none but the keys that `KEYS` lists for it, and `further` ones."""
        valid = (*KEYS[re.sub(r"\[\d+\]", "", self.key)], *further)
        for name in self.mapping():
            if name not in valid:
                homes = [heading(table) for table, keys in KEYS.items() if name in keys and table]
                hint = f"It belongs in {' or '.join(homes)}." if homes else suggest(name, valid)
                hint = "It belongs above the first table." if name == "version" else hint
                raise self.error(f"There is no key {name!r} here. {hint}")
        return self

    def named(self) -> Iterator[tuple[str, "Entry"]]:
        """The entries of a table whose keys are the user's own."""
        return ((name, self[name]) for name in self.mapping())

    def items(self) -> list["Entry"]:
        """The items of a list. One value is a list of one, and none is an empty list."""
        if not isinstance(self.value, list):
            return [self] if self else []
        numbered = enumerate(self.value, 1)
        return [replace(self, value=value, key=f"{self.key}[{i}]") for i, value in numbered]

    def given(self, **readers: Callable[["Entry"], Any]) -> dict[str, Any]:
        """Those of these keys that the table has, each read; the library has the defaults."""
        return {name: read(self[name]) for name, read in readers.items() if self[name]}

    def optional(self, read: Callable[["Entry"], T]) -> T | None:
        """What `read` makes of it, or None if it is left out."""
        return read(self) if self else None

    def text(self) -> str:
        """A string."""
        self.expect(isinstance(self.value, str), "text between quotes")
        return str(self.value)

    def choice(self, valid: Sequence[str]) -> str:
        """One of some strings, in any case."""
        by_folded = {each.casefold(): each for each in valid}
        if self.text().strip().casefold() not in by_folded:
            raise self.error(f"{self.value!r} is unknown. {suggest(self.value, valid)}")
        return by_folded[self.text().strip().casefold()]

    def flag(self) -> bool:
        """True or false; false if left out."""
        self.expect(not self or isinstance(self.value, bool), "true or false, without quotes")
        return bool(self.value)

    def formula(self, variables: str = "xy") -> Formula:
        """A number, or a formula in `variables`."""
        if isinstance(self.value, str):
            with self._located():
                return parse(self.value, variables, self.constants)
        self.expect(type(self.value) in (int, float), "a number, or a formula between quotes")
        self.expect(abs(self.value) < 2**1023, "a finite number")
        return float(self.value)

    def vector(self, variables: str = "xy", size: int = 2) -> Vector:
        """A formula for each component."""
        is_sized = isinstance(self.value, list) and len(self.value) == size
        self.expect(is_sized, f"a list of {size} numbers or formulas")
        return tuple(each.formula(variables) for each in self.items())

    def number(self) -> float:
        """A number, or a formula in the constants."""
        value = self.formula("")
        assert isinstance(value, float)
        return value

    def positive(self) -> float:
        """A number above zero."""
        self.expect(self.number() > 0, "a positive number")
        return self.number()

    def whole(self, least: int = 1, most: int = 10**15) -> int:
        """A whole number in a range."""
        value = self.number()
        within = f"from {least} to {most:,}" if most < 10**15 else f"from {least} up"
        is_whole = math.isclose(value, round(value), rel_tol=1e-14)
        self.expect(is_whole and least <= value <= most, f"a whole number {within}")
        return round(value)

    def point(self) -> Point:
        """A pair [x, y]."""
        self.expect(isinstance(self.value, list) and len(self.value) == 2, "a point [x, y]")
        return tuple(each.number() for each in self.items())

    def points(self, least: int = 0) -> tuple[Point, ...]:
        """A list of pairs."""
        is_list = all(isinstance(each.value, list) for each in self.items())
        wanted = f"a list of {least or 'any'} or more points, as [[x, y], [x, y]]"
        self.expect(is_list and len(self.items()) >= least, wanted.replace("any or more ", ""))
        return tuple(each.point() for each in self.items())

    def path(self) -> Path:
        """A file. One from the command line is a `Path` already, and starts where the user is."""
        if isinstance(self.value, Path):
            return self.value
        text = self.text()
        with self._located():
            return as_path(text, self.folder)

    def selection(self) -> Selection:
        """Names, tag numbers and conditions; everything if left out."""
        self.expect(self.value != [], "at least one name")
        for each in self.items():
            each.expect(type(each.value) in (str, int), "a name, a tag number or a condition")
        choices = tuple(Choice.of(each.value, self.constants) for each in self.items())
        return Selection(choices, self.key)

    def expect(self, is_met: bool, wanted: str) -> None:
        """Raise unless the value is what is `wanted`."""
        if not is_met:
            found = f"not {_describe(self.value)}" if self else "but it is missing"
            raise self.error(f"Expected {wanted}, {found}.")

    @contextmanager
    def _located(self) -> Iterator[None]:
        try:
            yield
        except VemStokesError as error:
            raise self.error(str(error)) from None


def _describe(value: Any) -> str:
    if isinstance(value, int) and abs(value) > 10**60:
        return "so long a one"
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return "a table" if isinstance(value, dict) else text if len(text) < 60 else f"{text[:57]}..."
