"""Files and pictures follow curves, and keep or name the loss of an axis and periodic sides."""

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure
from pytest import approx

import vemstokes as vs
from output.helpers import arrays, cells_of, groups, points_of, probe, vtk_read
from shapes import annulus, array_cell, sector

MESHES = {
    "curves": lambda: annulus(40, 12),
    "curves or periodic sides": lambda: array_cell(30, 0.3, (0.1, 0.45)),
    "curves or axis": lambda: sector(2, 3).revolved("y"),
}


def turning():
    mesh = annulus(40, 12)
    mesh = mesh.amended(point_data={"x": mesh.points[:, 0], "n": np.arange(mesh.num_vertices)})
    bcs = [vs.dirichletbc(lambda x: (-x[1], x[0]))]
    return vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", 2)), bcs=bcs).solve()


@pytest.mark.parametrize("suffix", [".vtu", ".vtp", ".vtk", ".pvd", ".xdmf"])
@pytest.mark.parametrize("name", MESHES)
def test_a_mesh_comes_back_with_its_shape(tmp_path, name, suffix):
    mesh = MESHES[name]()
    vs.write_mesh(tmp_path / f"mesh{suffix}", mesh)
    again = vs.read_mesh(tmp_path / f"mesh{suffix}")
    assert again.has_cells_of(mesh) and groups(again.unrolled) == groups(mesh.unrolled)
    assert again.cell_measures == approx(mesh.cell_measures, rel=1e-14)


@pytest.mark.parametrize("name", MESHES)
def test_other_formats_say_what_they_lose(tmp_path, name):
    mesh = MESHES[name]()
    with pytest.warns(RuntimeWarning, match=f"mesh.mat: .* cannot hold the mesh's {name}"):
        vs.write_mesh(tmp_path / "mesh.mat", mesh)
    assert vs.read_mesh(tmp_path / "mesh.mat").num_edges == mesh.unrolled.num_edges
    with pytest.warns(RuntimeWarning, match=name):
        vs.mesh.to_meshio(mesh)
    assert shapely.area(vs.mesh.to_shapely(mesh)).sum() == approx(mesh.area, rel=5e-4)


def test_a_shape_that_no_longer_fits_is_refused():
    pytest.importorskip("pyvista")
    grid = vs.mesh.to_pyvista(mesh := MESHES["curves or periodic sides"]())
    assert vs.mesh.from_pyvista(grid).has_cells_of(mesh)
    with pytest.raises(vs.MeshError, match=r"lists a curved edge.*do not have"):
        vs.mesh.from_pyvista(grid.translate((1, 0, 0)))


@pytest.mark.parametrize("suffix", [".vtu", ".vtp", ".xdmf"])
@pytest.mark.parametrize("view", ["polygons", "continuous"])
def test_views_have_the_true_area_and_a_curved_boundary(tmp_path, view, suffix):
    turning().write(tmp_path / f"flow{suffix}", view=view)
    grid = vtk_read(tmp_path / f"flow{suffix}")
    x, data = points_of(grid), arrays(grid.GetPointData())
    areas = [shapely.Polygon(x[cell]).area for cell in cells_of(grid)]
    assert sum(areas) == approx(3 * np.pi, rel=3e-4)  # the chords alone are 2e-3 off
    assert data["velocity"][:, :2] == approx(x[:, ::-1] * (-1, 1), abs=1e-10)
    assert data["x"] == approx(x[:, 0], abs=0.3)
    rim = points_of(vtk_read(tmp_path / f"flow_boundary{suffix}"))
    assert len(rim) > 400 and np.abs(np.hypot(*rim.T) - 1.5) == approx(0.5)


def test_the_exact_view_can_be_probed_between_a_chord_and_its_curve(tmp_path):
    flow = turning()
    flow.write(tmp_path / "flow.vtu", view="exact", fields={"u": flow.conforming_velocity})
    grid = vtk_read(tmp_path / "flow.vtu")
    x = 1.993 * np.array([np.cos(angles := np.linspace(0, 6, 30)), np.sin(angles)])
    found = probe(grid, x)
    assert approx(np.array([-x[1], x[0]]), abs=1e-2) == found["velocity"][:, :2].T
    assert found["u"] == approx(found["velocity"], abs=1e-2)


def test_a_flow_without_any_boundary_writes_no_boundary_file(tmp_path):
    mesh = vs.mesh.create_unit_square(3).with_periodic(("left", "right"), ("bottom", "top"))
    flow = vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", 2)), (2, 1), drag=1).solve()
    assert [file.name for file in flow.write(tmp_path / "flow.vtu")] == ["flow.vtu"]
    vs.io.XDMFFile(tmp_path / "series.xdmf").write_flow(flow)
    velocity = arrays(vtk_read(tmp_path / "series.xdmf").GetPointData())["velocity"]
    assert velocity == approx(np.tile((2, 1, 0), (16, 1)))
    ax = vs.plot.streamlines(flow, ax=Figure().add_subplot(), background=False, levels=5)
    for line in ax.collections[1].get_paths():
        assert np.ptp(line.vertices @ (1, -2)) < 1e-9


def test_pictures_follow_the_curves():
    ax = vs.plot.streamlines(turning(), ax=Figure().add_subplot(), background=False, levels=4)
    outline, contours = ax.collections[:2]
    for ring, radius in zip(outline.get_segments(), (2, 1), strict=True):
        assert shapely.Polygon(ring).area == approx(np.pi * radius**2, rel=5e-4)
    assert max(np.ptp(np.hypot(*line.vertices.T)) for line in contours.get_paths()) < 1e-3
