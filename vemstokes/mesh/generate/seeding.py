"""Place seeds in a domain, and relax them with Lloyd's method."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import kernel
from vemstokes.errors import MeshError
from vemstokes.mesh.generate.clipping import Network, clipped_voronoi
from vemstokes.mesh.generate.rings import Rings
from vemstokes.mesh.generate.tessellation import tessellate
from vemstokes.mesh.geometry import cross, dot, norm
from vemstokes.mesh.wording import place

Size = Callable[[Floats], Any] | None

_OVERSHOOT = 0.8  # stepping this far past the centroid about halves the iterations needed
_STEEPEST_GRADING = 1e-4  # the smallest size, relative to the largest


def scatter(count: int, domain: Rings, size: Size, rng: np.random.Generator) -> Floats:
    """Return seeds with a density of `size ** -2`, one from each equal share of the domain."""
    low, high = domain.points.min(axis=0), domain.points.max(axis=0)
    coarse = tessellate(low + rng.random((16, 2)) * (high - low), domain)[0]
    triangles = coarse.points[coarse.triangles]
    for _ in range(100):
        a, b, c = triangles.transpose(1, 0, 2)
        sizes = _sizes(size, (a + b + c) / 3)
        masses = cross(b - a, c - a) / sizes**2
        sides = np.column_stack([dot(side, side) for side in (b - a, c - b, a - c)])
        share = masses.sum() / max(count, 1000)
        is_large = (masses > share) | (sides.max(axis=1) > 8 * share * sizes**2) & (
            masses > share / 8
        )
        if not is_large.any():
            break
        triangles = _bisect(triangles, np.flatnonzero(is_large), sides[is_large].argmax(axis=1))
    totals = np.cumsum(masses)
    marks = (np.arange(count) + rng.uniform(0.25, 0.75, count)) / count * totals[-1]
    weights = rng.dirichlet((2, 2, 2), count)[:, :, None]
    chosen = triangles[np.searchsorted(totals, marks)]
    return np.asarray(chosen[:, 0] + (weights * (chosen - chosen[:, :1])).sum(axis=1))


def relax(seeds: Floats, domain: Rings, size: Size, overshoot: bool) -> Floats:
    """Move each seed to its cell's centroid, weighted by `size ** -4`."""
    network = clipped_voronoi(seeds, domain, any_order=True)
    sums, densities = np.zeros((len(seeds), 4)), _densities(seeds, network, size)
    _integrate(seeds, network.points, network.segments, network.owners, densities, sums)
    areas, masses, moments = sums[:, 0], sums[:, 1], sums[:, 2:]
    steps: Floats = moments / np.where(masses > 0, masses, np.inf)[:, None]
    if overshoot:
        steps *= np.where(norm(steps) ** 2 < 0.05 * areas, 1 + _OVERSHOOT, 1)[:, None]
    # The centroid of a cell that wraps round a corner can lie outside the domain.
    near = np.unique(network.owners[network.owners[:, 1] < 0, 0])
    steps[near[~domain.contains(seeds[near] + steps[near])]] = 0
    return seeds + steps


def _densities(seeds: Floats, network: Network, size: Size) -> Floats:
    """Return `size ** -4` at the ends of segments over that at their seeds: `(side, end, m)`."""
    shape = (2, 2, len(network.segments))
    if size is None:
        return np.broadcast_to(1.0, shape)
    used = np.flatnonzero(np.bincount(network.segments.ravel()))
    sizes = _sizes(size, np.concatenate([seeds, network.points.take(used, axis=0)]))
    at_points, ratios = np.ones(len(network.points)), np.empty(shape)
    at_points[used] = sizes[len(seeds) :]
    np.divide(sizes.take(network.owners.T)[:, None], at_points.take(network.segments.T), out=ratios)
    return np.power(np.clip(ratios, 0.6, 1.6, out=ratios), 4, out=ratios)


@kernel
def _integrate(
    seeds: Floats, points: Floats, segments: Ints, owners: Ints, densities: Floats, sums: Floats
) -> None:
    """Add each cell's area, mass and two moments about its seed to the `(n, 4)` sums.

    The density is linear on each triangle (seed, tail, head), and 1 at the seed.
    """
    for segment in range(len(segments)):
        for side in range(2):
            seed = owners[segment, side]
            if seed < 0:
                continue
            tail, head = segments[segment, side], segments[segment, 1 - side]
            ux, uy = points[tail, 0] - seeds[seed, 0], points[tail, 1] - seeds[seed, 1]
            vx, vy = points[head, 0] - seeds[seed, 0], points[head, 1] - seeds[seed, 1]
            at_tail, at_head = densities[side, side, segment], densities[side, 1 - side, segment]
            area, total = (ux * vy - uy * vx) / 2, 1 + at_tail + at_head
            sums[seed, 0] += area
            sums[seed, 1] += area * total / 3
            sums[seed, 2] += ((total + at_tail) * ux + (total + at_head) * vx) * area / 12
            sums[seed, 3] += ((total + at_tail) * uy + (total + at_head) * vy) * area / 12


def _bisect(triangles: Floats, which: Any, longest: Any) -> Floats:
    """Halve some triangles across their longest side. Halves stay next to each other in order."""
    a, b, c = (triangles[which, (longest + shift) % 3] for shift in range(3))
    middle = (a + b) / 2
    triangles[which] = np.stack([a, middle, c], axis=1)
    return np.insert(triangles, which + 1, np.stack([middle, b, c], axis=1), axis=0)


def _sizes(size: Size, points: Floats) -> Floats:
    """Return the wanted cell size at each point, relative to the largest."""
    if size is None:
        return np.ones(len(points))
    values = given_sizes(size, points)
    return np.asarray(np.maximum(values / values.max(), _STEEPEST_GRADING))


def given_sizes(size: Callable[[Floats], Any], points: Floats) -> Floats:
    """Return the checked values of a user's `size` at `(n, 2)` points."""
    if not len(points):
        return np.empty(0)
    values = np.asarray(size(np.array(points.T, order="C")), dtype=np.float64)
    if values.shape not in ((), (len(points),)):
        raise MeshError(
            f"size must return one number for each column of x, not shape {values.shape}."
        )
    values = np.broadcast_to(values, len(points))
    wrong = ~np.isfinite(values) | (values < -1e-12 * np.abs(values).max()) | (values.max() <= 0)
    if wrong.any():
        where = place(points[wrong.argmax()])
        raise MeshError(f"size must be positive, but is {values[wrong.argmax()]:g} at {where}.")
    return values
