"""The moments of the prescribed velocity, with their net flux checked and balanced."""

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._data import is_zero
from vemstokes.errors import VemStokesError
from vemstokes.fem.boundary import Boundary, part_moments
from vemstokes.polynomials.edges import moment_rule

_SCATTER = 2e-7  # of the integral of the speed: what single-precision coordinates can cause
_PANELS = (13, 127)


def boundary_velocity(boundary: Boundary, degree: int) -> Floats:
    """Return the moments up to `degree` on every boundary edge: (edges, degree + 1, 2).

    In a component with no open edge, what flows in must flow out. A mismatch within the error of
    the quadrature is spread over the edges in proportion to their flux, so walls stay tight.
    """
    mesh, edges = boundary.mesh, boundary.mesh.boundary_edges
    lengths, normals = mesh.edge_lengths[edges], mesh.edge_normals[edges]
    component, sealed = mesh.cell_components[mesh.edge_cells[edges, 0]], boundary.sealed_components

    def fluxes_of(moments: Floats) -> Floats:
        return np.asarray(lengths * np.einsum("ed,ed->e", moments[:, 0], normals))

    def total(values: Floats) -> Floats:
        return np.asarray(np.bincount(component, values, mesh.num_components) * sealed)

    moments = _moments(boundary, degree, 1)
    allowed = _SCATTER * total(lengths * np.linalg.norm(moments, axis=(1, 2)))
    if (np.abs(total(fluxes_of(moments))) > allowed).any():
        # Rough data, or a real net flux: finer rules tell which.
        coarse, fine = (_moments(boundary, degree, panels) for panels in _PANELS)
        error = np.abs(fluxes_of(coarse - fine)) + np.abs(fluxes_of(moments - fine)) / _PANELS[0]
        moments, allowed = fine, allowed + total(error)
    fluxes = fluxes_of(moments)
    net, gross = total(fluxes), total(np.abs(fluxes))
    if (np.abs(net) > allowed).any():
        worst = int(np.argmax(np.abs(net) - allowed))
        place = f" of {mesh.describe_edges(edges[component == worst])}" if len(net) > 1 else ""
        raise VemStokesError(
            f"The boundary velocity has a net flux of {net[worst]:.6g} out of the domain{place} "
            f"({(gross - net)[worst] / 2:.6g} in, {(gross + net)[worst] / 2:.6g} out), but "
            "the flow is incompressible. Balance the data, or open a part with vs.outflowbc."
        )
    excess = np.abs(fluxes) * (net / np.where(gross > 0, gross, 1.0))[component]
    moments[:, 0] -= (excess / lengths)[:, None] * normals
    return moments


def _moments(boundary: Boundary, degree: int, panels: int) -> Floats:
    mesh, rule = boundary.mesh, moment_rule(degree + 1, degree + 4, panels)
    moments = np.zeros((len(mesh.boundary_edges), degree + 1, 2))
    for part in boundary.of_kind("dirichlet"):
        if not is_zero(part.value):
            rows = np.searchsorted(mesh.boundary_edges, part.edges)
            moments[rows] = part_moments(mesh, part, 2, "The boundary velocity", rule)
    return moments
