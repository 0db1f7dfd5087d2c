"""The viscous term."""

from dataclasses import replace

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import products
from vemstokes.elements.operators import CellOperators
from vemstokes.elements.schemes import Scheme
from vemstokes.fem.data.samples import Samples
from vemstokes.fem.terms import Bilinear
from vemstokes.polynomials.field import Field

# Rows du/dx, du/dy, dv/dx, dv/dy become three whose squares sum to 2 eps : eps.
_STRAIN = np.array([[2**0.5, 0, 0, 0], [0, 0, 0, 2**0.5], [0, 1, 1, 0]])


def strain(operators: CellOperators) -> CellMap:
    """Return the map to rates e, of degree k - 1, with e(u) . e(v) = 2 eps(u) : eps(v)."""
    gradient = operators.gradient.blocked(2)
    hoop = operators.hoop.rows if operators.hoop else None
    return replace(gradient, rows=_strain(gradient.rows, hoop))


def viscous(viscosity: Samples, scheme: Scheme, stress: str) -> Bilinear:
    """Return (viscosity grad u, grad v) or (2 viscosity eps(u), eps(v)), stabilised."""
    operators = viscosity.operators
    if stress == "gradient" and not viscosity.varies_in_cells:
        return Bilinear(scheme.stiffness(operators, viscosity.means, copies=2))
    stabilisation = scheme.stabilisation(operators, viscosity.means, copies=2)
    parts = [operators.gradient, operators.hoop]
    if stress == "symmetric":
        parts, stabilisation = [strain(operators)], stabilisation.expanded()
    for rates in filter(None, parts):
        products(rates, rates, viscosity.weights, add_to=stabilisation)
    return Bilinear(stabilisation)


def strain_of(operators: CellOperators, dofs: Floats) -> Floats:
    """Return the rates e (cells, components, n) of a velocity. Their length is the shear rate."""
    return _strain(operators.gradient(dofs), operators.hoop(dofs) if operators.hoop else None)


def stress_rates(velocity: Field, stress: str) -> Field:
    """Return the stress over the viscosity, in either form, with the rows xx, xy, yx, yy."""
    rows = velocity.gradient().coefficients
    return velocity.like(
        "rates", stress_tensor(_strain(rows, None)) if stress == "symmetric" else rows
    )


def stress_tensor(stresses: Floats) -> Floats:
    """Return the rows xx, xy, yx, yy of the stress, from the viscosity times the rates e."""
    return np.asarray(_STRAIN.T @ stresses[:, :3])


def viscous_dissipation(viscosity: Samples, dofs: Floats) -> float:
    """Return the integral of 2 viscosity eps : eps."""
    return viscosity.energy(strain_of(viscosity.operators, dofs))


def _strain(gradient: Floats, hoop: Floats | None) -> Floats:
    rates = _STRAIN @ gradient
    return rates if hoop is None else np.concatenate([rates, 2**0.5 * hoop], axis=1)
