"""Solve, estimate, mark and refine, until the error is small enough."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vemstokes._arrays import Floats, Ints
from vemstokes._timing import logger
from vemstokes.errors import VemStokesError, warn
from vemstokes.fem.data.callables import parameters_of
from vemstokes.fem.data.coefficient import Data
from vemstokes.fem.problem import Problem
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.results.report import Refinement
from vemstokes.mesh import Mesh, refine

_TIE = 1e-6  # estimates this close are marked alike, so that a symmetric mesh stays symmetric
_SMALLEST_CELL = 1e-10  # of the largest coordinate


def mark_cells(estimate: ArrayLike, fraction: float = 0.5) -> Ints:
    """Return the fewest cells that hold `fraction` of the squared estimate (Doerfler's rule)."""
    _check_fraction(fraction)
    sizes = np.asarray(estimate)
    if (
        sizes.ndim != 1
        or sizes.dtype.kind not in "iuf"
        or not np.all((sizes >= 0) & (sizes < np.inf))
    ):
        raise VemStokesError(
            "The estimate must have one finite number, zero or positive, for each cell, as "
            "flow.error_estimate has."
        )
    if not sizes.any():
        return np.empty(0, dtype=np.int64)
    squares = (sizes / sizes.max()) ** 2
    ordered = np.sort(squares)[::-1]
    totals = np.cumsum(ordered)
    least = ordered[np.searchsorted(totals, fraction * totals[-1])] if fraction < 1 else 0.0
    return np.flatnonzero(squares >= least * (1 - _TIE))


def solve_adaptively(
    make_problem: Callable[[Mesh], Problem],
    mesh: Mesh,
    tolerance: float,
    *,
    max_cells: int = 100_000,
    max_steps: int = 100,
    fraction: float = 0.5,
    curves: Mapping[Any, Callable[[Floats], Any]] | None = None,
    initial_temperature: Data | None = None,
) -> Flow:
    """Return a steady flow on a mesh that is refined where its error estimate is largest.

    `flow.report.refinements` lists the meshes. If a limit ends the loop first, the last flow is
    returned with a `RuntimeWarning`.

    Args:
        make_problem: Returns the problem on the mesh that it is given.
        mesh: The first mesh.
        tolerance: The goal for the 2-norm of `flow.error_estimate`, which is a speed.
        max_cells: No mesh with more cells is made and solved on.
        max_steps: The most refinements.
        fraction: The share of the squared estimate that each one refines; 1 refines all cells.
        curves: The true boundaries, as for `vs.mesh.refine`.
        initial_temperature: For a `BoussinesqProblem`, the first guess on the first mesh.

    Example:
        >>> def stirred(mesh):
        ...     V = vs.functionspace(mesh, ("NCVEM", 2))
        ...     return vs.StokesProblem(V, f=lambda x: (np.exp(-20 * x[1]), 0))
        >>> flow = vs.solve_adaptively(stirred, vs.mesh.create_unit_square(4), tolerance=1e-3)
        >>> print(flow.mesh.num_cells > 16, np.linalg.norm(flow.error_estimate) < 1e-3)
        True True
    """
    _check_arguments(make_problem, mesh, tolerance, max_cells, max_steps)
    _check_fraction(fraction)
    flow, steps = None, []
    while True:
        flow = _solve(make_problem, mesh, flow, initial_temperature)
        estimates = flow.error_estimate
        total = float(np.linalg.norm(estimates))
        steps.append(Refinement(mesh.num_cells, flow.report.unknowns, total))
        logger.info("%d cells: error estimate %.3g, goal %.3g", mesh.num_cells, total, tolerance)
        if total <= tolerance:
            break
        # Cells near round-off are left alone, so that a singular point cannot hold up the rest.
        can_split = mesh.cell_diameters > _SMALLEST_CELL * np.abs(mesh.points).max()
        parts = (estimates[can_split], estimates[~can_split])
        if np.linalg.norm(parts[0]) <= tolerance < np.linalg.norm(parts[1]):
            _warn(flow, tolerance, "the cells that hold the excess are too small to split")
            break
        if len(steps) > max_steps:
            _warn(flow, tolerance, f"max_steps = {max_steps} ends the refinement")
            break
        marked = np.flatnonzero(can_split)[mark_cells(estimates[can_split], fraction)]
        mesh = refine(mesh, marked, curves=curves)
        if mesh.num_cells > max_cells:
            _warn(flow, tolerance, f"max_cells = {max_cells} ends the refinement")
            break
    report = replace(flow.report, refinements=tuple(steps))
    return replace(flow, report=report, extras={**flow.extras, "error_estimate": estimates})


def _warn(flow: Flow, tolerance: float, reason: str) -> None:
    x, y = flow.mesh.cell_centroids[np.argmax(flow.error_estimate)]
    warn(
        f"The error estimate is {np.linalg.norm(flow.error_estimate):.3g} on {flow.mesh.num_cells} "
        f"cells, above the tolerance {tolerance:.3g}, but {reason}. It is largest at ({x:.6g}, "
        f"{y:.6g}). If the boundary velocity jumps there, no mesh makes it small; otherwise raise "
        "the limits or the order."
    )


def _solve(
    make_problem: Callable[[Mesh], Any], mesh: Mesh, coarser: Flow | None, temperature: Data | None
) -> Flow:
    problem = make_problem(mesh)
    if not hasattr(problem, "is_nonlinear"):  # as all flow problems have, those of later layers too
        raise VemStokesError(
            "make_problem must return a StokesProblem, a NavierStokesProblem or a "
            f"BoussinesqProblem, not yet solved, but returned a {type(problem).__name__}."
        )
    guess: dict[str, Any] = {"initial": coarser} if problem.is_nonlinear else {}
    if temperature is not None and coarser is None:
        if "initial_temperature" not in parameters_of(problem.solve):
            raise VemStokesError("An initial_temperature is only for a BoussinesqProblem.")
        guess["initial_temperature"] = temperature
    flow: Flow = problem.solve(**guess)
    if not np.array_equal(flow.mesh.cell_vertices, mesh.cell_vertices):
        raise VemStokesError(
            "make_problem must build its space on the mesh that it is given: "
            "vs.functionspace(mesh, ...) belongs inside it."
        )
    return flow


def _check_arguments(
    make_problem: object, mesh: object, tolerance: object, max_cells: object, max_steps: object
) -> None:
    if not callable(make_problem) or not isinstance(mesh, Mesh):
        raise VemStokesError(
            "solve_adaptively takes a function from a mesh to a problem, and then the first mesh."
        )
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) < math.inf:
        raise VemStokesError(f"The tolerance must be zero or positive, not {tolerance!r}.")
    for name, value in (("max_cells", max_cells), ("max_steps", max_steps)):
        if not isinstance(value, Integral) or value < 0:
            raise VemStokesError(f"{name} must be a whole number from 0 up, not {value!r}.")


def _check_fraction(fraction: object) -> None:
    if not isinstance(fraction, Real) or not 0 < float(fraction) <= 1:
        raise VemStokesError(f"The fraction must be above 0 and at most 1, not {fraction!r}.")
