"""Meshes written as VTK or XDMF keep their cells, groups and data."""

from xml.etree import ElementTree

import h5py
import meshio
import numpy as np
import pytest

import vemstokes as vs
from formats.damage import corruptions, outcome
from output.helpers import assert_same_cells, groups, tagged_mesh, vtk_read
from vemstokes.mesh import Cells, Group

SUFFIXES = [".vtu", ".vtp", ".vtk", ".xdmf", ".pvd"]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("cell_type", ["triangle", "square", "hexagon", "nonconvex"])
def test_round_trip(tmp_path, suffix, cell_type):
    mesh = tagged_mesh(cell_type)
    vs.write_mesh(tmp_path / f"mesh{suffix.upper()}", mesh)
    found = vs.read_mesh(tmp_path / f"mesh{suffix.upper()}")
    np.testing.assert_array_equal(found.points, mesh.points)
    assert_same_cells(found, mesh)
    assert groups(found) == groups(mesh)
    np.testing.assert_equal(found.cell_data, mesh.cell_data)
    np.testing.assert_equal(found.point_data, mesh.point_data)
    assert not found.repairs


@pytest.mark.parametrize("suffix", SUFFIXES[:4])
@pytest.mark.parametrize("cell_type", ["triangle", "square", "nonconvex"])
def test_vtk_opens_a_written_mesh(tmp_path, suffix, cell_type):
    mesh = tagged_mesh(cell_type)
    vs.write_mesh(tmp_path / f"mesh{suffix}", mesh)
    tagged = np.unique(np.concatenate([group.members for group in mesh.edge_groups]))
    lines = 0 if suffix == ".xdmf" and cell_type != "nonconvex" else len(tagged)
    assert vtk_read(tmp_path / f"mesh{suffix}").GetNumberOfCells() == mesh.num_cells + lines


@pytest.mark.parametrize(
    "cells", [[[0, 1, 4], [0, 4, 3]], [[0, 1, 4, 3]], [[0, 1, 4, 3], [1, 2, 4]]]
)
def test_meshio_reads_a_tagged_mesh_in_xdmf(tmp_path, cells):
    points = [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1]]
    mesh = vs.Mesh(points, cells, edge_groups={7: [[0, 3]]}, cell_groups={2: [0]})
    vs.write_mesh(tmp_path / "mesh.xdmf", mesh)
    found = meshio.read(tmp_path / "mesh.xdmf")
    corners = [found.points[row].tolist() for block in found.cells for row in block.data]
    assert corners == [[points[i] for i in row] for row in cells]
    assert np.concatenate(found.cell_data["cell_tags"]).tolist() == [2] + [0] * (len(cells) - 1)


@pytest.mark.parametrize(
    ("cells", "kind"), [([[0, 1, 2], [0, 2, 3]], "Triangle"), ([[0, 1, 2, 3]], "Quadrilateral")]
)
def test_xdmf_has_the_plain_grids_that_dolfinx_looks_up(tmp_path, cells, kind):
    points = [[0, 0], [1, 0], [1, 1], [0, 1]]
    mesh = vs.Mesh(points, cells, edge_groups={7: [[3, 0]]}, cell_groups={2: [0]})
    mesh.cell_data["area"] = mesh.cell_areas
    vs.write_mesh(tmp_path / "mesh.xdmf", mesh)
    grid = ElementTree.parse(tmp_path / "mesh.xdmf").find("Domain/Grid[@Name='mesh']")
    edges = grid.find("Information[@Name='facet_tags']/Grid[@Name='facet_tags']")
    with h5py.File(tmp_path / "mesh.h5") as file:

        def first(parent, tag):
            return file[parent.findtext(f"{tag}/DataItem").partition(":")[2]][:].tolist()

        assert grid.find("Topology").get("TopologyType") == kind
        assert (first(grid, "Geometry"), first(grid, "Topology")) == (points, cells)
        assert first(grid, "Attribute") == [2, 0][: len(cells)]
        assert edges.find("Topology").get("TopologyType") == "Polyline"
        assert (first(edges, "Topology"), first(edges, "Attribute")) == ([[3, 0]], [7])


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_long_names_that_differ_at_their_end_stay_apart(tmp_path, suffix):
    paths = {n: tmp_path / f"{'流' * 82}{n}{suffix}" for n in (1, 2)}
    for n, path in paths.items():
        vs.write_mesh(path, vs.mesh.create_unit_square(n, cell_type="square"))
    assert [vs.read_mesh(path).num_cells for path in paths.values()] == [1, 4]


@pytest.mark.parametrize("seed", range(10))
def test_random_overlapping_groups(tmp_path, seed):
    rng, base = np.random.default_rng(seed), tagged_mesh()

    def draw(rows):
        numbers = rng.choice([None, -1, 0, 1, 2, 2**40], size=6)
        return [Group(f"g{i}", n, rows[rng.random(len(rows)) < 0.4]) for i, n in enumerate(numbers)]

    mesh = vs.Mesh(
        base.points,
        Cells(base.cell_offsets, base.cell_vertices),
        edge_groups=draw(base.edges),
        cell_groups=draw(np.arange(base.num_cells)),
    )
    vs.write_mesh(tmp_path / f"mesh{SUFFIXES[seed % 5]}", mesh)
    assert groups(vs.read_mesh(tmp_path / f"mesh{SUFFIXES[seed % 5]}")) == groups(mesh)


@pytest.mark.study
@pytest.mark.parametrize("name", ["mesh.vtu", "mesh.vtp", "mesh.vtk", "mesh.xdmf", "mesh.h5"])
def test_damage_gives_only_mesh_errors(tmp_path, name):
    path = tmp_path / name
    entry = path.with_suffix(".xdmf") if path.suffix == ".h5" else path
    vs.write_mesh(entry, tagged_mesh())
    data, index = path.read_bytes(), entry.read_bytes()

    def read(damaged):
        path.write_bytes(damaged)
        return outcome(entry, damaged if entry == path else index)

    for size in np.linspace(0, len(data) - 12, 25).astype(int):
        assert read(data[:size]) is None
    assert None in [read(damaged) for damaged in corruptions(data, 40)]
