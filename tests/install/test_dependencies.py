"""What pyproject.toml requires is what the code uses, and Gmsh may be missing."""

import ast
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import vemstokes as vs

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
REQUIRED = {each.name: each for each in map(Requirement, PROJECT["dependencies"])}


def imported_modules():
    for file in [*ROOT.glob("vemstokes/**/*.py"), *ROOT.glob("io/**/*.py")]:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def test_the_code_imports_what_is_required_and_nothing_undeclared():
    owners = packages_distributions()
    modules = set(imported_modules()) - sys.stdlib_module_names - {"vemstokes", "vemstokes_io"}
    used = {canonicalize_name(owners.get(module, [module])[0]) for module in modules}
    used.discard("gmsh")  # which comes with pygmsh
    extras = [each for name, each in PROJECT["optional-dependencies"].items() if name != "dev"]
    assert used - {Requirement(each).name for extra in extras for each in extra} <= set(REQUIRED)
    assert set(REQUIRED) <= used


@pytest.mark.parametrize(
    ("system", "machine", "has_wheel"),
    [
        ("linux", "x86_64", True),
        ("linux", "aarch64", False),
        ("linux", "ppc64le", False),
        ("darwin", "x86_64", True),
        ("darwin", "arm64", True),
        ("win32", "AMD64", True),
        ("win32", "ARM64", False),
    ],
)
def test_pygmsh_is_required_where_gmsh_has_a_wheel(system, machine, has_wheel):
    platform = {"sys_platform": system, "platform_machine": machine}
    assert REQUIRED["pygmsh"].marker.evaluate(platform) == has_wheel


def test_without_gmsh_its_files_are_read_and_from_gmsh_names_the_mend(monkeypatch):
    for name in ("gmsh", "pygmsh"):
        monkeypatch.setitem(sys.modules, name, None)
    assert "inlet" in vs.read_mesh(ROOT / "meshes" / "cylinder.msh").boundary_names
    with pytest.raises(vs.MeshError, match=r"not installed.*pip install pygmsh.*ARM"):
        vs.mesh.from_gmsh()


def test_the_oldest_environment_pins_every_dependency_at_its_floor():
    printed = subprocess.check_output([sys.executable, ROOT / ".ci" / "oldest.py"], text=True)
    pins = dict(line.split("==") for line in printed.split())
    for name, requirement in REQUIRED.items():
        assert f">={pins[name]}" in map(str, requirement.specifier)
