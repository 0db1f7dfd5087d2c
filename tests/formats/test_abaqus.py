"""Abaqus assemblies, sets and surfaces. The values follow from the geometry of each file."""

import tracemalloc

import numpy as np
import pytest
from pytest import approx

import vemstokes as vs
from formats.samples import areas, groups, lengths, put

NODES = "1, 0., 0.\n2, 1., 0.\n3, 2., 0.\n4, 0., 1.\n5, 1., 1.\n6, 2., 1.\n"
CELLS = "*Element, type=CPE4RH\n1, 1, 2, 5, 4\n2, 2, 3, 6, 5\n"
DUCT = f"*Node\n{NODES}{CELLS}"


def assembly(*positions, part="", more=""):
    instances = "".join(
        f"*Instance, name=Duct-{i}, part=duct\n{position}*End Instance\n"
        for i, position in enumerate(positions, 1)
    )
    return f"*Part, name=Duct\n{DUCT}{part}*End Part\n*Assembly\n{instances}{more}*End Assembly\n"


def read(folder, text, **options):
    return vs.read_mesh(put(folder, "job.inp", text), **options)


@pytest.mark.parametrize(
    "text, box",
    [
        (assembly("7., -2.\n"), [7, -2, 9, -1]),
        (assembly("1., 0., 0.\n0., 1., 0., 0., 1., 4., -90.\n"), [-1, -2, 0, 0]),
        (assembly("\n0., 0., 0., 0., 1., 0., 180.\n"), [-2, 0, 0, 1]),
        (assembly("0., 3., 0.\n0., 0., 0., 1., 0., 0., 90.\n"), [0, 3, 2, 4]),
        (f"*System\n5., 5., 0.\n{DUCT}", [5, 5, 7, 6]),
        (f"*System\n5., 5., 0., 5., 9., 0.\n{DUCT}", [4, 5, 5, 7]),
        (f"*System\n0., 0., 0., 1., 0., 0.\n3., -1., 0.\n{DUCT}", [0, -1, 2, 0]),
        (f"*System\n5., 5., 0.\n*System\n{DUCT}", [0, 0, 2, 1]),
    ],
)
def test_positions(tmp_path, text, box):
    mesh = read(tmp_path, text)
    assert (mesh.area, mesh.bounds.ravel().tolist()) == (approx(2), approx(box))


def test_cylindrical_nodes_and_empty_fields(tmp_path):
    text = "*NODE, SYSTEM=C\n1,,\n2, 2.\n3, 3., 90.\n*ELEMENT, TYPE=S3\n1, 1, 2, 3\n"
    assert read(tmp_path, text).points.tolist() == [[0, 0], [2, 0], [0, 3]]


def test_each_instance_has_its_own_numbers_and_sets(tmp_path):
    part = "*Nset, nset=floor, generate\n1, 3\n*Elset, elset=first\n1,\n"
    more = (
        "*Node\n1, 9., 9., 9.\n*Element, type=MASS\n1, 1\n"
        "*Nset, nset=outlet\nDuct-2.3, duct-2.6\n*Elset, elset=plug, instance=Duct-2\nfirst\n"
        '*Surface, name="far roof"\nDuct-2.2, S3\n'
        "*Surface, type=NODE, name=near\nDuct-1.floor, 1.\n"
        "*Surface, name=both, combine=UNION\nfar roof\n"
    )
    mesh = read(tmp_path, assembly("", "2., 0., 0.\n", part=part, more=more), weld=True)
    assert (mesh.num_cells, mesh.num_components) == (4, 1)
    edges, cells = groups(mesh)
    assert cells == {"first": [0, 2], "Duct-1.first": [0], "Duct-2.first": [2], "plug": [2]}
    assert edges["outlet"] == [[4, 0.5]]
    assert edges["far roof"] == edges["both"] == [[3.5, 1]]
    assert edges["near"] == edges["Duct-1.floor"] == [[0.5, 0], [1.5, 0]]
    assert lengths(mesh)["floor"] == 4


def test_a_mesh_on_the_instance_and_a_part_that_is_not_used(tmp_path):
    text = (
        f"*Part, name=A\n*End Part\n*Part, name=Spare\n{DUCT}*End Part\n*Assembly\n"
        f"*Instance, name=A-1, part=A\n0., 4., 0.\n{DUCT}"
        "*Nset, nset=_all, internal, generate\n1, 6\n"
        "*End Instance\n*End Assembly\n*Step\n*Node Output\nU,\n*End Step\n"
    )
    mesh = read(tmp_path, text)
    assert (mesh.bounds.tolist(), mesh.boundary_names) == ([[0, 4], [2, 5]], [])
    assert "Spare" in mesh.repairs[0]


def test_free_faces_and_sets_made_of_elements(tmp_path):
    text = f"{DUCT}*Elset, elset=A\n1\n*Surface, name=skin\nA,\n*Nset, nset=ring, elset=A\n"
    edges, _ = groups(read(tmp_path, text))
    assert edges["skin"] == edges["ring"] == [[0, 0.5], [0.5, 0], [0.5, 1]]


def test_faces_of_one_layer_of_bricks(tmp_path):
    top = "".join(f"1{line}, .1\n" for line in NODES.splitlines())
    text = (
        f"*Node\n{NODES}{top}*Element, type=C3D8R, elset=all\n1, 1, 2, 5, 4,\n11, 12, 15, 14\n"
        "2, 2, 3, 6, 5,\n12, 13, 16, 15\n"
        "*Surface, name=floor\nall, S3\n*Surface, name=back\nall, S1\n"
        "*Surface, name=outlet\n2, S4\n*Nset, nset=inlet\n1, 4, 11, 14\n"
        "*Nset, nset=front, generate\n11, 16\n"
    )
    mesh = read(tmp_path, text)
    expected = {"floor": [[0.5, 0], [1.5, 0]], "outlet": [[2, 0.5]], "inlet": [[0, 0.5]]}
    assert groups(mesh) == (expected, {"all": [0, 1]})


def test_included_files_are_read_and_never_replaced(tmp_path):
    (tmp_path / "mesh").mkdir()
    put(tmp_path / "mesh", "nodes.txt", NODES)
    put(tmp_path / "mesh", "cells.inp", f"*NODE,\n INPUT=nodes.txt\n{CELLS}")
    mesh = read(tmp_path, '*INCLUDE, INPUT="mesh\\cells.inp"\n*ELSET, ELSET=b\n2\n')
    assert (mesh.area, areas(mesh)) == (2, {"b": 1})
    with pytest.raises(vs.VemStokesError, match="read as an input"):
        vs.write_mesh(tmp_path / "mesh" / "cells.inp", mesh)


def test_a_huge_range_costs_no_memory(tmp_path):
    read(tmp_path, DUCT)
    tracemalloc.start()
    try:
        mesh = read(tmp_path, f"{DUCT}*Nset, nset=inlet, generate\n1, 4000000000, 3\n")
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()
    assert groups(mesh)[0] == {"inlet": [[0, 0.5]]}


def test_instances_cannot_multiply_a_small_file_without_end(tmp_path):
    nodes = "".join(f"{i}, 0., 0.\n" for i in np.arange(10, 5000))
    with pytest.raises(vs.MeshError, match="repeat far more"):
        read(tmp_path, assembly(*[""] * 1000, part=f"*Node\n{nodes}"))
