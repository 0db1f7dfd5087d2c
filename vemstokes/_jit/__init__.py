"""Compile kernels, and spread them over threads.

Kernels release the GIL and run in ordinary threads. That compiles several times faster than
Numba's `parallel=True`, and is safe after a fork and when users call from their own threads.
"""

import os
import sys
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core.dispatcher import Dispatcher

from vemstokes import _lanes
from vemstokes._collector import collector_paused
from vemstokes._jit import caching, compiler
from vemstokes.errors import VemStokesError

Kernel = TypeVar("Kernel", bound=Callable[..., Any])
Result = TypeVar("Result")

_LEAST_FLOATS = 120_000
_REORDER = {"reassoc", "contract"}
_COMMON = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": compiler.COMPILER}
_COMMON_SOURCES = (__file__, compiler.__file__, caching.__file__, _lanes.__file__)
_OUTER: dict[str, Any] = {"cached": True, "nogil": True}
_INNER: dict[str, Any] = {"cached": False, "_nrt": False, "no_cpython_wrapper": True}

_cores_taken = ContextVar("cores_taken", default=0)
_sources: dict[Callable[..., Any], set[str]] = {}  # the files that each kernel is made from


def kernel(function: Kernel) -> Kernel:
    """Compile with strict IEEE arithmetic, cached on disk."""
    return _compile(function, fastmath=False, **_OUTER)


def vector_kernel(function: Kernel) -> Kernel:
    """Compile like `kernel`, but let sums be reordered so that they vectorise."""
    return _compile(function, fastmath=_REORDER, **_OUTER)


def inner(function: Kernel) -> Kernel:
    """Compile a function that allocates nothing and that only kernels call; Python must not.

    It keeps no reference counts, which would cost more than its arithmetic.
    """
    return _compile(function, fastmath=False, **_INNER)


def vector_inner(function: Kernel) -> Kernel:
    """Compile like `inner`, with the arithmetic of `vector_kernel`."""
    return _compile(function, fastmath=_REORDER, **_INNER)


def thread_count() -> int:
    """Return `VEMSTOKES_NUM_THREADS` or the usable cores, less any that `beside` keeps busy."""
    setting = os.environ.get("VEMSTOKES_NUM_THREADS")
    if setting is None:
        affinity = getattr(os, "sched_getaffinity", None)
        setting = str(len(affinity(0)) if affinity else os.cpu_count() or 1)
    if not setting.isdecimal() or int(setting) < 1:
        raise VemStokesError(f"VEMSTOKES_NUM_THREADS is {setting!r}; set it to 1 or more.")
    return max(int(setting) - _cores_taken.get(), 1)


def in_threads(function: Callable[..., Any], count: int, *arguments: Any, share: int = 256) -> None:
    """Call `function(start, stop, *arguments)` on ranges that together cover `range(count)`.

    `share` is the least number of items that repays starting a thread.
    """
    threads = min(thread_count(), count // share) if count >= 2 * share else 1
    if threads <= 1:
        function(0, count, *arguments)
        return
    # More parts than threads even out unequal cells and busy cores.
    parts = threads * min(8, count // (share * threads))
    # They are taken from far apart, so that all branches of a tree come to their end together.
    order = sorted(range(parts), key=lambda part: part * threads % parts // threads)
    ranges = iter([(count * part // parts, count * (part + 1) // parts) for part in order])

    def work() -> None:
        try:
            for start, stop in ranges:
                function(start, stop, *arguments)
        finally:
            deque(ranges, maxlen=0)  # after an error, no thread takes any more

    others = [workers().submit(work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        started = [other for other in others if not other.cancel()]
        errors = [other.exception() for other in started]  # this waits for them
    for error in filter(None, errors):
        raise error


def share_for(count: int, data: Any) -> int:
    """Return the `share` of `count` items, for a kernel that only runs once through `data`."""
    return int(count * _LEAST_FLOATS // max(data.size, 1)) + 1


def beside(task: Callable[[], Result], meanwhile: Callable[[], object]) -> Result:
    """Return `task()`, which keeps one core busy without the GIL, running `meanwhile` here."""
    if thread_count() == 1:
        meanwhile()
        return task()
    running, before = workers().submit(task), _cores_taken.set(_cores_taken.get() + 1)
    try:
        meanwhile()
    finally:
        _cores_taken.reset(before)
        wait([running])
    return running.result()


@cache
def workers() -> ThreadPoolExecutor:
    """Return the threads that help the calling one; they start when first needed."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="vemstokes")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=workers.cache_clear)


def _compile(function: Kernel, *, cached: bool, **options: Any) -> Kernel:
    compiled = numba.njit(**_COMMON, **options)(function)
    sources = _sources[function] = {function.__code__.co_filename, *_COMMON_SOURCES}
    for other in function.__globals__.values():
        sources |= _files_of_tuple(other)
        if isinstance(other, Dispatcher):
            sources |= _sources.get(other.py_func, set())
    if cached:
        compiled._cache = caching.KernelCache(function, sources)
        compiled.compile = collector_paused()(compiled.compile)
    return cast(Kernel, compiled)


def _files_of_tuple(kind: object) -> set[str]:
    """Return the files that define a named tuple and those within it."""
    if not (isinstance(kind, type) and issubclass(kind, tuple) and hasattr(kind, "_fields")):
        return set()
    own = {getattr(sys.modules[kind.__module__], "__file__", __file__)}
    return own.union(*map(_files_of_tuple, getattr(kind, "__annotations__", {}).values()))
