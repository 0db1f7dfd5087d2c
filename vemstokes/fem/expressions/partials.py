"""Differentiate lowered expressions with respect to their leaves."""

from collections.abc import Callable, Collection, Sequence
from functools import partial

import ufl
from ufl import classes

from vemstokes.fem.expressions.scalars import (
    Expr,
    Leaf,
    as_leaf,
    in_order,
    lower,
    operands,
    polynomial_degree,
)

ZERO, ONE = ufl.zero(), ufl.as_ufl(1)


def partials(expressions: Sequence[Expr], wanted: Callable[[Leaf], bool]) -> list[dict[Leaf, Expr]]:
    """Return each expression's derivatives by the `wanted` leaves, but for those that vanish."""
    known: dict[Expr, dict[Leaf, Expr]] = {}
    for node in in_order(expressions):
        below = [known[each] for each in operands(node)]
        if leaf := as_leaf(node):
            known[node] = {leaf: ONE} if wanted(leaf) else {}
        elif isinstance(node, classes.Condition) or not any(below):
            known[node] = {}
        else:
            leaves, rule = dict.fromkeys(leaf for each in below for leaf in each), _rule(node)
            found = {leaf: rule(*(each.get(leaf, ZERO) for each in below)) for leaf in leaves}
            known[node] = {leaf: each for leaf, each in found.items() if not is_zero(each)}
    return [known[each] for each in expressions]


def is_zero(expression: Expr) -> bool:
    """Return whether UFL has simplified `expression` to nothing."""
    return isinstance(expression, classes.Zero)


def split_affine(expression: Expr, functions: Collection[Expr]) -> tuple[Expr, Expr]:
    """Return the summands that are affine in `functions`, and the rest."""

    def of_leaf(leaf: Leaf) -> int:
        return 1 + len(leaf.directions) if leaf.terminal in functions else 0

    degree = partial(polynomial_degree, of_leaf=of_leaf, degrees={})

    def split(node: Expr) -> tuple[Expr, Expr]:
        if degree(node) <= 1:
            return node, ZERO
        if isinstance(node, classes.Sum):
            (a, b), (c, d) = map(split, node.ufl_operands)
            return a + c, b + d
        if isinstance(node, classes.Product):
            factor, other = sorted(node.ufl_operands, key=degree)
            if degree(factor) == 0:
                affine, rest = split(other)
                return factor * affine, factor * rest
        return ZERO, node

    return split(expression)


def _rule(node: Expr) -> Callable[..., Expr]:
    """Return the function from the derivatives of a node's operands to its own."""
    given = node.ufl_operands
    if isinstance(node, classes.Sum):
        return lambda da, db: da + db
    if isinstance(node, classes.Product):
        return lambda da, db: da * given[1] + given[0] * db
    if isinstance(node, classes.Division):
        return lambda da, db: (da - node * db) / given[1]
    if isinstance(node, classes.Conditional):
        return lambda _, da, db: ufl.conditional(given[0], da, db)
    slopes: dict[int, Expr] = {}

    def chain(*derivatives: Expr) -> Expr:
        total = ZERO
        for place, derivative in enumerate(derivatives):
            if not is_zero(derivative):
                if place not in slopes:
                    slopes[place] = _slope(node, place)
                total += _guarded(node, place, derivative, slopes[place] * derivative)
        return total

    return chain


def _slope(node: Expr, place: int) -> Expr:
    """Return the derivative of a function by one operand, by UFL's own rules."""
    given = list(node.ufl_operands)
    given[place] = variable = ufl.variable(given[place])
    return lower(ufl.diff(node._ufl_expr_reconstruct_(*given), variable))


def _guarded(node: Expr, place: int, inner: Expr, derivative: Expr) -> Expr:
    """Give sqrt(u . u) the slope 0 at rest, not 0 / 0: |u| u and |u|^2 are then right there.

    Likewise 0^n has the slope 0 by n, not 0 ln 0.
    """
    exponent = node.ufl_operands[-1]
    if place and isinstance(node, classes.Power):
        return ufl.conditional(ufl.eq(node, 0), 0, derivative)
    is_smooth = isinstance(exponent, classes.RealValue) and float(exponent) >= 1
    if is_smooth or not isinstance(node, classes.Sqrt | classes.Power):
        return derivative
    at_rest = ufl.And(ufl.eq(node.ufl_operands[0], 0), ufl.eq(inner, 0))
    return ufl.conditional(at_rest, 0, derivative)
