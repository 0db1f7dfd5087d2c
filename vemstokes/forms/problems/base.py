"""What linear and nonlinear problems in UFL have in common."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from weakref import WeakSet

from vemstokes._arrays import Floats
from vemstokes.errors import VemStokesError
from vemstokes.fem.boundary_values import BoundaryValues
from vemstokes.fem.function import Function
from vemstokes.fem.problem import Problem
from vemstokes.fem.subspace import DivergenceFreeSubspace, Subspace, whole_space
from vemstokes.forms.form import Form, Input
from vemstokes.forms.problems.blocks import Space, is_list, one_each
from vemstokes.forms.problems.boundary_controls import boundary_inputs
from vemstokes.forms.problems.gradient import gradients
from vemstokes.forms.problems.solved import Snapshot, Solved
from vemstokes.forms.problems.spaces import Spaces
from vemstokes.forms.reading import Share
from vemstokes.solvers.cholesky import CholeskyOrLU
from vemstokes.solvers.protocol import create_solver, partition_of


class FormProblem(Problem):
    """A problem for one unknown in each of `spaces`. If it `is_coupled`, users give lists."""

    def __init__(
        self,
        spaces: Sequence[Space],
        is_coupled: bool,
        bcs: Any,
        solver: str | None,
        solver_options: Mapping[str, Any] | None,
    ) -> None:
        mesh = spaces[0].mesh
        if any(each.mesh is not mesh for each in spaces):
            raise VemStokesError("The unknowns of a coupled problem must all be on one mesh.")
        self._given, self._is_coupled, self._bcs = spaces, is_coupled, bcs
        self._solver = self._choose_solver(solver, solver_options)
        partition = partition_of(self._solver, mesh)
        self._share = Share(mesh, partition)
        self._spaces = self._placed()
        self._solved: Solved | None = None
        self._pressures: WeakSet[Function] = WeakSet()  # of all solves

    def pressure(self, index: int | None = None) -> Function:
        """Return the p of the last solve, in ("DG", k - 1), as a new function.

        With it, the residual equals (p, div v) for all v that the conditions leave free. Its mean
        is zero in each closed-off part of the mesh that has no open edge.

        Args:
            index: The place of the velocity among the unknowns, if there are several velocities.
        """
        flows = [i for i, Z in enumerate(self._given) if isinstance(Z, DivergenceFreeSubspace)]
        if not flows:
            raise VemStokesError("Only a problem in a divergence-free subspace has a pressure.")
        if index not in flows and (index is not None or len(flows) > 1):
            raise VemStokesError(
                f"Say whose pressure you mean: {' or '.join(f'pressure({i})' for i in flows)}."
            )
        p = self._last("pressure").pressure(flows[0] if index is None else index)
        self._pressures.add(p)
        return p

    def gradient(self, J: Any, control: Any) -> Any:
        """Return the derivative of a functional of the last solution with respect to a control.

        It is the exact derivative of `vs.assemble_scalar(J)` after a solve, the stabilisation's
        part included, and costs one adjoint solve with the factors at hand.

        Args:
            J: A form with no trial or test function. It may hold the solution, what `pressure`
                has returned, and the control. Any other function in it is fixed data.
            control: A `vs.Function` or `vs.Constant` in the forms, in the boundary values or in
                `J`; or a list of them.

        Returns:
            The partial derivatives, shaped like `control.array` or `control.value`; or a list.

        Example:
            >>> import ufl, vemstokes as vs
            >>> mesh = vs.mesh.create_unit_square(2)
            >>> S, k = vs.functionspace(mesh, ("NCVEM", 2, ())), vs.Constant(mesh, 2.0)
            >>> u, v = ufl.TrialFunction(S), ufl.TestFunction(S)
            >>> a = k * ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx
            >>> problem = vs.LinearProblem(a, 12 * v * ufl.dx, vs.dirichletbc(0, ["left", "right"]))
            >>> J = problem.solve() * ufl.dx  # it equals 1 / k
            >>> print(f"{problem.gradient(J, k):.6f}")
            -0.250000
        """
        found: list[Floats] = gradients(
            self._last("gradient"), J, control if is_list(control) else [control], self._pressures
        )
        return found if is_list(control) else found[0]

    def _begin(self) -> list[BoundaryValues]:
        """Forget the last solve, place the conditions afresh, and read their values."""
        self._solved, present = None, self._placed()
        if not present.constrains_like(self._spaces):
            self._spaces = present
        return [each.read() for each in present.parts]

    def _snapshot(self, forms: Iterable[Form], boundary: Sequence[BoundaryValues]) -> Snapshot:
        inputs: list[Input] = [each for form in forms for each in form.inputs]
        return Snapshot(inputs + [i for b in boundary for i in boundary_inputs(b.constraints)])

    def _checked_functions(self, u: Any) -> list[Function]:
        """Return the user's function for each unknown."""
        functions = one_each(u, len(self._given), "u", "[u, T]") if self._is_coupled else [u]
        for index, (function, space) in enumerate(zip(functions, self._given, strict=True)):
            name = f"u[{index}]" if self._is_coupled else "u"
            if not isinstance(function, Function) or function.parent is not None:
                found = "a component" if isinstance(function, Function) else type(function).__name__
                raise VemStokesError(f"{name} must be a whole vs.Function, not {found}.")
            own = function.ufl_function_space()
            if own != space and (isinstance(own, Subspace) or own != whole_space(space)):
                raise VemStokesError(
                    f"{name} and its test function must come from one space, but they come from "
                    f"two: {own!r} and {space!r}."
                )
        if len(set(functions)) < len(functions):
            raise VemStokesError("Each unknown needs a function of its own, but u has one twice.")
        return functions

    def _placed(self) -> Spaces:
        bcs, count = [self._bcs], len(self._given)
        if self._is_coupled:
            is_bare = self._bcs is None or (is_list(self._bcs) and not self._bcs)
            bcs = [None] * count if is_bare else one_each(self._bcs, count, "bcs", "[None, [bc]]")
        return Spaces.of(self._share, self._given, bcs)

    def _last(self, what: str) -> Solved:
        if self._solved is None:
            raise VemStokesError(f"There is no {what} before solve() has succeeded.")
        return self._solved

    def _choose_solver(self, name: str | None, options: Mapping[str, Any] | None) -> Any:
        if name is None:
            if options:
                raise VemStokesError("solver_options need the name of their solver.")
            return CholeskyOrLU()
        solver = create_solver(name, options)
        if not hasattr(solver, "prepare"):
            raise VemStokesError(
                f"The solver {name!r} cannot solve a {type(self).__name__}: it has no method "
                "prepare. Name no solver, or one like 'lu'."
            )
        return solver
