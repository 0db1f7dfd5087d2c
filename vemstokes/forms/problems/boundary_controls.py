"""The part of a gradient that comes through boundary values and tractions.

Both are linear in the conditions' data. So their derivative is the reading of the differentiated
data, and no kind of condition or of edge needs a formula here.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import ufl

from vemstokes._arrays import Floats, Ints, entries_of_rows, row_of_entries
from vemstokes._frozen import cached_property
from vemstokes.errors import VemStokesError
from vemstokes.fem.boundary_values import BoundaryValues
from vemstokes.fem.constraints import Constraints
from vemstokes.fem.expressions.partials import ZERO, partials
from vemstokes.fem.expressions.scalars import Expr, Leaf, lower, terminals
from vemstokes.fem.function import Function
from vemstokes.fem.space import FunctionSpace, dofmap_of, dofs_on_edges
from vemstokes.fem.subspace import DivergenceFreeSubspace, Subspace
from vemstokes.fem.terms import Solution
from vemstokes.forms.constant import Constant
from vemstokes.forms.form import Input
from vemstokes.forms.problems.solved import values_of

_NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class BoundarySensitivity:
    """How a functional changes with one unknown's boundary data.

    Attributes:
        subspace: The unknown's, on this process's cells.
        values: The reading of its conditions.
        space: Its space, on all cells.
        adjoint: Its part of the adjoint solution.
    """

    subspace: Subspace
    values: BoundaryValues
    space: FunctionSpace
    adjoint: Solution

    def gradient(self, control: Input) -> Floats | float:
        """Return the derivative by a control."""
        if control not in boundary_inputs(self.values.constraints):
            return 0.0
        if isinstance(control, Function):
            return self._by_function(control)
        direction = Constant(self.space.mesh, control.value)
        varied, slopes = self._varied(control, direction), np.zeros(control.ufl_shape)
        for index in np.ndindex(slopes.shape):
            direction.value[...] = 0.0
            direction.value[index] = 1.0
            slopes[index] = self._work(varied).sum()
        return slopes

    def _by_function(self, control: Function) -> Floats:
        """Vary all its DOFs of one colour at once: each changes other boundary DOFs."""
        if control.mesh is not self.space.mesh:
            raise VemStokesError(f"The control {control.name!r} must be on the problem's mesh.")
        direction = Function(control.function_space)
        varied, slopes = self._varied(control, direction), np.zeros(len(control.array))
        for own, dofs in _colours(control.function_space, self.space, varied.edges):
            direction.array = 0.0
            direction.array[own] = 1.0
            slopes += np.bincount(own, self._work(varied)[dofs], len(slopes))
        return slopes

    def _varied(self, control: Input, direction: Input) -> Constraints:
        """Return the conditions with their data differentiated along a direction."""
        derivative = partial(_directional, control, direction)
        return _with_data(self.values.constraints, derivative, lambda _: 0.0)

    def _work(self, varied: Constraints) -> Floats:
        """Return each DOF's share of the functional's change."""
        change = BoundaryValues(self.space, varied, None, has_pressure=False)
        if isinstance(self.subspace, DivergenceFreeSubspace):  # by the rule that its lifting took
            trace, dofs = self.space.operators.layout.trace, np.zeros(self.space.dim)
            moments = change.velocity_moments(self.values.panels)[:, : len(trace)]
            dofs[dofs_on_edges(self.space, varied.edges)] = np.linalg.pinv(trace) @ moments
        else:
            dofs = change.dofs
        return self._reactions * dofs + self.adjoint.dofs * change.load

    @cached_property
    def _reactions(self) -> Floats:
        """The adjoint's remainder, less its pressure's part: it lies on the prescribed DOFs."""
        Z, remainder = self.subspace, self.adjoint.remainder
        if isinstance(Z, DivergenceFreeSubspace):
            operators = Z.space.operators
            integrals = Z.pressure(self.adjoint) * operators.geometry.areas[:, None]
            remainder = remainder + operators.divergence.transposed(integrals)
        return Z.partition.sum(remainder)


def boundary_inputs(constraints: Constraints) -> list[Input]:
    """Return the functions and constants in the conditions' UFL expressions."""
    found: list[Expr] = []
    for part in constraints.parts:
        _mapped(part.condition.value, lambda each: found.extend(_components(each)), lambda _: None)
    return [each for each in terminals(found) if isinstance(each, Function | Constant)]


def check_not_hidden(space: FunctionSpace, constraints: Constraints, control: Input) -> None:
    """Raise if the conditions read the control by a callable, or by its array; UFL sees neither."""

    def reading() -> Floats:
        opaque = _with_data(constraints, lambda _: 0.0, lambda data: data)
        values = BoundaryValues(space, opaque, None, has_pressure=False)
        return np.append(values.dofs, values.load)

    before, array = reading(), values_of(control)
    kept = array.copy()
    try:
        array += _NUDGE * (np.abs(kept).max() or 1.0) * np.random.default_rng(0).random(kept.shape)
        is_hidden = not np.array_equal(reading(), before)
    finally:
        array[...] = kept
    if is_hidden:
        raise VemStokesError(
            "An array or a Python function in the boundary conditions reads the control, and "
            "cannot be differentiated. Write that value as a UFL expression of the control itself."
        )


def _with_data(constraints: Constraints, *maps: Any) -> Constraints:
    """Return the same conditions, with their data `_mapped`."""
    parts = tuple(
        replace(p, condition=replace(p.condition, value=_mapped(p.condition.value, *maps)))
        for p in constraints.parts
    )
    return replace(constraints, parts=parts)


def _mapped(data: Any, of_ufl: Callable[[Expr], Any], of_other: Callable[[Any], Any]) -> Any:
    """Return data with each of its parts, by region or by component, mapped."""
    if isinstance(data, ufl.classes.Expr):
        return of_ufl(data)
    if isinstance(data, Mapping):
        return {where: _mapped(each, of_ufl, of_other) for where, each in data.items()}
    if isinstance(data, tuple | list) and any(callable(e) or isinstance(e, Mapping) for e in data):
        return tuple(_mapped(each, of_ufl, of_other) for each in data)
    return of_other(data)


def _components(expression: Expr) -> list[Expr]:
    return [lower(expression, each) for each in np.ndindex(expression.ufl_shape)]


def _directional(control: Input, direction: Expr, expression: Expr) -> Expr:
    def moved(leaf: Leaf) -> Expr:
        scalar = direction[leaf.component] if leaf.component else direction
        return scalar.dx(*leaf.directions) if leaf.directions else scalar

    if expression is control:  # as a whole, a function gives its own moments
        return direction
    if getattr(expression, "parent", None) is control:  # and so does a component
        return direction.sub(int(expression.stands_for.ufl_operands[1][0]))
    slopes = partials(_components(expression), lambda leaf: leaf.terminal is control)
    rows = [sum((slope * moved(leaf) for leaf, slope in each.items()), ZERO) for each in slopes]
    return ufl.as_vector(rows) if expression.ufl_shape else rows[0]


def _colours(
    control: FunctionSpace, space: FunctionSpace, edges: Ints
) -> Iterator[tuple[Ints, Ints]]:
    """Yield the pairs of a control's DOF and a DOF on `edges` that it can change.

    They come in groups, in which none of the latter has two of the former.
    """
    cells, dofmap = space.mesh.edge_cells[edges], dofmap_of(control)
    rows, sides = np.nonzero(cells >= 0)
    entries, offsets = entries_of_rows(dofmap.offsets, cells[rows, sides])
    on_edges = dofs_on_edges(space, edges).reshape(len(edges), -1)[rows[row_of_entries(offsets)]]
    own, dofs = np.divmod(
        np.unique(dofmap.indices[entries, None] * space.dim + on_edges), space.dim
    )
    ranks = np.random.default_rng(0).permutation(control.dim)
    while len(own):
        highest = np.full(space.dim, -1)
        np.maximum.at(highest, dofs, ranks[own])
        waits = np.isin(own, own[ranks[own] < highest[dofs]])
        yield own[~waits], dofs[~waits]
        own, dofs = own[waits], dofs[waits]
