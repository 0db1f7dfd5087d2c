"""The factors along the dissection tree solve what a dense solver does, in any thread or fork."""

import multiprocessing
import threading

import numpy as np
import pytest
import scipy.sparse

import vemstokes as vs
from exact import shuffled
from vemstokes._jit import in_threads
from vemstokes._sparse_rows import SparseRows
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.kwak_park.basis import KwakParkBasis
from vemstokes.fem.subspace import free_subspace
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Bilinear
from vemstokes.solvers import multifrontal
from vemstokes.solvers.lu import LU
from vemstokes.solvers.ordering import dissect
from vemstokes.solvers.reduction import ReducedMatrix, Reduction

LID = [vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "top")]


def random_matrices(dofmap, rng, symmetric):
    blocks = []
    for size in np.diff(dofmap.offsets):
        root = rng.normal(size=(size, size))
        blocks.append(root @ root.T + np.eye(size) + (0 if symmetric else 3 * (root - root.T)))
    return CellMatrices(dofmap, dofmap, np.concatenate([block.ravel() for block in blocks]))


@pytest.mark.parametrize("cholesky", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_any_cell_matrices_and_any_tree_give_the_dense_solution(seed, cholesky, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(multifrontal, "_BATCH", rng.choice([1, 5000, 10**6]))
    monkeypatch.setattr(multifrontal, "_SHARE", 100)
    monkeypatch.setenv("VEMSTOKES_NUM_THREADS", str(rng.integers(1, 5)))
    mesh = shuffled(vs.mesh.create_voronoi(int(rng.integers(2, 60)), seed=seed))
    V = vs.functionspace(mesh, ("NCVEM", int(rng.integers(1, 4))))
    dofmap, basis = V.operators.dofmap.blocked(2), vs.divergence_free_subspace(V).matrix
    reduction = Reduction(
        dofmap, SparseRows.of(basis), V.operators.partition, dissect(mesh, rng.integers(1, 9))
    )
    matrices = random_matrices(dofmap, rng, cholesky)
    Z = reduction.basis.to_sparse()
    dense = (Z.T @ matrices.to_sparse() @ Z).toarray()
    matrix, right_side = ReducedMatrix(reduction, matrices), rng.normal(size=len(dense))
    found = multifrontal.Factors(matrix, cholesky)(right_side)
    assert abs(dense @ found - right_side).max() < 1e-10 * abs(dense).max() * abs(found).max()
    assert matrix.diagonal() == pytest.approx(np.diag(dense), abs=1e-12 * abs(dense).max())


@pytest.mark.parametrize("seed", range(3))
def test_the_first_cut_is_shorter_than_a_straight_one(seed):
    mesh = vs.mesh.create_voronoi(3000, iterations=1, seed=seed)
    parts, pairs = dissect(mesh, 6), mesh.edge_cells[mesh.edge_cells[:, 1] >= 0]
    first = np.isin(np.arange(3000), parts.cells[: parts.stops[parts.lefts[-1]]])
    straight = [x < at for x in mesh.cell_centroids.T for at in np.linspace(0.4, 0.6, 21)]
    found, *others = (np.diff(half[pairs]).sum() for half in (first, *straight))
    assert sorted(parts.cells) == list(range(3000)) and 1000 < first.sum() < 2000
    assert found < 0.95 * min(others)


@pytest.mark.parametrize("pivot", [0.0, 1e-200])
def test_a_matrix_that_needs_pivots_from_other_fronts_is_solved(pivot):
    V = vs.functionspace(vs.mesh.create_unit_square(8), ("NCVEM", 2))
    space, dofmap = free_subspace(V, None), V.operators.dofmap.blocked(2)
    matrices = random_matrices(dofmap, np.random.default_rng(0), symmetric=False)
    is_pivot = space.reduction.basis.columns < space.reduction.fronts.pivots[1]  # of the first leaf
    weakened = np.flatnonzero(is_pivot)[-1]
    blocks, cells = matrices.data.reshape(64, 18, 18), dofmap.indices.reshape(64, 18)
    for block, dofs in zip(blocks, cells, strict=True):
        block[np.ix_(is_pivot[dofs], dofs == weakened)] *= pivot
    expected = np.random.default_rng(1).normal(size=V.dim)
    system = ConstrainedSystem(Bilinear(matrices, False, False), space, LU())
    found = system.solve(matrices @ expected, np.zeros(V.dim)).dofs
    assert found == pytest.approx(expected, abs=1e-8)
    assert not isinstance(system._inverse, multifrontal.Factors)


def cavity(_=None):
    V = vs.functionspace(vs.mesh.create_unit_square(32), ("NCVEM", 2))
    return vs.NavierStokesProblem(V, bcs=LID, viscosity=0.1).solve().dofs


def test_no_number_of_threads_changes_a_bit(monkeypatch):
    found = []
    for threads in ("1", "2", "5"):
        monkeypatch.setenv("VEMSTOKES_NUM_THREADS", threads)
        found.append(cavity())
    assert np.array_equal(found[0], found[1]) and np.array_equal(found[0], found[2])


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_a_solve_can_solve():
    expected, is_over = cavity(), threading.Event()

    def keep_solving():
        while not is_over.is_set():
            cavity()

    thread = threading.Thread(target=keep_solving)
    thread.start()
    try:
        for pause in (0.003, 0.01, 0.02, 0.04, 0.06):
            is_over.wait(pause)
            with multiprocessing.get_context("fork").Pool(1) as pool:
                assert np.array_equal(pool.apply_async(cavity).get(60), expected)
    finally:
        is_over.set()
        thread.join()


@pytest.mark.parametrize("form", ["csc", "unsorted"])
def test_a_generator_may_give_its_basis_in_any_sparse_form(form, monkeypatch):
    class Generator(KwakParkBasis):
        def __init__(self, *given):
            super().__init__(*given)
            unsorted = self.matrix @ scipy.sparse.identity(self.matrix.shape[1], format="csr")
            self.matrix = unsorted.tocsc() if form == "csc" else unsorted

    def last():
        V = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 3))
        return list(vs.NavierStokesProblem(V, bcs=LID, viscosity=0.1).evolve(0.1, 0.3))[-1].dofs

    expected = last()
    monkeypatch.setitem(vs.plugins._registered["subspaces"], "NCVEM", Generator)
    assert last() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("failing", [0, 40, 63])
def test_no_thread_works_on_after_an_error(failing, monkeypatch):
    monkeypatch.setenv("VEMSTOKES_NUM_THREADS", "3")
    running = set()

    def work(start, stop):
        if start <= failing < stop:
            raise KeyError
        running.add(start)
        threading.Event().wait(0.002)
        running.remove(start)

    with pytest.raises(KeyError):
        in_threads(work, 64, share=1)
    assert not running
