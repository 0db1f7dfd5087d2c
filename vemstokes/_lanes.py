"""Eight floats at once, for kernels.

Most loops over a cell are too short for the compiler to vectorise with profit. With these, a row of
any length takes whole vector instructions, on any processor. Nothing here checks bounds, and an
array must stay in use for as long as a pointer into it does.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

Pointer = Any  # to floats; `pointer[i]` reads and writes one
WIDTH = 8
SCRATCH = 128 * WIDTH
# Without AVX-512, part of a vector is slower to move than all of it, and its mask takes registers.
HAS_MASKS = bool(binding.get_host_cpu_features().get("avx512f"))

_VECTOR, _INT = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32)
_POINTER = types.CPointer(types.float64)


class _Lanes(types.Type):  # type: ignore[misc]
    pass


_LANES = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _operation(result: Any, *arguments: Any) -> Callable[[Any], Callable[..., Any]]:
    """Make a function of an IR builder and values callable in kernels, with these types."""

    def define(emit: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            return emit(builder, *values)

        typed = result(*arguments), generate
        by_count = {0: lambda _: typed, 1: lambda _, a: typed, 3: lambda _, a, b, c: typed}
        return intrinsic(by_count.get(len(arguments), lambda _, a, b, c, d: typed))

    return define


@intrinsic  # type: ignore[untyped-decorator]
def at(_: Any, floats: Any, offset: Any) -> Any:
    """Return a pointer to an entry of a contiguous array, or to one beyond another pointer.

    The calling function's loops are then left as they are written. Unrolling short loops slows
    them, and takes much of the time to compile.
    """

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.function.attributes.add("optsize")
        is_array = isinstance(floats, types.Array)
        first = context.make_array(floats)(context, builder, values[0]).data if is_array else None
        return builder.gep(first or values[0], [values[1]])

    if floats.dtype != types.float64 or getattr(floats, "layout", "C") != "C":
        return None
    return _POINTER(floats, types.int64), generate


@_operation(_POINTER)
def scratch(builder: Any) -> Any:
    """Return room for `SCRATCH` floats, until the calling function returns."""
    room = cgutils.alloca_once(builder, ir.DoubleType(), SCRATCH)
    room.align = 8 * WIDTH
    return room


@_operation(_LANES)
def zeros(_: Any) -> Any:
    """Return lanes of zeros."""
    return _VECTOR(None)


@_operation(_LANES, _POINTER, types.int64, types.int64)
def load(builder: Any, pointer: Any, offset: Any, count: Any) -> Any:
    """Return `count` floats, or `WIDTH` if that is less, and then zeros."""
    place = builder.bitcast(builder.gep(pointer, [offset]), _VECTOR.as_pointer())
    given = (place, _INT(8), _first(builder, count), _VECTOR(None))
    lanes = cgutils.alloca_once(builder, _VECTOR)
    with _whole_or_part(builder, count) as (whole, part):
        with whole:
            builder.store(builder.load(place, align=8), lanes)
        with part:
            builder.store(
                _call(builder, f"llvm.masked.load.v{WIDTH}f64.p0", _VECTOR, *given), lanes
            )
    return builder.load(lanes)


@_operation(types.void, _POINTER, types.int64, types.int64, _LANES)
def store(builder: Any, pointer: Any, offset: Any, count: Any, lanes: Any) -> None:
    """Write the first `count` lanes, or all."""
    place = builder.bitcast(builder.gep(pointer, [offset]), _VECTOR.as_pointer())
    given = (lanes, place, _INT(8), _first(builder, count))
    with _whole_or_part(builder, count) as (whole, part):
        with whole:
            builder.store(lanes, place, align=8)
        with part:
            _call(builder, f"llvm.masked.store.v{WIDTH}f64.p0", ir.VoidType(), *given)


@_operation(types.void, _POINTER)
def prefetch(builder: Any, pointer: Any) -> None:
    """Begin to bring a float into the cache. It need not exist."""
    place = builder.bitcast(pointer, ir.IntType(8).as_pointer())
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), place, _INT(0), _INT(3), _INT(1))


@_operation(_LANES, _LANES, types.float64, _LANES)
def add_multiple(builder: Any, sums: Any, factor: Any, lanes: Any) -> Any:
    """Return sums + factor lanes."""
    return _call(
        builder, f"llvm.fmuladd.v{WIDTH}f64", _VECTOR, _spread(builder, factor), lanes, sums
    )


@_operation(_LANES, _LANES, _LANES, _LANES)
def add_product(builder: Any, sums: Any, one: Any, other: Any) -> Any:
    """Return sums + one other, lane by lane."""
    return _call(builder, f"llvm.fmuladd.v{WIDTH}f64", _VECTOR, one, other, sums)


@_operation(types.float64, _LANES)
def total(builder: Any, lanes: Any) -> Any:
    """Return the sum of the lanes."""
    for half in (4, 2, 1):
        partners = ir.VectorType(_INT, WIDTH)([lane ^ half for lane in range(WIDTH)])
        lanes = builder.fadd(lanes, builder.shuffle_vector(lanes, lanes, partners))
    return builder.extract_element(lanes, _INT(0))


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    shape = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)


def _spread(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, WIDTH)(None), value, _INT(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_INT, WIDTH)(None))


def _whole_or_part(builder: Any, count: Any) -> Any:
    """Branch so that a whole vector needs no mask, where masks are slow."""
    is_whole = builder.icmp_signed(">=", count, count.type(WIDTH))
    return builder.if_else(cgutils.false_bit if HAS_MASKS else is_whole)


def _first(builder: Any, count: Any) -> Any:
    lanes = ir.VectorType(count.type, WIDTH)(list(range(WIDTH)))
    return builder.icmp_signed("<", lanes, _spread(builder, count))
