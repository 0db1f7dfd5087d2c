"""Everything computable about an element on the cells of a mesh."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from vemstokes._arrays import Floats, Ints, entries_of_rows
from vemstokes._jit import in_threads
from vemstokes._partition import Partition
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, matrix_offsets, products
from vemstokes.elements.dofs import DofMap, edge_dofs, scalar_dofmap
from vemstokes.elements.moments import Layout
from vemstokes.elements.projections import Projections, fill_projections
from vemstokes.elements.protocol import Element
from vemstokes.elements.robust_load import fill_robust_loads
from vemstokes.elements.stabilisation import classical_weights, robust_weights, warn_of_round_off
from vemstokes.errors import VemStokesError, suggest
from vemstokes.mesh import Mesh
from vemstokes.polynomials.basis import CellBasis, cell_basis
from vemstokes.polynomials.edges import moment_rule
from vemstokes.polynomials.geometry import CellGeometry, cell_geometry
from vemstokes.polynomials.monomials import dimension
from vemstokes.polynomials.noise import without_noise

SCHEMES = ("robust", "classical")
LOAD_EXTRA_DEGREES = 2


def check_scheme(scheme: str) -> None:
    """Raise unless `scheme` names a scheme."""
    if scheme not in SCHEMES:
        raise VemStokesError(f"There is no scheme {scheme!r}. {suggest(scheme, SCHEMES)}")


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
        self._by_scheme: dict[str, Projections] = {}

    @cached_property
    def geometry(self) -> CellGeometry:
        """The cells, as the kernels take them."""
        whole = len(self.cells) == self.mesh.num_cells
        return cell_geometry(self.mesh, None if whole else self.cells)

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
        """Pi^grad, onto degree k."""
        if self.is_polynomial:
            return self.cell_moments
        return CellMap(self.dofmap, self._projections().elliptic[:, None])

    @cached_property
    def gradient(self) -> CellMap:
        """The L2 projection of the gradient onto degree k - 1."""
        return self._gradient_map(self._projections().gradient)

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

    def stabilisation(self, scheme: str) -> CellMatrices:
        """Return S((I - Pi^grad) u, (I - Pi^grad) v), which scales like the Laplacian."""
        return CellMatrices(self.dofmap, self.dofmap, self._projections(scheme).stabilisation)

    @cached_property
    def mass_scale(self) -> Floats:
        """The factor on each cell that makes the `stabilisation` scale like (u, v)."""
        return self.geometry.areas / (4 * self.element.degree) ** 2

    def stiffness(
        self, scheme: str, factors: float | Floats = 1.0, copies: int = 1
    ) -> CellMatrices:
        """Return a_h, the stabilised Laplacian, times a factor on each cell."""
        matrices, gradient = self.stabilisation(scheme).scaled(factors), self.gradient
        if scheme == "classical":
            gradient = self._gradient_map(self._projections(scheme).elliptic_gradient)
        products(gradient, gradient, factors * self.geometry.areas, add_to=matrices)
        return replace(matrices, copies=copies)

    def load_degree(self, scheme: str) -> int:
        """Return the degree onto which a scheme projects the force."""
        degree = self.element.degree
        return degree + LOAD_EXTRA_DEGREES if scheme == "robust" else max(degree - 2, 0)

    def load(self, scheme: str, forces: Floats) -> Floats:
        """Return the load vector of polynomial `forces` (cells, 2, n) of the `load_degree`."""
        weighted = without_noise(self.basis, forces) * self.geometry.areas[:, None, None]
        if scheme == "classical":
            return self._classical_values.transposed(weighted)
        return self.divergence.dofmap.scatter(self._robust_loads(weighted[:, None]))

    def load_values(self, scheme: str) -> CellMap:
        """Return the map R of the vector space for which the `load` of f is (f, R v)."""
        return self._robust_values if scheme == "robust" else self._classical_values.blocked(2)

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

    @cached_property
    def _classical_values(self) -> CellMap:
        if self.element.degree > 1:
            return self.cell_moments
        return CellMap(self.dofmap, self._projections().boundary_mean[:, None])

    @cached_property
    def _robust_values(self) -> CellMap:
        size = self.basis.size
        loads = self._robust_loads(np.eye(2 * size).reshape(1, 2 * size, 2, size))
        return CellMap(self.divergence.dofmap, loads.reshape(-1, 2, size))

    def _robust_loads(self, forces: Floats) -> Floats:
        known = self._projections()
        out = np.empty((len(known.elliptic), 2, forces.shape[1]))
        arguments = (self.basis, self.layout, known.elliptic, known.gradient)
        in_threads(
            fill_robust_loads, len(self.cells), *arguments, np.ascontiguousarray(forces), out
        )
        return out

    def _gradient_map(self, rows: Floats) -> CellMap:
        return CellMap(self.dofmap, rows.reshape(len(rows), 2, -1))

    def _projections(self, scheme: str | None = None) -> Projections:
        """Return a scheme's projections, or any one's: only the stabilisation differs."""
        scheme = scheme or next(iter(self._by_scheme), SCHEMES[0])
        if scheme not in self._by_scheme:
            self._by_scheme[scheme] = self._project(scheme)
        return self._by_scheme[scheme]

    def _project(self, scheme: str) -> Projections:
        mesh, degree, rows = self.mesh, self.element.degree, len(self.dofmap.indices)
        if scheme == "robust":
            sides = mesh.cell_edges[entries_of_rows(mesh.cell_offsets, self.cells)[0]]
            weights = robust_weights(self.basis, self.layout, degree, mesh.edge_lengths[sides])
        else:
            weights = classical_weights(self.basis, self.layout)
        offsets, width = matrix_offsets(self.dofmap, self.dofmap), 2 * dimension(degree - 1)
        out = Projections(
            elliptic=np.empty((rows, dimension(degree))),
            gradient=np.empty((rows, width)),
            elliptic_gradient=np.empty((rows if scheme == "classical" else 0, width)),
            boundary_mean=np.empty((rows, 1)),
            stabilisation=np.empty(offsets[-1]),
        )
        in_threads(
            fill_projections, len(self.cells), self.basis, self.layout, weights, offsets, out
        )
        warn_of_round_off(self.geometry, self.cells, out.stabilisation, offsets)
        return out
