"""`vemstokes demo`."""

from argparse import Namespace
from importlib.resources import files
from pathlib import Path
from typing import Any

from vemstokes._files import atomic_path
from vemstokes._timing import logger
from vemstokes.cli.commands import solve


def run(arguments: Namespace) -> dict[str, Any]:
    """Write the case file, unless it is there already, and solve it."""
    path: Path = arguments.folder / "demo.toml"
    example = files(__package__).joinpath("demo.toml").read_bytes()
    if not path.is_file():
        with atomic_path(path) as scratch:
            scratch.write_bytes(example)
    elif path.read_bytes() != example:
        logger.warning("%s differs from the example. It is kept, and solved as it stands.", path)
    return {"case": str(path), **solve.run(Namespace(command="solve", input=path))}


def describe(result: dict[str, Any]) -> str:
    """Return the summary, and what to do next."""
    case = f'"{result["case"]}"' if " " in result["case"] else result["case"]
    return (
        f"{solve.describe(result)}\n\nLook at the picture, or open the .xdmf file in ParaView. "
        f"Then edit the case file, and run\n  vemstokes solve {case}"
    )
