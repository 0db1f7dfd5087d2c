"""A curve as users give it: a function that moves points onto it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._numbers import as_reals
from vemstokes.errors import MeshError

Curve = Callable[[Floats], Any]


def circle(center: Any, radius: float) -> Curve:
    """Return the projection onto a circle, for `Mesh.with_curves` and `refine`."""
    middle, size = as_reals(center), as_reals(radius)
    if (
        middle is None
        or size is None
        or (middle.shape, size.shape) != ((2,), ())
        or not np.isfinite(middle).all()
        or not 0 < size < np.inf
    ):
        raise MeshError(
            f"A circle needs a center (x, y) and a positive radius, not {center!r} and {radius!r}."
        )

    def onto_circle(x: Floats) -> Floats:
        arms = np.asarray(x) - middle[:, None]
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(middle[:, None] + size * arms / np.hypot(*arms))

    return onto_circle


def mapped_points(function: Curve, points: Floats, what: str) -> Floats:
    """Return `(n, 2)` points moved by a user's `function`, which the messages call `what`."""
    is_function = callable(function) and not hasattr(function, "ufl_shape")
    moved = as_reals(function(np.array(points.T, order="C"))) if is_function else None
    if moved is None or moved.shape != points.T.shape or not np.isfinite(moved).all():
        raise MeshError(
            f"{what} must be a function that returns finite points in the shape it is given, "
            f"{points.T.shape}."
        )
    return moved.T
