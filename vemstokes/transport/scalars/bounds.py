"""The range that the maximum principle allows a scalar."""

import math
from dataclasses import astuple, dataclass

import numpy as np

from vemstokes._arrays import Floats

_GAP = 1e-3  # of the level; a uniform scalar still needs a size for errors to be relative to


@dataclass(frozen=True)
class Bounds:
    """The least and the greatest value in the data, and whether a source may lead beyond them."""

    low: float = math.inf
    high: float = -math.inf
    may_fall: bool = False
    may_rise: bool = False
    decays: bool = False  # and so has zero in its range, though no fluid may bring that

    @classmethod
    def of(cls, values: Floats | float) -> "Bounds":
        """Return the range of some values."""
        return cls(float(np.min(values, initial=np.inf)), float(np.max(values, initial=-np.inf)))

    @property
    def as_source(self) -> "Bounds":
        """What a source with this range does to a scalar's."""
        return Bounds(may_fall=self.low < 0, may_rise=self.high > 0)

    @property
    def span(self) -> float:
        """The width of the range."""
        return max(self.high - self.low, 0.0)

    @property
    def datum(self) -> float:
        """A value a little short of the range, or zero, for the unknowns to count from.

        The round-off of a level such as 300 K would otherwise spoil the balance of a few degrees.
        """
        if self.low > self.high:
            return 0.0
        gap = _GAP * abs(self.low)
        return max(self.low - gap, 0.0) + min(self.high + gap, 0.0)

    def widened(self, margin: float, datum: float = 0.0) -> tuple[float, float]:
        """Return the ends from `datum`, moved out by `margin`; infinite where there is no bound."""
        is_empty = self.low > self.high
        return (
            -math.inf if self.may_fall or is_empty else self.low - datum - margin,
            math.inf if self.may_rise or is_empty else self.high - datum + margin,
        )

    def to_array(self) -> Floats:
        """Return the attributes, for a checkpoint."""
        return np.array(astuple(self), dtype=np.float64)

    @classmethod
    def from_array(cls, array: Floats) -> "Bounds":
        """Return the bounds that gave `array`."""
        return cls(float(array[0]), float(array[1]), *map(bool, array[2:]))

    def __or__(self, other: "Bounds") -> "Bounds":
        ends = (min(self.low, other.low), max(self.high, other.high))
        sources = (self.may_fall or other.may_fall, self.may_rise or other.may_rise)
        return Bounds(*ends, *sources, self.decays or other.decays)
