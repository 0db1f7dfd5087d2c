"""Solve a linear problem written in UFL."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import ufl
from ufl.algorithms.analysis import extract_type

from vemstokes._arrays import Floats
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.errors import VemStokesError
from vemstokes.fem.boundary_values import BoundaryValues
from vemstokes.fem.conditions import Conditions, as_conditions
from vemstokes.fem.function import Function
from vemstokes.fem.problem import Problem
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.subspace import DivergenceFreeSubspace, Subspace, free_subspace, whole_space
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Bilinear, Solution
from vemstokes.forms.assembly import BilinearForm, LinearForm
from vemstokes.forms.constant import Constant
from vemstokes.forms.lowering import is_empty
from vemstokes.solvers.cholesky import CholeskyOrLU
from vemstokes.solvers.protocol import create_solver

_SYMMETRIC = 1e-14


class LinearProblem(Problem):
    """Find u with a(u, v) = L(v) for all test functions v.

    Args:
        a: A bilinear form, with its trial and test function in one space or subspace.
        L: A linear form with the same test function, or 0.
        bcs: Conditions for a whole space; an edge without one has the form's natural condition.
            A subspace brings its own. Tractions and outflow pressures are added to `L`.
        stabilisation: A number or a scalar UFL expression that multiplies the stabilisation.
        solver: The name of a solver plugin. By default it is "cholesky" if the matrix is
            symmetric and positive definite, and else "lu".
        solver_options: Its options.
    """

    def __init__(
        self,
        a: Any,
        L: Any,
        bcs: Conditions = None,
        *,
        stabilisation: Any = 1.0,
        solver: str | None = None,
        solver_options: Mapping[str, Any] | None = None,
    ) -> None:
        self._a = BilinearForm(a, stabilisation, "The form a")
        self._L = None if is_empty(L) else LinearForm(L, stabilisation, "The form L")
        self._space = self._a.test
        for other in (self._a.trial, self._L.test if self._L else self._space):
            if other != self._space:
                raise VemStokesError(
                    "The trial and test functions of a and L must all come from one space, but "
                    f"they come from two: {self._space!r} and {other!r}."
                )
        self._bcs = bcs
        self._subspace = self._read_subspace()
        self._solver = _choose_solver(whole_space(self._space), solver, solver_options)
        self._inputs = [
            each
            for source in (a, ufl.as_ufl(stabilisation))
            for each in extract_type(source, (Constant, Function))
        ]
        self._prepared: tuple[list[Floats], ConstrainedSystem] | None = None
        self._last: tuple[Solution, BoundaryValues] | None = None

    def solve(self) -> Function:
        """Return the solution for the present values of all constants, functions and conditions.

        The factorisation is reused while those in `a` stay the same.
        """
        self._last, present = None, self._read_subspace()
        if len(present.constraints.changed_edges(self._subspace.constraints)):
            self._subspace, self._prepared = present, None
        boundary = present.read()
        lifting, load = present.lift(boundary), boundary.load + (self._L.vector() if self._L else 0)
        solution = self._system().solve(load, lifting)
        self._last, u = (solution, boundary), Function(self._space, "u")
        u.array = solution.dofs
        return u

    def pressure(self) -> Function:
        """Return the p of the last solve, with a(u, v) - (p, div v) = L(v), in ("DG", k - 1).

        Its mean is zero in each closed-off part of the mesh that has no open edge.
        """
        Z = self._subspace
        if not isinstance(Z, DivergenceFreeSubspace):
            raise VemStokesError("Only a problem in a divergence-free subspace has a pressure.")
        if self._last is None:
            raise VemStokesError("There is no pressure before solve() has succeeded.")
        solution, boundary = self._last
        polynomials, p = (
            Z.pressure(solution),
            Function(FunctionSpace(Z.mesh, "DG", Z.space.degree - 1), "p"),
        )
        polynomials[:, 0] += boundary.ambient[Z.constraints.chambers]
        p.array = polynomials.ravel()
        return p

    def _read_subspace(self) -> Subspace:
        if not isinstance(self._space, Subspace):
            return free_subspace(self._space, self._bcs)
        if as_conditions(self._bcs):
            raise VemStokesError(
                "A subspace has its boundary conditions already. Give bcs to "
                "vs.divergence_free_subspace only."
            )
        return self._space

    def _system(self) -> ConstrainedSystem:
        values = [each.value if isinstance(each, Constant) else each.array for each in self._inputs]
        if self._prepared is None or not all(map(np.array_equal, values, self._prepared[0])):
            self._prepared, matrices = None, self._a.matrices()  # free the old factor first
            term = Bilinear(matrices, _is_symmetric(matrices), definite=False)
            system = ConstrainedSystem(term, self._subspace, self._solver)
            self._prepared = ([each.copy() for each in values], system)
        return self._prepared[1]


def _choose_solver(
    space: FunctionSpace, name: str | None, options: Mapping[str, Any] | None
) -> Any:
    if name is None:
        if options:
            raise VemStokesError("solver_options need the name of their solver.")
        return CholeskyOrLU()
    solver = create_solver(name, options)
    if not hasattr(solver, "prepare"):
        raise VemStokesError(
            f"The solver {name!r} cannot solve a LinearProblem: it has no method prepare. "
            'Use "cholesky", "lu" or "cg".'
        )
    if hasattr(solver, "partition") and solver.partition(space.mesh) is not None:
        raise VemStokesError("A LinearProblem runs on one process, not on several MPI ranks.")
    return solver


def _is_symmetric(matrices: CellMatrices) -> bool:
    """Compare x . A y with y . A x. Refinement with A mends any asymmetry that this misses."""
    diagonal = np.abs(matrices.diagonal())
    scale = np.where(diagonal > 0, diagonal, diagonal.max() or 1.0) ** -0.5
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, len(scale))) * scale
    forward, backward = x * (matrices @ y), y * (matrices @ x)
    return bool(abs(forward.sum() - backward.sum()) <= _SYMMETRIC * np.abs(forward).sum())
