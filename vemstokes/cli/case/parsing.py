"""Parse formulas.

Python's parser gives the syntax tree, of which a few kinds of node become NumPy operations on
floats. No code is compiled or run, and no operation can take longer for a larger number.
"""

import ast
import re
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from vemstokes.cli.case.formulas import SLACK, Apply, Formula, evaluate, uses
from vemstokes.cli.case.operations import (
    ARITHMETIC,
    COMPARISONS,
    FUNCTIONS,
    LOGIC,
    NUMBERS,
    Operation,
)
from vemstokes.errors import VemStokesError, suggest

MOST_CHARACTERS = 10_000
MOST_LEVELS = 200

_TYPOGRAPHY = {0x2212: "-", 0xD7: "*", 0x2264: "<=", 0x2265: ">=", ord("^"): "**"}
_TOO_DEEP = f"It is nested more than {MOST_LEVELS} levels deep."


def parse(
    text: str, variables: str, constants: Mapping[str, float], *, condition: bool = False
) -> Formula:
    """Return the formula in `text`, with its constant parts worked out.

    Args:
        text: The formula.
        variables: The letters that it may depend on, such as "xy".
        constants: The values of other names.
        condition: Whether it must be true or false, like "x < 1".
    """
    try:
        tree = _syntax_tree(text)
        if condition and type(getattr(tree, "op", tree)) not in (ast.Compare, *LOGIC):
            raise VemStokesError("It must be a condition, such as 'x < 1 and y == 0'.")
        return _convert(tree, {**NUMBERS, **constants, **{each: each for each in variables}}, 0)
    except VemStokesError as error:
        shown = text if len(text) <= 60 else f"{text[:57]}..."
        raise VemStokesError(f"Cannot read the formula {shown!r}. {error}") from None


def _syntax_tree(text: str) -> ast.expr:
    if len(text) > MOST_CHARACTERS:
        raise VemStokesError(f"It has {len(text):,} characters; the limit is {MOST_CHARACTERS:,}.")
    source = " ".join(text.translate(_TYPOGRAPHY).split())
    if stray := re.search(r"[^\w .,+\-*/%()<>=!]", source):
        mend = " Join conditions with 'and' and 'or'." if stray[0] in "&|" else ""
        raise VemStokesError(f"The character {stray[0]!r} has no meaning in it.{mend}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise VemStokesError(_TOO_DEEP) from None
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise VemStokesError(_TOO_DEEP) from None
        raise VemStokesError(_syntax_advice(source)) from None


def _syntax_advice(source: str) -> str:
    if source.count("(") != source.count(")"):
        return "Its brackets do not match."
    if re.search(r"(?<![<>=!])=(?!=)", source):
        return "Write == to compare."
    return "An operator or a value is missing. Write products with *, as in 2*x."


def _convert(node: ast.expr, names: Mapping[str, Formula], level: int) -> Formula:
    if level > MOST_LEVELS:
        raise VemStokesError(_TOO_DEEP)

    def convert(*nodes: ast.expr) -> list[Formula]:
        return [_convert(each, names, level + 1) for each in nodes]

    operators = ARITHMETIC | LOGIC
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return _apply(np.positive, [float(value) if abs(value) < 2**1023 else np.inf])
        case ast.Name(id=name):
            return _look_up(name, names)
        case ast.UnaryOp(op=op, operand=operand) if type(op) in operators:
            return _apply(operators[type(op)], convert(operand))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in operators:
            return _apply(operators[type(op)], convert(left, right))
        case ast.BoolOp(op=op, values=values):
            return _apply(LOGIC[type(op)], convert(*values))
        case ast.Compare(ops=ops) if all(type(op) in COMPARISONS for op in ops):
            return _chain(ops, convert(node.left, *node.comparators))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return _apply(_function(name, len(arguments)), convert(*arguments))
        case ast.Tuple():
            raise VemStokesError("It has a comma outside a function. Write decimals with a point.")
    raise VemStokesError(
        "It may hold only numbers, names, + - * / % ^, comparisons, and, or, not, and calls of "
        f"{', '.join(FUNCTIONS)}."
    )


def _look_up(name: str, names: Mapping[str, Formula]) -> Formula:
    if name in names:
        return names[name]
    if name == "t":
        raise VemStokesError(
            "It cannot depend on t: only forces, boundary values, a scalar's data, the exact "
            "solution and output fields can, in a case with a [time] table."
        )
    if name in ("x", "y"):
        raise VemStokesError(f"It cannot depend on {name}.")
    raise VemStokesError(f"The name {name!r} is unknown. {suggest(name, names)}")


def _function(name: str, count: int) -> Operation:
    if name not in FUNCTIONS:
        raise VemStokesError(f"There is no function {name!r}. {suggest(name, FUNCTIONS)}")
    operation, wanted = FUNCTIONS[name]
    if count != (wanted or max(count, 2)):
        raise VemStokesError(f"{name} takes {wanted or '2 or more'} arguments, not {count}.")
    return operation


def _chain(ops: Sequence[ast.cmpop], values: Sequence[Formula]) -> Formula:
    # Inner values are used twice, so chains within chains would double the work at each level.
    if any(uses(each, SLACK) for each in values[1:-1]):
        raise VemStokesError("The middle of a chain like a < b < c cannot hold a comparison.")
    pairs = zip(ops, values, values[1:], strict=False)
    tests = [_apply(COMPARISONS[type(op)], [left, right, SLACK]) for op, left, right in pairs]
    return tests[0] if len(tests) == 1 else _apply(LOGIC[ast.And], tests)


def _apply(operation: Operation, arguments: Sequence[Formula]) -> Formula:
    formula = Apply(operation, tuple(arguments))
    if not all(isinstance(each, float) or each == SLACK for each in arguments):
        return formula
    value = float(evaluate(formula, np.zeros((2, 1)))[0])
    if not np.isfinite(value):
        raise VemStokesError("A part of it is too large for a number, or undefined, like 1/0.")
    return value
