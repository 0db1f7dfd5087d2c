"""What the polynomials of a solved flow leave over in its equations, in cells and on edges."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._data import is_zero
from vemstokes.fem.boundary import Boundary, part_moments
from vemstokes.fem.coefficients import Coefficient, Material
from vemstokes.fem.space import field_of
from vemstokes.flow.data import Drivers, at_time
from vemstokes.flow.results.flow import Flow
from vemstokes.polynomials.edges import edge_points, moment_rule
from vemstokes.polynomials.field import Field, as_integrand
from vemstokes.polynomials.integrals import project


@dataclass(frozen=True)
class Physics:
    """The equation that a flow solves; `acceleration` holds the DOFs of du/dt."""

    drivers: Drivers
    viscosity: Material
    drag: Material
    convects: bool
    acceleration: Floats | None


def _values(material: Coefficient, x: Floats, cells: Ints) -> Floats:
    return material.means[cells] if material.integrand is None else material.integrand(x, cells)


def viscous_stress(flow: Flow, viscosity: Coefficient) -> Field:
    """Return the viscous stress, with the rows xx, xy, yx, yy."""
    gradient, space = flow.velocity.gradient(), flow.space
    rows = gradient._coefficients
    if flow.stress == "symmetric":
        rows = rows + rows[:, [0, 2, 1, 3]]
    if viscosity.integrand is None:
        return gradient._with("stress", rows * viscosity.means[:, None, None])
    rates, degree = gradient._with("rates", rows), space.degree + 1

    def stress(x: Floats, cells: Ints) -> Floats:
        return _values(viscosity, x, cells) * rates.eval(x, cells)

    return field_of(space, "stress", project(space._operators.basis, stress, 4, degree, 2 * degree))


def momentum_residual(flow: Flow, physics: Physics, stress: Field, drag: Coefficient) -> Field:
    """Return what the momentum equation leaves to the pressure, up to a gradient."""
    space, operators = flow.space, flow.space._operators
    force = at_time(physics.drivers.force, flow.time or 0.0)
    given = as_integrand(force, flow.mesh, operators.cells, 2, "The force f")
    slopes = stress.gradient()._coefficients
    terms = [stress._with("divergence", slopes[:, [0, 4]] + slopes[:, [3, 7]])]
    if physics.acceleration is not None:
        terms.append(field_of(space, "inertia", -operators.elliptic(physics.acceleration)))

    def residual(x: Floats, cells: Ints) -> Floats:
        velocity = flow.velocity.eval(x, cells)
        values = given(x, cells) - _values(drag, x, cells) * velocity
        if physics.convects:
            values -= flow.vorticity.eval(x, cells) * np.array([-velocity[1], velocity[0]])
        return np.asarray(values + sum(term.eval(x, cells) for term in terms))

    degree = operators.load_degree("robust")
    return field_of(space, "residual", project(operators.basis, residual, 2, degree, 2 * degree))


def edge_residuals(
    flow: Flow, boundary: Boundary, stress: Field, residual: Field
) -> tuple[Floats, Floats, Floats]:
    """Return the mean square jump on each edge of the velocity, the shear stress and r . t."""
    mesh, outer, degree = flow.mesh, flow.mesh.boundary_edges, flow.space.degree
    rule = moment_rule(degree + 3, degree + 3)
    tangents, normals = mesh.edge_tangents, mesh.edge_normals

    slip = _jumps(flow.velocity, rule)
    slip[outer, : degree + 1] -= flow._walls.velocity
    stresses = _jumps(stress, rule).reshape(mesh.num_edges, -1, 2, 2)
    tractions = np.einsum("ejdn,en->ejd", stresses, normals)
    for part in boundary.of_kind("traction"):
        if not is_zero(part.value):
            tractions[part.edges] -= part_moments(mesh, part, 2, "The traction", rule)
    shear = np.einsum("ejd,ed->ej", tractions, tangents) * ~boundary.no_tangent[:, None]
    sheet = np.einsum("ejd,ed->ej", _jumps(residual, rule), tangents)
    sheet[outer] = 0.0
    return np.sum(slip**2, axis=(1, 2)), np.sum(shear**2, axis=1), np.sum(sheet**2, axis=1)


def _jumps(field: Field, rule: tuple[Floats, Floats]) -> Floats:
    """Return the moments (edges, moments, components) of the left value less any right one."""
    mesh, (nodes, matrix) = field.mesh, rule
    x = edge_points(mesh, np.arange(mesh.num_edges), nodes)
    left, right = np.repeat(mesh.edge_cells, len(nodes), axis=0).T
    jumps = field.eval(x, left) - np.where(right >= 0, field.eval(x, right), 0.0)
    by_edge = jumps.reshape(len(jumps), mesh.num_edges, -1) @ matrix.T
    return np.ascontiguousarray(by_edge.transpose(1, 2, 0))
