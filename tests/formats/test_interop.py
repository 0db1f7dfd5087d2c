"""Conversions in memory."""

import meshio
import numpy as np
import pytest
from scipy.spatial import Voronoi

import vemstokes as vs
from formats.samples import (
    CELLS,
    POINTS,
    assert_is_sample,
    assert_same_data,
    groups,
    outlines,
    put,
    tagged_mesh,
)
from vemstokes.mesh import from_meshio, from_polymesher, from_pyvista, to_meshio, to_pyvista


@pytest.fixture
def pyvista():
    return pytest.importorskip("pyvista")


@pytest.mark.parametrize("cell_type", ["nonconvex", "hexagon", "mixed"])
@pytest.mark.parametrize("library", ["meshio", "pyvista"])
def test_round_trips_keep_everything(library, cell_type):
    pytest.importorskip(library)
    there, back = (to_meshio, from_meshio) if library == "meshio" else (to_pyvista, from_pyvista)
    original = tagged_mesh(cell_type)
    mesh = back(there(original))
    assert outlines(mesh) == outlines(original)
    assert groups(mesh) == groups(original)
    np.testing.assert_array_equal(mesh.select_edges(7), mesh.select_edges("Einlaß"))
    assert_same_data(mesh, original)


def test_meshio_data_lines_up_with_the_cells_alone():
    source = meshio.Mesh(
        POINTS,
        [("triangle", CELLS[:2]), ("line", [[3, 0]]), ("vertex", [[0]]), ("quad", CELLS[2:])],
        cell_data={"k": [[1.5, 2.5], [0.0], [0.0], [3.5]], "zone": [[4, 0], [4], [1], [5]]},
    )
    mesh = from_meshio(source, tags="zone")
    assert_is_sample(mesh)
    assert mesh.cell_data["k"].tolist() == [1.5, 2.5, 3.5]
    assert groups(mesh) == ({"4": [[0, 0.5]]}, {"4": [0], "5": [2]})


def test_gmsh_names_come_through_meshio(tmp_path):
    text = vs.read_mesh(put(tmp_path, "v41.msh"))
    assert groups(from_meshio(meshio.read(tmp_path / "v41.msh"))) == groups(text)


@pytest.mark.parametrize(
    "cells, cause",
    [([("tetra", [[0, 1, 2, 3]])], "3-D"), ([("line", [[0, 1]])], "no 2-D cells"), ([], "no 2-D")],
)
def test_meshio_refusals(cells, cause):
    with pytest.raises(vs.MeshError, match=cause):
        from_meshio(meshio.Mesh(POINTS, cells))


def test_pyvista_sees_the_same_cells(pyvista):
    original = tagged_mesh("hexagon")
    areas = to_pyvista(original).compute_cell_sizes()["Area"]
    np.testing.assert_allclose(areas, original.cell_areas, rtol=1e-6)


def test_pyvista_data_sets_of_every_kind(pyvista):
    image = pyvista.ImageData(dimensions=(4, 3, 1))
    image.cell_data["k"] = np.arange(6.0)
    mesh = from_pyvista(image)
    np.testing.assert_allclose(mesh.cell_centroids, image.cell_centers().points[:, :2])
    assert mesh.cell_data["k"].tolist() == [0, 1, 2, 3, 4, 5]

    points = np.pad(POINTS, ((0, 0), (0, 1)))
    faces = [v for cell in CELLS for v in (len(cell), *cell)]
    surface = pyvista.PolyData(points, faces=faces, lines=[3, 0, 1, 2])
    surface.cell_data["zone"] = [2, 0, 0, 1]
    assert groups(from_pyvista(surface, tags="zone")) == ({"2": [[0.5, 0], [1.5, 0]]}, {"1": [2]})

    curved = from_pyvista(pyvista.UnstructuredGrid([6, 0, 2, 3, 1, 4, 5], [22], points))
    assert curved.area == 1
    assert "only the corners" in curved.repairs[0]
    with pytest.raises(vs.MeshError, match="3-D"):
        from_pyvista(pyvista.ImageData(dimensions=(2, 2, 2)))


def test_groups_do_not_outlive_a_pyvista_filter_that_changes_the_cells(pyvista):
    mesh = from_pyvista(to_pyvista(tagged_mesh("square")).triangulate())
    assert groups(mesh) == ({}, {})
    assert "Dropped the groups" in mesh.repairs[0]


@pytest.mark.parametrize("base", [0, 1])
def test_polymesher_arrays(base):
    elements = [np.array(cell, dtype=np.uint8) + base for cell in CELLS]
    supports = np.array([[0, 1, 1], [3, 1, 1]]) + np.array([base, 0, 0])
    mesh = from_polymesher(POINTS, elements, supports, cell_data={"k": [1, 2, 3]})
    assert_is_sample(mesh)
    assert groups(mesh)[0] == {"Supp": [[0, 0.5]]}
    assert mesh.cell_data["k"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "elements, options, area",
    [
        ([[1, 4, 3, 0], [1, 2, 5, 4]], {}, 2),  # point 0 last in its row is no padding
        ([[1, 2, 5, 0], [1, 5, 4, 0]], {"index_base": 1}, 1),
        ([[1, 2, 5]], {"index_base": 0}, 0.5),
        ([[4, 1, 2, 5, 4], [3, 2, 3, 6, 0], [3, 2, 6, 5, 0]], {}, 2),  # sizes come first
    ],
)
def test_polymesher_matrices(elements, options, area):
    assert from_polymesher(POINTS, np.array(elements), **options).area == area


@pytest.mark.parametrize("convert", [from_meshio, from_pyvista, lambda x: from_polymesher(x, x)])
def test_the_wrong_kind_of_object_is_refused(convert):
    with pytest.raises(vs.VemStokesError):
        convert("mesh.msh")


@pytest.mark.parametrize("suffix", [".vtu", ".vtp", ".vtk"])
def test_names_in_our_files_come_through_pyvista(pyvista, tmp_path, suffix):
    original = tagged_mesh()
    vs.write_mesh(tmp_path / f"mesh{suffix}", original)
    mesh = from_pyvista(pyvista.read(tmp_path / f"mesh{suffix}"))
    assert groups(mesh) == groups(original)
    assert_same_data(mesh, original)


def test_pyvista_strips_are_split(pyvista):
    strip = pyvista.PolyData(np.pad(POINTS, ((0, 0), (0, 1))), strips=[6, 3, 0, 4, 1, 5, 2])
    strip.cell_data["k"] = [7]
    mesh = from_pyvista(strip)
    assert (mesh.area, mesh.cell_data["k"].tolist(), mesh.repairs) == (2, [7] * 4, [])


def test_unclipped_voronoi_output_is_sent_to_from_voronoi():
    diagram = Voronoi(np.random.default_rng(0).random((20, 2)))
    regions = [region for region in diagram.regions if len(region) > 2]
    as_in_matlab = np.r_[[[np.inf, np.inf]], diagram.vertices], [np.add(r, 1) for r in regions]
    for arrays in ((diagram.vertices, diagram.regions), (diagram.vertices, regions), as_in_matlab):
        with pytest.raises(vs.MeshError, match="from_voronoi"):
            vs.Mesh(*arrays)


def test_xdmf_with_its_own_tags_ignores_a_facet_file_beside_it(tmp_path):
    triangles = ("triangle", [[0, 1, 4], [0, 4, 3]])
    both = meshio.Mesh(POINTS, [triangles, ("line", [[0, 1]])], cell_data={"f": [[0, 0], [4]]})
    both.write(tmp_path / "mesh.xdmf")
    meshio.Mesh(POINTS, [("line", [[0, 3]])], cell_data={"f": [[5]]}).write(tmp_path / "mf.xdmf")
    assert vs.read_mesh(tmp_path / "mesh.xdmf").boundary_names == ["4"]
    with pytest.raises(vs.MeshError, match=r"tag_files='mf\.xdmf'"):
        vs.read_mesh(tmp_path / "mf.xdmf")
