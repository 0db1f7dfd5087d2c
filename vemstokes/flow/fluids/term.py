"""The viscous term of a law: the integral of viscosity(|z|) z(u) . z(v), with |z| the shear rate.

Plain Newton steps fail where a thinning fluid hardly shears, since the direction of z turns quickly
there. So the stress is an unknown of its own, which is eliminated point by point, as in the
primal-dual method of Chan, Golub and Mulet. The tangent stays symmetric and positive definite, and
becomes the exact one at the solution.
"""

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
            y = self.shear.divided(self.stress, viscosity, z, (slopes < 0).all(axis=1))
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
        diagonals: For each law, the diagonal of the Laplacian on its cells.
    """

    cells: CellShear
    parts: tuple[_Part, ...]
    laws: Regularised
    diagonals: Floats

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
        laplacians = (model.scheme.stiffness(operators, 1.0 * (own == n), 2) for n in range(count))
        return cls(cells, tuple(parts), laws, np.array([each.diagonal() for each in laplacians]))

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
        return self.laws.typical_viscosities() @ self.diagonals

    def started(self, guess: Floats, lifting: Floats, load: Floats) -> "Shearing":
        # A user's own law may have changed since the last solve.
        laws = replace(self.laws, curves=tuple(FlowCurve(each.law) for each in self.laws.curves))
        if (scales := self._scales(guess)).all():
            return replace(self, laws=laws.following(scales, at_once=True))
        operators = self.cells.operators
        weights, forces = (operators.partition.sum(each) for each in (self.diagonals.sum(0), load))
        squares = np.sum(forces[weights > 0] ** 2 / weights[weights > 0])
        stress = np.sqrt(squares / operators.partition.total(operators.geometry.areas.sum()))
        return replace(self, laws=laws.from_rest(self._scales(lifting), float(stress)))

    def moved(self, dofs: Floats, step: Floats, length: float) -> "Shearing":
        parts = tuple(part.after(dofs, step, self.laws) for part in self.parts)
        laws = self.laws.following(self._scales(dofs + length * step))
        return replace(self, parts=parts, laws=laws)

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
        """Return each law's root mean square shear rate; speed over size counts as one too."""
        z, weights, rows = self.cells(dofs), self.cells.points.weights, self.parts[0].of_row + 1
        squares = self.cells.dot(z, z) + self.cells.speeds(dofs)
        sums = [
            np.bincount(rows, each.sum(axis=1), len(self.diagonals) + 1)[1:]
            for each in (squares * weights, weights)
        ]
        integrals, measures = self.cells.operators.partition.sum(np.array(sums))
        return np.sqrt(integrals / measures)
