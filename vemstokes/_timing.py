"""Time the phases of a solve, and announce them on the `vemstokes` logger."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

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

    def take(self) -> dict[str, float]:
        """Return the seconds per phase so far, and start again from zero."""
        seconds, self._seconds = self._seconds, {}
        return seconds
