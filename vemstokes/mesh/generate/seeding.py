"""Place seeds in a domain, and relax them with Lloyd's method."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.errors import MeshError
from vemstokes.mesh.generate.clipping import clipped_voronoi
from vemstokes.mesh.generate.domain import Domain
from vemstokes.mesh.generate.tessellation import tessellate
from vemstokes.mesh.geometry import cross, dot, norm
from vemstokes.mesh.wording import place

Size = Callable[[Floats], Any] | None

_OVERSHOOT = 0.8  # stepping this far past the centroid about halves the iterations needed
_STEEPEST_GRADING = 1e-4  # the smallest size, relative to the largest


def scatter(count: int, domain: Domain, size: Size, rng: np.random.Generator) -> Floats:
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


def relax(seeds: Floats, domain: Domain, size: Size, overshoot: bool) -> Floats:
    """Move each seed to its cell's centroid, weighted by `size ** -4`."""
    network = clipped_voronoi(seeds, domain)
    inner = network.owners.ravel() >= 0
    owner = network.owners.ravel()[inner]
    tails, heads = network.segments.ravel()[inner], network.segments[:, ::-1].ravel()[inner]
    origins = seeds.take(owner, axis=0)
    u, v = (
        network.points.take(tails, axis=0) - origins,
        network.points.take(heads, axis=0) - origins,
    )
    # The density is linear on each triangle (seed, tail, head), and 1 at the seed.
    at_tail = at_head = np.ones(1)
    if size is not None:
        used = np.flatnonzero(np.bincount(tails))
        sizes = _sizes(size, np.concatenate([seeds, network.points[used]]))
        at_points = np.ones(len(network.points))
        at_points[used] = sizes[len(seeds) :]
        at_tail, at_head = (
            np.clip(sizes[owner] / at_points[p], 0.6, 1.6) ** 4 for p in (tails, heads)
        )
    areas, total = cross(u, v) / 2, 1 + at_tail + at_head
    masses = np.bincount(owner, areas * total / 3, len(seeds))
    moments = (
        ((total + at_tail)[:, None] * u + (total + at_head)[:, None] * v) * areas[:, None] / 12
    )
    sums = np.column_stack([np.bincount(owner, moment, len(seeds)) for moment in moments.T])
    steps: Floats = sums / np.where(masses > 0, masses, np.inf)[:, None]
    if overshoot:
        steps[norm(steps) ** 2 < 0.05 * np.bincount(owner, areas, len(seeds))] *= 1 + _OVERSHOOT
    # The centroid of a cell that wraps round a corner can lie outside the domain.
    near = np.unique(network.owners[network.owners[:, 1] < 0, 0])
    steps[near[~domain.contains(seeds[near] + steps[near])]] = 0
    return seeds + steps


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
    return np.asarray(np.maximum(values / values.max(), _STEEPEST_GRADING))
