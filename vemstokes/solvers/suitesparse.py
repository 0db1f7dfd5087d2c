"""Reach the SuiteSparse libraries inside the cvxopt wheel at full speed."""

import ctypes
import os
import sys
import threading
from functools import cache
from typing import Any

# The wheel's BLAS is built for one thread, and calls through ctypes do not hold the GIL.
blas_lock = threading.Lock()


@cache
def load_cvxopt() -> Any:
    """Import cvxopt, telling its OpenBLAS which kernels this processor can run.

    That OpenBLAS is old. On a processor that it does not know it falls back to SSE kernels, which
    are five times slower. A user's own OPENBLAS_CORETYPE is left alone.
    """
    variable = "OPENBLAS_CORETYPE"
    kernels = None if variable in os.environ or sys.platform != "linux" else _best_kernels()
    if kernels:
        os.environ[variable] = kernels
    try:
        import cvxopt.cholmod
        import cvxopt.umfpack
    finally:
        if kernels:
            del os.environ[variable]
    return cvxopt


def _best_kernels() -> str | None:
    from numba.core.codegen import get_host_cpu_features

    features = set(get_host_cpu_features().split(","))
    if {"+avx512f", "+avx512vl", "+avx512bw", "+avx512dq", "+avx512cd"} <= features:
        return "SkylakeX"
    return "Haswell" if {"+avx2", "+fma"} <= features else None


def linked_library(module: str, functions: list[str]) -> Any:
    """Return the C library behind a module of cvxopt, or None if it hides any of `functions`."""
    try:
        library = ctypes.CDLL(getattr(load_cvxopt(), module).__file__)
    except OSError:
        return None
    usable = ctypes.sizeof(ctypes.c_void_p) == 8 and all(hasattr(library, f) for f in functions)
    return library if usable else None


def address(array: Any) -> Any:
    """Return a pointer to an array's data, which keeps the array alive."""
    return array.ctypes.data_as(ctypes.c_void_p)
