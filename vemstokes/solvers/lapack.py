"""SciPy's BLAS and LAPACK, for kernels. Each routine takes Fortran's arguments, as one tuple."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic
from threadpoolctl import ThreadpoolController

LOWER, UPPER, LEFT, RIGHT, PLAIN, TRANSPOSED, UNIT, NON_UNIT = np.frombuffer(b"LULRNTUN", np.uint8)


def _routine(library: str, name: str) -> Any:
    """Link by symbol, as a kernel that held the routine's address could not be cached."""
    symbol = f"vemstokes_{name}"
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    llvmlite.binding.add_symbol(symbol, address)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers = []
        for kind, value in zip(
            signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True
        ):
            if isinstance(kind, types.Array):
                pointers.append(context.make_array(kind)(context, builder, value).data)
            else:
                narrow = builder.trunc(value, ir.IntType(32)) if kind == types.int64 else value
                pointers.append(cgutils.alloca_once_value(builder, narrow))
        shape = ir.FunctionType(ir.VoidType(), [each.type for each in pointers])
        builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), pointers)

    return intrinsic(lambda _, arguments: (types.void(arguments), generate))


potrf, getrf = _routine("lapack", "dpotrf"), _routine("lapack", "dgetrf")
trsm, syrk, gemm = (_routine("blas", name) for name in ("dtrsm", "dsyrk", "dgemm"))


class _SerialBlas:
    """Holds BLAS to the calling thread while any factorisation runs.

    Its own threads would compete with ours, and would make the rounding depend on their number.
    """

    def __init__(self) -> None:
        self._users, self._changed = 0, threading.Condition()
        self._limit: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._changed:
            self._limit = self._limit if self._users else _libraries().limit(limits=1)
            self._users += 1
        try:
            yield
        finally:
            with self._changed:
                self._users -= 1
                if not self._users:
                    self._limit.restore_original_limits()
                    self._changed.notify_all()

    def pause(self) -> None:
        """Wait until no thread is inside BLAS, whose locks a forked child would never get."""
        self._changed.acquire()
        self._changed.wait_for(lambda: not self._users)

    def resume(self) -> None:
        """Let factorisations start again."""
        self._changed.release()


@cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")


serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=serial_blas.pause,
        after_in_parent=serial_blas.resume,
        after_in_child=serial_blas.resume,
    )
