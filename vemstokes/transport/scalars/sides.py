"""The part of a scalar's matrix that joins each cell to its traces."""

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import in_threads, vector_kernel
from vemstokes._lanes import at
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.transport.scalars.space import HybridSpace


def add_sides(space: HybridSpace, flows: Floats, penalties: Floats, out: CellMatrices) -> None:
    """Add (v - v^) (b c^ + s (c - c^)) - (v - mean v) b (c + mean c) / 2, summed over the points.

    The first part tests the flux out of the cell, and the second belongs to the cell's convection.

    Args:
        space: That of c and v, whose traces are c^ and v^.
        flows: b, the fluid that leaves the cell at each point: (sides, points).
        penalties: s, likewise.
        out: The matrices.
    """
    given = (space.offsets, space.on_sides, space.legendre, flows, penalties, out.offsets, out.data)
    in_threads(_add_sides, len(space.offsets) - 1, *given)


@vector_kernel
def _add_sides(
    start: int,
    stop: int,
    offsets: Ints,
    basis: Floats,
    legendre: Floats,
    flows: Floats,
    penalties: Floats,
    out_offsets: Ints,
    out: Floats,
) -> None:
    _, size, points = basis.shape
    moments = len(legendre)
    for cell in range(start, stop):
        own = (offsets[cell + 1] - offsets[cell]) * moments
        width = own + size
        for side in range(offsets[cell], offsets[cell + 1]):
            trace = (side - offsets[cell]) * moments
            for point in range(points):
                b, s = flows[side, point], penalties[side, point]
                for i in range(size + moments):
                    is_own = i < size
                    test = basis[side, i, point] if is_own else -legendre[i - size, point]
                    half = b / 2 if 0 < i < size else 0.0
                    row = at(
                        out, out_offsets[cell] + (own + i if is_own else trace + i - size) * width
                    )
                    row[own] -= test * half
                    for j in range(size):
                        row[own + j] += test * (s - half) * basis[side, j, point]
                    for j in range(moments):
                        row[trace + j] += test * (b - s) * legendre[j, point]
