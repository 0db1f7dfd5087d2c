"""Evaluate lowered expressions with NumPy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from ufl import classes

from vemstokes._arrays import Floats, Ints
from vemstokes.errors import VemStokesError
from vemstokes.fem.expressions.scalars import Expr, Leaf, as_leaf, in_order, lower, operands, row_of
from vemstokes.mesh import Mesh
from vemstokes.mesh.ufl_domain import MeshCoefficient
from vemstokes.polynomials.edges import EdgeValues
from vemstokes.polynomials.field import Field


def _special(name: str) -> Callable[..., Any]:
    def function(*values: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(*values)

    return function


_OPERATORS: dict[type, Callable[..., Any]] = {
    classes.Sum: np.add,
    classes.Product: np.multiply,
    classes.Division: np.divide,
    classes.Power: np.power,
    classes.Abs: np.abs,
    classes.Sqrt: np.sqrt,
    classes.Exp: np.exp,
    classes.Ln: np.log,
    classes.Cos: np.cos,
    classes.Sin: np.sin,
    classes.Tan: np.tan,
    classes.Cosh: np.cosh,
    classes.Sinh: np.sinh,
    classes.Tanh: np.tanh,
    classes.Acos: np.arccos,
    classes.Asin: np.arcsin,
    classes.Atan: np.arctan,
    classes.Atan2: np.arctan2,
    classes.Erf: _special("erf"),
    classes.BesselJ: _special("jv"),
    classes.BesselY: _special("yv"),
    classes.BesselI: _special("iv"),
    classes.BesselK: _special("kv"),
    classes.EQ: np.equal,
    classes.NE: np.not_equal,
    classes.LE: np.less_equal,
    classes.GE: np.greater_equal,
    classes.LT: np.less,
    classes.GT: np.greater,
    classes.AndCondition: np.logical_and,
    classes.OrCondition: np.logical_or,
    classes.NotCondition: np.logical_not,
    classes.Conditional: np.where,
    classes.MinValue: np.minimum,
    classes.MaxValue: np.maximum,
}


@dataclass(frozen=True)
class Points:
    """Points `x` (2, n) of a mesh, and the cell of each.

    Attributes:
        on_edges: The same points, if they lie on edges.
    """

    mesh: Mesh
    x: Floats
    cells: Ints
    on_edges: EdgeValues | None = None


class Sampler:
    """Gives the leaves their values. A function stands for the polynomial that it evaluates to."""

    def __init__(self) -> None:
        self._fields: dict[tuple[Expr, int], Field] = {}
        self._points: Points | None = None
        self._values: dict[tuple[Expr, int], Floats] = {}  # at those points

    def __call__(self, leaf: Leaf, points: Points) -> Any:
        """Return the values at the points: a number, or an array (n,)."""
        terminal, mesh = leaf.terminal, points.mesh
        if isinstance(terminal, MeshCoefficient):
            return self._rows(terminal, len(leaf.directions), points)[row_of(leaf)]
        if isinstance(terminal, classes.Constant):
            return terminal.value[leaf.component]
        if isinstance(terminal, classes.ConstantValue):
            return float(terminal[leaf.component] if leaf.component else terminal)
        if isinstance(terminal, classes.SpatialCoordinate):
            return points.x[leaf.component]
        if isinstance(terminal, classes.CellDiameter):
            return mesh.cell_diameters[points.cells]
        if isinstance(terminal, classes.CellVolume):
            return mesh.cell_measures[points.cells]
        if isinstance(terminal, classes.Argument):
            raise VemStokesError("A trial or test function has no values: it belongs in a form.")
        if (edges := points.on_edges) is None:
            raise _only_on_edges(terminal)
        if isinstance(terminal, classes.FacetNormal):
            return np.broadcast_to(edges.normals[leaf.component[0]], edges.weights.shape).ravel()
        return np.repeat(mesh.edge_measures[edges.edges], len(edges.positions))

    def project(self, function: Expr, order: int) -> Field | None:
        """Return a function's derivative of this order, unless it follows from the one below."""
        return None if order else function.field

    def _rows(self, terminal: Expr, order: int, points: Points) -> Floats:
        """Return all components of a derivative; together they cost little more than one."""
        if points is not self._points:
            self._points, self._values = points, {}
        if (terminal, order) not in self._values:
            field = self._field(terminal, order)
            is_here = field.mesh.has_cells_of(points.mesh)
            found = field.eval(points.x, points.cells) if is_here else field(points.x)
            self._values[terminal, order] = np.atleast_2d(found)
        return self._values[terminal, order]

    def _field(self, terminal: Expr, order: int) -> Field:
        if (terminal, order) not in self._fields:
            if isinstance(terminal, Field):
                field = None if order else terminal
            else:
                field = self.project(terminal, order)
            self._fields[terminal, order] = field or self._field(terminal, order - 1).gradient()
        return self._fields[terminal, order]


class Program:
    """Lowered expressions, as steps that compute what they share once."""

    def __init__(self, expressions: Sequence[Expr]) -> None:
        self._expressions, nodes = expressions, in_order(expressions)
        place = {node: index for index, node in enumerate(nodes)}
        self._results = [place[each] for each in expressions]
        self._steps = [
            (as_leaf(node) or _operator(node), [place[each] for each in operands(node)])
            for node in nodes
        ]
        self._last_use = {each: step for step, (_, used) in enumerate(self._steps) for each in used}
        self._last_use.update(dict.fromkeys(self._results, -1))

    def __call__(
        self, sampler: Callable[[Leaf, Points], Any], points: Points, *, checked: bool = True
    ) -> Floats:
        """Return the values (expressions, n); if `checked`, they must be finite."""
        values: dict[int, Any] = {}
        with np.errstate(all="ignore"):  # a conditional may discard what is not finite
            for step, (action, used) in enumerate(self._steps):
                if isinstance(action, Leaf):
                    values[step] = sampler(action, points)
                else:
                    values[step] = action(*(values[each] for each in used))
                for each in used:
                    if self._last_use[each] == step:
                        values.pop(each, None)
        out = np.empty((len(self._results), points.x.shape[1]))
        for row, result in zip(out, self._results, strict=True):
            row[:] = values[result]
        if checked and not np.isfinite(out).all():
            index, point = np.argwhere(~np.isfinite(out))[0]
            raise VemStokesError(
                f"The expression {_describe(self._expressions[index])} is not finite at "
                f"({points.x[0, point]:.6g}, {points.x[1, point]:.6g})."
            )
        return out


def program_of(expression: Expr) -> Program:
    """Return the program with a row for each component of an expression."""
    if expression.ufl_free_indices:
        raise VemStokesError("An expression with free indices has no values.")
    return Program([lower(expression, at) for at in np.ndindex(expression.ufl_shape)])


def check_evaluable(expressions: Sequence[Expr], on_edges: bool) -> None:
    """Raise now what evaluating lowered `expressions` would, whatever their values."""
    for node in in_order(expressions):
        if (leaf := as_leaf(node)) is None:
            _operator(node)
        elif isinstance(leaf.terminal, classes.GeometricFacetQuantity) and not on_edges:
            raise _only_on_edges(leaf.terminal)


def _only_on_edges(terminal: Expr) -> VemStokesError:
    return VemStokesError(
        f"UFL's {type(terminal).__name__} exists only in ds integrals and boundary values."
    )


def _operator(node: Expr) -> Callable[..., Any]:
    if node._ufl_class_ not in _OPERATORS:
        raise VemStokesError(f"UFL's {type(node).__name__} is not supported.")
    return _OPERATORS[node._ufl_class_]


def _describe(expression: Expr) -> str:
    # Printing repeats what is shared, so a long expression could take for ever.
    nodes = len(in_order([expression]))
    return str(expression)[:200] if nodes < 30 else f"of {nodes} operations"
