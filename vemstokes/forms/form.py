"""A lowered form with its stabilisation: what is assembled and differentiated."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._frozen import cached_property
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.schemes import ROBUST
from vemstokes.fem.expressions.partials import ONE
from vemstokes.fem.expressions.scalars import Expr, terminals
from vemstokes.fem.function import Function
from vemstokes.fem.space import FunctionSpace, dofmap_of
from vemstokes.fem.subspace import whole_space
from vemstokes.forms.cell_integrals import CellQuadrature, Sums
from vemstokes.forms.constant import Constant
from vemstokes.forms.edge_integrals import EdgeQuadrature
from vemstokes.forms.integral import Integral
from vemstokes.forms.lowering import lower_form
from vemstokes.forms.reading import Reading
from vemstokes.forms.stabilisation import Stabiliser, stabilisers

Input = Function | Constant


@dataclass(frozen=True, eq=False)
class Form:
    """Integrals and their stabilisation. It is false if it has neither.

    Under MPI, its numbers, vectors and matrices hold the share of this process's cells.

    Attributes:
        spaces: The whole spaces of the test and the trial function.
    """

    spaces: tuple[FunctionSpace, ...]
    integrals: tuple[Integral, ...] = ()
    stabilisers: tuple[Stabiliser, ...] = ()

    @classmethod
    def of(cls, source: Any, multiplier: Expr = ONE) -> "Form":
        """Lower a UFL form whose `argument_spaces` have been checked."""
        spaces = tuple(whole_space(each.ufl_function_space()) for each in source.arguments())
        return cls._stabilised(spaces, lower_form(source), multiplier)

    def __bool__(self) -> bool:
        return bool(self.integrals or self.stabilisers)

    @cached_property
    def inputs(self) -> list[Input]:
        """The functions and constants that it depends on."""
        parts = [*self.integrals, *(mean for each in self.stabilisers for mean in each.means)]
        found = [each for part in parts for each in part.inputs]
        found += [each.function for each in self.stabilisers]
        return [each for each in dict.fromkeys(found) if isinstance(each, Function | Constant)]

    def scalar(self, reading: Reading) -> float:
        """Return the value of a form with no arguments."""
        return sum((each.scalar() for each in self._quadratures(reading, True)), 0.0)

    def vector(self, reading: Reading, *, checked: bool = True) -> Floats:
        """Return the vector of a linear form. If `checked`, it is finite or an error."""
        (space,) = self.spaces
        vector = np.zeros(space.dim)
        for quadrature in self._quadratures(reading, checked):
            vector += quadrature.vector()
        for each in self.stabilisers:
            vector += reading.share(space).operators.gradient.dofmap.scatter(each.forces(reading))
        return vector

    def matrices(self, reading: Reading, *, checked: bool = True) -> CellMatrices:
        """Return the cell matrices of a bilinear form."""
        test, trial = map(reading.share, self.spaces)
        sums: Sums = {}
        if factors := [each.factors(reading) for each in self.stabilisers if each.function is None]:
            first = ROBUST.stabilisation(test.operators, sum(factors), test.num_components)
            sums[first.copies] = first
        for quadrature in self._quadratures(reading, checked):
            quadrature.add_matrices(sums)
        slopes = [each for each in self.stabilisers if each.function is not None]
        if 1 not in sums and (slopes or not sums):
            sums[1] = CellMatrices.zeros(dofmap_of(test), dofmap_of(trial))
        for each in slopes:
            each.add_slopes(reading, sums[1])
        return reduce(add, sums.values())

    def derivative(self, function: Function) -> "Form":
        """Return the exact derivative of a scalar or a linear form, by a function."""
        varied = [replace(s, function=None) for s in self.stabilisers if s.function is function]
        for each in self.stabilisers:
            varied += each.varied([mean.checked_derivative(function) for mean in each.means])
        integrals = _nonzero(each.checked_derivative(function) for each in self.integrals)
        return Form((*self.spaces, function.function_space), integrals, tuple(varied))

    def slope(self, constant: Constant, component: tuple[int, ...]) -> "Form":
        """Return the exact derivative by one component of a constant."""
        varied: list[Stabiliser] = []
        for each in self.stabilisers:
            varied += each.varied([mean.slope(constant, component) for mean in each.means])
        integrals = _nonzero(each.slope(constant, component) for each in self.integrals)
        return Form(self.spaces, integrals, tuple(varied))

    def action(self, function: Function) -> "Form":
        """Return the linear form that is a user's bilinear form's matrix times `function`."""
        integrals = _nonzero(each.action(function) for each in self.integrals)
        filled = tuple(replace(each, function=function) for each in self.stabilisers)
        return Form(self.spaces[:1], integrals, filled)

    def split(self, unknowns: Collection[Function], multiplier: Expr) -> tuple["Form", "Form"]:
        """Return the part of a user's linear form that is affine in `unknowns`, and the rest."""
        if any(each in unknowns for each in terminals([multiplier])):
            return Form(self.spaces), self
        parts = [each.split(unknowns) for each in self.integrals]
        affine, rest = (
            self._stabilised(self.spaces, (p[i] for p in parts), multiplier) for i in (0, 1)
        )
        return affine, rest

    @classmethod
    def _stabilised(
        cls, spaces: tuple[FunctionSpace, ...], integrals: Iterable[Integral], multiplier: Expr
    ) -> "Form":
        kept = _nonzero(integrals)
        found = [each for integral in kept if spaces for each in stabilisers(integral, multiplier)]
        return cls(spaces, kept, tuple(found))

    def _quadratures(
        self, reading: Reading, checked: bool
    ) -> Iterator[CellQuadrature | EdgeQuadrature]:
        for each in self.integrals:
            yield (EdgeQuadrature if each.on_edges else CellQuadrature)(each, reading, checked)


def _nonzero(integrals: Iterable[Integral]) -> tuple[Integral, ...]:
    return tuple(each for each in integrals if each.terms)
