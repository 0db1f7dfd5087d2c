"""The [constants] and [sweep] tables."""

import keyword
import unicodedata
from collections.abc import Iterator
from dataclasses import replace

from vemstokes.cli.case.operations import FUNCTIONS
from vemstokes.cli.case.tables import Entry

MOST_RUNS = 1000

Setting = tuple[str, float]  # the swept constant, and its value in one run


def with_constants(root: Entry) -> Iterator[tuple[Entry, Setting | None]]:
    """Yield the document once for each run, with the constants of that run."""
    for setting in _settings(root):
        constants = {_name(root, setting[0]): setting[1]} if setting else {}
        for name, entry in root["constants"].named():
            if _name(entry, name) in constants:
                raise entry.error("This name has a value already. A swept one needs no other.")
            constants[_name(entry, name)] = replace(entry, constants=constants).number()
        yield replace(root, constants=constants), setting


def _settings(root: Entry) -> list[Setting | None]:
    sweep = root["sweep"]
    if not sweep:
        return [None]
    if len(sweep.mapping()) != 1:
        raise sweep.error("Give one name and its values, such as speed = [1, 2, 4].")
    name, entry = next(sweep.named())
    values = [each.number() for each in entry.items()]
    if not 0 < len(values) <= MOST_RUNS:
        raise entry.error(f"Give from 1 to {MOST_RUNS:,} values.")
    return [(name, value) for value in values]


def _name(entry: Entry, name: str) -> str:
    if keyword.iskeyword(name) or name in ("x", "y", "t", "pi", "e", *FUNCTIONS):
        raise entry.error(f"The name {name!r} is reserved. Choose another.")
    if not name.isidentifier():
        raise entry.error(f"The name {name!r} must be a letter, and then letters, digits and _.")
    return unicodedata.normalize("NFKC", name)  # as the parser does, so that both mus are one
