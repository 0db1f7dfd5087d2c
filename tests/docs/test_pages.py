"""The code in the docs runs and prints what they say. `make docs` checks the site's links."""

import re
import tomllib
from decimal import Decimal
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# A block of Python, and any block of text that follows it directly, which is what it prints.
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)


def blocks(page):
    return BLOCK.findall(page.read_text("utf-8"))


def agrees(printed, shown):
    """Whether two texts are the same, but for one unit in the last digit of each decimal."""
    found, expected = (re.split(r"(-?\d+\.\d*(?:e[-+]\d+)?)", text) for text in (printed, shown))
    return "".join(found[::2]).split() == "".join(expected[::2]).split() and all(
        abs(ours - theirs) <= Decimal(10) ** theirs.as_tuple().exponent
        for ours, theirs in zip(
            map(Decimal, found[1::2]), map(Decimal, expected[1::2]), strict=True
        )
    )


@pytest.mark.parametrize(
    "page", [*filter(blocks, PAGES)], ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_the_code_of_a_page_runs(page, checkout, capsys):
    namespace = {"__name__": "docs"}
    for code, shown in blocks(page):
        if re.search(r"pygmsh|create_triangles|\.geo\b", code):
            pytest.importorskip("pygmsh")
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        assert not shown or agrees(printed, shown), printed
    assert "vs" in namespace


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md"])
def test_links_outside_the_site_lead_somewhere(name):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", (ROOT / name).read_text("utf-8")):
        assert (ROOT / target).exists(), target


def test_the_gallery_has_every_demo():
    listed = re.findall(r": gallery/(\w+)\.md", (ROOT / "mkdocs.yml").read_text("utf-8"))
    assert sorted(listed) == sorted(path.stem for path in ROOT.glob("demos/*.py"))


def test_the_validation_page_has_what_the_demos_printed():
    page = (ROOT / "docs/explanation/validation.md").read_text("utf-8")
    rows = re.findall(r"\| `demos/(\w+)\.py` \| (.*?) \|", page)
    assert rows
    for demo, results in rows:
        printed = (ROOT / f"docs/gallery/{demo}.txt").read_text("utf-8")
        assert all(number in printed for number in results.split(", ")), demo


def test_the_citation_agrees_with_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = (ROOT / "CITATION.cff").read_text("utf-8").splitlines()
    assert {f"{key}: {project[key]}" for key in ("version", "license")} <= set(lines)
