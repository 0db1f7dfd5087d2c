"""Remove from a projection the parts that are only its round-off.

On a thin, bent cell, some basis functions are tiny differences of huge monomials. Their
coefficients are then noise, which derivatives, and values off the cell, would magnify.
"""

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._jit import in_threads, vector_kernel
from vemstokes.polynomials.basis import CellBasis

_ROUND_OFF = 1e-15
_WILD = 1e6  # a value at the centroid that no basis function of a star-shaped cell comes near


def without_noise(basis: CellBasis, polynomials: Floats) -> Floats:
    """Return a copy of `polynomials` (cells, components, n), with zeros for such coefficients."""
    clean = np.array(polynomials, order="C")
    in_threads(_drop_noise, len(clean), basis.coefficients, clean, share=2000)
    return clean


@vector_kernel
def _drop_noise(start: int, stop: int, coefficients: Floats, polynomials: Floats) -> None:
    _, components, size = polynomials.shape
    for cell in range(start, stop):
        largest = 0.0
        for row in range(components):
            for a in range(size):
                largest = max(largest, abs(polynomials[cell, row, a]))
        for a in range(size):
            first, growth = a * (a + 1) // 2, 0.0
            for b in range(a + 1):
                growth += abs(coefficients[cell, first + b])
            for row in range(components):
                is_noise = abs(polynomials[cell, row, a]) < _ROUND_OFF * growth * largest
                if is_noise or abs(coefficients[cell, first]) > _WILD:
                    polynomials[cell, row, a] = 0.0
