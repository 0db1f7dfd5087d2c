"""The conforming velocity and its particles, on curved, revolved and periodic meshes."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

import vemstokes as vs
from shapes import annulus, array_cell, sector
from vemstokes.polynomials.edges import EdgeValues


def solve(mesh, bcs, order=2, f=(0, 0)):
    return vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", order)), f, bcs).solve()


def couette(x):
    """Between the circles of radius 1, which turns, and 2."""
    return np.array([-x[1], x[0]]) * (4 / np.sum(x**2, axis=0) - 1) / 3


def past_a_sphere(x):
    r = np.hypot(*x)
    along = 0.75 * x[0] * (1 / r**5 - 1 / r**3)
    return np.array([1 - 0.75 / r - 0.25 / r**3 + along * x[0], along * x[1]])


def half_shell(n):
    return sector(n, 3 * n, angle=np.pi).revolved("x")


@cache
def flow_on(name, order):
    if name == "annulus":
        return solve(annulus(40, 12), [vs.dirichletbc(couette)], order)
    if name == "sphere":
        return solve(half_shell(3), [vs.dirichletbc(past_a_sphere)], order)
    return solve(array_cell(30, 0.3, (0.1, 0.45)), [vs.dirichletbc((0, 0))], order, (30, 11))


def inside(mesh, count):
    x = np.random.default_rng(0).uniform(*mesh.bounds, (count, 2)).T
    return x[:, mesh.locate(x) >= 0]


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("name", ["annulus", "sphere", "array"])
def test_the_velocity_has_no_divergence_and_carries_each_edges_flux(name, order):
    flow = flow_on(name, order)
    mesh, field, h = flow.mesh, flow.conforming_velocity, 1e-7
    x = inside(mesh, 100)
    by_x, by_y = ((field(x + d) - field(x - d)) / (2 * h) for d in h * np.eye(2)[:, :, None])
    hoop = field(x)[1] / x[1] if name == "sphere" else 0
    assert by_x[0] + by_y[1] + hoop == approx(0, abs=1e-6)

    points = EdgeValues.gauss(mesh, np.arange(mesh.num_edges), 12)
    left, right = (np.sum(points.trace(field.rows, side) * points.normals, 0) for side in (0, 1))
    assert left == approx(right, abs=1e-10)
    assert np.sum(left * points.weights, axis=1) == approx(flow.edge_fluxes, abs=1e-11)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(
    ("meshes", "exact"), [(lambda n: sector(n, 2 * n), couette), (half_shell, past_a_sphere)]
)
def test_the_velocity_keeps_its_order_up_to_the_wall_and_the_axis(meshes, exact, order):
    radii, angles = np.meshgrid(np.linspace(1, 2, 37), np.linspace(0, np.pi / 2, 41))
    x = (radii * np.array([np.cos(angles), np.sin(angles)])).reshape(2, -1)
    flows = (solve(meshes(n), [vs.dirichletbc(exact)], order) for n in (6, 12))
    coarse, fine = (np.linalg.norm(flow.conforming_velocity(x) - exact(x)) for flow in flows)
    assert np.log2(coarse / fine) > order + 0.6


@pytest.mark.parametrize("cell_type", ["triangle", "hexagon", "nonconvex"])
@pytest.mark.parametrize("axis", ["x", "y"])
def test_residence_times_in_a_pipe_are_exact_on_the_axis_too(cell_type, axis):
    mesh = vs.mesh.create_unit_square(3, cell_type=cell_type).revolved(axis)
    inlet, outlet = ("left", "right") if axis == "x" else ("bottom", "top")
    flow = solve(
        mesh, [vs.dirichletbc((0, 0)), vs.inflowbc(np.pi / 2, inlet), vs.outflowbc(outlet)]
    )
    r, turn = np.array([0, 1e-7, 1e-3, 1 / 3, 0.9]), 1 if axis == "x" else -1
    paths = flow.trace(np.array([0 * r, r])[::turn])
    assert paths.times == approx(1 / (1 - r**2), rel=1e-7) and paths.left(outlet).all()
    assert flow.conforming_velocity(mesh.points.T)[::turn][0] == approx(
        1 - mesh.points.T[::turn][1] ** 2, abs=1e-10
    )
    r = np.sort(flow.trace(inlet, 0, count=5).starts[::turn][1])
    assert 2 * r**2 - r**4 == approx([0.1, 0.3, 0.5, 0.7, 0.9])


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("name", ["annulus", "sphere", "array"])
def test_no_particle_is_lost_or_enters_a_curved_wall(name, order):
    flow = flow_on(name, order)
    mesh = flow.mesh
    on_walls = EdgeValues.gauss(mesh, mesh.boundary_edges, 1).x
    paths = flow.trace(np.hstack([inside(mesh, 60), mesh.points.T, on_walls]), 10)
    x = np.vstack([paths.ends.T, paths.track().points[::97, :2]])
    assert (mesh.locate(x[np.isfinite(x[:, 0])].T) >= 0).all()
    assert (paths.left() == (paths.left("rim") if name == "sphere" else False)).all()
    assert (paths.times[~paths.left()] == 10).all()


def test_particles_circle_an_annulus_at_the_exact_rate():
    r = np.array([1.0, 1.2, 1.5, 1.9])
    x, y = flow_on("annulus", 6).trace([r, 0 * r], 7).ends
    assert x + 1j * y == approx(r * np.exp(7j * (4 / r**2 - 1) / 3), abs=3e-4)


def test_a_periodic_channel_counts_the_periods_and_breaks_the_lines(tmp_path):
    mesh = vs.mesh.create_voronoi(15).with_periodic(("left", "right"))
    flow = solve(mesh, [vs.dirichletbc((0, 0))], f=(2, 0))
    paths = flow.trace((0.2, 0.5), 13)
    assert paths.ends[:, 0] == approx((0.45, 0.5)) and paths.shifts[:, 0] == approx((3, 0))
    x, t = paths.line(0)
    assert np.isnan(t).sum() == 3 and np.nanmin(np.diff(x[0])) >= -1e-12
    assert flow.trace((0.2, 0.5)).times[0] == np.inf
    assert len(paths.write(tmp_path / "paths.vtp")) == 1


def test_particles_drift_through_an_array_at_the_mean_velocity():
    flow = flow_on("array", 3)
    paths = flow.trace(inside(flow.mesh, 500), 30)
    drift = (paths.ends + paths.shifts - paths.starts).mean(axis=1) / 30
    mean = flow.velocity.cell_means() @ flow.mesh.cell_areas / flow.mesh.area
    assert drift == approx(mean, rel=0.1)
    with pytest.raises(vs.VemStokesError, match="give t_end"):
        flow.trace((0.6, 0.1))


def hook(gap):
    """One cell round a third of a circle, which no point sees all of."""
    angles = np.linspace(0, 2, 5)
    outer = (1 + gap) * np.exp(1j * np.array([0, 0.3, 0.8, 1.3, 1.8, 2]))
    z = np.append(outer, np.exp(1j * angles[::-1]))
    mesh = vs.Mesh(np.column_stack([z.real, z.imag]), [range(11)])
    return mesh.with_curves({lambda x: np.hypot(*x) < 1 + 1e-9: vs.mesh.circle((0, 0), 1)})


def test_a_thin_bent_cell_is_tiled_or_else_refused():
    flow = solve(hook(0.07), [vs.dirichletbc(lambda x: (-x[1], x[0]))], 3)
    paths = flow.trace((1.01, 0))
    assert paths.times == approx([2], abs=1e-2)
    assert np.hypot(*paths.line(0)[0]) == approx(1.01, abs=1e-4)
    with pytest.raises(vs.MeshError, match=r"Cell 0, at .* too thin for its curved side"):
        solve(hook(0.04), [vs.dirichletbc((1, 0))]).trace((1.01, 0))
