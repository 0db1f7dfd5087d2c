"""Scale the stabilisation from a form's own coefficients.

On each cell the factor is the mean diffusivity plus `mass_scale` times the mean reaction. Both are
linear in the form, so the matrix of a sum of forms is the sum of their matrices.
"""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import ufl

from vemstokes._arrays import Floats
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.schemes import ROBUST
from vemstokes.errors import VemStokesError
from vemstokes.fem.expressions.evaluation import Sampler
from vemstokes.fem.expressions.scalars import Expr, lower
from vemstokes.fem.function import Function
from vemstokes.fem.space import FunctionSpace
from vemstokes.forms.cell_integrals import cell_means
from vemstokes.forms.lowering import Integral
from vemstokes.forms.monomials import Terms, factorise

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
    return lower(ufl.as_ufl(float(given) if is_number else given))


def stabilisation_matrices(
    space: FunctionSpace,
    integrals: Sequence[Integral],
    multiplier: Expr,
    sampler: Sampler,
    *,
    checked: bool = True,
) -> CellMatrices:
    """Return the stabilisation of bilinear cell integrals on a virtual space.

    Unless they are `checked`, as a user's own are, a factor that is not finite counts as zero.
    """
    operators, count = space.operators, space.num_components
    diffusion, spin = (_SHEAR, _SPIN) if count == 2 else (np.eye(2) / 2,) * 2
    # Only edge means tie such an element together, so Korn's inequality fails.
    needs_spin = checked and space.degree == 1 and not operators.element.dofs_per_vertex
    factors, totals = np.zeros(space.mesh.num_cells), np.zeros((3, space.mesh.num_cells))
    for integral in integrals:
        terms = integral.terms
        parts = [_contract(terms, 0, np.eye(count) / count), _contract(terms, 1, diffusion)]
        parts += [_contract(terms, 1, spin)] if needs_spin else []
        means = cell_means(integral, parts, sampler, checked=checked)
        means[~np.isfinite(means)] = 0.0
        (scale,) = cell_means(integral, [multiplier], sampler)
        if (scale < 0).any():
            x, y = space.mesh.cell_centroids[np.argmin(scale)]
            raise VemStokesError(f"stabilisation is negative on the cell at ({x:.6g}, {y:.6g}).")
        factors += scale * (operators.mass_scale * means[0] + means[1])
        totals[: len(means)] += means
    if needs_spin and (np.abs(totals[2]) < _NO_SPIN * np.abs(totals[1])).any():
        raise VemStokesError(
            f"A form in sym(grad(u)) alone is unstable for {space.family} of order 1, where Korn's "
            "inequality fails. Use order 2 or more, or grad(u)."
        )
    return ROBUST.stabilisation(operators, factors, count)


def linearisations(integrals: Sequence[Integral]) -> dict[Function, list[Integral]]:
    """Return the derivatives of linear cell integrals by each function of the test space.

    Their stabilisation, applied to that function, belongs to the linear form: without it a residual
    would not vanish at the solution.
    """
    found: dict[Function, list[Integral]] = {}
    for integral in integrals:
        form, (space,) = ufl.Form([integral.source]), integral.spaces
        for function in form.coefficients():
            if isinstance(function, Function) and function.function_space == space:
                (source,) = ufl.derivative(form, function, ufl.TrialFunction(space)).integrals()
                terms = factorise(lower(source.integrand()))
                derivative = replace(integral, terms=terms, spaces=(space, space), source=source)
                found.setdefault(function, []).append(derivative)
    return found


def _contract(terms: Terms, order: int, weights: Floats) -> Expr:
    """Return the weighted sum of the coefficients between values, or between gradients."""
    factors: dict[Expr, float] = {}
    for (row, column), (factor, coefficient) in terms.items():
        if row.order == column.order == order:
            weight = float(weights[row.row, column.row])
            factors[coefficient] = factors.get(coefficient, 0.0) + factor * weight
    return sum((factor * coefficient for coefficient, factor in factors.items()), ufl.zero())
