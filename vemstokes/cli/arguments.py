"""The command line. Nothing heavy is imported here, so that `--help` answers at once."""

import argparse
import os
import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NoReturn

from vemstokes.cli.choices import DRAWING_CELLS, EQUATIONS, GENERATORS, PICTURES
from vemstokes.errors import VemStokesError, suggest

_COMMANDS = {
    "solve": "solve a case file, or a mesh with flags",
    "info": "show a mesh's counts, names, geometry, repairs and quality",
    "convert": "write a mesh or a checkpoint in another format",
    "mesh": "generate a mesh, or mesh a drawing or an image",
    "permeability": "find the permeability of a periodic cell, from a mesh, drawing or image",
    "plot": "draw a mesh, or the flow in a checkpoint",
    "demo": "solve an example, and leave its case file to edit",
    "plugins": "list the installed elements, formats and solvers",
}
_EXAMPLES = """examples:
  vemstokes solve case.toml
  vemstokes solve cavity.mat --velocity top=1,0 -o cavity.vtu
  vemstokes solve channel.msh --inflow inlet=1 --pressure outlet=0 --picture flow.png"""
_BOUNDARY_FLAGS = {
    "velocity": ("WHERE=U,V", "a given velocity"),
    "inflow": ("WHERE=RATE", "a parabolic inflow of this flow rate"),
    "pressure": ("WHERE=P", "an open boundary at this pressure"),
    "traction": ("WHERE=X,Y", "a given force per length"),
    "slip": ("WHERE", "free slip"),
    "slip-length": ("WHERE=L", "Navier slip with this slip length"),
}


class UsageError(VemStokesError):
    """The command line cannot be understood."""

    usage = ""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would break as soon as another flag began the same way.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)

    def error(self, message: str) -> NoReturn:
        error = UsageError(
            f"{message}{'' if message[-1] in '.?' else '.'} See `{self.prog} --help`."
        )
        error.usage = self.format_usage()
        raise error


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    """Return the parsed command line, or exit after `--help` or `--version`."""
    parser = _Parser(
        prog="vemstokes",
        description="Solve 2-D incompressible flow on any polygon mesh.",
        epilog="Start with `vemstokes demo`. Each command has its own --help.",
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    group = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    commands = {
        name: group.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
        for name, text in _COMMANDS.items()
    }
    _add_arguments(commands)
    if words and not words[0].startswith("-") and words[0] not in commands:
        parser.error(f"There is no command {words[0]!r}. {suggest(words[0], commands)}")
    arguments, unknown = parser.parse_known_args(_with_negatives_joined(words) or ["--help"])
    command = commands.get(arguments.command, parser)
    if unknown:
        flags = re.findall(r"(?<![\w-])--[a-z][a-z-]*", command.format_help())
        # The dashes would make any two short flags look alike.
        name = unknown[0].partition("=")[0].lstrip("-").lower()
        nearest = get_close_matches(name, [flag[2:] for flag in flags], n=1, cutoff=0.7)
        hint = f"Did you mean '--{nearest[0]}'?" if nearest else ""
        if not nearest and "--option" in flags and unknown[0].startswith("--"):
            hint = f"If it is an option of the file's reader, write --option {name}=VALUE."
        command.error(f"Cannot use the argument {unknown[0]!r}. {hint}".rstrip())
    if arguments.version:
        from importlib.metadata import version

        print(f"vemstokes {version('vemstokes')}")
        parser.exit()
    if arguments.command is None:
        parser.error("Give a command")
    if isinstance(getattr(arguments, "source", None), Path):
        arguments.input, arguments.geometry = arguments.source, True
    elif "source" in arguments:
        if arguments.generate or not arguments.cells:
            command.error(f"A {arguments.source} mesh needs --cells, and takes no --generate")
        arguments.generate = arguments.source
    return arguments


def _with_negatives_joined(words: Sequence[str]) -> list[str]:
    """Turn `--box -1,-1,1,1` into `--box=-1,-1,1,1`, which argparse takes for a value."""
    joined: list[str] = []
    for word in words:
        follows_flag = joined and re.fullmatch(r"--[a-z-]+", joined[-1])
        if follows_flag and re.match(r"-(?![-]|[hoq]$|o\S*\.[a-z]+$).", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _path(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("The file name is empty")
    return Path(os.path.expanduser(text))


def _add_arguments(commands: dict[str, Any]) -> None:
    _add_solve(commands["solve"])
    _add_mesh(commands["mesh"])
    for name in ("info", "convert", "plot", "permeability"):
        kinds = "a mesh, drawing, image, case file or checkpoint"
        commands[name].add_argument("input", type=_path, help=kinds)
    for name in ("info", "mesh", "permeability"):
        add = commands[name].add_argument
        add("--picture", type=_path, metavar="FILE", help="draw the mesh with its parts labelled")
    add = commands["permeability"].add_argument
    add("--order", metavar="K", default="3", help="the degree of the velocity; default: 3")
    add = commands["convert"].add_argument
    add("output", type=_path, help="the file to write; its suffix gives the format")
    add("--view", help="of a flow: polygons (default), continuous or exact")
    add = commands["plot"].add_argument
    shown = f"{', '.join(PICTURES)}, or a scalar's name; default: streamlines, or else the mesh"
    add("--show", metavar="WHAT", help=shown)
    add("-o", "--output", type=_path, metavar="FILE", help="default: INPUT_SHOW.png")
    add = commands["demo"].add_argument
    add("folder", nargs="?", type=_path, default="vemstokes-demo", help="default: %(default)s")
    for name in ("solve", "info", "convert", "plot", "mesh", "permeability"):
        _add_reading(commands[name], is_geometry=name == "mesh")
        _add_mesh_changes(commands[name])
    for name, command in commands.items():
        command.add_argument("--json", action="store_true", help="print the result as JSON")
        if name != "plugins":
            command.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def _add_solve(solve: Any) -> None:
    solve.usage, solve.epilog = "%(prog)s input [flags]", _EXAMPLES
    solve.add_argument(
        "input", type=_path, help="a .toml case file, which flags override; or a mesh or drawing"
    )
    add = solve.add_argument_group(
        "boundary",
        "WHERE is a name, a tag number or a condition such as 'x<0'. Values may be formulas.\n"
        "Later flags override earlier ones. With a mesh, the rest of the boundary is a wall.",
    ).add_argument
    for kind, (form, text) in _BOUNDARY_FLAGS.items():
        tagged = lambda value, kind=kind: (kind, value)  # noqa: E731
        add(f"--{kind}", dest="conditions", action="append", type=tagged, metavar=form, help=text)
    add = solve.add_argument_group("flow").add_argument
    add("--equations", choices=EQUATIONS, help="default: stokes")
    add("--order", metavar="K", help="the degree of the velocity; default: 2")
    add("--viscosity", metavar="VALUE", help="default: 1")
    add("--density", metavar="VALUE", help="default: 1")
    add("--drag", metavar="VALUE", help="viscosity / permeability; default: 0")
    add("--body-force", metavar="X,Y", help="default: 0,0")
    add("--mean-velocity", metavar="U,V", help="drive a periodic flow to this mean")
    add("--set", action="append", metavar="NAME=VALUE", help="change a constant of the case file")
    add("--restart", action="store_true", help="continue an unsteady case from its checkpoint")
    add = solve.add_argument_group("output").add_argument
    results = "an .xdmf, .vtu, .vtk or .pvd file; default: INPUT_flow.xdmf"
    add("-o", "--output", action="append", type=_path, metavar="FILE", help=results)
    add("--view", help="polygons (default), continuous or exact")
    add("--checkpoint", type=_path, metavar="FILE", help="save the flow, for plot and convert")
    add("--picture", type=_path, metavar="FILE", help="draw the speed and the streamlines")


def _add_mesh(mesh: Any) -> None:
    add = mesh.add_argument
    kinds = f"{', '.join(GENERATORS)}; or a drawing or image to mesh, or a .geo script to run"
    add("source", type=_kind_or_path, help=kinds)
    add("output", type=_path, help="the file to write; its suffix gives the format")
    add("--box", metavar="X0,Y0,X1,Y1", help="default: the unit square")
    add("--hole", action="append", metavar="X,Y,RADIUS", help="voronoi: cut out a circle")


def _kind_or_path(text: str) -> str | Path:
    if text in GENERATORS:
        return text
    if "." not in text and not os.path.exists(text):
        hint = suggest(text, GENERATORS)
        raise argparse.ArgumentTypeError(f"{text!r} is no file and no kind of mesh. {hint}")
    return _path(text)


def _add_reading(command: Any, is_geometry: bool) -> None:
    add = command.add_argument_group("reading and meshing").add_argument
    add("--format", metavar="SUFFIX", help="read the file as this format, whatever its name")
    add("--option", action="append", metavar="KEY=VALUE", help="an option of the reader")
    if not is_geometry:
        add("--geometry", action="store_true", help="the input is a .geo script: run and mesh it")
    add("--generate", choices=DRAWING_CELLS, help="the cells of a drawing; default: voronoi")
    add("--cells", metavar="N|NX,NY", help="in all for voronoi, else along x and y")
    add("--size", metavar="FORMULA", help="the cell size at x and y; for voronoi, relative")
    add("--seed", metavar="N", help="of voronoi cells; default: 0")


def _add_mesh_changes(command: Any) -> None:
    add = command.add_argument_group("mesh").add_argument
    add("--scale", metavar="FACTOR", help="multiply the coordinates first, as by 1e-3 for mm to m")
    add("--dual", action="store_true", help="take the polygons round the vertices as cells")
    add("--boundary", action="append", metavar="NAME=WHERE", help="name a part of the boundary")
    add("--region", action="append", metavar="NAME=WHERE", help="name some cells")
    add("--curved", action="store_true", help="follow the file's curves, or else guess them")
    add("--circle", action="append", metavar="WHERE=X,Y,RADIUS", help="bend edges onto a circle")
    add("--revolved", choices=("x", "y"), help="take the body of revolution about this axis")
    add("--periodic", action="append", metavar="x|y|xy|A,B", help="join two opposite sides")
    add("--refine", metavar="N", help="split every cell N times")
