"""Find the steady flow that a first guess settles into, and tell if a steady flow is unstable.

Heated from below, a fluid at rest solves the equations too, and Newton's method is drawn to it from
any guess but a very good one. So it is given one, from long steps in time.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._timing import logger, phase
from vemstokes.errors import SolverError
from vemstokes.fem.coupled.product import ProductSubspace
from vemstokes.fem.coupled.unknowns import norms_of
from vemstokes.fem.iterates import Iterate, Norms, Stage
from vemstokes.fem.newton import ConvergenceError
from vemstokes.fem.system import ConstrainedSystem
from vemstokes.fem.terms import Bilinear, Equation

_AIM, _MOST_DEFECT = 0.2, 0.6  # what a step's linearisation leaves over, as a share of the step
_GROWING = 1.5  # of the velocity in a step; Euler's method would damp what grows much faster
_NEAR, _SETTLED = 3e-2, 1e-3  # changes, relative to the solution
_LONG = 100.0  # times the shortest time of growth
_KRYLOV_STEPS, _CONVERGED = 24, 1e-2


def settled(
    equation: Equation,
    mass: Bilinear,
    product: ProductSubspace,
    solver: Any,
    lifting: Floats,
    guess: Floats,
    rate: float,
    most_steps: int,
    is_close: bool = False,
) -> Floats:
    """Return nearly a steady solution, after linearised Euler steps that grow as it settles.

    `rate` bounds that of any growth. A guess that `is_close` starts with a long step.
    """
    stage = Stage(equation, Norms(equation.linear, product), lifting, 1.0, _SETTLED)
    now, history = stage.evaluate(guess), list[float]()
    dt = (_LONG if is_close else 0.5) / rate

    def sizes(dofs: Floats) -> Floats:
        return norms_of(product, dofs, equation.linear.diagonal)

    def euler_step(start: Iterate, length: float) -> tuple[Iterate, Floats]:
        """Return the end of a linearised step, and the correction that it still calls for."""
        with phase("convection"):
            tangent = equation.tangent(start.dofs)
            tangent = replace(tangent, matrices=tangent.matrices.add(mass.matrices, 1 / length))
        system = ConstrainedSystem(tangent, product, solver)
        load = start.remainder + tangent.residual(start.dofs - lifting)
        end = stage.evaluate(product.gather(lifting + system.correction(load)))
        return end, system.correction(end.remainder - mass.residual(end.dofs - start.dofs) / length)

    while len(history) < most_steps:
        try:
            trial, further = euler_step(now, dt)
            change, left = (stage.relative(e, trial) for e in (trial.dofs - now.dofs, further))
        except SolverError:
            change = left = math.nan
        history.append(change if math.isfinite(change) else math.inf)
        logger.info("Settling %d: step %.1e, change %.1e", len(history), dt, change)
        defect = left / max(change, _SETTLED)
        if not defect <= _MOST_DEFECT:
            dt /= 4
            continue
        if change <= _SETTLED and dt * rate >= _LONG:
            return trial.dofs
        trial = stage.evaluate(product.gather(trial.dofs + further))
        before, after = sizes(now.dofs)[0], sizes(trial.dofs)[0]
        factor = min(_AIM / max(defect, 1e-3), 10.0 if change < _NEAR else 2.0)
        if change > _NEAR and after > before > 0:
            factor = min(factor, (1 - 1 / _GROWING) / (1 - before / after))
        now, dt = trial, dt * max(factor, 0.5 if dt * rate > 0.5 or defect > _AIM else 1.0)
    raise ConvergenceError(
        f"The flow did not settle in max_iterations = {most_steps}. The last changes were "
        f"{', '.join(f'{each:.1e}' for each in history[-6:])}.",
        tuple(history),
    )


def is_unstable(
    system: ConstrainedSystem, heat_capacity: Bilinear, product: ProductSubspace
) -> bool:
    """Return whether some disturbance is found to grow steadily, given the factors of the tangent.

    Arnoldi's method looks for a negative eigenvalue of tangent^-1 `heat_capacity`. It can miss
    one, and does not look for oscillations.
    """
    total = product.partition.sum
    vector = np.cos(np.arange(product.dofmap.size) ** 2.0)  # every mode has a part in this
    basis, hessenberg = (
        np.zeros((_KRYLOV_STEPS + 1, len(vector))),
        np.zeros((_KRYLOV_STEPS + 1,) * 2),
    )
    for step in range(_KRYLOV_STEPS + 1):
        for _ in range(2):  # once is not orthogonal enough
            shares = total(basis[:step] @ heat_capacity.residual(vector))
            vector = vector - shares @ basis[:step]
            hessenberg[:step, step - 1] += shares
        load = heat_capacity.residual(vector)
        size = math.sqrt(max(product.partition.total(float(vector @ load)), 0.0))
        if step == _KRYLOV_STEPS or size <= 1e-10 * np.abs(hessenberg).max():
            break
        basis[step], hessenberg[step, step - 1] = vector / size, size if step else 0.0
        vector = product.gather(system.correction(load / size))
    values, modes = np.linalg.eig(hessenberg[:step, :step])
    is_found = size * np.abs(modes[-1]) < _CONVERGED * np.abs(values)
    return bool((is_found & (values.real < 0) & (np.abs(values.imag) < 0.1 * np.abs(values))).any())
