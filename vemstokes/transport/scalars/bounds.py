"""The range that the maximum principle allows a scalar."""

import math
from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats


@dataclass(frozen=True)
class Bounds:
    """The least and the greatest value in the data, and whether a source may lead beyond them."""

    low: float = math.inf
    high: float = -math.inf
    may_fall: bool = False
    may_rise: bool = False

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

    def widened(self, margin: float) -> tuple[float, float]:
        """Return the ends, each moved out by `margin`; infinite where nothing bounds the scalar."""
        is_empty = self.low > self.high
        return (
            -math.inf if self.may_fall or is_empty else self.low - margin,
            math.inf if self.may_rise or is_empty else self.high + margin,
        )

    def to_array(self) -> Floats:
        """Return the four attributes, for a checkpoint."""
        return np.array([self.low, self.high, self.may_fall, self.may_rise], dtype=np.float64)

    @classmethod
    def from_array(cls, array: Floats) -> "Bounds":
        """Return the bounds that gave `array`."""
        return cls(float(array[0]), float(array[1]), bool(array[2]), bool(array[3]))

    def __or__(self, other: "Bounds") -> "Bounds":
        ends = (min(self.low, other.low), max(self.high, other.high))
        return Bounds(*ends, self.may_fall or other.may_fall, self.may_rise or other.may_rise)
