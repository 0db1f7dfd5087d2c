"""The computable polynomials that values and gradients stand for in a form."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.operators import CellOperators
from vemstokes.fem.expressions.evaluation import Points, Sampler
from vemstokes.fem.expressions.scalars import Expr, Leaf
from vemstokes.fem.function import Function
from vemstokes.fem.space import FunctionSpace, field_of
from vemstokes.polynomials.basis import CellBasis, to_monomials
from vemstokes.polynomials.edges import apply_rule, legendre, moment_rule
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.monomials import differentiate

SCHEME = "robust"


def couples_components(space: FunctionSpace, order: int) -> bool:
    """Return whether the value (`order` 0) or gradient (1) is the pressure-robust R v."""
    return order == 0 and space.num_components == 2 and not space._operators.is_polynomial


def value_degree(space: FunctionSpace) -> int:
    """Return the degree of the polynomial that a trial or test function's value stands for."""
    return space._operators.load_degree(SCHEME) if couples_components(space, 0) else space.degree


def scalar_map(operators: CellOperators, order: int) -> CellMap:
    """Return the L2 projection of one component's value, or of its gradient."""
    if order == 0:
        return operators.values
    return _polynomial_gradient(operators) if operators.is_polynomial else operators.gradient


def argument_map(space: FunctionSpace, order: int) -> CellMap:
    """Return what the value or the gradient of a trial or test function stands for."""
    if couples_components(space, order):
        return space._operators.load_values(SCHEME)
    scalar = scalar_map(space._operators, order)
    return scalar if space.num_components == 1 else scalar.blocked(space.num_components)


def basis_monomials(basis: CellBasis, size: int) -> Floats:
    """Return the monomial coefficients of the first `size` basis functions: (cells, size, size)."""
    return to_monomials(basis, np.tile(np.eye(size), (len(basis.geometry.areas), 1, 1)))


class FormSampler(Sampler):
    """A function of one of `spaces` enters as a trial function; any other by its L2 projections.

    So a form applied to a function equals its matrix times the function's DOFs.
    """

    def __init__(self, spaces: Sequence[FunctionSpace]) -> None:
        super().__init__()
        self._spaces = spaces

    def __call__(self, leaf: Leaf, points: Points) -> Any:
        """Return the values at the points; on an edge, a function's own moments count."""
        values, function = super().__call__(leaf, points), leaf.terminal
        if points.edges is None or leaf.directions or not isinstance(function, Function):
            return values
        operators = function.function_space._operators
        if function.mesh is not points.mesh or operators.is_polynomial:
            return values
        moments = operators.edge_moments(function.array, points.edges)[..., sum(leaf.component)]
        if function.function_space in self._spaces:
            values = 0.0
        else:
            moments = moments - _trace_moments(self.component(leaf), points.edges, moments.shape[1])
        assert points.positions is not None
        return values + np.einsum("pj,jp->p", moments, legendre(moments.shape[1], points.positions))

    def project(self, function: Expr, order: int) -> Field | None:
        """Return the projection of a function's value or gradient."""
        space = function.function_space
        if order > (0 if space._operators.is_polynomial else 1):
            return None
        if space in self._spaces and couples_components(space, order):
            projection = argument_map(space, order)
        else:
            projection = scalar_map(space._operators, order)
        return field_of(space, function.name, projection(function.array))


def _trace_moments(field: Field, edges: Ints, count: int) -> Floats:
    rule = moment_rule(count, field.degree + 1)
    cells = np.repeat(field.mesh.edge_cells[edges, 0], len(rule[0]))
    return apply_rule(field.mesh, edges, lambda x: field.eval(x, cells)[None], rule)[..., 0]


def _polynomial_gradient(operators: CellOperators) -> CellMap:
    monomials = basis_monomials(operators.basis, operators.values.rows.shape[2])
    derivatives = differentiate(monomials, operators.geometry.frames)
    lower = derivatives.shape[-1]
    rows = derivatives @ np.linalg.inv(monomials[:, None, :lower, :lower])
    return CellMap(operators.dofmap, rows.reshape(-1, 2, lower))
