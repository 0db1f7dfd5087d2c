"""Reach the SuiteSparse libraries inside the cvxopt wheel at full speed."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Sparse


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


class _Columns(ctypes.Structure):
    """The struct `ccs` of cvxopt's C interface."""

    _fields_ = (
        ("values", ctypes.c_void_p),
        ("starts", ctypes.c_void_p),
        ("rows", ctypes.c_void_p),
        ("num_rows", ctypes.c_ssize_t),
        ("num_columns", ctypes.c_ssize_t),
        ("type", ctypes.c_int),
    )


@contextmanager
def transposed_view(matrix: Sparse) -> Iterator[Any]:
    """Yield the transpose of a square CSR matrix with sorted rows, as a cvxopt sparse matrix.

    cvxopt's constructor takes longer than a factorisation, so an empty matrix borrows the arrays
    while the block lasts. If cvxopt does not look as expected, they are copied instead.
    """
    cvxopt, size = load_cvxopt(), matrix.shape[0]
    values = np.ascontiguousarray(matrix.data, dtype=np.float64)
    starts, rows = np.asarray(matrix.indptr, np.intp), np.asarray(matrix.indices, np.intp)
    if not _can_borrow():
        columns = np.repeat(np.arange(size), np.diff(starts))
        yield cvxopt.spmatrix(*map(cvxopt.matrix, (values, rows, columns)), (size, size))
        return
    view = cvxopt.spmatrix([], [], [], (size, size), "d")
    struct = _struct_of(view)
    own = (struct.values, struct.starts, struct.rows)
    try:
        struct.values, struct.starts, struct.rows = (a.ctypes.data for a in (values, starts, rows))
        yield view
    finally:
        struct.values, struct.starts, struct.rows = own


def solve_in_place(solve: Any, right_side: Floats) -> Floats:
    """Return the vector that `solve` leaves in a cvxopt copy of `right_side`."""
    vector = load_cvxopt().matrix(right_side)
    solve(vector)
    return np.array(vector, dtype=np.float64).ravel()


def _struct_of(view: Any) -> _Columns:
    return _Columns.from_address(
        ctypes.c_size_t.from_address(id(view) + object.__basicsize__).value
    )


@cache
def _can_borrow() -> bool:
    cvxopt = load_cvxopt()
    expected_size = object.__basicsize__ + ctypes.sizeof(ctypes.c_void_p)
    if not cvxopt.__version__.startswith("1.") or cvxopt.spmatrix.__basicsize__ != expected_size:
        return False
    probe = cvxopt.spmatrix([0.75], [2], [0], (3, 5))
    struct = _struct_of(probe)
    return (
        (struct.num_rows, struct.num_columns) == (3, 5)
        and ctypes.c_double.from_address(struct.values).value == 0.75
        and ctypes.c_ssize_t.from_address(struct.rows).value == 2
        and list((ctypes.c_ssize_t * 6).from_address(struct.starts)) == [0, 1, 1, 1, 1, 1]
    )
