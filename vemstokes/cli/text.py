"""Lay out results for people."""

from collections.abc import Sequence
from typing import Any

from vemstokes.mesh.wording import counted

_MOST_ROWS = 24


def facts(rows: Sequence[tuple[str, str]]) -> list[str]:
    """Return labelled lines. A label that repeats is shown once."""
    labels = [""] + [label for label, _ in rows]
    return [
        f"{'' if label == above else label:<14}{text}"
        for above, (label, text) in zip(labels, rows, strict=False)
    ]


def table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[str]:
    """Return a blank line and then a table, or nothing if there are no rows."""
    if not rows:
        return []
    cells = [list(header), *([_cell(each) for each in row] for row in rows[:_MOST_ROWS])]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [
        "  ".join([first.ljust(max(widths[0], 12)), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in cells
    ]
    more = len(rows) - _MOST_ROWS
    return ["", *lines, *([f"and {more:,} more; --json lists all"] if more > 0 else [])]


def mesh_rows(mesh: dict[str, Any]) -> list[tuple[str, str]]:
    """Return the facts of `mesh_counts`."""
    counts = (
        counted(mesh["cells"], "cell"),
        counted(mesh["edges"], "edge"),
        counted(mesh["vertices"], "vertex", "vertices"),
        f"area {mesh['area']:.8g}",
    )
    shape = [counted(mesh["curved_edges"], "curved edge")] if mesh["curved_edges"] else []
    if mesh["revolved"]:
        shape.append(f"revolved about {mesh['revolved']}, volume {mesh['volume']:.8g}")
    shape += [f"period {point(period)}" for period in mesh["periods"]]
    return [
        ("mesh", ", ".join(counts)),
        *([("geometry", ", ".join(shape))] if shape else []),
        *(("repairs", each) for each in mesh["repairs"]),
    ]


def flow_rows(flow: dict[str, Any]) -> list[tuple[str, str]]:
    """Return the facts of `flow_facts`."""
    method = f"order {flow['order']}, {flow['scheme']} scheme, {flow['stress']} stress"
    name = f"{flow['equations'].title()}, " if "equations" in flow else ""
    steps = f", after {counted(flow['steps'], 'step')}" if "steps" in flow else ""
    return [
        ("flow", name + method),
        *([("time", f"t = {flow['time']:.8g}{steps}")] if "time" in flow else []),
        ("unknowns", f"{flow['unknowns']:,}"),
        ("residual", f"{flow['residual']:.1e}"),
        ("mass balance", f"{flow['mass_balance']:.1e} (the largest net flux of a cell)"),
        ("dissipation", _cell(flow["dissipation"])),
        *([("mean velocity", point(flow["mean_velocity"]))] if "mean_velocity" in flow else []),
        *([("driving force", point(force))] if any(force := flow.get("driving_force", ())) else []),
    ]


def file_rows(files: Sequence[str]) -> list[tuple[str, str]]:
    """Return a fact for each file written."""
    return [("wrote", each) for each in files]


def point(x: Sequence[float]) -> str:
    """Return a pair as "(x, y)"."""
    return f"({x[0] + 0.0:.6g}, {x[1] + 0.0:.6g})"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.7g}"
    return f"{value:,}" if isinstance(value, int) else "" if value is None else str(value)
