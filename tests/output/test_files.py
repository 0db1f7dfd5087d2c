"""Names, paths and refusals of result files."""

from dataclasses import replace
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest

import vemstokes as vs
from output.helpers import AWKWARD, arrays, groups, solved, tagged_mesh, vtk_read

SUFFIXES = [".vtu", ".vtk", ".xdmf", ".vtp"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_awkward_names_survive_in_fields_and_paths(tmp_path, suffix):
    flow, stem = solved(), "a<b & \"c\" 'd': é %41"
    names = [AWKWARD, "METADATA", "NULL_ARRAY", "]]>", "1", " padded ", "#x", "a.b", "p:q/r"]
    fields = {name: np.full(flow.mesh.num_vertices, i + 0.5) for i, name in enumerate(names)}
    written = flow.write(tmp_path / stem / f"{stem}{suffix}", fields=fields)
    assert sorted(written) == sorted((tmp_path / stem).iterdir())
    for found in (arrays(vtk_read(written[0]).GetPointData()), vs.read_mesh(written[0]).point_data):
        np.testing.assert_equal({name: found[name] for name in names}, fields)
    assert suffix == ".vtk" or ElementTree.parse(written[0])


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("name", ["", " ", "a\nb", "a\0b", "\udc80", 3])
def test_names_that_no_file_can_hold_are_refused(tmp_path, suffix, name):
    with pytest.raises(vs.VemStokesError, match="Cannot write the name"):
        solved().write(tmp_path / f"flow{suffix}", fields={name: solved().pressure})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("flow.vtu", {"view": "exakt"}, "Did you mean 'exact'"),
        ("flow.vtu", {"degree": 2}, "Only the views"),
        ("flow.vtu", {"view": "exact", "degree": 0}, "1 to 16"),
        ("flow.xdmf", {"view": "exact"}, "cannot show degree 3 exactly"),
        ("flow.xdmf", {"view": "exact", "degree": 3}, "no triangles above degree 2"),
        ("flow.vtp", {"view": "exact"}, "no triangles above degree 1"),
        ("flow.msh", {}, "cannot write results"),
        ("flow.vtu", {"fields": [1]}, "as a dict"),
        ("flow.vtu", {"fields": {"a": [1, 2]}}, r"'a' is an array .* shape \(2,\)"),
        ("flow.vtu", {"fields": {"a": lambda x: x.T}}, "must take x of shape"),
        ("flow.vtk", {"fields": {"é" * 50: lambda x: 1}}, "too long"),
    ],
)
def test_mistakes_are_refused_and_leave_no_file(tmp_path, name, options, message):
    with pytest.raises(vs.VemStokesError, match=message):
        solved(3, "nonconvex").write(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_an_input_and_its_data_file_are_never_replaced(tmp_path):
    vs.write_mesh(tmp_path / "mesh.xdmf", tagged_mesh())
    vs.read_mesh(tmp_path / "mesh.xdmf")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name in ("mesh.xdmf", "mesh.xmf"):
        with pytest.raises(vs.VemStokesError, match="read as an input"):
            solved().write(tmp_path / name)
        with pytest.raises(vs.VemStokesError, match="read as an input"):
            vs.io.XDMFFile(tmp_path / name, "w")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".xdmf"])
def test_meshio_reads_results_on_triangles(tmp_path, suffix):
    mesh = vs.mesh.create_unit_square(2, cell_type="triangle").with_regions({"all": None})
    flow = vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", 2)), f=lambda x: (x[1], 0)).solve()
    found = meshio.read(flow.write(tmp_path / f"flow{suffix}", boundary=False)[0])
    assert found.cells_dict["triangle"].ravel().tolist() == flow.mesh.cell_vertices.tolist()
    np.testing.assert_array_equal(found.cell_data["velocity"][0].T[:2], flow.velocity.cell_means())


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
def test_the_time_is_written(tmp_path, suffix):
    path = replace(solved(), time=0.25).write(tmp_path / f"flow{suffix}")[0]
    assert arrays(vtk_read(path).GetFieldData())["TimeValue"] == 0.25


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".pvd"])
def test_results_read_back_as_a_mesh_with_regions(tmp_path, suffix):
    written = solved().write(tmp_path / f"flow{suffix}")
    assert sorted(written) == sorted(path for path in tmp_path.rglob("*") if path.is_file())
    assert groups(vs.read_mesh(written[0]))[1] == groups(tagged_mesh())[1]
