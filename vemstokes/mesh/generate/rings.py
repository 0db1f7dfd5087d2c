"""The polygon that a generator fills."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, offsets_of, row_of_entries
from vemstokes._frozen import cached_property
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import Cells, insert_after, next_corners
from vemstokes.mesh.generate.rectangles import as_box
from vemstokes.mesh.geometry import cross, dot, norm, round_off
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.search import BoxTree, segment_boxes
from vemstokes.mesh.selection import SIDES, is_geometry, side_edges


@dataclass(frozen=True, eq=False)
class Rings:
    """Closed rings of `points`, taken in order, with the domain on their left.

    Attributes:
        offsets: Where each ring starts.
        is_hole: One flag for each ring.
    """

    points: Floats
    offsets: Ints
    is_hole: Bools

    @cached_property
    def segments(self) -> Ints:
        """`(n, 2)` the points at the ends of each side."""
        return np.column_stack([np.arange(len(self.points)), next_corners(self.offsets)])

    @cached_property
    def tolerance(self) -> float:
        """The distance below which a point lies on a line."""
        return float(1e-10 * np.ptp(self.points, axis=0).max() + 4 * round_off(self.points).max())

    def contains(self, probes: Floats) -> Bools:
        """Tell which of `(n, 2)` points are inside."""
        probe, side = self.sides.query(np.hstack([probes, np.add(probes, (np.inf, 0))]))
        a, b = self.points[self.segments[side].T] - probes[probe]
        rises = b[:, 1] > a[:, 1]
        is_passed = ((a[:, 1] > 0) != (b[:, 1] > 0)) & ((cross(a, b - a) > 0) == rises)
        return np.equal(np.bincount(probe[is_passed], minlength=len(probes)) % 2, 1)

    @cached_property
    def sides(self) -> BoxTree:
        """The boxes round the `segments`."""
        return BoxTree(segment_boxes(*self.points[self.segments.T]))

    @property
    def ring_areas(self) -> Floats:
        """The area of each ring, negative for a hole."""
        starts = self.offsets[:-1]
        arms = self.points - self.points[starts][row_of_entries(self.offsets)]
        return np.asarray(np.add.reduceat(cross(arms, arms[self.segments[:, 1]]), starts) / 2)

    @property
    def perimeters(self) -> Floats:
        """The length of each ring."""
        lengths = norm(self.points[self.segments[:, 1]] - self.points)
        return np.add.reduceat(lengths, self.offsets[:-1])


def as_rings(domain: Any) -> Rings:
    """Return the domain of a box's two corners, or of a Shapely polygon or multipolygon."""
    if not is_geometry(domain):
        (x0, y0), (x1, y1) = as_box(domain)
        corners = np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])
        return Rings(corners, np.array([0, 4]), np.array([False]))
    import shapely

    if domain.geom_type not in ("Polygon", "MultiPolygon") or domain.is_empty:
        kind = f"an empty {domain.geom_type}" if domain.is_empty else f"a {domain.geom_type}"
        raise MeshError(f"The domain must be a polygon or a multipolygon, not {kind}.")
    if not domain.is_valid:
        reason = shapely.is_valid_reason(domain)
        raise MeshError(f"The domain is not a valid polygon: {reason}. Try shapely.make_valid.")
    rings, polygon = shapely.get_rings(shapely.get_parts(domain), return_index=True)
    is_hole = np.diff(polygon, prepend=-1) == 0
    rings = np.where(shapely.is_ccw(rings) == is_hole, shapely.reverse(rings), rings)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    # Each ring is closed, so dropping the start of every null step also drops its closing point.
    noise = Rings(points, offsets_of(np.bincount(ring)), is_hole).tolerance
    keep = np.append(
        (np.abs(np.diff(points, axis=0)).max(axis=1) > noise) & (np.diff(ring) == 0), False
    )
    sizes = np.bincount(ring[keep], minlength=len(rings))
    result = Rings(points[keep], offsets_of(sizes), is_hole)
    if sizes.min() < 3 or (np.abs(result.ring_areas) < noise * result.perimeters).any():
        raise MeshError("The domain has a part or a hole with next to no area. Remove it.")
    return _with_touching_corners(result)


def name_boundaries(mesh: Mesh) -> Mesh:
    """Name the four sides if the outline is a box, or else "outer"; and "hole1", "hole2", ..."""
    outline = sum(len(loop) for loop in mesh.boundary_loops[: mesh.num_components])
    is_box = sum(len(side_edges(mesh, side)) for side in SIDES) == outline
    holes = [f"hole{i + 1}" for i in range(len(mesh.boundary_loops) - mesh.num_components)]
    return mesh.with_boundaries(
        {name: name for name in [*(SIDES if is_box else ["outer"]), *holes]}
    )


def _with_touching_corners(domain: Rings) -> Rings:
    """Add each corner that touches another side to that side too."""
    points, tolerance = domain.points, domain.tolerance
    heads = points[domain.segments[:, 1]]
    corner, side = BoxTree(segment_boxes(points, heads, tolerance)).query(np.hstack([points] * 2))
    steps, arms = (heads - points)[side], points[corner] - points[side]
    along, off = dot(steps, arms) / norm(steps), cross(steps, arms) / norm(steps)
    is_within = (along > 2 * tolerance) & (along < norm(steps) - 2 * tolerance)
    touches = np.flatnonzero(is_within & (np.abs(off) <= tolerance))
    touches = touches[np.argsort(along[touches])]
    rings = Cells(domain.offsets, np.arange(len(points)))
    rings = insert_after(rings, side[touches], corner[touches])
    return Rings(points[rings.vertices], rings.offsets, domain.is_hole)
