"""Turn the constants and callables that users give into checked arrays."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.errors import VemStokesError

Data = float | Sequence[Any] | Floats | Callable[..., Any]


def sample(data: Data, x: Floats, components: int, what: str) -> Floats:
    """Return `data` at the points `x` (2, n), as finite values of shape (components, n).

    `what` names the data in error messages.
    """
    try:
        given = data(x) if callable(data) else data
    except (TypeError, ValueError, IndexError) as error:
        error.add_note(
            f"{what} is called with all points at once, as x of shape (2, n). Use NumPy's "
            "functions, np.where in place of `if`, and return a tuple of the components."
        )
        raise
    values = np.empty((components, x.shape[1]))
    try:
        for row, entry in zip(values, _rows(given, components), strict=True):
            if not callable(data) and np.ndim(entry) > 0:
                raise ValueError
            np.copyto(row, entry, casting="same_kind")
    except (TypeError, ValueError):
        wanted = "one real value" if components == 1 else f"{components} real components"
        raise VemStokesError(
            f"{what} must have {wanted}, but is {_describe(given)}. Give numbers, or a callable "
            "that takes x of shape (2, n) and returns one row per component."
        ) from None
    if not np.isfinite(values).all():
        where = x[:, np.flatnonzero(~np.isfinite(values).all(axis=0))[0]]
        raise VemStokesError(f"{what} is not finite at ({where[0]:.6g}, {where[1]:.6g}).")
    return values


def is_zero(data: Data) -> bool:
    """Return whether `data` is a zero scalar or vector; anything else is for `sample` to check."""
    given: Any = data.tolist() if isinstance(data, np.ndarray) else data
    rows = given if isinstance(given, list | tuple) and len(given) == 2 else [given]
    return all(isinstance(row, int | float | np.number) and row == 0 for row in rows)


def _rows(given: Any, components: int) -> Any:
    if isinstance(given, list | tuple):
        return given if components > 1 or len(given) == 1 else [given]
    if np.ndim(given) == 0:
        return [given] * (components if given == 0 else 1)
    return [given] if components == 1 and np.ndim(given) == 1 else given


def _describe(given: Any) -> str:
    if isinstance(given, np.ndarray):
        return f"an array of {given.dtype} with shape {given.shape}"
    if isinstance(given, list | tuple) and any(isinstance(row, np.ndarray) for row in given):
        return f"{len(given)} rows with shapes {[np.shape(row) for row in given[:4]]}"
    return repr(given)[:60]
