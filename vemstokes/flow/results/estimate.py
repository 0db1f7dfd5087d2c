"""Estimate the error of the velocity's gradient on each cell, from residuals.

The momentum residual r enters only through its curl and its tangential jumps, which no gradient
has. So the estimate, like the error of the robust scheme, is blind to the pressure.
"""

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.fem.boundary import place_conditions
from vemstokes.fem.coefficients import coefficient
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.results.residuals import (
    Physics,
    edge_residuals,
    momentum_residual,
    viscous_stress,
)
from vemstokes.flow.results.walls import traces
from vemstokes.polynomials.quadrature import integrate


def estimate_error(physics: Physics, flow: Flow) -> Floats:
    """Return the estimate for each cell. Under MPI each rank computes all of it, by itself."""
    mesh, operators, degree = flow.mesh, flow.space._operators, flow.space.degree
    viscosity = coefficient(operators, physics.viscosity, "viscosity")
    drag = coefficient(operators, physics.drag, "drag", may_vanish=True)
    bcs = physics.drivers.bcs_at(flow.time or 0.0)
    boundary = place_conditions(mesh, bcs, normal_outflow=flow.stress == "symmetric")
    stress = viscous_stress(flow, viscosity)
    residual = momentum_residual(flow, physics, stress, drag)

    # The scale of what a cell leaves unresolved. Drag, convection and inertia resist it too.
    lengths = mesh.cell_diameters / (4 * (degree + 1))
    resistance = viscosity.means + drag.means * lengths**2
    if physics.convects:
        resistance += lengths * np.linalg.norm(operators.elliptic(flow.dofs), axis=(1, 2))
    if physics.acceleration is not None:
        resistance += lengths**2 / flow._extra["step"]
    compliance = viscosity.means / resistance**2

    slopes = residual.gradient()._coefficients
    curl = residual._with("curl", slopes[:, 2:3] - slopes[:, 1:2])
    in_cells = integrate(operators.geometry, lambda x, at: curl._rows(x, at) ** 2, 2 * curl.degree)
    slip, shear, sheet = edge_residuals(flow, boundary, stress, residual)
    inner = mesh.edge_cells[:, 1] >= 0
    neighbours = np.where(inner, mesh.edge_cells.T, mesh.edge_cells[:, 0])
    shares = mesh.edge_lengths / (1 + inner)

    def on_cells(squares: Floats, weights: Floats) -> Floats:
        weighted = squares * shares * weights[neighbours].min(axis=0)
        return np.add.reduceat(weighted[mesh.cell_edges], mesh.cell_offsets[:-1])

    parts = [
        viscosity.means * _non_polynomial_energies(flow),
        on_cells(slip, viscosity.means) / (2 * lengths),
        on_cells(shear, compliance) * lengths,
        on_cells(sheet, compliance) * lengths**3,
        in_cells[:, 0] * compliance * lengths**4,
    ]
    return np.asarray(np.sqrt(sum(parts) / viscosity.means.min()))


def _non_polynomial_energies(flow: Flow) -> Floats:
    """Return the robust stabilisation on each cell, summed from squares so that nothing cancels."""
    mesh, operators, degree = flow.mesh, flow.space._operators, flow.space.degree
    energies = np.zeros(mesh.num_cells)
    if operators.layout.per_cell:
        moments = operators.cell_moments(flow.dofs)
        inside = moments - operators.elliptic(flow.dofs)[:, :, : moments.shape[2]]
        energies += np.sum(inside**2, axis=(1, 2)) * mesh.cell_areas / mesh.cell_diameters
    for side, cells in enumerate(mesh.edge_cells.T):
        edges = np.flatnonzero(cells >= 0)
        misfit = traces(flow.velocity, edges, side)[:, :degree]
        misfit -= operators.edge_moments(flow.dofs, edges)[:, :degree]
        squares = np.sum(misfit**2, axis=(1, 2)) * mesh.edge_lengths[edges]
        energies += np.bincount(cells[edges], squares, mesh.num_cells)
    return np.asarray(4 * degree * energies / mesh.cell_diameters)
