"""The driven cavity at Reynolds number 400.

The error is the root mean square of the velocity's on the two centre lines. The reference is
NGSolve's answer at a high order, on a grid that is graded towards the walls.
"""

from collections.abc import Iterator

import numpy as np

from harness import Row
from problems import Arrays, Floats
from race import THREADS, Entry, Track, row
from squares import grid, triangles

REYNOLDS, ORDER = 400, 2


def entries(arrays: Arrays, reynolds: float) -> list[Entry]:
    arguments, method = (arrays, ORDER, reynolds), "NGSolve, Taylor-Hood, Newton with UMFPACK"
    theirs = [Entry(method, "peers.cavity", arguments, count) for count in THREADS]
    theirs.append(Entry(method, "peers.cavity", arguments, threads=2, blas=1))
    return [Entry("vemstokes", "ours.cavity", arguments), *theirs]


def reference(track: Track, side: int) -> Floats:
    even = grid(side, "triangle")
    graded = even._replace(points=np.sin(np.pi / 2 * even.points) ** 2)
    return np.asarray(track.run(Entry("", "peers.cavity", (graded, 5, REYNOLDS), 1)).measured)


def run(small: bool) -> Iterator[Row]:
    arrays = triangles(500 if small else 5_000)
    with Track() as track:
        for entry in entries(grid(6, "triangle"), 10):
            track.run(entry)
        mine, *theirs = entries(arrays, REYNOLDS)
        winners = track.race([[mine], theirs], 3)
        known = reference(track, 10 if small else 20)
    errors = [np.sqrt(np.mean(np.sum((each.measured - known) ** 2, axis=0))) for each in winners]
    job = f"Cavity at Re {REYNOLDS}, {len(arrays.cells):,} triangles, k = {ORDER}"
    yield row(job, winners[1], [each.seconds for each in winners], errors)
