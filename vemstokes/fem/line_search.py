"""Choose the length of a step from the work that the remainder does along it."""

import math

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.fem.coupled.unknowns import Unknowns
from vemstokes.fem.iterates import Iterate, Stage

_FLAT = 0.5  # of the first slope
_MOST_TRIALS = 40


def step_length(stage: Stage, now: Iterate, step: Floats, subspace: Unknowns) -> float:
    """Return a multiple of `step` at which that work has fallen by half, and 1 if that will do.

    The work is the energy's slope, which has more digits than a difference of energies. The search
    runs on a logarithmic scale, since a power law can make a step wrong by many decades.
    """

    def work(remainder: Floats) -> float:
        with np.errstate(all="ignore"):
            return subspace.partition.total(np.einsum("i,i->", remainder, step))

    if not (first := work(now.remainder)) > 0:
        return 1.0
    short, long, length, factor = 0.0, math.inf, 1.0, 2.0
    for _ in range(_MOST_TRIALS):
        slope = work(stage.remainder(now.dofs + length * step)) / first
        if abs(slope) <= _FLAT or (slope > 0 and length >= 1 and not stage.is_convex):
            return length
        short, long = (length, long) if slope > 0 else (short, length)
        if long < 1.01 * short or not 1e-100 < length < 1e100:
            break
        if short and long < math.inf:
            length = math.sqrt(short * long)
        else:
            length, factor = length * factor if short else length / factor, min(factor**2, 1e16)
    return short or length
