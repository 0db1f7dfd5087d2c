"""Each text format, as it is meant and as people and programs really save it."""

import re

import numpy as np
import pytest

import vemstokes as vs
from formats.samples import CELLS, POINTS, TEXTS, assert_is_sample, groups, put
from vemstokes_io.common.text import parse_numbers

INLETS = {"v1.msh": "7", "plain.mesh": "7", "plain.avs": "7"} | {
    n: "Einlaß" for n, t in TEXTS.items() if "Einlaß" in t
}
VARIANTS = {
    "plain": lambda text: text,
    "mark": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf16 without mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.encode("cp1252"),
    "blank lines": lambda text: "\n" + re.sub(r"(?<!\\)\n", "\n\n  \n", text),
    "trailing blanks": lambda text: re.sub(r"(?<!\\)\n", " \t\n", text),
    "no last line end": lambda text: text.rstrip(),
    "fortran": lambda text: text.replace("E+00", "D+00"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_every_variant_gives_the_same_mesh(tmp_path, name, capfd):
    for label, change in VARIANTS.items():
        mesh = vs.read_mesh(put(tmp_path, f"Gitter ü {label} {name.upper()}", change(TEXTS[name])))
        assert_is_sample(mesh)
        if name in INLETS:
            assert groups(mesh)[0][INLETS[name]] == [[0, 0.5]], label
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "name", [n for n in TEXTS if n not in ("fluent.msh", "plain.wkt", "plain.unv")]
)
def test_comments_are_skipped(tmp_path, name):
    mark = {"plain.su2": "%", "plain.inp": "**", "parts.inp": "**"}.get(name, "#")
    text = re.sub(r"(?<!\\)\n", f"\n{mark} 3 größere $Zellen\n", TEXTS[name])
    assert_is_sample(vs.read_mesh(put(tmp_path, name, f"{mark} made today\n{text}")))


@pytest.mark.parametrize("name", [n for n in TEXTS if not n.endswith(("t.msh", "vol", "wkt"))])
@pytest.mark.parametrize("disguise", ["mesh", "mesh.bak", "mesh.dat"])
def test_content_shows_the_format(tmp_path, name, disguise):
    assert_is_sample(vs.read_mesh(put(tmp_path, disguise, TEXTS[name])))


def rewritten(name, *changes):
    text = TEXTS[name]
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return name, text


FROM_ONE = "3 2 3 6\n3 2 6 5\n4 1 2 5 4\n"
FROM_ZERO = "3 1 2 5\n3 1 5 4\n4 0 1 4 3\n"
DIALECTS = {
    "counts beside OFF": rewritten("plain.off", ("OFF\n", "OFF")),
    "no OFF": rewritten("plain.off", ("OFF\n", "")),
    "colours": rewritten("plain.off", ("OFF", "COFF"), (" 0\n", " 0 9 9 9 1\n"), ("3\n", "3 .5\n")),
    "plane OFF": rewritten("plain.off", ("OFF", "nOFF\n2"), (".0 0\n", ".0\n")),
    "OFF from 1": rewritten("plain.off", (FROM_ZERO, FROM_ONE)),
    "control volumes": rewritten("plain.typ2", ("cells", "Control volumes")),
    "wrapped lines": rewritten("plain.typ2", ("4 1 2 5 4", "4 1 2\n5 4")),
    "typ1": rewritten(
        "plain.typ2",
        (f"cells\n3\n{FROM_ONE}", "triangles\n2\n2 3 6\n2 6 5\nquadrangles\n1\n1 2 5 4\n"),
        ("centers", "pentagons\n0\nedges of the boundary\n3"),
    ),
    "text from 0": rewritten("plain.txt", (FROM_ONE, FROM_ZERO)),
    "edges and centroids": rewritten(
        "plain.txt", (f"3\n{FROM_ONE}", "2\n0 1\n1 2\n3\n" + FROM_ZERO.replace("\n", " .5 .5\n"))
    ),
    "AVS as deal.II names it": ("grid.inp", "# made by deal.II\n" + TEXTS["plain.avs"]),
    "Veamy with a bare hole": rewritten("veamy.txt", ("\n0\n6\n", "\n1\n5 5\n6 5\n6 6\n6\n")),
    "Veamy with a hole's segments": rewritten(
        "veamy.txt", ("\n0\n6\n", "\n1\n5.7 5.3\n3\n5 5\n6 5\n6 6\n3\n0 1\n1 2\n2 0\n6\n")
    ),
    "Veamy with edges": rewritten(
        "veamy.txt", ("\n3\n3 1", "\n8\n0 1\n1 2\n2 5\n5 4\n4 3\n3 0\n1 4\n1 5\n3\n3 1")
    ),
    "VEMLab with a list like a cell": rewritten("vemlab.txt", ("\n1 4\n", "\n3 2 1 4\n")),
    "COMSOL 2": rewritten(
        "plain.mphtxt",
        ("class\n4\n", "class\n2\n"),
        ("3 0\n1\n6\n", "3 0\n2\n1\n0 1\n1\n6\n1\n0 9\n"),
        ("2\n9\n9\n", "3\n0\n2\n9\n9\n0\n"),
        ("3 4\n1\n9\n", "3 4\n4\n0\n1\n9\n0\n"),
    ),
    "COMSOL 8": rewritten(
        "plain.mphtxt", ("class\n4\n2\n", "class\n8\n2\n1\n3\n4\n4\n1\n1\n0\n1\n0 1\n0\n")
    ),
    "SU2 with indices": rewritten("plain.su2", ("5 4\n", "5 4 1\n"), ("= 6", "= 6 6")),
    "BAMG": ("bamg.msh", TEXTS["plain.mesh"].replace("Vertices", 'Identifier\n"a 1"\nVertices')),
    "Gmsh 2.0": rewritten("v22.msh", ("2.2 0", "2 0"), ('1 7 "Einlaß"', "7 inlet")),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects(tmp_path, dialect):
    assert_is_sample(vs.read_mesh(put(tmp_path, *DIALECTS[dialect])))


@pytest.mark.parametrize(
    ("nodes", "cause"), [("1 40", "'Einlaß' lists the node 40.* 1 to 6"), ("1,4", "Found '1,4'")]
)
def test_vemlabs_boundary_lists_are_read_whole_or_refused(tmp_path, nodes, cause):
    with pytest.raises(vs.MeshError, match=cause):
        vs.read_mesh(put(tmp_path, *rewritten("vemlab.txt", ("\n1 4\n", f"\n{nodes}\n"))))


@pytest.mark.parametrize("nodes", ["1.0 4.0", "1 % first\n4"])
def test_vemlabs_boundary_lists_keep_their_edges(tmp_path, nodes):
    text = TEXTS["vemlab.txt"].replace("boundary\n1 4\n", f"boundary\0\n{nodes}\n")
    assert groups(vs.read_mesh(put(tmp_path, "mesh.txt", text)))[0] == {"Einlaß": [[0, 0.5]]}


def test_a_named_su2_marker_does_not_take_the_number_of_another(tmp_path):
    text = "NDIME= 2\nNELEM= 1\n5 0 1 2\nNPOIN= 3\n0 0\n3 0\n0 4\nNMARK= 2\n"
    text += "MARKER_TAG= inlet\nMARKER_ELEMS= 1\n3 0 1\nMARKER_TAG= 1\nMARKER_ELEMS= 1\n3 1 2\n"
    mesh = vs.read_mesh(put(tmp_path, "mesh.su2", text))
    found = [mesh.edge_lengths[mesh.select_edges(each)].tolist() for each in (1, "inlet", 2)]
    assert found == [[5], [3], [3]]


@pytest.mark.parametrize(
    ("card", "note"),
    [
        ("*Step\n*Model Change, remove\n1\n*End Step", "MODEL CHANGE"),
        (
            "*Surface, type=SEGMENTS, name=die\nSTART, 0, 0\nLINE, 1, 1",
            "'die', of the type SEGMENTS",
        ),
    ],
)
def test_what_abaqus_applies_only_in_the_analysis_is_named(tmp_path, card, note):
    text = f"*Node\n1,0,0\n2,3,0\n3,0,4\n*Element, type=CPS3\n1,1,2,3\n{card}\n"
    mesh = vs.read_mesh(put(tmp_path, "mesh.inp", text))
    assert mesh.area == 6
    assert [note in each for each in mesh.repairs] == [True]


def test_freefem_labels_become_groups(tmp_path):
    text = "4 2 2\n0 0 1\n1 0 1\n1 1 1\n0 1 1\n1 2 3 5\n1 3 4 0\n1 2 1\n4 1 4\n"
    mesh = vs.read_mesh(put(tmp_path, "square.msh", text))
    assert groups(mesh) == ({"1": [[0.5, 0]], "4": [[0, 0.5]]}, {"5": [0]})


def binary_ply(order, name):
    header = (
        f"ply\nformat {name} 1.0\nelement vertex 6\nproperty double x\nproperty double y\n"
        "element face 3\nproperty short zone\nproperty list uchar uint vertex_index\n"
        "property float weight\nend_header\n"
    )
    faces = [
        np.array(c, order + "i2").tobytes()
        + bytes([len(cell)])
        + np.array(cell, order + "u4").tobytes()
        + np.array(c / 2, order + "f4").tobytes()
        for c, cell in enumerate(CELLS)
    ]
    return header.encode() + POINTS.astype(order + "f8").tobytes() + b"".join(faces)


@pytest.mark.parametrize("order, name", [("<", "binary_little_endian"), (">", "binary_big_endian")])
def test_binary_ply_keeps_face_properties(tmp_path, order, name):
    data = binary_ply(order, name)
    mesh = vs.read_mesh(put(tmp_path, "mesh.ply", data))
    assert_is_sample(mesh)
    assert mesh.cell_data["zone"].tolist() == [0, 1, 2]
    assert mesh.cell_data["weight"].tolist() == [0, 0.5, 1]
    for length in range(1, len(data)):
        with pytest.raises(vs.MeshError, match="truncated"):
            vs.read_mesh(put(tmp_path, "mesh.ply", data[:length]))


def test_number_spellings():
    numbers = parse_numbers("1.5D+01 2d0 0.25-100 +3 \u22124\xa05")
    assert numbers.tolist() == [15, 2, 0.25e-100, 3, -4, 5]
    assert parse_numbers(" \n", np.int64).size == 0
    assert parse_numbers("3.0 4e1", np.uint8).tolist() == [3, 40]


@pytest.mark.parametrize("text", ["1 2,5", "1 x 2", "1.5", "300", "1 - 2", "nan", "1-2"])
def test_what_is_no_small_integer_is_refused(text):
    with pytest.raises(vs.MeshError):
        parse_numbers(text, np.int8)
