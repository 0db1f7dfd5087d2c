"""The computable polynomials that values and gradients stand for in a form."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.operators import CellOperators
from vemstokes.elements.schemes import ROBUST
from vemstokes.fem.expressions.evaluation import Points, Sampler
from vemstokes.fem.expressions.scalars import Expr, Leaf
from vemstokes.fem.function import Function
from vemstokes.fem.space import FunctionSpace, field_of
from vemstokes.polynomials.basis import basis_monomials
from vemstokes.polynomials.edges import EdgeValues
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.monomials import differentiate


def couples_components(space: FunctionSpace, order: int) -> bool:
    """Return whether the value (`order` 0) or gradient (1) is the pressure-robust R v."""
    return order == 0 and space.num_components == 2 and not space.operators.is_polynomial


def value_degree(space: FunctionSpace) -> int:
    """Return the degree of the polynomial that a trial or test function's value stands for."""
    return ROBUST.load_degree(space.degree) if couples_components(space, 0) else space.degree


def scalar_map(operators: CellOperators, order: int) -> CellMap:
    """Return the L2 projection of one component's value, or of its gradient."""
    if order == 0:
        return operators.values
    return _polynomial_gradient(operators) if operators.is_polynomial else operators.gradient


def argument_map(space: FunctionSpace, order: int) -> CellMap:
    """Return what the value or the gradient of a trial or test function stands for."""
    if couples_components(space, order):
        return ROBUST.values(space.operators)
    scalar = scalar_map(space.operators, order)
    return scalar if space.num_components == 1 else scalar.blocked(space.num_components)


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
        if (
            (edges := points.on_edges) is None
            or leaf.directions
            or not isinstance(function, Function)
        ):
            return values
        operators = function.function_space.operators
        if not function.mesh.has_cells_of(points.mesh) or operators.is_polynomial:
            return values
        moments = operators.edge_moments(function.array, edges.edges)[..., [sum(leaf.component)]]
        if function.function_space in self._spaces:
            return edges.expand(moments).ravel()
        exact = EdgeValues.gauss(points.mesh, edges.edges, function.function_space.degree + 1)
        projected = exact.moments(exact.trace(self.component(leaf).rows), moments.shape[1])
        return values + edges.expand(moments - projected).ravel()

    def project(self, function: Expr, order: int) -> Field | None:
        """Return the projection of a function's value or gradient."""
        space = function.function_space
        if order > (0 if space.operators.is_polynomial else 1):
            return None
        if space in self._spaces and couples_components(space, order):
            projection = argument_map(space, order)
        else:
            projection = scalar_map(space.operators, order)
        return field_of(space, function.name, projection(function.array))


def _polynomial_gradient(operators: CellOperators) -> CellMap:
    monomials = basis_monomials(operators.basis, operators.values.rows.shape[2])
    derivatives = differentiate(monomials, operators.geometry.frames)
    lower = derivatives.shape[-1]
    rows = derivatives @ np.linalg.inv(monomials[:, None, :lower, :lower])
    return CellMap(operators.dofmap, rows.reshape(-1, 2, lower))
