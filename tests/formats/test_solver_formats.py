"""The files of other meshers and solvers. The values follow from the geometry of each file."""

import gzip

import h5py
import meshio
import numpy as np
import pytest
from pytest import approx

import vemstokes as vs
from formats import companions
from formats.companions import dolfin, dolfin_collection, dolfin_function, dolfin_mesh
from formats.samples import CELLS, POINTS, TEXTS, areas, assert_is_sample, groups, lengths, put
from vemstokes.mesh.curved.edge_nodes import find_edge_nodes


def bent(points):
    """Map points so that each side of the unit square becomes a parabola of its own."""
    x, y = np.moveaxis(np.asarray(points, dtype=float), -1, 0)
    return np.stack([x + 0.3 * y * (1 - y) * (1 - 3 * x) / 3, y + 0.2 * x * (1 - x) * (1 + y)], -1)


def assert_is_bent(mesh, corners, degree):
    ends = np.array([corners, np.roll(corners, -1, axis=0)], dtype=float)
    _, nodes = find_edge_nodes(mesh.edge_nodes, ends.transpose(1, 0, 2))
    np.testing.assert_allclose(nodes, bent(np.linspace(*ends, degree + 1, axis=1)), atol=1e-14)


def numbered(points, first=0):
    return "".join(f"{i} {x:.17g} {y:.17g}\n" for i, (x, y) in enumerate(points, first))


def plain(points):
    return "".join(f"{x:.17g} {y:.17g}\n" for x, y in points)


SQUARE, CORNER = [(0, 0), (1, 0), (1, 1), (0, 1)], [(0, 0), (1, 0), (0, 1)]


@pytest.mark.parametrize("markers", ["poly", "edge"])
@pytest.mark.parametrize("entry", ["node", "ele"])
def test_triangle(tmp_path, markers, entry):
    for suffix in ("node", "ele", markers):
        put(tmp_path, f"box.1.{suffix}", companions.TRIANGLE[suffix])
    mesh = vs.read_mesh(tmp_path / f"box.1.{entry}")
    assert lengths(mesh) == {"-5": 1, "3": 1, "4": 4}
    assert areas(mesh) == {"-2": 0.5, "6": 1.5}
    assert mesh.point_data["marker"].tolist() == [1, 1, 1, 1, 0]
    (tmp_path / "box.1.node").unlink()
    with pytest.raises(vs.MeshError, match=r"box\.1\.node is missing"):
        vs.read_mesh(tmp_path / "box.1.ele")


def test_triangles_files_in_upper_case(tmp_path):
    files = [put(tmp_path, f"BOX.{k.upper()}", text) for k, text in companions.TRIANGLE.items()]
    assert lengths(vs.read_mesh(files[0])) == {"-5": 1, "3": 1, "4": 4}


def test_triangles_further_nodes_are_opposite_its_corners(tmp_path):
    points = bent([*CORNER, (0.5, 0.5), (0, 0.5), (0.5, 0)])
    put(tmp_path, "a.node", f"6 2 0 0\n{numbered(points, 1)}")
    assert_is_bent(vs.read_mesh(put(tmp_path, "a.ele", "1 6 0\n1 1 2 3 4 5 6\n")), CORNER, 2)


@pytest.mark.parametrize("degree", [2, 3, 4])
@pytest.mark.parametrize("kind, corners", [(5, CORNER), (9, SQUARE)])
def test_su2_lists_nodes_row_by_row(tmp_path, degree, kind, corners):
    lattice = [
        (i, j) for j, i in np.ndindex(degree + 1, degree + 1) if kind == 9 or i + j <= degree
    ]
    nodes = " ".join(map(str, range(len(lattice))))
    text = f"NDIME= 2\nNELEM= 1\n{100 * (degree - 1) + kind} {nodes} 0\n"
    text += f"NPOIN= {len(lattice)}\n{plain(bent(np.divide(lattice, degree)))}"
    assert_is_bent(vs.read_mesh(put(tmp_path, "a.su2", text)), corners, degree)


@pytest.mark.parametrize("kind, corners", [("4 tri2", CORNER), ("5 quad2", SQUARE)])
def test_comsol_lists_corners_and_then_the_rest_row_by_row(tmp_path, kind, corners):
    lattice = [(i / 2, j / 2) for j, i in np.ndindex(3, 3) if corners is SQUARE or i + j <= 2]
    points = bent(sorted(lattice, key=lambda point: point not in corners))
    count, nodes = len(points), " ".join(map(str, range(1, len(points) + 1)))
    text = f"0 0 1\n4 Mesh\n4\n2\n{count}\n1\n{plain(points)}1\n{kind}\n{count}\n1\n{nodes}\n1\n1\n"
    assert_is_bent(vs.read_mesh(put(tmp_path, "a.mphtxt", text)), corners, 2)


def test_comsols_boundaries_count_from_one_and_labels_are_free(tmp_path):
    text = TEXTS["plain.mphtxt"].replace("6 Einlaß", "9 1 port #2")
    edges, cells = groups(vs.read_mesh(put(tmp_path, "a.mphtxt", text)))
    assert (edges, cells) == ({"7": [[0, 0.5]], "1 port #2": [[0, 0.5]]}, {"9": [0, 1, 2]})


@pytest.mark.parametrize("order", [(3, 4, 5), (4, 5, 3)])
def test_matlab_triangles_keep_their_further_nodes_in_either_order(tmp_path, order):
    import scipy.io

    points = bent([*CORNER, (0.5, 0), (0.5, 0.5), (0, 0.5), (1, 1), (0.5, 1), (1, 0.5)])
    rows = np.array([[0, 1, 2, 3, 4, 5], [6, 2, 1, 7, 4, 8]])[:, [0, 1, 2, *order]]
    scipy.io.savemat(tmp_path / "a.mat", {"node": points, "elem": rows + 1})
    assert_is_bent(vs.read_mesh(tmp_path / "a.mat"), SQUARE, 2)


@pytest.mark.parametrize("space", ["H1_2D_P3", "Cubic", "L2_T1_2D_P3"])
def test_mfem_nodes(tmp_path, space):
    a, b = (1 / 3, 2 / 3) if space == "Cubic" else 0.5 + np.array([-0.5, 0.5]) / np.sqrt(5)
    if space.startswith("L2"):
        points = [(x, y) for y in (0, a, b, 1) for x in (0, a, b, 1)]
    else:  # each edge from its lower vertex
        points = [*SQUARE, (a, 0), (b, 0), (1, a), (1, b), (b, 1), (a, 1), (0, a), (0, b)]
        points += [(a, a), (b, a), (a, b), (b, b)]
    mesh = vs.read_mesh(put(tmp_path, "a.mesh", companions.mfem_with_nodes(space, bent(points))))
    assert_is_bent(mesh, SQUARE, 3)
    assert groups(mesh)[0] == {"4": [[0.5, 0]]}


def test_a_periodic_mfem_mesh_is_unrolled(tmp_path):
    points = [(x + i, y) for i in range(3) for y in (0, 1) for x in (0, 1)]
    cells = "1 3 0 1 4 3\n1 3 1 2 5 4\n1 3 2 0 3 5"
    text = companions.mfem_with_nodes("L2_T1_2D_P1", points, cells, "4 1 2 0", 6)
    mesh = vs.read_mesh(put(tmp_path, "a.mesh", text))
    assert (mesh.area, mesh.num_vertices, groups(mesh)[0]) == (3, 8, {"4": [[2.5, 0]]})
    assert "periodic" in mesh.repairs[0]


def test_mfems_refinement_tree_gives_its_leaves(tmp_path):
    mesh = vs.read_mesh(put(tmp_path, "a.mesh", companions.MFEM_TREE))
    assert mesh.cell_areas.tolist() == [1, 0.25, 0.25, 0.25, 0.25]
    assert np.diff(mesh.cell_offsets).tolist() == [5, 4, 4, 4, 4]
    assert lengths(mesh) == {"7": 1}


def test_one_layer_in_fluent(tmp_path):
    mesh = vs.read_mesh(put(tmp_path, "a.msh", companions.FLUENT_LAYER))
    assert (lengths(mesh), areas(mesh)) == ({"inlet": 1, "walls": 5}, {"6": 2})
    assert groups(mesh)[0]["inlet"] == [[0, 0.5]]


def test_a_slanted_layer_is_refused():
    points = np.vstack([np.pad(POINTS, ((0, 0), (0, 1))) + shift for shift in (0, 0.1)])
    cells = [("wedge", [[1, 2, 5, 7, 8, 11], [1, 5, 4, 7, 11, 10]])]
    with pytest.raises(vs.MeshError, match="3-D volume mesh"):
        vs.mesh.from_meshio(meshio.Mesh(points, cells))


@pytest.mark.parametrize("constant", [0, 1])
def test_a_mesh_in_another_coordinate_plane(constant):
    mesh = vs.Mesh(np.insert(POINTS, constant, -3, axis=1), CELLS)
    assert_is_sample(mesh)
    assert f"{'xy'[constant]} = -3" in mesh.repairs[0]


@pytest.mark.parametrize("name", ["parts.inp", "plain.unv", "plain.su2", "mfem.mesh"])
def test_packed_files(tmp_path, name):
    assert_is_sample(vs.read_mesh(put(tmp_path, f"{name}.gz", gzip.compress(TEXTS[name].encode()))))


def test_unv_units_systems_and_groups_of_nodes(tmp_path):
    units = "    -1\n   164\n 5 mm (milli newton) 2\n1.0D+03 1.0D+03 1.0D+00\n273.15\n    -1\n"
    nodes = "    -1\n  2430\n4 0 0 0 0 0 0 3\nfloor\n7 10 7 20 7 30\n    -1\n"
    mesh = vs.read_mesh(put(tmp_path, "a.unv", units + TEXTS["plain.unv"] + nodes))
    assert lengths(mesh) == approx({"Einlaß": 1e-3, "floor": 2e-3})
    assert "Divided the coordinates by 1000" in mesh.repairs[0]
    moved = "1.0 0.0 0.0\n0.0 1.0 0.0\n0.0 0.0 1.0\n5.0 0.0 0.0\n"
    system = "    -1\n  2420\n1\npart\n{} 0 2\nCS\n" + moved + "    -1\n"
    assert_is_sample(vs.read_mesh(put(tmp_path, "a.unv", system.format(2) + TEXTS["plain.unv"])))
    with pytest.raises(vs.MeshError, match="local coordinate system 1"):
        vs.read_mesh(put(tmp_path, "a.unv", system.format(1) + TEXTS["plain.unv"]))


def test_med_polygons_fields_and_several_meshes(tmp_path):
    path = tmp_path / "a.med"
    data = {"point_data": {"x": POINTS}, "cell_data": {"k": [[3.0, 4.0]]}}
    meshio.Mesh(POINTS, [("triangle", CELLS[:2])], **data).write(path)
    with h5py.File(path, "a") as file:
        (step,) = file["ENS_MAA/mesh"].values()
        step["MAI/POG/NOD"], step["MAI/POG/INN"] = [1, 2, 5, 4], [1, 5]
        file.copy("ENS_MAA/mesh", "ENS_MAA/other")
    with pytest.raises(vs.MeshError, match=r"'mesh', 'other'.*grid="):
        vs.read_mesh(path)
    mesh = vs.read_mesh(path, grid="mesh")
    assert mesh.cell_areas.tolist() == [1, 0.5, 0.5]
    np.testing.assert_array_equal(mesh.cell_data["k"], [np.nan, 3, 4])
    np.testing.assert_array_equal(mesh.point_data["x"], POINTS)


# The edges of `companions.TRIANGLES`, as the sorted cells meet them and by their vertices.
EDGES = {"cells": ["25", "15", "12", "45", "14", "04", "01", "34", "03"]}
EDGES["vertices"] = sorted(EDGES["cells"])
MARKERS = {"03": 1, "01": 3, "12": 3, "34": 3, "45": 3}


@pytest.mark.parametrize("order", EDGES)
@pytest.mark.parametrize("none", [0, 2**64 - 1])
def test_dolfins_two_orders_of_edges(tmp_path, order, none):
    values = [MARKERS.get(edge, none) for edge in EDGES[order]]
    put(tmp_path, "a_facet_region.xml.gz", gzip.compress(dolfin_function(1, values).encode()))
    put(tmp_path, "a_physical_region.xml", dolfin_function(2, [5, 5, 6, 6]))
    mesh = vs.read_mesh(put(tmp_path, "a.xml.gz", gzip.compress(dolfin_mesh().encode())))
    assert (lengths(mesh), areas(mesh)) == ({"1": 1, "3": 4}, {"5": 1, "6": 1})
    assert groups(mesh)[0]["1"] == [[0, 0.5]]
    assert mesh.cell_data["physical_region"].tolist() == [5, 5, 6, 6]


def test_dolfins_order_is_not_guessed(tmp_path):
    put(tmp_path, "a_facet_region.xml", dolfin_function(1, [8] + [0] * 8))
    path = put(tmp_path, "a.xml", dolfin_mesh())
    mesh = vs.read_mesh(path)
    assert not mesh.edge_groups
    assert "edge_order" in mesh.repairs[0]
    assert groups(vs.read_mesh(path, edge_order="cells"))[0] == {"8": [[2, 0.5]]}
    assert groups(vs.read_mesh(path, edge_order="vertices"))[0] == {"8": [[0.5, 0]]}


def test_dolfins_value_collections(tmp_path):
    edges, cells = dolfin_collection(1, (0, 0, 2), (3, 2, 1)), dolfin_collection(2, (1, 0, 4))
    expected = {"1": [[0, 0.5]], "2": [[2, 0.5]]}
    inside = vs.read_mesh(put(tmp_path, "a.xml", dolfin_mesh(f"<domains>{edges}{cells}</domains>")))
    assert groups(inside) == (expected, {"4": [1]})
    put(tmp_path, "b_sides.xml", dolfin(f"<mesh_function>{edges}</mesh_function>"))
    assert groups(vs.read_mesh(put(tmp_path, "b.xml", dolfin_mesh()))) == (expected, {})


@pytest.mark.parametrize("suffix", ["vtu", "vtk", "xdmf"])
@pytest.mark.parametrize(
    "array, names", [("cell_marker", ["-6", "-1", "6"]), ("gmsh:physical", ["1", "6"])]
)
def test_negative_tags(tmp_path, suffix, array, names):
    cells = [
        ("line", [[0, 1], [1, 2], [2, 5], [5, 4]]),
        ("triangle", CELLS[:2]),
        ("quad", CELLS[2:]),
    ]
    data = {array: [[-6, 6, -1, 0], [-3, -3], [2]]}
    meshio.Mesh(np.pad(POINTS, ((0, 0), (0, 1))), cells, cell_data=data).write(
        tmp_path / f"a.{suffix}"
    )
    mesh = vs.read_mesh(tmp_path / f"a.{suffix}")
    assert mesh.boundary_names == names
    assert mesh.select_cells(-3 if array == "cell_marker" else 3).tolist() == [0, 1]


@pytest.mark.parametrize("form", ["ascii", "binary", "xml"])
def test_vtks_variant_arrays_are_passed_over(tmp_path, form):
    vtk = pytest.importorskip("vtk")
    grid = vs.mesh.to_pyvista(vs.Mesh(POINTS, CELLS, cell_data={"k": [1, 2, 3]}))
    for data in (grid.GetFieldData(), grid.GetCellData()):
        variants = vtk.vtkVariantArray()
        variants.SetName("about")
        for value in ("two words", 2.5, ""):
            variants.InsertNextValue(vtk.vtkVariant(value))
        data.AddArray(variants)
    writer = (
        vtk.vtkXMLUnstructuredGridWriter() if form == "xml" else vtk.vtkUnstructuredGridWriter()
    )
    if form == "binary":
        writer.SetFileTypeToBinary()
    writer.SetFileName(str(tmp_path / ("a.vtu" if form == "xml" else "a.vtk")))
    writer.SetInputData(grid)
    writer.Write()
    mesh = vs.read_mesh(writer.GetFileName())
    assert_is_sample(mesh)
    assert mesh.cell_data["k"].tolist() == [1, 2, 3]
