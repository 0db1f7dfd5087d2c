"""The time to an H1 error in the paper's problem, each library at its best order and mesh."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product

from harness import Row
from jobs.stokes import warm_up
from race import PAIRS, THREADS, Entry, Track, leaders, row_of
from squares import grid

# Each target has the lowest order worth trying; lower ones need far more cells.
TARGETS = {1e-3: 4, 1e-6: 6}
OUR_HIGHEST, THEIR_HIGHEST = 10, 18  # vemstokes has no order above 10
CELLS = ("square", "triangle")
MOST_SIDE = 32


def coarsest(
    track: Track, name: str, solve: str, order: int, cell_type: str, target: float
) -> Entry | None:
    """Return the entry on the coarsest grid that meets `target`, if one does."""

    @cache
    def attempt(side: int) -> Entry:
        arrays = grid(side, cell_type)
        count = len(arrays.cells)
        method = f"{name}k = {order} on {count} {cell_type}{'s' * (count > 1)}"
        threads = 1 if solve.startswith("peers") else None
        return track.run(Entry(method, solve, (arrays, order), threads), shortest=0)

    side = 2
    while not (error := attempt(side).measured) <= target:
        if not math.isfinite(error):
            return None
        side = max(side + 1, int(side * (error / target) ** (1 / order)))
        if side > MOST_SIDE:
            return None
    while side > 1 and attempt(side - 1).measured <= target:
        side -= 1
    return attempt(side)


def shortlist(track: Track, solves: dict[str, str], orders: range, target: float) -> list[Entry]:
    """Return the quickest ways to meet `target`, with the times of the search forgotten."""
    found = []
    for (name, solve), cell_type in product(solves.items(), CELLS):
        for order in orders:
            if entry := coarsest(track, name, solve, order, cell_type, target):
                found.append(track.run(entry, shortest=0))  # a first run may have filled tables
                if entry.arguments[0] is grid(1, cell_type):
                    break  # no grid is coarser, so a higher order can only cost more
    best = leaders(found, margin=1.7)
    for entry in best:
        entry.times.clear()
    return best


def run(small: bool) -> Iterator[Row]:
    pairs = {f"NGSolve, {name}, ": f"peers.{pair}" for pair, name in PAIRS.items()}
    with Track() as track:
        warm_up(track, 4)
        for target, lowest in ({1e-2: 8} if small else TARGETS).items():
            mine = shortlist(track, {"": "ours.stokes"}, range(lowest, OUR_HIGHEST + 1), target)
            best = shortlist(
                track, pairs, range(lowest, 1 + (9 if small else THEIR_HIGHEST)), target
            )
            theirs = [entry.on(count) for entry in best for count in THREADS]
            winners = track.race([mine, theirs], 9)
            yield row_of(f"An H1 error of {target:.0e}; ours is {winners[0]}", *winners)
