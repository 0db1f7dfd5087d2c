"""Turn an input file and flags into the tables of a case file, so that one reader checks both."""

import re
import tomllib
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vemstokes.cli.case.case import Case, read_cases
from vemstokes.cli.case.document import is_case_file, load_document
from vemstokes.cli.wording import in_case_terms
from vemstokes.errors import VemStokesError, suggest

_LONE_EQUALS = re.compile(r"(?<![<>=!])=(?!=)")
_KEYS = {  # flags that are a key as they stand
    "mesh": ("generate", "format", "size", "seed", "refine", "dual", "scale", "curved", "revolved"),
    "flow": ("equations", "order", "viscosity", "density", "drag"),
    "time": ("restart",),
    "output": ("view", "checkpoint"),
}

_DRIVERS = {"conditions", "body_force", "mean_velocity"}

Change = tuple[str, str, Any]  # a flag, the key that it sets, and the value


@contextmanager
def requested_cases(arguments: Namespace) -> Iterator[list[Case]]:
    """Yield the runs that the command line asks for.

    An error in the block that begins with a key is told by its flag, or by its file and key.
    """
    flags = {name: value for name, value in vars(arguments).items() if value not in (None, False)}
    source, origins = flags.get("input", Path()), {}
    try:
        document = load_document(source) if is_case_file(source) else _bare_document(flags)
        for flag, key, value in _changes(flags, document):
            origins[_put(document, key, value)] = f"--{flag}"
        stem = Path(re.sub(r"(?i)(?<=\.toml)\.txt$", "", source.name)).stem
        yield read_cases(document, source.parent if is_case_file(source) else Path(), stem)
    except VemStokesError as error:
        message = in_case_terms(str(error))
        for key, flag in origins.items():
            if start := re.match(rf"{re.escape(key)}([.\[][^:]*)?:", message):
                raise type(error)(f"{flag}:{message[start.end() :]}") from None
        if type(error) is VemStokesError and is_case_file(source) and not message.startswith("--"):
            raise VemStokesError(f"{source}: {message}") from None
        raise type(error)(message) from None


def _bare_document(flags: dict[str, Any]) -> dict[str, Any]:
    if flags["command"] == "solve" and not _DRIVERS & flags.keys():
        raise VemStokesError(
            "Nothing drives the flow. Give a .toml case file, or a mesh and flags such as "
            "--velocity top=1,0 or --inflow left=1 --pressure right=0. `vemstokes info` lists a "
            "mesh's names."
        )
    key = "geometry" if "geometry" in flags else "file"
    return {"mesh": {key: flags["input"]} if "input" in flags else {}}


def _put(document: dict[str, Any], key: str, value: Any) -> str:
    """Set a key, or add a boundary block, and return the key that messages will give for it."""
    if key == "boundary":
        blocks = document.get(key, [{"velocity": [0, 0]}])
        document[key] = [*(blocks if isinstance(blocks, list) else [blocks]), value]
        return f"{key}[{len(document[key])}]"
    *tables, name = key.split(".", 2)
    for each in tables:
        document = document.setdefault(each, {})
        if not isinstance(document, dict):
            raise VemStokesError(f"{each}: Expected a table of key = value.")
    document[name] = value
    return key


def _changes(flags: dict[str, Any], document: dict[str, Any]) -> Iterator[Change]:
    if "restart" in flags and "time" not in document:
        raise VemStokesError("--restart needs a case file with a [time] table.")
    mesh = document["mesh"] if isinstance(document.get("mesh"), dict) else {}
    if "geometry" in flags and is_case_file(flags["input"]):
        raise VemStokesError(
            "This is a case file, not a drawing. `vemstokes convert` writes its mesh."
        )
    for table, keys in _KEYS.items():
        yield from ((key, f"{table}.{key}", flags[key]) for key in keys if key in flags)
    for flag, table in (("boundary", "boundaries"), ("region", "regions")):
        for name, where in (_pair(flag, text, "NAME=WHERE") for text in flags.get(flag, ())):
            yield flag, f"mesh.{table}.{name}", where
    for name, value in (_pair("option", text, "KEY=VALUE") for text in flags.get("option", ())):
        yield "option", f"mesh.options.{name}", _typed(value)
    for name, value in (_pair("set", text, "NAME=VALUE") for text in flags.get("set", ())):
        yield "set", f"{_home_of(document, name)}.{name}", value
    for kind, text in flags.get("conditions", ()):
        yield kind, "boundary", _block(kind, text)
    if "output" in flags and flags["command"] == "solve":
        yield "output", "output.files", flags["output"]
    if "picture" in flags and flags["command"] == "solve":
        yield "picture", "output.pictures.streamlines", flags["picture"]
    if "body_force" in flags:
        yield "body-force", "flow.body_force", _values("body-force", flags["body_force"], "X,Y")
    if "cells" in flags:
        is_total = "input" in flags and "," not in flags["cells"]
        cells, is_total = flags["cells"], is_total or flags.get("generate") == "voronoi"
        yield "cells", "mesh.cells", cells if is_total else _values("cells", cells, "NX,NY")
    if "mean_velocity" in flags:
        mean = _values("mean-velocity", flags["mean_velocity"], "U,V")
        yield "mean-velocity", "flow.mean_velocity", mean
    if "periodic" in flags:
        sides = (
            _values("periodic", text, "A,B") if "," in text else text for text in flags["periodic"]
        )
        yield "periodic", "mesh.periodic", list(sides)
    if "circle" in flags:
        curves = mesh.get("curves", [])
        circles = [_circle(text) for text in flags["circle"]]
        yield (
            "circle",
            "mesh.curves",
            [*(curves if isinstance(curves, list) else [curves]), *circles],
        )
        yield "circle", "mesh.curved", True
    if "box" in flags:
        box = _values("box", flags["box"], "X0,Y0,X1,Y1")
        yield "box", "mesh.box", [box[:2], box[2:]]
    if "hole" in flags:
        holes = [_values("hole", text, "X,Y,RADIUS") for text in flags["hole"]]
        yield "hole", "mesh.holes", [{"center": hole[:2], "radius": hole[2]} for hole in holes]


def _circle(text: str) -> dict[str, Any]:
    where, value = _pair("circle", text, "WHERE=X,Y,RADIUS", last=True)
    *center, radius = _values("circle", value, "X,Y,RADIUS")
    return {"where": where, "center": center, "radius": radius}


def _block(kind: str, text: str) -> dict[str, Any]:
    if kind == "slip":
        return {"where": text, "slip": True}
    form = "X,Y" if kind in ("velocity", "traction") else "VALUE"
    where, value = _pair(kind, text, f"WHERE={form}", last=True)
    if kind == "slip-length":
        return {"where": where, "slip": True, "slip_length": value}
    return {"where": where, kind: _values(kind, value, form) if "," in form else value}


def _pair(flag: str, text: str, form: str, *, last: bool = False) -> tuple[str, str]:
    signs = list(_LONE_EQUALS.finditer(text))
    if not signs:
        raise VemStokesError(f"--{flag} takes {form}, not {text!r}.")
    sign = signs[-1 if last else 0]
    return text[: sign.start()].strip(), text[sign.end() :].strip()


def _values(flag: str, text: str, form: str) -> list[str]:
    """Split at the commas that are not between brackets."""
    values, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            values.append("")
        else:
            values[-1] += character
    if len(values) != form.count(",") + 1:
        raise VemStokesError(f"--{flag} needs the values {form}, not {text!r}.")
    return values


def _typed(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _home_of(document: dict[str, Any], name: str) -> str:
    tables = (table for table in ("constants", "sweep") if isinstance(document.get(table), dict))
    homes = {each: table for table in tables for each in document[table]}
    if name not in homes:
        raise VemStokesError(f"--set: There is no constant {name!r}. {suggest(name, homes)}")
    return homes[name]
