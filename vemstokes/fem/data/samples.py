"""A material property, sampled. It has changed if its samples have."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._frozen import cached_property
from vemstokes.elements.operators import CellOperators
from vemstokes.fem.data.coefficient import Coefficient
from vemstokes.polynomials.integrals import project, weighted_mass
from vemstokes.polynomials.monomials import dimension
from vemstokes.polynomials.quadrature import batches, points_per_piece

_SPARE_DEGREES = 3


@dataclass(frozen=True, eq=False)
class Samples:
    """A scalar on the cells of one process, as the weight of products of polynomials.

    Attributes:
        operators: Those of the space.
        degree: The degree of those polynomials.
        values: One for each cell, or else for each of the cells' quadrature points.
        is_uniform: Whether it is one constant on the whole mesh.
    """

    operators: CellOperators
    degree: int
    values: Floats
    is_uniform: bool

    @classmethod
    def of(cls, coefficient: Coefficient, operators: CellOperators, degree: int) -> "Samples":
        """Sample a scalar coefficient."""
        if not coefficient.varies_in_cells:
            values = coefficient.on_cells(operators.cells)[0]
            return cls(operators, degree, values, coefficient.constant is not None)
        integrand, points = (
            coefficient.integrand(operators),
            batches(operators.geometry, exactness_for(degree)),
        )
        values = np.concatenate([integrand(batch.x, batch.cells)[0] for batch in points])
        return cls(operators, degree, values, False)

    @property
    def varies_in_cells(self) -> bool:
        """Whether there is more than a value for each cell."""
        return len(self.values) > len(self.operators.cells)

    @cached_property
    def polynomials(self) -> Floats:
        """Its L2 projection, in the cell basis: (cells, 1, n)."""
        if not self.varies_in_cells:
            return self.values.reshape(-1, 1, 1)
        degree = min(self.degree, self.operators.element.degree) + 2
        return project(self.operators.basis, self._replay, 1, degree, exactness_for(self.degree))

    @property
    def means(self) -> Floats:
        """Its mean on each cell."""
        return self.polynomials[:, 0, 0]

    @cached_property
    def weights(self) -> Floats:
        """The integrals of it times q_a q_b, as `products` takes them."""
        areas = self.operators.geometry.areas
        if not self.varies_in_cells:
            return self.values * areas
        sizes = (dimension(self.degree),) * 2
        mass = weighted_mass(
            self.operators.basis, self._replay, 1, sizes, exactness_for(self.degree)
        )
        return mass[:, 0] * areas[:, None, None]

    def energy(self, polynomials: Floats) -> float:
        """Return the integral over the mesh of it times the square of (cells, components, n)."""
        weights = self.weights
        weighted = (
            polynomials @ weights if weights.ndim > 1 else polynomials * weights[:, None, None]
        )
        return self.operators.partition.total(np.einsum("cda,cda->", weighted, polynomials))

    def differs_from(self, other: "Samples") -> bool:
        """Return whether any process has other samples."""
        return self.operators.partition.total(not np.array_equal(self.values, other.values)) > 0

    def _replay(self, x: Floats, cells: Ints) -> Floats:
        """Return the samples at a batch of the quadrature points at which they were taken."""
        per_piece = points_per_piece(self.operators.geometry, exactness_for(self.degree))
        first = self.operators.geometry.piece_offsets[cells[0]] * per_piece
        return self.values[None, first : first + len(cells)]


def exactness_for(degree: int) -> int:
    """Return the degree of the rule at whose points a weight of this `degree` is sampled."""
    return 2 * degree + _SPARE_DEGREES
