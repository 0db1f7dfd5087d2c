"""The velocity and the traction on the walls, as Legendre moments."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._frozen import Frozen
from vemstokes.elements.operators import CellOperators
from vemstokes.errors import VemStokesError
from vemstokes.fem.boundary_values import BoundaryValues
from vemstokes.fem.constraints import Constraints
from vemstokes.fem.space import FunctionSpace, dofs_on_edges, field_of
from vemstokes.flow.terms.viscous import stress_rates
from vemstokes.mesh import Mesh, Where
from vemstokes.mesh.selection import select_part
from vemstokes.mesh.topology import following_edges
from vemstokes.polynomials.edges import EdgeValues, derivative_matrix
from vemstokes.polynomials.field import Field

_ENDS = np.array([0.0, 1.0])


@dataclass(eq=False)
class Walls(Frozen):
    """The boundary, and the interior edges that have a condition.

    Attributes:
        edges: Those edges, sorted.
        velocity: (edges, k + 1, 2).
        traction: (edges, moments, 2); the `force_moments` that the fluid exerts, from both sides.
        thin: The interior ones whose velocity is given; the others only bear a force.
    """

    edges: Ints
    velocity: Floats
    traction: Floats
    thin: Ints

    def select(self, mesh: Mesh, where: Where) -> Ints:
        """Return the edges among these that a condition on `where` would have."""
        part = select_part(mesh, where)
        if len(edges := np.intersect1d(part, self.edges, assume_unique=True)) == 0:
            raise no_wall(mesh, part)
        return edges

    def traction_on(self, mesh: Mesh, edges: Ints) -> Floats:
        """Return the traction on some of the edges."""
        if len(others := np.setdiff1d(edges, self.edges)):
            raise no_wall(mesh, others)
        return self.traction[np.searchsorted(self.edges, edges)]


def tight_edges(mesh: Mesh, fluxes: Floats, walls: Ints) -> Ints:
    """Return the walls across which the velocity is only the round-off of their cell's."""
    speeds = np.abs(fluxes).max(axis=1) / np.where(mesh.edge_measures > 0, mesh.edge_measures, 1)
    in_cells = np.maximum.reduceat(speeds[mesh.cell_edges], mesh.cell_offsets[:-1])
    return np.asarray(walls[speeds[walls] <= 1e-10 * in_cells[mesh.edge_cells[walls, 0]]])


def trace_moments(velocity: Field, edges: Ints) -> Floats:
    """Return the moments (edges, k + 1, 2) of the mean of the polynomials beside `edges`."""
    points = EdgeValues.gauss(velocity.mesh, edges, velocity.degree + 1)
    return points.moments(points.mean_trace(velocity.rows), velocity.degree + 1)


def wall_velocity(
    space: FunctionSpace, boundary: BoundaryValues, dofs: Floats, velocity: Field
) -> Floats:
    """Return the DOFs' moments, and a highest one from the data or else from the projection."""
    constraints, degree = boundary.constraints, space.degree
    moments = trace_moments(velocity, constraints.edges)
    missing = (boundary.velocity - moments)[:, degree, :, None]
    moments[:, degree] += (_prescribed_part(constraints, constraints.edges) @ missing)[..., 0]
    known = space.operators.edge_moments(dofs, constraints.edges)
    moments[:, : known.shape[1]] = known
    return moments


def reaction_moments(
    space: FunctionSpace,
    edges: Ints,
    reaction: Floats,
    velocity: Field,
    pressure: Floats,
    viscosity: Floats,
    stress: str,
) -> Floats:
    """Return the traction on `edges` that does the work `reaction`, F - A u - B^T p."""
    mesh, operators, trace = space.mesh, space.operators, space.operators.layout.trace
    lengths = np.where(mesh.edge_measures[edges] > 0, mesh.edge_measures[edges], np.inf)[
        :, None, None
    ]
    work = operators.partition.sum(reaction[dofs_on_edges(space, edges)])
    if operators.element.dofs_per_vertex:
        # A vertex's work is that of all its edges. Each takes what the polynomials' stress does on
        # it, and a share of the rest, so that the forces still add up.
        points = EdgeValues.gauss(mesh, edges, space.degree + 1)
        pull = _polynomial_traction(
            points, velocity, field_of(space, "", pressure[:, None]), viscosity, stress
        )
        own, ends = (trace.T @ points.moments(pull, len(trace)) * lengths)[:, :2], mesh.edges[edges]
        rest = np.zeros((mesh.num_vertices, 2))
        rest[ends] = work[:, :2]
        np.subtract.at(rest, ends, own)
        shares = lengths / np.bincount(ends.ravel(), np.repeat(lengths, 2))[ends, None]
        work[:, :2] = own + shares * rest[ends]
    return np.asarray(operators.derived(_work_to_moments) @ work / lengths)


def true_traction(
    boundary: BoundaryValues, traction: Floats, velocity: Floats, viscosity: Floats, stress: str
) -> Floats:
    """Return `traction` with what the solve left out: the ambient pressure, and (grad u)^T n."""
    mesh, edges, traction = boundary.constraints.mesh, boundary.constraints.edges, traction.copy()
    if boundary.ambient.any():
        middles = EdgeValues.middles(mesh, edges)
        traction[:, 0] += middles.turned(boundary.ambient_push(middles))[..., 0].T
    if stress == "gradient" and velocity.any():
        cells, count = mesh.edge_cells[edges], velocity.shape[1] - 1
        jump = (viscosity[cells, 0, 0] * (cells >= 0)) @ (1.0, -1.0)
        traction[:, :count] += jump[:, None, None] * _transposed_part(
            boundary.constraints, velocity
        )
    return traction


def no_wall(mesh: Mesh, edges: Ints) -> VemStokesError:
    """Return the error for a force on edges that have no condition."""
    are_edges = np.isin(edges, np.arange(mesh.num_edges)).all()
    return VemStokesError(
        f"There is no wall on {mesh.describe_edges(edges) if are_edges else 'these edges'}: forces "
        "act on the boundary, and on interior edges that have a condition."
    )


def _work_to_moments(operators: CellOperators) -> Floats:
    return np.asarray(np.linalg.pinv(operators.layout.trace.T))


def _polynomial_traction(
    points: EdgeValues, velocity: Field, pressure: Field, viscosity: Floats, stress: str
) -> Floats:
    rates = stress_rates(velocity, stress)

    def stresses(x: Floats, cells: Ints) -> Floats:
        return np.asarray(
            viscosity[cells, 0, 0] * rates.rows(x, cells)
            - np.eye(2).reshape(4, 1) * pressure.rows(x, cells)
        )

    jump = points.jump(stresses)
    return np.asarray(-np.sum(jump.reshape(2, 2, *jump.shape[1:]) * points.normals, axis=1))


def _prescribed_part(constraints: Constraints, edges: Ints) -> Floats:
    """Return the projections (edges, 2, 2) onto the directions in which the velocity is given."""
    normals, tangents = constraints.mesh.edge_normals[edges], constraints.mesh.edge_tangents[edges]
    across = np.einsum("e,ei,ej->eij", constraints.no_normal[edges], normals, normals)
    return np.asarray(
        across + np.einsum("e,ei,ej->eij", constraints.no_tangent[edges], tangents, tangents)
    )


def _transposed_part(constraints: Constraints, velocity: Floats) -> Floats:
    """Return the moments of -(grad u)^T n = n du_t/ds - t du_n/ds + n u_r / r, as div u = 0."""
    mesh, count = constraints.mesh, velocity.shape[1]
    if mesh.is_flat:
        along = (
            _derivative_along(constraints, velocity)
            / mesh.edge_lengths[constraints.edges, None, None]
        )
        return np.stack([along[..., 1], -along[..., 0]], axis=-1)
    points = EdgeValues.gauss(mesh, constraints.edges, count)
    u, size = points.expand(velocity), len(points.positions)
    along = _derivative_along(constraints, (u @ points.rule(size).T).transpose(1, 2, 0))
    du, dv = along.transpose(2, 0, 1) @ points.legendre(size - 1) / points.speeds
    pull = np.array([dv, -du])
    if (radial := mesh.radial_axis) is not None:
        radii = points.x[radial].reshape(du.shape)
        pull += points.normals * u[radial] / np.where(radii > 0, radii, np.inf)
    return points.force_moments(pull, count - 1)


def _derivative_along(constraints: Constraints, velocity: Floats) -> Floats:
    """Return the derivative of u by the position, with its jumps between boundary edges.

    They are part of the derivative, or the forces would not balance. A prescribed velocity is
    right as it is, so a jump goes to the side on which it is free, or to both by length.
    """
    mesh, count = constraints.mesh, velocity.shape[1]
    edges, at_ends = (
        mesh.boundary_edges,
        EdgeValues(mesh, mesh.boundary_edges, _ENDS).legendre(count),
    )
    rows, following = (
        np.searchsorted(constraints.edges, edges),
        following_edges(mesh.edge_fans, edges),
    )
    free, ends = np.eye(2) - _prescribed_part(constraints, edges), at_ends.T @ velocity[rows]
    jumps, lengths = (
        (ends[following, 0] - ends[:, 1])[..., None],
        mesh.edge_lengths[edges, None, None],
    )
    own, steps = lengths / (lengths + lengths[following]), np.empty_like(ends)
    steps[:, 1] = (free @ (jumps - (1 - own) * free[following] @ jumps))[..., 0]
    steps[following, 0] = (free[following] @ (jumps - own * free @ jumps))[..., 0]
    along = derivative_matrix(count) @ velocity
    along[rows] += at_ends[:-1] @ steps
    return np.asarray(along)
