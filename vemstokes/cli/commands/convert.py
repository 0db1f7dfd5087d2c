"""`vemstokes convert`."""

from argparse import Namespace
from typing import Any

from vemstokes.cli.commands import mesh
from vemstokes.cli.commands.mesh import describe
from vemstokes.cli.run.measures import mesh_counts
from vemstokes.cli.sources import given_flow, no_flow
from vemstokes.errors import VemStokesError
from vemstokes.io.formats import format_function

__all__ = ["describe", "run"]


def run(arguments: Namespace) -> dict[str, Any]:
    """Write a checkpoint's flow if the format can hold one, and else the mesh."""
    flow = given_flow(arguments)
    if flow is None and arguments.view:
        raise no_flow(arguments.input, "--view")
    if flow is None or not (arguments.view or _holds_results(arguments)):
        return mesh.run(arguments)
    files = flow.write(arguments.output, view=arguments.view or "polygons")
    return {"mesh": mesh_counts(flow.mesh), "files": list(map(str, files))}


def _holds_results(arguments: Namespace) -> bool:
    try:
        format_function(arguments.output, "write_grid")
    except VemStokesError:
        return False
    return True
