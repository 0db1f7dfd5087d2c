"""Let a UFL expression serve where a callable of `x` does."""

from dataclasses import replace
from typing import Any

import numpy as np
import ufl
from ufl.algorithms.analysis import extract_type

from vemstokes._arrays import Floats, Ints
from vemstokes._data import Data
from vemstokes.errors import VemStokesError
from vemstokes.fem.conditions import BoundaryCondition
from vemstokes.fem.expressions.evaluation import Points, Program, Sampler
from vemstokes.fem.expressions.scalars import Expr, lower
from vemstokes.mesh import Mesh
from vemstokes.mesh.ufl_domain import MeshCoefficient


class ExpressionData:
    """An expression as a callable. It follows later changes of its constants and functions."""

    def __init__(self, expression: Expr, mesh: Mesh) -> None:
        if expression.ufl_free_indices:
            raise VemStokesError("An expression with free indices has no values.")
        self.mesh = mesh
        self._program = Program([lower(expression, at) for at in np.ndindex(expression.ufl_shape)])
        by_cell = extract_type(expression, (ufl.Coefficient, ufl.CellDiameter, ufl.CellVolume))
        self._needs_cells = bool(by_cell)
        self.is_uniform_scalar = not (
            expression.ufl_shape
            or by_cell
            or extract_type(expression, ufl.classes.GeometricQuantity)
        )
        self._functions = [each for each in by_cell if hasattr(each, "field")]
        self._sampler, self._sampled = Sampler(), [each.field for each in self._functions]

    def __call__(self, x: Floats) -> Floats:
        """Return the values (components, n) at the points `x` (2, n)."""
        return self.eval(x, self.mesh.locate(x) if self._needs_cells else np.empty(0, np.int64))

    def eval(self, x: Floats, cells: Ints) -> Floats:
        """Return the values at points whose cells are known."""
        if (fields := [each.field for each in self._functions]) != self._sampled:
            self._sampler, self._sampled = Sampler(), fields
        return self._program(self._sampler, Points(self.mesh, x, cells))


def as_data(given: Any, mesh: Mesh) -> Data:
    """Return a UFL expression, or a tuple that holds some, as a callable; all else as it is."""
    if isinstance(given, tuple | list) and any(isinstance(row, ufl.classes.Expr) for row in given):
        given = ufl.as_vector(given)
    if isinstance(given, ufl.classes.Expr) and not isinstance(given, MeshCoefficient):
        return ExpressionData(given, mesh)
    data: Data = given
    return data


def as_number(data: Any) -> Any:
    """Return the present value of a scalar that is made of constants alone; all else as it is."""
    if isinstance(data, ExpressionData) and data.is_uniform_scalar:
        return float(data(np.zeros((2, 1)))[0, 0])
    return data[()] if isinstance(data, np.ndarray) and data.ndim == 0 else data


def with_data(conditions: list[BoundaryCondition], mesh: Mesh) -> list[BoundaryCondition]:
    """Return the conditions with each value passed through `as_data`."""
    return [replace(each, value=as_data(each.value, mesh)) for each in conditions]
