"""Diffusion: (diffusivity G c, G v), and a penalty on the jump from each cell to its traces.

G is the gradient that counts those jumps, projected onto degree k. With it any positive penalty is
stable on any polygon.
"""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._frozen import cached_property
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.fem.data.samples import Samples
from vemstokes.transport.scalars.sides import add_sides
from vemstokes.transport.scalars.space import HybridSpace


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

    def matrices(self) -> CellMatrices:
        """Return the term's matrices."""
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
