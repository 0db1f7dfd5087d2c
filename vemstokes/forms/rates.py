"""Find the divergence and the hoop strain of a virtual vector in a lowered integrand.

On a curved or revolved mesh the element computes them itself, and not from the projections of the
gradient and the value. They are then further rows of the gradient.
"""

from typing import Any

import ufl
from ufl import classes

from vemstokes.fem.expressions.scalars import Expr, Leaf, Rate, as_leaf, in_order, operands
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.subspace import Subspace, whole_space
from vemstokes.mesh import Mesh

DIVERGENCE, HOOP = 4, 5


def with_rates(integrand: Expr, mesh: Mesh) -> Expr:
    """Return it with a `Rate` for each divergence, and for each u_r / r."""
    if mesh.is_flat:
        return integrand
    axis, known = mesh.radial_axis, dict[Expr, Expr]()
    radius = None if axis is None else ufl.SpatialCoordinate(mesh)[axis]
    for node in in_order([integrand]):
        below = [known[each] for each in operands(node)]
        found = node._ufl_expr_reconstruct_(*below) if below else node
        if isinstance(found, classes.Division) and radius is not None and below[1] == radius:
            hoop = _over_radius(below[0], radius, mesh)
            found = found if hoop is None else hoop
        known[node] = _as_divergence(found, mesh) if isinstance(found, classes.Sum) else found
    return known[integrand]


def _over_radius(node: Expr, radius: Expr, mesh: Mesh) -> Expr | None:
    """Return node / radius if that holds a hoop strain, as for the gradient of 2 u + w."""
    if leaf := as_leaf(node):
        is_radial = leaf == Leaf(leaf.terminal, (mesh.radial_axis,), ())  # type: ignore[arg-type]
        return Rate(leaf.terminal, HOOP) if is_radial and _has_rates(leaf.terminal, mesh) else None
    if not isinstance(node, classes.Sum | classes.Product | classes.Division):
        return None
    a, b = node.ufl_operands
    first = _over_radius(a, radius, mesh)
    second = None if isinstance(node, classes.Division) else _over_radius(b, radius, mesh)
    if first is None and second is None:
        return None
    if isinstance(node, classes.Sum):
        return (a / radius if first is None else first) + (b / radius if second is None else second)
    return a * second if first is None else node._ufl_expr_reconstruct_(first, b)


def _as_divergence(node: Expr, mesh: Mesh) -> Expr:
    summands = [
        each
        for part in node.ufl_operands
        for each in (part.ufl_operands if isinstance(part, classes.Sum) else [part])
    ]
    leaves = list(map(as_leaf, summands))
    if leaves[0] is None or not _has_rates(u := leaves[0].terminal, mesh):
        return node
    parts = [Leaf(u, (0,), (0,)), Leaf(u, (1,), (1,))]
    parts += [] if mesh.radial_axis is None else [Leaf(u, (), (HOOP,))]
    return Rate(u, DIVERGENCE) if len(leaves) == len(parts) and {*leaves} == {*parts} else node


def _has_rates(terminal: Any, mesh: Mesh) -> bool:
    space = terminal.ufl_function_space() if isinstance(terminal, classes.FormArgument) else None
    if not isinstance(space, FunctionSpace | Subspace):
        return False
    return space.mesh is mesh and whole_space(space).operators.covers == 2
