"""Generated meshes tile their domain exactly."""

import numpy as np
import pytest
import shapely
from scipy.spatial import Voronoi, cKDTree

import vemstokes as vs

pytestmark = pytest.mark.filterwarnings("error")

UNIT = shapely.box(0, 0, 1, 1)
DOMAINS = {
    "L": UNIT - shapely.box(0.5, 0, 1, 0.5),
    "disc": shapely.Point(0.5, 0.5).buffer(0.5),
    "pinholes": UNIT - shapely.MultiPoint([(0.3, 0.3), (0.31, 0.3), (0.7, 0.2)]).buffer(0.002, 2),
    "thin plate": UNIT - shapely.box(0.2, 0.45, 0.8, 0.450001),
    "zigzag": shapely.LineString([(0, 0), (1, 0.1), (0, 0.2), (1, 1)]).buffer(0.01, 2),
    "two parts": UNIT - shapely.box(0.5, -1, 0.52, 2),
    "grazing hole": shapely.Polygon(
        [(0, 0), (1, 0), (0, 1)], [[(0.3, 0.7 - 1e-15), (0.2, 0.3), (0.4, 0.3)]]
    ),
    "touching hole": shapely.Polygon(UNIT.exterior, [[(0.4, 0), (0.6, 0.3), (0.3, 0.3)]]),
}


@pytest.mark.parametrize("shape", [(1, 1), (1, 4), (5, 2)])
@pytest.mark.parametrize("cell_type", ["square", "triangle", "hexagon", "nonconvex"])
def test_rectangles(cell_type, shape, assert_tiles):
    mesh = vs.mesh.create_rectangle(((-0.1, 1), (0.3, 4)), shape, cell_type)
    assert_tiles(mesh, shapely.box(-0.1, 1, 0.3, 4))
    assert mesh.bounds.tolist() == [[-0.1, 1], [0.3, 4]]
    lengths = {group.name: mesh.edge_lengths[group.members].sum() for group in mesh.edge_groups}
    assert lengths == pytest.approx({"left": 3, "right": 3, "bottom": 0.4, "top": 0.4})
    assert mesh.repairs == []


def test_cell_types_are_what_they_say():
    assert np.median(vs.mesh.create_unit_square(8, 8, "hexagon").quality().num_vertices) == 6
    assert vs.mesh.create_unit_square(4, 4, "nonconvex").cell_is_convex.sum() == 1


@pytest.mark.parametrize("count", [2, 60])
@pytest.mark.parametrize("name", DOMAINS)
def test_voronoi_meshes_keep_the_boundary(name, count, assert_tiles):
    mesh = vs.mesh.create_voronoi(count, DOMAINS[name], iterations=3)
    assert_tiles(mesh, DOMAINS[name])
    assert cKDTree(mesh.points).query(shapely.get_coordinates(DOMAINS[name]))[0].max() == 0
    assert mesh.num_cells == count or (count == 2 and "Added" in mesh.repairs[-1])
    assert np.array_equal(mesh.select_edges(mesh.boundary_names), mesh.boundary_edges)


@pytest.mark.parametrize("offset", [0, 0.5])
@pytest.mark.parametrize("name", DOMAINS)
def test_seeds_on_a_grid(name, offset, assert_tiles):
    seeds = (np.indices((4, 4)).reshape(2, -1).T + offset) / 4
    assert_tiles(vs.mesh.from_voronoi(seeds, DOMAINS[name]), DOMAINS[name])


def test_voronoi_meshes_are_seeded_and_centroidal():
    mesh = vs.mesh.create_voronoi(150, seed=3)
    assert np.array_equal(mesh.points, vs.mesh.create_voronoi(150, seed=3).points)
    assert not np.array_equal(mesh.cell_areas, vs.mesh.create_voronoi(150, seed=4).cell_areas)
    again = vs.mesh.from_voronoi(mesh.cell_centroids, UNIT)
    assert np.abs(again.cell_centroids - mesh.cell_centroids).max() < 0.02 * 150**-0.5
    assert mesh.quality().ball_ratio.min() > 0.25
    assert mesh.boundary_names == ["left", "right", "bottom", "top"]


@pytest.mark.study
def test_cells_follow_the_size_function():
    mesh = vs.mesh.create_voronoi(400, size=lambda x: 0.1 + x[0])
    ratios = np.sqrt(mesh.cell_areas) / (0.1 + mesh.cell_centroids[:, 0])
    assert ratios.max() < 1.8 * ratios.min()


def test_cells_of_a_scipy_diagram_line_up_with_its_points():
    rng = np.random.default_rng(0)
    seeds, x = rng.uniform(-0.3, 1.3, (200, 2)), rng.random((500, 2))
    mesh = vs.mesh.from_voronoi(Voronoi(seeds), ((0, 0), (1, 1)))
    assert (mesh.cell_data["seed"][mesh.locate(x.T)] == cKDTree(seeds).query(x)[1]).all()
    assert (np.diff(mesh.cell_data["seed"]) > 0).all()
    assert f"Dropped {200 - mesh.num_cells} seeds" in mesh.repairs[0]


def test_a_distant_seed_costs_no_precision(assert_tiles):
    seeds = [*np.random.default_rng(0).random((300, 2)), (1e7, 1e7)]
    assert_tiles(vs.mesh.from_voronoi(seeds, UNIT), UNIT)


@pytest.mark.parametrize("seed", range(12))
def test_holes_that_touch_each_other(seed, assert_tiles):
    rng = np.random.default_rng(seed)
    squares = vs.mesh.to_shapely(vs.mesh.create_unit_square(8))
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    domain = shapely.transform(
        shapely.union_all(squares[rng.random(64) < 0.75]), lambda x: x @ turn
    )
    grid = np.indices((16, 16)).reshape(2, -1).T / 16 @ turn
    for seeds in (grid, grid[:1], grid[::37]):
        assert_tiles(vs.mesh.from_voronoi(seeds, domain), domain)


def test_repeated_and_collinear_seeds():
    mesh = vs.mesh.from_voronoi([(0.25, 0.5), (0.25, 0.5), (0.75, 0.5), (0.75, 0.5 + 1e-13)], UNIT)
    assert mesh.repairs == ["Dropped 2 repeated seeds."]
    assert mesh.cell_data["seed"].tolist() == [0, 2]
    assert mesh.cell_areas == pytest.approx(0.5)


def test_shapely_round_trip(sample):
    mesh = vs.mesh.from_shapely(vs.mesh.to_shapely(sample), cell_data={"area": sample.cell_areas})
    assert (mesh.num_edges, mesh.num_vertices) == (sample.num_edges, sample.num_vertices)
    assert mesh.cell_data["area"] == pytest.approx(mesh.cell_areas)


def test_dual_has_a_cell_round_each_vertex(assert_tiles):
    coarse = vs.mesh.create_voronoi(25, DOMAINS["pinholes"], iterations=2)
    mesh = vs.Mesh(coarse.points, coarse.triangles, point_data={"x": coarse.points})
    dual = vs.mesh.create_dual(mesh)
    assert_tiles(dual, DOMAINS["pinholes"])
    assert np.array_equal(dual.cell_data["x"], mesh.points)
    assert shapely.distance(vs.mesh.to_shapely(dual), shapely.points(mesh.points)).max() < 1e-12


def test_dual_keeps_names_and_regions(assert_tiles):
    mesh = vs.mesh.create_unit_square(6, 6, "triangle").with_regions({4: lambda x: x[0] < 0.5})
    mesh = mesh.with_boundaries({"inlet": lambda x: (x[0] == 0) & (x[1] <= 0.5)})
    mesh = mesh.with_boundaries({"fin": lambda x: (x[1] == 0.5) & (x[0] > 0.6)}, interior=True)
    dual = vs.mesh.create_dual(mesh)
    assert_tiles(dual, UNIT)
    assert dual.cell_areas[dual.select_cells(4)].sum() == pytest.approx(0.5)
    for old, new in zip(mesh.edge_groups, dual.edge_groups, strict=True):
        assert old.name == new.name
        length = mesh.edge_lengths[old.members].sum()
        assert dual.edge_lengths[new.members].sum() == pytest.approx(length)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vs.mesh.create_unit_square(0), "nx must be"),
        (lambda: vs.mesh.create_unit_square(10**6), "number of cells"),
        (lambda: vs.mesh.create_unit_square(2, 2, "hexagons"), "Did you mean 'hexagon'"),
        (lambda: vs.mesh.create_rectangle(((1, 0), (0, 1))), "Give a box"),
        (lambda: vs.mesh.create_voronoi(2.5), "num_cells must be"),
        (lambda: vs.mesh.create_voronoi(9, size=lambda x: x[0] - 0.5), "size must be positive"),
        (lambda: vs.mesh.create_voronoi(9, size=0.1), "size must be a function"),
        (lambda: vs.mesh.create_voronoi(9, UNIT.exterior), "not a LinearRing"),
        (
            lambda: vs.mesh.create_voronoi(9, shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])),
            "valid",
        ),
        (lambda: vs.mesh.from_voronoi([(0, 0), (np.nan, 1)]), "Seed 1 is NaN"),
        (lambda: vs.mesh.from_shapely([UNIT, UNIT.exterior]), "Cell 1 is not one polygon"),
        (lambda: vs.mesh.from_shapely([DOMAINS["thin plate"]]), "Cell 0 has a hole"),
        (lambda: vs.mesh.from_shapely([]), "no 2-D cells"),
        (lambda: vs.mesh.create_dual(vs.mesh.create_unit_square(2, 2, "nonconvex")), "not convex"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(vs.MeshError, match=message):
        make()
