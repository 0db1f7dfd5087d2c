"""Lloyd steps triangulate as Qhull does, and move seeds to the centroids that Shapely finds."""

import numpy as np
import pytest
import shapely
from scipy.spatial import Delaunay

import vemstokes as vs
from vemstokes.mesh.generate import delaunay, diagram
from vemstokes.mesh.generate.rings import as_rings
from vemstokes.mesh.generate.seeding import relax, scatter
from vemstokes.mesh.geometry import cross, norm

pytestmark = pytest.mark.filterwarnings("error")

UNIT = shapely.box(0, 0, 1, 1)
DOMAINS = {
    "square": UNIT,
    "L": UNIT - shapely.box(0.5, 0, 1, 0.5),
    "holed": UNIT - shapely.Point(0.3, 0.6).buffer(0.2, 4),
    "two parts": UNIT - shapely.box(0.5, -1, 0.52, 2),
    "tiny": shapely.box(0, 0, 1e-9, 2e-9),
    "far": shapely.box(1e4, -1e4, 1e4 + 1, 1 - 1e4),
}
ANGLES = np.arange(64) * np.pi / 32
TIED = {
    "grid": np.indices((17, 17)).reshape(2, -1).T / 16 - 0.5,
    "turned grid": (np.indices((15, 15)).reshape(2, -1).T / 14 - 0.5) @ [[0.6, 0.8], [-0.8, 0.6]],
    "circle": 0.7 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]),
    "line": np.linspace(-0.5, 0.5, 50)[:, None] * (1, 0.3),
}


def enclosed(seeds):
    return np.concatenate([seeds, diagram._FAR])


def triangles(corners, neighbours):
    """Map each triangle, as a set of sites, to the set of those beside it."""
    keys = [frozenset(row) for row in corners.tolist()]
    return {
        key: {keys[other] for other in row if other >= 0}
        for key, row in zip(keys, neighbours.tolist(), strict=True)
    }


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 15, 16, 17, 64, 1000])
def test_insertion_finds_the_triangles_of_scipy(count, power, monkeypatch):
    monkeypatch.delattr(delaunay, "by_qhull")
    sites = enclosed(np.random.default_rng(count).random((count, 2)) ** power - 0.5)
    expected = Delaunay(sites)
    found = triangles(*delaunay.by_insertion(sites))
    assert found == triangles(expected.simplices, expected.neighbors)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", TIED)
def test_circles_stay_empty_among_ties(name, seed):
    sites = enclosed(np.random.default_rng(seed).permutation(TIED[name]))
    a, b, c = sites[delaunay.by_insertion(sites)[0].T]
    areas = cross(b - a, c - a) / 2
    assert len(areas) == 2 * len(sites) - 6
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(shapely.Polygon(diagram._FAR).area, rel=1e-13)
    a, b, c = (corner[:, None] - sites for corner in (a, b, c))
    inside = sum(norm(p) ** 2 * cross(q, r) for p, q, r in ((a, b, c), (b, c, a), (c, a, b)))
    assert inside.max() < 1e-13


@pytest.mark.parametrize("odd", [(0.1, 0.2), (9, 9)], ids=["repeated", "outside"])
def test_qhull_takes_what_insertion_cannot(odd):
    sites = enclosed([(0.1, 0.2), (-0.3, 0.4), odd, (0.5, -0.1)])
    assert np.array_equal(delaunay.by_insertion(sites)[0], Delaunay(sites).simplices)


@pytest.mark.parametrize("name", ["square", "L", "holed", "two parts", "grid"])
def test_a_step_moves_seeds_to_their_centroids(name):
    shape = DOMAINS.get(name, UNIT)
    domain = as_rings(shape)
    seeds = scatter(500, domain, None, np.random.default_rng(0))
    if name == "grid":
        seeds = (np.indices((16, 16)).reshape(2, -1).T + 0.25) / 16
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=UNIT))
    cells = cells[shapely.STRtree(cells).query(shapely.points(seeds), "within")[1]]
    centroids = shapely.get_coordinates(shapely.centroid(cells & shape))
    expected = np.where(shapely.contains_xy(shape, centroids)[:, None], centroids, seeds)
    assert np.abs(relax(seeds, domain, None, overshoot=False) - expected).max() < 1e-12


def assert_as_by_qhull(monkeypatch, *arguments, **options):
    mesh = vs.mesh.create_voronoi(*arguments, **options)
    monkeypatch.setattr(diagram, "by_insertion", delaunay.by_qhull)
    expected = vs.mesh.create_voronoi(*arguments, **options)
    assert np.array_equal(mesh.cell_offsets, expected.cell_offsets)
    assert np.array_equal(mesh.cell_vertices, expected.cell_vertices)
    assert np.abs(mesh.points - expected.points).max() < 1e-12 * np.abs(mesh.points).max()


@pytest.mark.parametrize("graded", [False, True])
@pytest.mark.parametrize("name", DOMAINS)
def test_meshes_are_numbered_as_by_qhull_alone(name, graded, monkeypatch):
    left, _, right, _ = DOMAINS[name].bounds
    size = (lambda x: 0.2 + (x[0] - left) / (right - left)) if graded else None
    assert_as_by_qhull(monkeypatch, 500, DOMAINS[name], seed=1, iterations=8, size=size)


def test_symmetric_patterns_are_numbered_as_by_qhull_alone(monkeypatch):
    x, y = 2 * np.indices((8, 8)).reshape(2, -1)
    islands = shapely.multipolygons(shapely.box(x, y, x + 1, y + 1))
    assert_as_by_qhull(monkeypatch, 256, islands, iterations=100)


def test_crowded_seeds_move_as_by_qhull_alone(monkeypatch):
    assert_as_by_qhull(
        monkeypatch, 4000, ((0, 0), (1000, 1)), iterations=2, size=lambda x: np.abs(x[0] - 300)
    )
