"""The force buoyancy (T - reference). It is tested as any force is, so a gradient moves nothing."""

from dataclasses import dataclass, replace

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.fem.data.coefficient import Coefficient
from vemstokes.polynomials.integrals import weighted_mass
from vemstokes.transport.scalars.space import HybridSpace


@dataclass(frozen=True, eq=False)
class Lift:
    """One reading of the buoyancy.

    Attributes:
        tests: The velocity's test functions, as a load sees them.
        means: The means of buoyancy q_a q_b, for the tests' a and the heat's b: (cells, 2, a, b).
        reference: The temperature at which there is no force.
    """

    space: HybridSpace
    tests: CellMap
    means: Floats
    reference: float

    @classmethod
    def of(
        cls, space: HybridSpace, tests: CellMap, buoyancy: Coefficient, reference: float
    ) -> "Lift":
        """Sample the buoyancy."""
        operators, sizes = space.operators, (tests.rows.shape[2], space.size)
        if buoyancy.varies_in_cells:
            integrand = buoyancy.integrand(operators)
            means = weighted_mass(operators.basis, integrand, 2, sizes, 2 * space.degree + 5)
        else:
            means = buoyancy.on_cells(operators.cells).T[:, :, None, None] * np.eye(*sizes)
        return cls(space, tests, means, reference)

    def differs_from(self, other: "Lift") -> bool:
        """Return whether any process has other samples."""
        is_same = self.reference == other.reference and np.array_equal(self.means, other.means)
        return self.space.operators.partition.total(not is_same) > 0

    def matrices(self) -> CellMatrices:
        """Return those of -(buoyancy T, v)."""
        areas, rows = self.space.operators.geometry.areas, self.tests.rows
        weights = -self.means.reshape(len(areas), -1, self.space.size) * areas[:, None, None]
        flat = replace(self.tests, rows=rows.reshape(len(rows), 1, -1))
        return products(flat, self.space.values, weights)

    def load(self) -> Floats:
        """Return that of the reference temperature."""
        areas = self.space.operators.geometry.areas
        return self.tests.transposed(-self.reference * self.means[..., 0] * areas[:, None, None])

    def force(self, T: Floats) -> Floats:
        """Return the force of a temperature, in the cell basis: (cells, 2, n)."""
        polynomials = np.einsum("cdab,cb->cda", self.means, self.space.values(T)[:, 0])
        return np.asarray(polynomials - self.reference * self.means[..., 0])
