"""Find the eddies that evenly spaced streamlines miss."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from vemstokes._arrays import Floats, Ints
from vemstokes.io.views import View

_WEAKEST = 1e-8  # of the stream function's range
_MOST = 24


def weak_eddies(
    view: View, triangles: Ints, samples: Floats, values: Floats, spacing: float
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the centre of each eddy that is weaker than `spacing`, and levels that show it.

    `samples` are those of the cells' stream functions in a continuous view, and `values` those of
    the conforming one at its points. An eddy's strength is counted from the nearest wall, and must
    stand well above the difference between the two.
    """
    mesh = view.mesh
    jumps = np.zeros(mesh.num_cells)
    np.maximum.at(jumps, view.sample_cells, np.abs(samples - values[view.sample_points]))
    centres = _extrema(triangles, values)
    cells = mesh.locate(view.x[:, centres])
    if len(rim := mesh.edges[mesh.boundary_edges, 0]) == 0:
        return
    walls = rim[KDTree(mesh.points[rim]).query(view.x[:, centres].T)[1]]
    strengths = np.abs(values[centres] - values[walls])
    is_real = strengths > np.maximum(3 * jumps[cells], _WEAKEST * np.ptp(values))
    chosen = np.flatnonzero(is_real & (strengths < 1.5 * spacing))
    for each in chosen[np.argsort(-strengths[chosen])[:_MOST]]:
        peak, wall = values[centres[each]], values[walls[each]]
        yield view.x[:, centres[each]], np.sort(wall + (peak - wall) * np.array([0.1, 0.45, 0.8]))


def _extrema(triangles: Ints, values: Floats) -> Ints:
    """Return the inner points that are the highest, or the lowest, of all their triangles."""
    corners, count = values[triangles], len(values)
    touching = np.bincount(triangles.ravel(), minlength=count)
    rows = np.arange(len(triangles))
    is_extreme = np.zeros(count, dtype=bool)
    for best in (corners.argmax(axis=1), corners.argmin(axis=1)):
        is_extreme |= np.bincount(triangles[rows, best], minlength=count) == touching
    # Round an inner point, each neighbour comes once before it and once after it.
    turn = np.roll(triangles, 1, axis=1) - np.roll(triangles, -1, axis=1)
    return np.flatnonzero(is_extreme & (np.bincount(triangles.ravel(), turn.ravel()) == 0))
