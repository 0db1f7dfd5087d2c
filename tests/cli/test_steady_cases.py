"""The features of steady problems, reached from case files and checked by exact solutions."""

import codecs
from pathlib import Path

import numpy as np
import pytest
import pyvista
from pytest import approx

import vemstokes as vs

SQUARES = "[mesh]\ngenerate = 'square'\ncells = [4, 4]\n"
COUETTE = """
[[boundary]]
pressure = 0
[[boundary]]
where = 'bottom'
velocity = [0, 0]
[[boundary]]
where = 'top'
"""


def test_the_summary_of_poiseuille_flow(cli, channel):
    summary = cli.solve(f"""{channel}
        [report]
        boundaries = ["right", ["bottom", "top"], "top"]
        torque_about = [0, 0]
        sections = "x == 1.5"
        points = [[1, 0.5]]
        [exact]
        velocity = ["6*y*(1 - y)", 0]
        pressure = "12*(3 - x)"
        gradient = [0, "6 - 12*y", 0, 0]""")
    parts = summary["boundaries"]
    assert parts["right"]["flux"] == approx(1) == summary["sections"]["x == 1.5"]["flux"]
    assert parts["bottom, top"]["force"] == approx([36, 0], abs=1e-9)
    assert parts["top"]["torque"] == approx(54 - 18)
    assert summary["points"][0]["velocity"] == approx([1.5, 0], abs=1e-10)
    assert summary["points"][0]["pressure"] == approx(24)
    assert summary["dissipation"] == approx(36)
    assert max(*summary["errors"].values(), summary["residual"], summary["mass_balance"]) < 1e-10
    seconds = summary["seconds"]
    assert "factorisation" in seconds
    assert seconds.pop("total") == approx(sum(seconds.values()))
    assert sorted(summary["files"]) == sorted(path.name for path in Path().glob("case_*"))
    _, text, progress = cli.run("solve", "case.toml")
    for word in ("unknowns", "residual", "mass balance", "force x", "torque", "case_flow.xdmf"):
        assert word in text
    assert "factorisation" in progress
    assert cli.run("solve", "case.toml", "-q")[2] == ""


def test_fields_and_tables_hold_the_flow(cli, channel):
    cli.solve(f"""{channel}
        [output]
        files = "a.vtu"
        view = "exact"
        fields = {{ s = "x + y", v = ["y", 1], vorticity = false, conforming_velocity = true }}
        line = {{ file = "line.csv", start = [1, 0], end = [1, 2], samples = 9 }}
        wall_shear = {{ file = "shear.csv", where = "top" }}""")
    grid = pyvista.read("a.vtu")
    x, y, _ = grid.points.T
    assert grid["s"] == approx(x + y)
    assert grid["v"][:, 0] == approx(y)
    assert grid["conforming_velocity"][:, 0] == approx(6 * y * (1 - y), abs=1e-10)
    assert "vorticity" not in grid.array_names
    line, shear = (np.genfromtxt(f, delimiter=",", names=True) for f in ("line.csv", "shear.csv"))
    assert line["u"] == approx([0, 1.125, 1.5, 1.125, 0, *[np.nan] * 4], abs=1e-10, nan_ok=True)
    assert shear["x"] == approx(np.arange(2.75, 0, -0.5))
    assert shear["wall_shear"] == approx(-6)


@pytest.mark.parametrize(
    "materials",
    [
        "[flow]\nviscosity = 'where(y < 0.5, 1, 3)'",
        "[flow]\nviscosity = { cell_data = 'mu' }",
        "[flow]\nviscosity = 1\n[[region]]\nwhere = 'y > 0.5'\nviscosity = 3",
        "region = [{where = 7, viscosity = 9}, {where = 'y > 0', viscosity = 1}, "
        "{where = 7, viscosity = 3}]",
    ],
)
def test_two_layers_in_shear(cli, materials):
    mesh = vs.mesh.create_unit_square(4).with_regions({7: lambda x: x[1] > 0.5})
    mesh.cell_data["mu"] = np.where(mesh.cell_centroids[:, 1] < 0.5, 1.0, 3.0)
    vs.write_mesh("layers.vtu", mesh)
    summary = cli.solve(f"{materials}\n[mesh]\nfile = 'layers.vtu'{COUETTE}velocity = [1, 0]")
    assert summary["stress"] == "symmetric"
    assert summary["boundaries"]["bottom"]["force"][0] == approx(1 / (0.5 / 1 + 0.5 / 3))


def test_a_traction_drives_a_shear_flow(cli):
    summary = cli.solve(f"{SQUARES}{COUETTE}traction = [2, 0]\n[exact]\nvelocity = ['2*y', 0]")
    assert summary["errors"]["velocity_h1"] < 1e-10


def test_flags_reach_the_problem(cli):
    cli.json("mesh", "nonconvex", "m.vtu", "--cells", "3,3", "--box", "-1,-1,1,1")
    summary = cli.json(
        *("solve", "m.vtu", "--pressure", "x==-1=0", "--pressure", "x>=1=0", "--slip", "top"),
        *("--body-force", "-max(3,1),0", "--viscosity", "1/2", "--order", "3", "-o", "a.vtk"),
    )
    assert summary["order"] == 3
    assert summary["boundaries"]["right"]["flux"] == approx(-3 * 2**3 / (3 * 0.5))  # a falling film
    assert summary["files"][0] == "a.vtk"


def test_flags_override_a_case_file(cli, channel):
    text = f"{channel}[constants]\na = 1\nb = '2*a'\n[flow]\nviscosity = 'b'\norder = 1"
    summary = cli.solve(text, "--set", "a=5", "--order", "2", "--inflow", "left=2")
    assert summary["dissipation"] == approx(36 * 10 * 4)


def test_a_sweep_factorises_once_unless_the_matrix_changes(cli, channel):
    sweep = "[sweep]\nq = [1, 0.5]\n"
    runs = cli.solve(channel.replace("inflow = 1", "inflow = 'q'") + sweep)["runs"]
    assert [run["dissipation"] for run in runs] == approx([36, 9])
    assert ["factorisation" in run["seconds"] for run in runs] == [True, False]
    assert runs[1]["files"][0] == "case_flow_q=0.5.xdmf"
    runs = cli.solve(f"{channel}{sweep}[flow]\nviscosity = 'q'")["runs"]
    assert [run["dissipation"] for run in runs] == approx([36, 18])


def test_refinement_follows_the_curves(cli):
    for shape in ("center = [0, 0], radius = 1", "projection = ['x/hypot(x,y)', 'y/hypot(x,y)']"):
        Path("case.toml").write_text(f"""
            [mesh]
            generate = "voronoi"
            cells = 4
            outline = [[1, 0], [0, 1], [-1, 0], [0, -1]]
            curves = {{ where = "outer", {shape} }}
            refine = 3""")
        assert cli.json("info", "case.toml")["mesh"]["area"] == approx(np.pi, rel=0.01)


@pytest.mark.parametrize(
    ("mark", "encoding", "newline"),
    [
        (codecs.BOM_UTF8, "utf-8", "\r\n"),
        (codecs.BOM_UTF16_LE, "utf-16-le", "\r\n"),
        (codecs.BOM_UTF16_BE, "utf-16-be", "\n"),
        (b"", "cp1252", "\r\n"),
    ],
)
def test_case_files_from_windows_editors(cli, channel, mark, encoding, newline):
    text = f"""{channel}
        [constants]  # d\xe9bit
        "\xb5" = 2
        [flow]
        viscosity = "\xb5"
        [output]
        files = 'r\xe9sultats\\a.vtu'"""
    Path("Case.TOML.txt").write_bytes(mark + text.replace("\n", newline).encode(encoding))
    assert cli.json("solve", "Case.TOML.txt")["dissipation"] == approx(72)
    assert Path("r\xe9sultats/a.vtu").exists()


@pytest.mark.parametrize("name", ["a<b", "x<1", 'in & "out"', "it's: here", "entr\xe9e", "a=b, c"])
def test_awkward_names_survive(cli, name):
    mesh = vs.mesh.create_unit_square(2).with_boundaries({name: "left"})
    vs.write_mesh(Path(name, "m.vtu"), mesh)
    Path(name, "case.toml").write_text(
        f"[mesh]\nfile = 'm.vtu'\n[output]\nfiles = '''{name}.vtu'''\n"
        f"""fields = {{ "{name.replace('"', "")}" = 'x' }}""",
        encoding="utf-8",
    )
    case = Path(name, "case.toml")
    summary = cli.json("solve", case, "--inflow", f"{name}=1", "--pressure", "right=0")
    assert summary["boundaries"]["left"]["flux"] == approx(-1)
    grid = pyvista.read(Path(name, f"{name}.vtu"))
    assert grid[name.replace('"', "")] == approx(grid.points[:, 0])
    assert pyvista.read(Path(name, f"{name}_boundary.vtu"))[f"on {name}"].sum() == 2


def test_an_accent_may_be_spelled_either_way(cli, channel):
    summary = cli.solve(channel, "--boundary", "entre\u0301e=left", "--inflow", "entr\xe9e=2")
    assert summary["boundaries"]["right"]["flux"] == approx(2)
