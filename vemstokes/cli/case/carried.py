"""The [[scalar]] blocks, and the [heat] and [particles] tables."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vemstokes.cli.case.formulas import Formula, Vector
from vemstokes.cli.case.keys import SCALAR_CONDITIONS
from vemstokes.cli.case.physics import Layers, read_layers
from vemstokes.cli.case.results import OWN_NAMES, tagged
from vemstokes.cli.case.selections import Selection
from vemstokes.cli.case.tables import Entry, Point
from vemstokes.flow.particles.release import MOST_PARTICLES
from vemstokes.polynomials.monomials import MAX_ORDER


@dataclass(frozen=True)
class ScalarCondition:
    """A boundary block of a scalar. The `values` are the first arguments of its function."""

    kind: str
    where: Selection
    values: tuple[Formula, ...]


@dataclass(frozen=True)
class Species:
    """A scalar, or the heat. `data` and `options` hold keywords for the library."""

    name: str
    origin: str
    data: dict[str, Layers]
    conditions: tuple[ScalarCondition, ...]
    initial: Formula | None
    options: dict[str, Formula | Vector | int]


@dataclass(frozen=True)
class Particles:
    """The [particles] table. They start on a part, or else at points."""

    where: Selection | None
    points: tuple[Point, ...]
    count: int | None
    end: float
    files: tuple[Path, ...]


def read_scalars(root: Entry, time: str) -> tuple[Species, ...]:
    """Read the [[scalar]] blocks. `time` is "t" in an unsteady case, or else empty."""
    taken = {
        *OWN_NAMES,
        *(["temperature"] if root["heat"] else []),
    }
    scalars = []
    for block in root["scalar"].items():
        name = block.table()["name"].text() if block["name"] else "concentration"
        if not name[:1].isalpha() or not name.isprintable():
            raise block["name"].error("A scalar's name must start with a letter, and be one line.")
        if name in taken:
            raise block["name"].error(f"The name {name!r} is taken. Give each scalar its own.")
        if block["initial"] and not time:
            raise block["initial"].error("This needs a [time] table.")
        taken.add(name)
        options = block.given(order=lambda order: order.whole(1, MAX_ORDER))
        scalars.append(_species(block, name, time, options))
    return tuple(scalars)


def read_heat(heat: Entry, time: str) -> Species:
    """Read [heat]."""
    options: dict[str, Any] = {"buoyancy": heat.table()["buoyancy"].vector("xy" + time)}
    options |= heat.given(reference_temperature=lambda entry: entry.formula("xy" + time))
    return _species(heat, "temperature", time, options)


def read_particles(table: Entry, time: str, tag: str) -> Particles:
    """Read [particles]; `tag` is added to the stem of each file."""
    if bool(table.table()["where"]) == bool(table["points"]):
        raise table.error("Give either where, such as 'inlet', or points = [[x, y], [x, y]].")
    if table["count"] and table["points"]:
        raise table["count"].error("This goes with where; points each get one particle.")
    if table["end"] and time:
        raise table["end"].error("With a [time] table, particles move until the run ends.")
    return Particles(
        table["where"].optional(Entry.selection),
        table["points"].points(1) if table["points"] else (),
        table["count"].optional(lambda count: count.whole(1, MOST_PARTICLES)),
        table["end"].number() if table["end"] else math.inf,
        tuple(tagged(each.path(), tag) for each in table["files"].items()),
    )


def _species(block: Entry, name: str, time: str, options: dict[str, Any]) -> Species:
    regions, keys = (
        [each.table() for each in block["region"].items()],
        ("diffusivity", "source", "decay"),
    )
    for region in regions:
        if not region["where"] or len(region.mapping()) < 2:
            raise region.error("A region needs a where, and a value such as a diffusivity.")
    block["diffusivity"].expect(any(each["diffusivity"] for each in (block, *regions)), "a number")
    data = {key: read_layers([block, *regions], key, "xy" + time) for key in keys}
    for each in (block, *regions):
        if isinstance(each["diffusivity"].value, int | float):
            each["diffusivity"].positive()
    return Species(
        name,
        block.key,
        {key: layers for key, layers in data.items() if layers},
        tuple(_condition(each, "xy" + time) for each in block["boundary"].items()),
        block["initial"].optional(Entry.formula),
        options,
    )


def _condition(block: Entry, variables: str) -> ScalarCondition:
    kinds = [kind for kind in SCALAR_CONDITIONS if block.table()[kind]]
    if len(kinds) != 1:
        found = f", not {' and '.join(kinds)}" if kinds else ""
        raise block.error(f"Give exactly one of {', '.join(SCALAR_CONDITIONS)}{found}.")
    if block["ambient"] and kinds != ["transfer"]:
        raise block["ambient"].error("This belongs to a block with a transfer coefficient.")
    if kinds == ["outflow"] and not block["outflow"].flag():
        raise block["outflow"].error("For an insulated wall, write influx = 0 instead.")
    keys = {"outflow": [], "transfer": ["transfer", "ambient"]}.get(kinds[0], kinds)
    values = tuple(block[key].formula(variables) for key in keys)
    return ScalarCondition(kinds[0], block["where"].selection(), values)
