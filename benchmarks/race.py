"""Let vemstokes and a peer take turns, each in its own process, so that noise strikes both."""

import statistics
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from threadpoolctl import threadpool_limits

from harness import Row, new_process, timed

HEADER = (
    "Job",
    "The peer's method",
    "Seconds, ours / theirs",
    "Error, ours / theirs",
    "Ratio",
)
PAIRS = {
    "taylor_hood": "Taylor-Hood",
    "discontinuous_pressure": "condensed discontinuous pressure",
}
THREADS = (2, 1)
_SHORTEST_TURN = 0.03  # seconds; a quicker solve is repeated, since the first finds cold caches
_STILL_CLOSE = 1.2  # an entry drops out if its best time is more than this times the leader's


@dataclass(eq=False)
class Entry:
    """One way to do a job, and what has been measured of it.

    Attributes:
        solve: A module and a function, as in "ours.stokes". Only its own process imports it.
        threads: How many threads NGSolve gets, or None for another library.
        blas: How many its BLAS gets, if that is another number.
    """

    method: str
    solve: str
    arguments: tuple[Any, ...]
    threads: int | None = None
    blas: int | None = None
    times: list[float] = field(default_factory=list)
    measured: Any = None

    @property
    def seconds(self) -> float:
        return statistics.median(self.times)

    def on(self, threads: int) -> "Entry":
        """Return the same method on a number of threads."""
        if threads == self.threads:
            return self
        return Entry(self.method, self.solve, self.arguments, threads, measured=self.measured)

    def __str__(self) -> str:
        return self.method + on_threads(self.threads) + f", BLAS on {self.blas}" * bool(self.blas)


class Track(ExitStack):
    """One process for each library, of which only one works at a time."""

    def __init__(self) -> None:
        super().__init__()
        self._processes: dict[str, Any] = {}

    def run(self, entry: Entry, shortest: float = _SHORTEST_TURN) -> Entry:
        """Time one turn, and measure the answer if that has not been done."""
        library = entry.solve.partition(".")[0]
        if library not in self._processes:
            self._processes[library] = self.enter_context(new_process())
        seconds, entry.measured = self._processes[library].submit(_turn, entry, shortest).result()
        entry.times.append(seconds)
        return entry

    def race(self, teams: Sequence[Sequence[Entry]], rounds: int) -> list[Entry]:
        """Return each team's fastest entry, by the median of `rounds` turns."""
        for turns in range(1, rounds + 1):
            for team in teams:
                for entry in team:
                    if len(entry.times) < turns:
                        self.run(entry)
            teams = [leaders(team) for team in teams]
        return [min(team, key=lambda entry: entry.seconds) for team in teams]


def leaders(team: Sequence[Entry], margin: float = _STILL_CLOSE) -> list[Entry]:
    """Return the entries that may yet turn out to be the fastest."""
    best = min(min(entry.times) for entry in team)
    return [entry for entry in team if min(entry.times) <= margin * best]


def on_threads(threads: int | None) -> str:
    return "" if threads is None else f", {threads} thread{'s' * (threads > 1)}"


@contextmanager
def thread_context(threads: int | None, blas: int | None = None) -> Iterator[None]:
    """Give NGSolve its threads for one turn. They spin, so they must not outlast it."""
    if threads is None:
        yield
        return
    peers = import_module("peers")
    with threadpool_limits(blas or threads), peers.threads(threads):
        yield


def function_named(name: str) -> Any:
    module, _, function = name.rpartition(".")
    return getattr(import_module(module), function)


def row(job: str, method: object, seconds: Sequence[float], errors: Sequence[object] = ()) -> Row:
    """Return the cells under `HEADER`; `seconds` and `errors` are ours and then the peer's."""
    shown = (f"{error:.2e}" if isinstance(error, float) else str(error) for error in errors)
    mine, theirs = seconds
    return job, method, f"{mine:.3g} / {theirs:.3g}", " / ".join(shown), f"{mine / theirs:.2f}"


def row_of(job: str, mine: Entry, theirs: Entry) -> Row:
    return row(job, theirs, (mine.seconds, theirs.seconds), (mine.measured, theirs.measured))


def _turn(entry: Entry, shortest: float) -> tuple[float, Any]:
    solve = function_named(entry.solve)
    with thread_context(entry.threads, entry.blas):
        elapsed, measure = timed(solve, *entry.arguments)
        times = [elapsed]
        while sum(times) < shortest:
            del measure  # frees the last answer while the clock stands
            elapsed, measure = timed(solve, *entry.arguments)
            times.append(elapsed)
        return statistics.median(times), measure() if entry.measured is None else entry.measured
