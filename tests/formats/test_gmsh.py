"""Files that Gmsh itself writes, compared with the model that it wrote them from."""

from contextlib import suppress

import meshio
import numpy as np
import pytest

import vemstokes as vs
from formats.damage import corruptions, outcome
from formats.samples import TEXTS, groups, outlines, put, tagged_mesh
from vemstokes.mesh import from_gmsh, from_meshio
from vemstokes_io.gmsh.model import element_shape

with suppress(ModuleNotFoundError):  # the fixture `session` skips the tests that need it
    import gmsh

ENCODINGS = [(2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)]


@pytest.fixture
def model(session):
    """Two unit squares, of triangles and of quadrangles, with groups of every awkward kind."""
    geo = gmsh.model.geo
    for x, y in [(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1), (5, 5)]:
        geo.addPoint(x, y, 0, 0.5)
    for ends in [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 1), (2, 5)]:
        geo.addLine(*ends)
    geo.addPlaneSurface([geo.addCurveLoop([1, 7, 5, 6])])
    geo.addPlaneSurface([geo.addCurveLoop([7, -4, -3, -2])])
    geo.synchronize()
    gmsh.model.mesh.setRecombine(2, 2)
    gmsh.model.addPhysicalGroup(0, [1], 1, "corner")
    gmsh.model.addPhysicalGroup(1, [6], 1, "in let")
    gmsh.model.addPhysicalGroup(1, [6, -3], 2)
    gmsh.model.addPhysicalGroup(1, [7], 3, "Grenzfläche")
    gmsh.model.addPhysicalGroup(2, [1, 2], 1, "all")
    gmsh.model.addPhysicalGroup(2, [2], 8, "right")
    gmsh.model.mesh.generate(2)
    return gmsh.model


def save(path, version, binary, **options):
    for name, value in {"MshFileVersion": version, "Binary": binary, **options}.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(str(path))
    return path


def assert_is_model(mesh):
    assert mesh.area == pytest.approx(2, rel=1e-14)
    assert mesh.num_cells == sum(map(len, gmsh.model.mesh.getElements(2)[1]))
    assert mesh.boundary_names == ["in let", "2"]
    for where, xs in (("in let", [0]), (1, [0]), (2, [0, 2]), ("Grenzfläche", [1])):
        edges = mesh.select_edges(where, interior=True)
        assert np.unique(mesh.points[mesh.edges[edges], 0]).tolist() == xs
        assert mesh.edge_lengths[edges].sum() == pytest.approx(len(xs))
    assert len(mesh.select_cells("all")) == mesh.num_cells
    np.testing.assert_array_equal(mesh.select_cells(8), mesh.select_cells(lambda x: x[0] > 1))


@pytest.mark.parametrize("version, binary", ENCODINGS)
@pytest.mark.parametrize("trap", ["none", "parametric", "order 2", "order 3", "partitions", "gaps"])
def test_every_encoding_with_every_trap(model, tmp_path, version, binary, trap):
    if trap.startswith("order"):
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", trap == "order 3")
        model.mesh.setOrder(int(trap[-1]))
    if trap == "partitions":
        model.mesh.partition(3)
    if trap == "gaps":
        tags = model.mesh.getNodes()[0]
        model.mesh.renumberNodes(tags, 10**6 - 1000 * tags)
    path = save(tmp_path / "a.msh", version, binary, SaveParametric=trap == "parametric")
    mesh = vs.read_mesh(path)
    assert_is_model(mesh)
    assert any("only the corners" in note for note in mesh.repairs) == trap.startswith("order")


@pytest.mark.parametrize("version, binary", ENCODINGS)
def test_save_all(model, tmp_path, version, binary):
    mesh = vs.read_mesh(save(tmp_path / "a.msh", version, binary, SaveAll=1))
    if version >= 4:
        assert_is_model(mesh)
    else:
        assert (mesh.area, mesh.boundary_names) == (pytest.approx(2), [])
        assert "SaveAll" in mesh.repairs[0]


@pytest.mark.parametrize("version, binary", ENCODINGS)
def test_a_missing_physical_surface_is_explained(model, tmp_path, version, binary):
    model.removePhysicalGroups(model.getPhysicalGroups(2))
    with pytest.raises(vs.MeshError, match=r"no 2-D cells.*Physical Surface"):
        vs.read_mesh(save(tmp_path / "a.msh", version, binary))


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("suffix", ["inp", "bdf", "mesh"])
def test_gmshs_exports_keep_their_boundaries(model, tmp_path, suffix, order):
    model.mesh.setOrder(order)
    gmsh.write(str(tmp_path / f"a.{suffix}"))
    mesh = vs.read_mesh(tmp_path / f"a.{suffix}")
    assert mesh.area == pytest.approx(2)
    inlet = mesh.select_edges("in_let" if suffix == "inp" else 6)
    np.testing.assert_array_equal(inlet, mesh.select_edges("left"))


def test_named_curves_of_a_surface_that_was_not_saved_are_dropped(model, tmp_path):
    model.removePhysicalGroups([(2, 1)])
    for mesh in (vs.read_mesh(save(tmp_path / "a.msh", 4.1, 0)), from_gmsh()):
        assert mesh.area == pytest.approx(1)
        assert mesh.boundary_names == ["2", "Grenzfläche"]
    assert "Left out the surfaces [1]" in mesh.repairs[0]


@pytest.mark.study
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_damaged_binary_files(model, tmp_path, version):
    data = save(tmp_path / "a.msh", version, 1, SaveParametric=1).read_bytes()
    assert all(outcome(tmp_path / "b.msh", data[:n]) is None for n in range(0, len(data) - 2, 41))
    assert sum(outcome(tmp_path / "b.msh", each) is None for each in corruptions(data, 150)) > 50


@pytest.mark.parametrize("version", ["2.2", "4.0", "4.1"])
@pytest.mark.parametrize("binary", [False, True])
def test_files_that_meshio_writes(tmp_path, version, binary):
    original = tagged_mesh("triangle")
    cells = [("triangle", original.cell_vertices.reshape(-1, 3).astype(np.int32))]
    source = meshio.Mesh(np.pad(original.points, ((0, 0), (0, 1))), cells)
    if binary:  # with NumPy 2, meshio writes data as "np.float64(...)" in text
        source.cell_data = {"axis": [original.cell_data["axis"]]}
    meshio.gmsh.write(tmp_path / "a.msh", source, version, binary=binary)
    mesh = vs.read_mesh(tmp_path / "a.msh")
    assert outlines(mesh) == outlines(original)
    if binary:
        np.testing.assert_array_equal(mesh.cell_data["axis"], original.cell_data["axis"])


def test_views_are_matched_by_tag_and_the_last_step_wins(tmp_path):
    view = '$ElementData\n1\n"k"\n1\n0.0\n3\n0\n1\n2\n4 {}\n2 5\n$EndElementData\n'
    mesh = vs.read_mesh(put(tmp_path, "a.msh", TEXTS["v41.msh"] + view.format(1) + view.format(7)))
    np.testing.assert_array_equal(mesh.cell_data["k"], [5, np.nan, 7])


def test_the_element_table_agrees_with_gmsh(session):
    for family in ("Line", "Triangle", "Quadrangle"):
        for order, incomplete in np.ndindex(10, 2):
            kind = gmsh.model.mesh.getElementType(family, order + 1, bool(incomplete))
            _, dimension, degree, nodes, local, corners = gmsh.model.mesh.getElementProperties(kind)
            shape = element_shape(kind)
            assert (shape.dimension, len(shape.corners), shape.size) == (dimension, corners, nodes)
            assert bool(shape.sides) == (degree > 1)
            for side in shape.sides:
                along = local.reshape(nodes, -1)[list(side)]
                even = np.linspace(along[0], along[-1], degree + 1)
                np.testing.assert_allclose(along, even, atol=1e-12)


def test_gmsh_reads_what_is_written(session, tmp_path):
    original = tagged_mesh("mixed").with_regions({"rest": lambda x: x[1] > 2})
    vs.write_mesh(tmp_path / "a.msh", original)
    gmsh.open(str(tmp_path / "a.msh"))
    assert len(gmsh.view.getTags()) == 3
    mesh = from_gmsh()
    assert sorted(outlines(mesh)) == sorted(outlines(original))
    assert groups(mesh)[0] == groups(original)[0]
    assert [len(mesh.select_cells(name)) for name in ("porous", "流体")] == [2, 1]


def test_a_live_model(model):
    assert_is_model(from_gmsh(model))
    model.mesh.clear()
    assert_is_model(from_gmsh())
    with pytest.raises(vs.MeshError, match="got a str"):
        from_gmsh("a.msh")


@pytest.mark.parametrize("route", ["geometry", "meshio", "mixed"])
def test_pygmsh_keeps_its_names(route, capfd):
    pygmsh = pytest.importorskip("pygmsh")
    with pygmsh.geo.Geometry() as geometry:
        hole = geometry.add_circle([1, 0.5], 0.2, 0.1, make_surface=False)
        box = geometry.add_rectangle(0, 2, 0, 1, 0, 0.3, holes=[hole.curve_loop])
        geometry.add_physical(box.points[0], "corner")
        geometry.add_physical(box.curves[3], "inlet")
        geometry.add_physical(hole.curve_loop.curves, "cylinder")
        geometry.add_physical(box.surface, "fluid")
        if route == "mixed":
            gmsh.option.setNumber("Mesh.RecombinationAlgorithm", 0)
            geometry.set_recombined_surfaces([box.surface])
        mesh = from_meshio(geometry.generate_mesh()) if route == "meshio" else from_gmsh(geometry)
    np.testing.assert_array_equal(mesh.select_edges("inlet"), mesh.select_edges("left"))
    np.testing.assert_array_equal(mesh.select_edges("cylinder"), mesh.select_edges("holes"))
    assert len(mesh.select_cells("fluid")) == mesh.num_cells
    assert capfd.readouterr() == ("", "")
    with pytest.raises(vs.MeshError, match="no live Gmsh model"):
        from_gmsh(geometry)
