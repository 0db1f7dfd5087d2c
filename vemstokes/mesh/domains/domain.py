"""A domain with named and curved sides."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vemstokes._arrays import Bools, Floats, Ints, offsets_of
from vemstokes._frozen import Frozen, cached_property, frozen_property
from vemstokes.mesh.curved.curves import as_complex, as_pairs
from vemstokes.mesh.domains.chords import Chords
from vemstokes.mesh.domains.layout import Layout
from vemstokes.mesh.domains.strokes import Strokes
from vemstokes.mesh.domains.traces import arc, line
from vemstokes.mesh.generate.rings import as_rings
from vemstokes.mesh.groups import Group, merge_groups
from vemstokes.mesh.mesh import as_scale
from vemstokes.mesh.topology import label_components
from vemstokes.mesh.wording import counted


@dataclass(eq=False, repr=False)
class Domain(Frozen):
    """The fluid of a drawing or an image, for `create_voronoi` and `create_triangles` to mesh.

    `read_domain` makes one. Printed, it gives its area, its names and its notes.

    Attributes:
        notes: One sentence for each thing that the reader left out or changed, such as closed
            pores. They become the first of a mesh's `repairs`.
        frame: For an image, the box `[[0, 0], [width, height]]` of all of it; else `None`.
    """

    strokes: Strokes
    sides: Ints  # (strokes, 2), the faces on the left and right, or -1 for no fluid
    stroke_groups: tuple[Group, ...] = ()
    face_groups: tuple[Group, ...] = ()
    notes: tuple[str, ...] = ()
    frame: Floats | None = None

    _mend = "Make another with domain.scaled or vs.mesh.read_domain."

    @classmethod
    def within(
        cls,
        layout: Layout,
        is_fluid: Bools,
        is_line: Bools | bool = False,
        stroke_groups: Iterable[Group] = (),
        face_groups: Iterable[Group] = (),
    ) -> "Domain":
        """Return some faces of a layout. Only the strokes that are lines stay between them."""
        is_wet = is_fluid[layout.sides]
        is_kept = (is_wet[:, 0] != is_wet[:, 1]) | (is_wet[:, 0] & is_line)
        joined = label_components(layout.num_faces, *layout.sides[~is_kept].T)
        faces = np.full(layout.num_faces, -1)
        faces[is_fluid] = np.unique(joined[is_fluid], return_inverse=True)[1]
        return cls(
            layout.strokes.take(is_kept),
            faces[layout.sides[is_kept]],
            _renumbered(stroke_groups, np.where(is_kept, np.cumsum(is_kept) - 1, -1)),
            _renumbered(face_groups, faces),
        )

    @cached_property
    def chords(self) -> Chords:
        """Segments that follow the sides closely, and do not cross."""
        return Chords.along(self.strokes).untangled(self.resolution)

    @cached_property
    def resolution(self) -> float:
        """The distance below which two points are one."""
        every = np.arange(len(self.strokes))
        points = self.strokes.at(every, np.tile([0, 0.5], (len(every), 1)))
        return 1e-12 * float(np.abs(points - points[0, 0]).max())

    @frozen_property
    def bounds(self) -> Floats:
        """The bounding box, as `[[xmin, ymin], [xmax, ymax]]`; that of curves is approximate."""
        points = as_pairs(self.chords.ends.ravel())
        return np.array([points.min(axis=0), points.max(axis=0)])

    @cached_property
    def area(self) -> float:
        """The area of the fluid, within its true curves."""
        chords, (t, weights) = self.chords.cut_at_breaks(), np.polynomial.legendre.leggauss(6)
        u = chords.starts[:, None] + chords.widths[:, None] * (t + 1) / 2
        arms = self.strokes.at(chords.owners, u) - chords.ends[0, 0]
        swept = (np.conj(arms) * self.strokes.slopes(chords.owners, u)).imag @ weights / 4
        return float((swept * chords.widths) @ ((self.sides >= 0) @ (1, -1))[chords.owners])

    @property
    def boundary_names(self) -> list[str]:
        """The names of its sides, and of the lines inside it."""
        return list(dict.fromkeys(group.name for group in self.stroke_groups))

    @property
    def region_names(self) -> list[str]:
        """The names of its regions."""
        return list(dict.fromkeys(group.name for group in self.face_groups))

    def scaled(self, factor: ArrayLike) -> "Domain":
        """Return a copy with its coordinates times `factor`: one number, or one for each axis."""
        factors = as_scale(factor)
        frame = None if self.frame is None else self.frame * factors
        return replace(self, strokes=self.strokes.scaled(factors), frame=frame)

    def without_slits(self) -> "Domain":
        """Return the domain cut by straight lines, so that no line has one face on both sides."""
        strokes, sides = self.strokes, self.sides
        if not len(slits := np.flatnonzero(sides[:, 0] == sides[:, 1])):
            return self
        # Each run of such lines is drawn on from its ends, right across the domain.
        is_end = np.bincount(strokes.ends[slits].ravel())[strokes.ends[slits]] == 1
        ways = strokes.slopes(slits, np.tile([1e-3, 1 - 1e-3], (len(slits), 1))) * (-1, 1)
        starts, ways = strokes.ends[slits][is_end], ways[is_end] / np.abs(ways[is_end])
        tips = strokes.nodes[starts] + 2 * np.ptp(self.bounds, axis=0).max() * ways
        rays = np.column_stack([starts, len(strokes.nodes) + np.arange(len(tips))])
        layout = Layout.of(
            Strokes(
                np.append(strokes.nodes, tips),
                np.vstack([strokes.ends, rays]),
                np.vstack([strokes.spans, np.full(rays.shape, np.nan)]),
                strokes.path,
                np.arange(len(strokes) + len(rays)),
            ),
            1e3 * self.resolution,
        )
        sources = layout.strokes.sources
        is_old = sources < len(strokes)
        whole = label_components(layout.num_faces, *layout.sides[~is_old].T)
        old = np.full(layout.num_faces, -1)
        old[whole[layout.sides[is_old]]] = sides[sources[is_old]]

        def of_parts(groups: tuple[Group, ...], wholes: Ints) -> list[Group]:
            parts = (np.flatnonzero(np.isin(wholes, group.members)) for group in groups)
            return [Group(g.name, g.number, each) for g, each in zip(groups, parts, strict=True)]

        names = of_parts(self.stroke_groups, sources), of_parts(self.face_groups, old[whole])
        return replace(Domain.within(layout, old[whole] >= 0, True, *names), notes=self.notes)

    def __repr__(self) -> str:
        curved = int(self.strokes.is_curved.sum())
        parts = [
            f"{counted(len(self.strokes), 'side')}, {curved:,} curved",
            f"area {self.area:.6g}",
        ]
        for label, names in (("boundaries", self.boundary_names), ("regions", self.region_names)):
            parts += [f"{label} {names}"] if names else []
        return "\n  ".join([f"<Domain: {', '.join(parts)}", *self.notes]) + ">"


def as_domain(domain: Any) -> Domain:
    """Return a domain as it is, or that of a box's two corners or of a Shapely polygon."""
    return domain if isinstance(domain, Domain) else perforated(domain, [])


def perforated(polygon: Any, circles: list[tuple[complex, float]]) -> Domain:
    """Return a box or a Shapely polygon, less the discs of these centres and radii."""
    rings = as_rings(polygon)
    shapes = [[line(*ends) for ends in as_complex(rings.points)[rings.segments].tolist()]]
    shapes += [arc(center, radius, 1j * radius, 0, 2 * np.pi) for center, radius in circles]
    layout = Layout.of(Strokes.of([t for traces in shapes for t in traces]), rings.tolerance)
    starts = offsets_of(np.array([len(traces) for traces in shapes]))
    whole, *discs = (layout.enclosed(layout.parts_of(range(*span))) for span in pairwise(starts))
    return Domain.within(layout, whole & (sum(discs) == 0))


def _renumbered(groups: Iterable[Group], numbers: Ints) -> tuple[Group, ...]:
    found = ((group, numbers[group.members]) for group in groups)
    return merge_groups(Group(group.name, group.number, new[new >= 0]) for group, new in found)
