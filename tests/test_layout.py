"""Imports point one way, and the wheel holds all that the checkout runs with."""

import ast
import graphlib
import re
import subprocess
import sys
import zipfile
from collections import Counter
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = (ROOT / "vemstokes", ROOT / "io" / "vemstokes_io")
OF_LIBRARIES = ("_cache", "_cache_file", "_load_overload", "_source_stamp", "_ufl_class_")
OF_LIBRARIES += ("_ufl_expr_reconstruct_",)
OF_LIBRARIES += ("_data_layout", "_get_module_for_linking", "_module_pass_manager", "_pass_builder")
LAYERS = [
    "mesh",
    "polynomials",
    "elements",
    "solvers",
    "fem",
    "forms",
    "flow",
    "transport",
    "io",
    "plot",
    "cli",
]


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts).removeprefix("io.").removesuffix(".__init__")


MODULES = {module_name(path): path for package in PACKAGES for path in package.rglob("*.py")}


@cache
def nodes(path):
    kinds = ast.Import | ast.ImportFrom | ast.Constant | ast.Attribute
    tree = ast.parse(path.read_text("utf-8"))
    return [node for node in ast.walk(tree) if isinstance(node, kinds)]


def imports(path):
    """Yield every name that a file imports: at the top, in a function, for types or by string."""
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Constant) and node.value in MODULES and "." in node.value:
            yield node.value


def test_there_is_no_import_circle():
    def homes(path):
        return {name if name in MODULES else name.rpartition(".")[0] for name in imports(path)}

    graph = {name: homes(path) & MODULES.keys() for name, path in MODULES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_no_object_reaches_into_another():
    reaches = [
        (name, node.lineno, node.attr)
        for name, path in MODULES.items()
        for node in nodes(path)
        if isinstance(node, ast.Attribute)
        and re.match("_[a-z]", node.attr)
        and ast.unparse(node.value) not in ("self", "cls", "super()")
        and node.attr not in OF_LIBRARIES
    ]
    assert reaches == []


def test_no_folder_is_crowded():
    counts = Counter(path.parent for path in MODULES.values() if path.stem != "__init__")
    assert {folder: count for folder, count in counts.items() if count > 16} == {}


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
        for package in PACKAGES
        for file in package.rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info" not in name} == sources
