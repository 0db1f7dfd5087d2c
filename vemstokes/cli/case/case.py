"""A whole case."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from vemstokes.cli.case.constants import Setting, with_constants
from vemstokes.cli.case.formulas import Vector
from vemstokes.cli.case.keys import VERSION
from vemstokes.cli.case.meshes import MeshRecipe, read_recipe
from vemstokes.cli.case.physics import Condition, Model, read_condition, read_model
from vemstokes.cli.case.results import Output, Report, read_output, read_report
from vemstokes.cli.case.tables import Entry
from vemstokes.flow.navier_stokes import CONVECTIONS

MOST_STEPS = 10_000_000

Initial = Vector | Path | None  # a velocity, a checkpoint, or the default


@dataclass(frozen=True)
class Time:
    """The [time] table. `options` holds keywords for the library."""

    step: float
    end: float
    start: float | None
    restart: bool
    options: dict[str, Any]


@dataclass(frozen=True)
class Case:
    """One run. `newton` and `adapt` hold keywords for the library."""

    setting: Setting | None
    mesh: MeshRecipe
    model: Model
    force: Vector
    conditions: tuple[Condition, ...]
    initial: Initial
    newton: dict[str, Any]
    time: Time | None
    adapt: dict[str, Any]
    report: Report
    output: Output


def read_cases(document: dict[str, Any], folder: Path, stem: str) -> list[Case]:
    """Check a document, and return its runs: one, unless it has a sweep.

    Args:
        document: The tables of a case file.
        folder: Where its paths start.
        stem: What to call the result if it names no file.
    """
    root = Entry(document, "", {}, folder)
    if root["version"] and (version := root["version"].whole()) > VERSION:
        raise root.error(
            f"This case file has version {version}, and this vemstokes reads up to {VERSION}. "
            "Upgrade vemstokes."
        )
    default = folder / f"{stem}_flow.xdmf"
    return [_case(each, setting, default) for each, setting in with_constants(root.table())]


def _case(root: Entry, setting: Setting | None, default: Path) -> Case:
    t, force = "t" if root["time"] else "", root["flow"]["body_force"]
    tag = f"_{setting[0]}={setting[1]:.12g}" if setting else ""
    output = read_output(root["output"], t, default, tag)
    estimate = {"error_estimate": True} if root["adapt"] else {}
    case = Case(
        setting,
        read_recipe(root["mesh"]),
        read_model(root["flow"], root["region"]),
        force.vector("xy" + t) if force else (0.0, 0.0),
        tuple(read_condition(block, t) for block in root["boundary"].items()),
        _initial(root["time" if t else "newton"].table()["initial"], t),
        root["newton"].table().given(tolerance=Entry.positive, max_iterations=Entry.whole),
        root["time"].optional(_time),
        root["adapt"].optional(_adapt) or {},
        read_report(root["report"], root["exact"], t),
        replace(output, fields=estimate | output.fields),
    )
    if root["time"] and root["adapt"]:
        raise root.error("A case may have [time] or [adapt], but not both.")
    if root["newton"] and (not case.model.is_nonlinear or case.adapt):
        raise root["newton"].error(
            'This needs equations = "navier-stokes" or a viscosity law, and no [adapt].'
        )
    if case.time and root["newton"].mapping().keys() - {"tolerance"}:
        raise root["newton"].error("With a [time] table, this takes only a tolerance.")
    if root["time"]["convection"] and case.model.equations != "navier-stokes":
        raise root["time"]["convection"].error('This needs equations = "navier-stokes".')
    if root["newton"] and case.time and case.time.options.get("convection") == "explicit":
        raise root["newton"].error('Steps with convection = "explicit" do not use this table.')
    if case.time and case.time.restart and case.output.checkpoint is None:
        raise root.error("A restart continues from the checkpoint in [output], and there is none.")
    return case


def _initial(entry: Entry, t: str) -> Initial:
    if not isinstance(entry.value, dict):
        return entry.vector("xy" + t) if entry else None
    if list(entry.value) != ["checkpoint"]:
        raise entry.error('Give a velocity [u, v], or { checkpoint = "file" }.')
    return entry["checkpoint"].path()


def _time(time: Entry) -> Time:
    step, end = time.table()["step"].positive(), time["end"].number()
    start = time["start"].optional(Entry.number)
    if end <= (start or 0.0):
        raise time["end"].error(f"The end must come after the start, {start or 0.0:g}.")
    if end - (start or 0.0) > MOST_STEPS * step:
        raise time["step"].error(f"A run may have at most {MOST_STEPS:,} steps.")
    options = time.given(
        step_tolerance=Entry.positive, convection=lambda entry: entry.choice(CONVECTIONS)
    )
    return Time(step, end, start, time["restart"].flag(), options)


def _adapt(adapt: Entry) -> dict[str, Any]:
    limits = adapt.table().given(
        max_cells=Entry.whole, max_steps=lambda steps: steps.whole(0), fraction=Entry.positive
    )
    return {"tolerance": adapt["tolerance"].positive(), **limits}
