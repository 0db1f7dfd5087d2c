"""Find the laws in a viscosity that a user gives, and evaluate them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._frozen import cached_property
from vemstokes._numbers import as_reals
from vemstokes.errors import VemStokesError
from vemstokes.fem.data.callables import describe
from vemstokes.fem.data.coefficient import Coefficient, Data
from vemstokes.polynomials.field import Field
from vemstokes.rheology import Law, regularisation_of

Viscosity = Data | Law

_STEP = 1e-4  # in the logarithm of the rate; the index comes out right to about 1e-9
_RATES = np.logspace(-100, 100, 801)  # all that any units can call for
_EXTREME = 1e100
_RIGID = 1e-6  # a stress within this share of the yield stress cannot be told from it
_FALLING = -1e-3


class FlowCurve:
    """A law, with its values checked, and what follows from them."""

    def __init__(self, law: Law) -> None:
        self.law, self.name = law, f"The viscosity law {type(law).__name__}"
        self.regularisation = regularisation_of(law)

    def viscosity(self, rates: Floats) -> Floats:
        """Return the viscosity. A trial step may overflow it, so `check` tests the values."""
        try:
            with np.errstate(all="ignore"):
                given = self.law.viscosity(rates.ravel().copy())
        except (TypeError, ValueError) as error:
            error.add_note(
                f"{self.name} is called with an array of shear rates. Use NumPy's functions, and "
                "np.where in place of `if`."
            )
            raise
        if (values := as_reals(given)) is None or values.shape not in ((), (rates.size,)):
            raise VemStokesError(
                f"{self.name} must return a real number for each shear rate, not {describe(given)}."
            )
        return np.broadcast_to(values, rates.size).reshape(rates.shape)

    def index(self, rates: Floats) -> Floats:
        """Return the local power: d log(stress) / d log(rate)."""
        above, below = (self.viscosity(rates * np.exp(step)) for step in (_STEP, -_STEP))
        with np.errstate(all="ignore"):
            return 1 + np.log(above / below) / (2 * _STEP)

    def check(self, rates: Floats) -> None:
        """Raise unless the law gives one flow, and a physical one, at these rates."""
        values = self.viscosity(rates)
        if (bad := ~((values > 0) & (values < np.inf))).any():
            raise VemStokesError(
                f"{self.name} must be positive and finite, but is {values[bad][0]:.6g} at the "
                f"shear rate {rates[bad][0]:.6g}."
            )
        if (bad := self.index(rates) < _FALLING).any():
            raise VemStokesError(
                f"{self.name} gives a stress that falls as the shear rate rises, at the rate "
                f"{rates[bad][0]:.6g}. Such a fluid has many flows; limit how fast it thins."
            )

    def rate_at(self, excess: float) -> float:
        """Return about the rate at which the stress is `excess` above any yield stress."""
        return float(self.rates_at(self._table[1][:1] + excess)[0])

    def rates_at(self, stresses: Floats) -> Floats:
        """Return about the rates at which the law gives some stresses."""
        rates, table = self._table
        above, tiny = table - table[0], np.finfo(float).tiny
        wanted = np.maximum(stresses - table[0], max(_RIGID * table[0], tiny))
        logarithms = np.interp(np.log(wanted), np.log(np.maximum(above, tiny)), np.log(rates))
        return np.asarray(np.exp(logarithms))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        values = self.viscosity(_RATES)
        if not (usable := (values > 1 / _EXTREME) & (values < _EXTREME**2)).any():
            self.check(np.ones(1))
            raise VemStokesError(f"{self.name} is out of range at every rate. Use other units.")
        return _RATES[usable], np.maximum.accumulate(values[usable] * _RATES[usable])


@dataclass(frozen=True, eq=False)
class Fluids:
    """The laws of a mesh.

    Attributes:
        laws: Those that hold somewhere.
        of_cell: The number of each cell's law, or -1 if it is Newtonian.
    """

    laws: tuple[Law, ...]
    of_cell: Ints

    def viscosity(self, rates: Floats, cells: Ints) -> Floats:
        """Return the viscosity of some cells at their `rates`, or zero if they are Newtonian."""
        values, of_cell = np.zeros(len(cells)), self.of_cell[cells]
        for number, curve in enumerate(self._curves):
            moving = np.maximum(rates[of_cell == number], curve.rate_at(0.0))
            values[of_cell == number] = curve.viscosity(moving)
        return values

    @cached_property
    def _curves(self) -> list[FlowCurve]:
        return [FlowCurve(law) for law in self.laws]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Fluids):
            return False
        return self.laws == other.laws and np.array_equal(self.of_cell, other.of_cell)


def has_law(viscosity: Viscosity) -> bool:
    """Return whether a viscosity is a law, or has one in some region."""
    return any(map(_is_law, viscosity.values() if isinstance(viscosity, Mapping) else [viscosity]))


def split_viscosity(given: Coefficient) -> tuple[Coefficient, Fluids | None]:
    """Return the Newtonian viscosity, which is zero where a law holds, and the laws if any do."""
    if not has_law(given.data):
        return given, None
    regions = given.data if isinstance(given.data, Mapping) else {None: given.data}
    found = [each for each in regions.values() if _is_law(each)]
    numbers = {where: found.index(each) if _is_law(each) else -1 for where, each in regions.items()}
    cells = np.arange(given.mesh.num_cells)
    of_cell = replace(given, data=numbers, allowed="any").on_cells(cells)[0].astype(np.int64)
    used = np.unique(of_cell[of_cell >= 0])
    others = {where: 1.0 if _is_law(each) else each for where, each in regions.items()}
    if len(used) == 0:
        return replace(given, data=others), None
    fluids = Fluids(
        tuple(found[number] for number in used),
        np.where(of_cell < 0, -1, np.searchsorted(used, of_cell)),
    )
    return replace(given, data=others, zero_on=of_cell >= 0), fluids


def _is_law(data: Any) -> bool:
    if isinstance(data, type) and hasattr(data, "viscosity"):
        raise VemStokesError(
            f"The viscosity is the class {data.__name__}. Give a law: {data.__name__}(...)."
        )
    method = getattr(data, "viscosity", None)
    return callable(method) and not isinstance(method, Field)  # as a flow has
