"""The case files of demos/cases, and the files and commands that the docs show."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import pyvista
import scipy.io
from pytest import approx

from vemstokes.cli.case.case import read_cases
from vemstokes.cli.case.keys import KEYS
from vemstokes.cli.case.operations import FUNCTIONS
from vemstokes.cli.run.runs import run_cases

ROOT = Path(__file__).parents[2]
GMSH = "import gmsh, sys; gmsh.initialize(sys.argv, readConfigFiles=False, run=True)"


@pytest.fixture
def checkout(cli):
    for folder in ("meshes", "demos/cases"):
        shutil.copytree(ROOT / folder, folder)
    return cli


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name):
    return re.findall(r"^```(\w+)\n(.*?)^```", page(name), re.MULTILINE | re.DOTALL)


def follow(cli, name):
    """Save the files that a page shows and run its commands; return their results in turn."""
    results = []
    for language, text in blocks(name):
        if language in ("toml", "cpp"):
            Path(text.split()[1]).write_text(text, encoding="utf-8")
        for program, *words in map(shlex.split, text.splitlines() if language == "sh" else []):
            if program == "gmsh":
                pytest.importorskip("gmsh")
                subprocess.run(
                    [sys.executable, "-c", GMSH, *words], check=True, capture_output=True
                )
            else:
                assert program == "vemstokes"
                results.append(cli.json(*words))
                assert all(Path(file).stat().st_size for file in results[-1].get("files", []))
    return results


def test_the_command_page(checkout):
    demo, cavity, cylinder, plug, *_ = follow(checkout, "reference/command.md")
    assert demo["boundaries"]["right"]["flux"] == approx(1)
    assert Path(demo["case"]).is_file()
    assert cavity["mass_balance"] < 1e-14
    assert cylinder["boundaries"]["outlet"]["flux"] == approx(1)
    assert plug["sections"]["middle"]["flux"] == approx(1e-6)


def test_the_command_page_has_every_flag(cli):
    for command in ("solve", "info", "convert", "mesh", "permeability", "plot", "demo", "plugins"):
        for flag in re.findall(r"--[a-z-]+", cli.run(command, "--help")[1]):
            assert flag in page("reference/command.md")


def test_the_gmsh_tutorial(cli):
    info, stokes, benchmark = follow(cli, "tutorials/gmsh.md")
    assert info["mesh"]["boundary_names"] == ["inlet", "outlet", "walls", "cylinder"]
    assert stokes["boundaries"]["outlet"]["flux"] == approx(0.082, rel=1e-12)
    front, back = (point["pressure"] for point in benchmark["points"])
    assert 500 * benchmark["boundaries"]["cylinder"]["force"][0] == approx(5.58, abs=0.005)
    assert front - back == approx(0.1175, abs=5e-5)
    assert {"velocity", "stream_function"} <= set(pyvista.read("flow.vtu").point_data)
    assert "wall_shear" in pyvista.read("flow_boundary.vtu").cell_data


def test_the_polymesher_tutorial(checkout):
    _, first, river, _ = follow(checkout, "tutorials/polymesher.md")
    assert first["boundaries"]["hole1"]["force"][0] > 0
    assert list(river["boundaries"]) == ["inlet", "outlet", "surface", "obstacle", "bed"]
    assert river["boundaries"]["outlet"]["flux"] == approx(1)
    given, result = (
        scipy.io.loadmat(name, simplify_cells=True)
        for name in ("meshes/obstacle.mat", "results/river.mat")
    )
    assert list(map(set, given["Element"])) == list(map(set, result["Element"]))
    means = {each["name"]: each["values"] for each in result["CellData"]}
    assert means["pressure"] == approx(pyvista.read("results/river.vtu").cell_data["pressure"])


def test_every_example_of_the_reference_solves(cli):
    base, *examples = (tomllib.loads(text) for _, text in blocks("reference/case-files.md"))
    for example in examples:
        for run in run_cases(read_cases(base | example, Path(), "case")):
            assert run["boundaries"]["left"]["flux"] == approx(-1)
            assert max(run.get("errors", {0: 0}).values()) < 1e-9


def test_the_reference_has_every_key_and_function():
    words = set(
        re.findall(
            r"\w+", " ".join(re.findall(r"`[^`\n]+`|## \w+", page("reference/case-files.md")))
        )
    )
    assert {key for keys in KEYS.values() for key in keys} | set(FUNCTIONS) <= words


def test_each_example_case_has_a_test():
    assert all(f"test_{path.stem}" in globals() for path in (ROOT / "demos/cases").glob("*.toml"))


def test_cavity(checkout):
    summary = checkout.json("solve", "demos/cases/cavity.toml")
    assert summary["files"][0] == str(Path("results/cavity.xdmf"))
    eddy = np.abs(pyvista.read("results/cavity.vtu").point_data["stream_function"]).max()
    assert eddy == approx(0.10007627, rel=0.005)


def test_filter(checkout):
    summary = checkout.json("solve", "demos/cases/filter.toml")
    assert summary["sections"]["middle"]["flux"] == approx(5e-7, rel=1e-9, abs=0)


def test_cylinder(checkout):
    runs = checkout.json("solve", "demos/cases/cylinder.toml")["runs"]
    drags = np.array([run["boundaries"]["cylinder"]["force"][0] for run in runs])
    assert (np.diff(drags) < 0).all()
    assert (np.diff(drags * [run["value"] for run in runs]) > 0).all()  # inertia adds to Stokes's


def test_kovasznay(checkout):
    runs = checkout.json("solve", "demos/cases/kovasznay.toml")["runs"]
    errors = [run["errors"]["velocity_h1"] for run in runs]
    assert np.log2(errors[-2] / errors[-1]) > 1.8


def test_pulse(checkout):
    summary = checkout.json("solve", "demos/cases/pulse.toml", "--set", "duration=0.5")
    assert (summary["steps"], summary["time"]) == (10, 0.5)
    assert summary["boundaries"]["right"]["flux"] == approx(0.5)


def test_step(checkout):
    adapt = checkout.json("solve", "demos/cases/step.toml")["adapt"]
    assert adapt["estimate"] <= adapt["tolerance"] < adapt["steps"][0]["estimate"]
    grid = pyvista.read("results/step.vtu")
    smallest = grid.compute_cell_sizes()["Area"].argmin()
    assert grid.cell_centers().points[smallest] == approx([1, 0.5, 0], abs=0.02)
    assert np.linalg.norm(grid["error_estimate"]) == approx(adapt["estimate"])


def test_mixer(checkout):
    summary = checkout.json("solve", "demos/cases/mixer.toml")
    assert summary["scalars"]["dye"]["boundaries"]["outlet"]["mean"] == approx(0.5)
    assert summary["particles"]["exits"]["outlet"]["left"] == 200
