"""Give tensors on a revolved mesh their third direction, the angle round the axis.

Without swirl, a vector has no such component, and a 2 x 2 tensor gains one diagonal entry: for
grad(u) it is the hoop strain u_r / r. Once indices run over three directions, inner products,
traces and divergences are those of the body of revolution.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import ufl
from ufl import classes
from ufl.corealg.traversal import unique_pre_traversal
from ufl.domain import extract_domains

from vemstokes.errors import VemStokesError

Expr = Any
_ANGLE = 2
_BY_ENTRIES = (classes.Deviatoric, classes.Determinant, classes.Inverse, classes.Cofactor)


def needs_angle(expression: Expr) -> bool:
    """Return whether the third direction can matter, and refuse what has no clear meaning."""
    for node in unique_pre_traversal(expression):
        is_table = isinstance(node, classes.ListTensor) and len(node.ufl_shape) > 1
        if (is_table or isinstance(node, _BY_ENTRIES)) and _holds(node, classes.CompoundDerivative):
            name = "as_matrix" if is_table else f"UFL's {type(node).__name__}"
            raise VemStokesError(
                f"On a revolved mesh, {name} of derivatives would lose the hoop strain. Build the "
                "tensor from grad, sym, tr and Identity(2), which carry it."
            )
        if isinstance(node, classes.Curl) and not node.ufl_operands[0].ufl_shape:
            raise VemStokesError(
                "On a revolved mesh, curl of a scalar has no one meaning. For the velocity of a "
                "stream function, write as_vector((psi.dx(1), -psi.dx(0))) / r."
            )
        if isinstance(node, classes.Indexed) and _is_coordinates_gradient(node):
            raise VemStokesError(
                "On a revolved mesh, a derivative of SpatialCoordinate must not pass through "
                "ufl.lhs, rhs, system, action or adjoint, which expand it as in the plane. Keep "
                "such terms out of those, and add them to the form afterwards."
            )
    return _holds(expression, (classes.CompoundDerivative, classes.Identity))


def with_angle(expression: Expr, mesh: Any) -> Expr:
    """Return an expression in index notation with three directions in place of two."""
    axis = mesh.radial_axis
    radius = ufl.SpatialCoordinate(mesh)[axis]

    @cache
    def embedded(node: Expr) -> Expr:
        if isinstance(node, classes.MultiIndex | classes.Label):
            return node
        if isinstance(node, classes.Zero):
            sizes = _widened(node.ufl_index_dimensions)
            return classes.Zero(_widened(node.ufl_shape), node.ufl_free_indices, sizes)
        if isinstance(node, classes.Identity):
            return ufl.Identity(*_widened(node.ufl_shape[:1]))
        if isinstance(node, classes.Terminal):
            return _padded(node)
        first, *others = node.ufl_operands
        if isinstance(node, classes.Grad):
            if set(first.ufl_shape + first.ufl_index_dimensions) - {2}:
                raise VemStokesError("On a revolved mesh, grad takes only tensors of the plane.")
            return _gradient(embedded(first), axis, radius)
        if not isinstance(node, classes.CoefficientDerivative):
            others = list(map(embedded, others))
        if isinstance(node, classes.ListTensor) and len(others) == 1:
            others.append(0 * others[0])
        return node._ufl_expr_reconstruct_(embedded(first), *others)

    return embedded(expression)


def _gradient(tensor: Expr, axis: int, radius: Expr) -> Expr:
    """Return the gradient in cylindrical coordinates. Free indices count as the tensor's own."""
    if free := tuple(map(classes.Index, tensor.ufl_free_indices)):
        *own, last = ufl.indices(len(tensor.ufl_shape) + 1)
        whole = ufl.as_tensor(tensor[*own] if own else tensor, (*own, *free))
        return ufl.as_tensor(_gradient(whole, axis, radius)[*own, *free, last], (*own, last))

    def entry(index: tuple[int, ...]) -> Expr:
        at, direction = index[:-1], index[-1]
        if direction != _ANGLE:
            scalar = tensor[at] if at else tensor
            return ufl.grad(scalar)[direction] if extract_domains(scalar) else ufl.zero()
        # Going round the axis turns the radial direction into the angular one, and that back.
        turns = {_ANGLE: (1, axis), axis: (-1, _ANGLE)}
        places = [(place, *turns[i]) for place, i in enumerate(at) if i in turns]
        parts = (sign * tensor[*at[:p], other, *at[p + 1 :]] / radius for p, sign, other in places)
        return sum(parts, ufl.zero())

    return _table((*tensor.ufl_shape, 3), entry)


def _padded(terminal: Expr) -> Expr:
    shape = terminal.ufl_shape
    if 2 not in shape:
        return terminal
    return _table(
        _widened(shape), lambda at: terminal[at] if np.less(at, shape).all() else ufl.zero()
    )


def _table(
    shape: tuple[int, ...], entry: Callable[[tuple[int, ...]], Expr], at: tuple[int, ...] = ()
) -> Expr:
    if len(at) == len(shape):
        return entry(at)
    return classes.ListTensor(*(_table(shape, entry, (*at, i)) for i in range(shape[len(at)])))


def _widened(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(3 if size == 2 else size for size in shape)


def _holds(expression: Expr, kind: Any) -> bool:
    return any(isinstance(node, kind) for node in unique_pre_traversal(expression))


def _is_coordinates_gradient(node: Expr) -> bool:
    """Return whether it is a row of the identity, which is what UFL makes of grad(x[i])."""
    tensor, indices = node.ufl_operands
    is_row = [isinstance(each, classes.FixedIndex) for each in indices] == [True, False]
    return is_row and isinstance(tensor, classes.Identity)
