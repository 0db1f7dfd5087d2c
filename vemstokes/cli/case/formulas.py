"""Parsed formulas in x, y, t and the temperature T, and their values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.cli.case.operations import Operation

SLACK = "<slack>"  # the hidden third argument of each comparison


@dataclass(frozen=True)
class Apply:
    """An operation on other formulas."""

    operation: Operation
    arguments: tuple["Formula", ...]


Formula = float | str | Apply  # a number, the name of a variable, or an operation
Vector = tuple[Formula, ...]


def evaluate(
    formula: Formula, x: Floats, t: float = 0.0, slack: float = 0.0, T: Floats | None = None
) -> Floats:
    """Return the values (n,) at the points `x` (2, n). Comparisons overlook `slack`."""
    variables = {"x": x[0], "y": x[1], "t": t, "T": T, SLACK: slack}
    with np.errstate(all="ignore"):
        return np.full(x.shape[1:], _value(formula, variables), dtype=np.float64)


def uses(formula: Formula, variable: str) -> bool:
    """Tell whether the formula depends on a variable."""
    if isinstance(formula, Apply):
        return any(uses(each, variable) for each in formula.arguments)
    return formula == variable


def at_time(given: Formula | Vector, t: float) -> Callable[[Floats], Floats]:
    """Return one formula, or one for each component, as a function of x."""
    if isinstance(given, tuple):
        return lambda x: np.array([evaluate(each, x, t) for each in given])
    return lambda x: evaluate(given, x, t)


def as_data(given: Formula | Vector) -> Any:
    """Return the simplest form that the library takes: numbers, `f(x)`, `f(x, t)` or `f(x, T)`."""
    formulas = given if isinstance(given, tuple) else (given,)
    if all(isinstance(each, float) for each in formulas):
        return given
    if not isinstance(given, tuple) and uses(given, "T"):
        return lambda x, T: evaluate(given, x, T=T)
    if any(uses(each, "t") for each in formulas):
        return lambda x, t: at_time(given, t)(x)
    return at_time(given, 0.0)


def as_rate(formula: Formula) -> float | Callable[[float], float]:
    """Return a formula in t alone as a number or a function of time."""
    if isinstance(formula, float):
        return formula
    return lambda t: float(evaluate(formula, np.zeros((2, 1)), t)[0])


def _value(formula: Formula, variables: Mapping[str, Any]) -> Any:
    if isinstance(formula, Apply):
        values = [_value(each, variables) for each in formula.arguments]
        return np.asarray(formula.operation(*values), dtype=np.float64)
    return variables[formula] if isinstance(formula, str) else formula
