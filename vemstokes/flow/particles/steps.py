"""One step of Dormand and Prince's method in a tile, and where its path crosses a line."""

import numpy as np

from vemstokes._arrays import Complexes, Floats
from vemstokes._jit import inner
from vemstokes.flow.results.tile_flow import Motion, reference_velocity

Arc = tuple[complex, complex, complex, complex, complex]
"""The coefficients of a step's path z(s), 0 <= s <= 1, from the constant up."""

_STAGES = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_QUARTIC = np.array(
    [
        *(-12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072),
        *(701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423),
    ]
)


@inner
def take_step(
    motion: Motion, tile: int, z: complex, step: float, rates: Complexes
) -> tuple[Arc, float]:
    """Return the path and its error. `rates` (7,) starts with dz/dt at `z`, and gets the rest."""
    move = 0j
    for stage in range(6):
        move = _combined(_STAGES[stage], stage + 1, step, rates)
        rates[stage + 1] = reference_velocity(motion, tile, z + move)
    first, last = step * rates[0], step * rates[6]
    error, top = _combined(_ERROR, 7, step, rates), _combined(_QUARTIC, 7, step, rates)
    arc = (z, first, 3 * move - 2 * first - last + top, first + last - 2 * move - 2 * top, top)
    return arc, abs(error.real) + abs(error.imag)


@inner
def along(arc: Arc, s: float) -> complex:
    """Return z(s)."""
    return arc[0] + s * (arc[1] + s * (arc[2] + s * (arc[3] + s * arc[4])))


@inner
def dot(a: complex, b: complex) -> float:
    """Return the scalar product."""
    return a.real * b.real + a.imag * b.imag


@inner
def first_crossing(arc: Arc, normal: complex, height: float, end: float) -> float:
    """Return the first s up to `end` at which normal . z + height turns negative, or else 2."""
    c0, c1, c2 = dot(arc[0], normal) + height, dot(arc[1], normal), dot(arc[2], normal)
    c3, c4 = dot(arc[3], normal), dot(arc[4], normal)
    if c0 < 0:
        return 2.0
    if c0 + end * (c1 + end * (c2 + end * (c3 + end * c4))) >= 0:
        slope = c1 + end * (2 * c2 + end * (3 * c3 + end * 4 * c4))
        if not c1 < 0 < slope:
            return 2.0
        end *= c1 / (c1 - slope)  # the path turns about here, and may have dipped across
        if c0 + end * (c1 + end * (c2 + end * (c3 + end * c4))) >= 0:
            return 2.0
    low, s = 0.0, end
    for _ in range(60):  # Newton's method, or bisection where that leaves the bracket
        value = c0 + s * (c1 + s * (c2 + s * (c3 + s * c4)))
        if -1e-14 < value < 1e-14:
            break
        low, end = (s, end) if value > 0 else (low, s)
        s -= value / (c1 + s * (2 * c2 + s * (3 * c3 + s * 4 * c4)))
        if not low < s < end:
            s = (low + end) / 2
    return s


@inner
def _combined(weights: Floats, count: int, step: float, rates: Complexes) -> complex:
    xi, eta = 0.0, 0.0
    for i in range(count):
        xi, eta = xi + weights[i] * rates[i].real, eta + weights[i] * rates[i].imag
    return complex(step * xi, step * eta)
