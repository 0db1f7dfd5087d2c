"""Everything computable about an element on the cells of a mesh."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, entries_of_rows, row_of_entries
from vemstokes._frozen import cached_property
from vemstokes._jit import in_threads
from vemstokes._partition import Partition
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, matrix_offsets
from vemstokes.elements.dofs import DofMap, edge_dofs, first_dofs, scalar_dofmap
from vemstokes.elements.moments import Layout
from vemstokes.elements.projections import Projections, Weights, fill_projections
from vemstokes.elements.protocol import Element
from vemstokes.elements.shaped import ShapedCells, over_radius, shaped_cells
from vemstokes.elements.stabilisation import robust_weights, warn_of_round_off
from vemstokes.errors import VemStokesError
from vemstokes.mesh import Mesh
from vemstokes.polynomials.basis import CellBasis, cell_basis
from vemstokes.polynomials.edges import moment_rule
from vemstokes.polynomials.geometry import CellGeometry, cell_geometry
from vemstokes.polynomials.monomials import dimension

LOAD_EXTRA_DEGREES = 2
_AXIS_SHARE = (
    0.25  # of its cell's radius; an edge nearer to the axis is stabilised as if it were there
)

Derived = TypeVar("Derived")
Weighting = Callable[[CellBasis, Layout, int, Floats], Weights]
"""A stabilisation, from the basis, the layout, the order and the length of each cell's sides."""


class CellOperators:
    """The projections of an element, each computed when it is first needed.

    Polynomials are given in each cell's orthonormal basis. Per-cell arrays follow `cells`: all of
    them, unless the mesh is shared among MPI ranks.

    Attributes:
        covers: The components that the maps take at once. On a flat mesh this is 1, and they act on
            each alike. Curves and an axis couple the two components of a vector.
    """

    def __init__(
        self, mesh: Mesh, element: Element, partition: Partition | None = None, components: int = 1
    ) -> None:
        _check_geometry(mesh, element)
        self.mesh = mesh
        self.element = element
        self.partition = partition or Partition(np.arange(mesh.num_cells), mesh.num_cells)
        self.cells = self.partition.cells
        self.is_polynomial = element.moment_degree == element.degree
        self.covers = 1 if mesh.is_flat or self.is_polynomial else components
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
        return self.cell_map(self.projections().elliptic)

    @cached_property
    def gradient(self) -> CellMap:
        """The L2 projection of the gradient onto degree k - 1."""
        return self.cell_map(self.projections().gradient, 2)

    @cached_property
    def hoop(self) -> CellMap | None:
        """That of u_r / r, the gradient's further entry if a vector is revolved; else None."""
        is_revolved = self.covers == 2 and self.mesh.radial_axis is not None
        return (
            replace(self.gradient, rows=self.projections().hoop[:, None]) if is_revolved else None
        )

    @cached_property
    def divergence(self) -> CellMap:
        """The divergence, of degree k - 1, as a map of the vector space."""
        rows = self.projections().divergence if self.covers == 2 else self.gradient.rows
        return CellMap(self.dofmap.blocked(2), rows.reshape(2 * len(self.dofmap.indices), 1, -1), 2)

    @cached_property
    def cell_moments(self) -> CellMap:
        """The L2 projection that the cell DOFs give."""
        count = dimension(self.element.moment_degree)
        rows = np.zeros((len(self.dofmap.indices), 1, count))
        rows[self.dofmap.offsets[1:, None] - count + np.arange(count), 0, np.arange(count)] = 1.0
        return CellMap(self.dofmap, rows).blocked(self.covers)

    @cached_property
    def values(self) -> CellMap:
        """Pi^0, onto degree k: the cell moments, and those of Pi^grad beyond them."""
        rows, own = self.elliptic.rows.copy(), self.cell_moments.rows
        rows[:, :, : own.shape[2]] = own
        return replace(self.elliptic, rows=rows)

    @cached_property
    def mass_scale(self) -> Floats:
        """The factor on each cell that makes the `stabilisation` scale like (u, v)."""
        return self.mesh.cell_areas[self.cells] / (4 * self.element.degree) ** 2

    def cell_map(self, rows: Floats, per_component: int = 1) -> CellMap:
        """Return the map that has these rows of the `projections`."""
        shape = (len(rows), self.covers * per_component, -1)
        return CellMap(self._mapped_dofs, rows.reshape(shape), self.covers)

    def shaped_cells(self) -> Iterator[ShapedCells]:
        """Yield the cells that the kernels cannot do, as they are curved or revolved."""
        if not (self.mesh.is_flat or self.is_polynomial):
            given = (self.basis, self.layout, self.covers, self._over_radius)
            yield from shaped_cells(self.mesh, self.cells, *given)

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
        return CellOperators, (self.mesh, self.element, self.partition, self.covers)

    @cached_property
    def _mapped_dofs(self) -> DofMap:
        return self.dofmap.blocked(self.covers)

    @cached_property
    def _over_radius(self) -> Floats | None:
        return over_radius(self.mesh, self.basis, self.element.degree)

    def _project(self, weighting: Weighting) -> Projections:
        degree, rows, weights = (
            self.element.degree,
            len(self.dofmap.indices),
            self._weights(weighting),
        )
        offsets, lower = matrix_offsets(self.dofmap, self.dofmap), dimension(degree - 1)
        out = Projections(
            elliptic=np.empty((rows, dimension(degree))),
            gradient=np.empty((rows, 2 * lower)),
            elliptic_gradient=np.empty((rows if weights.has_elliptic_gradient else 0, 2 * lower)),
            boundary_mean=np.empty((rows, 1)),
            stabilisation=np.empty(offsets[-1]),
            hoop=np.empty((0, lower)),
            divergence=np.empty((0, lower)),
        )
        given = (self.basis, self.layout, weights, offsets, out)
        in_threads(fill_projections, len(self.cells), *given, share=self.basis.share)
        if self.covers == 2:
            out, offsets = self._for_vectors(out), 4 * offsets
        fitting = weights if weighting is robust_weights else self._weights(robust_weights)
        for cells in self.shaped_cells():
            cells.fill_projections(fitting, weights, offsets, out)
        warn_of_round_off(self.geometry, self.cells, out.stabilisation, offsets)
        return out

    def _weights(self, weighting: Weighting) -> Weights:
        mesh, (corners, offsets) = self.mesh, entries_of_rows(self.mesh.cell_offsets, self.cells)
        sides = mesh.cell_edges[corners]
        measures = mesh.edge_measures[sides]
        if mesh.radial_axis is not None:  # the DOFs on the axis have no other hold
            circles = (mesh.cell_measures / mesh.cell_areas)[self.cells[row_of_entries(offsets)]]
            measures = np.maximum(measures, _AXIS_SHARE * circles * mesh.edge_lengths[sides])
        return weighting(self.basis, self.layout, self.element.degree, measures)

    def _for_vectors(self, scalar: Projections) -> Projections:
        """Return the projections that act on both components alike, as straight cells have them."""
        elliptic, gradient, of_elliptic, mean = (
            np.einsum("ic,vn->vicn", np.eye(2), rows).reshape(2 * len(rows), 2 * rows.shape[1])
            for rows in scalar[:4]
        )
        matrices = CellMatrices(self.dofmap, self.dofmap, scalar.stabilisation, 2).expanded()
        divergence = scalar.gradient.reshape(2 * len(scalar.gradient), -1)
        hoop = scalar.hoop if self.mesh.radial_axis is None else np.empty_like(divergence)
        return Projections(elliptic, gradient, of_elliptic, mean, matrices.data, hoop, divergence)


def _check_geometry(mesh: Mesh, element: Element) -> None:
    if (mesh.is_flat and not mesh.seams) or element.moment_degree == element.degree:
        return
    if not np.array_equal(element.trace_moments(), np.eye(element.degree)):
        raise VemStokesError(
            "A curved, revolved or periodic mesh needs an element whose DOFs on an edge are its "
            f"Legendre moments, as those of NCVEM are, not {type(element).__name__}."
        )
