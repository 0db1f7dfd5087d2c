"""The polygons that a network of segments encloses."""

import numpy as np

from vemstokes._arrays import Floats, Ints, entries_of_rows, offsets_of
from vemstokes.mesh.cells import Cells, previous_corners
from vemstokes.mesh.topology import walk_cycles


def trace_faces(points: Floats, segments: Ints, owners: Ints) -> tuple[Cells, Ints]:
    """Walk round each face, turning left at every point.

    Args:
        points: `(n, 2)`.
        segments: `(m, 2)` points. Segments meet only at their ends.
        owners: `(m, 2)` labels of the left and right sides, negative for the outside.

    Returns:
        The faces inside, and the side that starts at each of their corners, as a flat index
        into `owners`.
    """
    tails, heads = segments.ravel(), segments[:, ::-1].ravel()
    steps = points.take(heads, axis=0) - points.take(tails, axis=0)
    by_angle = np.lexsort((np.arctan2(steps[:, 1], steps[:, 0]), tails))
    degrees = np.bincount(tails)
    clockwise = by_angle[previous_corners(offsets_of(degrees[degrees > 0]))]
    successors = np.empty_like(by_angle)
    successors[by_angle ^ 1] = clockwise
    sides, offsets = walk_cycles(successors)
    inner = np.flatnonzero(np.minimum.reduceat(owners.ravel()[sides], offsets[:-1]) >= 0)
    corners, offsets = entries_of_rows(offsets, inner)
    return Cells(offsets, tails[sides[corners]]), sides[corners]
