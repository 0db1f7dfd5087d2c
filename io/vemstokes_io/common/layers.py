"""Meshes that are one cell thick, as solvers that know only 3-D take their plane problems."""

from dataclasses import dataclass, replace

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, offsets_of, row_of_entries
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import Cells, keep_corners
from vemstokes_io.common.elements import Elements

_TOLERANCE = 1e-6  # of the mesh's size: enough for coordinates kept in single precision
# A hexahedron's corners as one face and then the opposite one, for its three pairs of faces.
_HEXAHEDRON_ENDS = np.array(
    [[0, 1, 2, 3, 4, 5, 6, 7], [0, 1, 5, 4, 3, 2, 6, 7], [0, 3, 7, 4, 1, 2, 6, 5]]
)


def volume_error(detail: str) -> MeshError:
    """Return the error for a mesh that fills space."""
    return MeshError(
        f"This is a 3-D volume mesh{detail}. vemstokes solves in 2-D: mesh a plane section, or one "
        "layer of prisms or hexahedra that is extruded along x, y or z."
    )


@dataclass(frozen=True)
class Layer:
    """One layer of prisms and hexahedra.

    Attributes:
        axis: The coordinate along which it is extruded.
        is_top: For each point, whether it is on the upper of the two planes.
        below: For each point, the one under it, or itself.
    """

    axis: int
    is_top: Bools
    below: Ints

    @staticmethod
    def of(points: Floats, elements: Elements) -> "Layer | None":
        """Return the layer, or None if there are no volumes. Any other volume mesh is refused."""
        rows = np.flatnonzero(elements.dimensions == 3)
        if not len(rows):
            return None
        volumes = elements.take(rows).corners
        sizes, used = np.diff(volumes.offsets), volumes.vertices
        are_prisms = sizes.min() >= 6 and not (sizes % 2).any() and points.shape[1] == 3
        # A lone brick is one cell thick in every direction, so it has no plane.
        if are_prisms and len(rows) > 1 and used.min() >= 0 and used.max() < len(points):
            for axis in (2, 1, 0):
                with np.errstate(invalid="ignore", over="ignore"):
                    if layer := _layer_along(axis, points, volumes):
                        return layer
        raise volume_error(f", with {len(rows)} volume cells")

    def flatten(self, elements: Elements) -> Elements:
        """Return each element's footprint: cells for volumes, and lines for the faces at the sides.

        The faces at the front and back, and the lines across the layer, become empty elements.
        """
        corners, dimensions = _ends_first(elements, self.is_top), elements.dimensions
        owner, sizes = row_of_entries(corners.offsets), np.diff(corners.offsets)
        is_top = self.is_top[corners.vertices]
        tops = np.bincount(owner[is_top], minlength=len(sizes))
        spans = (dimensions > 1) & (2 * tops == sizes)
        is_line = (dimensions == 1) & ((tops == 0) | (tops == sizes))
        kept = keep_corners(corners, is_line[owner] | (spans[owner] & ~is_top))
        note = (
            f"The mesh is one cell thick along {'xyz'[self.axis]}: took its footprint, with the "
            "side faces as edges, and without the front and back."
        )
        return replace(
            elements,
            dimensions=np.where(spans, dimensions - 1, is_line),
            corners=Cells(kept.offsets, self.below[kept.vertices]),
            notes=(*elements.notes, note),
        )

    def side_points(self, points: Ints) -> Ints:
        """Return the lower points of a set that has the upper ones too, unless it has them all."""
        pairs = np.intersect1d(self.below[points[self.is_top[points]]], points)
        pairs = pairs[~self.is_top[pairs]]
        everything = np.count_nonzero(self.below != np.arange(len(self.below)))
        return pairs if len(pairs) < everything else pairs[:0]


def _layer_along(axis: int, points: Floats, volumes: Cells) -> Layer | None:
    used = points[volumes.vertices]
    low, high = used[:, axis].min(), used[:, axis].max()
    is_top = points[:, axis] > (low + high) / 2
    ends = _ends_first(Elements(np.full(len(volumes.offsets) - 1, 3), volumes), is_top)
    halves = np.diff(ends.offsets) // 2
    owner = row_of_entries(offsets_of(halves))
    places = np.arange(len(owner)) + ends.offsets[owner] // 2
    first, second = ends.vertices[places], ends.vertices[places + halves[owner]]
    is_flipped = is_top[ends.vertices[ends.offsets[owner]]]
    lower, upper = np.where(is_flipped, [second, first], [first, second])
    shift = np.eye(3)[axis] * (high - low)
    tolerance = min(_TOLERANCE * np.ptp(used, axis=0).max(), (high - low) / 100)
    if not np.abs(points[upper] - points[lower] - shift).max() < tolerance:
        return None
    below = np.arange(len(points))
    below[upper] = lower
    return Layer(axis, is_top, below)


def _ends_first(elements: Elements, is_top: Bools) -> Cells:
    """Return the corners, with each hexahedron turned so that its first face is level."""
    offsets, vertices = elements.corners.offsets, elements.corners.vertices.copy()
    hexahedra = (elements.dimensions == 3) & (np.diff(offsets) == 8)
    places = offsets[:-1][hexahedra, None] + np.arange(8)
    levels = is_top[vertices[places]][:, _HEXAHEDRON_ENDS[:, :4]]
    turns = _HEXAHEDRON_ENDS[np.argmax((levels == levels[..., :1]).all(axis=2), axis=1)]
    vertices[places] = np.take_along_axis(vertices[places], turns, axis=1)
    return Cells(offsets, vertices)
