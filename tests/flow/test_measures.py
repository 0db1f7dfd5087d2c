"""Real units, and fluxes and mean pressures along any line."""

import warnings
from functools import cache

import h5py
import numpy as np
import pytest
import shapely
from shapely import LineString

import vemstokes as vs
from exact import polynomial_flow, shuffled

WALLS = vs.dirichletbc((0, 0))
CHANNEL = [WALLS, vs.inflowbc(1, "left"), vs.outflowbc("right")]
EXACT = polynomial_flow(3)
MESHES = {
    "voronoi": vs.mesh.create_voronoi(40),
    "squares": vs.mesh.create_unit_square(4),
    "nonconvex": vs.mesh.create_unit_square(4, cell_type="nonconvex"),
    "hanging": vs.mesh.refine(vs.mesh.create_unit_square(3), lambda x: x[1] < 1 / 3),
}


def space(mesh, k=2):
    return vs.functionspace(mesh, ("NCVEM", k))


@cache
def solved(name):
    V = space(shuffled(MESHES[name]), 3)
    return vs.StokesProblem(V, EXACT.force, vs.dirichletbc(EXACT.velocity)).solve()


def psi(point):
    return EXACT.stream_function(np.array(point, float))


@pytest.mark.parametrize("name", MESHES)
def test_the_flux_across_any_line_is_the_rise_of_the_stream_function(name):
    rng, flow = np.random.default_rng(0), solved(name)
    for trial in range(30):
        # Points of a lattice make lines that run through vertices and along edges.
        points = rng.random((2 + trial % 3, 2)) if trial % 2 else rng.integers(1, 12, (2, 2)) / 12
        first, last = sorted([points[0], points[-1]], key=lambda p: (p[1], -p[0]))
        expected = psi(last) - psi(first)
        if LineString(points).length:
            assert flow.flux(LineString(points)) == pytest.approx(expected, abs=1e-11)
    assert flow.flux(shapely.Point(0.5, 0.5).buffer(0.3).exterior) == pytest.approx(0, abs=1e-13)
    assert flow.flux(LineString([(0.3, 5), (0.3, -2)])) == pytest.approx(
        psi((0.3, 1)) - psi((0.3, 0))
    )


@pytest.mark.parametrize("name", MESHES)
def test_a_line_on_the_boundary_counts_outwards(name):
    flow = solved(name)
    for x in (0, -1e-7):
        expected = psi((0, 0.1)) - psi((0, 0.57))
        assert flow.flux(LineString([(x, 0.1), (x, 0.57)])) == pytest.approx(expected, abs=1e-11)
    corner = LineString([(0, -1), (0, 1), (2, 1)])
    assert flow.flux(corner) == pytest.approx(flow.flux(["left", "top"]))
    assert flow.flux(shapely.box(-1, 0.99, 2, 2)) == pytest.approx(flow.flux("top"))


@pytest.mark.parametrize("name", MESHES)
@pytest.mark.parametrize("k", [1, 2])
def test_all_the_flow_crosses_a_section_on_any_mesh(name, k):
    flow = vs.StokesProblem(space(MESHES[name], k), bcs=CHANNEL).solve()
    for points in ([(0.5, 0), (0.5, 1)], [(0.1, 1), (0.8, 0.6), (0.2, 0.4), (0.9, 0)]):
        assert flow.flux(LineString(points)) == pytest.approx(1, abs=1e-13)
    halves = shapely.MultiLineString([[(0.4, 0), (0.4, 0.3)], [(0.4, 1), (0.4, 0.3)]])
    assert flow.flux(halves) == pytest.approx(1, abs=1e-13)
    if name == "hanging":
        assert flow.flux(lambda x: np.isclose(x[0], 0.5)) == pytest.approx(1, abs=1e-13)


def test_a_source_is_counted_though_its_stream_function_has_many_values():
    mesh = vs.mesh.create_voronoi(80, shapely.box(-2, -2, 2, 2) - shapely.box(-0.5, -0.5, 0.5, 0.5))
    bcs = [vs.slipbc("holes", 0, -0.75), vs.outflowbc("outer")]
    flow = vs.StokesProblem(space(mesh), bcs=bcs).solve()
    ring = shapely.Point(0.1, 0).buffer(1.2).exterior
    assert [flow.flux(ring), flow.flux(ring.reverse())] == pytest.approx([3, 3], abs=1e-12)
    with pytest.raises(vs.VemStokesError, match="No part of this LineString"):
        flow.flux(LineString([(0, 0), (0.1, 0.1)]))


@pytest.mark.parametrize("name", MESHES)
def test_mean_pressures(name):
    flow = vs.StokesProblem(space(MESHES[name]), bcs=CHANNEL).solve()
    wheres = [
        "left",
        "top",
        None,
        lambda x: x[0] > 1 - 1e-9,
        LineString([(0.25, -1), (0.25, 2)]),
        LineString([(0, 0), (0.5, 1)]),
    ]
    assert [flow.mean_pressure(each) for each in wheres] == pytest.approx(
        [12, 6, 6, 0, 9, 9], abs=1e-10
    )


@pytest.mark.parametrize("seed", range(5))
def test_wall_shear_comes_in_order_along_the_wall(seed):
    flow = vs.StokesProblem(space(shuffled(MESHES["voronoi"], seed)), bcs=CHANNEL).solve()
    for name, axis, sign in (("bottom", 0, 1), ("top", 0, -1), ("right", 1, 1), ("left", 1, -1)):
        assert (sign * np.diff(flow.wall_shear(name)[0][axis]) > 0).all()
    x, y = flow.wall_shear(["bottom", "left"])[0]
    assert (np.diff(x - y) > 0).all()


def water(kind, density=998.0, length=2e-4, speed=0.5, viscosity=1e-3):
    """Return one problem in SI units and without units, and the units of speed and pressure."""
    reynolds, mesh = density * speed * length / viscosity, MESHES["voronoi"]
    bcs = [WALLS, vs.inflowbc(speed * length, "left"), vs.outflowbc("top")]
    options = {"upwind": True, "damp_backflow": True} if kind is vs.NavierStokesProblem else {}
    real = kind(
        space(mesh.scaled(length)), bcs=bcs, viscosity=viscosity, density=density, **options
    )
    plain = kind(space(mesh), bcs=[*CHANNEL[:2], bcs[2]], viscosity=1 / reynolds, **options)
    return real, plain, speed, density * speed**2


def assert_similar(real, plain, speed, pressure):
    assert real.dofs / speed == pytest.approx(plain.dofs, abs=1e-8)
    assert real.mean_pressure("left") / pressure == pytest.approx(plain.mean_pressure("left"))
    assert real.force("right") / pressure / 2e-4 == pytest.approx(plain.force("right"))
    assert real.error_estimate / speed == pytest.approx(plain.error_estimate)
    assert real.dissipation / (pressure * speed * 2e-4) == pytest.approx(plain.dissipation)


@pytest.mark.parametrize("kind", [vs.StokesProblem, vs.NavierStokesProblem])
def test_water_in_si_units_is_the_flow_of_its_reynolds_number(kind):
    real, plain, *units = water(kind)
    assert_similar(real.solve(), plain.solve(), *units)
    for flows in zip(real.evolve(4e-5, 1.2e-4), plain.evolve(0.1, 0.3), strict=True):
        assert_similar(*flows, *units)


def test_a_checkpoint_keeps_the_density_in_a_version_that_says_so(tmp_path):
    for density, version in ((1, 1), (998, 2)):
        flow = vs.StokesProblem(space(MESHES["squares"]), bcs=CHANNEL, density=density).solve()
        vs.io.write_checkpoint(tmp_path / "flow.h5", flow)
        assert vs.io.read_checkpoint(tmp_path / "flow.h5").density == density
        with h5py.File(tmp_path / "flow.h5") as file:
            assert file.attrs["version"] == version


@pytest.mark.parametrize(
    ("density", "message"),
    [
        (0, "must be positive"),
        ("water", "must be a number"),
        (lambda x: 1 + x[0], "same everywhere"),
    ],
)
def test_a_bad_density_is_named(density, message):
    with pytest.raises(vs.VemStokesError, match=f"The density.*{message}"):
        vs.NavierStokesProblem(space(MESHES["squares"]), density=density)


@pytest.mark.parametrize("name", MESHES)
def test_a_stretch_counts_once_and_only_what_is_inside_gives_the_direction(name):
    flow = vs.StokesProblem(space(MESHES[name]), bcs=CHANNEL).solve()
    middle = LineString([(0.5, 0), (0.5, 1)])
    for where in (
        ["right", LineString([(1, 0), (1, 1)])],
        [middle, LineString([(0.5, 0.5), (0.5, 1)])],
        [LineString([(0.5, 0.7), (0.5, 0.2)]), middle, middle],
        LineString([(0.5, 0), (0.5, 2), (2, 2), (2, -1)]),
    ):
        assert flow.flux(where) == pytest.approx(1, abs=1e-12)
    assert flow.edge_shear([]).shape == (0,)


def test_a_line_along_a_slit_sees_both_sides():
    points = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 1), (1, 1), (1, 2), (0, 2)]
    mesh = vs.Mesh(points, [[0, 1, 2, 3], [4, 5, 6, 7]], weld=False)
    on_slit, line = lambda x: np.isclose(x[1], 1), LineString([(0, 1), (1, 1)])
    bcs = [WALLS, vs.dirichletbc((0, 1), on_slit), vs.outflowbc("left")]
    flow = vs.StokesProblem(space(mesh), bcs=bcs).solve()
    assert flow.flux(line) == pytest.approx(0, abs=1e-13)
    assert flow.mean_pressure(line) == pytest.approx(flow.mean_pressure(on_slit), abs=1e-12)


def test_a_map_that_closes_a_ring_warns_of_the_slit_and_names_a_mend_that_works(tmp_path):
    strip = vs.mesh.create_rectangle([(0, 1), (2 * np.pi, 2)], (16, 2))
    with pytest.warns(RuntimeWarning, match="remain a slit.*weld=True"):
        ring = strip.transformed(lambda x: (x[1] * np.cos(x[0]), x[1] * np.sin(x[0])))
    vs.write_mesh(tmp_path / "ring.vtu", ring)
    assert len(vs.read_mesh(tmp_path / "ring.vtu", weld=True).boundary_loops) == 2
    with warnings.catch_warnings(action="error"):
        ring.scaled(2)
