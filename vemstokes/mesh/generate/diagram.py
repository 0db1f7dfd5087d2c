"""The Voronoi diagram of seeds, as the dual of their Delaunay triangulation."""

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints
from vemstokes._jit import kernel
from vemstokes.mesh.generate.delaunay import by_insertion, by_qhull
from vemstokes.mesh.generate.rings import Rings
from vemstokes.mesh.geometry import norm
from vemstokes.mesh.topology import first_of_labels, label_components

# Four far sites round the unit disc bound every real cell, and own no part of the domain.
_FAR = np.array([(2.3, 2.4), (-2.5, 2.3), (-2.3, -2.6), (2.7, -2.3)])
# With so few seeds in each part of the domain, Lloyd's method can settle into a symmetric pattern.
# The last bits of the seeds then decide how its vertices are numbered, so they must be Qhull's.
_FEW = 200
# Qhull may choose the other diagonal if its length times that of its ridge is below this.
_RESOLUTION = 2e-13


def voronoi(seeds: Floats, domain: Rings, *, any_order: bool) -> tuple[Floats, Ints, Ints]:
    """Return the Voronoi vertices, the edges, and the seeds on the left and right of each.

    The order is Qhull's, which numbers a mesh's vertices, unless `any_order` allows a faster one.
    """
    middle = (domain.points.min(axis=0) + domain.points.max(axis=0)) / 2
    arms = seeds - middle
    reach, distances = norm(domain.points - middle).max(), norm(arms)
    # A seed too far off to own any of the domain would only cost the others their precision.
    near = np.flatnonzero(distances <= distances.min() + 2 * reach)
    radius = max(reach, distances[near].max())
    sites = np.concatenate([arms.take(near, axis=0) / radius, _FAR])
    shortest = 2 * domain.tolerance / radius
    is_many = len(near) > _FEW * np.count_nonzero(~domain.is_hole)
    for triangulate in (by_insertion, by_qhull) if any_order and is_many else (by_qhull,):
        centres, ridges, owners, null, least = _dual(sites, *triangulate(sites), shortest)
        if least > _RESOLUTION:
            break
    # Four seeds on one circle give an edge of no length, which round-off can even reverse.
    if null.any():
        labels = label_components(len(centres), ridges[null, 0], ridges[null, 1])
        centres, ridges = centres.take(first_of_labels(labels), axis=0), labels[ridges]
        kept = ridges[:, 0] != ridges[:, 1]
        ridges, owners = ridges.compress(kept, axis=0), owners.compress(kept, axis=0)
    return middle + radius * centres, ridges, near[owners]


def _dual(
    sites: Floats, corners: Ints, neighbours: Ints, shortest: float
) -> tuple[Floats, Ints, Ints, Bools, float]:
    """Return the circumcentres, and the ridges between seeds with their owners.

    Then come flags for the ridges no longer than `shortest`, and for the others the least product
    of a ridge's length and the distance between its owners.
    """
    centres, most = np.empty((len(corners), 2)), 3 * len(corners) // 2
    ridges, owners = np.empty((most, 2), dtype=np.int64), np.empty((most, 2), dtype=np.int64)
    null = np.empty(most, dtype=np.bool_)
    count, least = _fill_dual(sites, corners, neighbours, shortest, centres, ridges, owners, null)
    return centres, ridges[:count], owners[:count], null[:count], least


@kernel
def _fill_dual(
    sites: Floats,
    corners: Ints,
    neighbours: Ints,
    shortest: float,
    centres: Floats,
    ridges: Ints,
    owners: Ints,
    null: Bools,
) -> tuple[int, float]:
    for t in range(len(corners)):
        x, y = sites[corners[t, 0], 0], sites[corners[t, 0], 1]
        ux, uy = sites[corners[t, 1], 0] - x, sites[corners[t, 1], 1] - y
        vx, vy = sites[corners[t, 2], 0] - x, sites[corners[t, 2], 1] - y
        uu, vv, scale = ux * ux + uy * uy, vx * vx + vy * vy, 2 * (ux * vy - uy * vx)
        centres[t, 0] = x + (uu * vy - vv * uy) / scale
        centres[t, 1] = y - (uu * vx - vv * ux) / scale
    count, least, num_seeds = 0, np.inf, len(sites) - 4
    for t in range(len(corners)):
        for k in range(3):
            other, left, right = neighbours[t, k], corners[t, (k + 2) % 3], corners[t, (k + 1) % 3]
            if other > t and left < num_seeds and right < num_seeds:
                dx, dy = centres[other, 0] - centres[t, 0], centres[other, 1] - centres[t, 1]
                nx, ny = sites[left, 0] - sites[right, 0], sites[left, 1] - sites[right, 1]
                product = dx * ny - dy * nx
                null[count] = product <= shortest * np.sqrt(nx * nx + ny * ny)
                least = least if null[count] else min(least, product)
                ridges[count, 0], ridges[count, 1] = t, other
                owners[count, 0], owners[count, 1] = left, right
                count += 1
    return count, least
