"""The computable polynomials that values and gradients stand for in a form."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.operators import CellOperators
from vemstokes.elements.schemes import ROBUST
from vemstokes.fem.space import FunctionSpace
from vemstokes.polynomials.basis import basis_monomials
from vemstokes.polynomials.monomials import differentiate


def is_robust(space: FunctionSpace, order: int, tested: Sequence[FunctionSpace]) -> bool:
    """Return whether a value (`order` 0) or gradient (1) is the pressure-robust R v.

    That is so for the values of virtual vectors in the `tested` spaces: those of the form's trial
    and test functions. So a form applied to a function equals its matrix times the function's DOFs.
    """
    is_virtual_vector = space.num_components == 2 and not space.operators.is_polynomial
    return order == 0 and is_virtual_vector and space in tested


def projection_degree(space: FunctionSpace, order: int, tested: Sequence[FunctionSpace]) -> int:
    """Return the degree of the polynomial that a value or a gradient stands for."""
    if is_robust(space, order, tested):
        return ROBUST.load_degree(space.degree)
    return max(space.degree - order, 0)


def projection(operators: CellOperators, order: int, robust: bool) -> CellMap:
    """Return what a value or gradient stands for. Unless it must couple them, for one component."""
    if robust:
        return ROBUST.values(operators)
    if order == 0:
        return operators.values
    if operators.is_polynomial:
        return operators.derived(_polynomial_gradient)
    return operators.derived(_gradient_with_rates) if operators.covers == 2 else operators.gradient


def row_count(space: FunctionSpace, order: int) -> int:
    """Return the number of components that a value or a gradient has."""
    has_rates = order and space.operators.covers == 2
    return (space.num_components << order) + (
        1 + (space.mesh.radial_axis is not None) if has_rates else 0
    )


def _gradient_with_rates(operators: CellOperators) -> CellMap:
    parts = filter(None, (operators.gradient, operators.divergence, operators.hoop))
    return replace(operators.gradient, rows=np.concatenate([each.rows for each in parts], axis=1))


def _polynomial_gradient(operators: CellOperators) -> CellMap:
    monomials = basis_monomials(operators.basis, operators.values.rows.shape[2])
    derivatives = differentiate(monomials, operators.geometry.frames)
    lower = derivatives.shape[-1]
    rows = derivatives @ np.linalg.inv(monomials[:, None, :lower, :lower])
    return CellMap(operators.dofmap, rows.reshape(-1, 2, lower))
