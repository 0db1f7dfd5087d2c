"""Viscosity laws in case files."""

from pathlib import Path

import pytest
import pyvista
from pytest import approx

CASE = """
[constants]
n = 0.5

[mesh]
generate = "square"
cells = [2, 12]
box = [[0, -1], [2, 1]]

[flow]
order = 3
viscosity = { law = "power-law", consistency = 2, index = "n" }

[[boundary]]
velocity = [0, 0]

[[boundary]]
where = "left"
pressure = 2

[[boundary]]
where = "right"
pressure = 0
"""


@pytest.mark.study
def test_a_sweep_over_the_index(cli):
    more = """
[sweep]
n = [0.3, 2]

[newton]
tolerance = 1e-8

[output]
files = "flow.vtu"
checkpoint = "state.h5"
pictures = { viscosity = "viscosity.png" }
"""
    for run in cli.solve(CASE.replace("n = 0.5", "") + more)["runs"]:
        n = run["value"]
        exact = 2 * n / (2 * n + 1) * 0.5 ** (1 / n)
        assert run["boundaries"]["right"]["flux"] == approx(exact, rel=1e-4)
        assert run["newton"]["iterations"] > 1
        assert run["reynolds"]["viscosity"] == approx(2 ** (1 / n), rel=0.3)
    assert {"shear_rate", "viscosity"} <= set(pyvista.read("flow_n=2.vtu").point_data)
    assert Path("viscosity_n=2.png").exists()
    assert cli.json("plot", "state_n=2.h5", "--show", "shear_rate")["files"]


def test_a_region_in_time_restarts(cli):
    def run(end, *flags):
        more = f"""
[[region]]
where = "y > 0"
viscosity = {{ law = "herschel-bulkley", yield_stress = 0.1, consistency = 1 }}

[time]
step = 0.25
end = {end}

[output]
files = "flow.pvd"
checkpoint = "state.h5"
"""
        return cli.solve(CASE + more, *flags)["boundaries"]["right"]["flux"]

    whole = run(1)
    assert run(0.5) < whole == run(1, "--restart")


def test_a_newtonian_flow_writes_its_shear_rate_on_request(cli, channel):
    fields = '[output]\nfiles = "flow.vtu"\nfields = { shear_rate = true, viscosity = "1 + x" }'
    cli.solve(channel + fields)
    assert pyvista.read("flow.vtu").point_data["shear_rate"].max() == approx(6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("power-law", "powerlaw", "flow.viscosity.law: 'powerlaw' is unknown"),
        ("consistency", "consistancy", "has no 'consistancy'. Did you mean 'consistency'"),
        ("consistency = 2, ", "", "flow.viscosity.consistency: Expected a number"),
        ('"n" }', '"-n" }', "flow.viscosity: The index of a PowerLaw law must be positive"),
        ('"n" }', '"x" }', "flow.viscosity.index"),
        ('law = "power-law", ', "", 'law = "power-law", ...'),
        ("viscosity", "drag", "flow.drag: Give a number, a formula or"),
        ("order = 3", "order = 1", "Raise the order"),
    ],
)
def test_refusals(cli, old, new, message):
    assert message in cli.refusal_of(CASE.replace(old, new))
