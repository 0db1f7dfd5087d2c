"""Scalars, heat and particles in case files."""

import csv
from pathlib import Path

import numpy as np
import pytest
import pyvista
from pytest import approx

import vemstokes as vs

DYE = """
[[scalar]]
name = "dye"
diffusivity = 0.01
boundary = [{ where = "left", value = "y < 0.5" }]
"""
PLUG = """
[mesh]
generate = "square"
cells = [12, 1]

[[boundary]]
velocity = [1, 0]
"""
ROLLS = """
[mesh]
generate = "square"
cells = [6, 6]

[flow]
order = 3

[[boundary]]
slip = true

[heat]
diffusivity = 1
buoyancy = [0, 1e4]
initial = "1 - y + 0.1 * cos(pi * x) * sin(pi * y)"
boundary = [{ where = "bottom", value = 1 }, { where = "top", value = 0 }]
"""
PARTICLES = "\n[particles]\nwhere = 'left'\ncount = 9\n"


def test_a_dye_is_measured_written_drawn_and_saved(cli, channel):
    output = """
    [report]
    sections = "x == 1.2"
    points = [[0.1, 0.1]]
    [output]
    files = "flow.vtu"
    checkpoint = "state.h5"
    pictures = { dye = "dye.png" }
    line = { file = "line.csv", start = [3, 0], end = [3, 1] }
    """
    dye = cli.solve(channel + DYE + output)["scalars"]["dye"]
    left, right = dye["boundaries"]["left"], dye["boundaries"]["right"]
    assert left["flux"] == approx(-right["flux"]) and right["mean"] == approx(0.5, abs=1e-6)
    assert 0 < dye["sections"]["x == 1.2"]["mixing_index"] < right["mixing_index"] < 1
    line = np.genfromtxt("line.csv", delimiter=",", names=True)["dye"]
    assert line + line[::-1] == approx(1, abs=0.2) and line[0] > 0.8

    saved = vs.io.read_carried("state.h5")["dye"]
    assert (saved.flux("right"), [saved((0.1, 0.1))]) == (right["flux"], dye["points"])
    cli.json("convert", "state.h5", "again.vtu")
    assert pyvista.read("again.vtu")["dye"] == approx(pyvista.read("flow.vtu")["dye"])
    assert cli.json("plot", "state.h5", "--show", "dye")["files"] == ["state_dye.png"]
    assert "Did you mean 'dye'" in cli.refusal("plot", "state.h5", "--show", "dy")
    assert "has no particles" in cli.refusal("plot", "state.h5", "--show", "paths")
    assert "mixing index" in cli.run("solve", "case.toml")[1]


def test_an_inlet_without_a_value_is_named_in_the_terms_of_the_case(cli, channel):
    Path("case.toml").write_text(channel + "[[scalar]]\ndiffusivity = 1")
    code, _, error = cli.run("solve", "case.toml")
    assert code == 2 and "scalar[1]: Fluid enters" in error and "such as value = 0" in error


def test_a_scalar_can_be_left_out_of_the_files(cli, channel):
    cli.solve(channel + DYE + "[output]\nfiles = 'flow.vtu'\nfields.dye = false")
    assert "dye" not in pyvista.read("flow.vtu").point_data


def test_each_condition_and_coefficient_reaches_the_library(cli):
    scalars = """
    [[scalar]]
    name = "decaying"
    diffusivity = 1e-9
    decay = "k"
    order = 3
    boundary = [{ where = "left", influx = 2 }, { where = "right", outflow = true }]
    [[scalar]]
    diffusivity = 1e-9
    region = [{ where = "x > 0.5", source = 4 }]
    boundary = [{ where = "left", transfer = 0, ambient = 3 }]
    [sweep]
    k = [1, 2]
    """
    cli.solve(PLUG + scalars)
    rows = list(csv.DictReader(Path("case_sweep.csv").read_text().splitlines()))
    assert [float(row["flux_of_decaying_right"]) for row in rows] == approx(2 * np.exp([-1, -2]))
    assert float(rows[0]["mean_of_concentration_right"]) == approx(5)


def test_particles_are_counted_written_and_saved(cli, channel):
    output = "files = ['paths.vtp', 'paths.csv']\n[output]\ncheckpoint = 'state.h5'\n"
    found = cli.solve(channel + PARTICLES + output + "pictures.paths = 'paths.png'")["particles"]
    assert (found["count"], found["left"], list(found["exits"])) == (9, 9, ["right"])
    assert found["least_time"] == approx(2)
    assert pyvista.read("paths.vtp")["residence_time"].mean() == approx(found["mean_time"])
    assert vs.io.read_carried("state.h5")["paths"].times.max() == approx(found["greatest_time"])
    cli.json("plot", "state.h5", "--show", "paths")
    found = cli.solve(channel + "[particles]\npoints = [[0, 0.5]]\nend = 1")["particles"]
    assert found == {"count": 1, "left": 0, "exits": {}}
    assert "of all 1" in cli.run("solve", "case.toml")[1]


@pytest.mark.study
def test_mantle_convection(cli):
    run = cli.solve(ROLLS + "[output]\ncheckpoint = 'state.h5'\npictures.temperature = 'T.png'")
    flux = run["scalars"]["temperature"]["boundaries"]["top"]["flux"]
    assert flux == approx(4.884409, rel=2e-3)
    assert vs.io.read_checkpoint("state.h5").temperature.flux("top") == flux
    soft = cli.solve(ROLLS.replace("order = 3", "order = 3\nviscosity = 'exp(-T)'"))
    assert soft["scalars"]["temperature"]["boundaries"]["top"]["flux"] > 1.1 * flux


@pytest.mark.study
@pytest.mark.parametrize("kind", ["unsteady flow", "steady flow", "heat"])
def test_a_restart_equals_an_unbroken_run(cli, channel, kind):
    if kind == "heat":
        text = ROLLS.replace("1e4", "50") + "[particles]\npoints = [[0.3, 0.3]]\n"
    else:
        text = channel + DYE + DYE.replace('"dye"', '"salt"\ninitial = "x"') + PARTICLES
    text += "[output]\ncheckpoint = 'state.h5'\nfiles = 'run.pvd'\n[time]\nstep = 0.25\n"
    text += "steady_flow = true\n" if kind == "steady flow" else ""
    whole = cli.solve(text + "end = 2.5")
    unbroken = vs.io.read_carried("state.h5")
    cli.solve(text + "end = 1")
    again = cli.solve(text + "end = 2.5", "--restart")
    assert (again["steps"], whole["steps"], again["time"]) == (6, 10, 2.5)
    for name, found in vs.io.read_carried("state.h5").items():
        if name == "paths":
            assert found.ends == approx(unbroken[name].ends, abs=1e-9)
            assert found.times == approx(unbroken[name].times) and found.times.max() == 2.5
            assert kind == "heat" or found.times.min() == approx(
                2, rel=1e-6 if kind == "steady flow" else 1e-2
            )
        else:
            assert (found.dofs == unbroken[name].dofs).all() and found.time == 2.5
            assert name in pyvista.read("run.pvd")[0].point_data
    assert len(pyvista.get_reader("run.pvd").time_values) == 10
    assert cli.solve(text + "end = 2.5", "--restart")["scalars"] == again["scalars"]
    assert "Only one of the case" in cli.refusal_of(
        text + "end = 3\n[[scalar]]\ndiffusivity = 1", "--restart"
    )


def test_a_scalar_keeps_to_the_step_tolerance_when_the_flow_takes_long_steps(cli):
    text = "[mesh]\ngenerate = 'square'\ncells = [1, 1]\n[output]\ncheckpoint = 'state.h5'\n"
    text += "[[scalar]]\ndiffusivity = 1\ndecay = 1\ninitial = 1\n"
    text += "[time]\nstep = 1\nstep_tolerance = 1e-2\n"
    assert cli.solve(text + "end = 1")["scalars"]["concentration"]["total"] == approx(
        np.e**-1, 1e-2
    )
    later = cli.solve(text + "end = 3", "--restart")
    assert later["steps"] == 2
    assert later["scalars"]["concentration"]["total"] == approx(np.e**-3, 1e-2)


def test_heat_starts_from_a_temperature_that_was_only_carried(cli):
    text = "[mesh]\ngenerate = 'square'\ncells = [1, 1]\n"
    carried = "[[scalar]]\nname = 'temperature'\ndiffusivity = 1\nboundary = [{ value = 7 }]\n"
    cli.solve(text + carried + "[output]\ncheckpoint = 'state.h5'")
    text += "[heat]\ndiffusivity = 1\nbuoyancy = [0, 1]\n[time]\nstep = 1\nend = 1\n"
    run = cli.solve(text + "initial.checkpoint = 'state.h5'")
    assert run["scalars"]["temperature"]["mean"] == approx(7)
    assert "no inertia" in cli.refusal_of(text + "initial = [1, 0]")


def test_a_pulse_is_carried_as_the_library_carries_it(cli):
    pulse = """
    [[scalar]]
    diffusivity = 0.01
    boundary = [{ where = "left", value = "sin(4 * t)" }]
    [time]
    step = 0.05
    end = 0.5
    """
    flow = vs.StokesProblem(
        vs.functionspace(vs.mesh.create_unit_square(12, 1), ("NCVEM", 2)),
        bcs=[vs.dirichletbc((1, 0))],
    ).solve()
    inlet = vs.dirichletbc(lambda x, t: np.sin(4 * t) + 0 * x[0], "left")
    *_, last = vs.TransportProblem(flow, 0.01, [inlet]).evolve(0.05, 0.5)
    for key in ("steady_flow = true", "initial = [1, 0]"):
        assert cli.solve(PLUG + pulse + key)["scalars"]["concentration"]["total"] == approx(
            last.total
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[scalar]]", "scalar[1].diffusivity: Expected a number"),
        ("[[scalar]]\ndiffusivity = -1", "positive"),
        (DYE + DYE, "scalar[2].name: The name 'dye' is taken"),
        (DYE.replace("dye", "pressure"), "is taken"),
        (DYE.replace("dye", "=cmd"), "start with a letter"),
        (DYE + "initial = 1", "needs a [time] table"),
        (DYE.replace("left", "lift"), "scalar[1].boundary[1].where"),
        (DYE.replace("value =", "influx = 1, value ="), "exactly one of"),
        (DYE.replace("value =", "transfer ="), "ambient: Expected"),
        (DYE.replace("value =", "ambient = 1, value ="), "transfer coefficient"),
        (DYE + "[output]\npictures.dy = 'a.png'", "Did you mean 'dye'"),
        ("[output]\npictures.paths = 'a.png'", "needs a [particles] table"),
        ("[output]\npictures.temperature = 'a.png'", "needs a [heat] table"),
        ("[flow]\nviscosity = 'T'", "'T' is unknown"),
        ("[heat]\ndiffusivity = 1", "heat.buoyancy"),
        ("[heat]\ndiffusivity = 1\nbuoyancy = [0, 1]\n[flow]\nscheme = 'robust'", "cannot go"),
        ("[heat]\ndiffusivity = 1\nbuoyancy = [0, 1]\n[constants]\nT = 1", "another name"),
        ("[time]\nstep = 1\nend = 2\nsteady_flow = true", "needs a [[scalar]]"),
        (DYE + "[output]\nfields.dye = 'x'", "write true or false"),
        (
            DYE + "[flow]\nbody_force = ['t', 0]\n[time]\nstep = 1\nend = 2\nsteady_flow = true",
            "steady_flow: A force or a boundary value depends on t",
        ),
        ("[particles]\ncount = 3", "Give either where"),
        ("[particles]\npoints = [[9, 9]]", "particles.points[1]: (9, 9) lies outside"),
        (PARTICLES + "files = 'a.msh'", "holds no paths"),
        (PARTICLES + "files = 'case_flow.xdmf'", "Two outputs"),
        (PARTICLES + "end = 1\n[time]\nstep = 1\nend = 2", "until the run ends"),
    ],
)
def test_refusals(cli, channel, text, message):
    assert message in cli.refusal_of(channel + text)


def test_the_mesh_adapts_to_rolls_from_their_first_guess(cli):
    summary = cli.solve(ROLLS.replace("[6, 6]", "[4, 4]") + "[adapt]\ntolerance = 5")
    assert summary["adapt"]["converged"] and summary["mesh"]["cells"] > 16
    top = summary["scalars"]["temperature"]["boundaries"]["top"]
    assert top["flux"] == approx(4.884409, rel=2e-3)


def test_a_heated_slot_keeps_its_mean_velocity(cli):
    slot = """
    mesh = { generate = "square", cells = [3, 3], periodic = [["bottom", "top"]] }
    flow = { order = 4, mean_velocity = [0, 2] }
    report.points = [[0.25, 0.5]]
    [heat]
    diffusivity = 1
    buoyancy = [0, 12]
    boundary = [{ where = "left", value = 1 }, { where = "right", value = 0 }]
    """
    assert cli.solve(slot)["points"][0]["velocity"] == approx([0, 0.25 * 0.75 * 12.5])


def test_the_reynolds_number_has_the_least_viscosity_that_the_heat_gives(cli):
    layer = """
    mesh = { generate = "square", cells = [4, 4] }
    flow = { equations = "navier-stokes", viscosity = "2 - T" }
    [heat]
    diffusivity = 1
    buoyancy = [0, 1e-3]
    boundary = [{ where = "left", value = 1 }, { where = "right", value = 0 }]
    """
    assert cli.solve(layer)["reynolds"]["viscosity"] == approx(1.125, rel=1e-5)
