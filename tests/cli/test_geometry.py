"""Drawings, curves, bodies of revolution and periodic sides, in case files and by flags."""

import shutil
from pathlib import Path

import ezdxf
import numpy as np
import pytest
from PIL import Image
from pytest import approx

import vemstokes as vs

MESHES = Path(__file__).parents[2] / "meshes"
HOLED = 4 - np.pi * 0.15**2
SQUARES = '[mesh]\ngenerate = "square"\ncells = [4, 2]\nbox = [[0, 0], [3, 1]]\n'
WALLS = "[[boundary]]\nvelocity = [0, 0]\n"


@pytest.fixture
def files(cli):
    for name in ("cylinder.geo", "cylinder.msh"):
        shutil.copy(MESHES / name, name)
    document = ezdxf.new()
    model = document.modelspace()
    model.add_lwpolyline([(0, 0), (30, 0), (30, 10), (0, 10)], close=True)
    model.add_line((0, 0), (0, 10), {"layer": "inlet"})
    model.add_line((30, 0), (30, 10), {"layer": "outlet"})
    model.add_circle((10, 5), 2, {"layer": "probe"})
    document.saveas("chip.dxf")
    return cli


def info(cli, text, *flags):
    Path("case.toml").write_text(text, encoding="utf-8")
    return cli.json("info", "case.toml", *flags)["mesh"]


@pytest.mark.parametrize("cells", ["cells = 40", "size = 0.3", 'generate = "triangle"\nsize = 0.4'])
def test_poiseuille_flow_in_a_drawing(files, cells):
    mesh = f'[mesh]\nfile = "chip.dxf"\nscale = 0.1\noptions.lines = "probe"\n{cells}\n'
    run = files.solve(mesh + WALLS, "--inflow", "inlet=1", "--pressure", "outlet=0", "--order", 4)
    assert run["boundaries"]["inlet"]["mean_pressure"] == approx(36, rel=1e-4)
    assert run["mesh"]["curved_edges"] >= 8
    assert 30 < run["mesh"]["cells"] < 200


def test_a_drawing_is_meshed_into_a_file_with_its_curves(files):
    made = files.json("mesh", "chip.dxf", "a.vtu", "--cells", 50, "--picture", "a.png")
    mesh = vs.read_mesh("a.vtu")
    assert (made["files"], mesh.num_cells) == (["a.vtu", "a.png"], 50)
    assert mesh.area == approx(300 - 4 * np.pi, rel=1e-12)
    parts = {part["name"]: part for part in files.json("info", "a.vtu")["boundaries"]}
    assert parts["probe"]["length"] == approx(4 * np.pi)
    assert "curved edges" in files.run("info", "a.vtu")[1]
    straight = info(files, '[mesh]\ngeometry = "chip.dxf"\ncells = 50\ncurved = false')
    assert (straight["curved_edges"], straight["area"] > mesh.area + 0.1) == (0, True)


def test_a_script_runs_only_if_it_is_named_as_geometry(files):
    with open("cylinder.geo", "a") as script:
        script.write('Printf("ran") > "mark.txt";\n')
    shutil.copy("cylinder.geo", "a.txt")
    for words in (["cylinder.geo"], ["a.txt", "--format", "geo"]):
        assert "--geometry" in files.refusal("info", *words)
    assert 'geometry = "cylinder.geo"' in files.refusal_of('[mesh]\nfile = "cylinder.geo"')
    assert files.json("info", "cylinder.geo", "--geometry", "--cells", 9)["mesh"]["cells"] == 9
    assert info(files, '[mesh]\ngeometry = "cylinder.geo"\ncells = 9')["area"] == approx(HOLED)
    assert Path("mark.txt").exists()


@pytest.mark.parametrize(
    ("keys", "flags"),
    [
        ("", ["--curved"]),
        ("", ["--circle", "cylinder=1,0.5,0.15"]),
        ('curves = "auto"', []),
        ('curves = { where = "cylinder", auto = true }', []),
        ("curved = true\ncurves = { where = 4, center = [1, 0.5], radius = 0.15 }", []),
    ],
)
def test_each_way_to_curve_a_cylinder(files, keys, flags):
    mesh = info(files, f'[mesh]\nfile = "cylinder.msh"\n{keys}', *flags)
    assert mesh["area"] == approx(HOLED, rel=1e-9)


def test_round_holes_are_true_circles_where_they_cut_a_side(cli):
    holes = ["--hole", "0,0.5,0.2", "--hole", "0.6,0.5,0.1", "--curved", "--refine", 1]
    mesh = cli.json("mesh", "voronoi", "a.vtu", "--cells", 20, *holes)["mesh"]
    assert (mesh["area"], mesh["boundary_names"]) == (approx(1 - 0.03 * np.pi), ["outer", "hole1"])


def test_a_pipe_needs_no_condition_on_its_axis(cli):
    case = SQUARES + 'revolved = "x"\n' + WALLS + 'where = "top"'
    run = cli.solve(case, "--inflow", "left=pi", "--pressure", "right=0")
    assert (run["mesh"]["revolved"], run["mesh"]["volume"]) == ("x", approx(3 * np.pi))
    assert run["boundaries"]["left"]["mean_pressure"] == approx(24)
    assert run["boundaries"]["top"]["force"][0] == approx(24 * np.pi)
    assert run["reynolds"]["length"] == approx(4 * 3 / 8)
    assert "revolved about x, volume 9.424778" in cli.run("info", "case.toml")[1]


@pytest.mark.parametrize("sides", ['"x"', '["x"]', '["left", "right"]', '[["x == 0", "right"]]'])
def test_a_periodic_channel(cli, sides):
    case = f'{SQUARES}periodic = {sides}\n[report]\nsections = "x == 1"\n'
    run = cli.solve(case, "--body-force", "12,0")
    assert run["mesh"]["periods"] == [[3, 0]]
    assert run["sections"]["x == 1"]["flux"] == approx(1)
    assert run["boundaries"]["top"]["force"][0] == approx(18)


def test_a_periodic_cell_with_no_wall(cli):
    run = cli.solve(
        SQUARES + "[report]\npoints = [[1, 0.5]]",
        "--periodic",
        "xy",
        "--drag",
        4,
        "--body-force",
        "2,0",
    )
    assert run["points"][0]["velocity"] == approx([0.5, 0], abs=1e-12)
    assert (
        cli.json("info", "case.toml", "--periodic", "x", "--periodic", "bottom,top")["holes"] == 0
    )


def test_a_mean_velocity_steady_in_a_sweep_and_in_time(cli):
    run = cli.solve(SQUARES, "--periodic", "x", "--mean-velocity", "2,0")
    assert run["mean_velocity"] + run["driving_force"] == approx([2, 0, 24, 0])
    case = f'{SQUARES}periodic = "x"\n[flow]\n'
    cli.solve(f'{case}mean_velocity = ["U", 0]\n[sweep]\nU = [1, 3]\n[output]\ntable = "a.csv"')
    assert np.genfromtxt("a.csv", delimiter=",", names=True)["driving_force_x"] == approx([12, 36])
    run = cli.solve(f'{case}mean_velocity = ["3 * t", 0]\n[time]\nstep = 0.25\nend = 0.5')
    assert run["mean_velocity"] == approx([1.5, 0])
    assert "--periodic" in cli.refusal_of(SQUARES, "--mean-velocity", "1,0")


def test_the_permeability_of_a_square_array(cli):
    hole = f"0.5,0.5,{np.sqrt(0.3 / np.pi)}"
    cli.json("mesh", "voronoi", "a.vtu", "--cells", 150, "--hole", hole, "--curved")
    found = cli.json("permeability", "a.vtu", "--scale", 1e-3, "--order", 4)
    assert 102.881e6 * np.array(found["permeability"]) == approx(np.eye(2), abs=1e-4)
    assert found["porosity"] == approx(0.7)


def test_the_permeability_of_an_image_counts_all_its_solid(cli):
    pixels = np.zeros((40, 30), dtype=bool)
    pixels[10:22] = pixels[30:33, 5:9] = True  # a slit, and a closed pore
    Image.fromarray(pixels).save("slit.png")
    found = cli.json("permeability", "slit.png", "--cells", 20, "--scale", 2, "--picture", "a.png")
    assert np.array(found["permeability"]) == approx(np.diag([4 * 12**3 / 12 / 40, 0]), abs=0.01)
    assert (found["porosity"], found["angle"]) == approx((0.3, 0), abs=1e-4)
    assert "1 closed pore" in cli.run("permeability", "slit.png", "--cells", 20)[1]
    assert "No path" in cli.refusal("permeability", "slit.png", "--periodic", "y", code=3)
    assert "as an input" in cli.refusal("permeability", "slit.png", "--picture", "slit.png")


def test_a_revolved_or_stretched_image_keeps_its_solid(cli):
    pixels = np.zeros((40, 30), dtype=bool)
    pixels[20:] = True  # a pipe of radius 20 in a rod of radius 40
    Image.fromarray(pixels).save("pipe.png")
    found = cli.json("permeability", "pipe.png", "--cells", 20, "--revolved", "x")
    assert (found["porosity"], found["permeability"][0][0]) == approx((0.25, 12.5), rel=1e-3)
    Path("a.toml").write_text('[mesh]\nfile = "pipe.png"\ncells = 20\ntransform = ["2 * x", "y"]')
    assert "mesh.transform: Solid lines a side" in cli.refusal("permeability", "a.toml")


def test_slanted_slits_give_their_direction(cli):
    y, x = np.mgrid[:60, :60][:, ::-1]
    Image.fromarray((y - x) % 60 < 31).save("slits.png")
    found = cli.json("permeability", "slits.png", "--cells", 100)
    assert found["angle"] == approx(45, abs=0.01)
    assert found["principal"] == approx([(31 / 2**0.5) ** 2 / 12 * 31 / 60, 0], abs=0.1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SQUARES + 'revolved = "z"', "mesh.revolved: 'z' is unknown"),
        (SQUARES + "periodic = true", 'mesh.periodic: Expected "x"'),
        (SQUARES + 'periodic = ["left", "rigth"]', "mesh.periodic[2]: The mesh has no boundary"),
        (SQUARES + 'curves = "smooth"', "mesh.curves: 'smooth' is unknown"),
        (SQUARES + 'curves = "auto"\ncurved = false', "need curved edges"),
        (SQUARES + "curves = { auto = true, radius = 1 }", "either auto = true"),
        ('[mesh]\ngeometry = "chip.dxf"\nbox = [[0, 0], [1, 1]]', "mesh.box: This has no use"),
        ('[mesh]\ngeometry = "chip.dxf"\ngenerate = "triangle"\ncells = 9', "mesh.cells: This has"),
        ('[mesh]\ngeometry = "chip.dxf"\nsize = 1\ncells = 9', "either the number of cells"),
        ('[mesh]\ngeometry = "chip.dxf"\nsize = 1e-6', "memory"),
        ('[mesh]\ngeometry = "chip.dxf"\noptions.layer = "a"', "Did you mean 'layers'"),
        ('[mesh]\ngeometry = "cylinder.msh"', "cannot read domains"),
        ('[mesh]\nfile = "cylinder.msh"\ncells = 9', "mesh.cells: This has no use"),
    ],
)
def test_refusals(files, text, cause):
    assert cause in files.refusal_of(text)
