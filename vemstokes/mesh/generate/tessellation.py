"""Make one simple polygon for each seed out of a clipped Voronoi diagram."""

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, row_of_entries
from vemstokes.errors import MeshError
from vemstokes.mesh.cells import Cells, take_cells
from vemstokes.mesh.generate.clipping import Network, clipped_voronoi
from vemstokes.mesh.generate.faces import trace_faces
from vemstokes.mesh.generate.rings import Rings
from vemstokes.mesh.geometry import TANGLED, measure, norm
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.wording import counted

_SPECK = 1e-6  # a cell of a seed outside the domain is no cell below this share of the mean area


def tessellate(seeds: Floats, domain: Rings) -> tuple[Mesh, Ints]:
    """Return the mesh, with cells in the order of their seeds, and the seed of each cell."""
    points, cells, owners, notes = polygons(seeds, domain)
    try:
        mesh = Mesh(points, cells, repair=False)
        area = domain.ring_areas.sum()
        if abs(mesh.area - area) > 4 * domain.tolerance * domain.perimeters.sum():
            raise MeshError(f"The cells cover an area of {mesh.area:.12g}, not {area:.12g}.")
    except MeshError as error:
        raise MeshError(
            "Round-off broke the Voronoi diagram: seeds, or parts of the boundary, are too close "
            f"together for the domain's size. {error}"
        ) from error
    return mesh.amended(repairs=notes, input_point_ids=np.arange(mesh.num_vertices)), owners


def polygons(seeds: Floats, domain: Rings) -> tuple[Floats, Cells, Ints, list[str]]:
    """Return the points, the cells in order, their seeds, and notes of what was repaired."""
    network = _bridge_holes(clipped_voronoi(seeds, domain), domain)
    cells, sides, owners, areas = _faces(network)
    is_stray = ~_is_largest(owners, areas)
    specks = np.flatnonzero(areas < _SPECK * areas.mean())
    is_stray[specks[~domain.contains(seeds[owners[specks]])]] = True
    notes = []
    if is_stray.any():
        network, joined = _absorb(network, cells, sides, owners, is_stray)
        cells, sides, owners, areas = _faces(network)
        if joined:
            pieces = counted(joined, "piece")
            notes.append(f"Joined {pieces} that the boundary cut off a cell to the cell beside it.")
    is_extra = ~_is_largest(owners, areas)
    if extra := int(is_extra.sum()):
        notes.append(f"Added {counted(extra, 'cell')} at the end, where the boundary divides one.")
    if missing := len(seeds) - len(owners) + extra:
        notes.append(f"Dropped {counted(missing, 'seed')} with no cell in the domain.")
    order = np.lexsort((owners, is_extra))
    return network.points, take_cells(cells, order), owners[order], notes


def _faces(network: Network) -> tuple[Cells, Ints, Ints, Floats]:
    """Return the faces, the side at each corner, and each face's seed and area."""
    cells, sides = trace_faces(network.points, network.segments, network.owners)
    # The seed of a tiny side is in doubt, so the longest decides.
    lengths = _lengths(network)[sides // 2]
    face = row_of_entries(cells.offsets)
    is_longest = lengths == np.maximum.reduceat(lengths, cells.offsets[:-1])[face]
    owners = np.empty(len(cells.offsets) - 1, dtype=np.int64)
    owners[face[is_longest]] = network.owners.ravel()[sides[is_longest]]
    return cells, sides, owners, measure(network.points, cells).areas


def _lengths(network: Network) -> Floats:
    tails, heads = network.segments.T
    return norm(network.points.take(heads, axis=0) - network.points.take(tails, axis=0))


def _is_largest(owners: Ints, areas: Floats) -> Bools:
    by_area = np.argsort(-areas, kind="stable")
    is_largest = np.zeros(len(owners), dtype=np.bool_)
    is_largest[by_area[np.unique(owners[by_area], return_index=True)[1]]] = True
    return is_largest


def _bridge_holes(network: Network, domain: Rings) -> Network:
    """Link each hole that a face surrounds to the lines on its left and right."""
    if not domain.is_hole.any():
        return network
    cells, sides = trace_faces(network.points, network.segments, network.owners)
    measures = measure(network.points, cells)
    surrounds = ((measures.areas < 0) | (measures.shapes == TANGLED))[row_of_entries(cells.offsets)]
    corners = network.points[cells.vertices[surrounds]].tolist()
    found = zip(cells.vertices[surrounds], network.owners.ravel()[sides[surrounds]], strict=True)
    at = dict(zip(map(tuple, corners), found, strict=True))
    for hole in np.flatnonzero(domain.is_hole):
        ring = domain.points[domain.offsets[hole] : domain.offsets[hole + 1]]
        for direction in (-1, 1):
            if (tip := tuple(ring[np.argmax(direction * ring[:, 0])].tolist())) in at:
                network = _shoot(network, domain, *at[tip], direction)
    return network


def _shoot(network: Network, domain: Rings, tip: int, owner: int, direction: int) -> Network:
    """Add a segment along x from a point to the first line in its way, if there is room."""
    points, segments, owners = network.points, network.segments, network.owners
    arms, tolerance = (points - points[tip]) * (direction, 1), domain.tolerance
    is_own = (segments == tip).any(axis=1)
    around = arms[segments[is_own].ravel()]
    if ((around[:, 0] > 0) & (np.abs(around[:, 1]) <= 4 * tolerance)).any():
        return network
    y0, y1 = arms[segments.T, 1]
    spans = (np.minimum(y0, y1) <= tolerance) & (np.maximum(y0, y1) >= -tolerance)
    level = np.flatnonzero(spans & (y0 != y1) & ~is_own)
    fractions = np.clip(y0[level] / (y0[level] - y1[level]), 0, 1)
    tails, heads = points[segments[level, 0]], points[segments[level, 1]]
    hits = tails + fractions[:, None] * (heads - tails)
    distances = direction * (hits[:, 0] - points[tip, 0])
    best = np.argmin(np.where(distances > 0, distances, np.inf))
    if distances[best] <= 0 or not domain.contains((hits[best] + points[[tip]]) / 2)[0]:
        return network
    segment = level[best]
    gaps = norm(points[segments[segment]] - hits[best])
    if gaps.min() <= 4 * tolerance:
        end = segments[segment, gaps.argmin()]
    else:
        end, points = len(points), np.vstack([points, hits[best]])
        segments = np.vstack([segments, (end, segments[segment, 1])])
        segments[segment, 1] = end
        owners = np.vstack([owners, owners[segment]])
    return Network(points, np.vstack([segments, (tip, end)]), np.vstack([owners, (owner, owner)]))


def _absorb(
    network: Network, cells: Cells, sides: Ints, owners: Ints, is_stray: Bools
) -> tuple[Network, int]:
    """Join each stray face to the neighbour with the longest border, if that makes no hole."""
    faces = np.full(network.owners.size, -1)
    faces[sides] = row_of_entries(cells.offsets)
    tails = network.segments.ravel()
    lengths = _lengths(network)
    grown: dict[int, Ints] = {}

    def outline(face: int) -> Ints:
        return grown.get(face, sides[cells.offsets[face] : cells.offsets[face + 1]])

    keep, joined = np.ones(len(lengths), dtype=np.bool_), 0
    for stray in np.flatnonzero(is_stray).tolist():
        mine = outline(stray)
        across = faces[mine ^ 1]
        borders = {face: mine[across == face] for face in np.unique(across[across >= 0]).tolist()}
        for face in sorted(
            borders, key=lambda face: (is_stray[face], -lengths[borders[face] // 2].sum())
        ):
            if len(np.intersect1d(tails[mine], tails[outline(face)])) == len(borders[face]) + 1:
                keep[borders[face] // 2] = False
                both = np.concatenate([mine, outline(face)])
                grown[face] = both[keep[both // 2]]
                faces[mine], joined = face, joined + 1
                break
    labels = np.where(faces < 0, -1, owners[faces]).reshape(-1, 2)
    return Network(network.points, network.segments[keep], labels[keep]), joined
