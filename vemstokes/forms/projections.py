"""The computable polynomials that values and gradients stand for in a form."""

from collections.abc import Sequence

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
    return (
        operators.derived(_polynomial_gradient) if operators.is_polynomial else operators.gradient
    )


def for_all_components(one: CellMap, space: FunctionSpace) -> CellMap:
    """Return a map as one of all the DOFs of `space`."""
    return one if one.dofmap.size == space.dim else one.blocked(space.num_components)


def _polynomial_gradient(operators: CellOperators) -> CellMap:
    monomials = basis_monomials(operators.basis, operators.values.rows.shape[2])
    derivatives = differentiate(monomials, operators.geometry.frames)
    lower = derivatives.shape[-1]
    rows = derivatives @ np.linalg.inv(monomials[:, None, :lower, :lower])
    return CellMap(operators.dofmap, rows.reshape(-1, 2, lower))
