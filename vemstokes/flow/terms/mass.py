"""The term of drag, and of inertia."""

from vemstokes.elements.cell_matrices import products
from vemstokes.elements.schemes import Scheme
from vemstokes.fem.data.samples import Samples
from vemstokes.fem.terms import Bilinear


def mass(weight: Samples, scheme: Scheme) -> Bilinear:
    """Return (weight u, v), stabilised.

    Both functions enter as the load sees them. Otherwise the part of the pressure gradient that
    balances this term would spoil the velocity in the Darcy limit.
    """
    operators, values = weight.operators, scheme.values(weight.operators)
    stabilisation = scheme.stabilisation(operators, weight.means * operators.mass_scale, copies=2)
    return Bilinear(products(values, values, weight.weights, stabilisation.expanded()))
