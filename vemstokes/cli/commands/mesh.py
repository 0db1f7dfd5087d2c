"""`vemstokes mesh`."""

from argparse import Namespace
from typing import Any

from vemstokes._files import check_writable
from vemstokes.cli import text
from vemstokes.cli.pictures import check_picture, save_picture
from vemstokes.cli.run.measures import mesh_counts
from vemstokes.cli.sources import given_mesh
from vemstokes.io import write_mesh
from vemstokes.io.formats import format_function


def run(arguments: Namespace) -> dict[str, Any]:
    """Write the mesh, and return its counts."""
    check_writable(arguments.output)
    format_function(arguments.output, "write_mesh")
    pictures = [arguments.picture] if getattr(arguments, "picture", None) else []
    for picture in pictures:
        check_picture(picture)
    mesh = given_mesh(arguments)
    write_mesh(arguments.output, mesh)
    for picture in pictures:
        save_picture(picture, "mesh", mesh)
    return {"mesh": mesh_counts(mesh), "files": list(map(str, [arguments.output, *pictures]))}


def describe(result: dict[str, Any]) -> str:
    """Return the counts, the boundary names and the files."""
    names = [("boundaries", ", ".join(result["mesh"]["boundary_names"]) or "none are named")]
    return "\n".join(
        text.facts(text.mesh_rows(result["mesh"]) + names + text.file_rows(result["files"]))
    )
