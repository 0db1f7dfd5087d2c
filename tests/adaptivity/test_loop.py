"""Marking, and the loop that solves to a tolerance."""

import numpy as np
import pytest
import shapely

import adaptive_corner as corner
import vemstokes as vs
from vemstokes.flow.adaptivity import mark_cells

SQUARES = vs.mesh.create_unit_square(4)


def cavity(mesh):
    bcs = [vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "top")]
    return vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", 1)), bcs=bcs)


@pytest.mark.study
@pytest.mark.parametrize("degree, tolerance", [(1, 0.4), (2, 0.03), (3, 0.008)])
def test_the_l_shape_regains_the_best_rate_with_a_steady_ratio(degree, tolerance):
    meshes = []

    def make_problem(mesh):
        meshes.append(mesh)
        return corner.problem(mesh, degree)

    flow = vs.solve_adaptively(make_problem, vs.mesh.create_voronoi(30, corner.L_SHAPE), tolerance)
    steps = flow.report.refinements
    assert (
        steps[-1].estimate == np.linalg.norm(flow.error_estimate) <= tolerance < steps[-2].estimate
    )
    assert [step.cells for step in steps] == [mesh.num_cells for mesh in meshes]
    flows = (corner.problem(meshes[len(meshes) // 2], degree).solve(), flow)
    errors = [each.errors(corner.velocity, gradient=corner.gradient).velocity_h1 for each in flows]
    growth = flow.report.unknowns / flows[0].report.unknowns
    assert np.log(errors[0] / errors[1]) / np.log(growth) > 0.9 * degree / 2
    ratios = [np.linalg.norm(each.error_estimate) for each in flows] / np.array(errors)
    assert ratios.min() > 1 and ratios.max() < 1.2 * ratios.min()


def test_navier_stokes_flow_is_refined_onto_a_circle_with_its_names():
    hole = shapely.Point(0.6, 0.5).buffer(0.2, quad_segs=3)
    mesh = vs.mesh.create_voronoi(40, shapely.box(0, 0, 2, 1) - hole)
    bcs = [vs.dirichletbc((0, 0)), vs.inflowbc(1.0, "left"), vs.outflowbc("right")]

    def make_problem(mesh):
        return vs.NavierStokesProblem(vs.functionspace(mesh, ("NCVEM", 2)), bcs=bcs, viscosity=0.05)

    flow = vs.solve_adaptively(
        make_problem, mesh, 2.0, curves={"hole1": vs.mesh.circle((0.6, 0.5), 0.2)}
    )
    rim = flow.mesh.points[flow.mesh.edges[flow.mesh.select_edges("hole1"), 0]]
    assert len(rim) > len(mesh.select_edges("hole1"))
    assert np.hypot(*(rim - (0.6, 0.5)).T) == pytest.approx(0.2)
    afresh = make_problem(flow.mesh).solve()
    assert np.abs(flow.dofs - afresh.dofs).max() < 1e-9
    assert flow.report.history[0] < afresh.report.history[0] / 2  # it began from the coarser flow


@pytest.mark.parametrize("limit", [{"max_cells": 60}, {"max_steps": 2}, {"max_steps": 0}])
def test_a_missed_tolerance_is_announced(limit):
    ((name, value),) = limit.items()
    with pytest.warns(RuntimeWarning, match=f"above the tolerance 0.001, but {name} = {value}"):
        flow = vs.solve_adaptively(cavity, SQUARES, 1e-3, **limit)
    assert flow.mesh.num_cells <= 60 and len(flow.error_estimate) == flow.mesh.num_cells
    assert name == "max_cells" or len(flow.report.refinements) == value + 1


@pytest.mark.parametrize("seed", range(5))
def test_marking_takes_the_fewest_cells_that_hold_the_fraction(seed):
    rng = np.random.default_rng(seed)
    estimate, fraction = rng.lognormal(size=200), rng.uniform(0.05, 0.95)
    squares = estimate[mark_cells(1e-200 * estimate, fraction)] ** 2
    assert squares.sum() - squares.min() < fraction * np.sum(estimate**2) <= squares.sum()
    assert np.count_nonzero(estimate**2 >= squares.min()) == len(squares)


def test_marking_treats_equal_cells_alike():
    assert mark_cells([2, 0, 2, 1], 0.1).tolist() == [0, 2]
    assert mark_cells([2, 0, 1], 1).tolist() == [0, 1, 2]
    assert mark_cells([0, 0]).tolist() == []


@pytest.mark.parametrize(
    "run, message",
    [
        (lambda: vs.solve_adaptively(cavity(SQUARES), SQUARES, 0.1), "a function from a mesh"),
        (lambda: vs.solve_adaptively(lambda m: cavity(m).solve(), SQUARES, 0.1), "not yet solved"),
        (lambda: vs.solve_adaptively(lambda m: cavity(SQUARES), SQUARES, 0.1), "mesh that it is"),
        (lambda: vs.solve_adaptively(cavity, SQUARES, np.nan), "tolerance"),
        (lambda: vs.solve_adaptively(cavity, SQUARES, 0.1, fraction=0), "fraction"),
        (lambda: vs.solve_adaptively(cavity, SQUARES, 0.1, max_steps=-1), "max_steps"),
        (lambda: mark_cells([1.0, np.nan]), "finite number"),
    ],
)
def test_bad_arguments_are_named(run, message):
    with pytest.raises(vs.VemStokesError, match=message):
        run()


def test_a_jump_in_the_boundary_velocity_ends_the_loop_with_a_flow():
    mesh = vs.mesh.create_voronoi(10, ((1e7, 0), (1e7 + 1, 1)))  # far away, round-off comes sooner
    with pytest.warns(RuntimeWarning, match=r"too small to split.*boundary velocity jumps"):
        flow = vs.solve_adaptively(cavity, mesh, 1.5, fraction=0.7)
    assert 1e-4 < flow.mesh.cell_diameters.min() < 1e-3
    assert np.abs(flow.mass_balance).max() < 1e-14
