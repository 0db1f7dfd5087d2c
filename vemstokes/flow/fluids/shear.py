"""The shear of a virtual velocity: its polynomial strain, and the part that no polynomial shows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, row_of_entries
from vemstokes._jit import in_threads, kernel
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.dofs import DofMap
from vemstokes.elements.operators import CellOperators
from vemstokes.elements.schemes import Scheme
from vemstokes.fem.data.points import SamplePoints
from vemstokes.flow.terms.viscous import strain

_DEPENDENT = 1e-11  # a pivot that has shrunk by this factor is round-off


@dataclass(frozen=True, eq=False)
class Shear:
    """A vector z at each point, whose length is the shear rate.

    Attributes:
        strain: (rows, components, points), the rates e.
        rest: A row for each DOF of each cell. A cell's squares sum to S(u, u) / measure.
    """

    strain: Floats
    rest: Floats


class ShearMap(ABC):
    """A linear map from a velocity to its `Shear`, at rows of quadrature points."""

    @abstractmethod
    def __call__(self, dofs: Floats) -> Shear:
        """Return z(u)."""

    @abstractmethod
    def work(self, stress: Shear) -> Floats:
        """Return the integral of `stress` . z(v) for each basis function v."""

    @abstractmethod
    def add_matrices(
        self, viscosity: Floats, weight: Floats, one: Shear, other: Shear, out: CellMatrices
    ) -> None:
        """Add the symmetric part of viscosity z(u) . z(v) + weight (one . z(u)) (other . z(v))."""

    def dot(self, one: Shear, other: Shear) -> Floats:
        """Return the product at each point: (rows, points)."""
        return np.asarray(np.einsum("pcq,pcq->pq", one.strain, other.strain))

    def weighted(self, *terms: tuple[Floats, Shear]) -> Shear:
        """Return the sum of some weights (rows, points) times shears."""
        return Shear(
            np.asarray(sum(weight[:, None] * z.strain for weight, z in terms)),
            np.asarray(sum(self._on_rest(weight) * z.rest for weight, z in terms)),
        )

    def divided(self, stress: Shear, viscosity: Floats, otherwise: Shear, rows: Bools) -> Shear:
        """Return what `viscosity` weights to `stress`, in the cells that hold none but `rows`."""
        viscosity = np.where(rows[:, None], viscosity, np.nan)
        strain, rest = stress.strain / viscosity[:, None], stress.rest / self._on_rest(viscosity)
        return Shear(
            np.where(np.isnan(strain), otherwise.strain, strain),
            np.where(np.isnan(rest), otherwise.rest, rest),
        )

    def _on_rest(self, values: Floats) -> Floats:
        """Return the weight of the rest that goes with `values` at the points."""
        return np.ones(1)


class CellShear(ShearMap):
    """The map from a velocity to its `Shear`, on the cells of one process.

    With the stabilisation S inside the shear rate, the discrete flow still minimises a convex
    energy, and a constant viscosity gives the Newtonian term.
    """

    def __init__(self, operators: CellOperators, scheme: Scheme) -> None:
        self.operators, mesh = operators, operators.mesh
        self._size = (
            2
            * np.linalg.norm(
                mesh.points - mesh.cell_areas @ mesh.cell_centroids / mesh.area, axis=1
            ).max()
        )
        self.points = SamplePoints(operators, operators.element.degree - 1)
        self._strain, self._areas = strain(operators), operators.geometry.areas
        self._stabilisation = form = scheme.stabilisation(operators, 1 / self._areas, copies=2)
        # Through a root of S, the round-off of a fast, rigid motion is not taken for shear.
        self._root = replace(form, data=np.zeros(len(form.data)))
        given = (form.rows.offsets, form.offsets, form.data.copy(), self._root.data)
        in_threads(_fill_roots, len(self._areas), *given)
        self._transposed_root = self._root.transposed()
        self._cells = row_of_entries(form.rows.offsets)

    def __call__(self, dofs: Floats) -> Shear:
        return Shear(self.points.values(self._strain(dofs)), self._root.cell_by_cell(dofs))

    def dot(self, one: Shear, other: Shear) -> Floats:
        rest = np.bincount(self._cells, np.einsum("ij,ij->i", one.rest, other.rest))
        return np.asarray(super().dot(one, other) + rest[self.points.cells, None])

    def _on_rest(self, values: Floats) -> Floats:
        return self.points.means(values)[self._cells, None]

    def work(self, stress: Shear) -> Floats:
        moments = self.points.integrals(stress.strain, self._strain.rows.shape[2])
        rest = self._pulled_back(stress.rest * self._areas[self._cells, None])
        return self._strain.dofmap.scatter(self._strain.cell_by_cell(moments) + rest)

    def add_matrices(
        self, viscosity: Floats, weight: Floats, one: Shear, other: Shear, out: CellMatrices
    ) -> None:
        points, (_, components, size) = self.points, self._strain.rows.shape
        rows, width = self._strain.rows.reshape(-1, components * size), components * size

        def features(shear: Shear, place: int) -> Floats:
            values = np.zeros((len(weight), width + 2, weight.shape[1]))
            for each in range(components):
                target = values[:, each * size : (each + 1) * size]
                np.multiply(shear.strain[:, each, None], points.basis, out=target)
            values[:, width + place] = 1.0
            return values

        blocks = points.products(features(one, 0) * weight[:, None], features(other, 1))
        blocks = (blocks + blocks.swapaxes(1, 2)) / 2
        mass = points.integrals(viscosity[:, None] * points.basis, size)
        for first in range(0, width, size):
            blocks[:, first : first + size, first : first + size] += mass
        rests = [self._pulled_back(each.rest) for each in (one, other)]
        extended = CellMap(self._strain.dofmap, np.hstack([rows, *rests])[:, None])
        products(extended, extended, blocks, add_to=out)
        out.add(self._stabilisation, mass[:, 0, 0])

    def speeds(self, dofs: Floats) -> Floats:
        """Return the squared speed over the mesh's size: a rate that a rigid motion has too."""
        means = self.operators.elliptic(dofs)[:, :, 0] / self._size
        return np.asarray(np.sum(means**2, axis=1)[self.points.cells, None])

    def _pulled_back(self, rest: Floats) -> Floats:
        """Return, as a column, each cell's vector whose product with u is `rest` . z(u).rest."""
        roots = self._transposed_root
        own = DofMap(roots.rows.offsets, np.arange(len(rest)), len(rest))
        return replace(roots, columns=own).cell_by_cell(rest).reshape(-1, 1)


@kernel
def _fill_roots(
    start: int, stop: int, rows: Ints, offsets: Ints, work: Floats, out: Floats
) -> None:
    """Fill in R with R^T R = `work`, by Cholesky's method with pivots, as far as its rank."""
    for cell in range(start, stop):
        size, first = rows[cell + 1] - rows[cell], offsets[cell]
        least = np.empty(size)
        for i in range(size):
            least[i] = _DEPENDENT * work[first + i * (size + 1)]
        for row in range(first, first + size * size, size):
            pivot, largest = -1, 0.0
            for i in range(size):
                if work[first + i * (size + 1)] > max(least[i], largest):
                    pivot, largest = i, work[first + i * (size + 1)]
            if pivot < 0:
                break
            for j in range(size):
                out[row + j] = work[first + pivot * size + j] / largest**0.5
            for i in range(size):
                for j in range(size):
                    work[first + i * size + j] -= out[row + i] * out[row + j]
