"""The reference has every public name, and the examples in the docstrings give what they show."""

import doctest
import inspect
import re
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
import ufl

import vemstokes as vs

ROOT = Path(__file__).parents[2]
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")
    for package in (ROOT / "vemstokes", ROOT / "io" / "vemstokes_io")
    for path in package.rglob("*.py")
    if ">>> " in path.read_text("utf-8")
)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_of_a_module(name, checkout):
    if re.search("gmsh|reading", name):
        pytest.importorskip("pygmsh")
    results = doctest.testmod(import_module(name), extraglobs={"np": np, "ufl": ufl, "vs": vs})
    assert results.attempted and not results.failed


def test_the_reference_has_every_public_name():
    text = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/api/*.md"))
    listed = {id(attrgetter(name)(vs)) for name in re.findall(r"(?:::: |`)vs\.([\w.]+)", text)}
    missing = [
        f"{module.__name__}.{name}"
        for module in (vs, vs.elements, vs.io, vs.mesh, vs.plot, vs.plugins, vs.rheology)
        for name in module.__all__
        if id(thing := getattr(module, name)) not in listed and not inspect.ismodule(thing)
    ]
    assert missing == []
