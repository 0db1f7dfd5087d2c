"""What each format keeps of a mesh that is written and read back."""

import locale

import meshio
import numpy as np
import pytest
import scipy.io

import vemstokes as vs
from formats.samples import CELLS, POINTS, assert_same_data, groups, outlines, put, tagged_mesh


def round_trip(folder, suffix, mesh):
    vs.write_mesh(folder / f"new/mesh.{suffix}", mesh)
    assert [path.name for path in (folder / "new").iterdir()] == [f"mesh.{suffix}"]
    return vs.read_mesh(folder / f"new/mesh.{suffix}")


@pytest.mark.parametrize("suffix", ["mat", "obj", "off", "ply", "typ2", "txt", "MAT"])
def test_polygons_keep_every_digit_and_their_order(tmp_path, suffix):
    original = tagged_mesh()
    assert outlines(round_trip(tmp_path, suffix, original)) == outlines(original)


@pytest.mark.parametrize("suffix", ["mesh", "meshb", "inp", "avs", "xml", "bdf", "vol", "stl"])
def test_formats_of_triangles(tmp_path, suffix, capfd):
    original = tagged_mesh("triangle")
    mesh = round_trip(tmp_path, suffix, original)
    np.testing.assert_allclose(outlines(mesh), outlines(original), rtol=1e-10)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", ["inp", "vol", "msh", "obj", "vtk", "vtu", "mat"])
def test_names_are_written_whatever_the_locale(tmp_path, suffix):
    before = locale.setlocale(locale.LC_CTYPE)
    locale.setlocale(locale.LC_CTYPE, "C")
    try:
        mesh = round_trip(tmp_path, suffix, tagged_mesh("mixed"))
    finally:
        locale.setlocale(locale.LC_CTYPE, before)
    assert "流体" in mesh.region_names


@pytest.mark.parametrize("suffix", ["mesh", "meshb", "inp", "avs", "bdf", "vol"])
def test_formats_of_triangles_and_quadrilaterals_keep_groups(tmp_path, suffix):
    original = tagged_mesh("mixed")
    mesh = round_trip(tmp_path, suffix, original)
    assert sorted(np.diff(mesh.cell_offsets)) == [3, 3, 4]
    assert mesh.area == pytest.approx(original.area)
    ends, region = ("ends", "流体") if suffix in ("inp", "vol") else (8, 3)
    assert mesh.edge_lengths[mesh.select_edges(ends)].sum() == pytest.approx(2 * np.pi)
    assert mesh.cell_areas[mesh.select_cells(region)].sum() == pytest.approx(np.pi**2 / 2)


@pytest.mark.parametrize("suffix", ["mat", "msh", "obj"])
def test_groups_are_kept(tmp_path, suffix):
    original = tagged_mesh("mixed")
    mesh = round_trip(tmp_path, suffix, original)
    assert outlines(mesh) == outlines(original)
    assert groups(mesh) == groups(original)
    if suffix != "obj":
        np.testing.assert_array_equal(mesh.select_edges(7), mesh.select_edges("Einlaß"))
        assert_same_data(mesh, original)


def test_a_single_group_in_a_mat_file(tmp_path):
    original = vs.Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]], edge_groups={"a": [[0, 1]]})
    original = original.with_regions({4: None})
    assert groups(round_trip(tmp_path, "mat", original)) == groups(original)


def test_ply_keeps_data_by_column(tmp_path):
    original = tagged_mesh()
    mesh = round_trip(tmp_path, "ply", original)
    np.testing.assert_array_equal(mesh.point_data["level"], original.point_data["level"])
    np.testing.assert_array_equal(mesh.cell_data["axis_2"], original.cell_data["axis"][:, 2])


def test_scipy_sees_polymeshers_layout(tmp_path):
    original = tagged_mesh("mixed")
    vs.write_mesh(tmp_path / "a.mat", original)
    saved = scipy.io.loadmat(tmp_path / "a.mat")
    np.testing.assert_array_equal(saved["Node"], original.points)
    assert saved["Element"].shape == (3, 1)
    assert saved["Element"][1, 0].tolist() == [[1, 2, 5, 4]]


@pytest.mark.parametrize("suffix", ["msh", "mesh", "obj", "off", "ply"])
def test_meshio_reads_what_is_written(tmp_path, suffix):
    original = vs.mesh.create_unit_square(2, cell_type="triangle")
    vs.write_mesh(tmp_path / f"a.{suffix}", original)
    saved = meshio.read(tmp_path / f"a.{suffix}")
    triangles = saved.get_cells_type("triangle")
    np.testing.assert_array_equal(triangles.ravel(), original.cell_vertices)
    np.testing.assert_array_equal(saved.points[:, :2], original.points)


@pytest.mark.parametrize("suffix", ["dat", "mdpa", "post", "ugrid", "med", "hmf", "wkt", "vol.gz"])
def test_further_formats_that_meshio_writes(tmp_path, suffix):
    original = vs.mesh.create_unit_square(2, cell_type="triangle")
    points = np.pad(original.points, ((0, 0), (0, 1)))
    path = tmp_path / (f"a.lb8.{suffix}" if suffix == "ugrid" else f"a.{suffix}")
    meshio.write_points_cells(path, points, [("triangle", original.cell_vertices.reshape(-1, 3))])
    assert outlines(vs.read_mesh(path)) == outlines(original)


@pytest.mark.parametrize(
    "name, cause",
    [("a.msh", "only triangles and"), ("a.stl", "only triangles,"), ("a.mta", "mean 'mat'")],
)
def test_what_cannot_be_written_leaves_no_file(tmp_path, name, cause):
    with pytest.raises(vs.VemStokesError, match=cause):
        vs.write_mesh(tmp_path / name, tagged_mesh())
    assert not list(tmp_path.iterdir())


def test_an_input_is_never_replaced(tmp_path):
    path = put(tmp_path, "plain.off")
    with pytest.raises(vs.VemStokesError, match="read as an input"):
        vs.write_mesh(path, vs.read_mesh(path))


def test_med_families_become_named_groups(tmp_path):
    cells = [("triangle", CELLS[:2]), ("line", [[2, 5]])]
    source = meshio.Mesh(POINTS, cells, cell_data={"cell_tags": [[-1, -2], [-3]]})
    source.cell_tags = {-1: ["all"], -2: ["all", "upper"], -3: ["inlet"]}
    source.write(tmp_path / "a.med")
    expected = {"inlet": [[2, 0.5]]}, {"all": [0, 1], "upper": [1]}
    assert groups(vs.read_mesh(tmp_path / "a.med")) == expected


@pytest.mark.parametrize("suffix", ["msh", "inp", "vol"])
def test_a_name_cannot_break_out_of_its_line(tmp_path, suffix):
    mesh = tagged_mesh("triangle").with_boundaries({"a\n*NODE": "top"})
    with pytest.raises(vs.MeshError, match="cannot hold the name"):
        vs.write_mesh(tmp_path / f"a.{suffix}", mesh)
