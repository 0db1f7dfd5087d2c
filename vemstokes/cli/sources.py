"""The mesh or flow that a command other than `solve` is given."""

from argparse import Namespace
from functools import partial
from pathlib import Path

from vemstokes._files import remember_input
from vemstokes._timing import Stopwatch
from vemstokes.cli.flags import requested_cases
from vemstokes.cli.meshing import build_mesh, holds_flow
from vemstokes.errors import VemStokesError
from vemstokes.flow.memory import check_memory
from vemstokes.flow.results.flow import Flow
from vemstokes.io import read_checkpoint
from vemstokes.mesh import Mesh

_CHANGES = (
    "dual",
    "boundary",
    "region",
    "refine",
    "scale",
    "curved",
    "circle",
    "revolved",
    "periodic",
    "geometry",
    "generate",
    "cells",
    "size",
    "seed",
)


def given_mesh(arguments: Namespace) -> Mesh:
    """Return the mesh of the input or the generator, changed as the flags say."""
    with requested_cases(arguments) as cases, Stopwatch().phase("mesh"):
        # Making a mesh takes less memory than the smallest solve on it.
        return build_mesh(cases[0].mesh, partial(check_memory, degree=1))


def given_flow(arguments: Namespace) -> Flow | None:
    """Return the flow if the input is a checkpoint, and no flag changes its mesh."""
    path: Path = arguments.input
    if not holds_flow(path) or any(getattr(arguments, flag) for flag in _CHANGES):
        return None
    remember_input(path)
    return read_checkpoint(path)


def no_flow(path: Path, wanted: str) -> VemStokesError:
    """Return the error for a mesh where a flow is needed."""
    return VemStokesError(
        f"{wanted} needs a flow, and {path} gives only a mesh. Save one with "
        "`vemstokes solve ... --checkpoint state.h5`, and give that file, without mesh flags."
    )
