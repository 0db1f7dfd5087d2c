"""`vemstokes plugins`."""

from argparse import Namespace
from importlib.metadata import entry_points
from typing import Any

from vemstokes import plugins
from vemstokes.errors import VemStokesError

_ABILITIES = {
    "read": "read",
    "read_domain": "read domains",
    "write_mesh": "write meshes",
    "write_grid": "write results",
}


def run(arguments: Namespace) -> dict[str, Any]:
    """Load every plugin, and return where each is from and whether it works."""
    return {kind: [_status(kind, name) for name in plugins.names(kind)] for kind in plugins.KINDS}


def describe(result: dict[str, Any]) -> str:
    """Return a list for each kind."""
    lines = []
    for kind, statuses in result.items():
        lines.append(kind)
        for each in statuses:
            note = f"unavailable: {each['error']}" if each["error"] else ", ".join(each["can"])
            lines.append(f"  {each['name']:<13} {each['package'] or '':<13} {note}".rstrip())
    return "\n".join(lines)


def _status(kind: str, name: str) -> dict[str, Any]:
    entries = entry_points(group=f"vemstokes.{kind}", name=name)
    packages = [entry.dist.name for entry in entries if entry.dist]
    package = "vemstokes" if "vemstokes" in packages else packages[-1] if packages else None
    status: dict[str, Any] = {"name": name, "package": package, "can": [], "error": None}
    try:
        plugin = plugins.load(kind, name)
    except VemStokesError as error:
        return status | {"error": str(error)}
    abilities = _ABILITIES if kind == "formats" else {}
    return status | {"can": [text for each, text in abilities.items() if hasattr(plugin, each)]}
