"""Real units, measures, interior conditions and sweeps, from the command."""

import csv
from pathlib import Path

import pytest
from pytest import approx

import vemstokes as vs


def test_a_mesh_in_micrometres_with_water(cli):
    vs.write_mesh("chip.vtu", vs.mesh.create_rectangle(((0, 0), (300, 100)), (6, 3)))
    flags = ["--inflow", "left=1e-6", "--pressure", "right=0", "--equations", "navier-stokes"]
    words = ["solve", "chip.vtu", "--scale", "1e-6", "--viscosity", "1e-3", *flags]
    run = cli.json(*words, "--density", "998")
    assert run["boundaries"]["left"]["mean_pressure"] == approx(12e-3 * 1e-6 * 3e-4 / 1e-12)
    assert run["reynolds"]["number"] == approx(998 * 0.015 * 1.5e-4 / 1e-3, rel=0.05)
    assert run["density"] == 998 and "notes" not in run
    out = cli.run(*words)[1]
    assert "The density is 1, its default" in out and "Reynolds" in out and "mean pressure" in out


def test_the_cavity_has_its_usual_reynolds_number(cli):
    cli.json("mesh", "square", "box.vtu", "--cells", "4,4")
    run = cli.json("solve", "box.vtu", "--velocity", "top=1,0", "--viscosity", "0.01")
    assert run["reynolds"]["number"] == approx(100) and "notes" not in run


def test_a_sweep_is_one_table(cli, channel):
    text = channel.replace("inflow = 1", 'inflow = "rate"') + "[sweep]\nrate = [1, 2.5]\n"
    result = cli.solve(text + "[report]\npoints = [[0, 0.5]]\nsections = ['x == 1.2']")
    assert result["files"] == ["case_sweep.csv"]
    with Path("case_sweep.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    names = ("rate", "flux_right", "mean_pressure_left", "force_x_top", "u_point1", "flux_x == 1.2")
    assert [[float(row[name]) for name in names] for row in rows] == [
        approx([q, q, 36 * q, 18 * q, 1.5 * q, q]) for q in (1, 2.5)
    ]
    assert cli.solve(text + "[output]\ntable = 'out/all.csv'")["files"] == ["out/all.csv"]


def test_sections_need_no_edges(cli, channel):
    mesh = channel.replace('"square"', '"voronoi"').replace("[6, 2]", "30")
    sections = "['x == 1', { name = 'slant', points = [[1, 0], [2, 1]] }]"
    found = cli.solve(f"{mesh}[report]\nsections = {sections}")["sections"]
    assert found == {
        "x == 1": approx({"flux": 1, "mean_pressure": 24}),
        "slant": approx({"flux": 1, "mean_pressure": 18}),
    }


def test_a_thin_wall_and_a_mapped_mesh(cli, channel):
    changes = "scale = 2\ntransform = ['x / 2', 'y / 2']\nlines = { plate = 'y == 0.5' }\n"
    text = channel.replace("[[boundary]]", changes + "[[boundary]]", 1).replace(
        "inflow = 1", "pressure = 3"
    )
    text += "[[boundary]]\nwhere = 'plate'\nvelocity = [0, 0]\n"
    parts = cli.solve(text + "[output]\nwall_shear = { file = 's.csv', where = 'plate' }")[
        "boundaries"
    ]
    assert parts["right"]["flux"] == approx(1 / 48)
    assert parts["plate"]["force"] == approx([1.5, 0], abs=1e-12)
    assert len(Path("s.csv").read_text().splitlines()) == 7


def test_navier_slip_and_suction(cli, channel):
    text = channel.replace("inflow = 1", "pressure = 3")
    flags = ["--slip-length", "top=0.5", "--slip-length", "bottom=0.5"]
    assert cli.solve(text, *flags)["boundaries"]["right"]["flux"] == approx(4 / 12)
    text += "[[boundary]]\nwhere = 'top'\nslip = true\nslip_length = 0\nnormal_velocity = 'x'\n"
    assert cli.solve(text)["boundaries"]["top"]["flux"] == approx(4.5)


def test_an_erased_block_is_named_as_the_case_file_counts(cli, channel):
    Path("case.toml").write_text(channel)
    err = cli.run("solve", "case.toml", "--slip", "left")[2]
    assert err.count("warning: The inflow condition boundary[2] on 'left' has no effect") == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("slip_length = 1", "boundary[3].slip_length: This belongs to a block with slip = true"),
        ("[flow]\ndensity = -1", "flow.density: Expected a positive number"),
        ("[output]\ntable = 'a.csv'", "output.table: This needs a [sweep]"),
        ("[report]\nsections = ['x == 9']", "report.sections[1]: No part of this"),
        (
            "[mesh.lines]\nmid = 'x == 1'\n[report]\nboundaries = 'mid'",
            "There is no wall on 2 edges",
        ),
        ("[sweep]\na = [1, 2]\n[output]\ntable = 'case.toml'", "it was read as an input"),
    ],
)
def test_mistakes_are_refused_before_the_solve(cli, channel, text, message):
    assert message in cli.refusal_of(channel + text)


def test_a_section_that_is_named_like_a_boundary_has_its_own_columns(cli, channel):
    text = channel.replace("inflow = 1", 'inflow = "rate"') + "[sweep]\nrate = [1, 2]\n"
    cli.solve(text + "[report]\nsections = [{ name = 'left', points = [[1, 0], [1, 0.5]] }]")
    with Path("case_sweep.csv").open(encoding="utf-8", newline="") as file:
        row = next(csv.DictReader(file))
    assert [float(row[f"flux_{name}"]) for name in ("left", "section_left")] == approx([-1, 0.5])


def test_a_sweep_of_the_slip_length_may_start_from_no_slip(cli, channel):
    wall = "[[boundary]]\nwhere = 'top'\nslip = true\nslip_length = 'L'\n[sweep]\nL = [0, 0.1, 1]\n"
    drops = [
        run["boundaries"]["left"]["mean_pressure"] for run in cli.solve(channel + wall)["runs"]
    ]
    assert drops[0] == approx(36) and drops == sorted(drops, reverse=True)
