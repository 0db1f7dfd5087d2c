"""Newton's method from a guess whose first step may be wrong by many decades.

That is so where the tangent at the guess is all but singular, as for radiation from a cold body, or
where the step leaves the range of a logarithm. Neither continuation from such a step nor the norms
of such a tangent are of use. So short steps come first, and the equation is expanded anew at each.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.errors import SolverError
from vemstokes.fem.coupled.unknowns import Unknowns
from vemstokes.fem.iterates import Norms, Stage
from vemstokes.fem.newton import Newton, least_progress, not_converged
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Equation, Solution

_WILD = 1e4  # the size of the second correction over the first; convection stays below it
_MOST_HALVINGS = 50


class Approach:
    """Solves from one guess after another, within one count of iterations.

    Attributes:
        history: The residuals of all tries.
    """

    def __init__(
        self, unknowns: Unknowns, solver: Any, lifting: Floats, tolerance: float, most: int
    ) -> None:
        self._unknowns, self._solver, self._lifting = unknowns, solver, lifting
        self._tolerance, self._most = tolerance, most
        self.history: tuple[float, ...] = ()

    @property
    def is_spent(self) -> bool:
        """Whether all the iterations allowed have been used."""
        return len(self.history) >= self._most

    def solve(
        self, guess: Floats, equation: Equation, about: Callable[[Floats], Equation]
    ) -> tuple[Solution, ConstrainedSystem]:
        """Return the solution and its last tangent. `about` expands the equation elsewhere."""
        if guess.any() and (found := self._run(Newton.near, equation, guess)):
            return found
        limit = _WILD
        while not self.is_spent:
            end, shorter = self._first_step(equation, guess, limit)
            if shorter is None:
                if found := self._run(Newton.continued, equation, end):
                    return found
                break
            guess, equation, limit = shorter, about(shorter), 1.0
        raise not_converged(f" in max_iterations = {self._most}.", self.history)

    def _run(
        self, method: Callable[..., Solution | None], equation: Equation, start: Floats
    ) -> tuple[Solution, ConstrainedSystem] | None:
        most = self._most - len(self.history)
        newton = Newton(self._unknowns, self._solver, self._tolerance, most)
        try:
            solution = method(newton, equation, self._lifting, start)
        except SolverError:
            if not newton.is_spent:
                raise
            solution = None
        finally:
            self.history += newton.history
        if solution is None or newton.system is None:
            return None
        return replace(solution, history=self.history), newton.system

    def _first_step(
        self, equation: Equation, guess: Floats, limit: float
    ) -> tuple[Floats, Floats | None]:
        """Return its end; and if the next is over `limit` times as long, a better point on it."""
        lifting = self._lifting
        stage = Stage(equation, Norms(equation.linear, self._unknowns), lifting, 1.0, 0.0)
        system = ConstrainedSystem(equation.linear, self._unknowns, self._solver)
        end = system.solve(equation.load, lifting).dofs
        for share in 0.5 ** np.arange(_MOST_HALVINGS):
            trial = stage.evaluate(guess + share * (end - guess))
            if not math.isfinite(trial.size + trial.loads):
                continue
            further = lifting + system.step_from(lifting, trial.dofs, trial.remainder) - trial.dofs
            first, second = map(trial.norms.primal, (end - guess, further))
            if share == 1 and second <= limit * first:
                break
            if second <= least_progress(share) * first:
                self.history += (stage.relative(end - guess, trial),)
                return end, trial.dofs
        return end, None
