"""The viscous term of a law: the integral of viscosity(|z|) z(u) . z(v), with |z| the shear rate.

Plain Newton steps fail where a thinning fluid hardly shears, since the direction of z turns quickly
there. So the stress is an unknown of its own, which is eliminated point by point, as in the
primal-dual method of Chan, Golub and Mulet. The tangent stays symmetric and positive definite, and
becomes the exact one at the solution.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._frozen import cached_property
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.fem.data.samples import Samples
from vemstokes.fem.terms import Convex
from vemstokes.flow.fluids.laws import FlowCurve
from vemstokes.flow.fluids.regularised import Regularised
from vemstokes.flow.fluids.shear import CellShear, Shear, ShearMap
from vemstokes.flow.fluids.slip import WallShear
from vemstokes.flow.model import Model

_PEAKS = "shear_rate_peaks"
_LOAD_SHARE = 1e-4  # forces that the pressure takes up move nothing, but their round-off does


class _State(NamedTuple):
    """A velocity's shear z, and at each point the regularised rate and the viscosity."""

    shear: Shear
    rates: Floats
    viscosity: Floats


@dataclass(frozen=True, eq=False)
class _Part:
    """The cells or the slip walls, the law on each row of points, and the last step's stress."""

    shear: ShearMap
    of_row: Ints
    stress: Shear | None = None

    def state(self, dofs: Floats, laws: Regularised) -> _State:
        z = self.shear(dofs)
        rates = laws.rates(self.shear.dot(z, z), self.of_row)
        return _State(z, rates, laws.viscosity(rates, self.of_row))

    def residual(self, dofs: Floats, laws: Regularised) -> Floats:
        z, _, viscosity = self.state(dofs, laws)
        return self.shear.work(self.shear.weighted((viscosity, z)))

    def tangent(self, dofs: Floats, laws: Regularised) -> tuple[Floats, Floats, Shear, Shear]:
        """Return viscosity, weight, y and z, where d(stress) = viscosity dz + weight y (z . dz)."""
        z, rates, viscosity = self.state(dofs, laws)
        slopes = laws.index(rates, self.of_row) - 1
        y, lengths = z, rates
        if self.stress is not None:
            y = self.shear.divided(self.stress, viscosity, z, slopes.max(axis=1) < 0)
            lengths = np.maximum(rates, np.sqrt(self.shear.dot(y, y)))
        return viscosity, viscosity * slopes / lengths / rates, y, z

    def after(self, dofs: Floats, step: Floats, laws: Regularised) -> "_Part":
        """Return the part with the stress that the tangent at `dofs` gives for the whole `step`."""
        (viscosity, weight, y, z), dz = self.tangent(dofs, laws), self.shear(step)
        by_z, by_y = (weight * self.shear.dot(each, dz) / 2 for each in (z, y))
        stress = self.shear.weighted((viscosity + by_y, z), (viscosity, dz), (by_z, y))
        return replace(self, stress=stress)


@dataclass(frozen=True, eq=False)
class Shearing(Convex):
    """The term of a model's laws, with their friction on slip walls.

    Attributes:
        cells: The shear in the cells.
        parts: The cells, and then any walls.
        laws: The laws, at the present regularisation.
        diagonals: For each law, and last for the Newtonian cells, the Laplacian's diagonal there.
        measures: Their areas, or volumes.
        load_stress: About the stress that the loads bring about.
    """

    cells: CellShear
    parts: tuple[_Part, ...]
    laws: Regularised
    diagonals: Floats
    measures: Floats
    load_stress: float = 0.0

    @classmethod
    def of(cls, model: Model) -> "Shearing":
        """Return the term of a model that has laws."""
        assert model.fluids is not None
        operators, of_cell, count = model.operators, model.fluids.of_cell, len(model.fluids.laws)
        cells, own = CellShear(operators, model.scheme), of_cell[operators.cells]
        parts = [_Part(cells, own[cells.points.cells])]
        if (walls := WallShear.of(model.friction, operators)) is not None:
            parts.append(_Part(walls, of_cell[walls.cells]))
        curves = tuple(map(FlowCurve, model.fluids.laws))
        laws = Regularised(curves, np.ones(count), np.ones(count), np.zeros(count))
        regions = [1.0 * (own == number) for number in (*range(count), -1)]
        diagonals = [model.scheme.stiffness(operators, each, 2).diagonal() for each in regions]
        measures = operators.partition.sum(regions @ operators.geometry.areas)
        return cls(cells, tuple(parts), laws, np.array(diagonals), measures)

    def residual(self, dofs: Floats) -> Floats:
        return np.asarray(sum(part.residual(dofs, self.laws) for part in self.parts))

    def wall_residual(self, dofs: Floats) -> Floats | float:
        """Return the part of the `residual` that acts between the fluid and the walls."""
        return sum(part.residual(dofs, self.laws) for part in self.parts[1:])

    def add_tangent(self, dofs: Floats, out: CellMatrices) -> None:
        for part in self.parts:
            part.shear.add_matrices(*part.tangent(dofs, self.laws), out)

    @cached_property
    def diagonal(self) -> Floats:
        return self.laws.typical_viscosities() @ self.diagonals[:-1]

    def started(self, guess: Floats, lifting: Floats, load: Floats) -> "Shearing":
        # A user's own law may have changed since the last solve.
        laws = replace(self.laws, curves=tuple(FlowCurve(each.law) for each in self.laws.curves))
        operators = self.cells.operators
        weights, forces = (operators.partition.sum(each) for each in (self.diagonals.sum(0), load))
        stress = math.sqrt(np.sum(forces**2 / weights) / self.measures.sum())
        if (scales := self._scales(guess)).any():
            laws = laws.following(scales, at_once=True)
        else:
            laws = laws.from_rest(self._scales(lifting).max(), stress)
        return replace(self, laws=laws, load_stress=stress)

    def moved(self, dofs: Floats, step: Floats, reached: Floats, is_last: bool) -> "Shearing":
        parts = tuple(part.after(dofs, step, self.laws) for part in self.parts)
        return replace(
            self, parts=parts, laws=self.laws.following(self._scales(reached), at_once=is_last)
        )

    def change(self, dofs: Floats, step: Floats) -> float:
        if np.count_nonzero(self.measures) == 1:
            return 0.0
        noise = _LOAD_SHARE * self.load_stress / self.laws.typical_viscosities()
        sizes = self._scales(dofs)[:-1] + noise
        return float(np.nanmax([0.0, *self._scales(step)[:-1] / sizes]))

    def check(self, dofs: Floats) -> None:
        for part in self.parts:
            self.laws.check(part.state(dofs, self.laws).rates, part.of_row)

    def memory(self) -> dict[str, Any]:
        return {_PEAKS: np.maximum(self.laws.peaks, self.laws.scales)}

    def recalling(self, memory: Mapping[str, Any]) -> "Shearing":
        if len(peaks := memory.get(_PEAKS, ())) != len(self.laws.curves):
            return self
        return replace(self, laws=replace(self.laws, peaks=peaks))

    def viscosity(self, dofs: Floats, newtonian: Samples) -> Floats:
        """Return the viscosity at the cells' points, which is `newtonian` where no law holds."""
        return self.parts[0].state(dofs, self.laws).viscosity + self.cells.points.spread(newtonian)

    def _scales(self, dofs: Floats) -> Floats:
        """Return the root mean square shear rates; speed over size counts as one too."""
        z, points = self.cells(dofs), self.cells.points
        squares = np.einsum(
            "pq,pq->p", self.cells.dot(z, z) + self.cells.speeds(dofs), points.weights
        )
        sums = np.bincount(
            self.parts[0].of_row % len(self.measures), squares, len(self.measures)
        ).astype(float)
        return np.sqrt(
            self.cells.operators.partition.sum(sums) / np.where(self.measures, self.measures, 1)
        )
