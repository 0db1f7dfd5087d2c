"""Read XDMF as FEniCS, DOLFINx, meshio and VTK lay it out."""

import h5py
import meshio
import numpy as np
import pytest

import vemstokes as vs
from output.helpers import solved

POINTS = np.array([(0, 0), (1, 0), (1, 1), (0, 1.0)])
TRIANGLES, SIDES = np.array([[0, 1, 2], [0, 2, 3]]), np.array([[0, 1], [1, 2], [3, 0]])
INCLUDE = '<xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>'


def item(values, kind="Int"):
    shape, text = " ".join(map(str, np.shape(values))), " ".join(map(str, np.ravel(values)))
    return f'<DataItem Dimensions="{shape}" NumberType="{kind}" Format="XML">{text}</DataItem>'


def topology(kind, cells, more=""):
    return f'<Topology TopologyType="{kind}" {more}>{item(cells)}</Topology>'


def tags(name, values):
    return f'<Attribute Name="{name}" Center="Cell">{item(values)}</Attribute>'


GEOMETRY = f'<Geometry GeometryType="XY">{item(POINTS, "Float")}</Geometry>'
MESH = topology("Triangle", TRIANGLES) + GEOMETRY


def write(path, *grids):
    body = "".join(f'<Grid Name="g{i}">{grid}</Grid>' for i, grid in enumerate(grids))
    head = '<?xml version="1.0"?>\n<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []>\n'
    root = '<Xdmf Version="3.0" xmlns:xi="https://www.w3.org/2001/XInclude">'
    path.write_text(f"{head}{root}<Domain>{body}</Domain></Xdmf>")
    return path


def write_facets(path, numbers=(1, 2, 3), points=POINTS, sides=SIDES):
    meshio.Mesh(points, [("line", sides)], cell_data={"marks": [list(numbers)]}).write(path)


def middles(mesh):
    ends = {g.number: mesh.points[mesh.edges[g.members]] for g in mesh.edge_groups}
    return {number: points.mean(axis=(0, 1)).tolist() for number, points in ends.items()}


MIDDLES = {1: [0.5, 0], 2: [1, 0.5], 3: [0, 0.5]}


@pytest.mark.parametrize(
    "shared",
    [INCLUDE, '<Geometry Reference="XML">/Xdmf/Domain/Grid/Geometry</Geometry>', GEOMETRY],
)
def test_tag_grids_in_the_same_file(tmp_path, shared):
    facets = shared + topology("PolyLine", SIDES, 'NodesPerElement="2"') + tags("f", [1, 2, 3])
    cells = shared + topology("Triangle", [[3, 0, 2], [1, 2, 0]]) + tags("c", [7, 8])
    mesh = vs.read_mesh(write(tmp_path / "mesh.xdmf", MESH, facets, cells))
    assert middles(mesh) == MIDDLES
    assert (mesh.select_cells(8).tolist(), mesh.select_cells(7).tolist()) == ([0], [1])


def test_fenics_marks_untagged_facets_with_0_or_the_largest_number(tmp_path):
    facets = GEOMETRY + topology("PolyLine", SIDES) + tags("f", np.array([0, 2, 2**64 - 1], "u8"))
    assert middles(vs.read_mesh(write(tmp_path / "mesh.xdmf", MESH, facets))) == {2: [1, 0.5]}


@pytest.mark.parametrize("name", ["mesh_facet_region", "mesh_boundaries", "mf", "facet_mesh"])
@pytest.mark.parametrize("renumber", [False, True])
def test_a_companion_is_found_and_protected(tmp_path, name, renumber):
    order = {"points": POINTS[::-1], "sides": 3 - SIDES} if renumber else {}
    write_facets(tmp_path / f"{name}.xdmf", **order)
    write_facets(tmp_path / "other_facets.xdmf", points=2 * POINTS)
    write(tmp_path / "mesh_subdomains.xdmf", MESH + tags("c", [0, 5]))
    mesh = vs.read_mesh(write(tmp_path / "mesh.xdmf", MESH))
    assert middles(mesh) == MIDDLES
    assert mesh.region_names == ["0", "5"]
    assert f"{name}.xdmf" in mesh.repairs[0]
    with pytest.raises(vs.VemStokesError, match="read as an input"):
        vs.write_mesh(tmp_path / f"{name}.xmf", mesh)


def test_two_companions_that_fit_need_a_choice(tmp_path):
    path = write(tmp_path / "mesh.xdmf", MESH)
    write_facets(tmp_path / "mesh_facets.xdmf")
    write_facets(tmp_path / "mesh_boundaries.xdmf", numbers=(4, 4, 4))
    mesh = vs.read_mesh(path)
    assert not mesh.edge_groups
    assert "tag_files" in mesh.repairs[0]
    assert middles(vs.read_mesh(path, tag_files="mesh_facets.xdmf")) == MIDDLES
    assert not vs.read_mesh(path, tag_files=[]).repairs


def test_a_companion_that_does_not_fit_is_not_used(tmp_path):
    path = write(tmp_path / "mesh.xdmf", MESH)
    write_facets(tmp_path / "mesh_facets.xdmf", sides=[[0, 1], [1, 2], [1, 3]])
    mesh = vs.read_mesh(path)
    assert not mesh.edge_groups
    assert "not edges of the mesh" in mesh.repairs[0]
    with pytest.raises(vs.MeshError, match=r"mesh_facets.xdmf.*not edges of the mesh"):
        vs.read_mesh(path, tag_files=[tmp_path / "mesh_facets.xdmf"])


def test_results_beside_a_mesh_are_not_its_companions(tmp_path):
    flow = solved(1, "triangle")
    meshio.Mesh(flow.mesh.points, [("triangle", flow.mesh.triangles)]).write(tmp_path / "m.xdmf")
    for _ in range(2):
        flow.write(tmp_path / "m_flow.xdmf")
        assert not vs.read_mesh(tmp_path / "m.xdmf").edge_groups


@pytest.mark.parametrize(
    ("cells", "areas"),
    [
        (topology("Mixed", [2, 2, 0, 1, 4, 0, 1, 2, 1, 1, 3, 3, 3, 0, 2, 3]), [0.5, 0.5]),
        (topology("Polygon", [0, 1, 2, 3], 'NodesPerElement="4"'), [1]),
        (topology("Quadrilateral", [[1, 2, 3, 4]], 'BaseOffset="1"'), [1]),
        (topology("Triangle_6", [[0, 1, 2, 3, 3, 3]]), [0.5]),
    ],
)
def test_topologies(tmp_path, cells, areas):
    axes = "".join(item(axis, "Float") for axis in POINTS.T)
    path = write(tmp_path / "mesh.xdmf", f'{cells}<Geometry GeometryType="X_Y">{axes}</Geometry>')
    assert vs.read_mesh(path).cell_areas.tolist() == areas


@pytest.mark.parametrize("storage", ["XML", "HDF", "Binary"])
def test_meshio_files_in_each_storage(tmp_path, storage):
    cells = [("line", SIDES), ("triangle", TRIANGLES)]
    data = {"gmsh:physical": [[1, 2, 3], [9, 9]], "k": [[0, 0, 0.0], [0.5, 1.5]]}
    source = meshio.Mesh(POINTS, cells, point_data={"x": POINTS}, cell_data=data)
    source.write(tmp_path / "mesh.xdmf", data_format=storage)
    mesh = vs.read_mesh(tmp_path / "mesh.xdmf")
    assert middles(mesh) == MIDDLES
    assert mesh.cell_data["k"].tolist() == [0.5, 1.5]
    np.testing.assert_array_equal(mesh.point_data["x"], POINTS)


def test_a_series_gives_its_first_step_and_a_grid_can_be_chosen(tmp_path):
    steps = "".join(f"<Grid>{INCLUDE}{tags('k', [t + 0.5] * 2)}</Grid>" for t in range(2))
    steps = steps.replace("Int", "Float")
    path = write(tmp_path / "series.xdmf", MESH, steps)
    path.write_text(path.read_text().replace('"g1"', '"g1" CollectionType="Temporal"'))
    assert vs.read_mesh(path).cell_data["k"].tolist() == [0.5, 0.5]
    path = write(tmp_path / "two.xdmf", MESH, topology("Quadrilateral", [[0, 1, 2, 3]]) + GEOMETRY)
    assert [vs.read_mesh(path, grid=name).num_cells for name in (None, "g1")] == [2, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"4 2"', '"4000000000000 2"', "claims 8000000000000"),
        ('"Triangle"', '"Triangle" NumberOfElements="3"', "claims 3 cells"),
        ("Triangle", "Tetrahedron", "3-D volume mesh"),
        ("Triangle", "Polyline", "no 2-D cells"),
        ("Triangle", "Mixed", "damaged at cell 0"),
        ('"XML">0 1 2 0 2 3', '"HDF">gone.h5:/cells', "'gone.h5' is missing"),
        ('"XML">0 1 2 0 2 3', '"HDF">data.h5:/none', "no array of numbers '/none'"),
        ('"XML">0 1 2 0 2 3', '"HDF">data.h5:/hollow', "claims 24000000000000 bytes"),
        ("<Geometry", '<Geometry Reference="/Xdmf/Domain/Grid/Geometry"', "in a circle"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with h5py.File(tmp_path / "data.h5", "w") as file:
        file.create_dataset("hollow", shape=(10**12, 3), dtype="i8", chunks=(10, 3))
    with pytest.raises(vs.MeshError, match=message):
        vs.read_mesh(write(tmp_path / "mesh.xdmf", MESH.replace(old, new)))
