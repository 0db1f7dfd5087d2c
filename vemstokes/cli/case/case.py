"""A whole case."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from vemstokes.cli.case.carried import Particles, Species, read_heat, read_particles, read_scalars
from vemstokes.cli.case.constants import Setting, with_constants
from vemstokes.cli.case.formulas import Vector, uses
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
    steady_flow: bool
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
    scalars: tuple[Species, ...]
    heat: Species | None
    particles: Particles | None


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
    scalars = read_scalars(root, t)
    names = [each.name for each in scalars] + (["temperature"] if root["heat"] else [])
    output = read_output(root["output"], t, default, tag, names)
    estimate = {"error_estimate": True} if root["adapt"] else {}
    case = Case(
        setting,
        read_recipe(root["mesh"]),
        read_model(root["flow"], root["region"], bool(root["heat"]), t),
        force.vector("xy" + t) if force else (0.0, 0.0),
        tuple(read_condition(block, t) for block in root["boundary"].items()),
        _initial(root["time" if t else "newton"].table()["initial"], t),
        root["newton"].table().given(tolerance=Entry.positive, max_iterations=Entry.whole),
        root["time"].optional(_time),
        root["adapt"].optional(_adapt) or {},
        read_report(root["report"], root["exact"], t),
        replace(output, fields=estimate | output.fields),
        scalars,
        read_heat(root["heat"], t) if root["heat"] else None,
        read_particles(root["particles"], t, tag) if root["particles"] else None,
    )
    _check_carried(root, case)
    if root["time"] and root["adapt"]:
        raise root.error("A case may have [time] or [adapt], but not both.")
    if root["newton"] and (not (case.model.is_nonlinear or case.heat) or case.adapt):
        raise root["newton"].error(
            'This needs equations = "navier-stokes", a viscosity law or [heat], and no [adapt].'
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


def _check_carried(root: Entry, case: Case) -> None:
    """Refuse what cannot go with the heat, the scalars or the particles, or without them."""
    time, pictures = root["time"], root["output"]["pictures"]
    has_temperature = case.heat or any(each.name == "temperature" for each in case.scalars)
    if pictures["temperature"] and not has_temperature:
        raise pictures["temperature"].error("This needs a [heat] table.")
    if pictures["paths"] and not case.particles:
        raise pictures["paths"].error("This needs a [particles] table.")
    if case.heat:
        for entry in (time["convection"], root["flow"]["scheme"]):
            if entry:
                raise entry.error("This cannot go with [heat].")
        if "T" in root.constants:
            raise root["heat"].error("Here T is the temperature; give the constant another name.")
    is_instant = case.time and (case.heat or case.time.steady_flow)
    if is_instant and isinstance(case.initial, tuple) and not case.model.is_nonlinear:
        raise time["initial"].error("This flow has no inertia, so no velocity to start from.")
    if case.time and case.time.steady_flow:
        if case.heat or not case.scalars:
            raise time["steady_flow"].error("This needs a [[scalar]] to step, and no [heat].")
        given = [case.force, *(each.value for each in case.conditions)]
        if any(
            uses(f, "t") for each in given for f in (each if isinstance(each, tuple) else [each])
        ):
            raise time["steady_flow"].error("A force or a boundary value depends on t.")
        if time["convection"]:
            raise time["convection"].error("A steady flow takes no steps.")
        if time["step_tolerance"] and len(case.scalars) > 1:
            raise time["step_tolerance"].error("In a steady flow, this serves only one scalar.")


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
    return Time(step, end, start, time["restart"].flag(), time["steady_flow"].flag(), options)


def _adapt(adapt: Entry) -> dict[str, Any]:
    limits = adapt.table().given(
        max_cells=Entry.whole, max_steps=lambda steps: steps.whole(0), fraction=Entry.positive
    )
    return {"tolerance": adapt["tolerance"].positive(), **limits}
