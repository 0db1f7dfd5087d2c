"""Compile kernels, and spread them over threads.

Kernels release the GIL and run in ordinary threads. That compiles several times faster than
Numba's `parallel=True`, and is safe after a fork and when users call from their own threads.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba

from vemstokes.errors import VemStokesError

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def kernel(function: Kernel) -> Kernel:
    """Compile with strict IEEE arithmetic, cached on disk."""
    return cast(Kernel, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def vector_kernel(function: Kernel) -> Kernel:
    """Compile like `kernel`, but let sums be reordered so that they vectorise."""
    options = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    return cast(Kernel, numba.njit(cache=True, nogil=True, **options)(function))


def thread_count() -> int:
    """Return `VEMSTOKES_NUM_THREADS`, or else the number of cores this process may use."""
    setting = os.environ.get("VEMSTOKES_NUM_THREADS")
    if setting is None:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not setting.isdecimal() or int(setting) < 1:
        raise VemStokesError(f"VEMSTOKES_NUM_THREADS is {setting!r}; set it to 1 or more.")
    return int(setting)


def in_threads(function: Callable[..., Any], count: int, *arguments: Any, share: int = 256) -> None:
    """Call `function(start, stop, *arguments)` on ranges that together cover `range(count)`.

    `share` is the least number of items that repays starting a thread.
    """
    threads = min(thread_count(), count // share)
    if threads <= 1:
        function(0, count, *arguments)
        return
    shares = 4 * threads  # more shares than threads evens out cells of unequal cost
    bounds = [count * part // shares for part in range(shares + 1)]
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda start, stop: function(start, stop, *arguments), bounds, bounds[1:]))
