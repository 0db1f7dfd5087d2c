"""Solve steady cases."""

import time
from dataclasses import asdict
from functools import partial
from typing import Any

import vemstokes as vs
from vemstokes.cli.case.case import Case
from vemstokes.cli.case.formulas import as_data
from vemstokes.cli.interrupts import instant_stops
from vemstokes.cli.meshing import curves_on
from vemstokes.cli.run.outcome import Outcome
from vemstokes.cli.run.problems import (
    boundary_conditions,
    initial_heat,
    initial_state,
    make_problem,
)
from vemstokes.flow.results.flow import Flow
from vemstokes.mesh import Mesh


class SteadySolver:
    """Solves the runs of a sweep, each with what it can use of the one before."""

    def __init__(self) -> None:
        self._operator: Any = None  # all that the matrix of `_problem` depends on
        self._problem: Any = None
        self._flow: Flow | None = None

    def solve(self, case: Case, mesh: Mesh) -> Outcome:
        """Return the outcome of one run."""
        operator = (mesh, case.model, [(c.kind, c.where, c.slip_length) for c in case.conditions])
        options: dict[str, Any] = {}
        if operator == self._operator and not case.heat:
            options = {"f": as_data(case.force), "bcs": boundary_conditions(case.conditions, mesh)}
        else:
            self._operator, self._problem = operator, make_problem(case, mesh)
        if case.heat or case.model.is_nonlinear:
            guess = self._first_guess(case, mesh)
            options |= {"initial": guess, **case.newton, **initial_heat(case, guess)}
        with instant_stops():
            flow = self._flow = self._problem.solve(**options)
        return Outcome(flow, flow.report.seconds, _newton_facts(flow))

    def _first_guess(self, case: Case, mesh: Mesh) -> Any:
        return self._flow if self._flow and self._flow.mesh is mesh else initial_state(case)


def solve_adaptively(case: Case, mesh: Mesh) -> Outcome:
    """Return the outcome on the last mesh."""
    start, curves = time.perf_counter(), curves_on(case.mesh, mesh)
    options = case.adapt | initial_heat(case)
    with instant_stops():
        flow = vs.solve_adaptively(partial(make_problem, case), mesh, curves=curves, **options)
    last, steps = flow.report.seconds, flow.report.refinements
    adapt = {
        "tolerance": case.adapt["tolerance"],
        "estimate": steps[-1].estimate,
        "converged": steps[-1].estimate <= case.adapt["tolerance"],
        "steps": [asdict(step) for step in steps],
    }
    seconds = {"adaptation": time.perf_counter() - start - sum(last.values()), **last}
    return Outcome(flow, seconds, {**_newton_facts(flow), "adapt": adapt})


def _newton_facts(flow: Flow) -> dict[str, Any]:
    residuals = list(flow.report.history)
    return {"newton": {"iterations": len(residuals), "residuals": residuals}} if residuals else {}
