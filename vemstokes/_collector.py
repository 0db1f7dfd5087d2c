"""Spare the garbage collector its searches while imports and the compiler make lasting objects."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY = 10_000  # new objects


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause it in a block or a function."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            if gc.get_count()[0] > _MANY and not gc.get_freeze_count():
                gc.freeze()  # there and back makes them old at once, without a search
                gc.unfreeze()
            gc.enable()
