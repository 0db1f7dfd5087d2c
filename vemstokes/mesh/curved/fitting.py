"""Move vertices onto curves that are given as projections, and follow those between them."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev

from vemstokes._arrays import Complexes, Floats, Ints, join
from vemstokes.errors import MeshError
from vemstokes.mesh.curved.curves import DEGREE, NODES, as_complex, as_pairs
from vemstokes.mesh.curved.projections import Curve, mapped_points
from vemstokes.mesh.geometry import dot, norm, round_off
from vemstokes.mesh.lines import outlining_edges
from vemstokes.mesh.polygons import Polygons
from vemstokes.mesh.wording import place

_FURTHEST = 0.5  # that a vertex is moved, relative to its cell
_FURTHEST_SLIDE = 4.0  # over the distance from the curve; at a finer angle, the side turns instead
_SLIGHT_MISFIT, _MOST_MISFIT = 1e-5, 0.02  # of an edge's length
_ROOM, _NEAR = 1.25, 8.0  # times a vertex's shift: ahead of it, and in all
_ALONG = 1e-12  # the squared sine of the angle up to which a push is along a side
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, DEGREE))


def snapped(mesh: Polygons, parts: Sequence[tuple[Ints, Curve]]) -> Floats:
    """Return the points, with the vertices of each part's edges on its curve.

    Where a curve ends, its vertex slides to the crossing with the next curve or straight side.
    """
    points, rest = mesh.points.copy(), np.setdiff1d(mesh.boundary_edges, join(e for e, _ in parts))
    vertices = [np.unique(mesh.edges[edges]) for edges, _ in parts]
    sides = np.full(mesh.num_vertices, -1)
    sides[mesh.edges[rest]] = rest[:, None]
    pending = np.ones(mesh.num_vertices, dtype=bool)
    noise = round_off(mesh.bounds).max()  # a projection is no more exact near the origin
    for _ in range(200):
        before = points.copy()
        for ids, (_, curve) in zip(vertices, parts, strict=True):
            if len(ids := ids[pending[ids]]):
                moved = mapped_points(curve, points[ids], "A curve")
                is_off = norm(moved - points[ids]) > 2 * noise
                points[ids[is_off]] = moved[is_off]
        ids = np.flatnonzero((sides >= 0) & (points != before).any(axis=1))
        normals = mesh.edge_normals[sides[ids]]
        points[ids] -= dot(points[ids] - mesh.points[ids], normals)[:, None] * normals
        pending = norm(points - before) > 4 * noise
        if not pending.any():
            break
    for (edges, curve), ids in zip(parts, vertices, strict=True):
        nearest = mapped_points(curve, mesh.points[ids], "A curve")
        _check_near(mesh, edges, nearest, ids)
        slides, gaps = (norm(each - mesh.points[ids]) for each in (points[ids], nearest))
        is_glancing = (sides[ids] >= 0) & (pending[ids] | (slides > _FURTHEST_SLIDE * gaps))
        points[ids[is_glancing]] = nearest[is_glancing]
    return points


def with_room(mesh: Polygons, points: Floats) -> Floats:
    """Return `points`, with the vertices that a moved one would overtake pushed on by it.

    One on an outline is pushed only along it, so no shape changes.
    """
    points, lines = points.copy(), np.flatnonzero(outlining_edges(mesh))
    normals, barred = mesh.edge_normals[lines], np.zeros((mesh.num_vertices, 2, 2))
    np.add.at(barred, mesh.edges[lines], np.einsum("ei,ej->eij", normals, normals)[:, None])
    barred[mesh.edges[mesh.curves.edges]] = np.eye(2)
    pairs = np.vstack([mesh.edges, mesh.edges[:, ::-1]])
    while True:
        has_moved = (points != mesh.points).any(axis=1)
        tails, heads = pairs[has_moved[pairs[:, 0]] & ~has_moved[pairs[:, 1]]].T
        ways, pushes = mesh.points[heads] - mesh.points[tails], points[tails] - mesh.points[tails]
        ahead, squares = dot(ways, pushes), dot(pushes, pushes)
        is_pushed = (ahead > 0) & (ahead < _ROOM * squares) & (norm(ways) < _NEAR * norm(pushes))
        is_pushed &= np.einsum("ei,eij,ej->e", pushes, barred[heads], pushes) < _ALONG * squares
        if not is_pushed.any():
            return points
        points[heads[is_pushed]] += pushes[is_pushed]


def nodes_along(curve: Curve, ends: Complexes) -> tuple[Complexes, float]:
    """Return the `NODES` of the curve between each pair of `ends`, by its length.

    With them comes how far the edges miss the curve between their nodes, or 0 if that is slight.
    """
    project, s = partial(_projected, curve), NODES + np.zeros((len(ends), 1))
    nodes = ends[:, :1] + np.diff(ends) * NODES
    for is_last in (False, False, False, True):
        nodes[:, 1:-1] = project(nodes[:, 1:-1])
        series = _TO_SERIES @ (nodes - ends[:, :1]).T
        if is_last:
            break
        speeds = np.abs(chebyshev.chebval(2 * NODES - 1, chebyshev.chebder(series)))
        lengths = chebyshev.chebint(_TO_SERIES @ speeds.T, lbnd=-1)
        total, t = chebyshev.chebval(1, lengths), 2 * s.T - 1
        for _ in range(5):
            excess = chebyshev.chebval(t, lengths, tensor=False) - total * NODES[:, None]
            speed = chebyshev.chebval(t, chebyshev.chebder(lengths), tensor=False)
            t = (t - excess / np.maximum(speed, 0.05 * total)).clip(-1, 1)
        nodes[:, 1:-1] = ends[:, :1] + chebyshev.chebval(t[1:-1], series, tensor=False).T
    nodes[:, -1] = ends[:, 1]
    between = ends[:, :1] + chebyshev.chebval(NODES[1:] + NODES[:-1] - 1, series)
    misfits = np.abs((project(between) - between) / np.diff(ends)).max(axis=1)
    if misfits.max() > _MOST_MISFIT:
        tail, head = as_pairs(ends[np.argmax(misfits)])
        raise MeshError(
            f"The curve from {place(tail)} to {place(head)} is too rough for one edge. Give it "
            "more edges, with a vertex at each corner."
        )
    gaps = misfits * np.abs(np.diff(ends))[:, 0]
    return nodes, float(gaps.max(where=misfits > _SLIGHT_MISFIT, initial=0.0))


def _projected(curve: Curve, points: Complexes) -> Complexes:
    moved = mapped_points(curve, as_pairs(points.ravel()), "A curve")
    return as_complex(moved).reshape(points.shape)


def _check_near(mesh: Polygons, edges: Ints, moved: Floats, vertices: Ints) -> None:
    distances = norm(moved - mesh.points[vertices])[np.searchsorted(vertices, mesh.edges[edges])]
    shares = distances / mesh.cell_diameters[mesh.edge_cells[edges, :1]]
    if shares.max() > _FURTHEST:
        raise MeshError(
            f"The vertex at {place(mesh.points[mesh.edges[edges].ravel()[shares.argmax()]])} lies "
            f"{distances.ravel()[shares.argmax()]:.3g} from its curve, which is more than half a "
            "cell. Check that these edges follow this curve, and that it is in the mesh's units."
        )
