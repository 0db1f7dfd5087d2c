"""Estimate the error of the velocity's gradient on each cell, from residuals.

The momentum residual r enters only through its curl and its tangential jumps, which no gradient
has. So the estimate, like the error of the robust scheme, is blind to the pressure.
"""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints
from vemstokes._frozen import Frozen
from vemstokes.elements.operators import LOAD_EXTRA_DEGREES
from vemstokes.fem.space import FunctionSpace, field_of
from vemstokes.flow.results.walls import Walls
from vemstokes.flow.terms.viscous import stress_rates, stress_tensor
from vemstokes.polynomials.edges import EdgeValues
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.integrals import project
from vemstokes.polynomials.quadrature import integrate


@dataclass(eq=False)
class LawStress(Frozen):
    """The stress of a viscosity law, which is no polynomial.

    Attributes:
        projection: That of the viscosity times the rates of `strain`, in the cell basis.
        misfit: On each cell, the squared error of the rates that the rest of the stress suggests.
    """

    projection: Floats
    misfit: Floats


@dataclass(eq=False)
class Balance(Frozen):
    """The momentum equation that a flow has solved, in plain arrays for the whole mesh.

    Attributes:
        viscosity: Polynomials (cells, 1, n) in the cell basis, as are `drag` and `force`.
        convection: The density, or zero for Stokes flow.
        applied: The moments of the force per length that acts on the fluid at each wall edge.
        no_tangent: For each wall edge, whether the tangential velocity is prescribed.
        inertia: The DOFs of density du/dt, if the flow is unsteady.
        inertia_rate: The density over the time step.
        stress: That of a viscosity law, if there is one.
    """

    viscosity: Floats
    drag: Floats
    force: Floats
    convection: float
    applied: Floats
    no_tangent: Bools
    inertia: Floats | None = None
    inertia_rate: float = 0.0
    stress: LawStress | None = None


def estimate_error(
    balance: Balance, space: FunctionSpace, dofs: Floats, velocity: Field, walls: Walls, stress: str
) -> Floats:
    """Return the estimate for each cell. Under MPI each rank computes all of it, by itself."""
    mesh, operators, viscosity = space.mesh, space.operators, balance.viscosity[:, 0, 0]
    viscous = _viscous_stress(balance, space, velocity, stress)
    residual = _momentum_residual(balance, space, velocity, viscous, stress)

    # The scale of what a cell leaves unresolved. Drag, convection and inertia resist it too.
    lengths = mesh.cell_diameters / (4 * (space.degree + 1))
    speeds = np.linalg.norm(operators.elliptic(dofs), axis=(1, 2))
    resistance = viscosity + balance.convection * speeds * lengths
    resistance += (balance.drag[:, 0, 0] + balance.inertia_rate) * lengths**2
    compliance = viscosity / resistance**2

    curl = residual.curl("curl")
    in_cells = integrate(operators.geometry, lambda x, at: curl.rows(x, at) ** 2, 2 * curl.degree)
    points = EdgeValues.gauss(mesh, np.arange(mesh.num_edges), space.degree + 3)
    slip, shear, sheet = _edge_residuals(points, balance, walls, velocity, viscous, residual)
    shares = points.weights / (1 + (mesh.edge_cells[:, 1:] >= 0))

    def on_cells(squares: Floats, weights: Floats) -> Floats:
        least = np.minimum(weights[points.cells(0)], weights[points.cells(1)])
        weighted = np.sum(squares * shares, axis=1) * least
        return np.add.reduceat(weighted[mesh.cell_edges], mesh.cell_offsets[:-1])

    parts = [
        viscosity * _non_polynomial_energies(space, dofs, velocity, points),
        on_cells(slip, viscosity) / (2 * lengths),
        on_cells(shear, compliance) * lengths,
        on_cells(sheet, compliance) * lengths**3,
        in_cells[:, 0] * compliance * lengths**4,
    ]
    if law := balance.stress:
        return np.asarray(np.sqrt(sum(parts) / viscosity + law.misfit))
    return np.asarray(np.sqrt(sum(parts) / viscosity.min()))


def _viscous_stress(balance: Balance, space: FunctionSpace, velocity: Field, stress: str) -> Field:
    """Return the viscous stress, with the rows xx, xy, yx, yy."""
    if balance.stress is not None:
        return field_of(space, "stress", stress_tensor(balance.stress.projection))
    rates = stress_rates(velocity, stress)
    if balance.viscosity.shape[2] == 1:
        return velocity.like("stress", rates.coefficients * balance.viscosity)
    viscosity = field_of(space, "viscosity", balance.viscosity)

    def product(x: Floats, cells: Ints) -> Floats:
        return viscosity.rows(x, cells) * rates.rows(x, cells)

    degree = space.degree + 1
    return field_of(space, "stress", project(space.operators.basis, product, 4, degree, 2 * degree))


def _momentum_residual(
    balance: Balance, space: FunctionSpace, velocity: Field, stress: Field, form: str
) -> Field:
    """Return what the momentum equation leaves to the pressure, up to a gradient."""
    slopes, operators = stress.gradient().coefficients, space.operators
    pushes = [stress.like("divergence", slopes[:, [0, 4]] + slopes[:, [3, 7]])]
    pushes.append(field_of(space, "force", balance.force))
    if balance.inertia is not None:
        pushes.append(field_of(space, "inertia", -operators.elliptic(balance.inertia)))
    drag, vorticity = field_of(space, "drag", balance.drag), velocity.curl("vorticity")
    viscosity = field_of(space, "viscosity", balance.viscosity)
    law = (
        None
        if balance.stress is None
        else field_of(space, "stress", 2**0.5 * balance.stress.projection)
    )

    def residual(x: Floats, cells: Ints) -> Floats:
        u = velocity.rows(x, cells)
        values = sum(push.rows(x, cells) for push in pushes) - drag.rows(x, cells) * u
        if balance.convection:
            values -= balance.convection * vorticity.rows(x, cells) * np.array([-u[1], u[0]])
        if (radial := space.mesh.radial_axis) is not None:
            hoop = (1 + (form == "symmetric")) * viscosity.eval(x, cells) * u[radial] / x[radial]
            hoop = hoop if law is None else law.rows(x, cells)[3]
            values += stress.rows(x, cells)[[radial, 2 + radial]] / x[radial]
            values[radial] -= hoop / x[radial]
        return np.asarray(values)

    degree = space.degree + LOAD_EXTRA_DEGREES
    return field_of(space, "residual", project(operators.basis, residual, 2, degree, 2 * degree))


def _edge_residuals(
    points: EdgeValues,
    balance: Balance,
    walls: Walls,
    velocity: Field,
    stress: Field,
    residual: Field,
) -> tuple[Floats, Floats, Floats]:
    """Return the squared jumps (edges, points) of the velocity, the shear stress and r . t."""
    edges, is_inside = walls.edges, points.mesh.edge_cells[walls.edges, 1] >= 0
    on_walls = EdgeValues(points.mesh, edges, points.positions)
    slip = np.sum(points.jump(velocity.rows) ** 2, axis=0)
    left, right = (
        np.sum((on_walls.trace(velocity.rows, side) - on_walls.expand(walls.velocity)) ** 2, axis=0)
        for side in (0, 1)
    )
    slip[edges] = np.where(is_inside[:, None], left + right, left)

    stresses = points.jump(stress.rows)
    tractions = np.sum(stresses.reshape(2, 2, *slip.shape) * points.normals, axis=1)
    tractions[:, edges] -= on_walls.expand_force(balance.applied)
    shear = np.sum(tractions * points.tangents, axis=0)
    shear[edges[balance.no_tangent]] = 0.0
    sheet = np.sum(points.jump(residual.rows) * points.tangents, axis=0)
    sheet[edges[balance.no_tangent | ~is_inside]] = 0.0
    return slip, shear**2, sheet**2


def _non_polynomial_energies(
    space: FunctionSpace, dofs: Floats, velocity: Field, points: EdgeValues
) -> Floats:
    """Return the robust stabilisation on each cell, summed from squares so that nothing cancels."""
    mesh, operators, degree = space.mesh, space.operators, space.degree
    energies, own = np.zeros(mesh.num_cells), operators.edge_moments(dofs, points.edges)[:, :degree]
    if operators.layout.per_cell:
        moments = operators.cell_moments(dofs)
        inside = moments - operators.elliptic(dofs)[:, :, : moments.shape[2]]
        energies += np.sum(inside**2, axis=(1, 2)) * mesh.cell_measures / mesh.cell_diameters
    for side, cells in enumerate(mesh.edge_cells.T):
        misfit = points.moments(points.trace(velocity.rows, side), degree) - own
        squares = np.sum(misfit**2, axis=(1, 2)) * mesh.edge_measures * (cells >= 0)
        energies += np.bincount(points.cells(side), squares, mesh.num_cells)
    return np.asarray(4 * degree * energies / mesh.cell_diameters)
