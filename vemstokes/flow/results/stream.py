"""The stream function psi, with u = (dpsi/dy, -dpsi/dx)."""

import numpy as np

from vemstokes._arrays import Floats, row_of_entries, sums_before
from vemstokes._jit import in_threads, kernel
from vemstokes.mesh import Mesh
from vemstokes.mesh.cell_tree import cell_tree
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.monomials import dimension, split_gradients


def stream_function(velocity: Field, fluxes: Floats) -> Field:
    """Return on each cell the polynomial whose curl fits `velocity`, at the level `fluxes` give."""
    mesh = velocity.mesh
    size = dimension(velocity.degree)
    fields = np.empty((mesh.num_cells, dimension(velocity.degree + 1), 3))
    fields[:, :size, 0], fields[:, :size, 1] = (
        -velocity.coefficients[:, 1],
        velocity.coefficients[:, 0],
    )
    in_threads(_split, mesh.num_cells, velocity.frames, size, fields)
    potentials = fields[:, None, :, 2].copy()
    cells = row_of_entries(mesh.cell_offsets)
    floating = velocity.like("", potentials).eval(mesh.points[mesh.cell_vertices].T, cells)
    missing = np.bincount(cells, corner_values(mesh, fluxes) - floating)
    potentials[:, 0, 0] += missing / np.diff(mesh.cell_offsets)
    return velocity.like("stream_function", potentials)


def corner_values(mesh: Mesh, fluxes: Floats) -> Floats:
    """Return psi at each corner of each cell; it is zero at each component's lowest-left corner.

    A net flux through a hole's rim makes psi many-valued; it then jumps along a line of edges.
    """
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


@kernel
def _split(start: int, stop: int, frames: Floats, size: int, fields: Floats) -> None:
    for cell in range(start, stop):
        split_gradients(frames[cell], size, fields[cell])
