"""Lower tensor expressions to scalar ones, with UFL's algorithms, and look into the result.

A lowered expression has only scalar operators, on leaves: components of terminals and of their
derivatives.
"""

from collections.abc import Callable, Container, Iterable
from typing import Any, NamedTuple

import ufl
from ufl import classes
from ufl.algorithms import extract_coefficients, replace
from ufl.algorithms.apply_algebra_lowering import apply_algebra_lowering
from ufl.algorithms.apply_derivatives import apply_derivatives
from ufl.algorithms.expand_indices import IndexExpander
from ufl.algorithms.remove_complex_nodes import remove_complex_nodes

from vemstokes.errors import VemStokesError
from vemstokes.fem.expressions.revolved import needs_angle, with_angle
from vemstokes.fem.expressions.support import check_supported
from vemstokes.mesh.ufl_domain import MeshCoefficient, UflElement, mesh_of

Expr = Any  # UFL's types are not checked


class Leaf(NamedTuple):
    """A component of a terminal, differentiated along each of `directions`."""

    terminal: Expr
    component: tuple[int, ...]
    directions: tuple[int, ...]


class Rate(MeshCoefficient):
    """A further `row` of a vector's gradient, such as its divergence, as a scalar of UFL's."""

    def __init__(self, vector: Expr, row: int) -> None:
        self.leaf = Leaf(vector, (), (row,))
        domain = vector.ufl_function_space().ufl_domain()
        super().__init__(ufl.FunctionSpace(domain, UflElement("rate", 1, ())))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rate) and self.leaf == other.leaf

    def __hash__(self) -> int:
        return hash(self.leaf)

    def __repr__(self) -> str:
        return f"rate({self.leaf.terminal})"


def lower(expression: Expr, component: tuple[int, ...] = (), mesh: Any = None) -> Expr:
    """Return one component of `expression`, lowered. What cannot be evaluated is refused.

    If the `mesh`, by default its own, is revolved, derivatives are those of the body of revolution.
    """
    check_supported(expression)
    views = [each for each in extract_coefficients(expression) if each.stands_for is not None]
    if views:  # so that a derivative by a vector sees its components
        expression = replace(expression, {each: each.stands_for for each in views})
    try:
        plain, mesh = apply_algebra_lowering(expression), mesh or mesh_of(expression)
        if mesh is not None and mesh.radial_axis is not None and needs_angle(expression):
            plain = with_angle(plain, mesh)
        plain = remove_complex_nodes(apply_derivatives(plain))
        return _Expander().visit(plain[component] if component else plain)
    except RecursionError:
        raise VemStokesError(
            "The expression is nested too deeply for UFL, as a sum of hundreds of terms is. Split "
            "it into several integrals, or interpolate a callable into a vs.Function."
        ) from None


def as_leaf(node: Expr) -> Leaf | None:
    """Return the parts of a leaf, or None for an operator."""
    if isinstance(node, Rate):
        return node.leaf
    index: tuple[int, ...] = ()
    if isinstance(node, classes.Indexed):
        node, index = node.ufl_operands[0], tuple(int(each) for each in node.ufl_operands[1])
        while isinstance(node, classes.Grad):
            (node,) = node.ufl_operands
    if not isinstance(node, classes.Terminal):
        return None
    rank = len(node.ufl_shape)
    return Leaf(node, index[:rank], index[rank:])


def row_of(leaf: Leaf) -> int:
    """Return the leaf's place among the components of its terminal's derivative of that order."""
    return sum(i << place for place, i in enumerate(reversed(leaf.component + leaf.directions)))


def operands(node: Expr) -> tuple[Expr, ...]:
    """Return a node's operands; a leaf has none."""
    return () if isinstance(node, classes.Indexed) else tuple(node.ufl_operands)


def in_order(expressions: Iterable[Expr], known: Container[Expr] = ()) -> list[Expr]:
    """Return the distinct nodes of lowered `expressions`, operands first, but for the `known`."""
    done: dict[Expr, None] = {}
    stack = [each for each in expressions if each not in known]
    while stack:
        waiting = [each for each in operands(stack[-1]) if each not in done and each not in known]
        if waiting:
            stack += waiting
        else:
            done[stack.pop()] = None
    return list(done)


def terminals(expressions: Iterable[Expr]) -> list[Expr]:
    """Return the distinct terminals of lowered `expressions`."""
    leaves = filter(None, map(as_leaf, in_order(expressions)))
    return list(dict.fromkeys(leaf.terminal for leaf in leaves))


def polynomial_degree(
    expression: Expr, of_leaf: Callable[[Leaf], float], degrees: dict[Expr, float]
) -> float:
    """Return the degree on a cell, or infinity for no polynomial. `degrees` keeps what is found."""
    for node in in_order([expression], degrees):
        below = [degrees[each] for each in operands(node)]
        if leaf := as_leaf(node):
            degree = max(of_leaf(leaf) - len(leaf.directions), 0)
        elif isinstance(node, classes.Sum):
            degree = max(below)
        elif isinstance(node, classes.Product):
            degree = sum(below)
        elif isinstance(node, classes.Division) and below[1] == 0:
            degree = below[0]
        elif isinstance(node, classes.Conditional) and below[0] == 0:
            degree = max(below)
        elif isinstance(node, classes.Power) and _is_natural(node.ufl_operands[1]):
            degree = below[0] * float(node.ufl_operands[1])
        else:
            degree = float("inf") if any(below) else 0
        degrees[node] = degree
    return degrees[expression]


def _is_natural(node: Expr) -> bool:
    return isinstance(node, classes.RealValue) and float(node) > 0 and float(node).is_integer()


class _Expander(IndexExpander):  # type: ignore[misc]
    """Expand each shared subexpression once: UFL's class alone takes exponential time."""

    def __init__(self) -> None:
        super().__init__()
        self._known: dict[Any, Expr] = {}

    def visit(self, node: Expr) -> Expr:
        if isinstance(node, classes.MultiIndex):
            return super().visit(node)
        free = tuple(self._index2value[classes.Index(each)] for each in node.ufl_free_indices)
        key = (node, self.component(), free)
        if key not in self._known:
            self._known[key] = super().visit(node)
        return self._known[key]

    def variable(self, node: Expr) -> Expr:
        return self.visit(node.ufl_operands[0])
