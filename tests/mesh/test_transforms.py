"""Scaled and mapped copies of a mesh."""

from fractions import Fraction

import numpy as np
import pytest

import vemstokes as vs

MESH = vs.mesh.refine(vs.mesh.create_unit_square(3, cell_type="hexagon")).with_regions(
    {"half": lambda x: x[0] < 0.5}
)


@pytest.mark.parametrize(
    ("change", "matrix"),
    [
        (lambda mesh: mesh.scaled(Fraction(1, 10**9)), 1e-9 * np.eye(2)),
        (lambda mesh: mesh.scaled((3, 0.5)), np.diag([3, 0.5])),
        (lambda mesh: mesh.transformed(lambda x: (x[1], x[0] + x[1])), np.array([[0, 1], [1, 1]])),
    ],
)
def test_names_data_and_measures_follow(change, matrix):
    mesh = MESH.with_boundaries({7: "top"})
    mesh.cell_data["serial"] = np.arange(mesh.num_cells)
    assert mesh.locate((0.5, 0.5)) >= 0 and mesh.edge_lengths.min() > 0  # these are cached now
    moved = change(mesh)
    assert moved.area == pytest.approx(abs(np.linalg.det(matrix)), rel=1e-12, abs=0)
    assert np.array_equal(moved.locate(matrix @ mesh.cell_centroids.T), moved.cell_data["serial"])
    top = moved.edge_lengths[moved.select_edges(7)].sum()
    assert top == pytest.approx(np.linalg.norm(matrix[:, 0]), rel=1e-12, abs=0)
    assert np.array_equal(moved.select_cells("half"), mesh.select_cells("half"))
    assert np.array_equal(moved.parent_cells, mesh.parent_cells) and mesh.area == pytest.approx(1)


def test_a_file_is_scaled_as_it_is_read(tmp_path):
    vs.write_mesh(tmp_path / "chip.vtu", MESH)
    assert vs.read_mesh(tmp_path / "chip.vtu", scale=1e-6).points == pytest.approx(
        1e-6 * MESH.points, abs=1e-20
    )


@pytest.mark.parametrize("factor", [0, -1, np.nan, np.inf, "mm", (1, 2, 3), True, None])
def test_a_bad_scale_is_refused(factor):
    with pytest.raises(vs.VemStokesError, match="scale must be a positive number"):
        MESH.scaled(factor)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: (abs(x[0] - 0.4), x[1]), "folds or flattens"),
        (lambda x: (x[0], 0 * x[1]), "folds or flattens"),
        (lambda x: x.T, "in the shape it is given"),
        (np.eye(2), "must be a function"),
    ],
)
def test_a_bad_map_is_refused(function, message):
    with pytest.raises(vs.MeshError, match=message):
        MESH.transformed(function)


def test_data_added_later_is_checked_when_it_is_written(tmp_path):
    mesh = vs.mesh.create_unit_square(2)
    mesh.cell_data["short"] = np.zeros(3)
    with pytest.raises(vs.MeshError, match="one row for each of the 4 cells"):
        vs.write_mesh(tmp_path / "mesh.vtu", mesh)
