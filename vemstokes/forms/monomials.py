"""Write a lowered integrand as a sum of coefficients times its trial and test functions."""

from collections.abc import Iterable
from typing import NamedTuple

import ufl
from ufl import classes

from vemstokes.errors import VemStokesError
from vemstokes.fem.expressions.partials import ONE
from vemstokes.fem.expressions.scalars import Expr, Leaf, Rate, as_leaf, in_order, operands, row_of
from vemstokes.forms.rates import DIVERGENCE


class Slot(NamedTuple):
    """One scalar of a test function (`number` 0) or a trial function (1).

    Attributes:
        order: The number of derivatives.
        row: The component; for a gradient, 2 component + direction, or else a `Rate`'s row.
    """

    number: int
    order: int
    row: int

    @classmethod
    def of(cls, number: int, leaf: Leaf) -> "Slot":
        """Return the slot that has the component and the derivatives of a leaf."""
        return cls(number, len(leaf.directions), row_of(leaf))

    def filled(self, function: Expr) -> Expr:
        """Return this scalar of a function, lowered."""
        if self.row >= DIVERGENCE:
            return Rate(function, self.row)
        whole = classes.Grad(function) if self.order else function
        index = divmod(self.row, 2) if len(whole.ufl_shape) == 2 else (self.row,)
        return whole[index] if whole.ufl_shape else whole


class Scaled(NamedTuple):
    """`factor * expression`. Terms that differ only in the factor are integrated once."""

    factor: float
    expression: Expr

    @property
    def whole(self) -> Expr:
        """The product."""
        return self.factor * self.expression


Terms = dict[tuple[Slot, ...], Scaled]
"""The coefficient of each product of slots, which are sorted by number."""


def factorise(integrand: Expr) -> Terms:
    """Return the terms of a lowered integrand, which must be linear in each argument."""
    known: dict[Expr, Terms] = {}
    for node in in_order([integrand]):
        known[node] = _terms_of(node, [known[each] for each in operands(node)])
    return known[integrand]


def terms_from(coefficients: Iterable[tuple[tuple[Slot, ...], Expr]]) -> Terms:
    """Return the sum of these products of slots, each with a lowered coefficient."""
    return _sum(
        [(slots, each) for slots, whole in coefficients for each in factorise(whole).values()]
    )


def _terms_of(node: Expr, parts: list[Terms]) -> Terms:
    if isinstance(node, classes.Zero):
        return {}
    if isinstance(node, classes.RealValue):
        return {(): Scaled(float(node), ONE)}
    leaf = as_leaf(node)
    if leaf and isinstance(leaf.terminal, classes.Argument):
        return {(Slot.of(leaf.terminal.number(), leaf),): Scaled(1.0, ONE)}
    if isinstance(node, classes.Product):
        return _product(*parts)
    if not any(map(_has_arguments, parts)):
        return {(): Scaled(1.0, node)}
    if isinstance(node, classes.Sum):
        return _sum([*parts[0].items(), *parts[1].items()])
    if isinstance(node, classes.Division) and not _has_arguments(parts[1]):
        return _product(parts[0], {(): Scaled(1.0, 1 / node.ufl_operands[1])})
    if isinstance(node, classes.Conditional):
        return _conditional(node.ufl_operands[0], *parts[1:])
    raise VemStokesError(
        f"The form is not linear: a trial or test function is inside UFL's {type(node).__name__}. "
        "Write it with a vs.Function, and linearise it with ufl.derivative."
    )


def _has_arguments(terms: Terms) -> bool:
    return any(slots != () for slots in terms)


def _sum(items: list[tuple[tuple[Slot, ...], Scaled]]) -> Terms:
    total: Terms = {}
    for slots, new in items:
        old = total.get(slots, Scaled(0.0, new.expression))
        if old.expression == new.expression:
            total[slots] = Scaled(old.factor + new.factor, new.expression)
        else:
            total[slots] = Scaled(1.0, old.whole + new.whole)
    return total


def _product(left: Terms, right: Terms) -> Terms:
    items = []
    for these, a in left.items():
        for those, b in right.items():
            if {slot.number for slot in these} & {slot.number for slot in those}:
                raise VemStokesError(
                    "The form is not linear: a trial or test function multiplies itself. Make one "
                    "factor a vs.Function."
                )
            scaled = Scaled(a.factor * b.factor, a.expression * b.expression)
            items.append((tuple(sorted(these + those)), scaled))
    return _sum(items)


def _conditional(condition: Expr, if_true: Terms, if_false: Terms) -> Terms:
    terms, nothing = {}, Scaled(0.0, ONE)
    for slots in if_true | if_false:
        branches = (each.get(slots, nothing).whole for each in (if_true, if_false))
        terms[slots] = Scaled(1.0, ufl.conditional(condition, *branches))
    return terms
