"""Numbering, orientation, units and position change nothing."""

import numpy as np
import pytest
import shapely

import vemstokes as vs

MOVES = [(1, 0), (1e-6, 0), (1e6, 0), (1, 1e6), (1e-6, -1)]


def counts(mesh):
    loops = [len(loop) for loop in mesh.boundary_loops]
    return mesh.num_vertices, mesh.num_edges, mesh.num_fans, mesh.num_components, loops


@pytest.mark.parametrize(("scale", "shift"), MOVES)
@pytest.mark.parametrize("soup", [False, True])
def test_shuffled_flipped_and_moved(sample, rows, scale, shift, soup):
    rng = np.random.default_rng(0)
    points, cells = sample.points, rows(sample)
    if soup:
        points = points[sample.cell_vertices]
        cells = np.split(np.arange(len(points)), sample.cell_offsets[1:-1])
    numbers, order = rng.permutation(len(points)), rng.permutation(sample.num_cells)
    cells = [np.roll(numbers[cells[c]], rng.integers(9))[:: rng.choice([-1, 1])] for c in order]
    mesh = vs.Mesh(points[np.argsort(numbers)] * scale + shift, cells)
    assert counts(mesh) == counts(sample)
    assert mesh.cell_areas / scale**2 == pytest.approx(sample.cell_areas[order], rel=1e-7)
    assert (mesh.cell_is_convex == sample.cell_is_convex[order]).all()
    assert mesh.quality().ball_ratio == pytest.approx(sample.quality().ball_ratio[order], abs=1e-6)
    assert len(mesh.select_edges("left")) == len(sample.select_edges("left"))
    inner = sample.points[sample.triangles].mean(axis=1)
    assert (order[mesh.locate(inner.T * scale + shift)] == sample.triangle_cells).all()


@pytest.mark.parametrize(("scale", "shift"), MOVES[1:])
def test_generation_and_refinement_do_not_depend_on_units(scale, shift):
    unit = vs.mesh.refine(vs.mesh.create_voronoi(40, iterations=4))
    box = np.array([(0, 0), (1, 1)]) * scale + shift
    moved = vs.mesh.refine(vs.mesh.create_voronoi(40, box, iterations=4))
    assert counts(moved) == counts(unit)
    assert np.sort(moved.cell_areas) / scale**2 == pytest.approx(np.sort(unit.cell_areas), 1e-4)


@pytest.mark.parametrize("aspect", [1e3, 1e6])
def test_thin_slanted_cells_need_no_repair(sample, rows, aspect):
    squash = np.diag([1, 1 / aspect]) @ np.array([[0.6, 0.8], [-0.8, 0.6]])
    mesh = vs.Mesh(sample.points @ squash, rows(sample))
    assert counts(mesh)[:4] == counts(sample)[:4]
    assert mesh.repairs == []
    assert mesh.area == pytest.approx(sample.area / aspect)
    assert vs.mesh.refine(mesh).area == pytest.approx(mesh.area)


@pytest.mark.filterwarnings("ignore:.*(slit|seam)")
def test_corruption_gives_a_mesh_error_or_a_true_tiling(sample, rows):
    rng = np.random.default_rng(0)
    for trial in range(40):
        points, cells = sample.points.copy(), rows(sample)
        if trial % 2:
            points[rng.integers(len(points))] += rng.normal(size=2) * sample.cell_diameters.mean()
        else:
            cells[rng.integers(len(cells))][rng.integers(3)] = rng.integers(-1, len(points) + 1)
        try:
            mesh = vs.Mesh(points, cells)
        except vs.MeshError:
            continue
        polygons = vs.mesh.to_shapely(mesh)
        assert shapely.is_valid(polygons).all()
        assert shapely.union_all(polygons).area == pytest.approx(mesh.area, rel=1e-6)
