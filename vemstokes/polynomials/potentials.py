"""Split vector polynomials into a gradient and a rest."""

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._jit import in_threads, kernel
from vemstokes.polynomials.monomials import degree_of, dimension, split_gradients


def split_off_gradients(frames: Floats, vectors: Floats) -> Floats:
    """Return the `fields` of `split_gradients`, for monomial coefficients (cells, n, 2 count)."""
    cells, size, width = vectors.shape
    fields = np.empty((cells, dimension(degree_of(size) + 1), 3 * width // 2))
    fields[:, :size, :width] = vectors
    in_threads(_split, cells, np.array(frames), size, fields)
    return fields


@kernel
def _split(start: int, stop: int, frames: Floats, size: int, fields: Floats) -> None:
    for cell in range(start, stop):
        split_gradients(frames[cell], size, fields[cell])
