"""A quarter ring that Gmsh exports in other programs' formats: curved, turned or extruded."""

from contextlib import suppress

import meshio
import numpy as np
import pytest
from pytest import approx

import vemstokes as vs
from formats.samples import areas, lengths
from vemstokes.mesh.curved.edge_nodes import find_edge_nodes

with suppress(ModuleNotFoundError):  # the fixture `session` skips the tests that need it
    import gmsh

# Three equal chords on each arc, of the radii 1 and 2.
CHORDS = 6 * np.sin(np.pi / 12)
AREA = 3 * 3 * np.sin(np.pi / 6) / 2
NUMBERS = {"inlet": "7", "arcs": "8", "fluid": "9"}
NUMBERED = ("mesh", "vtk", "bdf")


def ring(quads, order=1, axes=(0, 1, 2), layers=0, sign=-1):
    """Mesh the ring in the plane of the first two axes, and extrude it along the third."""
    geo, basis = gmsh.model.geo, np.eye(3)[list(axes)]
    for x, y in [(0, 0), (1, 0), (2, 0), (0, 2), (0, 1)]:
        geo.addPoint(*(np.array([x, y, 5]) @ basis))
    curves = [geo.addLine(2, 3), geo.addCircleArc(3, 1, 4), geo.addLine(4, 5)]
    curves.append(geo.addCircleArc(5, 1, 2))
    body = geo.addPlaneSurface([geo.addCurveLoop(curves)])
    for curve, nodes in zip(curves, (3, 4, 3, 4), strict=True):
        geo.mesh.setTransfiniteCurve(curve, nodes)
    geo.mesh.setTransfiniteSurface(body)
    if quads:
        geo.mesh.setRecombine(2, body)
    dimension = 3 if layers else 2
    if layers:
        made = geo.extrude([(2, body)], *(0.3 * basis[2]), [layers], recombine=True)
        front, body, curves = [body, made[0][1]], made[1][1], [tag for _, tag in made[2:]]
    geo.synchronize()
    gmsh.model.addPhysicalGroup(dimension - 1, [sign * curves[0]], 7, "inlet")
    gmsh.model.addPhysicalGroup(dimension - 1, [curves[1], sign * curves[3]], 8, "arcs")
    gmsh.model.addPhysicalGroup(dimension, [body], 9, "fluid")
    if layers:
        gmsh.model.addPhysicalGroup(2, front, 10, "frontAndBack")
    gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.setOrder(order)


def exported(folder, suffix):
    gmsh.option.setNumber("Mesh.SaveElementTagType", 2)
    gmsh.option.setNumber("Mesh.BdfFieldFormat", 2)
    gmsh.write(str(folder / f"ring.{suffix}"))
    return folder / f"ring.{suffix}"


def assert_is_ring(mesh, suffix, quads):
    name = NUMBERS.get if suffix in NUMBERED else str
    assert mesh.num_cells == (6 if quads else 12)
    assert mesh.area == approx(AREA)
    assert mesh.bounds.ravel() == approx([0, 0, 2, 2], abs=1e-6)
    # Gmsh's Abaqus files have a set for each curve or surface too.
    found = {k: v for k, v in lengths(mesh).items() if not k.startswith(("Line", "Surface"))}
    assert found == approx({name("inlet"): 1, name("arcs"): 3 * CHORDS})
    assert mesh.points[mesh.edges[mesh.select_edges(name("inlet"))], 1] == approx(0, abs=1e-6)
    if suffix != "su2":
        assert areas(mesh)[name("fluid")] == approx(AREA)


def assert_follows_arcs(mesh, degree, centre=0):
    """The nodes of both arcs lie at equal angles between the ends of their edges."""
    ends = mesh.points[mesh.edges[mesh.select_edges("arcs" if "arcs" in lengths(mesh) else 8)]]
    found, nodes = find_edge_nodes(mesh.edge_nodes, ends)
    assert found.tolist() == list(range(6))
    tails, heads = (ends @ [1, 1j] - centre).T[..., None]
    expected = centre + tails * (heads / tails) ** np.linspace(0, 1, degree + 1)
    np.testing.assert_allclose(nodes @ [1, 1j], expected, atol=1e-6)


@pytest.mark.parametrize("suffix", ["inp", "unv", "su2", "med", "mesh", "vtk", "msh", "bdf"])
@pytest.mark.parametrize("quads", [False, True])
@pytest.mark.parametrize("order", [1, 2])
def test_plane_exports(session, tmp_path, suffix, quads, order):
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", suffix in ("unv", "bdf"))
    ring(quads, order, sign=1 if suffix == "med" else -1)  # Gmsh loses those names in MED
    mesh = vs.read_mesh(exported(tmp_path, suffix))
    assert_is_ring(mesh, suffix, quads)
    if order == 1:
        assert mesh.edge_nodes is None
    else:
        assert len(mesh.edge_nodes) == len(mesh.boundary_edges)
        assert_follows_arcs(mesh, 2)


@pytest.mark.parametrize(
    "suffix", ["inp", "unv", "su2", "med", "mesh", "vtk", "msh", "msh2", "bdf"]
)
@pytest.mark.parametrize("quads, axes", [(False, (0, 1, 2)), (True, (0, 2, 1)), (True, (1, 2, 0))])
def test_one_layer_is_its_footprint(session, tmp_path, suffix, quads, axes):
    quads |= suffix == "mesh"  # Gmsh writes no prisms there
    ring(quads, axes=axes, layers=1, sign=1 if suffix == "med" else -1)
    mesh = vs.read_mesh(exported(tmp_path, suffix))
    assert_is_ring(mesh, suffix, quads)
    assert f"one cell thick along {'xyz'[axes[2]]}" in mesh.repairs[0]


@pytest.mark.parametrize("suffix", ["inp", "unv", "su2", "med", "mesh", "vtk", "msh"])
def test_two_layers_are_refused(session, tmp_path, suffix):
    ring(quads=True, layers=2)
    with pytest.raises(vs.MeshError, match="3-D volume mesh"):
        vs.read_mesh(exported(tmp_path, suffix))


@pytest.mark.parametrize("quads", [False, True])
@pytest.mark.parametrize(
    "order, axes, layers", [(3, (0, 2, 1), 0), (4, (1, 2, 0), 0), (2, (0, 2, 1), 1)]
)
def test_edge_nodes_of_any_degree_in_any_plane(session, tmp_path, quads, order, axes, layers):
    ring(quads, order, axes, layers)
    for mesh in (vs.read_mesh(exported(tmp_path, "msh")), vs.mesh.from_gmsh()):
        assert_is_ring(mesh, "msh", quads)
        assert_follows_arcs(mesh, order)


@pytest.mark.parametrize(
    "suffix, quads, order, layers",
    [("unv", True, 2, 0), ("unv", False, 3, 0), ("unv", True, 2, 1), ("inp", False, 3, 0)],
)
def test_elements_that_the_format_lacks(session, tmp_path, suffix, quads, order, layers):
    ring(quads, order, layers=layers)
    mesh = vs.read_mesh(exported(tmp_path, suffix))
    assert_is_ring(mesh, suffix, quads)
    assert_follows_arcs(mesh, order)


def test_edge_nodes_follow_a_map_and_survive_a_weld(session, tmp_path):
    ring(quads=False, order=2)
    source = meshio.read(exported(tmp_path, "msh"))
    apart = source.points[source.get_cells_type("triangle6")].reshape(-1, 3)
    mesh = vs.mesh.from_meshio(
        meshio.Mesh(apart, [("triangle6", np.arange(len(apart)).reshape(-1, 6))]), weld=True
    )
    mesh = mesh.with_boundaries({"inlet": "bottom", "outlet": "left"})
    mesh = mesh.with_boundaries({"arcs": "unnamed"})
    assert len(mesh.edge_nodes) == len(mesh.boundary_edges) == 10
    assert_follows_arcs(mesh, 2)
    assert_follows_arcs(mesh.transformed(lambda x: [4 - 3 * x[0], 3 * x[1]]), 2, centre=4)


def test_a_named_line_inside_keeps_its_nodes():
    points = [[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0], [1, 0.5], [0.6, 0.4], [0.5, 1], [0, 0.5]]
    cells = [("triangle6", [[0, 1, 2, 4, 5, 6], [0, 2, 3, 6, 7, 8]]), ("line", [[0, 2]])]
    for tag, expected in ((0, []), (3, [[[0, 0], [0.6, 0.4], [1, 1]]])):
        source = meshio.Mesh(points, cells, cell_data={"medit:ref": [[0, 0], [tag]]})
        nodes = vs.mesh.from_meshio(source).edge_nodes
        assert find_edge_nodes(nodes, np.array([[[0.0, 0], [1, 1]]]))[1].tolist() == expected


@pytest.mark.parametrize("kind, degree", [("Triangle", 4), ("Quadrilateral", 3)])
def test_edge_nodes_of_vtks_lagrange_cells(kind, degree):
    pyvista, vtk = pytest.importorskip("pyvista"), pytest.importorskip("vtk")
    cell = getattr(vtk, f"vtkLagrange{kind}")()
    size = (degree + 1) * (degree + 2) // 2 if kind == "Triangle" else (degree + 1) ** 2
    cell.GetPointIds().SetNumberOfIds(size)
    cell.GetPoints().SetNumberOfPoints(size)
    if kind == "Quadrilateral":
        cell.SetOrder(degree, degree)
    cell.Initialize()
    points = np.reshape(cell.GetParametricCoords(), (-1, 3))
    grid = pyvista.UnstructuredGrid([size, *range(size)], [cell.GetCellType()], points)
    nodes = vs.mesh.from_pyvista(grid).edge_nodes
    assert len(nodes) == cell.GetNumberOfEdges()
    even = np.linspace(nodes[:, 0], nodes[:, -1], degree + 1, axis=1)
    np.testing.assert_allclose(nodes, even, atol=1e-14)


@pytest.mark.parametrize("kind", ["triangle6", "quad8", "quad9"])
@pytest.mark.parametrize("suffix", ["xdmf", "vtu"])
def test_edge_nodes_of_what_meshio_converts(session, tmp_path, kind, suffix):
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", kind == "quad8")
    ring(quads=kind != "triangle6", order=2)
    source = meshio.read(exported(tmp_path, "msh"))
    meshio.Mesh(source.points, [(kind, source.get_cells_type(kind))]).write(
        tmp_path / f"a.{suffix}"
    )
    mesh = vs.read_mesh(tmp_path / f"a.{suffix}").with_boundaries({"ends": ["bottom", "left"]})
    assert_follows_arcs(mesh.with_boundaries({"arcs": "unnamed"}), 2)


@pytest.mark.parametrize("apart", [False, True])
def test_one_layer_in_xdmf(session, tmp_path, apart):
    ring(quads=True, layers=1, sign=1)
    source = meshio.read(exported(tmp_path, "msh"))
    files = {"ring": ["hexahedron"], "ring_facets": ["quad"]}
    for stem, kinds in (files if apart else {"ring": ["quad", "hexahedron"]}).items():
        cells = [(kind, source.get_cells_type(kind)) for kind in kinds]
        tags = {"name_to_read": [source.get_cell_data("gmsh:physical", kind) for kind in kinds]}
        meshio.Mesh(source.points, cells, cell_data=tags).write(tmp_path / f"{stem}.xdmf")
    assert_is_ring(vs.read_mesh(tmp_path / "ring.xdmf"), "vtk", quads=True)


@pytest.mark.parametrize("save_all", [0, 1])
def test_gmshs_minus_one_is_group_one_reversed_or_no_group(session, tmp_path, save_all):
    ring(quads=True)
    gmsh.model.removePhysicalGroups([(1, 8)])
    gmsh.model.addPhysicalGroup(1, [2] if save_all else [2, -4], 1)
    gmsh.option.setNumber("Mesh.SaveAll", save_all)
    mesh = vs.read_mesh(exported(tmp_path, "vtk"))
    assert lengths(mesh) == approx({"1": (2 if save_all else 3) * CHORDS, "7": 1})


def test_gmshs_reversed_lines_in_med_join_their_group(session, tmp_path):
    ring(quads=True)
    gmsh.model.removePhysicalName("arcs")
    assert lengths(vs.read_mesh(exported(tmp_path, "med")))["G_1D_8"] == approx(3 * CHORDS)


def test_med_families_need_no_group(session, tmp_path):
    ring(quads=True)
    gmsh.model.removePhysicalGroups()
    mesh = vs.read_mesh(exported(tmp_path, "med"))
    assert (mesh.area, mesh.boundary_names) == (approx(AREA), [])
