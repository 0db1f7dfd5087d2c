"""Navier-Stokes flow, time stepping and adaptivity, reached from case files."""

import json
from pathlib import Path

import numpy as np
import pytest
import pyvista
from pytest import approx

import vemstokes as vs
from vemstokes.io.force_log import ForceLog

ROTATION = """
[mesh]
generate = "hexagon"
cells = [3, 3]
[[boundary]]
velocity = ["-y", "x"]
[exact]
velocity = ["-y", "x"]
pressure = "(x^2 + y^2) / 2"
[flow]
equations = "navier-stokes"
order = 3
"""
PULSE = """
[constants]
last = 0.7
[[boundary]]
where = "left"
inflow = "sin(3*t)"
[flow]
equations = "navier-stokes"
viscosity = 0.05
upwind = true
damp_backflow = "right"
[time]
step = 0.1
end = "last"
[output]
files = ["a.pvd", "a.xdmf", "last.vtu"]
fields = { clock = "t" }
every = 2
checkpoint = "state.h5"
forces = "forces.csv"
"""


def test_newton_finds_the_centrifugal_pressure(cli):
    summary = cli.solve(ROTATION + "[newton]\ninitial = ['y', 0]", "--checkpoint", "a.h5")
    assert max(summary["errors"].values()) < 1e-9
    assert summary["newton"]["iterations"] > 1
    again = cli.solve(ROTATION + "[newton]\ninitial = { checkpoint = 'a.h5' }")
    assert again["newton"]["iterations"] == 1
    assert "newton        1 iteration" in cli.run("solve", "case.toml")[1]


def test_no_convergence_is_an_error_and_writes_nothing(cli):
    text = ROTATION.replace('["-y", "x"]', '["y^9", 0]') + "[newton]\nmax_iterations = 1"
    Path("case.toml").write_text(text)
    code, out, _ = cli.run("solve", "case.toml", "--viscosity", "1e-3", "--json")
    assert code == 4
    assert "with a [time] table" in json.loads(out)["error"]["message"]
    assert list(Path().iterdir()) == [Path("case.toml")]


def test_every_kind_of_data_may_depend_on_time(cli):
    summary = cli.solve("""
        mesh = { generate = "square", cells = [2, 2] }
        flow = { body_force = ["y + t", 0] }
        boundary = [
            { velocity = ["t*y", 0] },
            { where = "right", pressure = "t" },
            { where = "top", traction = ["t", "-t*x"] },
        ]
        time = { step = 0.25, start = 1, end = 2, initial = ["t*y", 0] }
        exact = { velocity = ["t*y", 0], pressure = "t*x" }""")
    assert (summary["steps"], summary["time"]) == (4, 2)
    assert max(summary["errors"].values()) < 1e-10


def results():
    reader = pyvista.get_reader("a.pvd")
    reader.set_active_time_point(1)
    assert reader.read()[0]["clock"] == approx(0.4)
    assert pyvista.get_reader("a.xdmf").time_values == reader.time_values
    log = np.loadtxt("forces.csv", delimiter=",", skiprows=1)
    return reader.time_values, log.tolist(), pyvista.read("last.vtu")["velocity"].tolist()


def test_a_restart_equals_the_unbroken_run(cli, channel, monkeypatch):
    summary = cli.solve(channel + PULSE)
    assert summary["boundaries"]["right"]["flux"] == approx(np.sin(2.1))
    written = {path.name for path in Path().iterdir()} - {"case.toml"}
    assert sorted(summary["files"]) == sorted(written)
    unbroken, write = results(), ForceLog.write
    assert unbroken[0] == [0.2, 0.4, 0.6, 0.7]
    assert len(unbroken[1]) == 7

    def interrupted(log, flow):
        write(log, flow)
        if flow.time > 0.55:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(ForceLog, "write", interrupted)
        code, _, err = cli.run("solve", "case.toml")
    assert (code, "--restart continues from t = 0.4" in err) == (130, True)
    for steps in (3, 0):
        assert cli.json("solve", "case.toml", "--restart")["steps"] == steps
        assert results() == unbroken
    assert "another mesh or order" in cli.refusal("solve", "case.toml", "--restart", "--order", "1")


def test_a_run_starts_from_a_steady_checkpoint(cli, channel):
    cli.solve(channel, "--checkpoint", "a.h5")
    text = channel + "[time]\nstep = 1e-3\nend = 1e-3\ninitial = { checkpoint = 'a.h5' }"
    assert cli.solve(text)["dissipation"] == approx(36)
    assert "read as an input" in cli.refusal_of(text, "--checkpoint", "a.h5")


@pytest.mark.parametrize("limit", ["max_steps = 1", "max_cells = 20"])
def test_adaptation_that_stops_short_says_so(cli, channel, limit):
    text = f"{channel}[flow]\norder = 1\n[adapt]\ntolerance = 1e-9\nfraction = 0.1\n{limit}"
    adapt = cli.solve(text)["adapt"]
    assert not adapt["converged"]
    assert len(adapt["steps"]) == 2 or adapt["steps"][-1]["cells"] <= 20
    _, out, err = cli.run("solve", "case.toml", "-q")
    assert "ABOVE the tolerance" in out
    assert err.startswith("warning: ")


def test_adaptation_follows_the_curves(cli):
    cli.solve("""
        flow = { body_force = ["-y", "x"] }
        adapt = { tolerance = 1e-9, max_steps = 1, fraction = 1 }
        output = { checkpoint = "a.h5" }
        [mesh]
        generate = "voronoi"
        cells = 4
        outline = [[1, 0], [0, 1], [-1, 0], [0, -1]]
        curves = { center = [0, 0], radius = 1 }""")
    mesh = vs.io.read_checkpoint("a.h5").mesh
    assert np.hypot(*mesh.points[mesh.edges[mesh.boundary_edges, 0]].T) == approx(1)


def test_uneven_steps_are_all_logged_and_saved_by_the_clock(cli, channel, monkeypatch):
    text = f"""{channel.replace("inflow = 1", 'inflow = "sin(3*t)"')}
        [flow]
        equations = "navier-stokes"
        [time]
        step = 0.1
        end = 0.7
        step_tolerance = 1e-3
        convection = "explicit"
        [output]
        files = "a.pvd"
        every = 2
        forces = "forces.csv"
        checkpoint = "a.h5"
        """

    def written():
        log = np.loadtxt("forces.csv", delimiter=",", skiprows=1)
        return pyvista.get_reader("a.pvd").time_values, log.tolist()

    def interrupted(log, flow, write=ForceLog.write):
        write(log, flow)
        if flow.time > 0.55:
            raise KeyboardInterrupt

    summary, (saved, log) = cli.solve(text), written()
    times = np.array(log)[:, 0]
    assert len(times) == summary["steps"] > 7 and "newton" not in summary
    assert saved == [times[times >= each][0] for each in (0.2, 0.4, 0.6, 0.7)]
    with monkeypatch.context() as patch:
        patch.setattr(ForceLog, "write", interrupted)
        assert cli.run("solve", "case.toml")[0] == 130
    cli.json("solve", "case.toml", "--restart")
    assert written() == (saved, log)


@pytest.mark.parametrize(
    "keys, message",
    [
        ("convection = 'explicit'", 'time.convection: This needs equations = "navier-stokes"'),
        ("convection = 'imex'", "time.convection"),
        ("step_tolerance = 0", "time.step_tolerance"),
        ("step_tolerance = 2", "step_tolerance must lie between"),
        (
            "convection = 'explicit'\n[flow]\nequations = 'navier-stokes'\n[newton]\ntolerance=0.1",
            "do not use this table",
        ),
    ],
)
def test_time_keys_that_cannot_take_effect_are_refused(cli, channel, keys, message):
    assert message in cli.refusal_of(f"{channel}[time]\nstep = 0.1\nend = 1\n{keys}")
