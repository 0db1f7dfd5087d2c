"""`vemstokes solve`."""

from argparse import Namespace
from typing import Any

from vemstokes.cli import text
from vemstokes.cli.flags import requested_cases
from vemstokes.cli.run.runs import run_cases
from vemstokes.mesh.wording import counted

_REYNOLDS = (
    "{number:.4g} = density {density:g} x top speed {speed:.4g} x hydraulic diameter {length:.4g} "
    "/ viscosity {viscosity:.4g}"
)


def run(arguments: Namespace) -> dict[str, Any]:
    """Return the summary of the run, or of each run of a sweep."""
    with requested_cases(arguments) as cases:
        summaries = run_cases(cases)
    if cases[0].setting is None:
        return summaries[0]
    return {"sweep": cases[0].setting[0], "runs": summaries, "files": [str(cases[0].output.table)]}


def describe(result: dict[str, Any]) -> str:
    """Return the closing summary."""
    if "sweep" not in result:
        return _describe_run(result)
    runs = [
        f"== {result['sweep']} = {each['value']:.12g}\n{_describe_run(each)}"
        for each in result["runs"]
    ]
    return "\n\n".join([*runs, *text.facts(text.file_rows(result["files"]))])


def _describe_run(run: dict[str, Any]) -> str:
    rows = text.mesh_rows(run["mesh"]) + text.flow_rows(run)
    rows.append(("Reynolds", _REYNOLDS.format(**run["reynolds"], density=run["density"])))
    rows += [("note", note) for note in run.get("notes", [])]
    if "newton" in run:
        rows.append(("newton", counted(run["newton"]["iterations"], "iteration")))
    if "adapt" in run:
        adapt = run["adapt"]
        outcome = "within" if adapt["converged"] else "ABOVE"
        estimate = f"{adapt['estimate']:.3g}, {outcome} the tolerance {adapt['tolerance']:g}"
        rows.append(("estimate", f"{estimate}, after {counted(len(adapt['steps']), 'solve')}"))
    rows += [("errors", f"{name} {error:.4e}") for name, error in run.get("errors", {}).items()]
    parts = run["boundaries"]
    torque = ["torque"] if any("torque" in part for part in parts.values()) else []
    lines = text.facts(rows)
    lines += text.table(
        ["boundary", "flux out", "force x", "force y", *torque, "mean pressure"],
        [
            [name, p["flux"], *p["force"], *map(p.get, torque), p["mean_pressure"]]
            for name, p in parts.items()
        ],
    )
    lines += text.table(
        ["section", "flux", "mean pressure"],
        [[name, *s.values()] for name, s in run.get("sections", {}).items()],
    )
    scalars = run.get("scalars", {})
    lines += text.table(
        ["point", "u", "v", "pressure", *scalars],
        [
            [
                text.point(p["x"]),
                *p["velocity"],
                p["pressure"],
                *(s["points"][i] for s in scalars.values()),
            ]
            for i, p in enumerate(run.get("points", []))
        ],
    )
    lines += _carried_tables(run)
    lines += text.table(
        ["phase", "seconds"], [[name, f"{each:.2f}"] for name, each in run["seconds"].items()]
    )
    return "\n".join([*lines, "", *text.facts(text.file_rows(run["files"]))]).rstrip()


def _carried_tables(run: dict[str, Any]) -> list[str]:
    lines = []
    for name, scalar in run.get("scalars", {}).items():
        keys = [key for key in ("flux", "mean", "mixing_index") if key == "flux" or key in scalar]
        parts = [*scalar["boundaries"].items(), *scalar["sections"].items(), ("all cells", scalar)]
        header = [name, "flux out", "mean", "mixing index"][: len(keys) + 1]
        lines += text.table(header, [[label, *map(part.get, keys)] for label, part in parts])
    if particles := run.get("particles"):
        keys = ["left", "least_time", "median_time", "mean_time", "greatest_time"]
        parts = [*particles["exits"].items(), (f"of all {particles['count']:,}", particles)]
        header = ["particles", *(key.replace("_", " ") for key in keys)]
        lines += text.table(header, [[label, *map(part.get, keys)] for label, part in parts])
    return lines
