"""Stop at once while computing, and tidily while writing."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Terminated(KeyboardInterrupt):
    """SIGTERM, as a batch queue sends it."""


@contextmanager
def tidy_stops() -> Iterator[None]:
    """Let SIGTERM unwind the stack as Ctrl-C does, which removes any scratch file."""
    with _handling(signal.SIGTERM, signal.SIG_DFL, _terminate):
        yield


@contextmanager
def instant_stops() -> Iterator[None]:
    """Let both signals end the process, in a block that writes nothing.

    Python runs a handler only between native calls, and a factorisation can take minutes.
    """
    with (
        _handling(signal.SIGINT, signal.default_int_handler, signal.SIG_DFL),
        _handling(signal.SIGTERM, _terminate, signal.SIG_DFL),
    ):
        yield


def _terminate(*_: object) -> None:
    raise Terminated


@contextmanager
def _handling(number: int, usual: Any, handler: Any) -> Iterator[None]:
    """Swap the `usual` handler for another. A signal that the caller ignores stays ignored."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(number) != usual
    ):
        yield
        return
    signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, usual)
