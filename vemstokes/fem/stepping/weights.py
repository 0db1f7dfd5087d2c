"""What earlier time levels say of the next one, and of its derivative.

Levels come newest first, and `earlier` holds the times between them.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import takewhile

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._jit import kernel
from vemstokes._lanes import at
from vemstokes.polynomials.dense import dot, multiply

_FEWEST_FITTED = 4  # steps of one length
_RANK = 1e-13
_MOST_SPEED_UP = 2  # a fit that predicts more has met a jolt


def derivative_weights(step: float, earlier: Sequence[float]) -> list[float]:
    """Return the weights of the new level and the old ones in du/dt; Euler's if there is one."""
    if not earlier:
        return [1 / step, -1 / step]
    ratio = step / earlier[0]
    weights = ((1 + 2 * ratio) / (1 + ratio), -(1 + ratio), ratio**2 / (1 + ratio))
    return [weight / step for weight in weights]


def even_derivative_weights(step: float, earlier: Sequence[float]) -> list[float]:
    """Return those for the level one `step` back, from the polynomial through up to three.

    The new level's weight, and so the matrix, is then at once that of all further such steps.
    """
    rate, last, before = derivative_weights(step, [step])
    first, *others = (before * each for each in _value_weights(-step, earlier[:2]))
    return [rate, last + first, *others]


def extrapolate(levels: Sequence[Floats], step: float, earlier: Sequence[float]) -> Floats:
    """Return the value of the polynomial through one more level than there are `earlier` steps."""
    return combine(_value_weights(step, earlier), levels)


def best_guess(levels: Sequence[Floats], step: float, earlier: Sequence[float]) -> Floats:
    """Return the next level by linear prediction, or else from the parabola through the last three.

    The last change is fitted by the backward differences before it, and the same weights then give
    the next change. That follows oscillations and decay far better than any polynomial does.
    """
    count = len(list(takewhile(lambda each: each == step, earlier)))
    if count >= _FEWEST_FITTED:
        differences, products = np.empty((count, len(levels[0]))), np.empty((count, count))
        given = (_backward_differences(count), np.array(levels[: count + 1]))
        _fill_differences(*given, differences, products)
        before = -np.diff(np.eye(count), axis=0)  # the differences one step ago, from these
        gram = before @ products @ before.T
        if np.all(gram.diagonal() > 0) and np.isfinite(gram).all():
            scale = gram.diagonal() ** -0.5
            scaled, target = scale * gram * scale[:, None], scale * (before @ products[0])
            fit = scale * np.linalg.lstsq(scaled, target, rcond=_RANK)[0]
            if fit @ products[:-1, :-1] @ fit <= _MOST_SPEED_UP**2 * products[0, 0]:
                return np.asarray(levels[0] + np.einsum("k,ki->i", fit, differences[:-1]))
    return extrapolate(levels, step, earlier[:2])


def combine(weights: Sequence[float], levels: Sequence[Floats]) -> Floats:
    """Return the weighted sum of the first levels."""
    total = weights[0] * levels[0]
    for weight, level in zip(weights[1:], levels[1:], strict=False):
        total += weight * level
    return total


def _value_weights(step: float, earlier: Sequence[float]) -> list[float]:
    ages = [sum(earlier[:level]) for level in range(len(earlier) + 1)]
    return [
        math.prod((step + other) / (other - age) for other in ages if other != age) for age in ages
    ]


@cache
def _backward_differences(count: int) -> Floats:
    """Return in row k the weights of the backward difference of order k + 1."""
    orders, levels = range(1, count + 1), range(count + 1)
    return np.array([[(-1.0) ** j * math.comb(k, j) for j in levels] for k in orders])


@kernel
def _fill_differences(weights: Floats, levels: Floats, out: Floats, products: Floats) -> None:
    """Fill in the differences and their scalar products; BLAS's threads would stall the solves."""
    count, size = out.shape
    multiply(weights, levels, count, count + 1, size, out)
    for i in range(count):
        for j in range(i + 1):
            products[i, j] = products[j, i] = dot(at(out, i * size), at(out, j * size), size)
