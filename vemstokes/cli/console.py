"""Progress and warnings on standard error, which leaves standard output to the result."""

import logging
import shutil
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from vemstokes._timing import logger
from vemstokes.cli.wording import in_case_terms

_LOG_INTERVAL = 2.0  # seconds between lines in a log file
_SCREEN_INTERVAL = 0.1


class Progress(logging.Handler):
    """Shows each phase before it starts, since nothing can be printed during a factorisation.

    A terminal gets one line that is rewritten. A file gets each phase once, and the other
    messages at intervals.
    """

    def __init__(self, quiet: bool) -> None:
        super().__init__(logging.WARNING if quiet else logging.DEBUG)
        self._is_live = sys.stderr.isatty()
        self._start, self._last = time.perf_counter(), -_LOG_INTERVAL
        self._phases: set[str] = set()
        self._headline, self._width = "", 0

    def emit(self, record: logging.LogRecord) -> None:
        """Show a record, if it is due."""
        phase, now = getattr(record, "phase", None), time.perf_counter() - self._start
        if hasattr(record, "is_notice"):
            if self.level < logging.WARNING:
                self.say(record.getMessage())
            return
        if record.levelno >= logging.WARNING:
            self.say(f"warning: {record.getMessage()}")
            return
        if phase is None and record.levelno < logging.INFO:
            return
        self._headline = self._headline if phase else record.getMessage()
        if self._is_live:
            # A new phase may be long, so it shows at once. Only quick repeats are left out.
            if phase not in self._phases or now - self._last >= _SCREEN_INTERVAL or not phase:
                text = ": ".join(filter(None, [self._headline.rstrip("."), phase]))
                self._rewrite(f"[{now:6.1f} s] {text}")
                self._last = now
        elif phase not in self._phases if phase else now - self._last >= _LOG_INTERVAL:
            self.say(f"[{now:6.1f} s] {phase or self._headline}")
            self._last = self._last if phase else now
        if phase:
            self._phases.add(phase)

    def say(self, text: str) -> None:
        """Print a line that stays."""
        self.clear()
        print(text, file=sys.stderr, flush=True)

    def clear(self) -> None:
        """Blank the line that is being rewritten."""
        if self._width:
            self._rewrite("")

    def _rewrite(self, text: str) -> None:
        text = text[: shutil.get_terminal_size().columns - 1]
        print(text.ljust(self._width), end="\r", file=sys.stderr, flush=True)
        self._width = len(text)


@contextmanager
def showing_progress(quiet: bool) -> Iterator[None]:
    """Show what the library logs during the block; if `quiet`, only its warnings."""
    progress, level = Progress(quiet), logger.level
    logger.addHandler(progress)
    logger.setLevel(logging.DEBUG)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: logger.warning(
                "%s", in_case_terms(str(message))
            )
            yield
    finally:
        progress.clear()
        logger.removeHandler(progress)
        logger.setLevel(level)
