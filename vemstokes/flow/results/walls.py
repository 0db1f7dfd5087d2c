"""The velocity and the traction on the boundary edges, as Legendre moments."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.fem.boundary import Boundary
from vemstokes.fem.space import FunctionSpace, dofs_on_edges
from vemstokes.mesh.topology import following_edges
from vemstokes.polynomials.edges import derivative_matrix, edge_points, legendre, moment_rule
from vemstokes.polynomials.field import Field


@dataclass(frozen=True)
class Walls:
    """Rows follow `mesh.boundary_edges`.

    Attributes:
        velocity: (edges, k + 1, 2).
        traction: (edges, moments, 2); the force per length that the fluid exerts on the boundary.
    """

    velocity: Floats
    traction: Floats


def traces(velocity: Field, edges: Ints, side: int) -> Floats:
    """Return the moments (edges, k + 1, 2) of the polynomials on one side of `edges`."""
    mesh = velocity.mesh
    nodes, rule = moment_rule(velocity.degree + 1, velocity.degree + 1)
    cells = np.repeat(mesh.edge_cells[edges, side], len(nodes))
    values = velocity.eval(edge_points(mesh, edges, nodes), cells)
    return np.asarray((values.reshape(2, len(edges), len(nodes)) @ rule.T).transpose(1, 2, 0))


def wall_velocity(
    space: FunctionSpace, boundary: Boundary, dofs: Floats, velocity: Field, prescribed: Floats
) -> Floats:
    """Return the DOFs' moments, and a highest one from the data or else from the projection."""
    mesh, edges, degree = space.mesh, space.mesh.boundary_edges, space.degree
    moments = traces(velocity, edges, 0)
    for fixed, directions in (
        (boundary.no_normal[edges], mesh.edge_normals[edges]),
        (boundary.no_tangent[edges], mesh.edge_tangents[edges]),
    ):
        missing = fixed * np.einsum("ed,ed->e", (prescribed - moments)[:, degree], directions)
        moments[:, degree] += missing[:, None] * directions
    known = space._operators.edge_moments(dofs, edges)
    moments[:, : known.shape[1]] = known
    return moments


def wall_traction(space: FunctionSpace, reaction: Floats) -> Floats:
    """Return the traction that does the work `reaction`, F - A u - B^T p, on the boundary DOFs."""
    edges, operators = space.mesh.boundary_edges, space._operators
    work = operators.partition.sum(reaction[dofs_on_edges(space, edges)])
    moments = np.linalg.pinv(operators.layout.trace.T) @ work
    return np.asarray(moments / space.mesh.edge_lengths[edges, None, None])


def transposed_gradient_traction(boundary: Boundary, velocity: Floats) -> Floats:
    """Return the moments of -(grad u)^T n, which the gradient form leaves out of the traction.

    As div u = 0, it needs only the derivative along the edge: (grad u)^T n = t du_n/ds - n du_t/ds.
    """
    mesh, count = boundary.mesh, velocity.shape[1]
    at_ends = legendre(count, np.array([0.0, 1.0]))
    steps = _steps(boundary, at_ends.T @ velocity)
    along = derivative_matrix(count) @ velocity + at_ends[:-1] @ steps
    along /= mesh.edge_lengths[mesh.boundary_edges, None, None]
    return np.stack([along[..., 1], -along[..., 0]], axis=-1)


def _steps(boundary: Boundary, ends: Floats) -> Floats:
    """Return each edge's share (edges, 2, 2) of the velocity's jumps at its two `ends`.

    They are part of the derivative, or the forces would not balance. A prescribed velocity is
    right as it is, so a jump goes to the side on which it is free, or to both by length.
    """
    mesh, edges = boundary.mesh, boundary.mesh.boundary_edges
    following = following_edges(mesh.edge_fans, edges)
    normals, tangents = mesh.edge_normals[edges], mesh.edge_tangents[edges]
    free = np.einsum("e,ei,ej->eij", ~boundary.no_normal[edges], normals, normals)
    free += np.einsum("e,ei,ej->eij", ~boundary.no_tangent[edges], tangents, tangents)
    jumps = (ends[following, 0] - ends[:, 1])[..., None]
    lengths = mesh.edge_lengths[edges, None, None]
    own = lengths / (lengths + lengths[following])
    steps = np.empty_like(ends)
    steps[:, 1] = (free @ (jumps - (1 - own) * free[following] @ jumps))[..., 0]
    steps[following, 0] = (free[following] @ (jumps - own * free @ jumps))[..., 0]
    return steps
