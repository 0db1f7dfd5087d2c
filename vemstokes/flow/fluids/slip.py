"""Navier slip of a fluid with a law. It slides at the slip length times its shear rate there."""

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.operators import CellOperators
from vemstokes.elements.traces import Traces
from vemstokes.flow.fluids.shear import Shear, ShearMap
from vemstokes.flow.terms.slip import Friction
from vemstokes.polynomials.edges import EdgeValues


class WallShear(ShearMap):
    """The map from a velocity to z = u . t / length, in a layer as thick as the slip length.

    Attributes:
        cells: The cell at each edge.
    """

    def __init__(self, operators: CellOperators, points: EdgeValues, lengths: Floats) -> None:
        self._traces, self.cells = Traces(operators, points), points.cells()
        self._values, self._along = self._traces.values, points.tangents / lengths
        self._weights = np.where(lengths < np.inf, lengths, 0.0) * points.weights

    @classmethod
    def of(cls, friction: Friction, operators: CellOperators) -> "WallShear | None":
        """Return the map on this process's edges whose friction a law gives, if it has any."""
        rows = operators.own_edges(friction.edges) & ~friction.values.any(axis=1)
        if not rows.any():
            return None
        points = EdgeValues.gauss(
            operators.mesh, friction.edges[rows], operators.element.degree + 2
        )
        return cls(operators, points, friction.lengths[rows])

    def __call__(self, dofs: Floats) -> Shear:
        rates = np.sum(self._values(dofs) * self._along.swapaxes(0, 1), axis=1, keepdims=True)
        return Shear(rates, np.empty(0))

    def work(self, stress: Shear) -> Floats:
        return self._values.transposed(stress.strain * (self._along * self._weights).swapaxes(0, 1))

    def add_matrices(
        self, viscosity: Floats, weight: Floats, one: Shear, other: Shear, out: CellMatrices
    ) -> None:
        slopes = (viscosity + weight * self.dot(one, other)) * self._weights
        values, along = self._values.blocked(2), self._along
        self._traces.add_products(values, values, along[:, None] * along * slopes, out)
