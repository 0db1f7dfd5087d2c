"""Tell whether a steady heated flow is unstable."""

import math

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.fem.coupled.product import ProductSubspace
from vemstokes.fem.coupled.unknowns import norms_of
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Bilinear

_NEUTRAL = 1e-4  # of the greatest rate: growth this slow is rolls that drift along the mesh
_KRYLOV_STEPS, _CONVERGED = 24, 1e-2


def is_unstable(
    system: ConstrainedSystem, mass: Bilinear, product: ProductSubspace, rate: float
) -> bool:
    """Return whether some disturbance is found to grow, given the factors of the tangent.

    Arnoldi's method finds the eigenvalues of tangent^-1 `mass` for the slowest disturbances. So it
    can miss a fast one, as most oscillations are. The `rate` is as for `Settling`.
    """

    def response(dofs: Floats) -> Floats:
        return product.gather(system.correction(mass.residual(dofs)))

    vector = np.cos(np.arange(product.dofmap.size) ** 2.0)  # every mode has a part in this
    vector[product.slices[0]] = 0.0
    vector = response(vector)
    # Each unknown counts by its size in that first response, so that units do not matter.
    weights = np.array(product.partition.sum(mass.diagonal))
    for place, size in zip(product.slices, norms_of(product, vector, mass.diagonal), strict=True):
        weights[place] /= size**2 or 1.0

    basis, hessenberg = np.zeros((_KRYLOV_STEPS, len(vector))), np.zeros((_KRYLOV_STEPS + 1,) * 2)
    for step in range(_KRYLOV_STEPS + 1):
        for _ in range(2):  # once is not orthogonal enough
            shares = basis[:step] @ (weights * vector)
            vector = vector - shares @ basis[:step]
            hessenberg[:step, step - 1] += shares
        size = math.sqrt(weights @ vector**2)
        if step == _KRYLOV_STEPS or size <= 1e-12 * np.abs(hessenberg).max():
            break
        basis[step], hessenberg[step, step - 1] = vector / size, size if step else 0.0
        vector = response(basis[step])
    times, modes = np.linalg.eig(hessenberg[:step, :step])
    errors = size * np.abs(modes[-1:]).ravel()
    is_sure = (errors < _CONVERGED * -times.real) & (
        -times.real > _NEUTRAL * rate * np.abs(times) ** 2
    )
    # Rolls that can coast sideways have a double zero, which the mesh splits into opposite rates.
    is_split = np.abs(times[:, None] + times).min(axis=1, initial=np.inf) < _CONVERGED * np.abs(
        times
    )
    return bool((is_sure & ~is_split).any())
