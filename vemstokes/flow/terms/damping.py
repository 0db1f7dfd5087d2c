"""Damp the scales that a cell cannot resolve, once convection outweighs viscosity there."""

from dataclasses import replace

import numpy as np

from vemstokes._arrays import Floats, row_of_entries
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.fem.terms import Nonlinear
from vemstokes.flow.model import Model
from vemstokes.flow.terms.viscous import strain_of
from vemstokes.polynomials.monomials import dimension

_UPWIND = 0.5  # at order 1 this adds the viscosity h |u| / 2 of upwind differences


class Damping(Nonlinear):
    """tau(u) D(u, v), where mu + tau is the hypotenuse of the viscosity mu and density h |u| / k^2.

    D is the scheme's stabilisation, which vanishes on polynomials of degree k. With `upwind` it
    also has the Laplacian of the part of degree k exactly, and then controls all that can grow.
    """

    def __init__(self, model: Model, upwind: bool) -> None:
        operators, density, scheme = model.operators, model.density, model.scheme
        degree, areas = operators.element.degree, operators.geometry.areas
        self._model, self._elliptic, gradient = model, operators.elliptic, operators.gradient
        self._weights = density * np.sqrt(operators.mesh.cell_areas[operators.cells]) / degree**2
        self._form = scheme.stabilisation(operators, copies=2)
        if upwind:
            highest = replace(gradient, rows=gradient.rows[:, :, dimension(degree - 2) :])
            products(highest, highest, _UPWIND * areas, add_to=self._form)
        self._cell = row_of_entries(gradient.dofmap.offsets)
        self._blocked = operators.dofmap.blocked(2)

    def residual(self, dofs: Floats) -> Floats:
        own = self._viscosities(dofs)
        added = self._total_viscosities(own, self._elliptic(dofs)) - own
        return self._form.rows.scatter(
            self._form.cell_by_cell(dofs) * added.take(self._cell)[:, None]
        )

    def add_tangent(self, dofs: Floats, out: CellMatrices) -> None:
        velocity, own = self._elliptic(dofs), self._viscosities(dofs)
        total = self._total_viscosities(own, velocity)
        out.add(self._form, total - own)
        slopes = self._elliptic.cell_by_cell(velocity)
        products(
            CellMap(self._blocked, self._form.cell_by_cell(dofs).reshape(-1, 1, 1)),
            CellMap(self._blocked, slopes.reshape(-1, 1, 1)),
            self._weights**2 / total,
            add_to=out,
        )

    def _viscosities(self, dofs: Floats) -> Floats:
        """Return mu. A law gives it at the cell's shear rate, which the tangent takes as fixed."""
        model, operators = self._model, self._model.operators
        if model.fluids is None:
            return model.viscosity.means
        rates = np.linalg.norm(strain_of(operators, dofs), axis=(1, 2))
        return model.viscosity.means + model.fluids.viscosity(rates, operators.cells)

    def _total_viscosities(self, own: Floats, velocity: Floats) -> Floats:
        speeds = np.sqrt(np.einsum("cda,cda->c", velocity, velocity))
        return np.asarray(np.hypot(own, self._weights * speeds))
