"""Run measurements in fresh processes, and print them as Markdown tables."""

import multiprocessing
import platform
import re
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

RESULTS = Path("results")


def new_process():
    return ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn"))


def isolated(function, *arguments):
    """Return `function(*arguments)` from a new process, which has its own peak memory."""
    with new_process() as pool:
        return pool.submit(function, *arguments).result()


def timed(function, *arguments, **options):
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def warm_median(function, runs):
    """Return the median seconds of `runs` calls after a first one, and the last result."""
    seconds = []
    for _ in range(runs + 1):
        result = None  # frees the last run's memory
        elapsed, result = timed(function)
        seconds.append(elapsed)
    return statistics.median(seconds[1:]), result


def peak_gib():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 2**20


def print_machine():
    model = re.search(r"model name\s*:\s*(.*)", Path("/proc/cpuinfo").read_text())
    print(model[1] if model else platform.machine(), f"; Python {platform.python_version()}")


def print_table(title, header, rows):
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (
            f"{x:.3g}" if isinstance(x, float) else f"{x:,}" if isinstance(x, int) else x
            for x in row
        )
        print(f"| {' | '.join(cells)} |", flush=True)


def voronoi_mesh(cells):
    """Return a Voronoi mesh of the unit square, kept in results/ since large ones take minutes."""
    import vemstokes as vs

    path = RESULTS / f"voronoi_{cells}.npz"
    if not path.exists():
        mesh = vs.mesh.create_voronoi(cells, iterations=5)
        RESULTS.mkdir(exist_ok=True)
        np.savez(path, points=mesh.points, offsets=mesh.cell_offsets, vertices=mesh.cell_vertices)
    arrays = np.load(path)
    return arrays["points"], vs.mesh.Cells(arrays["offsets"], arrays["vertices"])
