"""Laws made smooth at rest, relative to the flow's own shear rate, so that units do not matter."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.flow.fluids.laws import FlowCurve

_MOST_DROP = 10.0  # of delta, relative to the scale, in one iteration
_PEAK_SHARE = 1e-2  # a flow that dies down keeps this share of its greatest scale
_STAGNANT = 1e-6  # and a fluid that hardly moves, this share of the scale of the fastest


@dataclass(frozen=True, eq=False)
class Regularised:
    """Laws that are evaluated at hypot(shear rate, delta), with an entry in each array.

    Values come in rows of points, and `of_row` is the number of each row's law, or -1 for none.

    Attributes:
        curves: The laws.
        scales: The flow's typical shear rate.
        shares: delta over the scale. It comes down to the law's regularisation by stages.
        peaks: The greatest scale of earlier time steps.
    """

    curves: tuple[FlowCurve, ...]
    scales: Floats
    shares: Floats
    peaks: Floats

    def rates(self, squares: Floats, of_row: Ints) -> Floats:
        """Return the rates at which the laws are evaluated, from the squared shear rates."""
        return np.sqrt(squares + (self.shares * self.scales)[of_row, None] ** 2)

    def viscosity(self, rates: Floats, of_row: Ints) -> Floats:
        """Return the viscosity at those; zero where no law holds."""
        return self._each(FlowCurve.viscosity, rates, of_row, 0.0)

    def index(self, rates: Floats, of_row: Ints) -> Floats:
        """Return the local power of the stress. Its round-off must not make the energy concave."""
        return np.fmax(self._each(FlowCurve.index, rates, of_row, 1.0), 0.0)

    def rates_at(self, stresses: Floats, of_row: Ints) -> Floats:
        """Return about the shear rates that give some stresses; zero where no law holds."""
        return self._each(FlowCurve.rates_at, stresses, of_row, 0.0)

    def check(self, rates: Floats, of_row: Ints) -> None:
        """Raise unless the laws are sound at those."""
        for number, curve in enumerate(self.curves):
            curve.check(rates[of_row == number])

    def typical_viscosities(self) -> Floats:
        """Return each law's viscosity at its scale."""
        return self.viscosity(self.scales, np.arange(len(self.curves)))

    def from_rest(self, rate: float, stress: float) -> "Regularised":
        """Return laws that are Newtonian up to `rate`, or to what `stress` would drive."""
        scales = self._bounded(
            np.array([*(max(rate, each.rate_at(stress)) for each in self.curves), rate])
        )
        self.check(scales, np.arange(len(scales)))
        return replace(self, scales=scales, shares=np.ones(len(scales)))

    def following(self, scales: Floats, *, at_once: bool = False) -> "Regularised":
        """Return the laws for a flow of these `scales`, the last being that of Newtonian cells."""
        wanted = np.array([each.regularisation for each in self.curves])
        shares = wanted if at_once else np.maximum(wanted, self.shares / _MOST_DROP)
        return replace(self, scales=self._bounded(scales), shares=shares)

    def _bounded(self, scales: Floats) -> Floats:
        rigid = [each.rate_at(0.0) for each in self.curves]
        least = np.maximum(_PEAK_SHARE * self.peaks, _STAGNANT * scales.max())
        return np.asarray(np.maximum(scales[:-1], np.maximum(least, rigid)))

    def _each(
        self,
        function: Callable[[FlowCurve, Floats], Floats],
        rates: Floats,
        of_row: Ints,
        elsewhere: float,
    ) -> Floats:
        if not of_row.any():
            return function(self.curves[0], rates)
        values = np.full(rates.shape, elsewhere)
        for number, curve in enumerate(self.curves):
            values[of_row == number] = function(curve, rates[of_row == number])
        return values
