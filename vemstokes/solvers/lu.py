"""Sparse LU, for matrices that are not symmetric positive definite."""

import ctypes
import weakref
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse.linalg

from vemstokes._arrays import Floats, Sparse
from vemstokes.errors import SolverError
from vemstokes.solvers.protocol import Inverse, whole_matrix
from vemstokes.solvers.suitesparse import address, blas_lock, linked_library

# From umfpack.h: places in its array of controls, their values, and status codes.
_CONTROLS, _STRATEGY, _REFINEMENT_STEPS = 20, 5, 7
_SYMMETRIC_PATTERN, _TRANSPOSED = 3, 1
_SINGULAR, _OUT_OF_MEMORY = 1, -1
_FUNCTIONS = ("defaults", "qsymbolic", "numeric", "solve", "free_symbolic", "free_numeric")

_IS_SINGULAR = "The matrix is singular. Check the coefficients and the boundary conditions."


class LU:
    """UMFPACK's multifrontal factorisation, or SuperLU's where UMFPACK cannot be reached."""

    iterative = False

    def prepare(self, matrix: Sparse, symmetric: bool) -> Inverse:
        """Return a function that solves with the factors."""
        whole = whole_matrix(matrix, symmetric)
        whole.sort_indices()
        # With zeros on the diagonal, pivoting would spoil the order that the unknowns come in.
        keep_order = bool(whole.diagonal().all())
        try:
            return _Umfpack(whole, keep_order) if _library() else _superlu(whole, keep_order)
        except MemoryError:
            raise SolverError(
                f"The factors of {matrix.shape[0]:,} unknowns do not fit in memory. Use fewer "
                "cells or a lower order."
            ) from None


class _Umfpack:
    """The factors of a CSR matrix, which UMFPACK takes for the CSC form of its transpose."""

    def __init__(self, matrix: Sparse, keep_order: bool) -> None:
        library, self._size = _library(), matrix.shape[0]
        self._controls = np.zeros(_CONTROLS)
        library.umfpack_dl_defaults(address(self._controls))
        self._controls[_REFINEMENT_STEPS] = 0
        if keep_order:
            self._controls[_STRATEGY] = _SYMMETRIC_PATTERN
        indices = (np.ascontiguousarray(each, np.intp) for each in (matrix.indptr, matrix.indices))
        parts = [*map(address, indices), address(np.ascontiguousarray(matrix.data, np.float64))]
        order = address(np.arange(self._size, dtype=np.intp)) if keep_order else None
        size, options = ctypes.c_ssize_t(self._size), (address(self._controls), None)
        pattern, self._factors = ctypes.c_void_p(), ctypes.c_void_p()
        weakref.finalize(self, library.umfpack_dl_free_numeric, ctypes.byref(self._factors))
        try:
            analyse, factorise = library.umfpack_dl_qsymbolic, library.umfpack_dl_numeric
            _check(analyse(size, size, *parts, order, ctypes.byref(pattern), *options))
            with blas_lock:
                _check(factorise(*parts, pattern, ctypes.byref(self._factors), *options))
        finally:
            library.umfpack_dl_free_symbolic(ctypes.byref(pattern))

    def __call__(self, right_side: Floats) -> Floats:
        given = np.ascontiguousarray(right_side, np.float64).reshape(self._size)
        solution, system = np.empty(self._size), ctypes.c_ssize_t(_TRANSPOSED)
        arguments = (address(solution), address(given), self._factors, address(self._controls))
        _check(_library().umfpack_dl_solve(system, None, None, None, *arguments, None))
        return solution


def _superlu(matrix: Sparse, keep_order: bool) -> Inverse:
    options = {"permc_spec": "NATURAL", "diag_pivot_thresh": 1e-3} if keep_order else {}
    parts = (matrix.data, matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc))
    try:
        factors = scipy.sparse.linalg.splu(scipy.sparse.csc_matrix(parts, matrix.shape), **options)
    except RuntimeError:
        raise SolverError(_IS_SINGULAR) from None
    return lambda right_side: np.asarray(factors.solve(right_side, "T"))


@cache
def _library() -> Any:
    """Return the UMFPACK that cvxopt links to, or None if its functions are hidden.

    cvxopt's own wrapper refines each solve, which takes seven times as long; callers refine anyway.
    """
    return linked_library("umfpack", [f"umfpack_dl_{name}" for name in _FUNCTIONS])


def _check(status: int) -> None:
    if status == _OUT_OF_MEMORY:
        raise MemoryError
    if status == _SINGULAR:
        raise SolverError(_IS_SINGULAR)
    if status:
        raise SolverError(
            f"UMFPACK failed with the status {status}. Try the solver 'saddle-point'."
        )
