"""Refinement nests, keeps names and data, and keeps shapes."""

import numpy as np
import pytest
import shapely

import vemstokes as vs
from vemstokes.mesh import refine

pytestmark = pytest.mark.filterwarnings("error")


def test_children_tile_their_parents(sample, assert_tiles):
    fine, coarse = refine(sample), vs.mesh.to_shapely(sample)
    assert_tiles(fine, shapely.union_all(coarse))
    parents = fine.parent_cells
    assert np.bincount(parents, fine.cell_areas) == pytest.approx(sample.cell_areas)
    assert shapely.covers(shapely.buffer(coarse, 1e-9)[parents], vs.mesh.to_shapely(fine)).all()
    assert (fine.cell_diameters < 0.85 * sample.cell_diameters[parents]).all()
    assert np.array_equal(fine.points[: sample.num_vertices], sample.points)


@pytest.mark.parametrize("cell_type", ["square", "triangle"])
def test_uniform_refinement_halves_a_grid(cell_type):
    fine = refine(refine(vs.mesh.create_unit_square(3, 2, cell_type)))
    grid = vs.mesh.create_unit_square(12, 8, cell_type)
    assert fine.num_edges == grid.num_edges
    assert grid.cell_centroids[grid.locate(fine.cell_centroids.T)] == pytest.approx(
        fine.cell_centroids
    )


def test_hanging_vertices_are_added_and_then_reused():
    once = refine(vs.mesh.create_unit_square(2, 1), [0])
    assert np.diff(once.cell_offsets).tolist() == [4, 4, 4, 4, 5]
    assert refine(once, [4]).num_edges == vs.mesh.create_unit_square(4, 2).num_edges


@pytest.mark.study
def test_shapes_survive_25_rounds(sample):
    mesh, rng, history = sample, np.random.default_rng(0), []
    targets = np.array([sample.points[1], sample.points[sample.triangles[-1]].T @ (0.2, 0.3, 0.5)])
    for _ in range(25):
        distances = np.linalg.norm(mesh.cell_centroids[:, None] - targets, axis=2).min(axis=1)
        mesh = refine(mesh, distances < mesh.cell_diameters * rng.uniform(1, 1.5, mesh.num_cells))
        history.append(mesh.quality())
    first, early, last = sample.quality(), history[4], history[-1]
    assert mesh.cell_diameters.min() < 1e-7 * sample.cell_diameters.max()
    assert mesh.area == pytest.approx(sample.area)
    assert last.num_vertices.max() <= max(16, first.num_vertices.max())
    assert last.ball_ratio.min() > max(0.04, 0.7 * early.ball_ratio.min())
    assert last.edge_ratio.min() > 0.5 * min(0.05, first.edge_ratio.min())


def test_a_cell_beside_very_thin_ones_does_not_collect_their_vertices():
    strips = [shapely.box(1, 2.0**-j / 2, 2, 2.0**-j) for j in range(7)]
    mesh = vs.mesh.from_shapely([shapely.box(0, 2.0**-7, 1, 1), *strips])
    for _ in range(5):
        mesh = refine(mesh, np.hypot(*(mesh.cell_centroids - (1, 0)).T) < 2 * mesh.cell_diameters)
        assert mesh.quality().num_vertices.max() <= 20


def test_names_and_data_are_handed_down(rows):
    base = vs.mesh.create_voronoi(20, iterations=2)
    mesh = vs.Mesh(
        base.points,
        rows(base),
        cell_groups=[vs.mesh.Group("rock", 3, [1, 2, 7])],
        cell_data={"id": np.arange(20)},
        point_data={"x": base.points, "label": np.full(base.num_vertices, 7)},
    ).with_boundaries({"inlet": "left", 9: "top"})
    fine = refine(mesh, "rock")
    assert np.flatnonzero(np.bincount(fine.parent_cells) > 1).tolist() == [1, 2, 7]
    assert np.array_equal(fine.cell_data["id"], fine.parent_cells)
    assert fine.cell_areas[fine.select_cells(3)].sum() == pytest.approx(
        mesh.cell_areas[[1, 2, 7]].sum()
    )
    assert fine.point_data["x"] == pytest.approx(fine.points)
    assert (fine.point_data["label"] == 7).all()
    finer = refine(fine)
    assert np.array_equal(finer.select_edges("inlet"), finer.select_edges("left"))
    assert np.array_equal(finer.select_edges(9), finer.select_edges("top"))
    assert np.array_equal(refine(mesh, []).cell_vertices, mesh.cell_vertices)


def test_curves_give_second_order_in_area():
    centre = shapely.Point(0, 0)
    mesh = vs.mesh.create_voronoi(24, centre.buffer(2, 3) - centre.buffer(1, 3))
    curves = {"outer": vs.mesh.circle((0, 0), 2), "hole1": vs.mesh.circle((0, 0), 1)}
    errors = []
    for _ in range(4):
        mesh = refine(mesh, curves=curves)
        assert np.hypot(*mesh.points[mesh.edges[mesh.select_edges("hole1")]].T) == pytest.approx(1)
        errors.append(abs(mesh.area - 3 * np.pi))
    assert mesh.boundary_names == ["outer", "hole1"]
    assert errors[-1] < errors[-2] / 3.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cells": [4]}, "Cannot refine cell 4"),
        ({"cells": [True]}, "one boolean for each"),
        ({"cells": [0.5]}, "whole numbers"),
        ({"curves": {"top": 1}}, "must be a function"),
        ({"curves": {"top": lambda x: x[0]}}, "in the shape it is given"),
        ({"curves": {"top": lambda x: x - [[0], [0.9]]}}, "onto the curves breaks the mesh"),
        ({"curves": {"tpo": lambda x: x}}, "Did you mean 'top'"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(vs.VemStokesError, match=message):
        refine(vs.mesh.create_unit_square(2), **arguments)
