"""A file that cannot be used gives a MeshError with its name and the cause, and nothing else."""

import re
import struct
import tracemalloc
import types

import pytest

import vemstokes as vs
from formats.damage import corruptions, outcome
from formats.samples import TEXTS, assert_is_sample, put, tagged_mesh

HUGE = "4000000000"
FAULTS = [
    ("v22.msh", "$Nodes\n6", f"$Nodes\n{HUGE}", "claims"),
    ("v22.msh", "$Elements\n4", "$Elements\n3", "more elements"),
    ("v22.msh", "20 30 60", "20 30 61", "node 61, which is out of range"),
    ("v22.msh", "20 1.0E+00", "10 1.0E+00", "Node 10 is defined twice"),
    ("v22.msh", "2.0E+00", "nan", "(?i)nan|finite"),
    ("v22.msh", "2.0E+00", "2,0", "decimal points"),
    ("v22.msh", "2.2 0", "3 0", "msh41"),
    ("v22.msh", "4 3 4", "4 4 4", "3-D volume mesh"),
    ("v22.msh", "4 3 4", "4 34 4", "type 34"),
    ("v22.msh", "2.0 1.0 0", "2.0 1.0 1", "non-planar"),
    ("v22.msh", "10 20 50 40", "10 20 40 50", "cell 2|Cell 2"),
    ("v41.msh", "2 5 0 6", f"2 5 0 {HUGE}", "claims"),
    ("v41.msh", "$Elements\n3", f"$Elements\n{HUGE}", "claims"),
    ("v41.msh", "1 1 1 0", f"1 {HUGE} 1 0", "claims"),
    ("fluent.msh", "(9 1 3", "(9 1 ffffffff", "claims"),
    ("fluent.msh", "3 6 1 0", "3 6 ffffffff 0", "claims"),
    ("fluent.msh", "(2 2)", "(2 3)", "3-D"),
    ("plain.off", "6 3 0", f"{HUGE} 3 0", "claims"),
    ("plain.off", "6 3 0", "6 2 0", "more lines"),
    ("plain.off", "4 0 1", f"{HUGE} 0 1", "too few numbers"),
    ("plain.off", "3 1 5 4", "3 1 6 4", "Cell 1 .* point 6, which is out of range"),
    ("plain.obj", "f -5", "f -7", "out of range"),
    ("plain.obj", "\nf ", "\np ", "no 2-D cells"),
    ("plain.ply", "face 3", f"face {HUGE}", "claims"),
    ("plain.ply", "uchar int", "uchar wide", "header line"),
    ("plain.mesh", "Triangles\n2", f"Triangles\n{HUGE}", "claims"),
    ("plain.mesh", "Quadrilaterals", "Tetrahedra", "3-D volume mesh"),
    ("plain.typ2", "cells\n3", f"cells\n{HUGE}", "claims"),
    ("plain.typ2", "cells\n3", "cells\n2", "more numbers"),
    ("plain.txt", "6\n0", f"{HUGE}\n0", "claims"),
    ("plain.txt", "\n3\n", "\n2\n", "more follow"),
    ("plain.su2", "NPOIN= 6", f"NPOIN= {HUGE}", "claims"),
    ("plain.su2", "NELEM= 3", "NELEM= 2", "more elements"),
    ("plain.su2", "9 0 1", "9909 0 1", "degree 100"),
    ("plain.su2", "NMARK", "NELEM= 0\nNMARK", "several zones"),
    ("plain.inp", "*NSET", "*NGEN\n10, 30, 10\n*NSET", r"\*NGEN .* not applied"),
    ("plain.inp", "CPE3", "U7", "type 'U7'"),
    ("plain.inp", "CPE3", "C3D4", "3-D volume mesh"),
    ("plain.inp", "60, 50", "60", "needs its number and 3 nodes"),
    ("plain.inp", "*NSET", "*INCLUDE, INPUT=plain.inp\n*NSET", "includes itself"),
    ("plain.inp", "*NSET", "*INCLUDE, INPUT=gone.inp\n*NSET", "'gone.inp' is missing"),
    ("parts.inp", "part=Block", "part=Bloc", "Did you mean 'Block'"),
    ("parts.inp", "_in, S4", "_on, S4", "Did you mean '_in'"),
    ("parts.inp", "S4\n", "S5\n", "face S5"),
    ("parts.inp", "0., 1., 360.", "0., 0., 90.", "no axis"),
    ("parts.inp", "0., 1., 360.", "1., 1., 30.", "non-planar"),
    ("plain.unv", "0 0 3\nfluid", f"0 0 {HUGE}\nfluid", "claims"),
    ("plain.unv", "3 44 2", "3 111 2", "3-D volume mesh"),
    ("plain.unv", "3 44 2", "3 203 2", "type 203"),
    ("plain.mphtxt", "3\n2\n1 2 5", f"3\n{HUGE}\n1 2 5", "claims"),
    ("plain.mphtxt", "4 Mesh", "5 Geom2", "a geometry"),
    ("plain.mphtxt", "4 quad", "3 tet", "3-D volume mesh"),
    ("mfem.mesh", "vertices\n6", f"vertices\n{HUGE}", "claims"),
    ("mfem.mesh", "MFEM mesh", "MFEM NURBS mesh", "NURBS"),
    ("mfem.mesh", "mfem_mesh_end", "communication_groups", "parallel"),
]


@pytest.mark.parametrize("name, old, new, cause", FAULTS)
def test_the_cause_is_named_and_nothing_large_is_allocated(tmp_path, name, old, new, cause):
    vs.read_mesh(put(tmp_path, name))  # imports do not count
    assert old in TEXTS[name]
    path = put(tmp_path, name, TEXTS[name].replace(old, new))
    if cause == "claims":
        tracemalloc.start()
    try:
        with pytest.raises(vs.MeshError, match=cause) as caught:
            vs.read_mesh(path)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()
    assert str(caught.value).startswith(f"{path}: ")


@pytest.mark.study
@pytest.mark.parametrize("name", TEXTS)
def test_damaged_text_gives_only_mesh_errors(tmp_path, name, capfd):
    data = TEXTS[name].encode()
    has_counts = name not in ("plain.obj", "plain.inp", "plain.mesh")  # others can end at any cell
    for length in range(0, len(data), 2):
        mesh = outcome(tmp_path / name, data[:length])
        if mesh is not None and has_counts:
            assert_is_sample(mesh)
    assert sum(outcome(tmp_path / name, each) is None for each in corruptions(data, 60)) > 15
    assert capfd.readouterr() == ("", "")


@pytest.mark.study
@pytest.mark.parametrize("suffix", ["mat", "avs", "xml", "meshb", "bdf", "vol", "stl"])
def test_damaged_written_files_give_only_mesh_errors(tmp_path, suffix, capfd):
    original = tagged_mesh("triangle")
    vs.write_mesh(tmp_path / f"whole.{suffix}", original)
    data = (tmp_path / f"whole.{suffix}").read_bytes()
    path = tmp_path / f"damaged.{suffix}"
    cut = [outcome(path, data[:length]) for length in range(0, len(data), len(data) // 25)]
    assert sum(mesh is None for mesh in cut) > 12
    assert all(mesh is None or mesh.num_cells == original.num_cells for mesh in cut)
    for each in corruptions(data, 25):
        outcome(path, each)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "name, content, cause",
    [
        (
            "a.dat",
            'VARIABLES = "X", "Y"\nZONE N=3, E=1, F=FEPOINT, ET=TRIANGLE\n0 0\n',
            "truncated",
        ),
        ("a.mdpa", "Begin Nodes\n1 0 0 0\n", "truncated"),
        ("a.msh", "(2 2)\n(10 (1 1 3 1 2)(\n0 0\n", "truncated"),
        ("a.su2", "NDIME= 2\nNPOIN= 3\n0 0\n1 0\n0 1\nNELEM= 2\n5 0 1 2\n", "claims 2 elements"),
        ("a.meshb", struct.pack("<8i", 1, 2, 3, 20, 2, 4, 0, 2**31 - 1), "claims 2147483647"),
        ("a.node", "", "empty"),
        ("a.ele", "1 4 0\n", "3-D"),
        ("a.msh", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.geo", "Point(1) = {0, 0, 0};\n", "read_domain"),
        ("a.dxf", "  0\nSECTION\n  2\nENTITIES\n", "drawing"),
        ("a.poly", "1 2 0 0\n1 0 0\n0 0\n0\n", "triangle -p"),
        ("a.bdf", "CORD2C,1,,0.,0.,0.\nGRID,1,1,1.,90.,0.\nENDDATA\n", "CORD2C"),
        ("a.bdf", "CORD2R  5\nGRID    1       5       1.\nENDDATA\n", "CORD2R"),
        ("a.bdf", "INCLUDE 'more.bdf'\nENDDATA\n", "INCLUDE is not read"),
        ("a.bdf", "CPLSTN3,1,1,1,2,3\nENDDATA\n", "CPLSTN3 is not read"),
        ("a.dat", "ZONE N=3, E=1\n0 0\nZONE N=3, E=1\n", "second ZONE"),
        ("a.mesh", "MFEM mesh v1.0\n", "MFEM"),
        ("a.mat", "# Created by Octave 8\n", "save -v7"),
        ("a.mhs", "hello\n", "Did you mean 'msh'"),
    ],
)
def test_files_that_are_no_meshes(tmp_path, name, content, cause):
    with pytest.raises(vs.MeshError, match=cause):
        vs.read_mesh(put(tmp_path, name, content))


def test_a_script_is_never_run(tmp_path):
    proof = tmp_path / "ran.txt"
    with pytest.raises(vs.MeshError, match="script"):
        vs.read_mesh(put(tmp_path, "a.msh", f'Printf("ran") > "{proof}";\n'))
    assert not proof.exists()


def test_missing_files_and_folders(tmp_path):
    put(tmp_path, "plain.off")
    with pytest.raises(vs.MeshError, match=re.escape("Did you mean 'plain.off'")):
        vs.read_mesh(tmp_path / "plian.off")
    with pytest.raises(vs.MeshError, match="folder"):
        vs.read_mesh(tmp_path)


def test_options_are_checked_and_passed_on(tmp_path):
    path = put(tmp_path, "mesh.unknown", TEXTS["plain.txt"])
    assert_is_sample(vs.read_mesh(path, format="txt", index_base=1, repair=False, weld=False))
    with pytest.raises(vs.VemStokesError, match="Did you mean 'index_base'"):
        vs.read_mesh(path, format="txt", indexbase=1)
    with pytest.raises(vs.VemStokesError, match="Did you mean 'txt'"):
        vs.read_mesh(path, format="text")


def test_any_readable_suffix_can_be_named_as_the_format(tmp_path):
    assert_is_sample(vs.read_mesh(put(tmp_path, "a.1", TEXTS["plain.vol"]), format="vol"))
    assert_is_sample(vs.read_mesh(put(tmp_path, "a.2", TEXTS["plain.avs"]), format="avs"))


def test_a_plugin_gets_its_own_options(tmp_path, monkeypatch):
    def read(path, **options):
        size = options.pop("size", 1)
        return vs.Mesh([[0, 0], [size, 0], [0, size]], [[0, 1, 2]], **options)

    monkeypatch.setitem(vs.plugins._registered["formats"], "odd", types.SimpleNamespace(read=read))
    path = put(tmp_path, "a.odd", "1")
    assert vs.read_mesh(path, size=2, scale=3, weld=False).area == 18
    with pytest.raises(vs.VemStokesError, match=r"'wled' is no option.*'weld'"):
        vs.read_mesh(path, wled=False)


@pytest.mark.parametrize("failure", [KeyError("polygon"), SystemExit(1), MemoryError()])
def test_any_failure_of_a_plugin_is_a_mesh_error(tmp_path, monkeypatch, failure):
    def read(path):
        raise failure

    monkeypatch.setitem(vs.plugins._registered["formats"], "odd", types.SimpleNamespace(read=read))
    with pytest.raises(vs.MeshError, match=re.escape("a.odd")):
        vs.read_mesh(put(tmp_path, "a.odd", "1"))
