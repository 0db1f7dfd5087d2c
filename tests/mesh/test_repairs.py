"""Repairs are made and reported, and slits survive them."""

import warnings

import numpy as np
import pytest
import shapely

import vemstokes as vs

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def cut(mesh, on_cut, above=lambda x: x[1] > 0.5, gap=0.0):
    """Return points and cells such that the cells above a cut have their own copies of it."""
    copied = on_cut(mesh.points.T)
    cell = np.repeat(np.arange(mesh.num_cells), np.diff(mesh.cell_offsets))
    moves = above(mesh.cell_centroids.T)[cell] & copied[mesh.cell_vertices]
    vertices = mesh.cell_vertices + mesh.num_vertices * moves
    points = np.concatenate([mesh.points, mesh.points + np.array([0, gap])])
    return points, vs.mesh.Cells(mesh.cell_offsets, vertices)


def between(low, high):
    return lambda x: (np.abs(x[1] - 0.5) < 0.04) & (x[0] > low) & (x[0] < high)


def wall_length(mesh):
    return mesh.edge_lengths[mesh.boundary_edges].sum()


def test_lossless_repairs_keep_data_in_step():
    points = np.array([(np.nan, 9, 9), (0, 0, 2), (1, 0, 2), (1, 1, 2), (0, 1, 2)])
    given = points.copy()
    mesh = vs.Mesh(
        points,
        [[1, 2, 2, 3, 1], [1, 4, 3]],
        edge_groups={"floor": [(2, 1)], 7: [(1, 3), (2, 4)]},
        point_data={"id": np.arange(5)},
        cell_data={"k": [3.0, 4.0]},
        notes=["Read."],
    )
    assert mesh.cell_vertices.tolist() == [0, 1, 2, 0, 2, 3]
    assert mesh.point_data["id"].tolist() == mesh.input_point_ids.tolist() == [1, 2, 3, 4]
    assert mesh.boundary_names == ["floor"]
    assert mesh.edges[mesh.select_edges(7, interior=True)].tolist() == [[2, 0]]
    words = ["Read.", "z = 2", "1 unused", "2 repeated", "1 clockwise", "1 line of '7'"]
    assert all(word in note for word, note in zip(words, mesh.repairs, strict=True))
    assert np.array_equal(points, given, equal_nan=True)


@pytest.mark.parametrize(
    ("length", "repair", "vertices"),
    [(1e-12, True, 4), (0, True, 4), (1e-6, True, 5), (1e-12, False, 5)],
)
def test_near_zero_edges(length, repair, vertices):
    points = [*SQUARE, (length, length)]
    mesh = vs.Mesh(points, [[0, 1, 2, 4], [0, 4, 2, 3]], repair=repair)
    assert mesh.num_vertices == vertices
    assert any("Collapsed 1 near-zero edge" in note for note in mesh.repairs) == (vertices == 4)
    assert vs.mesh.refine(mesh).area == pytest.approx(1)


def test_an_edge_of_no_length_needs_repair():
    with pytest.raises(vs.MeshError, match=r"Cell 0 .* zero length"):
        vs.Mesh([*SQUARE, (0, 0)], [[0, 4, 1, 2, 3]], repair=False)


def test_a_soup_keeps_its_short_edges():
    seeds = np.array([(0, 0), (1, 0), (1, 1), (0, 1 + 1e-6)])
    mesh = vs.mesh.from_voronoi(seeds, ((-1, -1), (2, 2)))
    assert mesh.edge_lengths.min() < 1e-6
    assert vs.mesh.from_shapely(vs.mesh.to_shapely(mesh)).num_edges == mesh.num_edges


def test_a_soup_with_noise_is_welded():
    mesh = vs.mesh.create_unit_square(5, 5, "hexagon")
    points = mesh.points[mesh.cell_vertices]
    points += np.random.default_rng(0).normal(scale=1e-6, size=points.shape)
    welded = vs.Mesh(points, vs.mesh.Cells(mesh.cell_offsets, np.arange(len(points))))
    assert welded.num_edges == mesh.num_edges
    assert f"Merged {len(points) - mesh.num_vertices} duplicate points" in welded.repairs[0]


@pytest.mark.parametrize("digits", [16, 6])
def test_t_junctions_are_closed(digits):
    mesh = vs.mesh.refine(vs.mesh.refine(vs.mesh.create_unit_square(3), [4]), [4])
    turn = np.array([[np.cos(1), np.sin(1)], [-np.sin(1), np.cos(1)]])
    cells = []
    for row in np.split(mesh.cell_vertices, mesh.cell_offsets[1:-1]):
        x = mesh.points[row]
        cells.append(row[(np.isclose(x, x.min(axis=0)) | np.isclose(x, x.max(axis=0))).all(axis=1)])
    closed = vs.Mesh(np.round(mesh.points @ turn, digits), cells)
    assert (closed.num_edges, closed.num_components) == (mesh.num_edges, 1)
    assert "Closed 8 T-junctions" in closed.repairs[0]
    assert "Left open" in vs.Mesh(mesh.points, cells, repair=False).repairs[0]


def test_a_brick_wall_of_separate_polygons():
    bricks = [
        shapely.box(i + j % 2 / 3, j, i + 1 + j % 2 / 3, j + 1) for i in range(4) for j in range(3)
    ]
    assert wall_length(vs.mesh.from_shapely(bricks)) == pytest.approx(
        shapely.union_all(bricks).length
    )


def test_a_tagged_edge_keeps_its_tag_when_split():
    points = [*SQUARE, (2, 0), (2, 0.5), (1, 0.5), (2, 1), (0, 0), (1, 0)]
    cells = [[0, 1, 2, 3], [1, 4, 5, 6], [6, 5, 7, 2]]
    mesh = vs.Mesh(points, cells, edge_groups={"joint": [(2, 1)], "own points": [(8, 9)]})
    assert mesh.edge_lengths[mesh.select_edges("joint", interior=True)].tolist() == [0.5, 0.5]
    assert mesh.edges[mesh.select_edges("own points")].tolist() == [[0, 1]]


def test_a_hanging_vertex_far_off_its_edge_is_pointed_out():
    points = [*SQUARE, (2, 0), (2, 0.5), (1.01, 0.5), (2, 1)]
    mesh = vs.Mesh(points, [[0, 1, 2, 3], [1, 4, 5, 6], [6, 5, 7, 2]])
    assert "thin triangular hole open, the first at (1.01, 0.5)" in mesh.repairs[0]


@pytest.mark.parametrize("cell_type", ["square", "triangle", "hexagon"])
@pytest.mark.parametrize("span", [(-1, 0.45), (0.2, 0.8)])
def test_a_slit_with_a_tip_is_kept(cell_type, span):
    whole = vs.mesh.create_unit_square(8, 8, cell_type)
    points, cells = cut(whole, between(*span))
    with pytest.warns(UserWarning, match="Kept a slit.*weld=True") as caught:
        mesh = vs.Mesh(points, cells)
    assert caught[0].filename == __file__
    assert wall_length(mesh) > 4.9
    assert vs.Mesh(points, cells, weld=False).num_edges == mesh.num_edges
    assert vs.Mesh(points, cells, weld=True).num_edges == whole.num_edges
    assert wall_length(vs.mesh.refine(mesh)) == pytest.approx(wall_length(mesh))


def test_a_seam_between_blocks_is_welded_aloud():
    points, cells = cut(vs.mesh.create_unit_square(4), between(-1, 2))
    with pytest.warns(UserWarning, match="Welded a seam.*weld=False"):
        assert vs.Mesh(points, cells).num_components == 1
    assert vs.Mesh(points, cells, weld=False).num_components == 2


def test_a_wall_that_is_tagged_on_both_sides_is_kept():
    points, cells = cut(vs.mesh.create_unit_square(4), between(-1, 2))
    lip = np.array([(10, 11), (11, 12), (12, 13), (13, 14)])
    mesh = vs.Mesh(points, cells, edge_groups={"baffle": [*lip, *lip + 25]})
    assert (mesh.num_components, len(mesh.select_edges("baffle"))) == (2, 8)


def test_a_narrow_gap_is_kept():
    points, cells = cut(vs.mesh.create_unit_square(4), between(-1, 2), gap=2e-5)
    with pytest.warns(UserWarning, match="Kept a slit"):
        assert vs.Mesh(points, cells).num_components == 2


def test_stray_copies_of_points_are_merged():
    whole = vs.mesh.create_unit_square(6)
    points, cells = cut(
        whole, between(0.4, 0.7), lambda x: np.hypot(x[0] - 0.58, x[1] - 0.58) < 0.1
    )
    mesh = vs.Mesh(points, cells)
    assert mesh.num_edges == whole.num_edges
    assert "Merged 2 duplicate points" in mesh.repairs[-1]


@pytest.mark.parametrize("share", [0.05, 0.3, 0.7])
@pytest.mark.parametrize("cell_type", ["square", "triangle", "hexagon"])
def test_copies_scattered_at_random_are_merged(cell_type, share):
    warnings.filterwarnings("ignore", "Welded a seam")
    whole = vs.mesh.create_unit_square(12, 12, cell_type)
    corners = np.arange(len(whole.cell_vertices))
    own = np.random.default_rng(0).random(len(corners)) < share
    vertices = np.where(own, whole.num_vertices + corners, whole.cell_vertices)
    points = np.concatenate([whole.points, whole.points[whole.cell_vertices]])
    assert vs.Mesh(points, vs.mesh.Cells(whole.cell_offsets, vertices)).num_edges == whole.num_edges
