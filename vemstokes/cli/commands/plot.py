"""`vemstokes plot`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from vemstokes.cli import text
from vemstokes.cli.choices import PICTURES
from vemstokes.cli.pictures import check_picture, save_picture
from vemstokes.cli.sources import given_flow, given_mesh, no_flow
from vemstokes.errors import VemStokesError, suggest
from vemstokes.io.carried import scalars_of


def run(arguments: Namespace) -> dict[str, Any]:
    """Save the picture."""
    flow = given_flow(arguments)
    kind = arguments.show or ("streamlines" if flow else "mesh")
    path = arguments.output or Path(f"{arguments.input.stem}_{kind}.png")
    check_picture(path)
    subject = flow or given_mesh(arguments)
    if kind not in (known := [*PICTURES, *(scalars_of(flow) if flow else ())]):
        raise VemStokesError(f"--show: There is no picture {kind!r}. {suggest(kind, known)}")
    if flow is None and kind != "mesh":
        raise no_flow(arguments.input, f"--show {kind}")
    save_picture(path, kind, subject)
    return {"files": [str(path)]}


def describe(result: dict[str, Any]) -> str:
    """Return the file's name."""
    return "\n".join(text.facts(text.file_rows(result["files"])))
