"""Fluids whose viscosity depends on the shear rate, sqrt(2 eps : eps).

A law goes wherever a flow problem takes a viscosity, also in a dict by region.

Example:
    >>> import vemstokes as vs
    >>> vs.rheology.PowerLaw(consistency=2, index=0.5).viscosity([1, 4])
    array([2., 1.])
"""

from dataclasses import KW_ONLY, dataclass, fields
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from vemstokes._arrays import Floats
from vemstokes._numbers import as_number
from vemstokes.errors import VemStokesError

__all__ = ["Carreau", "HerschelBulkley", "Law", "PowerLaw"]

REGULARISATION = 1e-6
_REGULARISATIONS = (1e-8, 0.1)


class Law(Protocol):
    """What a law of your own must have: the one method `viscosity`.

    The stress, viscosity times shear rate, must not fall as the rate rises. The viscosity may be
    zero or infinite at rest, as it is evaluated at hypot(shear rate, delta). Here delta is the
    flow's typical shear rate times the law's attribute `regularisation`, or 1e-6 if it has none.

    Example:
        >>> class Cross:
        ...     def viscosity(self, shear_rate):
        ...         return 0.1 + 0.9 / (1 + (2 * shear_rate) ** 0.7)
    """

    def viscosity(self, shear_rate: Floats) -> Floats:
        """Return the viscosity at each of an array of positive shear rates."""


@dataclass(frozen=True)
class _Checked:
    """Makes each parameter a float, which must be positive unless it is listed."""

    _may_be_zero: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            what = f"The {name} of a {type(self).__name__} law"
            value = as_number(getattr(self, name), what)
            if value < 0 or (value == 0 and name not in self._may_be_zero):
                allowed = "zero or positive" if name in self._may_be_zero else "positive"
                raise VemStokesError(f"{what} must be {allowed}, not {value:g}.")
            object.__setattr__(self, name, value)
        regularisation_of(self)


@dataclass(frozen=True)
class PowerLaw(_Checked):
    """viscosity = consistency * rate ** (index - 1), as for polymer melts.

    Attributes:
        consistency: The viscosity at the shear rate 1.
        index: Below 1 the fluid thins with shear, and above 1 it thickens.
        regularisation: The share of the flow's typical shear rate below which it is Newtonian.
    """

    consistency: float
    index: float
    _: KW_ONLY
    regularisation: float = REGULARISATION

    def viscosity(self, shear_rate: ArrayLike) -> Floats:
        """Return the viscosity at positive shear rates."""
        return self.consistency * np.asarray(shear_rate, np.float64) ** (self.index - 1)


@dataclass(frozen=True)
class Carreau(_Checked):
    """A power law between two plateaus, as for blood and polymer solutions.

    viscosity = infinite_shear
        + (zero_shear - infinite_shear) * (1 + (time * rate) ** 2) ** ((index - 1) / 2).

    Attributes:
        zero_shear: The viscosity at rest.
        infinite_shear: The viscosity that a thinning fluid tends to; at most `zero_shear`.
        time: One over the shear rate at which the power law sets in.
        index: That of the power law.

    Example:
        >>> blood = Carreau(zero_shear=0.056, infinite_shear=0.00345, time=3.313, index=0.3568)
        >>> print(f"{blood.viscosity(100.0):.5f}")
        0.00471
    """

    zero_shear: float
    infinite_shear: float
    time: float
    index: float

    _may_be_zero = ("infinite_shear", "time")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.infinite_shear > self.zero_shear:
            raise VemStokesError(
                f"The infinite_shear viscosity of a Carreau law, {self.infinite_shear:g}, exceeds "
                f"its zero_shear viscosity, {self.zero_shear:g}. Exchange them; a fluid that "
                "thickens has an index above 1."
            )

    def viscosity(self, shear_rate: ArrayLike) -> Floats:
        """Return the viscosity at shear rates."""
        share = np.hypot(1.0, self.time * np.asarray(shear_rate, np.float64)) ** (self.index - 1)
        return self.infinite_shear + (self.zero_shear - self.infinite_shear) * share


@dataclass(frozen=True)
class HerschelBulkley(_Checked):
    """viscosity = yield_stress / rate + consistency * rate ** (index - 1), as for mud and paste.

    Attributes:
        yield_stress: The shear stress below which the fluid is rigid.
        consistency: That of the power law beyond it.
        index: That of the power law; with 1 this is a Bingham fluid.
        regularisation: The rigid parts creep at about this share of the flow's typical shear rate.
    """

    yield_stress: float
    consistency: float
    index: float = 1.0
    _: KW_ONLY
    regularisation: float = 1e-4

    _may_be_zero = ("yield_stress",)

    def viscosity(self, shear_rate: ArrayLike) -> Floats:
        """Return the viscosity at positive shear rates."""
        rates = np.asarray(shear_rate, np.float64)
        return self.yield_stress / rates + self.consistency * rates ** (self.index - 1)


def regularisation_of(law: object) -> float:
    """Return the regularisation of any law, checked."""
    what, (least, most) = f"The regularisation of a {type(law).__name__} law", _REGULARISATIONS
    share = as_number(getattr(law, "regularisation", REGULARISATION), what)
    if not least <= share <= most:
        raise VemStokesError(f"{what} must lie between {least:g} and {most:g}, not {share:g}.")
    return share
