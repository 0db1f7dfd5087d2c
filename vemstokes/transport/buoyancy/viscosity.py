"""A viscosity that depends on the temperature: a callable with a parameter `T`."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.errors import VemStokesError
from vemstokes.fem.coupled.product import ProductSubspace
from vemstokes.fem.data import callables
from vemstokes.fem.data.coefficient import Coefficient, Data
from vemstokes.fem.data.points import SamplePoints
from vemstokes.fem.data.samples import Samples
from vemstokes.fem.terms import Nonlinear
from vemstokes.flow.model import Model
from vemstokes.flow.terms.viscous import strain, viscous
from vemstokes.transport.scalars.space import HybridSpace

_WHAT = "The viscosity"
_STEP = 1e-5  # of the range of temperatures, for the derivative


def depends_on_temperature(viscosity: Any) -> bool:
    """Return whether it is, or has in some region, a callable with a parameter `T`."""
    if isinstance(viscosity, Mapping):
        return any(map(depends_on_temperature, viscosity.values()))
    if "T" not in (names := callables.parameters_of(viscosity)):
        return False
    try:
        inspect.signature(viscosity).bind(*([] if names[0] == "T" else [None]), T=None)
    except TypeError:
        raise VemStokesError(
            f"{_WHAT} has the parameters ({', '.join(names)}). It may take (T) or (x, T), but not "
            "the time t."
        ) from None
    return True


def with_laws(viscosity: Any, replacement: Callable[[Any], Data]) -> Data:
    """Return the viscosity with a `replacement` of each callable of `T`."""
    if isinstance(viscosity, Mapping):
        return {where: with_laws(each, replacement) for where, each in viscosity.items()}
    return replacement(viscosity) if depends_on_temperature(viscosity) else viscosity


def at_temperature(viscosity: Any, temperature: float) -> Data:
    """Return the viscosity at one temperature, as ordinary data."""
    return with_laws(viscosity, lambda law: partial(_call, law, temperature))


def _call(law: Callable[..., Any], temperature: Floats | float, x: Floats) -> Any:
    arguments = () if callables.parameters_of(law)[0] == "T" else (x,)
    return law(*arguments, T=np.full(x.shape[1], temperature))


class ThermalViscosity:
    """The viscosity at the quadrature points, given a `model` of it at one temperature."""

    def __init__(self, viscosity: Any, model: Model, space: HybridSpace, datum: float) -> None:
        operators, self.model, self.space = model.operators, model, space
        self.points = SamplePoints(operators, space.degree - 1, highest=space.degree)
        self.reference = model.viscosity.values.reshape(self.points.weights.shape)
        self.strain, self.datum = strain(operators), datum
        self.stabilisation = model.scheme.stabilisation(operators, copies=2)
        regions = viscosity if isinstance(viscosity, Mapping) else {None: viscosity}
        numbers = Coefficient(space.mesh, {where: i for i, where in enumerate(regions)}, 1, _WHAT)
        (of_row,) = numbers.on_cells(operators.cells[self.points.cells])
        self._laws: list[tuple[Ints, Any]] = [
            (np.flatnonzero(of_row == number), law)
            for number, law in enumerate(regions.values())
            if depends_on_temperature(law) and (of_row == number).any()
        ]

    def temperatures(self, dofs: Floats) -> Floats:
        """Return a temperature at the points, from DOFs that count from the datum."""
        return self.points.values(self.space.values(dofs))[:, 0] + self.datum

    def __call__(self, temperatures: Floats) -> Floats:
        """Return the viscosity, unchecked: a trial step may take it anywhere."""
        values = self.reference.copy()
        for rows, law in self._laws:
            function = partial(_call, law, temperatures[rows].ravel())
            with np.errstate(all="ignore"):
                found = callables.call(function, self.points.x[:, rows].reshape(2, -1), 1, _WHAT)
            values[rows] = found.reshape(len(rows), -1)
        return values

    def check(self, temperatures: Floats) -> Floats:
        """Return the viscosity, which must be positive."""
        values = self(temperatures)
        if (bad := ~((values > 0) & (values < np.inf))).any():
            raise VemStokesError(
                f"{_WHAT} must be positive and finite, but is {values[bad][0]:.6g} at the "
                f"temperature {temperatures[bad][0]:.6g}."
            )
        return values


@dataclass(frozen=True, eq=False)
class Softening(Nonlinear):
    """The viscous term of the viscosity at T, less that at the reference temperature.

    Attributes:
        ends: The range of the temperature. A polynomial's overshoot does not reach the law.
    """

    viscosity: ThermalViscosity
    product: ProductSubspace
    ends: tuple[float, float]

    def samples(self, dofs: Floats) -> Samples:
        """Return the viscosity of a solution."""
        law = self.viscosity
        temperatures = law.temperatures(self.product.split(dofs)[1])
        return law.points.samples(law.check(temperatures.clip(*self.ends)))

    def residual(self, dofs: Floats) -> Floats:
        law, points, (u, T) = self.viscosity, self.viscosity.points, self.product.split(dofs)
        added, rates = self._added(law.temperatures(T)), law.strain(u)
        stress = points.integrals(points.values(rates) * added[:, None], rates.shape[2])
        rest = law.stabilisation.scaled(points.means(added)) @ u
        return self.product.padded(0, law.strain.transposed(stress) + rest)

    def add_tangent(self, dofs: Floats, out: CellMatrices) -> None:
        law, points, (u, T) = self.viscosity, self.viscosity.points, self.product.split(dofs)
        temperatures, space = law.temperatures(T), law.space
        added = points.samples(self._added(temperatures))
        self.product.add(0, 0, viscous(added, law.model.scheme, "symmetric").matrices, out)

        scale = np.ptp(space.split(T)[1][:, 0]) + 1e-3 * (np.abs(T).max() + abs(law.datum))
        step = _STEP * scale or _STEP
        slopes = (self._added(temperatures + step) - self._added(temperatures - step)) / (2 * step)
        trial, rates = slopes[:, None] * points.basis, law.strain(u)
        stresses = points.values(rates)[:, :, None] * points.basis[:, None, : rates.shape[2]]
        blocks = points.products(stresses.reshape(len(trial), -1, trial.shape[2]), trial)
        means = (
            points.integrals(slopes[:, None], space.size)
            / space.operators.geometry.areas[:, None, None]
        )
        rows = law.strain.rows.reshape(len(law.strain.rows), -1)
        rest = law.stabilisation.cell_by_cell(u).reshape(-1, 1)
        tests = replace(law.strain, rows=np.hstack([rows, rest])[:, None])
        self.product.add(0, 1, products(tests, space.values, np.hstack([blocks, means])), out)

    def _added(self, temperatures: Floats) -> Floats:
        values = self.viscosity(temperatures.clip(*self.ends))
        return np.where(values > 0, values, np.nan) - self.viscosity.reference
