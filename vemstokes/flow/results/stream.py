"""The stream function psi, with u = (dpsi/dy, -dpsi/dx)."""

import numpy as np

from vemstokes._arrays import Floats, row_of_entries, sums_before
from vemstokes.mesh import Mesh
from vemstokes.mesh.cell_tree import cell_tree
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.monomials import PRODUCT, dimension
from vemstokes.polynomials.potentials import split_off_gradients


def stream_function(velocity: Field, fluxes: Floats) -> Field:
    """Return on each cell the polynomial whose curl fits `velocity`, at the level `fluxes` give."""
    mesh, flux = velocity.mesh, _flux_density(velocity)
    turned = np.stack([-flux[:, 1], flux[:, 0]], axis=2)
    potentials = split_off_gradients(velocity.frames, turned)[:, None, :, 2].copy()
    cells = row_of_entries(mesh.cell_offsets)
    floating = velocity.like("", potentials).eval(mesh.points[mesh.cell_vertices].T, cells)
    missing = np.bincount(cells, corner_values(mesh, fluxes) - floating)
    potentials[:, 0, 0] += missing / np.diff(mesh.cell_offsets)
    return velocity.like("stream_function", potentials)


def corner_values(mesh: Mesh, fluxes: Floats) -> Floats:
    """Return psi at each corner of each cell; it is zero at each component's lowest-left corner.

    A net flux through a hole's rim makes psi many-valued; it then jumps along a line of edges. It
    also jumps across periodic sides.
    """
    mesh, fluxes = mesh.unrolled, mesh.seams.unroll(fluxes[:, None])[:, 0]
    cells = row_of_entries(mesh.cell_offsets)
    outward = fluxes[mesh.cell_edges] * mesh.cell_edge_signs
    within = sums_before(outward, mesh.cell_offsets)
    at_edge_starts = np.where(mesh.cell_edge_signs > 0, -within, within + outward)
    jumps = np.asarray(np.bincount(mesh.cell_edges, at_edge_starts), dtype=np.float64)
    values = within + cell_tree(mesh, *np.empty((2, 0), dtype=np.int64)).integrate(jumps)[cells]

    rim = np.flatnonzero(mesh.edge_cells[mesh.cell_edges, 1] < 0)
    rim = rim[np.argsort(mesh.points[mesh.cell_vertices[rim]] @ (1.0, 1.01))]
    origins = rim[np.unique(mesh.cell_components[cells[rim]], return_index=True)[1]]
    return np.asarray(values - values[origins][mesh.cell_components[cells]])


def _flux_density(velocity: Field) -> Floats:
    """Return the coefficients of u, or of 2 pi r u if it is revolved."""
    mesh, u = velocity.mesh, velocity.coefficients
    if (radial := mesh.radial_axis) is None:
        return u
    radius = np.column_stack(
        [mesh.cell_centroids[:, radial], np.linalg.inv(velocity.frames)[:, radial]]
    )
    product = np.zeros((len(u), 2, dimension(velocity.degree + 1)))
    for monomial in range(3):
        product[:, :, PRODUCT[monomial, : u.shape[2]]] += radius[:, monomial, None, None] * u
    return 2 * np.pi * product
