"""Integrals over boundary edges: ds.

A virtual function's value is the polynomial that its edge moments give, and its gradient is the
cell's projected one.
"""

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.traces import Traces
from vemstokes.fem.expressions.evaluation import Points, Program, Sampler
from vemstokes.forms.lowering import Integral
from vemstokes.forms.monomials import Slot
from vemstokes.forms.projections import scalar_map
from vemstokes.polynomials.edges import EdgeValues


class EdgeQuadrature:
    """The terms of one integral at the Gauss points of its edges."""

    def __init__(self, integral: Integral, sampler: Sampler) -> None:
        mesh, self._spaces = integral.mesh, integral.spaces
        coefficients = [scaled.whole for scaled in integral.terms.values()]
        exactness = integral.exactness(coefficients, sum(space.degree for space in self._spaces))
        edges, program = (
            EdgeValues.gauss(mesh, integral.entities, exactness // 2 + 1),
            Program(coefficients),
        )
        values = edges.trace(lambda x, cells: program(sampler, Points(mesh, x, cells, edges)))
        self._terms = dict(zip(integral.terms, values * edges.weights, strict=True))
        self._traces = [Traces(space.operators, edges) for space in self._spaces]
        self._maps: dict[tuple[int, int], CellMap] = {}

    def scalar(self) -> float:
        """Return the value of an integral with no arguments."""
        return float(sum(each.sum() for each in self._terms.values()))

    def vector(self) -> Floats:
        """Return the vector of a linear integral."""
        vector = np.zeros(self._spaces[0].dim)
        for (slot,), weights in self._terms.items():
            vector += self._trace(slot).transposed(weights[:, None])
        return vector

    def add_matrices(self, out: CellMatrices) -> None:
        """Add each edge's matrix of a bilinear integral to its cell's."""
        for (row, column), weights in self._terms.items():
            self._traces[0].add_products(
                self._trace(row), self._trace(column), weights[None, None], out
            )

    def _trace(self, slot: Slot) -> CellMap:
        """Return the map from the DOFs of each edge's cell to the slot's values at its points."""
        if (key := (slot.number, slot.order)) not in self._maps:
            space, traces = self._spaces[slot.number], self._traces[slot.number]
            is_projected = slot.order or space.operators.is_polynomial
            scalar = (
                traces.of(scalar_map(space.operators, slot.order))
                if is_projected
                else traces.values
            )
            self._maps[key] = scalar.blocked(space.num_components)
        return CellMap(self._maps[key].dofmap, self._maps[key].rows[:, [slot.row]])
