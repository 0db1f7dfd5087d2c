"""Keep compiled kernels on disk, load them quickly, and say so when they must be compiled."""

import itertools
import logging
import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from vemstokes._jit.compiler import IS_TRIED

_NOTICE = "Compiling kernels. They are cached, so this wait of about half a minute comes only once."
_WORTH_A_NOTICE = 3  # kernels to compile; one or two take only a moment
_NUMBA_OWN = "_ZN08NumbaEnv5numba"
_misses = itertools.count(1)


class KernelCache(NullCache):  # type: ignore[misc]
    """Numba's cache of one kernel, opened on first use, which also watches the other `sources`."""

    def __init__(self, function: Callable[..., Any], sources: set[str]) -> None:
        self._function, self._sources = function, sources
        self._opened: Any = None
        for path in sources:  # now, as the files may be replaced while this process runs
            with suppress(OSError):
                _digest(path)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None."""
        files = self._files()
        try:
            # Numba's public way first imports all of its compiler, which takes longer than a solve.
            rtsys.initialize(context)
            found = files._load_overload(signature, context)
        except (AttributeError, OSError):
            found = files.load_overload(signature, context)
        if found is None and next(_misses) == _WORTH_A_NOTICE:
            logging.getLogger("vemstokes").warning(_NOTICE, extra={"is_notice": True})
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the compiled kernel."""
        self._files().save_overload(signature, compiled)

    def _files(self) -> Any:
        if self._opened is None:
            self._opened = NullCache()
            # Without a folder to write to, or with another Numba, this only loses time.
            with suppress(RuntimeError, AttributeError, OSError):
                files = (_QuickCache if IS_TRIED else FunctionCache)(self._function)
                # Numba checks only the kernel's own file, and would keep old code after an update.
                digests = [_digest(path) for path in sorted(self._sources)]
                files._cache_file._source_stamp = (files._cache_file._source_stamp, digests)
                self._opened = files
        return self._opened


class _QuickEntry(CompileResultCacheImpl):  # type: ignore[misc]
    """A stored kernel whose LLVM bitcode is read only to compile another that calls it."""

    def reduce(self, compiled: Any) -> Any:
        (name, kind, (machine_code, bitcode)), *rest, environments = super().reduce(compiled)
        entry = compiled.fndesc.llvm_cpython_wrapper_name
        outline = llvm.parse_assembly(f'define void @"{entry}"() {{ ret void }}').as_bitcode()
        # Those of Numba's own functions hold nothing, but would import much of its compiler.
        needed = [e for e in environments if e.consts or not e.env_name.startswith(_NUMBA_OWN)]
        return ((name, kind, (machine_code, outline)), *rest, needed), bitcode

    def rebuild(self, context: Any, stored: Any) -> Any:
        compiled = super().rebuild(context, stored[0])
        compiled.library._get_module_for_linking = partial(llvm.parse_bitcode, stored[1])
        return compiled


class _QuickCache(FunctionCache):  # type: ignore[misc]
    _impl_class = _QuickEntry


@cache
def _digest(path: str) -> int:
    return zlib.crc32(Path(path).read_bytes())


if hasattr(
    os, "register_at_fork"
):  # a child would wait for ever for a lock that another thread held
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )
