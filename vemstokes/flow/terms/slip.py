"""Navier slip: the wall brakes the fluid with viscosity / length times its sliding speed."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.operators import CellOperators
from vemstokes.elements.traces import Traces
from vemstokes.fem.constraints import Constraints
from vemstokes.fem.data.coefficient import Coefficient
from vemstokes.fem.terms import Bilinear
from vemstokes.polynomials.edges import EdgeValues


@dataclass(frozen=True, eq=False)
class Friction:
    """The slip `lengths`, and the Newtonian viscosity over them: (edges, Gauss points)."""

    edges: Ints
    values: Floats
    lengths: Floats

    @classmethod
    def of(cls, constraints: Constraints, viscosity: Coefficient, order: int) -> "Friction":
        """Sample it on the edges that have any."""
        mesh, edges = constraints.mesh, [np.empty(0, np.int64)]
        values = [np.empty((0, len(EdgeValues.gauss(mesh, edges[0], order + 2).positions)))]
        lengths = values.copy()
        for part in (part for part in constraints.parts if part.condition.has_friction):
            points, given = EdgeValues.gauss(mesh, part.edges, order + 2), part.condition.length
            length = Coefficient(mesh, given, 1, "The slip length", allowed="positive or infinite")
            (sampled,) = length.on_edges(points)
            brakes = (sampled < np.inf).any(axis=1)
            edges.append(part.edges[brakes])
            values.append((viscosity.on_edges(points)[0] / sampled)[brakes])
            lengths.append(sampled[brakes])
        return cls(np.concatenate(edges), np.concatenate(values), np.concatenate(lengths))

    def differs_from(self, other: "Friction") -> bool:
        """Return whether the samples differ."""
        return not all(map(np.array_equal, vars(self).values(), vars(other).values()))


def navier_slip(friction: Friction, operators: CellOperators) -> Bilinear:
    """Return the integral over the walls of friction (u . t) (v . t)."""
    dofmap, is_own = operators.dofmap.blocked(2), operators.own_edges(friction.edges)
    matrices = CellMatrices.zeros(dofmap, dofmap)
    if is_own.any():
        points = EdgeValues.gauss(
            operators.mesh, friction.edges[is_own], operators.element.degree + 2
        )
        traces, t = Traces(operators, points), points.tangents
        values, weights = traces.values.blocked(2), friction.values[is_own] * points.weights
        traces.add_products(values, values, t[:, None] * t * weights, matrices)
    return Bilinear(matrices, on_walls=True)
