"""Solve a linear problem written in UFL."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from vemstokes._partition import Partition
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.errors import SolverError
from vemstokes.fem.function import Function
from vemstokes.fem.subspace import whole_space
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Bilinear
from vemstokes.forms.form import Form
from vemstokes.forms.lowering import argument_spaces
from vemstokes.forms.problems.base import FormProblem
from vemstokes.forms.problems.blocks import (
    bilinear_blocks,
    is_list,
    is_nothing,
    one_each,
    one_space,
    unmixed,
)
from vemstokes.forms.problems.free_modes import free_mode
from vemstokes.forms.problems.solved import Snapshot, Solved
from vemstokes.forms.problems.spaces import Blocks, Spaces
from vemstokes.forms.reading import Reading
from vemstokes.forms.stabilisation import as_multiplier, check_korn

_SYMMETRIC = 1e-14


class LinearProblem(FormProblem):
    """Find u with a(u, v) = L(v) for all test functions v.

    For several unknowns, `a` is a list of rows, each with a form or None for each unknown, and
    `L`, `bcs` and `u` are lists. Forms on a `ufl.MixedFunctionSpace` are split into such lists.

    Args:
        a: A bilinear form, with its trial and test function in one space or subspace.
        L: A linear form with the same test function, or 0.
        bcs: Conditions for a whole space; an edge without one has the form's natural condition.
            A subspace brings its own. Tractions and outflow pressures are added to `L`.
        u: A function that takes each solution; by default each solve makes a new one.
        stabilisation: A number or a scalar UFL expression that multiplies the stabilisation.
        solver: The name of a solver plugin. By default it is "cholesky" if the matrix is
            symmetric and positive definite, and else "lu".
        solver_options: Its options.

    Example:
        >>> import ufl, vemstokes as vs
        >>> S = vs.functionspace(vs.mesh.create_unit_square(2), ("NCVEM", 2, ()))
        >>> u, v = ufl.TrialFunction(S), ufl.TestFunction(S)
        >>> a, L = ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx, 8 * v * ufl.dx
        >>> uh = vs.LinearProblem(a, L, vs.dirichletbc(0, ["left", "right"])).solve()
        >>> print(f"{uh((0.5, 0.3)):.6f}")
        1.000000
    """

    def __init__(
        self,
        a: Any,
        L: Any,
        bcs: Any = None,
        *,
        u: Function | Sequence[Function] | None = None,
        stabilisation: Any = 1.0,
        solver: str | None = None,
        solver_options: Mapping[str, Any] | None = None,
    ) -> None:
        a, multiplier = unmixed(a), as_multiplier(stabilisation)
        (spaces, blocks), loads = bilinear_blocks(a), [L]
        if is_list(a):
            L = [None] * len(a) if is_nothing(L) else unmixed(L, len(a))
            loads = one_each(L, len(a), "L", "[L0, None]")
        self._a = {at: Form.of(form, multiplier) for at, form in blocks.items()}
        self._L = [Form((whole_space(each),)) for each in spaces]
        for index, form in enumerate(loads):
            if not is_nothing(form):
                name = f"L[{index}]" if is_list(a) else "L"
                (test,) = argument_spaces(form, 1, f"The form {name}")
                one_space([spaces[index], test], f"a and {name}")
                self._L[index] = Form.of(form, multiplier)
        super().__init__(spaces, is_list(a), bcs, solver, solver_options)
        self._u = None if u is None else self._checked_functions(u)
        self._prepared: tuple[Spaces, Snapshot, ConstrainedSystem] | None = None

    def solve(self) -> Any:
        """Return the solution for the present values of all constants, functions and conditions.

        It is a `vs.Function`, or a list of them. The factorisation is reused while the constants
        and functions in `a` stay the same.
        """
        boundary, reading = self._begin(), Reading(self._share)
        spaces, data = self._spaces, self._snapshot([*self._a.values(), *self._L], boundary)
        lifting, load = spaces.lifting(boundary), np.concatenate([each.load for each in boundary])
        load += spaces.vector(self._L, reading)
        try:
            system = self._system(reading)
            solution = system.solve(load, lifting)
        except SolverError as error:
            self._prepared = None
            if cause := free_mode(spaces, spaces.matrices(self._a, reading)):
                raise SolverError(cause) from error
            raise
        names = [f"u{index}" for index in range(len(self._L))] if self._is_coupled else ["u"]
        u = self._u or list(map(Function, self._given, names))
        for function, dofs in zip(
            u, spaces.split(spaces.unknowns.gather(solution.dofs)), strict=True
        ):
            function.array = dofs
        adjoint = partial(_residuals, self._a, self._L, u), partial(system.adjoint, system.term)
        self._solved = Solved(spaces, boundary, solution, u, data, *adjoint)
        return list(u) if self._is_coupled else u[0]

    def _system(self, reading: Reading) -> ConstrainedSystem:
        spaces = self._spaces
        if self._prepared is None or self._prepared[0] is not spaces or self._prepared[1].changed():
            self._prepared = None  # frees the old factor first
            for index in range(len(self._L)):
                check_korn(self._a.get((index, index), Form(())).integrals, reading)
            matrices = spaces.matrices(self._a, reading)
            term = Bilinear(
                matrices, _is_symmetric(matrices, self._share.partition), definite=False
            )
            system = ConstrainedSystem(term, spaces.unknowns, self._solver)
            self._prepared = (spaces, self._snapshot(self._a.values(), []), system)
        return self._prepared[2]


def _residuals(
    a: Blocks, L: Sequence[Form], u: Sequence[Function]
) -> Iterator[tuple[float, int, Form]]:
    yield from ((1.0, row, form.action(u[column])) for (row, column), form in a.items())
    yield from ((-1.0, row, form) for row, form in enumerate(L))


def _is_symmetric(matrices: CellMatrices, partition: Partition) -> bool:
    """Compare x . A y with y . A x. Refinement with A mends any asymmetry that this misses."""
    diagonal = partition.sum(np.abs(matrices.diagonal()))
    scale = np.where(diagonal > 0, diagonal, diagonal.max() or 1.0) ** -0.5
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, len(scale))) * scale
    forward, backward = x * (matrices @ y), y * (matrices @ x)
    difference, size = partition.sum(np.array([np.sum(forward - backward), np.abs(forward).sum()]))
    return bool(abs(difference) <= _SYMMETRIC * size)
