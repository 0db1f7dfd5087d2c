"""DXF drawings, against exact areas and against ezdxf's own view of its entities."""

import pickle

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf.disassemble import recursive_decompose
from ezdxf.path import make_path
from pytest import approx

import vemstokes as vs

BOX = [(0, 0), (10, 0), (10, 4), (0, 4)]


class Drawing:
    def __init__(self, path, box=True, version="R2010"):
        self.path, self.document = path, ezdxf.new(version)
        self.model = self.document.modelspace()
        if box:
            self.add("polyline2d", BOX, close=True, layer="walls")

    def add(self, kind, *arguments, layer="holes", attributes=(), **keywords):
        attributes = {"layer": layer, **dict(attributes)}
        return getattr(self.model, f"add_{kind}")(*arguments, dxfattribs=attributes, **keywords)

    def read(self, fmt="asc", **options):
        self.document.saveas(self.path, fmt=fmt)
        return vs.mesh.read_domain(self.path, **options)


@pytest.fixture
def drawing(tmp_path):
    return Drawing(tmp_path / "chip.dxf")


def length(mesh, where):
    return mesh.edge_measures[mesh.select_edges(where, interior=True)].sum()


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_each_kind_of_line_has_its_exact_area(drawing, fmt):
    drawing.add("circle", (1, 1), 0.5)
    drawing.add("ellipse", (3, 1), (0.6, 0.3), 0.5)
    drawing.add("arc", (5, 1), 0.5, 270, 90)
    drawing.add("line", (5, 0.5), (5, 1.5))
    drawing.add("lwpolyline", [(1, 3, 0), (2, 3, -1), (2, 2.5, 0), (1, 2.5, -1)], "xyb", close=True)
    drawing.add("open_spline", [(4, 2.5), (5, 4.5), (6, 2.5)], 2)  # a parabola of height 1
    drawing.add("line", (4, 2.5), (6, 2.5))
    drawing.add("rational_spline", [(9, 1), (9, 2), (8, 2)], [1, 0.5**0.5, 1], 2)
    drawing.add("open_spline", [(8, 2), (8, 1), (9, 1)], 1)  # with a corner
    holes = np.pi * (0.25 + 0.45 / 2 + 0.125 + 0.0625 + 0.25) + 0.5 + 4 / 3
    domain = drawing.read(fmt, scale=1e-3)
    assert domain.area == approx(1e-6 * (40 - holes), rel=1e-10)
    for mesh in vs.mesh.create_voronoi(100, domain), vs.mesh.create_triangles(domain, 1e-3):
        assert mesh.area == approx(domain.area, rel=1e-9)
        assert mesh.boundary_names == ["walls", "holes"]
        assert length(mesh, "walls") == approx(28e-3)


@pytest.mark.parametrize("seed", range(6))
def test_nested_and_mirrored_blocks_lie_where_ezdxf_puts_them(tmp_path, seed):
    rng, drawing = np.random.default_rng(seed), Drawing(tmp_path / "a.dxf", box=False)
    inner, outer = (drawing.document.blocks.new(name, (0.1, 0.2)) for name in ("in", "out"))
    flipped = {"extrusion": (0, 0, -1)}
    inner.add_lwpolyline([(0, 0, 0.4), (2, 0, -0.2), (1, 2, 0)], "xyb", close=True)
    inner.add_lwpolyline([(1, 0, 0.7), (2, 0, 0), (2, 1, 0)], "xyb", close=True, dxfattribs=flipped)
    inner.add_arc((-5, 1), 1, 0, 180, dxfattribs=flipped)
    inner.add_ellipse((5, 1), (1, 0), 0.5, 0, np.pi, dxfattribs=flipped)

    def placing(stretch):
        x, y = rng.choice([-1, 1], 2) * (1.5, 1.5 * stretch)
        extrusion = (0, 0, rng.choice([-1, 1]))
        return {"xscale": x, "yscale": y, "rotation": rng.uniform(0, 360), "extrusion": extrusion}

    outer.add_blockref("in", (1, 2), dxfattribs=placing(0.6))
    drawing.add("blockref", "out", (3, -1), layer="pads", attributes=placing(1))
    mesh = vs.mesh.create_voronoi(30, drawing.read())
    paths = map(make_path, recursive_decompose(drawing.model))
    theirs = shapely.MultiLineString([[p.vec2 for p in path.flattening(1e-4)] for path in paths])
    assert (mesh.boundary_names, mesh.num_components) == (["pads"], 3)
    assert length(mesh, "pads") == approx(theirs.length, rel=1e-3)
    on_curves = mesh.curves.nodes.ravel()
    assert shapely.distance(theirs, shapely.points(on_curves.real, on_curves.imag)).max() < 3e-3


def test_an_array_of_blocks_and_islands_of_fluid(drawing):
    block = drawing.document.blocks.new("ring")
    block.add_circle((0, 0), 0.4)
    block.add_circle((0, 0), 0.2, dxfattribs={"layer": "wells"})
    drawing.add("blockref", "ring", (1, 1), layer="posts").grid((3, 4), (1, 2))
    mesh = vs.mesh.create_voronoi(200, drawing.read())
    assert (mesh.num_cells, mesh.num_components) == (200, 13)
    assert [length(mesh, name) for name in ("posts", "wells")] == approx(np.pi * np.r_[9.6, 4.8])


def test_a_line_drawn_over_another_takes_its_name(drawing):
    drawing.add("line", (0, 1), (0, 3), layer="inlet")
    drawing.add("circle", (5, 2), 1)
    drawing.add("circle", (5, 2), 1)
    drawing.add("arc", (5, 2), 1, 10, 100, layer="heater")
    mesh = vs.mesh.create_triangles(drawing.read(), 1)
    lengths = [length(mesh, name) for name in ("walls", "inlet", "holes", "heater")]
    assert lengths == approx([26, 2, 1.5 * np.pi, 0.5 * np.pi])


@pytest.mark.parametrize(
    "fill", [vs.mesh.create_triangles, lambda d: vs.mesh.create_voronoi(80, d)]
)
def test_lines_inside_the_fluid_and_the_regions_that_they_close(drawing, fill):
    drawing.add("line", (7, -1), (7, 5), layer="section")
    drawing.add("arc", (2, 2), 1, -60, 60, layer="baffle")
    drawing.add("circle", (7.3, 2), 1, layer="filter")
    mesh = fill(drawing.read(lines=["section", "BAFFLE", "filter"]))
    lengths = [length(mesh, name) for name in ("walls", "section", "baffle", "filter")]
    assert lengths == approx([28, 4, 2 * np.pi / 3, 2 * np.pi])
    assert (mesh.boundary_names, mesh.region_names) == (["walls"], ["filter"])
    assert (mesh.area, mesh.cell_areas[mesh.select_cells("filter")].sum()) == approx((40, np.pi))


def test_a_gap_is_an_error_with_its_place_unless_the_tolerance_closes_it(drawing):
    drawing.add("arc", (5, 2), 1, 0, 180)
    drawing.add("line", (4, 2), (5.99, 2))
    with pytest.raises(vs.MeshError, match=r"chip.dxf: .*gap.*\(5.99, 2\).*0.01 away, at \(6, 2\)"):
        drawing.read()
    with pytest.raises(vs.MeshError, match="gap"):
        drawing.read(fluid=[1, 1])
    mesh = vs.mesh.create_voronoi(50, drawing.read(tolerance=0.02))
    assert mesh.area == approx(40 - np.pi / 2, abs=0.01)


def test_outlines_that_cross_need_a_point_in_the_fluid(drawing):
    drawing.add("circle", (10, 2), 1)
    with pytest.raises(vs.MeshError, match=r"crosses itself or branches at \(10, [13]\).*fluid="):
        drawing.read()
    assert drawing.read(fluid=(1, 1)).area == approx(40 - np.pi / 2, rel=1e-11)
    assert drawing.read(fluid=[(1, 1), (9.5, 2), (10.5, 2)]).area == approx(40 + np.pi / 2)
    with pytest.raises(vs.MeshError, match=r"No outline encloses the fluid point \(20, 0\)"):
        drawing.read(fluid=[(1, 1), (20, 0)])


def test_what_is_left_out_is_reported(drawing):
    drawing.document.layers.add("axes").freeze()
    drawing.add("line", (-1, 2), (11, 2), layer="axes")
    drawing.add("circle", (5, 2), 1)
    drawing.add("text", "chip")
    mesh = vs.mesh.create_voronoi(20, pickle.loads(pickle.dumps(drawing.read())))
    assert mesh.repairs == [
        "Left out the hidden layers 'axes'.",
        "Left out what is no line: 1 TEXT.",
    ]
    assert drawing.read(layers="walls").area == approx(40)


def test_a_title_block_that_is_frozen_or_in_another_file(drawing):
    drawing.document.layers.add("title").freeze()
    drawing.document.blocks.new("frame").add_line((-1, -1), (11, -1), {"layer": "ink"})
    drawing.add("blockref", "frame", (0, 0), layer="title")
    assert drawing.read().area == approx(40)
    drawing.document.add_xref_def("other.dxf", "other")
    drawing.add("blockref", "other", (0, 0), layer="linked")
    with pytest.raises(vs.MeshError, match="'other' on the layer 'linked' is not in this file"):
        drawing.read()
    assert drawing.read(layers="walls").area == approx(40)


@pytest.mark.parametrize(
    ("version", "page"), [("R12", "cp1251"), ("R2000", "cp1252"), ("R2018", "")]
)
def test_names_in_any_alphabet_and_encoding(tmp_path, version, page):
    drawing = Drawing(tmp_path / "a.dxf", version=version)
    drawing.document.encoding = page or "cp1252"
    drawing.add("circle", (5, 2), 1, layer="столб")
    assert drawing.read().boundary_names == ["walls", "столб"]
    text = drawing.path.read_text(page or "utf-8").replace("\n", " \r\n")
    for encoding in ("utf-8-sig", "utf-16"):
        drawing.path.write_bytes(text.encode(encoding))
        assert vs.mesh.read_domain(drawing.path).boundary_names == ["walls", "столб"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"layers": "wall"}, "Did you mean 'walls'"),
        ({"lines": "walls"}, "no outline"),
        ({"threshold": 1}, "no option of this format"),
        ({"tolerance": 0}, "positive"),
        ({"tolerance": 100}, "longer than the tolerance"),
        ({"fluid": "all"}, "list of points"),
        ({"scale": -1}, "scale"),
    ],
)
def test_wrong_options(drawing, options, cause):
    with pytest.raises(vs.VemStokesError, match=cause):
        drawing.read(**options)


def test_drawings_that_cannot_be_used(drawing):
    tilted = drawing.add("circle", (5, 2), 1, attributes={"extrusion": (0, 1, 1)})
    with pytest.raises(vs.MeshError, match=r"CIRCLE.*'holes'.*not parallel"):
        drawing.read()
    drawing.model.delete_entity(tilted)
    drawing.document.blocks.new("loop").add_blockref("loop", (1, 1))
    drawing.add("blockref", "loop", (0, 0))
    with pytest.raises(vs.MeshError, match="holds itself"):
        drawing.read()
    for content in (drawing.path.read_bytes()[:9000], b"hello", b"AC1032\0\0"):
        drawing.path.write_bytes(content)
        with pytest.raises(vs.MeshError, match="DXF"):
            vs.mesh.read_domain(drawing.path)


def test_a_frame_round_the_channel_is_not_taken_for_its_wall_in_silence(drawing, recwarn):
    drawing.add("line", (0, 0), (0, 4), layer="inlet")
    drawing.add("circle", (5, 2), 1)
    assert not drawing.read().notes
    drawing.add("lwpolyline", [(-1, -1), (11, -1), (11, 5), (-1, 5)], close=True, layer="die")
    for mend in ({"layers": ["walls", "inlet", "holes"]}, {"fluid": [[1, 1]]}):
        assert drawing.read(**mend).area == approx(40 - np.pi)
    assert not [each for each in recwarn if "frame" in str(each.message)]
    with pytest.warns(UserWarning, match="layer 'die' .* only a frame"):
        assert "only a frame" in drawing.read().notes[0]


def test_a_closed_spline_through_points(drawing):
    drawing.add("spline", [(6, 2), (5, 3), (4, 2), (5, 1)]).closed = True
    # Each quarter is the cubic with the tangents 1.5 (0, 1) and 1.5 (-1, 0).
    assert drawing.read().area == approx(40 - 3.05)


def test_the_area_is_exact_across_the_knots_of_a_spline(drawing):
    points = [(1, 1), (5, 0.5), (8, 3), (3, 2), (2, 3.5), (1, 1)]
    spline = drawing.add("open_spline", points, 2, [0, 0, 0, 0.13, 0.2, 0.9, 1, 1, 1])
    ring = [p.vec2 for p in spline.construction_tool().approximate(4000)]
    domain = drawing.read()
    assert domain.area == approx(40 - shapely.Polygon(ring).area, rel=1e-6)


def test_widths_and_units_are_noted_and_a_clipped_block_is_refused(drawing):
    xclip = pytest.importorskip("ezdxf.xclip")
    drawing.document.units = ezdxf.units.MM
    drawing.add("lwpolyline", [(1, 1), (2, 1), (1, 2)], close=True).dxf.const_width = 0.1
    width, unit = drawing.read().notes
    assert "wide polylines on 'holes'" in width and "millimeters" in unit
    drawing.document.blocks.new("post").add_circle((0, 0), 1)
    xclip.XClip(drawing.add("blockref", "post", (5, 2))).set_block_clipping_path([(0, 0), (2, 2)])
    with pytest.raises(vs.MeshError, match=r"'post'.*is clipped"):
        drawing.read()


def test_a_spline_that_runs_back_along_itself_is_refused(tmp_path):
    drawing = Drawing(tmp_path / "a.dxf", box=False)
    drawing.add("lwpolyline", [(0, 0), (10, 0), (10, 10), (0, 10)], close=True)
    drawing.add("spline").set_closed([(3, 2, 0), (3, 2, 0), (5, 1, 0), (2, 2, 0), (4, 2, 0)])
    with pytest.raises(vs.MeshError, match="all but touch"):
        vs.mesh.create_triangles(drawing.read(fluid=[0.1, 0.1]), 5)
