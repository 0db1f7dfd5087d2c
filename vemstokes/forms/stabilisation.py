"""Scale the stabilisation from a form's own coefficients.

On each cell the factor is the mean diffusivity plus `mass_scale` times the mean reaction. Both are
linear in the form, so the matrix of a sum of forms is the sum of their matrices.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import ufl

from vemstokes._arrays import Floats
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.schemes import ROBUST
from vemstokes.errors import VemStokesError
from vemstokes.fem.expressions.evaluation import check_evaluable
from vemstokes.fem.expressions.partials import ZERO
from vemstokes.fem.expressions.scalars import Expr, lower
from vemstokes.fem.function import Function
from vemstokes.fem.space import FunctionSpace, dofmap_of
from vemstokes.forms.cell_integrals import CellQuadrature
from vemstokes.forms.integral import Integral
from vemstokes.forms.monomials import Terms
from vemstokes.forms.reading import Reading

# Weights on the coefficients of pairs of du/dx, du/dy, dv/dx, dv/dy. _SHEAR gives the energy of a
# simple shear, averaged over its direction: nu for both nu grad : grad and 2 nu eps : eps, and
# nothing for div div, which therefore cannot lock.
_MODES = np.array([[0, 1, -1, 0], [1, 0, 0, -1], [0, 1, 1, 0]])
_SPIN = np.outer(_MODES[0], _MODES[0]) / 4
_SHEAR = _SPIN + _MODES[1:].T @ _MODES[1:] / 8
_NO_SPIN = 1e-12


def as_multiplier(given: Any) -> Expr:
    """Return the user's `stabilisation`, checked and lowered."""
    is_number = (
        isinstance(given, Real) and not isinstance(given, bool) and 0 <= float(given) < np.inf
    )
    is_scalar = isinstance(given, ufl.classes.Expr) and not given.ufl_shape + given.ufl_free_indices
    if not (is_number or is_scalar):
        raise VemStokesError(
            "stabilisation must be a number that is not negative, or a scalar UFL expression, "
            f"not {given!r}."
        )
    multiplier = lower(ufl.as_ufl(float(given) if is_number else given))
    check_evaluable([multiplier], on_edges=False)
    return multiplier


@dataclass(frozen=True, eq=False)
class Stabiliser:
    """factor S(function, v), where the factor on each cell is a product of two cell means.

    In a derivative, one of the two has an argument.

    Attributes:
        space: That of the function and of v.
        function: None for the trial function.
        means: The form's diffusivity or reaction, and the user's multiplier.
        is_reaction: Which of the two it is.
        is_varied: Whether a mean has been differentiated, and so may have any sign.
    """

    space: FunctionSpace
    function: Function | None
    means: tuple[Integral, Integral]
    is_reaction: bool
    is_varied: bool = False

    def factors(self, reading: Reading) -> Floats:
        """Return the factor on each cell, without a mean that has an argument."""
        operators, (own, multiplier) = reading.share(self.space).operators, self.means
        factors = operators.mass_scale if self.is_reaction else np.ones(len(operators.cells))
        if not own.spaces:
            factors = factors * _finite(CellQuadrature(own, reading, checked=False).means())
        if not multiplier.spaces:
            scale = CellQuadrature(multiplier, reading, checked=not reading.values).means()
            if (scale < 0).any() and not self.is_varied:
                x, y = self.space.mesh.cell_centroids[operators.cells[np.argmin(scale)]]
                raise VemStokesError(
                    f"stabilisation is negative on the cell at ({x:.6g}, {y:.6g})."
                )
            factors = factors * scale
        return factors

    def forces(self, reading: Reading) -> Floats:
        """Return each cell's own vector of S(function, v), times its `factors`."""
        assert self.function is not None
        operators = reading.share(self.space).operators
        data, dofmap = ROBUST.projections(operators).stabilisation, operators.gradient.dofmap
        unit = CellMatrices(dofmap, dofmap, data, self.space.num_components // operators.covers)
        factors = np.repeat(self.factors(reading), np.diff(dofmap.offsets))
        return unit.cell_by_cell(reading.dofs(self.function)) * factors[:, None]

    def add_slopes(self, reading: Reading, out: CellMatrices) -> None:
        """Add the derivative of the factor times S(function, v): a matrix of rank one a cell."""
        (mean,) = (each for each in self.means if each.spaces)
        slopes = _finite(CellQuadrature(mean, reading, checked=False).mean_slopes())
        test = CellMap(dofmap_of(reading.share(self.space)), self.forces(reading).reshape(-1, 1, 1))
        trial = CellMap(out.columns, slopes.reshape(-1, 1, 1))
        products(test, trial, np.ones(len(out.offsets) - 1), add_to=out)

    def varied(self, derivatives: Sequence[Integral]) -> Iterator["Stabiliser"]:
        """Yield the terms of the product rule, from the `derivatives` of the means."""
        first, second = derivatives
        for means in ((first, self.means[1]), (self.means[0], second)):
            if all(each.terms for each in means):
                yield replace(self, means=means, is_varied=True)


def stabilisers(integral: Integral, multiplier: Expr) -> Iterator[Stabiliser]:
    """Yield those of a bilinear integral, or of a linear one that holds functions of its space.

    Each such function has those of the derivative by it. Without them, a residual would not vanish
    at the solution.
    """
    space = integral.spaces[0]
    if integral.on_edges or space.operators.is_polynomial or integral.spaces[-1] != space:
        return
    pairs: list[tuple[Function | None, Integral]] = [(None, integral)]
    if len(integral.spaces) == 1:
        functions = [each for each in integral.inputs if isinstance(each, Function)]
        pairs = [(w, integral.derivative(w)) for w in functions if w.function_space == space]
    count, scale = space.num_components, integral.of_scalar(multiplier).with_rule(space.degree + 2)
    for function, bilinear in pairs:
        for order, weights in enumerate((np.eye(count) / count, _diffusion(space))):
            mean = integral.of_scalar(_contract(bilinear.terms, order, weights))
            if mean.terms and scale.terms:
                yield Stabiliser(space, function, (mean, scale), is_reaction=order == 0)


def check_korn(integrals: Sequence[Integral], reading: Reading) -> None:
    """Refuse bilinear integrals in sym(grad(u)) alone, if only edge means tie cells together."""
    means = []
    for integral in integrals:
        space, trial = integral.spaces
        element = space.operators.element
        is_loose = space.degree == 1 and element.dofs_per_edge and not element.dofs_per_vertex
        if is_loose and space == trial and space.num_components == 2 and not integral.on_edges:
            parts = [integral.of_scalar(_contract(integral.terms, 1, w)) for w in (_SPIN, _SHEAR)]
            means.append([CellQuadrature(each, reading, checked=False).means() for each in parts])
    spin, shear = np.abs(np.sum(means, axis=0)) if means else np.zeros((2, 0))
    if (spin < _NO_SPIN * shear).any():
        raise VemStokesError(
            f"A form in sym(grad(u)) alone is unstable for {space.family} of order 1, where Korn's "
            "inequality fails. Use order 2 or more, or grad(u)."
        )


def _diffusion(space: FunctionSpace) -> Floats:
    return _SHEAR if space.num_components == 2 else np.eye(2) / 2


def _finite(values: Floats) -> Floats:
    """Where a form has no derivative, as sqrt(u) at zero, it adds no stabilisation."""
    return np.where(np.isfinite(values), values, 0.0)


def _contract(terms: Terms, order: int, weights: Floats) -> Expr:
    """Return the weighted sum of the coefficients between values, or between gradients."""
    factors: dict[Expr, float] = {}
    for (row, column), (factor, coefficient) in terms.items():
        if row.order == column.order == order and max(row.row, column.row) < len(weights):
            weight = float(weights[row.row, column.row])
            factors[coefficient] = factors.get(coefficient, 0.0) + factor * weight
    return sum((factor * coefficient for coefficient, factor in factors.items()), ZERO)
