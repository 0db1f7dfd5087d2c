"""Time the phases of a solve, and announce them on the `vemstokes` logger."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

from vemstokes._jit import Result, beside

logger = logging.getLogger("vemstokes")


class Stopwatch:
    """Seconds spent in named phases. A phase inside another counts only as itself."""

    def __init__(self) -> None:
        self._seconds: dict[str, float] = {}
        self._inner = 0.0

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Add the time spent in the block to the phase `name`."""
        logger.debug("%s", name, extra={"phase": name})
        start, outer_inner, self._inner = time.perf_counter(), self._inner, 0.0
        try:
            yield
        finally:
            elapsed = time.perf_counter() - start
            self._seconds[name] = self._seconds.get(name, 0.0) + elapsed - self._inner
            self._inner = outer_inner + elapsed

    def overlap(
        self, name: str, task: Callable[[], Result], meanwhile: Callable[[], object]
    ) -> Result:
        """Run `task` as the phase `name`, `beside` work of which only the excess counts."""
        spent = 0.0

        def timed_task() -> Result:
            nonlocal spent
            start = time.perf_counter()
            result = task()
            spent = time.perf_counter() - start
            return result

        before = dict(self._seconds)
        with self.phase(name):
            result = beside(timed_task, meanwhile)
        for other, seconds in self._seconds.items():
            hidden = spent - (self._seconds[name] - before.get(name, 0.0))
            if other != name and hidden > 0:
                moved = min(hidden, seconds - before.get(other, 0.0))
                self._seconds[other] -= moved
                self._seconds[name] += moved
        return result

    @contextmanager
    def running(self) -> Iterator[None]:
        """Take the times of each `phase` in the block."""
        before = _running.set(self)
        try:
            yield
        finally:
            _running.reset(before)

    def take(self) -> dict[str, float]:
        """Return the seconds per phase so far, and start again from zero."""
        seconds, self._seconds = self._seconds, {}
        return seconds


_running: ContextVar[Stopwatch] = ContextVar("running_stopwatch")


def stopwatch() -> Stopwatch:
    """Return the stopwatch that is running, or else one that nobody reads."""
    return _running.get(None) or Stopwatch()


def phase(name: str) -> AbstractContextManager[None]:
    """Count a block as the phase `name` of the stopwatch that is running."""
    return stopwatch().phase(name)
