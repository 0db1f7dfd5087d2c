"""The code in the docs runs, and their links lead somewhere."""

import re
import shutil
from pathlib import Path

import pytest

import vemstokes as vs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "meshes", tmp_path / "meshes")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(vs.plugins, "_registered", {kind: {} for kind in vs.plugins.KINDS})
    namespace = {"__name__": "docs"}
    for block in blocks(page):
        if "import pygmsh" in block:
            pytest.importorskip("pygmsh")
        exec(compile(block, page.name, "exec"), namespace)
    assert "vs" in namespace


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
            assert anchor in slugs, f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    for module in (vs, vs.elements, vs.io, vs.mesh, vs.plot, vs.plugins):
        for name in module.__all__:
            assert getattr(module, name) is not None
            assert re.search(rf"`(vs\.)?(\w+\.)?{name}\b", reference), f"{module.__name__}.{name}"
