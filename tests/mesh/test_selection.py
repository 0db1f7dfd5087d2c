"""Naming and selecting parts of a mesh."""

import numpy as np
import pytest
import shapely

import vemstokes as vs
from vemstokes.mesh import Group


@pytest.fixture(scope="module")
def plate():
    """An untagged 7 by 3 plate with two unit holes, whose sides scatter as PolyMesher's do."""
    grid = vs.mesh.create_rectangle(((0, 0), (7, 3)), (7, 3))
    scatter = np.random.default_rng(0).uniform(0, 3e-10, grid.points.shape)
    quads = np.delete(grid.cell_vertices.reshape(-1, 4), [8, 12], axis=0)
    return vs.Mesh(grid.points + np.sign(grid.points - 1) * scatter, quads[::-1])


@pytest.mark.parametrize(
    ("where", "length", "middle"),
    [
        ("left", 3, (0, 1.5)),
        ("right", 3, (7, 1.5)),
        (["bottom", "top"], 14, (3.5, 1.5)),
        ("outer", 20, (3.5, 1.5)),
        ("holes", 8, (3.5, 1.5)),
        ("hole1", 4, (1.5, 1.5)),
        ("hole2", 4, (5.5, 1.5)),
        (None, 28, (3.5, 1.5)),
        (lambda x: x[0] == 7, 3, (7, 1.5)),
        (lambda x: np.abs(x[1]) < 1e-14, 7, (3.5, 0)),
        (shapely.LineString([(0, 3), (2, 3)]), 2, (1, 3)),
        (shapely.box(4.5, 0.5, 6.5, 2.5), 4, (5.5, 1.5)),
    ],
)
def test_parts_of_an_untagged_mesh(plate, where, length, middle):
    edges = plate.select_edges(where)
    assert plate.edge_lengths[edges].sum() == pytest.approx(length)
    assert plate.points[plate.edges[edges]].mean(axis=(0, 1)) == pytest.approx(middle, abs=1e-8)


def test_sides_of_very_thin_cells():
    mesh = vs.mesh.create_rectangle(((0, 0), (1, 1e-6)), (2, 3))
    assert [len(group.members) for group in mesh.edge_groups] == [3, 3, 2, 2]


def test_a_finely_drawn_circle_is_not_straightened():
    disc = vs.mesh.create_voronoi(20, shapely.Point(0, 0).buffer(1, 500), iterations=1)
    edges = disc.select_edges(lambda x: np.abs(np.hypot(*x) - 1) < 2e-6)
    assert np.array_equal(edges, disc.boundary_edges)


def test_naming_makes_a_copy(plate):
    named = plate.with_boundaries({"inlet": "left", 2: "right", "walls": "unnamed"})
    assert (named.boundary_names, plate.boundary_names) == (["inlet", "2", "walls"], [])
    assert [len(named.select_edges(where)) for where in ("inlet", 2, "2", "walls")] == [3, 3, 3, 22]
    swapped = named.with_boundaries({"inlet": "2", "2": "inlet"})
    assert np.array_equal(swapped.select_edges(2), named.select_edges("inlet"))
    assert np.array_equal(swapped.select_edges("inlet"), named.select_edges(2))


def test_interior_lines_and_regions():
    mesh = vs.mesh.create_unit_square(4).with_regions({"porous": lambda x: x[0] > 0.5})
    mesh = mesh.with_boundaries({"gate": lambda x: x[0] == 0.5}, interior=True)
    assert len(mesh.select_edges("gate", interior=True)) == 4
    assert "gate" not in mesh.boundary_names
    assert len(mesh.select_cells(["porous", shapely.box(0, 0, 0.3, 0.3)])) == 9
    with pytest.raises(vs.VemStokesError, match="inside the mesh"):
        mesh.select_edges("gate")
    with pytest.raises(vs.VemStokesError, match="Did you mean 'porous'"):
        mesh.select_cells("porus")
    assert (
        mesh.describe_edges(mesh.select_edges("left")) == "4 edges from (0, 0) to (0, 1), in 'left'"
    )


def test_groups_overlap_and_take_over_built_in_names():
    groups = [Group("left", 5, [(0, 1)]), Group(None, 6, [(0, 1), (1, 2)]), Group("none", 7, [])]
    mesh = vs.Mesh([(0, 0), (1, 0), (0, 1)], [[0, 1, 2]], edge_groups=groups)
    assert mesh.boundary_names == ["left", "6"]
    assert [mesh.select_edges(where).tolist() for where in ("left", "5", 6)] == [[0], [0], [0, 1]]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("lfet", "Did you mean 'left'"),
        ("hole3", "no boundary 'hole3'"),
        (4, "no boundary 4"),
        (lambda x: x[0] > 9, "selects no boundary edge"),
        (lambda x: x[0], "one boolean for each column"),
        (lambda x: x > 0, "one boolean for each column"),
        (shapely.Point(9, 9), "lies on this Point"),
        ([], "Cannot select"),
        (1.5, "Cannot select"),
    ],
)
def test_bad_selections(plate, where, message):
    with pytest.raises(vs.VemStokesError, match=message):
        plate.select_edges(where)
