"""Find the steady flow that a first guess settles into.

Heated from below, a fluid at rest solves the equations too, and Newton's method is drawn to it from
any guess but a very good one. So it is given one, from long steps in time.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from vemstokes._arrays import Floats
from vemstokes._frozen import cached_property
from vemstokes._timing import logger, phase
from vemstokes.errors import SolverError
from vemstokes.fem.coupled.product import ProductSubspace
from vemstokes.fem.coupled.unknowns import norms_of
from vemstokes.fem.iterates import Iterate, Norms, Stage
from vemstokes.fem.newton import ACCEPTED_RESIDUAL, ConvergenceError, Newton
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Bilinear, Equation, Solution

_AIM, _MOST_DEFECT = 0.2, 0.6  # what a step's linearisation leaves over, as a share of the step
_GROWING = 1.5  # of the velocity in a step; Euler's method would damp what grows much faster
_NEAR, _SETTLED, _STILL = 3e-2, 1e-3, 1e-5  # changes, relative to the solution
_SHORT, _LONG, _LONGEST = 0.5, 100.0, 1e8  # steps, in the shortest time of growth


@dataclass(frozen=True, eq=False)
class Settling:
    """Linearised Euler steps, which grow as the flow settles.

    Attributes:
        rate: About the greatest at which anything can grow.
    """

    equation: Equation
    mass: Bilinear
    product: ProductSubspace
    solver: Any
    lifting: Floats
    rate: float

    def solve(
        self, guess: Floats, newton: Newton, most_steps: int, is_close: bool
    ) -> tuple[Solution, ConstrainedSystem | None]:
        """Return the steady solution, and factors of its tangent.

        A guess that `is_close` starts with a long step.
        """
        stage, history = self._stage, list[float]()
        now, length, goal = stage.evaluate(guess), _LONG if is_close else _SHORT, _SETTLED
        while len(history) < most_steps:
            try:
                trial, further, system = self._step(now, length / self.rate)
                change, left = (stage.relative(e, trial) for e in (trial.dofs - now.dofs, further))
            except SolverError:
                change = left = math.nan
            history.append(change if math.isfinite(change) else math.inf)
            logger.info(
                "Settling %d: step %.1e, change %.1e", len(history), length / self.rate, change
            )
            if not (defect := left / max(change, _SETTLED)) <= _MOST_DEFECT:
                length /= 4
                continue
            trial = stage.evaluate(self.product.gather(trial.dofs + further))
            if change <= goal and length >= _LONG:
                if found := newton.near(self.equation, self.lifting, trial.dofs):
                    return found, newton.system
                goal = change / 30
            # Rolls in a periodic layer or an annulus may lie anywhere, which defeats Newton.
            if change <= _STILL and length >= _LONG**2 and trial.imbalance <= ACCEPTED_RESIDUAL:
                remainder = trial.remainder - self.equation.gradient_part(trial.dofs)
                given = (trial.dofs, remainder, trial.imbalance, system.size)
                return Solution(*given, history=tuple(history)), system
            del system
            factor = self._growth(now, trial, change, defect)
            factor = max(factor, 0.5 if length > _SHORT or defect > _AIM else 1.0)
            now, length = trial, min(length * factor, _LONGEST)
        raise ConvergenceError(
            f"The flow did not settle in max_iterations = {most_steps}. The last changes were "
            f"{', '.join(f'{each:.1e}' for each in history[-6:])}.",
            tuple(history),
        )

    @cached_property
    def _stage(self) -> Stage:
        norms = Norms(self.equation.linear, self.product)
        return Stage(self.equation, norms, self.lifting, 1.0, _SETTLED)

    def _step(self, start: Iterate, dt: float) -> tuple[Iterate, Floats, ConstrainedSystem]:
        """Return the end of a step, the correction that it still calls for, and its factors."""
        with phase("convection"):
            tangent = self.equation.tangent(start.dofs)
            tangent = replace(tangent, matrices=tangent.matrices.add(self.mass.matrices, 1 / dt))
        system = ConstrainedSystem(tangent, self.product, self.solver)
        step = system.step_from(self.lifting, start.dofs, start.remainder)
        end = self._stage.evaluate(self.product.gather(self.lifting + step))
        left = end.remainder - self.mass.residual(end.dofs - start.dofs) / dt
        return end, system.correction(left), system

    def _growth(self, start: Iterate, end: Iterate, change: float, defect: float) -> float:
        """Return by how much the next step may be longer."""
        weights = self.equation.linear.diagonal
        before, after = (norms_of(self.product, each.dofs, weights)[0] for each in (start, end))
        factor = min(_AIM / max(defect, 1e-3), 10.0 if change < _NEAR else 2.0)
        if change > _NEAR and after > before > 0:
            return min(factor, float((1 - 1 / _GROWING) / (1 - before / after)))
        return factor
