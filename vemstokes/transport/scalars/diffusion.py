"""Diffusion: (diffusivity G c, G v), and a penalty on the jump from each cell to its traces.

G is the gradient that counts those jumps, projected onto degree k. With it any positive penalty is
stable on any polygon.
"""

from dataclasses import dataclass, replace

import numpy as np

from vemstokes._arrays import Floats, Ints, row_of_entries
from vemstokes._frozen import cached_property
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.dofs import DofMap
from vemstokes.fem.coupled.product import ProductSubspace
from vemstokes.fem.data.samples import Samples
from vemstokes.fem.terms import Bilinear
from vemstokes.transport.scalars.sides import add_sides
from vemstokes.transport.scalars.space import HybridSpace


@dataclass(frozen=True, eq=False, kw_only=True)
class _Levelled(Bilinear):
    """A c, taken in each cell as A (c - mean) + mean A 1, since diffusion has no part in A 1.

    In a good conductor, the round-off of diffusion times the mean would act as a source.

    Attributes:
        one: The function 1, with an entry for each DOF of each cell, as the next two have.
        levels: The DOF of the cell's mean.
        of_one: A 1.
    """

    one: Floats
    levels: Ints
    of_one: Floats

    def residual(self, dofs: Floats) -> Floats:
        (offsets, indices, _), means = self.matrices.columns, dofs[self.levels]
        apart = replace(self.matrices, columns=DofMap(offsets, np.arange(len(means)), len(means)))
        rest = apart.cell_by_cell(dofs[indices] - means * self.one).ravel()
        return self.matrices.rows.scatter(rest + means * self.of_one)

    def scaled(self, factor: float) -> Bilinear:
        return replace(self, matrices=self.matrices.scaled(factor), of_one=factor * self.of_one)

    def __add__(self, other: Bilinear) -> Bilinear:
        one = np.zeros(self.matrices.columns.size)
        one[self.matrices.columns.indices] = self.one
        of_one = self.of_one + other.matrices.cell_by_cell(one).ravel()
        return replace(self, matrices=self.matrices + other.matrices, of_one=of_one)


@dataclass(frozen=True, eq=False)
class Diffusion:
    """The term -div(diffusivity grad c)."""

    space: HybridSpace
    diffusivity: Samples

    @cached_property
    def gradient(self) -> CellMap:
        """G, for which (G c, q) = (grad c, q) + the integral round the cell of (c^ - c) q . n."""
        space, size = self.space, self.space.size
        normals = space.points.normals[:, space.edges] * space.weights
        normals *= (space.signs / space.operators.geometry.areas[space.cells])[:, None]
        tests = (normals.swapaxes(0, 1)[:, :, None] * space.on_sides[:, None]).reshape(
            len(space.cells), 2 * size, -1
        )
        inside = -np.add.reduceat(space.on_sides @ tests.swapaxes(1, 2), space.offsets[:-1])
        inside = inside.reshape(-1, size, 2, size)
        inside[..., : space.derivatives.shape[3]] += space.derivatives
        rows = np.empty((len(space.dofmap.indices), 2, size))
        rows[space.cell_entries] = inside
        on_faces = tests.reshape(-1, tests.shape[2]) @ space.legendre.T
        rows[space.side_entries] = on_faces.reshape(-1, 2, size, space.per_face).transpose(
            0, 3, 1, 2
        )
        return CellMap(space.dofmap, rows)

    @cached_property
    def penalties(self) -> Floats:
        """The diffusivity over the cell's width, times the weights: (sides, points)."""
        space = self.space
        rims = np.add.reduceat(space.weights.sum(axis=1), space.offsets[:-1])
        rates = self.diffusivity.means * rims / (2 * space.operators.geometry.areas)
        return np.asarray(rates[space.cells, None] * space.weights)

    def joined_to(self, others: CellMatrices, product: ProductSubspace) -> Bilinear:
        """Add it in place to the `others` of a `product` whose last unknown is the scalar."""
        space, last = self.space, len(product.blocks) - 1
        one, indices = product.padded(last, space.one()), product.dofmap.indices
        means = product.slices[last].start + space.dofmap.indices[space.cell_entries[:, 0]]
        of_one = others.cell_by_cell(one).ravel()
        product.add(last, last, self._matrices(), others)
        levels = means[row_of_entries(product.dofmap.offsets)]
        return _Levelled(others, False, False, one=one[indices], levels=levels, of_one=of_one)

    def _matrices(self) -> CellMatrices:
        space, gradient = self.space, self.gradient
        matrices = products(gradient, gradient, self.diffusivity.weights)
        add_sides(space, np.zeros_like(self.penalties), self.penalties, matrices)
        # Traces on the axis of a revolved mesh take no part, but the norms divide by the diagonal.
        axis = np.flatnonzero(~space.has_measure[space.edges])
        entries = space.side_entries[axis]
        matrices.data[space.places(space.cells[axis], entries, entries)] += np.eye(space.per_face)
        return matrices

    def flux(self, dofs: Floats) -> Floats:
        """Return -diffusivity G c, projected: (cells, 2, size)."""
        slopes, weights = self.gradient(dofs), self.diffusivity.weights
        integrals = slopes @ weights if weights.ndim > 1 else slopes * weights[:, None, None]
        return np.asarray(-integrals / self.space.operators.geometry.areas[:, None, None])

    def outflows(self, flux: Floats, jumps: Floats) -> Floats:
        """Return what diffuses out through each side, given the `flux` and c - c^ at the points."""
        space = self.space
        normals, areas = (
            self.gradient.rows[space.side_entries[:, 0]],
            space.operators.geometry.areas,
        )
        across = np.einsum("sda,sda->s", normals, flux[space.cells]) * areas[space.cells]
        return np.asarray(across + np.einsum("sp,sp->s", self.penalties, jumps))
