"""Cells in domains with curves."""

import numpy as np
import pytest
import shapely
from pytest import approx

import vemstokes as vs
from vemstokes.mesh.domains.domain import perforated

SQUARE = ((0, 0), (1, 1))


@pytest.mark.study
@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize("cells", [1, 7, 300])
def test_no_curve_crosses_a_narrow_throat(gap, cells):
    circles = [
        (0.3 + (0.2 + gap) * 1j, 0.2),
        (0.3 + (0.2 + gap) * 1j + (0.35 + gap) * 1j**0.6, 0.15),
    ]
    domain = perforated(SQUARE, circles)
    for mesh in (
        vs.mesh.create_voronoi(cells, domain),
        vs.mesh.create_triangles(domain, cells**-0.5),
    ):
        assert mesh.area == approx(1 - np.pi * 0.0625, rel=1e-12)
        assert len(mesh.boundary_loops) == 3


@pytest.mark.study
@pytest.mark.parametrize("seed", range(8))
def test_random_discs_anywhere_at_any_scale(seed):
    rng = np.random.default_rng(seed)
    origin, unit = rng.choice([0, 1e3]), 10.0 ** rng.integers(-6, 6)
    centres, radii = origin + rng.random((12, 2)), rng.uniform(0.01, 0.2, 12)
    box = origin + np.array(SQUARE)
    domain = perforated(box, list(zip(centres @ (1, 1j), radii, strict=True))).scaled(unit)
    discs = shapely.buffer(shapely.points(centres), radii, quad_segs=256)
    area = shapely.box(*box.ravel()).difference(shapely.union_all(discs)).area
    voronoi = vs.mesh.create_voronoi(int(rng.integers(1, 300)), domain, seed=seed, iterations=seed)
    for mesh in voronoi, vs.mesh.create_triangles(domain, unit * rng.uniform(0.1, 1)):
        assert mesh.area / unit**2 == approx(area, rel=1e-5)
        gaps = np.abs(mesh.curves.nodes[:, :, None] / unit - centres @ (1, 1j)) - radii
        assert np.abs(gaps).max(axis=1).min(axis=1).max() < 1e-9


@pytest.mark.parametrize("angle", [0, 0.3, 1.1])
@pytest.mark.parametrize("cells", [2, 150])
def test_discs_that_touch_close_the_throat(angle, cells):
    first = 0.3 + 0.2j
    domain = perforated(SQUARE, [(first, 0.2), (first + 0.35 * np.exp(1j * angle), 0.15)])
    for mesh in (
        vs.mesh.create_voronoi(cells, domain),
        vs.mesh.create_triangles(domain, cells**-0.5),
    ):
        assert mesh.area == approx(1 - np.pi * 0.0625, rel=1e-10)
        assert len(mesh.boundary_loops) == 1


@pytest.mark.parametrize("angle", [0.05, 0.3, 1.1])
def test_discs_that_overlap_by_less_than_their_chords_sag(angle):
    first, radius, half = 0.3 + 0.3j, 0.2, 0.03  # each loses a segment of twice that angle
    second = first + 2 * radius * np.cos(half) * np.exp(1j * angle)
    mesh = vs.mesh.create_triangles(
        perforated(((0, 0), (1, 1)), [(first, radius), (second, radius)]), 1
    )
    assert mesh.area == approx(1 - radius**2 * (2 * np.pi - 2 * half + np.sin(2 * half)), rel=1e-10)
    assert len(mesh.boundary_loops) == 2


def test_cells_are_smaller_in_a_throat_and_follow_a_given_size():
    domain = perforated(((0, 0), (4, 1)), [(1 + 0.5j, 0.46)])
    for mesh in vs.mesh.create_voronoi(600, domain), vs.mesh.create_triangles(domain, 0.1):
        throat, far = mesh.cell_areas[mesh.locate([[1, 3], [0.02, 0.5]])] ** 0.5
        assert throat < min(0.035, far / 2)

    def size(x):
        return 0.02 + 0.1 * (4 - x[0])

    for mesh in (
        vs.mesh.create_voronoi(400, domain, size=size),
        vs.mesh.create_triangles(domain, size),
    ):
        x = mesh.cell_centroids[:, 0]
        ratios = (mesh.cell_areas**0.5 / size([x]))[x > 2.2]
        assert np.percentile(ratios, 90) < 1.7 * np.percentile(ratios, 10)


def test_the_dual_keeps_curves_an_axis_and_periods():
    domain = perforated(((0, 0), (2, 1)), [(1, 0.5), (0.6j, 0.2), (2 + 0.6j, 0.2)])
    mesh = vs.mesh.create_triangles(domain, 0.2).revolved("x").with_periodic(("left", "right"))
    dual = vs.mesh.create_dual(mesh)
    assert (dual.seams.periods.tolist(), len(dual.curves)) == ([[2, 0]], 2 * len(mesh.curves))
    volume = 2 * np.pi - 4 / 3 * np.pi * 0.5**3 - 2 * np.pi * 0.6 * np.pi * 0.2**2
    assert dual.cell_measures.sum() == approx(volume, rel=1e-11)


def test_the_same_seed_gives_the_same_mesh():
    domain = perforated(SQUARE, [(0.5 + 0.5j, 0.3)])
    first, again, other = (vs.mesh.create_voronoi(30, domain, seed=seed) for seed in (1, 1, 2))
    assert first.has_cells_of(again) and not first.has_cells_of(other)


def test_couette_flow_converges_at_the_order_of_the_element(tmp_path):
    (tmp_path / "a.geo").write_text(
        'SetFactory("OpenCASCADE"); Circle(1) = {0, 0, 0, 2}; Circle(2) = {0, 0, 0, 1};\n'
    )

    def exact(x):
        return np.array([-x[1], x[0]]) * (4 / (x[0] ** 2 + x[1] ** 2) - 1) / 3

    domain, errors = vs.mesh.read_domain(tmp_path / "a.geo"), []
    bcs = [vs.dirichletbc((0, 0)), vs.dirichletbc(lambda x: (-x[1], x[0]), "holes")]
    for cells in (100, 400):
        V = vs.functionspace(vs.mesh.create_voronoi(cells, domain), ("NCVEM", 3))
        errors.append(vs.StokesProblem(V, bcs=bcs).solve().errors(velocity=exact).velocity_l2)
    assert np.log2(errors[0] / errors[1]) > 3.5


def test_triangles_in_a_polygon_are_named_as_voronoi_cells_are():
    shape = shapely.box(0, 0, 3, 1).difference(shapely.box(1, 0.4, 2, 0.6))
    mesh = vs.mesh.create_triangles(shape)
    assert mesh.boundary_names == vs.mesh.create_voronoi(9, shape).boundary_names
    assert (mesh.area, mesh.num_cells) == (approx(2.8), approx(1000, rel=0.2))


@pytest.mark.parametrize("size", [0, -1, 1e-9, "fine", lambda x: x[0] - 0.5, lambda x: x])
def test_wrong_sizes(size):
    with pytest.raises(vs.VemStokesError, match="size"):
        vs.mesh.create_triangles(SQUARE, size)


def test_a_size_in_other_units_than_the_domain_is_pointed_out():
    with pytest.warns(RuntimeWarning, match=r"size=0.05 is larger than a domain .* units"):
        vs.mesh.create_triangles(((0, 0), (1e-3, 1e-3)), 0.05)
