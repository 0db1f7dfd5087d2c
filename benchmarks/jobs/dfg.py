"""The DFG benchmark 2D-3, from a ready mesh to the drag and lift at every step.

A run is too long to repeat, so the libraries take turns at stretches of one run. Neither side's
compiling is timed.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from dfg_unsteady import CELLS, ORDER, PEAKS, STEP
from harness import Row, new_process, timed
from problems import Forces
from race import THREADS, function_named, on_threads, row, thread_context

# Each line is a row of the table: its name, and the arguments of `ours.cylinder`.
SCHEMES: dict[str, dict[str, Any]] = {
    "a polygon": {"curved": False, "cells": CELLS, "order": ORDER, "steps": [(STEP, 8.0)]},
    # The quickest way that we know to the peak lift within 1%.
    "a circle": {
        "curved": True,
        "cells": 150,
        "order": 4,
        "steps": [(0.02, 2.0), (0.008, 2.8), (0.004, 6.0), (0.008, 8.0)],
        "tolerance": 1e-4,
    },
}
PEER_RATE = 1400  # steps in a unit of time; much longer steps are unstable on the peer's mesh
STRETCHES, TRIAL_STRETCHES = 32, 3

_steps: Iterator[Forces] = iter(())  # the run that this process is busy with


class Runner:
    """A run in a process of its own."""

    def __init__(self, stack: ExitStack, solve: str, threads: int | None, **options: Any) -> None:
        self.threads, self.seconds = threads, 0.0
        self._forces: list[Forces] = []
        self._process = stack.enter_context(new_process())
        self._process.submit(_prepare, solve, threads, options).result()

    def advance(self, until: float) -> None:
        seconds, forces = self._process.submit(_advance, self.threads, until).result()
        self.seconds += seconds
        self._forces += forces

    def peaks(self) -> str:
        peaks = zip(PEAKS.items(), np.max(self._forces, axis=0)[1:], strict=True)
        return ", ".join(
            f"{name} {value:.4f} ({value / known[0] - 1:+.2%})" for (name, known), value in peaks
        )


def run(small: bool) -> Iterator[Row]:
    fewer, end = ({"cells": 150}, 0.64) if small else ({}, 8.0)
    with ExitStack() as stack:
        mine = {
            name: Runner(stack, "ours.cylinder", None, **options | fewer)
            for name, options in SCHEMES.items()
        }
        theirs = [Runner(stack, "peers.cylinder", n, steps_per_second=PEER_RATE) for n in THREADS]
        for stretch in range(1, STRETCHES + 1):
            for runner in (*mine.values(), *theirs):
                runner.advance(end * stretch / STRETCHES)
            if stretch == TRIAL_STRETCHES:  # all of the peer's steps cost the same
                theirs = [min(theirs, key=lambda each: each.seconds)]
    (peer,) = theirs
    method = f"NGSolve, curved Taylor-Hood, k = 3, IMEX, dt = 1/{PEER_RATE}"
    for name, runner in mine.items():
        given: dict[str, Any] = SCHEMES[name] | fewer
        steps = ", ".join(f"{dt:g} until {until:g}" for dt, until in given["steps"])
        yield row(
            f"DFG 2D-3, {given['cells']:,} cells round {name}, k = {given['order']}, dt = {steps}",
            method + on_threads(peer.threads),
            (runner.seconds, peer.seconds),
            (runner.peaks(), peer.peaks()),
        )


def _prepare(solve: str, threads: int | None, options: dict[str, Any]) -> None:
    global _steps
    with thread_context(threads):
        _steps = function_named(solve)(**options)


def _advance(threads: int | None, until: float) -> tuple[float, list[Forces]]:
    def stretch() -> Iterator[Forces]:
        for forces in _steps:
            yield forces
            if forces[0] >= until - 1e-9:
                return

    with thread_context(threads):
        return timed(list, stretch())
