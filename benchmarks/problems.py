"""What every library is given. Timed new processes import this, so it imports only NumPy."""

import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# A solve returns this function, which measures its answer after the clock has stopped.
Measure = Callable[[], Any]
# The time, and the coefficients of drag and lift.
Forces = tuple[float, float, float]

# Where the cavity's velocity is compared: its two centre lines, without the walls.
_ALONG = np.linspace(0.0123, 0.9877, 100)
CENTRE_LINES = np.hstack([[_ALONG, np.full(100, 0.5)], [np.full(100, 0.5), _ALONG]])


class Arrays(NamedTuple):
    """A mesh of the unit square. Only NGSolve needs the boundary's edges, and it gets them free."""

    points: Floats
    cells: NDArray[np.int64]
    boundary: NDArray[np.int64]


def demo(name: str) -> Any:
    """Return a module of the folder demos/."""
    if (folder := str(Path(__file__).parents[1] / "demos")) not in sys.path:
        sys.path.append(folder)
    return import_module(name)


def exact_gradient(x: Any, sin: Any = np.sin, cos: Any = np.cos) -> tuple[Any, ...]:
    """Return the gradient of the paper's velocity, row by row."""
    sin_x, sin_y, cos_x, cos_y = (wave(2 * np.pi * axis) for wave in (sin, cos) for axis in x)
    rows = (sin_x * sin_y, (1 - cos_x) * cos_y, -(1 - cos_y) * cos_x, -sin_y * sin_x)
    return tuple(2 * np.pi * row for row in rows)
