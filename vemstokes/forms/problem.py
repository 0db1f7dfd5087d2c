"""Solve a linear problem written in UFL."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from ufl.algorithms.analysis import extract_type

from vemstokes._arrays import Floats
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.errors import VemStokesError
from vemstokes.fem.boundary import Conditions
from vemstokes.fem.function import Function
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.subspace import Subspace, level_pressure, whole_space
from vemstokes.fem.system import ReducedSystem
from vemstokes.forms.assembly import BilinearForm, LinearForm
from vemstokes.forms.constant import Constant
from vemstokes.forms.constraints import Constraints
from vemstokes.forms.lowering import is_empty
from vemstokes.solvers.cholesky import NotDefiniteError
from vemstokes.solvers.protocol import create_solver
from vemstokes.solvers.reduction import Reduction

_SYMMETRIC = 1e-14


class LinearProblem:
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
        self._constraints = Constraints(self._space, bcs)
        self._solver = _choose_solver(whole_space(self._space), solver, solver_options)
        self._inputs = [
            each
            for source in (a, ufl.as_ufl(stabilisation))
            for each in extract_type(source, (Constant, Function))
        ]
        self._prepared: tuple[list[Floats], ReducedSystem] | None = None
        self._remainder: Floats | None = None

    def solve(self) -> Function:
        """Return the solution for the present values of all constants, functions and conditions.

        The factorisation is reused while those in `a` stay the same.
        """
        self._remainder, self._ambient = None, self._constraints.ambient()
        start, load = self._constraints.start(), self._constraints.load(self._ambient)
        if self._L is not None:
            load = load + self._L.vector()
        solved = self._system().solve(load, start)
        solution = Function(self._space, "u")
        solution.array, self._remainder = solved.dofs, solved.remainder
        return solution

    def pressure(self) -> Function:
        """Return the p of the last solve, with a(u, v) - (p, div v) = L(v), in ("DG", k - 1).

        Its mean is zero in each component of the mesh that has no open edge.
        """
        subspace = self._space
        if not isinstance(subspace, Subspace):
            raise VemStokesError("Only a problem in a divergence-free subspace has a pressure.")
        if self._remainder is None:
            raise VemStokesError("There is no pressure before solve() has succeeded.")
        space, unlevelled = subspace.space, subspace._generator.pressure(self._remainder)
        pressure = Function(FunctionSpace(space.mesh, "DG", space.degree - 1), "p")
        levelled = level_pressure(space, subspace._boundary, unlevelled)
        levelled[:, 0] += self._ambient[space.mesh.cell_components]
        pressure.array = levelled.ravel()
        return pressure

    @cached_property
    def _reduction(self) -> Reduction:
        return Reduction(whole_space(self._space), self._constraints.basis())

    def _system(self) -> ReducedSystem:
        values = [each.value if isinstance(each, Constant) else each.array for each in self._inputs]
        if self._prepared is None or not all(map(np.array_equal, values, self._prepared[0])):
            self._prepared = None  # free the old factor first
            self._prepared = ([each.copy() for each in values], self._prepare(self._a.matrices()))
        return self._prepared[1]

    def _prepare(self, matrices: CellMatrices) -> ReducedSystem:
        symmetric = _is_symmetric(matrices)

        def system(solver: Any) -> ReducedSystem:
            return ReducedSystem(self._reduction, matrices, solver, symmetric=symmetric)

        if self._solver is not None:
            return system(self._solver)
        if symmetric:
            try:
                return system(create_solver("cholesky", None))
            except NotDefiniteError:
                pass
        return system(create_solver("lu", None))


def _choose_solver(
    space: FunctionSpace, name: str | None, options: Mapping[str, Any] | None
) -> Any:
    if name is None:
        if options:
            raise VemStokesError("solver_options need the name of their solver.")
        return None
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
