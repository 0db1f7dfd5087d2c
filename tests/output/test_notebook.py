"""In a notebook, a mesh, a flow and a field show a picture and a summary."""

import base64
import io
import re
from xml.etree import ElementTree

import pytest
from matplotlib import pyplot as plt

import vemstokes as vs


def shown(thing):
    """Return the pixels, the summary and the table's rows."""
    figures = plt.get_fignums()
    text = re.sub("(<img[^>]*)>", r"\1/>", thing._repr_html_())
    assert plt.get_fignums() == figures  # a notebook would show those again
    page = ElementTree.fromstring(f"<div>{text}</div>")
    png = base64.b64decode(page.find("img").get("src").removeprefix("data:image/png;base64,"))
    rows = {row[0].text: [cell.text for cell in row[1:]] for row in page.iter("tr")}
    return plt.imread(io.BytesIO(png)), page.find("pre").text, rows


def test_a_channel():
    name = "<b>in</b> & $x$"
    mesh = vs.mesh.create_unit_square(3).with_boundaries({name: "left"})
    bcs = [vs.dirichletbc((0, 0)), vs.inflowbc(1, name), vs.outflowbc("right")]
    flow = vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", 2)), bcs=bcs).solve()
    for thing in (mesh, flow.pressure, flow):
        pixels, summary, rows = shown(thing)
        assert pixels.std() > 0.05 and summary == repr(thing)
    assert rows[name][:2] == ["-1", "12"] and rows["top"][2] == "6"


def test_an_axis_and_periodic_sides_get_no_row():
    pipe = vs.mesh.create_unit_square(3).revolved("x").with_periodic(("left", "right"))
    flow = vs.StokesProblem(vs.functionspace(pipe, ("NCVEM", 2)), f=(1, 0)).solve()
    rows = shown(flow)[2]
    assert list(rows) == ["boundary", "top"]
    assert float(rows["top"][2]) == pytest.approx(3.14159)


def test_a_fluid_at_rest():
    V = vs.functionspace(vs.mesh.create_unit_square(2), ("NCVEM", 1))
    assert shown(vs.StokesProblem(V).solve())[2]["top"] == ["0"] * 4


def test_a_large_mesh_is_only_summarised():
    text = vs.mesh.create_unit_square(225)._repr_html_()
    assert "<img" not in text and "50625 cells" in text.replace(",", "")
