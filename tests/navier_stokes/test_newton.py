"""The derivative, first guesses, failures, and the LU solver."""

import pickle

import numpy as np
import pytest
import scipy.sparse

import vemstokes as vs
from exact import shuffled
from vemstokes.solvers import lu

MESH = vs.mesh.create_voronoi(30)
V = vs.functionspace(MESH, ("NCVEM", 2))
LID = [vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "top")]


@pytest.mark.parametrize("degree", [1, 2, 4])
@pytest.mark.parametrize("scheme", ["robust", "classical"])
def test_the_derivative_matches_differences(degree, scheme):
    space = vs.functionspace(
        shuffled(vs.mesh.create_unit_square(2, cell_type="nonconvex")), ("NCVEM", degree)
    )
    options = {"scheme": scheme, "upwind": True, "damp_backflow": True}
    equation = vs.NavierStokesProblem(
        space, (0, 0), vs.outflowbc(), 0.01, density=3, **options
    )._equation
    term, (u, change) = (
        equation.nonlinear_residual,
        np.random.default_rng(degree).normal(size=(2, space.dim)),
    )
    differences = (term(u + 1e-6 * change) - term(u - 1e-6 * change)) / 2e-6
    derivative = equation.tangent(u).residual(change) - equation.linear.residual(change)
    assert np.abs(derivative - differences).max() < 1e-7 * np.abs(differences).max()


def test_any_first_guess_leads_to_the_same_flow_and_a_good_one_sooner():
    problem = vs.NavierStokesProblem(V, bcs=LID, viscosity=0.01)
    flow = problem.solve()
    other = vs.functionspace(vs.mesh.create_unit_square(5), ("NCVEM", 3))
    nearby = vs.NavierStokesProblem(other, bcs=LID, viscosity=0.01).solve()
    for guess in (nearby, (0, 0), (50, -50), lambda x: (x[0], x[1]), (1e200, 0), flow):
        again = problem.solve(initial=guess)
        assert np.abs(again.dofs - flow.dofs).max() < 1e-10
    assert len(again.report.history) == 1


def test_new_boundary_values_give_what_a_new_problem_does():
    faster = [LID[0], vs.dirichletbc((2, 0), "top")]
    reused = vs.NavierStokesProblem(V, bcs=LID, viscosity=0.05).solve(bcs=faster)
    assert np.array_equal(
        reused.dofs, vs.NavierStokesProblem(V, bcs=faster, viscosity=0.05).solve().dofs
    )


@pytest.mark.parametrize("length, speed", [(1e-6, 1e-3), (1e4, 1e5)])
def test_units_do_not_matter(length, speed):
    cells = vs.mesh.Cells(MESH.cell_offsets, MESH.cell_vertices)
    mesh = vs.Mesh(MESH.points * length, cells)
    bcs = [LID[0], vs.dirichletbc((speed, 0), lambda x: x[1] > 0.999999 * length)]
    space = vs.functionspace(mesh, ("NCVEM", 2))
    scaled = vs.NavierStokesProblem(space, bcs=bcs, viscosity=length * speed / 200).solve()
    plain = vs.NavierStokesProblem(V, bcs=LID, viscosity=1 / 200).solve()
    assert np.abs(scaled.dofs / speed - plain.dofs).max() < 1e-9
    assert scaled.report.history[:3] == pytest.approx(plain.report.history[:3])


def test_a_tolerance_below_round_off_stops_at_round_off():
    flow = vs.NavierStokesProblem(V, bcs=LID, viscosity=0.01).solve(tolerance=1e-30)
    assert flow.report.history[-1] < 1e-13


def test_failure_is_an_error_with_the_history():
    with pytest.raises(vs.SolverError, match=r"max_iterations = 2.*residuals were \d") as caught:
        vs.NavierStokesProblem(V, bcs=LID, viscosity=1e-3).solve(max_iterations=2)
    assert len(caught.value.history) == 2
    assert pickle.loads(pickle.dumps(caught.value)).history == caught.value.history


def test_a_solver_that_does_nothing_gives_no_answer(monkeypatch):
    monkeypatch.setattr(lu.LU, "prepare", lambda *_: np.zeros_like)
    monkeypatch.setattr(lu.LU, "iterative", True)
    problem = vs.NavierStokesProblem(V, bcs=LID, viscosity=0.01)
    for run in (problem.solve, lambda: next(problem.evolve(0.1, 1))):
        with pytest.raises(vs.SolverError):
            run()


def test_upwinding_steadies_first_order_triangles():
    space = vs.functionspace(vs.mesh.create_unit_square(10, cell_type="triangle"), ("NCVEM", 1))
    flow = vs.NavierStokesProblem(space, bcs=LID, viscosity=1e-3, upwind=True).solve()
    assert 0.03 < -flow.stream_function((0.55, 0.6)) < 0.16


@pytest.mark.parametrize(
    "made, solved, message",
    [
        ({"solver": "cholesky"}, {}, "needs a symmetric matrix"),
        ({"solver": "uzawa"}, {}, "needs a symmetric matrix"),
        ({"upwind": 0.5}, {}, "True or False"),
        ({"damp_backflow": "top"}, {}, "no outflow or traction"),
        ({"bcs": vs.outflowbc()}, {}, "ill-posed"),
        ({}, {"tolerance": 0}, "between 0 and 1"),
        ({}, {"max_iterations": 0.5}, "whole number"),
        ({}, {"initial": (1, 2, 3)}, "initial velocity must have 2"),
        ({}, {"initial": lambda x, t: x}, "cannot depend on the time"),
    ],
)
def test_bad_arguments_are_named(made, solved, message):
    with pytest.raises(vs.VemStokesError, match=message):
        vs.NavierStokesProblem(V, **made).solve(**solved)


def test_a_guess_from_another_domain_is_refused():
    far = vs.functionspace(vs.mesh.create_rectangle(((5, 5), (6, 6)), (2, 2)), ("NCVEM", 1))
    with pytest.raises(vs.VemStokesError, match="does not reach"):
        vs.NavierStokesProblem(V).solve(initial=vs.StokesProblem(far).solve())


@pytest.mark.parametrize("diagonal", [0.0, 4.0])
def test_lu_solves_and_reports_singular_matrices(diagonal):
    rng = np.random.default_rng(0)
    dense = rng.normal(size=(40, 40)) * (rng.random((40, 40)) < 0.3)
    np.fill_diagonal(dense, diagonal)
    solve, right_side = lu.LU().prepare(scipy.sparse.csr_array(dense), False), rng.normal(size=40)
    assert solve(right_side) == pytest.approx(np.linalg.solve(dense, right_side), abs=1e-8)
    with pytest.raises(vs.SolverError, match="singular"):
        lu.LU().prepare(scipy.sparse.csr_array(np.ones((3, 3))), False)
