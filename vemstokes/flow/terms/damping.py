"""Damp the scales that a cell cannot resolve, once convection outweighs viscosity there."""

import numpy as np

from vemstokes._arrays import Floats, row_of_entries
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.dofs import DofMap
from vemstokes.fem.coefficients import Coefficient
from vemstokes.polynomials.monomials import dimension

_UPWIND = 0.5  # at order 1 this adds the viscosity h |u| / 2 of upwind differences


class Damping:
    """tau(u) D(u, v), where nu + tau is the hypotenuse of nu and h |u| / k^2.

    D is the scheme's stabilisation, which vanishes on polynomials of degree k. With `upwind` it
    also has the Laplacian of the part of degree k exactly, and then controls all that can grow.
    """

    def __init__(self, viscosity: Coefficient, scheme: str, upwind: bool) -> None:
        operators = viscosity.operators
        degree, areas, dofmap = operators.element.degree, operators.geometry.areas, operators.dofmap
        self._viscosities, self._elliptic = viscosity.means, operators.elliptic
        self._lengths = np.sqrt(areas) / degree**2
        self._form = operators.stabilisation(scheme).scaled(1.0)
        if upwind:
            highest = CellMap(dofmap, operators.gradient.rows[:, :, dimension(degree - 2) :])
            products(highest, highest, _UPWIND * areas, add_to=self._form)
        self._cell, self._blocked = row_of_entries(dofmap.offsets), dofmap.blocked(2)
        unshared = DofMap(dofmap.offsets, np.arange(len(self._cell)), len(self._cell))
        self._cell_by_cell = CellMatrices(unshared, dofmap, self._form.data, copies=2)

    def __call__(self, dofs: Floats, velocity: Floats) -> Floats:
        """Return the term for each v; `velocity` (cells, 2, n) is the projection of `dofs`."""
        added = self._total_viscosities(velocity) - self._viscosities
        local = (self._cell_by_cell @ dofs).reshape(-1, 2)
        return self._blocked.scatter(local * added[self._cell, None])

    def derivative(self, dofs: Floats, velocity: Floats) -> CellMatrices:
        """Return the derivative with respect to u."""
        total, form = self._total_viscosities(velocity), self._form
        frozen = CellMatrices(form.rows, form.columns, form.data, copies=2)
        slopes = np.einsum("ia,ida->id", self._elliptic.rows[:, 0], velocity[self._cell])
        return products(
            CellMap(self._blocked, (self._cell_by_cell @ dofs).reshape(-1, 1, 1)),
            CellMap(self._blocked, slopes.reshape(-1, 1, 1)),
            self._lengths**2 / total,
            add_to=frozen.scaled(total - self._viscosities).expanded(),
        )

    def _total_viscosities(self, velocity: Floats) -> Floats:
        speeds = np.sqrt(np.einsum("cda,cda->c", velocity, velocity))
        return np.asarray(np.hypot(self._viscosities, self._lengths * speeds))
