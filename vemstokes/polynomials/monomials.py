"""Monomials in a cell's own coordinates (s, t) = frame (x - centroid).

They are ordered by degree: 1, s, t, s^2, st, t^2, ... A polynomial is an array of their
coefficients.
"""

import math

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._jit import inner, vector_inner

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


@vector_inner
def fill_monomials(points: Floats, count: int, size: int, out: Floats) -> None:
    """Set `out[a, q]` to monomial a at `points[:, q]`, for a < size and q < count."""
    for q in range(count):
        out[0, q] = 1.0
    for a in range(1, size):
        axis = 0 if S_POWER[a] > 0 else 1
        lower, factor, row = out[a - DEGREE[a] - axis], points[axis], out[a]
        for q in range(count):
            row[q] = lower[q] * factor[q]


@inner
def split_gradient(frame: Floats, field: Floats, potential: Floats) -> None:
    """Split the vector polynomial `field` (2, n) into grad(potential) + x^perp q.

    `potential` is one degree higher and zero at the centroid; `field` is left holding x^perp q.
    """
    s_x, s_y, t_x, t_y = frame[0, 0], frame[0, 1], frame[1, 0], frame[1, 1]
    determinant = s_x * t_y - s_y * t_x
    for a in range(len(potential)):
        potential[a] = 0.0
    for a in range(field.shape[1]):
        # Euler's identity: x . grad(p) = degree * p for a homogeneous p, and x . x^perp = 0.
        scale = 1.0 / (determinant * (DEGREE[a] + 1))
        potential[PRODUCT[a, 1]] += (t_y * field[0, a] - t_x * field[1, a]) * scale
        potential[PRODUCT[a, 2]] += (s_x * field[1, a] - s_y * field[0, a]) * scale
    for a in range(field.shape[1]):
        by_s = (S_POWER[a] + 1) * potential[PRODUCT[a, 1]]
        by_t = (T_POWER[a] + 1) * potential[PRODUCT[a, 2]]
        field[0, a] -= s_x * by_s + t_x * by_t
        field[1, a] -= s_y * by_s + t_y * by_t


def differentiate(coefficients: Floats, frames: Floats) -> Floats:
    """Return the x and y derivatives (cells, c, 2, m) of polynomials (cells, c, n)."""
    lower = np.arange(dimension(degree_of(coefficients.shape[-1]) - 1))
    if len(lower) == 0:
        return np.zeros((*coefficients.shape[:2], 2, 1))
    by_s = coefficients[:, :, None, PRODUCT[lower, 1]] * (S_POWER[lower] + 1)
    by_t = coefficients[:, :, None, PRODUCT[lower, 2]] * (T_POWER[lower] + 1)
    return by_s * frames[:, None, 0, :, None] + by_t * frames[:, None, 1, :, None]
