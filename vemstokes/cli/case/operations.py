"""All that a formula can do. Truth values are the numbers 0 and 1."""

import ast
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

Operation = Callable[..., Any]

NUMBERS = {"pi": np.pi, "e": np.e}

_OF_ONE = "sin cos tan sinh cosh tanh exp log log10 sqrt abs sign floor ceil"

# The name, the operation, and its number of arguments; None is two or more.
FUNCTIONS: dict[str, tuple[Operation, int | None]] = {
    **{name: (getattr(np, name), 1) for name in _OF_ONE.split()},
    "asin": (np.arcsin, 1),
    "acos": (np.arccos, 1),
    "atan": (np.arctan, 1),
    "atan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "min": (lambda *values: reduce(np.minimum, values), None),
    "max": (lambda *values: reduce(np.maximum, values), None),
    "where": (np.where, 3),
}

ARITHMETIC: dict[type[ast.AST], Operation] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}

LOGIC: dict[type[ast.AST], Operation] = {
    ast.And: lambda *values: reduce(np.logical_and, values),
    ast.Or: lambda *values: reduce(np.logical_or, values),
    ast.Not: np.logical_not,
}

# Numbers that differ by no more than `slack` count as equal. NaN passes no test.
COMPARISONS: dict[type[ast.AST], Operation] = {
    ast.Lt: lambda a, b, slack: a < b - slack,
    ast.LtE: lambda a, b, slack: a <= b + slack,
    ast.Gt: lambda a, b, slack: a > b + slack,
    ast.GtE: lambda a, b, slack: a >= b - slack,
    ast.Eq: lambda a, b, slack: np.abs(a - b) <= slack,
    ast.NotEq: lambda a, b, slack: np.abs(a - b) > slack,
}
