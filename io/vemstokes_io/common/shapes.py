"""Where the corners and sides of an element are among its nodes, in the orders that formats use."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from vemstokes.errors import MeshError

HIGHEST_DEGREE = 32


@dataclass(frozen=True)
class Shape:
    """A type of element.

    Attributes:
        size: Its number of nodes.
        corners: The places of its corners, in the order of `Elements.corners`.
        sides: Of a higher-order line or cell, the places of the nodes along each side, end to end.
    """

    dimension: int
    size: int
    corners: tuple[int, ...]
    sides: tuple[tuple[int, ...], ...] = ()

    def reordered(self, places: Sequence[int]) -> "Shape":
        """Return the shape whose node `places[i]` is this one's node `i`."""
        sides = tuple(tuple(places[i] for i in side) for side in self.sides)
        return Shape(self.dimension, self.size, tuple(places[i] for i in self.corners), sides)


POINT = Shape(0, 1, (0,))
SOLID = Shape(3, 0, ())  # a volume that is no prism or hexahedron


@cache
def corners_first(dimension: int, corners: int, size: int, degree: int | None = None) -> Shape:
    """Return a shape that lists its corners, each side's inner nodes, and then any others.

    That is the order of Gmsh and most others. By default, `degree` follows from `size`.
    """
    if dimension not in (1, 2):
        return Shape(dimension, size, tuple(range(corners)))
    inner = (degree or _degree(corners, size)) - 1
    sides = tuple(
        (i, *range(corners + i * inner, corners + (i + 1) * inner), (i + 1) % corners)
        for i in range(0 if not inner else corners if dimension == 2 else 1)
    )
    return Shape(dimension, size, tuple(range(corners)), sides)


def round_the_rim(corners: int, size: int) -> Shape:
    """Return a line or cell that lists its nodes as one walks along it, and then any centre."""
    degree = size - 1 if corners == 2 else size // corners
    return _from_rim(corners, size, range(size if corners == 2 else corners * degree))


def row_by_row(corners: int, degree: int) -> Shape:
    """Return a line, triangle or quadrilateral that lists its lattice of nodes row by row."""
    if not 1 <= degree <= HIGHEST_DEGREE:
        raise MeshError(
            f"Elements of degree {degree} are not read: only 1 to {HIGHEST_DEGREE} are."
        )
    if corners == 2:
        return round_the_rim(2, degree + 1)
    lengths = degree + 1 - np.arange(degree + 1) * (corners == 3)
    lasts = (np.cumsum(lengths) - 1).tolist()
    firsts = (np.cumsum(lengths) - lengths).tolist()
    top = range(lasts[-1], firsts[-1], -1)
    return _from_rim(corners, lasts[-1] + 1, [*range(degree), *lasts[:-1], *top, *firsts[:0:-1]])


def _from_rim(corners: int, size: int, rim: Sequence[int]) -> Shape:
    count = 1 if corners == 2 else corners
    walk = tuple(rim) if corners == 2 else (*rim, rim[0])
    degree = (len(walk) - 1) // count
    sides = tuple(walk[i * degree : (i + 1) * degree + 1] for i in range(count * (degree > 1)))
    return Shape(min(corners - 1, 2), size, walk[::degree][:corners], sides)


def _degree(corners: int, size: int) -> int:
    """Return the degree of a full lattice of `size` nodes, or else of one with only its rim."""
    if corners == 2:
        return size - 1
    for degree in range(1, HIGHEST_DEGREE + 1):
        if size == {3: (degree + 1) * (degree + 2) // 2, 4: (degree + 1) ** 2}.get(corners):
            return degree
    return max(size // max(corners, 1), 1)
