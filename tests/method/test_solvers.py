"""Every solver gives the answer of the saddle-point system, or says why it gives none."""

import ctypes
import importlib.util
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse

import vemstokes as vs
from exact import shuffled
from vemstokes._sparse_rows import SparseRows
from vemstokes.elements.schemes import ROBUST
from vemstokes.solvers.cholesky import Cholesky
from vemstokes.solvers.pardiso import Pardiso
from vemstokes.solvers.reduction import ReducedMatrix

BCS = [vs.dirichletbc(lambda x: (np.sin(x[0]) * np.exp(x[1]), -np.cos(x[0]) * np.exp(x[1])))]
POINTS = np.random.default_rng(0).random((2, 60))


def solve(k, cells=24, **options):
    V = vs.functionspace(shuffled(vs.mesh.create_voronoi(cells), k), ("NCVEM", k))
    return vs.StokesProblem(V, lambda x: (np.cos(3 * x[1]), x[0] ** 2), BCS, 0.7, **options).solve()


def assert_same(flow, other, tolerance):
    np.testing.assert_allclose(flow.dofs, other.dofs, rtol=0, atol=tolerance)
    np.testing.assert_allclose(
        flow.pressure(POINTS), other.pressure(POINTS), rtol=0, atol=tolerance
    )


@pytest.mark.parametrize("scheme", ["classical", "robust"])
@pytest.mark.parametrize("k", [1, 2, 3, 4, 5])
def test_reduced_equals_saddle_point(k, scheme):
    assert_same(solve(k, scheme=scheme), solve(k, scheme=scheme, solver="saddle-point"), 1e-9)


@pytest.mark.parametrize("solver", ["lu", "cg", "uzawa"])
@pytest.mark.parametrize(("k", "scheme"), [(1, "classical"), (2, "robust")])
def test_the_other_solvers_agree(solver, k, scheme):
    assert_same(solve(k, 9, scheme=scheme, solver=solver), solve(k, 9, scheme=scheme), 1e-6)


@pytest.mark.parametrize("solver", ["cg", "uzawa"])
def test_an_iteration_that_runs_out_of_time_gives_no_result(solver):
    with pytest.raises(vs.SolverError, match="ran out of time"):
        solve(2, solver=solver, solver_options={"max_seconds": 1e-9})


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("k", [1, 3])
def test_the_reduced_matrix_is_the_triple_product(k, symmetric):
    V = vs.functionspace(shuffled(vs.mesh.create_voronoi(600)), ("NCVEM", k))
    matrices = ROBUST.stiffness(V.operators, copies=2)
    if not symmetric:
        matrices = matrices.expanded()
        matrices.data[:] = np.random.default_rng(0).normal(size=len(matrices.data))
    reduction = vs.divergence_free_subspace(V).reduction
    Z = reduction.basis.to_sparse()
    expected = Z.T @ matrices.to_sparse() @ Z
    found = ReducedMatrix(reduction, matrices).assemble(symmetric)
    assert found.has_canonical_format
    difference = found - (scipy.sparse.triu(expected) if symmetric else expected)
    assert abs(difference).max() < 1e-13 * abs(expected).max()


class Perturbed(Cholesky):
    """A factor with a relative error on its diagonal, as severe round-off would leave."""

    def __init__(self, error):
        self.error = error

    def prepare(self, matrix, symmetric):
        matrix.data[matrix.indptr[:-1]] *= 1 + self.error
        return super().prepare(matrix, symmetric)


class Useless:
    iterative = False

    def prepare(self, matrix, symmetric):
        return lambda right_side: np.full(len(right_side), 1e-3)


@pytest.mark.parametrize("error", [1e-7, 1e-2])
def test_refinement_recovers_from_a_poor_factor(error):
    vs.plugins.register("solvers", "perturbed", Perturbed)
    assert_same(solve(2, solver="perturbed", solver_options={"error": error}), solve(2), 1e-10)


def test_a_wrong_answer_is_caught():
    vs.plugins.register("solvers", "useless", Useless)
    with pytest.raises(vs.SolverError, match="did not converge"):
        solve(2, solver="useless")


@pytest.mark.parametrize("seed", range(10))
def test_cholesky_solves_with_any_pattern_and_is_silent_on_an_indefinite_matrix(seed, capfd):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 120)
    root = rng.normal(size=(size, size)) * (rng.random((size, size)) < 0.02)
    matrix, expected = root @ root.T + np.eye(size), rng.normal(size=size)
    upper = scipy.sparse.csr_array(np.triu(matrix))
    np.testing.assert_allclose(
        Cholesky().prepare(upper, True)(matrix @ expected), expected, atol=1e-11
    )
    with pytest.raises(vs.SolverError, match="not positive definite"):
        Cholesky().prepare(-upper, True)
    ctypes.CDLL(None).fflush(None)
    assert capfd.readouterr() == ("", "")


def test_problems_may_be_solved_in_several_threads_at_once():
    with ThreadPoolExecutor(4) as pool:
        flows = list(pool.map(lambda name: solve(2, 600, solver=name), ["cholesky", "lu"] * 2))
    for flow in flows[1:]:
        assert_same(flow, flows[0], 1e-9)


def test_threads_do_not_change_the_result(monkeypatch):
    flows = []
    for threads in ("1", "3"):
        monkeypatch.setenv("VEMSTOKES_NUM_THREADS", threads)
        flows.append(solve(2, cells=1000))
    np.testing.assert_array_equal(flows[0].dofs, flows[1].dofs)


def test_pardiso_agrees_or_says_how_to_install_it():
    if importlib.util.find_spec("pypardiso") is None:
        with pytest.raises(vs.VemStokesError, match="pip install pypardiso"):
            solve(2, solver="pardiso")
        return
    for k in (1, 3):
        assert_same(solve(k, solver="pardiso"), solve(k), 1e-10)
    with pytest.raises(vs.SolverError, match="not positive definite"):
        Pardiso().prepare(scipy.sparse.csr_array(-np.eye(3)), True)


def test_the_force_is_called_in_the_callers_thread_and_phases_do_not_count_twice(monkeypatch):
    monkeypatch.setenv("VEMSTOKES_NUM_THREADS", "2")
    V, threads = vs.functionspace(vs.mesh.create_unit_square(40), ("NCVEM", 2)), set()

    def force(x):
        threads.add(threading.get_ident())
        return x[1], 0

    start = time.perf_counter()
    seconds = vs.StokesProblem(V, force).solve().report.seconds
    assert threads == {threading.get_ident()}
    assert {"assembly", "factorisation", "solve"} <= set(seconds)
    assert min(seconds.values()) > -1e-12
    assert sum(seconds.values()) <= time.perf_counter() - start


@pytest.mark.parametrize("seed", range(4))
def test_sparse_rows_multiply_as_a_dense_matrix_does(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, 30, 2))
    dense = rng.normal(size=shape) * (rng.random(shape) < seed / 4)
    rows, columns = rng.permutation(np.argwhere(dense)).T
    left, right = (rng.normal(size=2 * size)[::2] for size in shape)
    given = SparseRows.of_entries(rows, columns, dense[rows, columns], shape)
    for matrix in (given, SparseRows.of(dense)):
        assert np.array_equal(matrix.to_sparse().toarray(), dense)
        assert matrix @ right == pytest.approx(dense @ right)
        assert abs(matrix).transposed(left) == pytest.approx(left @ abs(dense))
        with pytest.raises(ValueError, match="do not fit"):
            matrix @ right[1:]
