"""Solve a nonlinear problem written in UFL."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.errors import SolverError, VemStokesError
from vemstokes.fem.approach import Approach
from vemstokes.fem.function import Function
from vemstokes.fem.newton import ConvergenceError, as_iteration_limit, as_tolerance
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Solution
from vemstokes.forms.form import Form
from vemstokes.forms.lowering import argument_spaces
from vemstokes.forms.problems.base import FormProblem
from vemstokes.forms.problems.blocks import is_list, unmixed
from vemstokes.forms.problems.boundary_controls import boundary_inputs
from vemstokes.forms.problems.free_modes import free_mode
from vemstokes.forms.problems.residual import Residual
from vemstokes.forms.problems.solved import Solved
from vemstokes.forms.stabilisation import as_multiplier
from vemstokes.solvers.protocol import SYMMETRIC_ONLY


class NonlinearProblem(FormProblem):
    """Find u with F(u; v) = 0 for all test functions v, by Newton's method.

    The tangent is the exact derivative of `vs.assemble_vector(F)`. For several unknowns, `F`, `u`
    and `bcs` are lists; a form on a `ufl.MixedFunctionSpace` is split into such a list.

    Args:
        F: A form with a test function, in a space or a subspace.
        u: The `vs.Function` of that space which `F` holds. Its values are the first guess.
        bcs: As for `LinearProblem`. The guess need not meet them.
        stabilisation: A number or a scalar UFL expression that multiplies the stabilisation.
        solver: The name of a solver plugin for matrices that are not symmetric; by default "lu".
        solver_options: Its options.

    Example:
        >>> import ufl, vemstokes as vs
        >>> S = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 3, ()))
        >>> u, v = vs.Function(S), ufl.TestFunction(S)
        >>> F = (1 + u) * ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx
        >>> bcs = [vs.dirichletbc(0, "left"), vs.dirichletbc(1, "right")]
        >>> _ = vs.NonlinearProblem(F, u, bcs).solve()
        >>> print(f"{u((0.6, 0.3)):.3f}")  # sqrt(1 + 3 x) - 1
        0.673
    """

    def __init__(
        self,
        F: Any,
        u: Function | Sequence[Function],
        bcs: Any = None,
        *,
        stabilisation: Any = 1.0,
        solver: str | None = None,
        solver_options: Mapping[str, Any] | None = None,
    ) -> None:
        if solver in SYMMETRIC_ONLY:
            raise VemStokesError(
                f"The solver {solver!r} needs a symmetric matrix, which a tangent need not be. Use "
                "'lu' or 'petsc'."
            )
        F, multiplier = unmixed(F), as_multiplier(stabilisation)
        rows = {f"F[{i}]": each for i, each in enumerate(F)} if is_list(F) and F else {"F": F}
        spaces = [argument_spaces(form, 1, f"The form {name}")[0] for name, form in rows.items()]
        super().__init__(spaces, is_list(F), bcs, solver, solver_options)
        self._u = self._checked_functions(u)
        self._forms = [Form.of(each, multiplier) for each in rows.values()]
        self._residual = Residual(self._forms, self._u, multiplier)

    @property
    def history(self) -> tuple[float, ...]:
        """The size of each Newton correction of the last solve, relative to the solution."""
        return self._last("history").solution.history

    def solve(self, *, tolerance: float = 1e-10, max_iterations: int = 100) -> Any:
        """Update `u` and return it, or raise a `SolverError` that has the residuals as `history`.

        If the guess leads nowhere, the nonlinear terms are brought in by stages, and at last all is
        tried again from zero. A solve that fails leaves `u` as it was.

        Args:
            tolerance: The size of the last correction, relative to each unknown.
            max_iterations: The most Newton steps, over all stages.
        """
        tolerance, most = as_tolerance(tolerance), as_iteration_limit(max_iterations)
        boundary, guess = self._begin(), np.concatenate([each.array for each in self._u])
        for each in self._u:
            if any(each in boundary_inputs(values.constraints) for values in boundary):
                raise VemStokesError(
                    f"A boundary value cannot hold the unknown {each.name!r}. Write that condition "
                    "as a ds term, or give a copy of the function."
                )
        if not np.isfinite(guess).all():
            raise VemStokesError("The first guess, which is the present u, is not finite.")
        spaces, load = self._spaces, np.concatenate([each.load for each in boundary])
        solution, system = self._iterate(guess, spaces.lifting(boundary), load, tolerance, most)
        for function, dofs in zip(
            self._u, spaces.split(spaces.unknowns.gather(solution.dofs)), strict=True
        ):
            function.array = dofs
        rows = [(1.0, row, form) for row, form in enumerate(self._forms)]
        transpose = partial(self._residual.adjoint, spaces, system, solution.dofs)
        data = self._snapshot(self._forms, boundary)
        self._solved = Solved(spaces, boundary, solution, self._u, data, rows.copy, transpose)
        return list(self._u) if self._is_coupled else self._u[0]

    def _iterate(
        self, guess: Floats, lifting: Floats, load: Floats, tolerance: float, most: int
    ) -> tuple[Solution, ConstrainedSystem]:
        """Start from the guess; if that fails with iterations to spare, once more from zero."""
        approach = Approach(self._spaces.unknowns, self._solver, lifting, tolerance, most)
        about = partial(self._residual.equation, self._spaces, load=load)
        equation = about(guess)
        try:
            return approach.solve(guess, equation, about)
        except SolverError as error:
            failure = error
        if guess.any() and not approach.is_spent:
            with suppress(VemStokesError):  # F need not be defined at zero
                return approach.solve(0 * guess, about(0 * guess), about)
        cause = str(failure)
        advice = "There may be no solution. Or else refine the mesh, or start u from a nearby one"
        if approach.is_spent:
            advice += ", or raise max_iterations"
        elif not isinstance(failure, ConvergenceError):
            cause = free_mode(self._spaces, equation.linear.matrices) or cause
            advice = "The tangent at the first guess must be regular: start u from other values"
        raise ConvergenceError(f"{cause} {advice}. u is unchanged.", approach.history) from None
