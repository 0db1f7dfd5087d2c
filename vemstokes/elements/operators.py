"""Everything computable about an element on the cells of a mesh."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, entries_of_rows
from vemstokes._frozen import cached_property
from vemstokes._jit import in_threads
from vemstokes._partition import Partition
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import matrix_offsets
from vemstokes.elements.dofs import DofMap, edge_dofs, first_dofs, scalar_dofmap
from vemstokes.elements.moments import Layout
from vemstokes.elements.projections import Projections, Weights, fill_projections
from vemstokes.elements.protocol import Element
from vemstokes.elements.stabilisation import robust_weights, warn_of_round_off
from vemstokes.mesh import Mesh
from vemstokes.polynomials.basis import CellBasis, cell_basis
from vemstokes.polynomials.edges import moment_rule
from vemstokes.polynomials.geometry import CellGeometry, cell_geometry
from vemstokes.polynomials.monomials import dimension

LOAD_EXTRA_DEGREES = 2

Derived = TypeVar("Derived")
Weighting = Callable[[CellBasis, Layout, int, Floats], Weights]
"""A stabilisation, from the basis, the layout, the order and the length of each cell's sides."""


class CellOperators:
    """The projections of a scalar element, each computed when it is first needed.

    Polynomials are given in each cell's orthonormal basis. Per-cell arrays follow `cells`: all of
    them, unless the mesh is shared among MPI ranks.
    """

    def __init__(self, mesh: Mesh, element: Element, partition: Partition | None = None) -> None:
        self.mesh = mesh
        self.element = element
        self.partition = partition or Partition(np.arange(mesh.num_cells), mesh.num_cells)
        self.cells = self.partition.cells
        self.is_polynomial = element.moment_degree == element.degree
        self._projections: dict[Weighting, Projections] = {}
        self._derived: dict[object, object] = {}

    @cached_property
    def geometry(self) -> CellGeometry:
        """The cells, as the kernels take them."""
        return cell_geometry(self.mesh, None if self.partition.is_whole else self.cells)

    @cached_property
    def basis(self) -> CellBasis:
        """The orthonormal cell basis, of a degree high enough for the robust load."""
        return cell_basis(self.geometry, self.element.degree, LOAD_EXTRA_DEGREES)

    @cached_property
    def dofmap(self) -> DofMap:
        """The scalar DOFs of each cell."""
        return scalar_dofmap(self.mesh, self.element, self.cells)

    @cached_property
    def elliptic(self) -> CellMap:
        """Pi^grad, onto degree k: Section 3.2 of the paper."""
        if self.is_polynomial:
            return self.cell_moments
        return CellMap(self.dofmap, self.projections().elliptic[:, None])

    @cached_property
    def gradient(self) -> CellMap:
        """The L2 projection of the gradient onto degree k - 1."""
        rows = self.projections().gradient
        return CellMap(self.dofmap, rows.reshape(len(rows), 2, -1))

    @cached_property
    def divergence(self) -> CellMap:
        """The divergence, of degree k - 1, as a map of the vector space."""
        rows = self.gradient.rows
        return CellMap(self.dofmap.blocked(2), rows.reshape(2 * len(rows), 1, -1))

    @cached_property
    def cell_moments(self) -> CellMap:
        """The L2 projection that the cell DOFs give."""
        count = dimension(self.element.moment_degree)
        rows = np.zeros((len(self.dofmap.indices), 1, count))
        rows[self.dofmap.offsets[1:, None] - count + np.arange(count), 0, np.arange(count)] = 1.0
        return CellMap(self.dofmap, rows)

    @cached_property
    def values(self) -> CellMap:
        """Pi^0, onto degree k: the cell moments, and those of Pi^grad beyond them."""
        rows, own = self.elliptic.rows.copy(), self.cell_moments.rows
        rows[:, :, : own.shape[2]] = own
        return CellMap(self.dofmap, rows)

    @cached_property
    def mass_scale(self) -> Floats:
        """The factor on each cell that makes the `stabilisation` scale like (u, v)."""
        return self.geometry.areas / (4 * self.element.degree) ** 2

    def edge_moments(self, dofs: Floats, edges: Ints) -> Floats:
        """Return the Legendre moments of a function on `edges`: (edges, moments, components)."""
        by_dof = dofs.reshape(self.dofmap.size, -1)
        return self.layout.trace @ by_dof[edge_dofs(self.mesh, self.element, edges)]

    @cached_property
    def layout(self) -> Layout:
        """The element, as the kernels take it."""
        element = self.element
        trace = np.array(element.trace_moments(), dtype=np.float64, order="C")
        counts = (element.dofs_per_vertex, element.dofs_per_edge, dimension(element.moment_degree))
        rule = moment_rule(len(trace), element.degree + LOAD_EXTRA_DEGREES)
        return Layout(trace, *counts, self.dofmap.offsets, *rule)

    def projections(self, weighting: Weighting | None = None) -> Projections:
        """Return the projections with a stabilisation; without a `weighting`, with any one.

        One pass over the cells gives both, and only the stabilisation depends on the weighting.
        """
        weighting = weighting or next(iter(self._projections), robust_weights)
        if weighting not in self._projections:
            self._projections[weighting] = self._project(weighting)
        return self._projections[weighting]

    def derived(self, compute: Callable[["CellOperators"], Derived]) -> Derived:
        """Return `compute(self)`, which is kept for all who ask."""
        if compute not in self._derived:
            self._derived[compute] = compute(self)
        return cast(Derived, self._derived[compute])

    def own_edges(self, edges: Ints) -> Bools:
        """Return which of `edges` this process integrates over: those with its cell on the left."""
        return np.isin(self.mesh.edge_cells[edges, 0], self.cells)

    def gather(self, dofs: Floats) -> Floats:
        """Return `dofs` with every cell's own DOFs; a process has only those of its cells."""
        if self.partition.is_whole or not self.layout.per_cell:
            return dofs
        first = first_dofs(self.mesh, self.element)[1] * len(dofs) // self.dofmap.size
        by_cell = dofs[first:].reshape(self.mesh.num_cells, -1)
        return np.append(dofs[:first], self.partition.gather(by_cell[self.cells]))

    def __reduce__(self) -> tuple[Any, ...]:
        return CellOperators, (self.mesh, self.element, self.partition)

    def _project(self, weighting: Weighting) -> Projections:
        mesh, degree, rows = self.mesh, self.element.degree, len(self.dofmap.indices)
        sides = mesh.cell_edges[entries_of_rows(mesh.cell_offsets, self.cells)[0]]
        weights = weighting(self.basis, self.layout, degree, mesh.edge_lengths[sides])
        offsets, width = matrix_offsets(self.dofmap, self.dofmap), 2 * dimension(degree - 1)
        out = Projections(
            elliptic=np.empty((rows, dimension(degree))),
            gradient=np.empty((rows, width)),
            elliptic_gradient=np.empty((rows if weights.has_elliptic_gradient else 0, width)),
            boundary_mean=np.empty((rows, 1)),
            stabilisation=np.empty(offsets[-1]),
        )
        given = (self.basis, self.layout, weights, offsets, out)
        in_threads(fill_projections, len(self.cells), *given, share=self.basis.share)
        warn_of_round_off(self.geometry, self.cells, out.stabilisation, offsets)
        return out
