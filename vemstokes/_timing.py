"""Time the phases of a solve, and announce them on the `vemstokes` logger."""

import logging
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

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
