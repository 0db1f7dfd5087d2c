"""Run a command, print its result, and turn what went wrong into a message and an exit code."""

import atexit
import gc
import io
import json
import os
import sys
import traceback
from argparse import Namespace
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module
from typing import Any

from vemstokes.cli.arguments import UsageError, parse_arguments
from vemstokes.cli.interrupts import Terminated, tidy_stops
from vemstokes.errors import MeshError, SolverError, VemStokesError
from vemstokes.solvers.mpi import abort, launched_rank, launched_size

# The first that matches gives the kind and the exit code. Anything else is a fault of ours.
_FAILURES: tuple[tuple[type[BaseException], str, int], ...] = (
    (Terminated, "interrupted", 143),
    (KeyboardInterrupt, "interrupted", 130),
    (MeshError, "mesh", 3),
    (SolverError, "solver", 4),
    (MemoryError, "solver", 4),
    (VemStokesError, "input", 2),
    (OSError, "input", 2),
    (Exception, "internal", 1),
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, by default the process's own, and return the exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None:  # the process is ours, and need not end with a search of Numba's objects
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):  # a name must not fail for the console's code page
        if isinstance(stream, io.TextIOWrapper) and (
            stream.errors == "strict" or stream.encoding == "ascii"
        ):
            stream.reconfigure(errors="backslashreplace")
    try:
        with tidy_stops():
            return _run(parse_arguments(words))
    except SystemExit as done:  # --help and --version
        return int(done.code or 0)
    except BrokenPipeError:  # as in `vemstokes info mesh.msh | head -1`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (Exception, KeyboardInterrupt) as error:
        code = _report(error, as_json="--json" in words)
    if launched_size() > 1:
        abort(code)
    return code


def _run(arguments: Namespace) -> int:
    is_first = launched_rank() == 0
    if not is_first and arguments.command != "solve":
        return 0
    command = import_module(f"vemstokes.cli.commands.{arguments.command}")
    with _progress(arguments.quiet or not is_first) if "quiet" in arguments else nullcontext():
        result = command.run(arguments)
    if is_first:
        print(_as_json(result) if arguments.json else command.describe(result), flush=True)
    return 0


def _progress(quiet: bool) -> Any:
    from vemstokes.cli.console import showing_progress

    return showing_progress(quiet)


def _report(error: BaseException, as_json: bool) -> int:
    kind, code = next((kind, code) for cls, kind, code in _FAILURES if isinstance(error, cls))
    message = str(error)
    if isinstance(error, KeyboardInterrupt):
        message = f"Interrupted. {message}".rstrip()
    elif isinstance(error, MemoryError):
        message = "The memory ran out. Use fewer cells or a lower order."
    elif kind == "internal":
        traceback.print_exception(error)
        message = "This is a fault in vemstokes or a plugin. Please report it, with the above."
    if isinstance(error, UsageError):
        print(error.usage, end="", file=sys.stderr)
    rank = f" on rank {launched_rank()}" if launched_size() > 1 else ""
    print(f"vemstokes: error{rank}: {message}", file=sys.stderr, flush=True)
    if as_json and launched_rank() == 0:
        print(_as_json({"error": {"kind": kind, "message": message}}), flush=True)
    return code


def _as_json(result: dict[str, Any]) -> str:
    # JSON has no NaN or infinity, and strict readers refuse them: they become null.
    return json.dumps(json.loads(json.dumps(result), parse_constant=lambda _: None), indent=2)
