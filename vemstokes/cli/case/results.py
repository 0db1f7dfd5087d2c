"""The [output], [report] and [exact] tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vemstokes.cli.case.formulas import Formula, Vector
from vemstokes.cli.case.selections import Selection
from vemstokes.cli.case.tables import Entry, Point
from vemstokes.cli.choices import PICTURES
from vemstokes.errors import suggest
from vemstokes.io.views import VIEWS

_OWN_FIELDS = (
    *("velocity", "pressure", "vorticity", "stream_function", "mass_balance"),
    *("error_estimate", "conforming_velocity"),
)
OWN_NAMES = (*_OWN_FIELDS, *(name for name in PICTURES if name != "temperature"))


@dataclass(frozen=True)
class Line:
    """Samples along a line, for a CSV file."""

    path: Path
    start: Point
    end: Point
    samples: int


@dataclass(frozen=True)
class Output:
    """The files to write. A field is formulas, or whether to write one of the flow's own."""

    files: tuple[Path, ...]
    view: str
    fields: dict[str, Formula | Vector | bool]
    every: int
    checkpoint: Path | None
    forces: Path | None
    pictures: dict[str, Path]
    lines: tuple[Line, ...]
    wall_shears: tuple[tuple[Path, Selection], ...]
    table: Path | None  # the one file that all runs of a sweep share


@dataclass(frozen=True)
class Polyline:
    """A section that need not follow any edges, and the key that gave it."""

    label: str
    points: tuple[Point, ...]
    origin: str


@dataclass(frozen=True)
class Report:
    """What the summary measures. `exact` has the keywords of `Flow.errors`."""

    boundaries: tuple[Selection, ...]
    sections: tuple[Selection | Polyline, ...]
    points: tuple[Point, ...]
    torque_about: Point | None
    exact: dict[str, Any]


def tagged(path: Path, tag: str) -> Path:
    """Return `path` with `tag` added to its stem."""
    return path.parent / f"{path.stem}{tag}{path.suffix}" if tag else path


def read_output(
    output: Entry, time: str, default: Path, tag: str, scalars: Sequence[str]
) -> Output:
    """Read [output].

    Args:
        output: The table.
        time: "t" in an unsteady case, or else empty.
        default: The result file if none is named.
        tag: What to add to the stem of each file, to tell the runs of a sweep apart.
        scalars: The names of the case's scalars, which are fields and pictures too.
    """

    def file(entry: Entry) -> Path:
        return tagged(entry.path(), tag)

    for key in ("every", "forces"):
        if output.table()[key] and not time:
            raise output[key].error("This needs a [time] table; see the summary for steady forces.")
    lines, shears = (
        [each.table() for each in output[key].items()] for key in ("line", "wall_shear")
    )
    if output["table"] and not tag:
        raise output["table"].error("This needs a [sweep] table.")
    files = (
        tuple(map(file, output["files"].items())) if output["files"] else (tagged(default, tag),)
    )
    table = (files[0] if files else default).with_name(
        f"{default.stem.removesuffix('_flow')}_sweep.csv"
    )
    return Output(
        files,
        output["view"].choice(VIEWS) if output["view"] else "polygons",
        {
            name: _field(name, entry, "xy" + time, scalars)
            for name, entry in output["fields"].named()
        },
        output["every"].whole() if output["every"] else 1,
        output["checkpoint"].optional(file),
        output["forces"].optional(file),
        {kind: file(entry) for kind, entry in output["pictures"].table(scalars).named()},
        tuple(_line(each, file(each["file"])) for each in lines),
        tuple((file(each["file"]), each["where"].selection()) for each in shears),
        output["table"].optional(Entry.path) or table if tag else None,
    )


def read_report(report: Entry, exact: Entry, time: str) -> Report:
    """Read [report] and [exact]."""
    variables = "xy" + time
    if exact.table():
        exact["velocity"].vector(variables)
    return Report(
        tuple(each.selection() for each in report.table()["boundaries"].items()),
        tuple(map(_section, report["sections"].items())),
        report["points"].points(),
        report["torque_about"].optional(Entry.point),
        exact.given(
            velocity=lambda entry: entry.vector(variables),
            pressure=lambda entry: entry.formula(variables),
            gradient=lambda entry: entry.vector(variables, 4),
        ),
    )


def _section(section: Entry) -> Selection | Polyline:
    if not isinstance(section.value, dict):
        return section.selection()
    return Polyline(section.table()["name"].text(), section["points"].points(2), section.key)


def _line(line: Entry, path: Path) -> Line:
    samples = line["samples"].whole(2, 1_000_000) if line["samples"] else 101
    return Line(path, line["start"].point(), line["end"].point(), samples)


def _field(
    name: str, entry: Entry, variables: str, scalars: Sequence[str]
) -> Formula | Vector | bool:
    if isinstance(entry.value, bool):
        # A formula may have the name of either of the last two.
        if name not in (known := (*_OWN_FIELDS, *scalars, "shear_rate", "viscosity")):
            raise entry.error(f"The flow has no such field. {suggest(name, known)}")
        return entry.value
    if name in (*_OWN_FIELDS, *scalars):
        raise entry.error("This field is the flow's own: write true or false, or another name.")
    return entry.vector(variables) if isinstance(entry.value, list) else entry.formula(variables)
