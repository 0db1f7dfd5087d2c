"""Topology and geometry, against Shapely and against their definitions."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import shapely
from scipy.optimize import linprog

import vemstokes as vs


def test_geometry_agrees_with_shapely(sample):
    cells = vs.mesh.to_shapely(sample)
    assert shapely.is_ccw(shapely.get_exterior_ring(cells)).all()
    assert sample.cell_areas == pytest.approx(shapely.area(cells))
    assert sample.cell_centroids == pytest.approx(shapely.get_coordinates(shapely.centroid(cells)))
    hulls = shapely.area(shapely.convex_hull(cells))
    assert (sample.cell_is_convex == np.isclose(hulls, sample.cell_areas, 1e-12, 0)).all()
    assert sample.bounds.ravel() == pytest.approx(shapely.total_bounds(cells))


def test_edges_follow_the_cells(sample, rows):
    for cell, vertices in enumerate(rows(sample)):
        corners = slice(*sample.cell_offsets[cell : cell + 2])
        edges, signs = sample.cell_edges[corners], sample.cell_edge_signs[corners]
        walked = np.where(signs[:, None] > 0, sample.edges[edges], sample.edges[edges, ::-1])
        assert (walked == np.column_stack([vertices, np.roll(vertices, -1)])).all()
        assert (sample.edge_cells[edges, (1 - signs) // 2] == cell).all()
        x = sample.points[vertices]
        flux = signs * sample.edge_lengths[edges] @ (sample.edge_normals[edges] * x).sum(axis=1)
        assert flux == pytest.approx(2 * sample.cell_areas[cell])
        assert sample.cell_diameters[cell] == pytest.approx(np.hypot(*(x - x[:, None]).T).max())


def test_loops_and_fans_satisfy_eulers_formula(sample):
    loops = sample.boundary_loops
    assert np.array_equal(np.sort(np.concatenate(loops)), sample.boundary_edges)
    for loop in loops:
        assert (sample.edge_fans[loop, 1] == sample.edge_fans[np.roll(loop, -1), 0]).all()
    euler = sample.num_fans - sample.num_edges + sample.num_cells
    assert euler == 2 * sample.num_components - len(loops)


def assert_triangles_tile(mesh):
    triangles = shapely.polygons(mesh.points[mesh.triangles])
    assert shapely.is_ccw(shapely.get_exterior_ring(triangles)).all()
    areas = shapely.area(triangles)
    assert np.bincount(mesh.triangle_cells, areas) == pytest.approx(mesh.cell_areas)
    assert (areas > 1e-7 * mesh.cell_areas[mesh.triangle_cells]).all()
    split = vs.Mesh(mesh.points, mesh.triangles, repair=False)
    assert len(split.boundary_edges) == len(mesh.boundary_edges)


def test_triangles_tile_the_cells(sample):
    assert_triangles_tile(sample)


def test_triangles_of_a_cell_with_hundreds_of_vertices():
    angles = np.linspace(0, 2 * np.pi, 260, endpoint=False)
    flower = (1 + 0.5 * np.cos(7 * angles)) * np.array([np.cos(angles), np.sin(angles)])
    assert_triangles_tile(vs.Mesh(flower.T, [range(260)]))


def test_locate_agrees_with_shapely(sample):
    low, high = sample.bounds
    x = np.random.default_rng(0).uniform(low - 0.1, high + 0.1, (300, 2))
    inside = shapely.contains_xy(vs.mesh.to_shapely(sample)[:, None], *x.T)
    assert (sample.locate(x.T) == np.where(inside.any(axis=0), inside.argmax(axis=0), -1)).all()
    assert (sample.locate(sample.points.T) >= 0).all()


def test_locate_snaps_scatter_only():
    mesh = vs.mesh.create_unit_square(2)
    assert mesh.locate([[-1e-9, -1e-4, np.nan], [0.2, 0.2, 0]]).tolist() == [0, -1, -1]
    assert mesh.locate(np.empty((2, 0))).shape == (0,)
    with pytest.raises(vs.VemStokesError, match=r"shape \(2, n\)"):
        mesh.locate(np.zeros((5, 2)))


def test_arrays_rebuild_the_same_numbering(sample):
    cells = vs.mesh.Cells(sample.cell_offsets, sample.cell_vertices)
    for twin in (vs.Mesh(sample.points, cells, repair=False), pickle.loads(pickle.dumps(sample))):
        for name in ("points", "cell_vertices", "edges", "cell_edges", "edge_cells", "triangles"):
            array = getattr(twin, name)
            assert np.array_equal(array, getattr(sample, name))
            assert array.flags.c_contiguous and array.dtype in (np.float64, np.int64)


def test_a_hole_that_touches_the_outline_is_not_a_hole():
    grid = vs.mesh.create_unit_square(3)
    mesh = vs.Mesh(grid.points, np.delete(grid.cell_vertices.reshape(-1, 4), [0, 4], axis=0))
    assert (len(mesh.boundary_loops), mesh.num_fans - mesh.num_vertices) == (1, 1)


def test_ball_ratio_agrees_with_a_linear_program(sample):
    quality = sample.quality()
    for cell in range(min(sample.num_cells, 12)):
        corners = slice(*sample.cell_offsets[cell : cell + 2])
        edges = sample.cell_edges[corners]
        normals = sample.edge_normals[edges] * sample.cell_edge_signs[corners, None]
        heights = (normals * sample.points[sample.cell_vertices[corners]]).sum(axis=1)
        matrix = np.column_stack([normals, np.ones(len(edges))])
        radius = linprog([0, 0, -1], matrix, heights, bounds=(None, None)).x[2]
        diameter = sample.cell_diameters[cell]
        assert quality.ball_ratio[cell] == pytest.approx(max(radius, 0) / diameter, abs=1e-8)
        assert quality.edge_ratio[cell] == sample.edge_lengths[edges].min() / diameter


def test_reports_name_what_matters():
    mesh = vs.Mesh([(0, 0), (1, 0), (1, 1), (0, 1), (1.01, 0)], [[0, 1, 2, 3], [1, 2, 4]])
    assert mesh.quality().worst_cells(1).tolist() == [1]
    assert "worst cells:\n  cell 1 at" in str(mesh.quality())
    assert "2 cells, 6 edges, 5 vertices" in repr(mesh)
    assert "Reversed 1 clockwise cell" in repr(mesh)


def test_building_a_mesh_imports_no_heavy_library():
    code = (
        "import sys, vemstokes as vs; vs.mesh.create_voronoi(9).quality();"
        "print({'shapely', 'matplotlib', 'gmsh', 'meshio'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
