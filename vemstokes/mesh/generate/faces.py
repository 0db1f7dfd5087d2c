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
    sides, offsets = walk_cycles(_successors(points, segments))
    inner = np.flatnonzero(np.minimum.reduceat(owners.ravel()[sides], offsets[:-1]) >= 0)
    corners, offsets = entries_of_rows(offsets, inner)
    return Cells(offsets, segments.ravel()[sides[corners]]), sides[corners]


def _successors(points: Floats, segments: Ints) -> Ints:
    """Return the side that follows each side round its face."""
    tails = segments.ravel()
    by_angle = np.lexsort((_angles(points, segments), tails))
    degrees = np.bincount(tails)
    clockwise = by_angle[previous_corners(offsets_of(degrees[degrees > 0]))]
    successors = np.empty_like(by_angle)
    successors[by_angle ^ 1] = clockwise
    return successors


def _angles(points: Floats, segments: Ints) -> Floats:
    """Return the direction of each side."""
    dx, dy = (x[segments[:, ::-1]].ravel() - x[segments].ravel() for x in points.T)
    return np.asarray(np.arctan2(dy, dx))
