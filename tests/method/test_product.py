"""Several unknowns as one system, against the assembled matrix and in any units."""

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg

import vemstokes as vs
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.schemes import ROBUST
from vemstokes.fem.coupled.product import Block, ProductSubspace
from vemstokes.fem.newton import Newton
from vemstokes.fem.subspace import free_subspace
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Bilinear, Equation, Load
from vemstokes.flow.terms.convection import VortexForce
from vemstokes.solvers.lu import LU

MESH = vs.mesh.create_voronoi(30, seed=2)
V, S = (vs.functionspace(MESH, each) for each in (("NCVEM", 2), ("NCVEM", 1, ())))
PARTS = vs.divergence_free_subspace(V), free_subspace(S, vs.dirichletbc(0, "left"))
W = ProductSubspace(MESH, V.operators.partition, [Block.of(each) for each in PARTS])
LOAD = np.random.default_rng(0).normal(size=V.dim + S.dim)


def blocks(unit=1.0):
    """Return two Laplacians and a random coupling, with the scalar measured in `unit`."""
    found = {(0, 0): ROBUST.stiffness(V.operators, copies=2)}
    found[1, 1] = ROBUST.stiffness(S.operators, unit**2)
    for row, column in ((0, 1), (1, 0)):
        found[row, column] = each = CellMatrices.zeros(*(W.blocks[i].dofmap for i in (row, column)))
        each.data[:] = 0.1 * unit * np.random.default_rng(row).normal(size=len(each.data))
    return found


def coupled(unit=1.0):
    return Bilinear(W.matrices(blocks(unit)), symmetric=False, definite=False)


def test_a_solve_and_its_adjoint_are_those_of_the_assembled_blocks():
    A = scipy.sparse.bmat([[blocks()[i, j].to_sparse() for j in (0, 1)] for i in (0, 1)])
    Z, system = (
        scipy.sparse.block_diag([p.matrix for p in PARTS]),
        ConstrainedSystem(coupled(), W, LU()),
    )
    for matrix, ours in ((A, system), (A.T, system.adjoint(system.term))):
        expected = Z @ scipy.sparse.linalg.spsolve((Z.T @ matrix @ Z).tocsc(), Z.T @ LOAD)
        for found in (ours.solve(LOAD, 0 * LOAD).dofs, ours.correction(LOAD)):
            assert np.abs(found - expected).max() < 1e-10 * np.abs(expected).max()


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_newton_takes_the_same_steps_in_any_units(unit):
    def solve(unit):
        scale, inertia = W.join([1.0, unit]), W.embedded(0, VortexForce(V.operators, 100.0, ROBUST))
        equation = Equation.of(coupled(unit), inertia, Load(scale * LOAD))
        found = Newton(W, LU()).solve(equation, 0 * LOAD)
        return scale * found.dofs, found.history

    (dofs, history), (expected, expected_history) = solve(unit), solve(1.0)
    assert np.abs(dofs - expected).max() < 1e-10 * np.abs(expected).max()
    assert len(history) > 2
    assert history[:-1] == pytest.approx(expected_history[:-1], rel=1e-4)


def test_one_singular_unknown_is_not_hidden_by_the_other():
    parts = [Block.of(PARTS[0]), Block.of(free_subspace(S, None))]
    product = ProductSubspace(MESH, W.partition, parts)
    term = Bilinear(product.matrices({(i, i): blocks()[i, i] for i in (0, 1)}), False, False)
    with pytest.raises(vs.SolverError, match="singular"):
        ConstrainedSystem(term, product, LU()).solve(W.join([1e30, 1.0]) * LOAD, 0 * LOAD)
