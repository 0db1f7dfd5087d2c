"""Imports point one way, and the wheel holds all that the checkout runs with."""

import ast
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["mesh", "polynomials", "elements", "solvers", "fem", "forms", "flow", "io", "plot", "cli"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_no_later_one_and_no_format(layer):
    barred = ("vemstokes_io", *(f"vemstokes.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :]))
    files = list((ROOT / "vemstokes" / layer).rglob("*.py"))
    assert files
    wrong = [
        (file.name, name) for file in files for name in imports(file) if name.startswith(barred)
    ]
    assert wrong == []


def test_the_wheel_is_pure_python_and_complete(tmp_path):
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    subprocess.run(command, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*-py3-none-any.whl")
    sources = {
        file.relative_to(package.parent).as_posix()
        for package in (ROOT / "vemstokes", ROOT / "io" / "vemstokes_io")
        for file in package.rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info" not in name} == sources
