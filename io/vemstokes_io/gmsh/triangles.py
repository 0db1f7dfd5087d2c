"""Triangles in a domain, by pygmsh."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, join
from vemstokes._numbers import as_number
from vemstokes.errors import MeshError, warn
from vemstokes.mesh.cells import Cells, reverse_cells
from vemstokes.mesh.curved.curves import as_pairs
from vemstokes.mesh.domains.chords import Chords
from vemstokes.mesh.domains.domain import Domain, as_domain
from vemstokes.mesh.domains.filling import Filling, check_mendable, face_loops, no_fit
from vemstokes.mesh.domains.sizes import Grading, Sizes
from vemstokes.mesh.generate.rings import name_boundaries
from vemstokes.mesh.generate.seeding import given_sizes
from vemstokes.mesh.geometry import measure
from vemstokes.mesh.mesh import Mesh
from vemstokes.mesh.wording import place
from vemstokes_io.gmsh.session import own_model

_CELLS_BY_DEFAULT = 1000
_MOST_CELLS = 1e8
_OPTIONS = {  # all that a live session may have set otherwise
    **dict.fromkeys(("Mesh.MeshSizeMin", "Mesh.RecombineAll", "Mesh.SubdivisionAlgorithm"), 0),
    **dict.fromkeys(("Mesh.MeshSizeFactor", "Mesh.ElementOrder", "General.NumThreads"), 1),
    **dict.fromkeys(("Mesh.MeshSizeExtendFromBoundary", "Geometry.AutoCoherence"), 0),
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.Algorithm": 6,
}


def create_triangles(domain: Any, size: float | Callable[[Floats], Any] | None = None) -> Mesh:
    """Mesh a domain with Gmsh's triangles, and keep its names and its curves.

    The triangles are smaller in throats and tight bends, down to an eighth of `size`, and smaller
    still wherever a curve would cross one.

    Args:
        domain: The result of `read_domain`. A box's two corners or a Shapely polygon will do too,
            and are named as by `create_voronoi`.
        size: The length of an edge: a number, or a function of `(2, n)` points. The default would
            give about 1,000 triangles in a square.

    Example:
        >>> mesh = vs.mesh.create_triangles(((0, 0), (2, 1)), size=0.25)
        >>> len(mesh.select_edges("left"))
        4
    """
    region = as_domain(domain)
    grading = Grading.of(region, _wanted(region, size))
    fine = grading.chords
    weights = np.abs(fine.steps) / grading(as_pairs(fine.ends.mean(axis=1)))
    chords = fine.marked(fine.filled(fine.stroke_marks, np.maximum(weights, grading.weights)))
    for attempt in itertools.count():
        chords = chords.untangled(region.resolution)
        faults = np.isin(np.arange(len(chords)), chords.crossings()[0])
        if not faults.any():  # Gmsh may never return from lines that cross
            filling = _triangulated(region, chords, grading)
            if not (faults := filling.faults(attempt)).any():
                break
        check_mendable(chords, faults, attempt)
        chords = chords.divided(1 + faults)
    mesh = filling.mesh(region, [])
    return mesh if region is domain else name_boundaries(mesh)


def _wanted(domain: Domain, size: Any) -> Sizes:
    if size is None:
        size = np.sqrt(domain.area / _CELLS_BY_DEFAULT * 4 / np.sqrt(3))
    if not callable(size):
        number = as_number(size, "size")
        low, high = domain.bounds
        extent = f"from {place(low)} to {place(high)}"
        doubt = f"a domain {extent}. Is it in the units of the scaled domain?"
        if number <= 0 or domain.area > _MOST_CELLS * number**2:
            raise MeshError(f"size={number:g} must be positive, and not far too small for {doubt}")
        if number > np.linalg.norm(high - low):
            warn(f"size={number:g} is larger than {doubt}")
        return lambda points: np.full(len(points), number)
    least = 1e-5 * np.sqrt(domain.area)
    return lambda points: np.maximum(given_sizes(size, points), least)


def _triangulated(domain: Domain, chords: Chords, grading: Grading) -> Filling:
    """Return triangles that have each chord as an edge."""
    # Gmsh's tolerances suit a domain of about unit size.
    origin, unit = domain.bounds[0], np.ptp(domain.bounds, axis=0).max()
    rim = as_pairs(chords.points)
    failures: list[BaseException] = []

    def size_at(dimension: int, tag: int, x: float, y: float, z: float, size: float) -> float:
        try:
            is_asked = dimension == 2 and not failures
            return grading(origin + unit * np.array([(x, y)]))[0] / unit if is_asked else 1e22
        except BaseException as error:  # which cannot pass through Gmsh
            failures.append(error)
            return 1e22

    with own_model("create_triangles", _OPTIONS) as gmsh:
        surfaces = _add_surfaces(gmsh, domain, chords, (rim - origin) / unit)
        gmsh.model.mesh.setSizeCallback(size_at)
        gmsh.model.mesh.generate(2)
        if failures:
            raise failures[0]
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        numbers = np.zeros(int(tags.max()) + 1, dtype=np.int64)
        numbers[tags] = len(rim) + np.arange(len(tags))
        used = np.unique(chords.segments)
        numbers[gmsh.model.mesh.getElementsByType(15)[1]] = used
        corners = [gmsh.model.mesh.getElementsByType(2, tag)[1] for tag in surfaces]
    if not any(map(len, corners)):
        raise no_fit(chords.ends)
    points = np.vstack([rim, origin + unit * coordinates.reshape(-1, 3)[:, :2]])
    vertices = numbers[join(corners)]
    cells = Cells(np.arange(0, len(vertices) + 1, 3), vertices)
    faces = np.repeat(np.arange(len(corners)), [len(each) // 3 for each in corners])
    return Filling(chords, points, reverse_cells(cells, measure(points, cells).areas < 0), faces)


def _add_surfaces(gmsh: Any, domain: Domain, chords: Chords, rim: Floats) -> list[int]:
    """Add a point for each that the chords use, in order, and a surface for each face."""
    import pygmsh

    geometry = pygmsh.geo.Geometry()
    points = {i: geometry.add_point(rim[i].tolist()) for i in np.unique(chords.segments).tolist()}
    lines = [geometry.add_line(points[a], points[b]) for a, b in chords.segments.tolist()]

    def side(corner: int) -> Any:
        own = lines[corner // 2]
        if corner % 2:  # pygmsh copies the points of a reversed line, and then does not know them
            ends, own = own.points[::-1], -own
            own.points = ends
        return own

    rings, faces, corners = face_loops(domain, chords)
    loops = [
        geometry.add_curve_loop([side(corner) for corner in own.tolist()])
        for own in np.split(corners, rings.offsets[1:-1])
    ]
    surfaces = []
    for face in range(faces.max() + 1):
        own = np.flatnonzero(faces == face)
        outer, *holes = (loops[i] for i in own[np.argsort(rings.is_hole[own])])
        surfaces.append(geometry.add_plane_surface(outer, holes).dim_tag[1])
    geometry.synchronize()
    left, right = domain.sides[chords.owners].T
    for face in np.unique(left[left == right]):
        slits = np.flatnonzero((left == face) & (right == face))
        gmsh.model.mesh.embed(1, [lines[i].dim_tag[1] for i in slits], 2, surfaces[face])
    for each in lines:
        gmsh.model.mesh.setTransfiniteCurve(each.dim_tag[1], 2)
    return surfaces
