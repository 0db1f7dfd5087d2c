"""Meshes with curves, an axis or periodic sides, before any solve."""

import pickle

import numpy as np
import pytest
import shapely

import vemstokes as vs
from shapes import annulus, array_cell, circle, disc, sector

BOTH_WAYS = (("left", "right"), ("bottom", "top"))


def test_measures_are_those_of_the_true_shape():
    mesh = sector(2, 2)
    assert mesh.area == pytest.approx(3 * np.pi / 4, rel=1e-14)
    assert mesh.edge_lengths[mesh.select_edges("rim")].sum() == pytest.approx(np.pi, rel=1e-14)
    shell = mesh.revolved("x")
    assert shell.cell_measures.sum() == pytest.approx(14 * np.pi / 3, rel=1e-14)
    assert shell.edge_measures[shell.select_edges("rim")].sum() == pytest.approx(8 * np.pi)
    assert np.array_equal(shell.axis_edges, shell.select_edges("start"))


def test_points_are_located_in_the_true_cells():
    mesh, random = annulus(20, 8), np.random.default_rng(0)
    x = random.uniform(-2.1, 2.1, (2, 4000))
    assert np.array_equal(mesh.locate(x) >= 0, np.abs(np.hypot(*x) - 1.5) < 0.5)
    angles = random.uniform(0, 2 * np.pi, 200)
    for radius in (1, 2):
        assert (mesh.locate(radius * np.array([np.cos(angles), np.sin(angles)])) >= 0).all()


@pytest.mark.parametrize("cells", [None, [0, 3]])
def test_refinement_keeps_curves_axis_and_seams(cells):
    fine = vs.mesh.refine(sector(2, 2).revolved("y"), cells)
    assert fine.cell_measures.sum() == pytest.approx(14 * np.pi / 3, rel=1e-13)
    coarse = array_cell(30, 0.3, (0.0, 0.0))
    fine = vs.mesh.refine(coarse, cells)
    assert fine.area == pytest.approx(1 - 0.09 * np.pi, rel=1e-13)
    assert fine.edge_lengths[fine.boundary_edges].sum() == pytest.approx(0.6 * np.pi, rel=1e-13)
    assert np.bincount(fine.parent_cells, fine.cell_areas) == pytest.approx(coarse.cell_areas)


def test_maps_carry_the_shape():
    assert annulus(20, 8).scaled((2, 3)).area == pytest.approx(18 * np.pi, rel=1e-13)
    mirrored = array_cell(30, 0.3, (0.0, 0.0)).transformed(lambda x: np.array([-2 * x[0], x[1]]))
    assert mirrored.area == pytest.approx(2 - 0.18 * np.pi, rel=1e-13)
    assert mirrored.seams.periods == pytest.approx(np.array([[-2, 0], [0, 1]]))
    assert pickle.loads(pickle.dumps(mirrored)).has_cells_of(mirrored)
    assert not mirrored.unrolled.has_cells_of(mirrored)


def test_auto_finds_circles_and_leaves_corners():
    domain = shapely.box(0, 0, 4, 2).difference(disc(0.5, (1, 1), 16))
    mesh = vs.mesh.create_voronoi(40, domain, iterations=5).with_curves("auto")
    assert mesh.area == pytest.approx(8 - np.pi / 4, rel=1e-12)
    assert not vs.mesh.create_unit_square(5).with_curves("auto").curves


def test_auto_follows_an_ellipse_at_high_order():
    errors = []
    for count in (24, 48):
        angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
        mesh = vs.Mesh(np.c_[1.5 * np.cos(angles), np.sin(angles)], [range(count)])
        errors.append(abs(mesh.with_curves("auto").area - 1.5 * np.pi))
    assert errors[1] < min(1e-7, errors[0] / 30)


def test_a_curve_may_end_at_a_fine_angle_to_a_straight_side():
    angles = np.radians([0, 20, 40, 60, 90])
    rim = np.c_[np.cos(angles), np.sin(angles)] * np.array([[1], [1], [0.99], [1], [1]])
    mesh = vs.Mesh([(0, 0), *rim], [range(6)], edge_groups={"arc": [(1, 2), (2, 3)]})
    bent = mesh.with_curves({"arc": circle(1)})
    assert bent.points[3] == pytest.approx(rim[2] / 0.99)


def test_a_curve_that_crosses_its_cell_is_refused_with_its_place():
    thin = vs.mesh.create_rectangle(((-1, 0), (1, 0.1)), (1, 1))
    with pytest.raises(vs.MeshError, match=r"\(-1, 0\).*would cross"):
        thin.with_curves({"bottom": circle(np.sqrt(5), (0, -2))})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.with_curves({"left": circle(9, (5, 5))}), "from its curve"),
        (lambda m: m.with_curves({"left": 3}), "Give the curves"),
        (lambda m: circle("wide"), "A circle needs"),
        (lambda m: m.revolved("z"), "not 'z'"),
        (lambda m: m.transformed(lambda x: x - 0.5).revolved("x"), "cross its axis"),
        (lambda m: m.revolved("x").revolved("y"), "already revolved"),
        (lambda m: m.revolved("x").with_periodic(("bottom", "top")), "along its axis"),
        (lambda m: m.with_periodic("left", "right"), "pairs of sides"),
        (lambda m: m.with_periodic(("left", "top")), "No shift lays"),
        (lambda m: m.with_periodic(("left", "left")), "two periodic sides"),
        (lambda m: m.with_periodic(*BOTH_WAYS).with_curves({"top": "auto"}), "cannot be curved"),
    ],
)
def test_impossible_shapes_are_refused(change, message):
    with pytest.raises(vs.MeshError, match=message):
        change(vs.mesh.create_unit_square(3))


@pytest.mark.parametrize("seed", range(4))
def test_sides_that_do_not_match_are_joined(seed):
    square = vs.mesh.create_voronoi(10 + 7 * seed, seed=seed, iterations=seed)
    mesh = square.with_periodic(*BOTH_WAYS)
    assert len(mesh.boundary_edges) == 0
    assert mesh.num_fans - mesh.num_edges + mesh.num_cells == 0  # Euler's formula on a torus
    assert mesh.cell_areas == pytest.approx(square.cell_areas)
    assert np.array_equal(
        mesh.select_edges("left", interior=True), mesh.select_edges("right", interior=True)
    )
    assert square.with_periodic(BOTH_WAYS[0]).with_periodic(BOTH_WAYS[1]).has_cells_of(mesh)


def test_a_slanted_cell_has_a_slanted_period():
    mesh = vs.mesh.create_unit_square(3).transformed(lambda x: np.array([x[0] + 0.4 * x[1], x[1]]))
    assert mesh.with_periodic(*BOTH_WAYS).seams.periods == pytest.approx(
        np.array([[1, 0], [0.4, 1]])
    )


def test_fluid_that_faces_solid_across_the_period_keeps_its_wall():
    notched = shapely.box(0, 0, 1, 1).difference(shapely.box(0.8, 0.4, 1, 0.6))
    with pytest.warns(RuntimeWarning, match="no periodic side faces them"):
        mesh = vs.mesh.create_voronoi(20, notched).with_periodic(*BOTH_WAYS)
    assert mesh.edge_lengths[mesh.boundary_edges].sum() == pytest.approx(0.8)


@pytest.mark.parametrize(("seed", "sides"), [(0, 16), (8, 32), (20, 16), (6, 16), (9, 32)])
def test_tiny_edges_at_a_wall_neither_tangle_cells_nor_hide_the_circle(seed, sides):
    pore = shapely.box(0, 0, 1, 1).difference(disc(0.3, (0.5, 0.5), sides))
    mesh = vs.mesh.create_voronoi(40, pore, iterations=5, seed=seed).with_curves("auto")
    assert mesh.area == pytest.approx(1 - 0.09 * np.pi, rel=1e-12)


def test_auto_leaves_a_long_side_straight_that_meets_a_wave_gently():
    x = np.linspace(1, 0, 41)
    rim = np.vstack([[(0, 0), (1, 0)], np.c_[x, 0.5 + 0.1 * np.sin(4 * np.pi * x)]])
    mesh = vs.Mesh(rim, [range(len(rim))]).with_curves("auto")
    assert len(mesh.curves) == 40
    assert mesh.area == pytest.approx(0.5, rel=1e-9)


def test_repairs_tell_of_a_rough_curve_and_of_vertices_put_on_the_axis():
    square = vs.mesh.create_unit_square(3)
    kinked = square.with_curves({"top": lambda x: (x[0], 1 + 0.05 * np.abs(x[0] - 0.5))})
    assert "miss rough curves" in kinked.repairs[-1]
    assert not any("miss" in note for note in annulus(20, 8).repairs)
    lifted = square.transformed(lambda x: x + 1e-6).revolved("x")
    assert lifted.repairs == ["Moved 4 vertices onto the axis, by up to 1e-06."]


def test_the_dual_keeps_curves_axis_and_seams():
    shell = vs.mesh.create_dual(sector(3, 4).revolved("y"))
    assert shell.cell_measures.sum() == pytest.approx(14 * np.pi / 3, rel=1e-13)
    torus = vs.mesh.create_dual(vs.mesh.create_voronoi(20).with_periodic(*BOTH_WAYS))
    assert len(torus.boundary_edges) == 0
    assert torus.area == pytest.approx(1)


def test_a_line_along_the_true_curve_selects_its_edges():
    mesh = annulus(20, 8)
    for radius, name in ((1, "hole1"), (2, "outer")):
        ring = disc(radius, sides=4000).exterior
        assert np.array_equal(mesh.select_edges(ring), mesh.select_edges(name))


@pytest.mark.parametrize("seed", [36, 40, 104, 156])
def test_the_end_of_a_curve_slides_along_its_periodic_side(seed):
    random = np.random.default_rng(seed)
    centre, radius = tuple(random.random(2)), random.uniform(0.1, 0.45)
    mesh = array_cell(int(random.integers(15, 80)), radius, centre, 32)
    assert mesh.area == pytest.approx(1 - np.pi * radius**2, rel=1e-12)
    assert len(mesh.boundary_edges) == len(mesh.curves)
