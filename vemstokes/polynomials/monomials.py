"""Monomials in a cell's own coordinates (s, t) = frame (x - centroid).

They are ordered by degree: 1, s, t, s^2, st, t^2, ... A polynomial is an array of their
coefficients.
"""

import math

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._jit import inner
from vemstokes._lanes import at
from vemstokes.polynomials.dense import copy_row, multiply_entries

MAX_ORDER = 10
_TABLE_DEGREE = MAX_ORDER + 6

DEGREE = np.repeat(np.arange(_TABLE_DEGREE + 1), np.arange(1, _TABLE_DEGREE + 2))
T_POWER = np.arange(len(DEGREE)) - DEGREE * (DEGREE + 1) // 2
S_POWER = DEGREE - T_POWER
_PRODUCT_DEGREE = np.add.outer(DEGREE, DEGREE)
PRODUCT = np.asarray(
    _PRODUCT_DEGREE * (_PRODUCT_DEGREE + 1) // 2 + np.add.outer(T_POWER, T_POWER), np.uint16
)
"""`PRODUCT[a, b]` is the index of monomial a times monomial b; 1 is s and 2 is t."""


def dimension(degree: int) -> int:
    """Return the number of monomials of degree at most `degree`."""
    return (degree + 1) * (degree + 2) // 2 if degree >= 0 else 0


def degree_of(size: int) -> int:
    """Return the degree whose `dimension` is `size`."""
    return (math.isqrt(8 * size + 1) - 3) // 2


@inner
def fill_monomials(points: Floats, count: int, size: int, out: Floats) -> None:
    """Set `out[a, q]` to monomial a at `points[:, q]`, for a < size and q < count."""
    for q in range(count):
        out[0, q] = 1.0
    for a in range(1, size):
        axis = 0 if S_POWER[a] > 0 else 1
        lower, factor = at(out, (a - DEGREE[a] - axis) * out.shape[1]), axis * points.shape[1]
        multiply_entries(lower, at(points, factor), count, at(out, a * out.shape[1]))


@inner
def split_gradients(frame: Floats, size: int, fields: Floats) -> None:
    """Split vector polynomials with `size` coefficients into grad(potential) + x^perp q.

    The columns of `fields` are all x components, all y components, and all potentials, which are
    a degree higher and zero at the centroid. The components are left holding x^perp q.
    """
    s_x, s_y, t_x, t_y = frame[0, 0], frame[0, 1], frame[1, 0], frame[1, 1]
    inverse, count = 1.0 / (s_x * t_y - s_y * t_x), fields.shape[1] // 3
    for a in range(len(fields)):
        row, kept = at(fields, 3 * count * a), 2 * count if a < size else 0
        copy_row(row, kept, 3 * count, row)
    for is_known in range(2):
        for a in range(size):
            x, y = at(fields, 3 * count * a), at(fields, 3 * count * a + count)
            by_s = at(fields, (3 * PRODUCT[a, 1] + 2) * count)
            by_t = at(fields, (3 * PRODUCT[a, 2] + 2) * count)
            # Euler's identity: x . grad(p) = degree * p for a homogeneous p, and x . x^perp = 0.
            scale, s_power, t_power = inverse / (DEGREE[a] + 1), S_POWER[a] + 1, T_POWER[a] + 1
            for i in range(count):
                if is_known:
                    x[i] -= s_x * s_power * by_s[i] + t_x * t_power * by_t[i]
                    y[i] -= s_y * s_power * by_s[i] + t_y * t_power * by_t[i]
                else:
                    by_s[i] += (t_y * x[i] - t_x * y[i]) * scale
                    by_t[i] += (s_x * y[i] - s_y * x[i]) * scale


def differentiate(coefficients: Floats, frames: Floats) -> Floats:
    """Return the x and y derivatives (cells, c, 2, m) of polynomials (cells, c, n)."""
    lower = np.arange(dimension(degree_of(coefficients.shape[-1]) - 1))
    if len(lower) == 0:
        return np.zeros((*coefficients.shape[:2], 2, 1))
    by_s = coefficients[:, :, None, PRODUCT[lower, 1]] * (S_POWER[lower] + 1)
    by_t = coefficients[:, :, None, PRODUCT[lower, 2]] * (T_POWER[lower] + 1)
    return by_s * frames[:, None, 0, :, None] + by_t * frames[:, None, 1, :, None]
