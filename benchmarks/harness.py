"""Run measurements in fresh processes, and print them as Markdown tables."""

import multiprocessing
import platform
import re
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

RESULTS = Path("results")
Value = TypeVar("Value")
Row = Sequence[object]


def new_process() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn"))


def isolated(function: Callable[..., Value], *arguments: Any) -> Value:
    """Return `function(*arguments)` from a new process, which has its own peak memory."""
    with new_process() as pool:
        return pool.submit(function, *arguments).result()


def timed(function: Callable[..., Value], *arguments: Any, **options: Any) -> tuple[float, Value]:
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def warm_median(function: Callable[[], Value], runs: int) -> tuple[float, Value]:
    """Return the median seconds of `runs` calls after a first one, and the last result."""
    seconds, result = [], function()
    for _ in range(runs):
        del result  # frees the last run's memory
        elapsed, result = timed(function)
        seconds.append(elapsed)
    return statistics.median(seconds), result


def peak_gib() -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 2**20


def print_machine() -> None:
    model = re.search(r"model name\s*:\s*(.*)", Path("/proc/cpuinfo").read_text())
    print(f"{model[1] if model else platform.machine()}; Python {platform.python_version()}")


def print_table(title: str, header: Sequence[str], rows: Iterable[Row]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (
            f"{x:.3g}" if isinstance(x, float) else f"{x:,}" if isinstance(x, int) else str(x)
            for x in row
        )
        print(f"| {' | '.join(cells)} |", flush=True)
