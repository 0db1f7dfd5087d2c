"""Centroidal Voronoi meshes."""

from typing import Any

import numpy as np

from vemstokes.mesh.cells import as_cells, drop_unused
from vemstokes.mesh.geometry import measure
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.rectangles import as_box
from vemstokes.mesh.selection import SIDES


def create_voronoi(
    num_cells: int, domain: Any = None, *, seed: int = 0, iterations: int = 10
) -> Mesh:
    """Mesh a box with a centroidal Voronoi tessellation."""
    from scipy.spatial import Voronoi

    box = as_box(((0, 0), (1, 1)) if domain is None else domain)
    seeds = box[0] + np.random.default_rng(seed).random((num_cells, 2)) * (box[1] - box[0])
    for _ in range(iterations + 1):
        images = [np.where(np.arange(2) == a, 2 * c - seeds, seeds) for a in (0, 1) for c in box]
        diagram = Voronoi(np.concatenate([seeds, *images]))
        regions = as_cells([diagram.regions[r] for r in diagram.point_region[:num_cells]])
        points, cells, _ = drop_unused(diagram.vertices, regions)
        seeds = measure(points, cells).centroids
    for corner in box:
        points = np.where(np.abs(points - corner) < 1e-10 * (box[1] - box[0]), corner, points)
    mesh = Mesh(points, cells)
    mesh.repairs = []
    return mesh.with_boundaries({side: side for side in SIDES})
