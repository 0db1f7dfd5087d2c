"""Turn cells that fill a domain's chords into a mesh with its names and its curves."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev

from vemstokes._arrays import Bools, Complexes, Floats, Ints, row_of_entries
from vemstokes._frozen import cached_property
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import Cells, next_corners
from vemstokes.mesh.curved.curves import DEGREE, NODES, Curves, as_pairs
from vemstokes.mesh.curved.outlines import crossed_cells, steep_curves
from vemstokes.mesh.domains.chords import Chords
from vemstokes.mesh.domains.domain import Domain
from vemstokes.mesh.generate.faces import trace_faces
from vemstokes.mesh.generate.rings import Rings
from vemstokes.mesh.geometry import TANGLED, measure
from vemstokes.mesh.groups import Group
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.topology import connect, find_keys, pair_keys
from vemstokes.mesh.wording import place

_ATTEMPTS = 14  # at mending the cells that their curves cross
_MOST_FAULTS = 20_000
_SHORTEST = 1e-6  # of the domain's size

_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, DEGREE))
_SLOPES = chebyshev.chebval(2 * NODES - 1, chebyshev.chebder(_TO_SERIES))
_SUMS = chebyshev.chebval(2 * NODES - 1, chebyshev.chebint(_TO_SERIES, lbnd=-1))


@dataclass(frozen=True, eq=False)
class Filling:
    """Counter-clockwise cells, of which each of the `chords` is an edge.

    Attributes:
        points: (n, 2). Those of the chords come first.
        faces: The face of the domain that each cell lies in.
    """

    chords: Chords
    points: Floats
    cells: Cells
    faces: Ints

    def faults(self, attempt: int) -> Bools:
        """Tell which chords are too long: their cell is tangled, with them or with their curves."""
        chords, cells, count = self.chords, self.cells, len(self.points)
        straight = measure(self.points, cells)
        is_bad = (straight.shapes == TANGLED) | (straight.areas <= 0) | (np.diff(cells.offsets) < 3)
        keys, cell = pair_keys(chords.segments, count), row_of_entries(cells.offsets)
        sides = np.column_stack([cells.vertices, cells.vertices[next_corners(cells.offsets)]])
        chord = find_keys(keys, pair_keys(sides, count))
        is_long = np.bincount(find_keys(keys, keys), minlength=len(keys)) > 1
        is_long |= np.bincount(chord[chord >= 0], minlength=len(keys)) == 0
        is_long[chords.crossings()[0]] = True
        if not (is_bad.any() or is_long.any()):
            topology = connect(self.points, cells)
            if curves := self._curves(topology.edges):
                steep = topology.edges[curves.edges[steep_curves(curves)]]
                is_long[find_keys(keys, pair_keys(steep, count))] = True
            is_bad[crossed_cells(self.points, cells, topology, curves)] = True
            if attempt % 3 < 2:  # a cusp looks the same at any size, so shorten only one side
                sags = np.where(chord >= 0, chords.sags[chord], 0) * is_bad[cell]
                highest = np.maximum.reduceat(sags, cells.offsets[:-1])
                is_long[chord[sags > highest[cell] / 2]] = True
                return is_long
        is_touched = np.zeros(count, dtype=np.bool_)
        is_touched[cells.vertices[is_bad[cell]]] = True
        return np.asarray(is_long | is_touched[chords.segments].any(axis=1))

    def mesh(self, domain: Domain, notes: list[str]) -> Mesh:
        """Return the mesh, once there are no faults."""
        segments, owners = self.chords.segments, self.chords.owners
        used, vertices = np.unique(self.cells.vertices, return_inverse=True)
        pairs = np.searchsorted(used, segments)
        mesh = Mesh(
            self.points[used],
            Cells(self.cells.offsets, vertices),
            edge_groups=[
                Group(g.name, g.number, pairs[np.isin(owners, g.members)])
                for g in domain.stroke_groups
            ],
            cell_groups=[
                Group(g.name, g.number, np.flatnonzero(np.isin(self.faces, g.members)))
                for g in domain.face_groups
            ],
            repair=False,
            notes=[*domain.notes, *notes],
        )
        return mesh.reshaped(self._curves(used[mesh.edges]), None)

    def _curves(self, edges: Ints) -> Curves:
        chords, count = self.chords, len(self.points)
        pairs = chords.segments[chords.strokes.is_curved[chords.owners]]
        found = find_keys(pair_keys(edges, count), pair_keys(pairs, count))
        nodes = np.where(edges[found, :1] == pairs[:, :1], self._nodes, self._nodes[:, ::-1])
        return Curves.through(found[found >= 0], nodes[found >= 0])

    @cached_property
    def _nodes(self) -> Complexes:
        """The `NODES` of each chord's curve, by its length."""
        strokes = self.chords.strokes
        curved = np.flatnonzero(strokes.is_curved[self.chords.owners])
        owners, low = self.chords.owners[curved], self.chords.starts[curved, None]
        widths = self.chords.widths[curved, None]
        s = np.tile(NODES, (len(curved), 1))
        for _ in range(4):
            z = strokes.at(owners, low + widths * s)
            lengths = np.abs((z - z[:, :1]) @ _SLOPES) @ _SUMS
            speeds = np.abs(strokes.slopes(owners, low + widths * s)) * widths
            total = lengths[:, -1:]
            s = (s - (lengths - total * NODES) / np.maximum(speeds, 0.05 * total)).clip(0, 1)
        nodes = strokes.at(owners, low + widths * s)
        nodes[:, [0, -1]] = self.chords.ends[curved]
        return nodes


def face_loops(domain: Domain, chords: Chords) -> tuple[Rings, Ints, Ints]:
    """Return the loops round the faces, the face of each, and 2 chord + side at each corner.

    A line that has the same face on both sides is in no loop.
    """
    sides, count = domain.sides[chords.owners], len(chords.points)
    kept = np.flatnonzero((sides >= 0) & (sides[:, :1] != sides[:, 1:]))
    faces, ends = sides.ravel()[kept], chords.segments.ravel()[np.column_stack([kept, kept ^ 1])]
    # Each face is walked round from outside, so that a hole that touches its rim is a loop apart.
    copies, segments = np.unique(faces[:, None] * count + ends, return_inverse=True)
    points, outside = as_pairs(chords.points), np.column_stack([np.full(len(kept), -1), faces])
    loops, walked = trace_faces(points[copies % count], segments.reshape(-1, 2), outside)
    corners, offsets = kept[walked[::-1] // 2], len(walked) - loops.offsets[::-1]
    rings = Rings(points[chords.segments.ravel()[corners]], offsets, np.empty(0, np.bool_))
    return (
        replace(rings, is_hole=rings.ring_areas < 0),
        sides.ravel()[corners[offsets[:-1]]],
        corners,
    )


def check_mendable(chords: Chords, faults: Bools, attempt: int) -> None:
    """Raise if shorter chords have not mended the faults, or cannot."""
    lengths = np.abs(chords.steps[faults])
    if (
        attempt >= _ATTEMPTS
        or len(lengths) > _MOST_FAULTS
        or 0 < lengths.max() < _SHORTEST * np.ptp(as_pairs(chords.points), axis=0).max()
    ):
        raise no_fit(chords.ends[faults])


def no_fit(ends: Complexes) -> MeshError:
    """Return the error for a domain that cannot be filled, at the shortest of some chords."""
    where = place(as_pairs(ends.mean(axis=1))[np.argmin(np.abs(np.diff(ends)))])
    return MeshError(
        f"No cells fit the domain near {where}, where two of its lines all but touch. Widen the "
        "gap there, or let them meet at an angle."
    )
