"""The terms of the momentum equation: viscous stress, drag or inertia, and the force."""

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._data import Data, is_zero
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.operators import LOAD_EXTRA_DEGREES, CellOperators
from vemstokes.fem.coefficients import Coefficient
from vemstokes.polynomials.field import as_integrand
from vemstokes.polynomials.integrals import project

# Rows du/dx, du/dy, dv/dx, dv/dy become three whose squares sum to 2 eps : eps.
_STRAIN = np.array([[2**0.5, 0, 0, 0], [0, 0, 0, 2**0.5], [0, 1, 1, 0]])


def viscous_matrices(viscosity: Coefficient, scheme: str, stress: str) -> CellMatrices:
    """Return (nu grad u, grad v) or (2 nu eps(u), eps(v)), stabilised."""
    operators = viscosity.operators
    if stress == "gradient" and viscosity.integrand is None:
        factors = float(viscosity.means[0]) if viscosity.is_uniform else viscosity.means
        return operators.stiffness(scheme, factors, copies=2)
    stabilisation = vector_stabilisation(operators, scheme, viscosity.means)
    rates = operators.gradient
    if stress == "symmetric":
        blocked = rates.blocked(2)
        rates, stabilisation = (
            CellMap(blocked.dofmap, _STRAIN @ blocked.rows),
            stabilisation.expanded(),
        )
    return products(rates, rates, viscosity.weights(operators.element.degree - 1), stabilisation)


def mass_matrices(density: Coefficient, scheme: str) -> CellMatrices:
    """Return (density u, v), stabilised.

    Both functions enter as the load sees them. Otherwise the part of the pressure gradient that
    balances this term would spoil the velocity in the Darcy limit.
    """
    operators = density.operators
    values, factors = operators.load_values(scheme), density.means * operators.mass_scale
    stabilisation = vector_stabilisation(operators, scheme, factors).expanded()
    return products(values, values, density.weights(operators.load_degree(scheme)), stabilisation)


def vector_stabilisation(operators: CellOperators, scheme: str, factors: Floats) -> CellMatrices:
    """Return the stabilisation of both components, times a factor on each cell."""
    scalar = operators.stabilisation(scheme).scaled(factors)
    return CellMatrices(scalar.rows, scalar.columns, scalar.data, copies=2)


def force_load(operators: CellOperators, scheme: str, force: Data) -> Floats:
    """Return the load vector of the body force."""
    if is_zero(force):
        return np.zeros(2 * operators.dofmap.size)
    integrand = as_integrand(force, operators.mesh, operators.cells, 2, "The force f")
    exactness = 2 * (operators.element.degree + LOAD_EXTRA_DEGREES)
    projected = project(operators.basis, integrand, 2, operators.load_degree(scheme), exactness)
    return operators.load(scheme, projected)


def dissipation(viscosity: Coefficient, drag: Coefficient, scheme: str, dofs: Floats) -> float:
    """Return the integral of 2 nu eps : eps + drag |u|^2."""
    operators = viscosity.operators
    strain = _STRAIN @ operators.gradient(dofs)
    power = _weighted_square(strain, viscosity.weights(operators.element.degree - 1))
    if drag.means.any():
        values = operators.load_values(scheme)(dofs)
        power += _weighted_square(values, drag.weights(operators.load_degree(scheme)))
    return float(operators.partition.sum(np.array([power]))[0])


def _weighted_square(polynomials: Floats, weights: Floats) -> float:
    weighted = polynomials * weights[:, None, None] if weights.ndim == 1 else polynomials @ weights
    return float(np.einsum("cda,cda->", weighted, polynomials))
