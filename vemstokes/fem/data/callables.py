"""Call the functions of x and t that users give, and check what they return."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
import ufl

from vemstokes._arrays import Floats
from vemstokes._numbers import as_reals
from vemstokes.errors import VemStokesError
from vemstokes.mesh.selection import is_geometry

MOST_COMPONENTS = 16

Reading = TypeVar("Reading")


def depends_on_time(data: Any) -> bool:
    """Return whether `data` is, or holds, a callable of the time `t`."""
    return depends_on("t", data)


def depends_on(name: str, data: Any) -> bool:
    """Return whether `data` is, or holds, a callable whose parameter `name` is still open."""
    if isinstance(data, Mapping | tuple | list):
        parts = data.values() if isinstance(data, Mapping) else data
        return any(depends_on(name, each) for each in parts)
    return name in parameters_of(data)


def depends_on_time_alone(data: Any) -> bool:
    """Return whether `data` is a callable of `t` and nothing else."""
    return parameters_of(data) == ["t"]


def snapshot(data: Any) -> object:
    """Return what equals a later snapshot only if `data` is sure to mean the same then.

    That is so for numbers, names and shapes, also in lists, dicts and arrays, and never for a
    callable or an expression.
    """
    if data is None or isinstance(data, int | float | str | np.number) or is_geometry(data):
        return data
    if isinstance(data, tuple | list):
        return [snapshot(each) for each in data]
    if isinstance(data, dict):
        return ("dict", snapshot(list(data.items())))
    if type(data) is np.ndarray and data.dtype.kind in "biuf":
        return (data.dtype.str, data.shape, data.tobytes())
    return object()


class Latest(Generic[Reading]):
    """The last reading of some data, kept for as long as the data cannot have changed."""

    def __init__(self) -> None:
        self._kept: tuple[object, Reading] | None = None

    def __call__(self, key: object, read: Callable[[], Reading]) -> Reading:
        """Return the last reading if `key`, made of snapshots, is the same; or else a new one."""
        if self._kept is None or self._kept[0] != key:
            self._kept = key, read()
        return self._kept[1]


def at_time(data: Any, time: float | None, what: str) -> Any:
    """Return a callable with its `t` fixed, or its value if it has no `x`; all else as it is."""
    if (signature := _signature(data)) is None:
        return data
    parameters = parameters_of(data)
    try:
        signature.bind(
            *([] if parameters == ["t"] else [None]), **dict.fromkeys({"t"} & {*parameters})
        )
    except TypeError:
        raise VemStokesError(
            f"{what} has the parameters {signature}. It must take (x), (x, t) or (t), and the "
            "time must be named t."
        ) from None
    if "t" not in parameters:
        return data
    if time is None:
        raise VemStokesError(
            f"{what} cannot depend on the time t. Only the force and the boundary values of an "
            "unsteady flow can; elsewhere, use a vs.Constant and change its value."
        )
    return data(t=time) if parameters == ["t"] else partial(data, t=time)


def call(function: Any, x: Floats, components: int | None, what: str) -> Floats:
    """Return `function(x)` as real values (components, n); with None, as many as it gives."""
    try:
        given = function(x)
    except (TypeError, ValueError, IndexError) as error:
        error.add_note(
            f"{what} is called with all points at once, as x of shape (2, n). Use NumPy's "
            "functions, np.where in place of `if`, and return a tuple of the components."
        )
        raise
    try:
        rows = _rows(given, components)
        if not 0 < len(rows) <= MOST_COMPONENTS or len(rows) != (components or len(rows)):
            raise ValueError
        values = np.empty((len(rows), x.shape[1]))
        for row, entry in zip(values, map(as_reals, rows), strict=True):
            if entry is None:
                raise ValueError
            row[:] = entry
    except (TypeError, ValueError):
        name = next(iter(parameters_of(function)), "x")
        hint = (
            "" if name == "x" else f" Its parameter {name!r} gets those points, and nothing else."
        )
        raise VemStokesError(
            f"{what} must have {counted_components(components)}, but is {describe(given)}. A "
            f"callable must take x of shape (2, n), and return one row for each component.{hint}"
        ) from None
    return values


def counted_components(components: int | None) -> str:
    """Return what a value must have, for a message."""
    return {None: "real values", 1: "one real value"}.get(
        components, f"{components} real components"
    )


def describe(given: Any) -> str:
    """Return what a value is, for a message."""
    if isinstance(given, np.ndarray):
        return f"an array of {given.dtype} with shape {given.shape}"
    if isinstance(given, list | tuple) and any(isinstance(row, np.ndarray) for row in given):
        return f"{len(given)} rows with shapes {[np.shape(row) for row in given[:4]]}"
    return repr(given)[:60]


def _signature(data: Any) -> inspect.Signature | None:
    if not callable(data) or isinstance(data, ufl.classes.Expr):
        return None
    try:
        return inspect.signature(data)
    except (TypeError, ValueError):  # a built-in that does not tell
        return None


def parameters_of(data: Any) -> list[str]:
    """Return the names of a callable's parameters, less those that a `partial` has fixed."""
    signature, fixed = _signature(data), data.keywords if isinstance(data, partial) else ()
    return [name for name in signature.parameters if name not in fixed] if signature else []


def _rows(given: Any, components: int | None) -> Any:
    if isinstance(given, list | tuple):
        return given if components != 1 or len(given) == 1 else [given]
    if np.ndim(given) == 0:
        return [given] * ((components or 1) if given == 0 else 1)
    return [given] if components in (1, None) and np.ndim(given) == 1 else given
