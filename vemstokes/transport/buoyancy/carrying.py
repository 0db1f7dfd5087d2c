"""The convection of heat by the unknown velocity."""

from dataclasses import dataclass, replace

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.errors import VemStokesError
from vemstokes.fem.coupled.product import ProductSubspace
from vemstokes.fem.terms import Nonlinear
from vemstokes.transport.scalars.advection import Advection, moments_of, skew_part
from vemstokes.transport.scalars.medium import Medium
from vemstokes.transport.scalars.space import HybridSpace


class Carrier:
    """The linear maps from a velocity's DOFs to what an `Advection` needs, each within one cell.

    The fluxes have the DOFs' own k moments, as a further one would need the neighbours.
    """

    def __init__(self, space: HybridSpace) -> None:
        operators, mesh, self.space = space.operators, space.mesh, space
        if operators.element.dofs_per_vertex:
            raise VemStokesError("Buoyancy needs a velocity with no DOFs on vertices, like NCVEM.")
        self._normals = mesh.edge_normals * mesh.edge_measures[:, None]
        self._triples = moments_of(space, space.basis.rows, space.size, space.degree)

    def advection(self, medium: Medium, u: Floats) -> Advection:
        """Return the term of the velocity `u`."""
        operators, (count, size, lower, _) = self.space.operators, self._triples.shape
        on_edges = operators.edge_moments(u, self.space.points.edges)
        moments = operators.elliptic(u) @ self._triples.reshape(count, size, lower * size)
        fluxes = np.einsum("ejd,ed->ej", on_edges, self._normals)
        return Advection(medium, fluxes, skew_part(self.space, moments))

    def slopes(self, advection: Advection, T: Floats, ambient: Floats) -> CellMatrices:
        """Return the derivative of the term with respect to the velocity."""
        space, operators = self.space, self.space.operators
        velocity = operators.elliptic.blocked(2)
        trial = replace(velocity, rows=velocity.rows.reshape(len(velocity.rows), 1, -1))
        out = products(space.values, trial, self._in_cells(space.values(T)[:, 0].copy()))

        trace, sides = operators.layout.trace, np.arange(len(space.cells))
        rule, width = space.points.rule(len(trace)).T @ trace, 2 * trace.shape[1]
        normals = self._normals[space.edges] * space.signs[:, None]
        starts = trial.dofmap.offsets[space.cells] + (sides - space.offsets[space.cells]) * width
        columns = starts[:, None] + np.arange(width)
        tests = (space.cell_entries[space.cells], space.side_entries)
        for rows, slopes in zip(tests, advection.slopes(T, ambient), strict=True):
            blocks = (slopes @ rule)[..., None] * normals[:, None, None]
            places = space.places(space.cells, rows, columns, trial.dofmap)
            out.data[places] += blocks.reshape(places.shape)
        return out

    def _in_cells(self, T: Floats) -> Floats:
        """Return that of the skew part times T, by the velocity's polynomials: (cells, n, 2 n)."""
        derivatives, triples, T[:, 0] = self.space.derivatives, self._triples, 0.0
        gradient = np.einsum("cb,cbdg->cdg", T, derivatives)
        along = (gradient[:, None] @ triples).transpose(0, 3, 2, 1)
        against = derivatives @ np.einsum("cigb,cb->cgi", triples, T)[:, None]
        slopes = (along - against).reshape(*T.shape, -1) / 2
        slopes[:, 0] = 0.0
        return np.asarray(slopes)


@dataclass(frozen=True, eq=False)
class Carrying(Nonlinear):
    """u . grad(T), where entering fluid brings the `ambient` values."""

    carrier: Carrier
    product: ProductSubspace
    medium: Medium
    ambient: Floats

    def residual(self, dofs: Floats) -> Floats:
        u, T = self.product.split(dofs)
        advection = self.carrier.advection(self.medium, u)
        carried = advection.add_to(self.medium.space.zeros()) @ T
        return self.product.padded(1, carried - advection.load(self.ambient))

    def add_tangent(self, dofs: Floats, out: CellMatrices) -> None:
        u, T = self.product.split(dofs)
        advection = self.carrier.advection(self.medium, u)
        self.product.add(1, 1, advection.add_to(self.medium.space.zeros()), out)
        self.product.add(1, 0, self.carrier.slopes(advection, T, self.ambient), out)
