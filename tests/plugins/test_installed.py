"""The example package, installed apart and found through its entry points alone."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "vemstokes-conforming"

BROKEN_ENTRY_POINTS = """
[vemstokes.elements]
Missing = no_such_module:Element
NotAClass = broken_plugin.settings
NCVEM = broken_plugin.exits:Element
[vemstokes.formats]
bad = broken_plugin.exits
[vemstokes.solvers]
typo = broken_plugin.typo:Solver
"""

WITH_BROKEN_PLUGINS = """
import pathlib
import vemstokes as vs

mesh = vs.mesh.create_unit_square(2)
V = vs.functionspace(mesh, ("NCVEM", 1))
pathlib.Path("mesh.bad").write_text("1")
for attempt in (
    lambda: vs.functionspace(mesh, ("Missing", 1)),
    lambda: vs.functionspace(mesh, ("NotAClass", 1)),
    lambda: vs.read_mesh("mesh.bad"),
    lambda: vs.StokesProblem(V, solver="typo"),
):
    try:
        attempt()
    except vs.VemStokesError as error:
        print(error)
vs.write_mesh("mesh.off", mesh)
flow = vs.StokesProblem(V, bcs=vs.dirichletbc((1, 0))).solve()
print(vs.read_mesh("mesh.off").num_cells, round(flow.flux("right"), 9))
"""


def python(*arguments, site, folder):
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": path}, "text": True}
    done = subprocess.run([sys.executable, *arguments], capture_output=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.study
def test_the_example_solves_poisson_at_the_optimal_rates(tmp_path):
    source, site = shutil.copytree(EXAMPLE, tmp_path / "source"), tmp_path / "site"
    offline = ["--no-index", "--no-build-isolation", "--no-deps", "--disable-pip-version-check"]
    python("-m", "pip", "install", *offline, "--target", site, source, site=site, folder=tmp_path)
    shutil.rmtree(source / "vemstokes_conforming")  # only the installed copy can be found
    output = python(source / "poisson.py", site=site, folder=tmp_path)
    rates = [float(each) for each in re.findall(r"\d\.\d\d", output)]
    assert rates == pytest.approx([2, 1, 3, 2, 4, 3], abs=0.05)


def test_broken_plugins_say_so_and_break_nothing_else(tmp_path):
    files = {
        "broken_plugin-1.0.dist-info/METADATA": "Name: broken-plugin\nVersion: 1.0\n",
        "broken_plugin-1.0.dist-info/entry_points.txt": BROKEN_ENTRY_POINTS,
        "broken_plugin/__init__.py": "",
        "broken_plugin/settings.py": "",
        "broken_plugin/exits.py": "raise SystemExit(3)",
        "broken_plugin/typo.py": "class Solver(",
    }
    for name, text in files.items():
        path = tmp_path / "site" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    output = python("-c", WITH_BROKEN_PLUGINS, site=tmp_path / "site", folder=tmp_path)
    *messages, result = output.splitlines()
    causes = ["ModuleNotFoundError", "expected a class", "SystemExit", "SyntaxError"]
    for message, cause in zip(messages, causes, strict=True):
        assert cause in message and "from the package broken-plugin" in message
    assert result == "4 1.0"
