"""What VTK's own readers find in the three views of a flow."""

import numpy as np
import pytest
from vtkmodules.vtkFiltersFlowPaths import vtkStreamTracer

import vemstokes as vs
from output.helpers import (
    AWKWARD,
    arrays,
    cells_of,
    points_of,
    poiseuille,
    probe,
    solved,
    vtk_read,
)

SUFFIXES = [".vtu", ".vtk", ".xdmf"]
X = np.random.default_rng(1).random((2, 200))


def signed_areas(triangles):
    (ax, ay), (bx, by) = (triangles[:, 1:3] - triangles[:, :1]).transpose(1, 2, 0)
    return (ax * by - ay * bx) / 2


@pytest.mark.parametrize(
    ("suffix", "order"), [(s, k) for s in SUFFIXES for k in range(1, 3 if s == ".xdmf" else 6)]
)
def test_probing_the_exact_view_gives_the_polynomials(tmp_path, suffix, order):
    flow = solved(order, "nonconvex")
    found = probe(vtk_read(flow.write(tmp_path / f"flow{suffix}", view="exact")[0]), X)
    assert np.abs(flow.velocity(X)).max() > 0.1
    np.testing.assert_allclose(found["velocity"][:, :2].T, flow.velocity(X), rtol=0, atol=1e-10)
    scalars = ["pressure", "vorticity"] + ["stream_function"] * (suffix != ".xdmf" or order == 1)
    for name in scalars:
        np.testing.assert_allclose(found[name], getattr(flow, name)(X), rtol=0, atol=1e-10)
    np.testing.assert_array_equal(found["cell_id"], flow.mesh.locate(X))
    np.testing.assert_allclose(found["height"], X[0] + 2 * X[1], atol=1e-12)


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".vtp"])
def test_the_default_view_has_the_input_polygons_and_data(tmp_path, suffix):
    flow = poiseuille()
    mesh, grid = flow.mesh, vtk_read(flow.write(tmp_path / f"flow{suffix}")[0])
    expected = np.split(mesh.cell_vertices, mesh.cell_offsets[1:-1])
    assert cells_of(grid) == [cell.tolist() for cell in expected]
    assert suffix == ".vtp" or {grid.GetCellType(i) for i in range(mesh.num_cells)} == {7}
    (x, y), at_points = points_of(grid).T, arrays(grid.GetPointData())
    np.testing.assert_allclose(at_points["velocity"].T, [y * (1 - y), 0 * y, 0 * y], atol=1e-12)
    np.testing.assert_allclose(at_points["pressure"], 1 - 2 * x, atol=1e-11)
    np.testing.assert_allclose(at_points["vorticity"], 2 * y - 1, atol=1e-11)
    np.testing.assert_allclose(at_points["stream_function"], y**2 / 2 - y**3 / 3, atol=1e-12)
    np.testing.assert_array_equal(at_points["point_id"], at_points["label"])
    in_cells = arrays(grid.GetCellData())
    np.testing.assert_allclose(in_cells["pressure"], 1 - 2 * mesh.cell_centroids[:, 0], atol=1e-11)
    np.testing.assert_array_equal(in_cells["mass_balance"], flow.mass_balance)
    np.testing.assert_array_equal(in_cells["serial"], mesh.cell_data["serial"])
    np.testing.assert_array_equal(in_cells[AWKWARD], mesh.cell_centroids)
    assert in_cells["cell_tags"][:4].tolist() == [5] * 4


def test_non_convex_polygons_start_where_paraview_can_fan_them(tmp_path):
    flow = solved(1, "nonconvex")
    grid = vtk_read(flow.write(tmp_path / "flow.vtu")[0])
    for cell, area in zip(cells_of(grid), flow.mesh.cell_areas, strict=True):
        fan = [[cell[0], *cell[i : i + 2]] for i in range(1, len(cell) - 1)]
        assert np.abs(signed_areas(points_of(grid)[fan])).sum() == pytest.approx(area)


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".vtp"])
@pytest.mark.parametrize("degree", [None, 1, 5])
def test_the_continuous_view_is_one_conforming_triangulation(tmp_path, suffix, degree):
    flow = poiseuille()
    grid = vtk_read(flow.write(tmp_path / f"flow{suffix}", view="continuous", degree=degree)[0])
    points, cells = points_of(grid), np.array(cells_of(grid))
    assert len(cells) == len(flow.mesh.triangles) * (degree or 2) ** 2
    areas, ids = signed_areas(points[cells]), arrays(grid.GetCellData())["cell_id"]
    assert areas.min() > 0
    np.testing.assert_allclose(np.bincount(ids, areas), flow.mesh.cell_areas)
    assert len(vs.Mesh(points, cells, repair=False).boundary_loops) == 1
    found = arrays(grid.GetPointData())
    np.testing.assert_allclose(
        found["velocity"][:, 0], points[:, 1] - points[:, 1] ** 2, atol=1e-12
    )
    np.testing.assert_allclose(found["height"], points @ (1, 2), atol=1e-14)


@pytest.mark.parametrize("view", ["polygons", "continuous"])
def test_a_stream_tracer_crosses_the_channel(tmp_path, view):
    tracer = vtkStreamTracer()
    tracer.SetInputData(vtk_read(poiseuille().write(tmp_path / "flow.vtu", view=view)[0]))
    tracer.SetStartPosition(0.01, 0.4, 0)
    tracer.SetMaximumPropagation(2)
    tracer.SetInitialIntegrationStep(0.02)
    tracer.Update()
    np.testing.assert_allclose(points_of(tracer.GetOutput())[-1], (1, 0.4), atol=0.03)


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".vtp"])
def test_the_boundary_has_names_and_wall_shear(tmp_path, suffix):
    path = tmp_path / f"flow_boundary{suffix}"
    assert path in poiseuille().write(tmp_path / f"flow{suffix}")
    grid = vtk_read(path)
    x, y = points_of(grid)[cells_of(grid)].mean(axis=1).T
    data = arrays(grid.GetCellData())
    np.testing.assert_array_equal(data["on inlet"], x < 1e-9)
    np.testing.assert_array_equal(data[f"on {AWKWARD}"], (x < 1e-9) | (y > 1 - 1e-9))
    walls = data["on 3"] == 1
    np.testing.assert_allclose(data["wall_shear"][walls], 1 - 2 * y[walls], atol=1e-10)
    np.testing.assert_allclose(data["wall_shear_vector"][walls] - (1, 0, 0), 0, atol=1e-10)
    np.testing.assert_allclose(data["normal"][walls, 1], 2 * y[walls] - 1, atol=1e-12)


@pytest.mark.parametrize("view", ["polygons", "continuous", "exact"])
def test_the_users_fields_of_every_kind(tmp_path, view):
    flow = poiseuille()
    mesh = flow.mesh
    function = vs.Function(flow.space)
    function.interpolate(lambda x: (x[1], x[0]))
    fields = {
        "function": function,
        "conforming": flow.conforming_velocity,
        "scalar": lambda x: x[0] * x[1],
        "vector": lambda x: (x[0], 2),
        "cells": mesh.cell_centroids.T,
        "vertices": mesh.points[:, 0],
        "height": mesh.points[:, 1],
        "vorticity": None,
    }
    grid = vtk_read(flow.write(tmp_path / "flow.vtu", view=view, fields=fields)[0])
    (x, y), found = points_of(grid).T, arrays(grid.GetPointData())
    expected = {
        "function": [y, x, 0 * x],
        "conforming": [y * (1 - y), 0 * x, 0 * x],
        "scalar": x * y,
        "vector": [x, 2 + 0 * x, 0 * x],
        "vertices": x,
        "height": y,
        "input_height": x + 2 * y,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[name].T, values, atol=1e-11, err_msg=name)
    assert "vorticity" not in found
    in_cells = arrays(grid.GetCellData())
    ids = in_cells.get("cell_id", np.arange(mesh.num_cells))
    np.testing.assert_array_equal(in_cells["cells"][:, :2], mesh.cell_centroids[ids])


@pytest.mark.parametrize("view", ["polygons", "continuous", "exact"])
def test_pyvista_gets_what_a_file_would(tmp_path, view):
    flow = solved()
    grid, stored = (
        flow.to_pyvista(view=view),
        vtk_read(flow.write(tmp_path / "f.vtu", view=view)[0]),
    )
    assert cells_of(grid) == cells_of(stored)
    for kind in ("GetPointData", "GetCellData", "GetFieldData"):
        np.testing.assert_equal(arrays(getattr(grid, kind)()), arrays(getattr(stored, kind)()))
    assert grid.active_vectors_name == "velocity"
    grid.cell_data["serial"][:] = 0
    assert flow.mesh.cell_data["serial"].all()
