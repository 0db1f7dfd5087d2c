"""The paper's problem on the same triangles and at the same order in both libraries."""

from collections.abc import Iterator

from harness import Row
from problems import Arrays
from race import PAIRS, THREADS, Entry, Track, leaders, row_of
from squares import grid, triangles

ALLOWED = 3  # the peer's H1 error may be this many times ours


def entries(arrays: Arrays, order: int, threads: int = 2) -> list[Entry]:
    """Return our entry, and then NGSolve's with each pair of elements."""
    theirs = [
        Entry(f"NGSolve, {name}", f"peers.{pair}", (arrays, order), threads)
        for pair, name in PAIRS.items()
    ]
    return [Entry("vemstokes", "ours.stokes", (arrays, order)), *theirs]


def warm_up(track: Track, order: int) -> None:
    for entry in entries(grid(4, "triangle"), order, threads=1):
        track.run(entry, shortest=0)


def run(small: bool) -> Iterator[Row]:
    arrays = triangles(300 if small else 10_000)
    with Track() as track:
        for order, rounds in ((2, 5), (3, 3), (5, 3)):
            warm_up(track, order)
            mine, *pairs = map(track.run, entries(arrays, order))
            accurate = [pair for pair in pairs if pair.measured <= ALLOWED * mine.measured]
            # If neither pair is accurate enough, the nearer one runs, and the errors show it.
            accurate = accurate or [min(pairs, key=lambda pair: pair.measured)]
            theirs = [pair.on(count) for pair in leaders(accurate) for count in THREADS]
            job = f"Stokes, {len(arrays.cells):,} triangles, k = {order}"
            yield row_of(job, *track.race([[mine], theirs], rounds))
