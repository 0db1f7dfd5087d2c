"""Voronoi meshes of a box or of any polygon."""

from typing import Any

import numpy as np

from vemstokes.errors import MeshError
from vemstokes.mesh.domains.domain import Domain
from vemstokes.mesh.domains.voronoi import voronoi_mesh
from vemstokes.mesh.generate.rectangles import as_count
from vemstokes.mesh.generate.rings import as_rings, name_boundaries
from vemstokes.mesh.generate.seeding import Size, relax, scatter
from vemstokes.mesh.generate.tessellation import tessellate
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.repair.checks import as_points
from vemstokes.mesh.selection import is_geometry
from vemstokes.mesh.wording import counted


def create_voronoi(
    num_cells: int, domain: Any = None, *, seed: int = 0, iterations: int = 20, size: Size = None
) -> Mesh:
    """Mesh a domain with a centroidal Voronoi tessellation that keeps its exact boundary.

    The outline is named "left", "right", "bottom" and "top" if it is a box, or else "outer".
    Holes are named "hole1", "hole2", ... from left to right. A domain from `read_domain` keeps
    its own names and its curves instead, and its cells are smaller in throats and tight bends.

    Args:
        num_cells: The number of cells. If the domain's parts and holes need more, as when they
            outnumber the cells, `repairs` says how many were added.
        domain: `((xmin, ymin), (xmax, ymax))`, a Shapely polygon or multipolygon, or the result
            of `read_domain`. The default is the unit square.
        seed: The same seed gives the same mesh.
        iterations: The number of Lloyd steps. More give rounder cells.
        size: Maps `(2, n)` points to the cell size wanted there, up to a constant factor.

    Example:
        >>> import shapely
        >>> plate = shapely.box(0, 0, 2, 1) - shapely.Point(1, 0.5).buffer(0.2)
        >>> mesh = vs.mesh.create_voronoi(50, plate)
        >>> mesh.num_cells, mesh.boundary_names
        (50, ['left', 'right', 'bottom', 'top', 'hole1'])
    """
    if isinstance(num_cells, Domain) or is_geometry(num_cells):
        raise MeshError("Give the number of cells first, as in create_voronoi(1000, domain).")
    count, steps = as_count(num_cells, "num_cells"), as_count(iterations, "iterations", least=0)
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise MeshError(f"seed must be a whole number from 0 up, not {seed!r}.")
    if size is not None and not callable(size):
        raise MeshError("size must be a function of x; num_cells sets the overall cell size.")
    if isinstance(domain, Domain):
        return voronoi_mesh(count, domain, size, steps, np.random.default_rng(seed))
    region = as_rings(((0, 0), (1, 1)) if domain is None else domain)
    seeds = scatter(count, region, size, np.random.default_rng(seed))
    for remaining in range(steps, 0, -1):
        seeds = relax(seeds, region, size, overshoot=remaining > 2)
    return name_boundaries(tessellate(seeds, region)[0])


def from_voronoi(seeds: Any, domain: Any = None) -> Mesh:
    """Return the Voronoi cells of given seeds, clipped to a domain.

    Cells are in the order of their seeds, and `cell_data["seed"]` has the index of each one's
    seed. Boundaries are named as by `create_voronoi`.

    Args:
        seeds: `(n, 2)` points, or a `scipy.spatial.Voronoi`.
        domain: `((xmin, ymin), (xmax, ymax))`, or a Shapely polygon or multipolygon.
            The default is the box round the seeds.
    """
    from scipy.spatial import cKDTree

    if isinstance(domain, Domain):
        raise MeshError(
            "from_voronoi takes a box or a polygon. Mesh a drawing with create_voronoi."
        )
    if getattr(seeds, "furthest_site", False):
        raise MeshError("A furthest-site Voronoi diagram is not a mesh of its seeds.")
    points = as_points(getattr(seeds, "points", seeds))
    if points.shape[1] != 2 or len(points) == 0:
        raise MeshError(f"The seeds must have shape (n, 2) with n > 0, not {points.shape}.")
    if not np.isfinite(points).all():
        raise MeshError(f"Seed {np.argmin(np.isfinite(points).all(axis=1))} is NaN or infinite.")
    if domain is None and not np.ptp(points, axis=0).all():
        raise MeshError("The box round the seeds has no area. Give a domain.")
    region = as_rings((points.min(axis=0), points.max(axis=0)) if domain is None else domain)
    distinct = np.sort(np.unique(points @ (1, 1j), return_index=True)[1])
    twins = cKDTree(points[distinct]).query_pairs(region.tolerance, output_type="ndarray")
    distinct = np.delete(distinct, twins[:, 1])
    mesh, owners = tessellate(points[distinct], region)
    mesh.cell_data["seed"] = distinct[owners]
    if repeats := len(points) - len(distinct):
        mesh.repairs.insert(0, f"Dropped {counted(repeats, 'repeated seed')}.")
    return name_boundaries(mesh)
