"""Gmsh's scripts and STEP files."""

from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import vemstokes as vs

gmsh = pytest.importorskip("gmsh")

CYLINDER = Path(__file__).parents[2] / "meshes" / "cylinder.geo"
LAYERS = """SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 4, 2}; Disk(2) = {1, 1, 0, 0.5, 0.25}; Disk(3) = {4, 1, 0, 0.5};
BooleanFragments{Surface{1:3}; Delete;}{}
Point(100) = {2, 0.5, 0}; Point(101) = {2, 1.5, 0}; Line(100) = {100, 101};
all() = Surface In BoundingBox{-1, -1, -1, 4.1, 3, 1};
Physical Surface("fluid") = {all()};
Physical Surface("plug", 7) = Surface In BoundingBox{0.4, 0, -1, 1.6, 2, 1};
Physical Curve(12) = {100};
// Exit;
"""


@contextmanager
def live_model():
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        yield gmsh.model.occ
    finally:
        gmsh.finalize()


def saved(occ, path):
    occ.synchronize()
    gmsh.write(str(path))
    return path


def test_a_script_keeps_its_names_numbers_and_circles():
    mesh = vs.mesh.create_voronoi(100, vs.mesh.read_domain(CYLINDER))
    groups = [(group.name, group.number) for group in (*mesh.edge_groups, *mesh.cell_groups)]
    assert groups == [("inlet", 1), ("outlet", 2), ("walls", 3), ("cylinder", 4), ("fluid", 5)]
    assert np.abs(mesh.curves.nodes - (1 + 0.5j)) == approx(0.15, rel=1e-11)
    assert mesh.area == approx(4 - np.pi * 0.15**2, rel=1e-12)


def test_surfaces_become_regions_and_named_curves_lines(tmp_path):
    (tmp_path / "a.geo").write_text(LAYERS)
    domain = vs.mesh.read_domain(tmp_path / "a.geo")
    for mesh in vs.mesh.create_voronoi(60, domain), vs.mesh.create_triangles(domain, 0.5):
        assert mesh.area == approx(8)
        assert mesh.cell_areas[mesh.select_cells(7)].sum() == approx(np.pi / 8)
        assert mesh.edge_lengths[mesh.select_edges(12, interior=True)].sum() == approx(1)
        assert "in no physical group" in mesh.repairs[0]


def test_groups_of_opencascade_shapes_by_their_numbers(tmp_path):
    (tmp_path / "a.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 2, 1}; Disk(2) = {1, 0.5, 0, 0.2};\n'
        "BooleanFragments{Surface{1, 2}; Delete;}{}\n"
        'Physical Surface("fluid") = {3}; Physical Curve("post") = {5};\n'
    )
    domain = vs.mesh.read_domain(tmp_path / "a.geo")
    assert (domain.region_names, domain.boundary_names) == (["fluid"], ["post"])
    assert domain.area == approx(2 - 0.04 * np.pi)


def test_the_corners_of_a_polyline_stay_sharp(tmp_path):
    (tmp_path / "a.geo").write_text(
        "Point(1) = {0, 0, 0}; Point(2) = {3, 0, 0}; Point(3) = {3, 1, 0}; Point(4) = {1, 2, 0};"
        "Line(1) = {1:4}; Line(2) = {4, 1}; Curve Loop(1) = {1, 2}; Plane Surface(1) = {1};\n"
    )
    mesh = vs.mesh.create_voronoi(1, vs.mesh.read_domain(tmp_path / "a.geo"))
    assert (mesh.num_edges, len(mesh.curves), mesh.area) == (4, 0, approx(4))


def test_a_script_runs_only_as_geometry(tmp_path):
    script = f'Printf("ran") > "{tmp_path.as_posix()}/mark.txt";\n{CYLINDER.read_text()}'
    for name in ("a.geo", "a.msh", "a.step", "a.dxf", "a.png", "a.unknown"):
        (tmp_path / name).write_text(script)
        for read in (vs.read_mesh, vs.mesh.read_domain)[: 1 + (name != "a.geo")]:
            with pytest.raises(vs.VemStokesError):
                read(tmp_path / name)
    (tmp_path / "b.step").write_text(f"// END-ISO-10303-21;\n{script}")
    with pytest.raises(vs.MeshError):
        vs.mesh.read_domain(tmp_path / "b.step")
    assert not (tmp_path / "mark.txt").exists()
    vs.mesh.read_domain(tmp_path / "a.geo")
    assert (tmp_path / "mark.txt").exists()


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("Point(1) = {0, 0, 0}\nPoint(2) = {1, 0, 0};", "line 2.*syntax error"),
        ("Mesh 2; Exit;", "Exit"),
        ("a = 1;", "no curves"),
        ('SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1};', "volumes"),
        ("Point(1) = {0, 0, 0}; Point(2) = {1, 2, 0}; Line(1) = {1, 2};", r"gap.*\(1, 2\)"),
    ],
)
def test_scripts_that_cannot_be_used(tmp_path, script, cause):
    (tmp_path / "a.geo").write_text(script + "\n")
    with pytest.raises(vs.MeshError, match=cause):
        vs.mesh.read_domain(tmp_path / "a.geo")
    assert not gmsh.isInitialized()


def test_a_live_model_is_left_as_it_was():
    with live_model() as occ:
        occ.addDisk(0, 0, 0, 1, 1)
        occ.synchronize()
        gmsh.option.setNumber("Mesh.ElementOrder", 2)
        before = gmsh.model.list(), gmsh.model.getEntities()
        assert vs.mesh.create_triangles(vs.mesh.read_domain(CYLINDER), 0.5).num_cells > 30
        assert (gmsh.model.list(), gmsh.model.getEntities()) == before
        assert gmsh.option.getNumber("Mesh.ElementOrder") == 2


def test_step_faces_wires_and_solids(tmp_path):
    with live_model() as occ:
        face = occ.cut(
            [(2, occ.addRectangle(0, 0, 0, 4, 2))], [(2, occ.addDisk(1, 1, 0, 0.5, 0.3))]
        )
        saved(occ, tmp_path / "face.step")
        occ.extrude(face[0], 0, 0, 3)
        saved(occ, tmp_path / "solid.stp")
        gmsh.clear()
        occ.addCircle(0, 0, 0, 2), occ.addCircle(0.5, 0, 0, 1)
        occ.rotate(occ.getEntities(1), 0, 0, 0, 1, 0, 0, np.pi / 2)
        saved(occ, tmp_path / "wires.step")
    area = 8 - 0.15 * np.pi
    assert vs.mesh.read_domain(tmp_path / "face.step", scale=0.1).area == approx(area / 100)
    in_metres = (tmp_path / "face.step").read_text().replace("(.MILLI.,.METRE.)", "($,.METRE.)")
    (tmp_path / "metres.step").write_text(in_metres)
    assert vs.mesh.read_domain(tmp_path / "metres.step", scale=1e-3).area == approx(area)
    assert vs.mesh.read_domain(tmp_path / "solid.stp", z=1).area == approx(area)
    wires = vs.mesh.read_domain(tmp_path / "wires.step")
    assert (wires.area, wires.notes) == (approx(3 * np.pi), ("Took x and z as x and y.",))
    for options, cause in (({}, "from z = 0 to 3. Give z="), ({"z": 5}, "misses")):
        with pytest.raises(vs.MeshError, match=cause):
            vs.mesh.read_domain(tmp_path / "solid.stp", **options)


def test_a_section_along_the_faces_of_two_solids_has_both(tmp_path):
    with live_model() as occ:
        occ.cut([(3, occ.addBox(0, 0, 0, 4, 2, 1))], [(3, occ.addCylinder(3, 1, 0, 0, 0, 1, 0.5))])
        occ.addBox(4, 0.5, 0, 1, 1, 1)
        path = saved(occ, tmp_path / "a.step")
    for z in (0, 0.5, 1):
        assert vs.mesh.read_domain(path, z=z).area == approx(9 - np.pi / 4)


def test_damage_in_a_step_file_is_a_warning_and_nothing_is_printed(tmp_path, capfd):
    with live_model() as occ:
        occ.addRectangle(0, 0, 0, 4, 2)
        path = saved(occ, tmp_path / "a.step")
    head, end, tail = path.read_text().rpartition("ENDSEC;")
    path.write_text(f"{head}#9999 = LINE('',#8888,#7777);\n{end}{tail}")
    capfd.readouterr()
    with pytest.warns(RuntimeWarning, match=r"damaged \(unresolved reference\)"):
        assert vs.mesh.read_domain(path).area == approx(8)
    assert capfd.readouterr().out == ""
