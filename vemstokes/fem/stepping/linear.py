"""Solve the linear equations of time steps, each with a single pass through one factor."""

from collections.abc import Mapping
from typing import Any

from vemstokes._arrays import Floats
from vemstokes._timing import phase
from vemstokes.fem.coupled.unknowns import Unknowns
from vemstokes.fem.iterates import Norms
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Bilinear, Solution

_ACCEPTED_ERROR = 1e-11
_ACCEPTED_RESIDUAL = 1e-11
_BETWEEN_CHECKS = 100  # steps


class LinearSteps:
    """Solves A u = F for one load after another.

    The mass term makes A far better conditioned than a steady matrix, so refinement seldom has
    anything to add. A small residual cannot show that, so now and then a step is solved both ways.
    """

    def __init__(self, subspace: Unknowns, solver: Any) -> None:
        self._subspace, self._solver = subspace, solver
        self._prepared: tuple[ConstrainedSystem, Norms] | None = None
        self._is_direct = not getattr(solver, "iterative", True)
        self._unchecked, self._is_accurate = 0, False

    def forget(self) -> None:
        """Drop the factor, as the next equation has another matrix A."""
        self._prepared, self._unchecked = None, 0

    def memory(self) -> dict[str, Any]:
        """Return what another solver must `recall`, to go on just as this one will."""
        return {"factor_unchecked": self._unchecked, "factor_is_accurate": self._is_accurate}

    def recall(self, memory: Mapping[str, Any]) -> None:
        """Take up what `memory` knows of the factor, if anything."""
        self._unchecked = memory.get("factor_unchecked", 0)
        self._is_accurate = memory.get("factor_is_accurate", False)

    def prepared(self, linear: Bilinear) -> tuple[ConstrainedSystem, Norms]:
        """Return the system of A, and its norms."""
        self._prepared = self._prepared or (
            ConstrainedSystem(linear, self._subspace, self._solver),
            Norms(linear, self._subspace),
        )
        return self._prepared

    def solve(self, linear: Bilinear, load: Floats, lifting: Floats) -> Solution:
        """Return the u in `lifting` + span(Z), with its residual checked."""
        (system, norms), is_due = self.prepared(linear), not self._unchecked
        self._unchecked = _BETWEEN_CHECKS if is_due else self._unchecked - 1
        if not (self._is_direct and (is_due or self._is_accurate)):
            return system.solve(load, lifting)
        with phase("solve"):
            # Starting from an earlier level instead would pile up its round-off in div(u).
            dofs = lifting + system.correction(load - linear.residual(lifting))
            norms = norms.balanced(dofs, linear, load)
            size = norms.primal(dofs)
            if not is_due:
                remainder = load - linear.residual(dofs)
                residual = norms.unbalanced(remainder) / (size + norms.dual(load) or 1.0)
                if residual <= _ACCEPTED_RESIDUAL:
                    return Solution(dofs, remainder, residual, system.size)
        refined = system.solve(load, dofs)
        self._is_accurate = norms.primal(refined.dofs - dofs) < _ACCEPTED_ERROR * size
        return refined
