"""Read what VTK's own writers write, and what people type."""

import base64
import itertools

import meshio
import numpy as np
import pytest
import pyvista
from vtkmodules.vtkIOLegacy import vtkDataSetWriter, vtkPolyDataWriter, vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLDataSetWriter

import vemstokes as vs
from formats.damage import corruptions, outcome
from output.helpers import assert_same_cells, tagged_mesh

LEGACY = """# vtk DataFile Version 2.0
Two cells, in ASCII
ASCII
DATASET UNSTRUCTURED_GRID
POINTS 5 float
0 0 0  1.0e+00 0 0  1 1 0
0 1 0  2 0.5 0
CELLS 3 12
4 0 1 2 3
2 3 0
3 1 4 2
CELL_TYPES 3
9 3 5
CELL_DATA 3
SCALARS CellEntityIds int 1
LOOKUP_TABLE default
1 4 2
SCALARS porosité double
LOOKUP_TABLE default
0.25 0 0.5
"""
XML = """<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid"><UnstructuredGrid>
<Piece NumberOfPoints="5" NumberOfCells="3">
<Points><DataArray type="Float32" NumberOfComponents="3" format="ascii">
0 0 0  1.0e+00 0 0  1 1 0
0 1 0  2 0.5 0
</DataArray></Points>
<Cells>
<DataArray type="Int32" Name="connectivity" format="ascii">0 1 2 3 3 0 1 4 2</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">4 6 9</DataArray>
<DataArray type="UInt8" Name="types" format="ascii">9 3 5</DataArray>
</Cells>
<CellData>
<DataArray type="Int32" Name="CellEntityIds" format="ascii">1 4 2</DataArray>
<DataArray type="Float64" Name="porosité" format="ascii">0.25 0 0.5</DataArray>
</CellData>
</Piece></UnstructuredGrid></VTKFile>
"""
TEXTS = {".vtk": LEGACY, ".vtu": XML}


def source(polydata):
    mesh = tagged_mesh()
    faces = np.insert(mesh.cell_vertices, mesh.cell_offsets[:-1], np.diff(mesh.cell_offsets))
    grid = pyvista.PolyData(np.column_stack([mesh.points, 0 * mesh.points[:, 0]]), faces)
    grid.cell_data["words"] = ["", "a b", *["x" * 70] * (mesh.num_cells - 2)]
    grid.cell_data["a b"] = np.arange(mesh.num_cells, dtype=np.int16) - 3
    grid.cell_data["wide"] = np.zeros((mesh.num_cells, 40), dtype=np.uint64) + 7
    grid.point_data.set_vectors(2 * np.array(grid.points), "twice")
    grid.point_data["twice"].VTKObject.SetComponentName(1, "y")
    grid.point_data["twice"].VTKObject.GetRange(-1)
    grid.field_data["note"] = ["hello"]
    return grid if polydata else grid.cast_to_unstructured_grid()


def write(writer, grid, path):
    writer.SetInputData(grid)
    writer.SetFileName(str(path))
    assert writer.Write()
    return path


def assert_is_source(found):
    mesh = tagged_mesh()
    assert_same_cells(found, mesh)
    np.testing.assert_array_equal(found.cell_data["a b"], np.arange(mesh.num_cells) - 3)
    np.testing.assert_array_equal(found.cell_data["wide"], np.full((mesh.num_cells, 40), 7))
    np.testing.assert_allclose(found.point_data["twice"][:, :2], 2 * mesh.points, atol=1e-10)


@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended", "Raw"])
@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZ4", "LZMA"])
def test_every_xml_encoding(tmp_path, mode, compressor):
    for polydata, order, header in itertools.product((0, 1), (0, 1), (32, 64)):
        writer = vtkXMLDataSetWriter()
        getattr(writer, f"SetDataModeTo{mode.replace('Raw', 'Appended')}")()
        getattr(writer, f"SetCompressorTypeTo{compressor}")()
        writer.SetEncodeAppendedData(mode != "Raw")
        writer.SetByteOrder(order)
        writer.SetHeaderType(header)
        writer.SetBlockSize(640)
        path = write(writer, source(polydata), tmp_path / f"mesh.vt{'up'[polydata]}")
        assert_is_source(vs.read_mesh(path))
    data = path.read_bytes()
    assert None in [outcome(path, damaged) for damaged in corruptions(data, 12)]


@pytest.mark.parametrize("polydata", [False, True])
@pytest.mark.parametrize("version", [42, 51])
@pytest.mark.parametrize("file_type", [1, 2], ids=["text", "binary"])
def test_every_legacy_encoding(tmp_path, polydata, version, file_type):
    writer = vtkPolyDataWriter() if polydata else vtkUnstructuredGridWriter()
    writer.SetFileVersion(version)
    writer.SetFileType(file_type)
    path = write(writer, source(polydata), tmp_path / "mesh.vtk")
    assert_is_source(vs.read_mesh(path))
    assert None in [outcome(path, damaged) for damaged in corruptions(path.read_bytes(), 20)]


@pytest.mark.parametrize("kind", ["image", "rectilinear", "structured"])
def test_legacy_lattices(tmp_path, kind):
    grid = pyvista.ImageData(dimensions=(4, 3, 1), spacing=(1, 0.5, 1), origin=(1, 2, 0))
    grid = grid if kind == "image" else getattr(grid, f"cast_to_{kind}_grid")()
    mesh = vs.read_mesh(write(vtkDataSetWriter(), grid, tmp_path / "mesh.vtk"))
    np.testing.assert_allclose(mesh.cell_centroids, grid.cell_centers().points[:, :2])


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
def test_pixels_strips_and_curved_cells_keep_their_order(tmp_path, suffix):
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)])
    shapes = [(8, [0, 1, 3, 2]), (1, [0]), (6, [0, 1, 3, 3, 3, 1, 2]), (23, range(8))]
    shapes += [(36, range(8)), (69, [0, 1, 2, 4, 5, 6])]
    points = np.vstack([square + np.array([2 * i, 0]) for i in range(len(shapes))])
    cells = np.concatenate([[len(s), *(8 * i + np.array(s))] for i, (_, s) in enumerate(shapes)])
    grid = pyvista.UnstructuredGrid(cells, [k for k, _ in shapes], np.pad(points, ((0, 0), (0, 1))))
    grid.cell_data["rank"] = np.arange(len(shapes))
    grid.save(tmp_path / f"mesh{suffix}")
    mesh = vs.read_mesh(tmp_path / f"mesh{suffix}")
    assert mesh.cell_areas.tolist() == [1, 0.5, 0.5, 1, 1, 0.5]
    assert mesh.cell_data["rank"].tolist() == [0, 2, 2, 3, 4, 5]
    assert "only the corners" in mesh.repairs[0]


def test_pieces_are_joined_and_ghosts_dropped(tmp_path):
    whole = source(False)
    for rank, cells in enumerate((np.arange(10), np.arange(8, whole.n_cells))):
        piece = whole.extract_cells(cells)
        piece.cell_data["vtkGhostType"] = ((cells < 10) & (rank == 1)).astype(np.uint8)
        piece.save(tmp_path / f"{rank}.vtu")
    pieces = '<Piece Source="0.vtu"/><Piece Source="1.vtu"/>'
    body = f"<PUnstructuredGrid>{pieces}</PUnstructuredGrid>"
    (tmp_path / "all.pvtu").write_text(f'<VTKFile type="PUnstructuredGrid">{body}</VTKFile>')
    mesh = vs.read_mesh(tmp_path / "all.pvtu", weld=True)
    assert_is_source(mesh)
    assert mesh.num_edges == tagged_mesh().num_edges


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
def test_tags_in_meshio_files(tmp_path, suffix):
    cells = [("line", [[0, 1], [1, 2]]), ("triangle", [[0, 1, 2], [0, 2, 3]])]
    data = {"gmsh:physical": [[4, 0], [1, 1]], "mine": [[8, 9], [0, 2]]}
    points = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0.0)])
    meshio.Mesh(points, cells, cell_data=data).write(tmp_path / f"mesh{suffix}")
    usual, chosen = (vs.read_mesh(tmp_path / f"mesh{suffix}", tags=t) for t in (None, "mine"))
    assert (usual.boundary_names, usual.region_names) == (["4"], ["1"])
    assert (chosen.boundary_names, chosen.region_names) == (["8", "9"], ["0", "2"])
    with pytest.raises(vs.MeshError, match="Did you mean 'mine'"):
        vs.read_mesh(tmp_path / f"mesh{suffix}", tags="min")


@pytest.mark.parametrize("suffix", TEXTS)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: ("\n" + text.replace("\n", " \n\n\t")).encode(),
        lambda text: text.replace("e+00", "D+00").rstrip().encode(),
        lambda t: t.replace("0 1 0", "<!-- a -->0 1 0" if "xml" in t else "# a\n0 1 0").encode(),
    ],
)
def test_text_as_editors_save_it(tmp_path, suffix, save):
    (tmp_path / f"mesh{suffix}").write_bytes(save(TEXTS[suffix]))
    mesh = vs.read_mesh(tmp_path / f"mesh{suffix}")
    assert mesh.cell_areas.tolist() == [1, 0.5]
    assert mesh.cell_data["porosité"].tolist() == [0.25, 0.5]
    assert (mesh.boundary_names, mesh.region_names) == (["4"], ["1", "2"])


@pytest.mark.parametrize(
    ("suffix", "old", "new", "message"),
    [
        (".vtk", "POINTS 5", "POINTS 5000000000000", "claims 15000000000000"),
        (".vtk", "POINTS 5", "POINTS 4", "where a keyword belongs"),
        (".vtk", "CELLS 3", "CELLS 4", "claims 4 CELLS"),
        (".vtk", "3 1 4 2", "9 1 4 2", "damaged at cell 2"),
        (".vtk", "3 1 4 2", "3 1 5 2", "Cell 2 refers to point 5"),
        (".vtk", "9 3 5", "10 3 5", "3-D volume mesh"),
        (".vtk", "9 3 5", "5 3 5", "does not fit its type"),
        (".vtk", "9 3 5", "4 3 4", "no 2-D cells"),
        (".vtu", 'Points="5"', 'Points="5000000000000"', "claims 5000000000000"),
        (".vtu", 'Cells="3"', 'Cells="2"', "header says 2 rows"),
        (".vtu", "4 6 9", "6 4 9", "offsets do not rise"),
        (".vtu", "9 3 5", "9 3 99", "unknown type 99"),
        (".vtu", 'type="UnstructuredGrid"', 'type="ImageData"', "not an UnstructuredGrid"),
    ],
)
def test_faults_are_named(tmp_path, suffix, old, new, message):
    (tmp_path / f"mesh{suffix}").write_text(TEXTS[suffix].replace(old, new), encoding="utf-8")
    with pytest.raises(vs.MeshError, match=message):
        vs.read_mesh(tmp_path / f"mesh{suffix}")


@pytest.mark.parametrize("compressor", ["ZLib", "LZ4", "LZMA"])
@pytest.mark.parametrize("header", [(1, 2**32 - 1, 0, 4), (2**32 - 1, 8, 0, 4), (1, 8, 0, 2**31)])
def test_a_compressed_array_cannot_claim_more_than_it_holds(tmp_path, compressor, header):
    encoded = base64.b64encode(np.array([*header, 0], dtype="<u4").tobytes()).decode()
    text = XML.replace('"ascii">9 3 5', f'"binary">{encoded}')
    text = text.replace("<VTKFile", f'<VTKFile compressor="vtk{compressor}DataCompressor"')
    (tmp_path / "mesh.vtu").write_text(text, encoding="utf-8")
    with pytest.raises(vs.MeshError, match="it claims"):
        vs.read_mesh(tmp_path / "mesh.vtu")
