"""CHOLMOD's supernodal factorisation, called through its C interface.

cvxopt's wrapper copies and transposes the matrix several times, which takes longer than the
arithmetic. Here CHOLMOD works on the caller's arrays, in the caller's order.
"""

import ctypes
import weakref
from ctypes import POINTER, byref, c_int, c_size_t, c_void_p
from functools import cache
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints, Sparse
from vemstokes.solvers.skeleton import skeleton
from vemstokes.solvers.suitesparse import address, blas_lock, linked_library

# From cholmod.h.
_LOWER, _UPPER, _PATTERN, _REAL, _LONG, _NATURAL = -1, 1, 0, 1, 2, 0
_KNOWN_VERSIONS = (3, 4, 5)  # these agree on the structs below
_COMMON_BYTES = 1 << 16  # far more than `cholmod_common` takes
_PRINT_LEVEL_OFFSET = 144
_FUNCTIONS = (
    "version start finish allocate_factor free_factor analyze_ordering super_symbolic "
    "super_numeric super_lsolve super_ltsolve"
)


class _Sparse(ctypes.Structure):
    _fields_ = (
        *((name, c_size_t) for name in ("nrow", "ncol", "nzmax")),
        *((name, c_void_p) for name in ("p", "i", "nz", "x", "z")),
        *((name, c_int) for name in ("stype", "itype", "xtype", "dtype", "sorted", "packed")),
    )


class _Dense(ctypes.Structure):
    _fields_ = (
        *((name, c_size_t) for name in ("nrow", "ncol", "nzmax", "d")),
        *((name, c_void_p) for name in ("x", "z")),
        *((name, c_int) for name in ("xtype", "dtype")),
    )


class _Factor(ctypes.Structure):
    """The start of `cholmod_factor`."""

    _fields_ = (
        *((name, c_size_t) for name in ("n", "minor")),
        *((name, c_void_p) for name in ("Perm", "ColCount", "IPerm", "nzmax", "p", "i", "x", "z")),
        *((name, c_void_p) for name in ("nz", "next", "prev")),
        *((name, c_size_t) for name in ("nsuper", "ssize", "xsize", "maxcsize", "maxesize")),
    )


@cache
def library() -> Any:
    """Return the CHOLMOD that cvxopt links to, or None if it is hidden or of an unknown version."""
    found = linked_library("cholmod", [f"cholmod_l_{name}" for name in _FUNCTIONS.split()])
    if found is None or found.cholmod_l_version(None) // 1000 not in _KNOWN_VERSIONS:
        return None
    found.cholmod_l_allocate_factor.restype = POINTER(_Factor)
    return found


class Factor:
    """The factor of a matrix, given as its upper triangle in CSR form. Calling it solves.

    Raises:
        ArithmeticError: The matrix is not positive definite.
        MemoryError: The factor does not fit.
    """

    def __init__(self, upper: Sparse) -> None:
        cholmod, self._size = library(), upper.shape[0]
        common = self._common = ctypes.create_string_buffer(_COMMON_BYTES)
        cholmod.cholmod_l_start(common)
        c_int.from_buffer(common, _PRINT_LEVEL_OFFSET).value = 0
        factor = self._factor = cholmod.cholmod_l_allocate_factor(c_size_t(self._size), common)
        weakref.finalize(self, _free, cholmod, factor, common)
        _check(factor)

        starts, columns = np.asarray(upper.indptr, np.int64), np.asarray(upper.indices, np.int64)
        thin = skeleton(starts, columns)
        arrays = (np.asarray(thin.indptr, np.int64), np.asarray(thin.indices, np.int64))
        pattern = _view(*arrays, None, _UPPER)
        parents, *work = map(address, np.empty((4, self._size), dtype=np.int64))
        in_order = (_NATURAL, None, None, c_size_t(0))
        counts = c_void_p(factor.contents.ColCount)
        tree = (parents, work[0], counts, work[1], work[2])
        _check(cholmod.cholmod_l_analyze_ordering(pattern, *in_order, *tree, common))
        _check(cholmod.cholmod_l_super_symbolic(pattern, None, parents, factor, common))

        values, no_shift = np.ascontiguousarray(upper.data, np.float64), address(np.zeros(2))
        matrix = _view(starts, columns, values, _LOWER)
        with blas_lock:
            _check(cholmod.cholmod_l_super_numeric(matrix, None, no_shift, factor, common))
        if factor.contents.minor < self._size:
            raise ArithmeticError

    def __call__(self, right_side: Floats) -> Floats:
        cholmod, size = library(), self._size
        solution = np.array(right_side, dtype=np.float64).reshape(size)
        work = np.empty(self._factor.contents.maxesize)
        vectors = [
            byref(_Dense(len(each), 1, len(each), len(each), each.ctypes.data, None, _REAL, 0))
            for each in (solution, work)
        ]
        with blas_lock:
            _check(cholmod.cholmod_l_super_lsolve(self._factor, *vectors, self._common))
            _check(cholmod.cholmod_l_super_ltsolve(self._factor, *vectors, self._common))
        return solution


def _view(starts: Ints, rows: Ints, values: Floats | None, triangle: int) -> Any:
    """Return a CSC matrix on these arrays, which the caller keeps alive."""
    size, kind = len(starts) - 1, _PATTERN if values is None else _REAL
    data = None if values is None else values.ctypes.data
    arrays = (starts.ctypes.data, rows.ctypes.data, None, data, None)
    return byref(_Sparse(size, size, max(len(rows), 1), *arrays, triangle, _LONG, kind, 0, 1, 1))


def _check(success: Any) -> None:
    if not success:  # with valid arguments, only an allocation can fail
        raise MemoryError


def _free(cholmod: Any, factor: Any, common: Any) -> None:
    cholmod.cholmod_l_free_factor(byref(factor), common)
    cholmod.cholmod_l_finish(common)
