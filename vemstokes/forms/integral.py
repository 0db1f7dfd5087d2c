"""One lowered integral, and the integrals that follow from it."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from math import inf

from ufl import classes

from vemstokes._arrays import Ints
from vemstokes._frozen import cached_property
from vemstokes.errors import VemStokesError
from vemstokes.fem.expressions.evaluation import Program
from vemstokes.fem.expressions.partials import partials, split_affine
from vemstokes.fem.expressions.scalars import Expr, Leaf, polynomial_degree, terminals
from vemstokes.fem.function import Function
from vemstokes.fem.space import FunctionSpace
from vemstokes.forms.monomials import Slot, Terms, terms_from
from vemstokes.forms.projections import projection_degree
from vemstokes.mesh import Mesh
from vemstokes.mesh.ufl_domain import MeshCoefficient

HIGHEST_DEGREE = 40


@dataclass(frozen=True, eq=False)
class Integral:
    """A sum of terms over some cells or boundary edges.

    What is derived from an integral keeps its `tested` and its `exactness`. A derivative is
    therefore that of the numbers which the integral gives.

    Attributes:
        on_edges: Whether it is over boundary edges, not cells.
        entities: Those edges or cells.
        spaces: The whole spaces of the test and the trial function.
        tested: Those that the user's form had; see `is_robust`.
        exactness: The degree of the quadrature.
    """

    mesh: Mesh
    on_edges: bool
    entities: Ints
    terms: Terms
    spaces: tuple[FunctionSpace, ...]
    tested: tuple[FunctionSpace, ...]
    exactness: int = 0
    _degrees: dict[Expr, float] = field(default_factory=dict)  # shared with all that is derived
    _programs: dict[tuple[Expr, ...], Program] = field(default_factory=dict)  # likewise

    @cached_property
    def inputs(self) -> list[Expr]:
        """Its functions, constants and other terminals."""
        return terminals(each.expression for each in self.terms.values())

    def degree(self, coefficient: Expr) -> float:
        """Return the degree on a cell, which is infinite for what is no polynomial."""
        return polynomial_degree(coefficient, self._leaf_degree, self._degrees)

    def program(self, coefficients: Iterable[Expr]) -> Program:
        """Return the program that evaluates some coefficients, which is kept."""
        if (key := tuple(coefficients)) not in self._programs:
            self._programs[key] = Program(key)
        return self._programs[key]

    def degrees(self, slots: Iterable[Slot]) -> list[int]:
        """Return the degrees of the polynomials that `slots` stand for."""
        return [projection_degree(self.spaces[s.number], s.order, self.tested) for s in slots]

    def exactness_for(self, coefficients: Iterable[Expr], others: int) -> int:
        """Return the lowest degree of quadrature that gives what `exactness` would."""
        return int(min(max(map(self.degree, coefficients)) + others, self.exactness))

    def with_rule(self, smooth: int, least: int = 0) -> "Integral":
        """Return it with a quadrature for which what is no polynomial has the degree `smooth`."""
        needs = [least]
        for slots, scaled in self.terms.items():
            degree = self.degree(scaled.expression)
            counted = min(smooth if degree == inf else int(degree), HIGHEST_DEGREE)
            on_edges = [space.degree for space in self.spaces]
            needs.append(counted + sum(on_edges if self.on_edges else self.degrees(slots)))
        return replace(self, exactness=max(needs))

    def by_orders(self) -> list["Integral"]:
        """Return its parts in which each argument enters only by its value, or its gradient."""
        groups: dict[tuple[int, ...], Terms] = defaultdict(dict)
        for slots, scaled in self.terms.items():
            groups[() if self.on_edges else tuple(s.order for s in slots)][slots] = scaled
        return [replace(self, terms=terms) for terms in groups.values()]

    def of_scalar(self, integrand: Expr) -> "Integral":
        """Return the integral of a lowered scalar, with no arguments."""
        return replace(self, terms=terms_from([((), integrand)]), spaces=())

    def derivative(self, function: Function) -> "Integral":
        """Return the derivative by a function, whose direction is a further argument."""
        found = [
            ((*slots, Slot.of(len(self.spaces), leaf)), slope)
            for slots, slopes in self._partials(function).items()
            for leaf, slope in slopes.items()
        ]
        return replace(
            self, terms=terms_from(found), spaces=(*self.spaces, function.function_space)
        )

    def checked_derivative(self, function: Function) -> "Integral":
        """Return the derivative, if it can be assembled."""
        derivative = self.derivative(function)
        if any(slots[-1].order > 1 for slots in derivative.terms):
            raise VemStokesError(
                f"Second derivatives of an unknown or a control are not supported, and the form "
                f"has one of {function.name!r}. Integrate by parts."
            )
        if derivative.terms and function.mesh is not self.mesh:
            raise VemStokesError(
                f"An unknown or a control must be on the form's mesh; {function.name!r} is not."
            )
        return derivative

    def slope(self, constant: Expr, component: tuple[int, ...]) -> "Integral":
        """Return the derivative by one component of a constant."""
        leaf, found = Leaf(constant, component, ()), self._partials(constant).items()
        return replace(self, terms=terms_from((at, by[leaf]) for at, by in found if leaf in by))

    def action(self, function: Function) -> "Integral":
        """Return it with a function in the place of its last argument."""
        found = ((at[:-1], each.whole * at[-1].filled(function)) for at, each in self.terms.items())
        # Shared caches would keep every such function alive.
        terms, spaces = terms_from(found), self.spaces[:-1]
        return replace(self, terms=terms, spaces=spaces, _degrees={}, _programs={})

    def split(self, unknowns: Collection[Function]) -> tuple["Integral", "Integral"]:
        """Return the part that is affine in `unknowns`, and the rest."""
        parts = {slots: split_affine(each.whole, unknowns) for slots, each in self.terms.items()}
        affine, rest = (terms_from((at, by[i]) for at, by in parts.items()) for i in (0, 1))
        return replace(self, terms=affine), replace(self, terms=rest)

    def _partials(self, terminal: Expr) -> dict[tuple[Slot, ...], dict[Leaf, Expr]]:
        coefficients = [each.whole for each in self.terms.values()]
        found = partials(coefficients, lambda leaf: leaf.terminal is terminal)
        return dict(zip(self.terms, found, strict=True))

    def _leaf_degree(self, leaf: Leaf) -> float:
        terminal = leaf.terminal
        if not isinstance(terminal, MeshCoefficient):
            return int(isinstance(terminal, classes.SpatialCoordinate))
        if terminal.mesh is not self.mesh:
            return inf
        if isinstance(terminal, Function) and not leaf.directions:
            return projection_degree(terminal.function_space, 0, self.tested)
        return int(terminal.ufl_element().degree)
