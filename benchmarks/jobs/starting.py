"""A new process that imports its library and solves the paper's problem on a small mesh."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from harness import Row, print_table, timed
from jobs.stokes import ALLOWED, entries
from race import THREADS, Entry, leaders, row_of
from squares import triangles

TRIANGLES, ORDER = 500, 2
_SCRIPT = """
import contextlib, sys, numpy, problems, {module}
with {context}:
    measure = {solve}(problems.Arrays(*numpy.load(sys.argv[1]).values()), {order})
    if sys.argv[2:]:
        print(measure())
"""


def start(entry: Entry, *, measure: bool = False, **variables: str) -> float:
    """Return the seconds that a new process takes, or the H1 error that it finds."""
    arrays, order = entry.arguments
    context = f"peers.threads({entry.threads})" if entry.threads else "contextlib.nullcontext()"
    module = entry.solve.partition(".")[0]
    script = _SCRIPT.format(module=module, context=context, solve=entry.solve, order=order)
    paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)} | variables
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # a warm cache has Python's bytecode too
    if entry.threads:
        environment["OPENBLAS_NUM_THREADS"] = str(entry.threads)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder, "mesh.npz"), *arrays)
        command = [sys.executable, "-c", script, str(path), *["measure"] * measure]
        seconds, output = timed(subprocess.check_output, command, env=environment)
    return float(output.split()[-1]) if measure else seconds


def run(small: bool) -> Iterator[Row]:
    """Compare the libraries with warm caches."""
    arrays = triangles(TRIANGLES)
    mine, *pairs = entries(arrays, ORDER)
    for entry in (mine, *pairs):
        entry.measured = start(entry, measure=True)  # this warms the caches too
    accurate = [pair for pair in pairs if pair.measured <= ALLOWED * mine.measured]
    theirs = [pair.on(count) for pair in accurate for count in THREADS]
    for _ in range(1 if small else 5):
        for entry in (mine, *theirs):
            entry.times.append(start(entry))
        theirs = leaders(theirs)
    job = f"A new process, {len(arrays.cells)} triangles, k = {ORDER}"
    yield row_of(job, mine, min(theirs, key=lambda entry: entry.seconds))


def first_compile(small: bool) -> None:
    """Time the first run after installation, and the second. This job has no small form."""
    mine = entries(triangles(TRIANGLES), ORDER)[0]
    with tempfile.TemporaryDirectory() as empty:
        first, second = (start(mine, NUMBA_CACHE_DIR=empty) for _ in range(2))
    header = ("Seconds, with an empty cache", "Seconds, the next time")
    print_table("The first compile", header, [(first, second)])
