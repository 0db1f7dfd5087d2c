"""Take the real numbers that users give, of whatever type."""

import math
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.errors import VemStokesError


def as_reals(given: Any) -> Floats | None:
    """Return real numbers, or nested lists of them, as an array; None for anything else."""
    try:
        array = np.asarray(given)
        is_real = array.dtype.kind in "biuf" or all(map(_is_real, array.flat))
        return array.astype(np.float64, copy=False) if is_real else None
    except (TypeError, ValueError, NotImplementedError, OverflowError):  # ragged, UFL or too large
        return None


def as_number(given: Any, name: str) -> float:
    """Return one finite number."""
    number = None if isinstance(given, bool | np.bool_) else as_reals(given)
    if number is None or number.ndim or not math.isfinite(number):
        raise VemStokesError(f"{name} must be a finite number, not {given!r:.60}.")
    return float(number)


def _is_real(item: object) -> bool:
    return isinstance(item, Real | Decimal)
