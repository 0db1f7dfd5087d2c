"""Refuse boundary conditions that leave the fluid free to move as a rigid body."""

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.errors import VemStokesError
from vemstokes.fem.constraints import Constraints
from vemstokes.flow.model import Model

_FREE = 1e-6
_FACET_SLOPE = 0.3  # sine of the half angle of a facet of a circle: eleven sides or more
_SAME_LINE = 1e-5


def check_rigid_motions(model: Model) -> None:
    """Raise if a component can move rigidly, as no wall, friction or drag holds it."""
    constraints, mesh, operators = model.subspace.constraints, model.space.mesh, model.operators
    if mesh.seams or not mesh.is_flat:
        return
    edges, components = mesh.boundary_edges, mesh.cell_components
    drags = np.bincount(components[operators.cells], model.drag.means, mesh.num_components)
    loose = operators.partition.sum(drags.astype(np.float64)) == 0
    holding = np.flatnonzero(constraints.no_normal & constraints.no_tangent)
    loose[components[mesh.edge_cells[np.append(holding, model.friction.edges), 0]]] = False
    component = components[mesh.edge_cells[edges, 0]]
    for index in np.flatnonzero(loose):
        own = edges[component == index]
        if motion := _free_motion(constraints, own):
            place = f" within {mesh.describe_edges(own)}" if mesh.num_components > 1 else ""
            raise VemStokesError(
                f"The problem is ill-posed: the boundary conditions leave a rigid motion free"
                f"{place}, {motion}. Prescribe the velocity on some part, or add drag."
            )


def _free_motion(constraints: Constraints, edges: Ints) -> str | None:
    mesh = constraints.mesh
    corners = mesh.points[mesh.edges[edges, 0]]
    centre, radius = corners.mean(axis=0), float(np.ptp(corners, axis=0).max())
    edges = edges[(constraints.no_normal | constraints.no_tangent)[edges]]
    if len(edges) == 0:
        return "as nothing holds the fluid"
    slides = constraints.no_normal[edges, None]
    barred = np.where(slides, mesh.edge_normals[edges], mesh.edge_tangents[edges])[:, None]
    ends = (mesh.points[mesh.edges[edges]] - centre) / radius
    # What each of the two translations and the rotation does in the barred direction.
    turning = barred[..., 1] * ends[..., 0] - barred[..., 0] * ends[..., 1]
    effects = np.dstack([np.broadcast_to(barred, ends.shape), turning])
    weights = np.sqrt(mesh.edge_lengths[edges] / mesh.edge_lengths[edges].sum())
    rows = np.vstack([(effects * weights[:, None, None]).reshape(-1, 3), np.zeros((1, 3))])
    _, sizes, motions = np.linalg.svd(rows, full_matrices=False)
    shift_x, shift_y, spin = motion = motions[-1]
    if abs(spin) < 1e-3:
        direction = np.round(motion[:2] * np.sign(shift_x + 1e-3 * shift_y), 3) + 0.0
        free = sizes[-1] < _FREE
        return f"a translation along ({direction[0]:g}, {direction[1]:g})" if free else None
    axis = np.array([-shift_y, shift_x]) / spin
    speeds = abs(spin) * np.linalg.norm(ends - axis, axis=2)
    if sizes[-1] < _FREE or _is_faceted_circle(barred[:, 0], ends, effects @ motion, speeds):
        x, y = centre + radius * np.round(axis, 6)
        return f"a rotation about ({x:.4g}, {y:.4g})"
    return None


def _is_faceted_circle(normals: Floats, ends: Floats, leaks: Floats, speeds: Floats) -> bool:
    """Return whether only the corners between facets resist the rotation.

    It then enters through one half of each facet, at a shallow angle, and leaves by the other.
    """
    lines = np.column_stack([normals, np.einsum("ed,ed->e", normals, ends[:, 0])])
    facet = np.unique(np.round(lines / _SAME_LINE) + 0.0, axis=0, return_inverse=True)[1].ravel()
    enters, leaves = (np.bincount(facet, (sign * leaks > 0).any(axis=1)) > 0 for sign in (1, -1))
    return bool(np.mean(enters & leaves) > 0.8 and (np.abs(leaks) <= _FACET_SLOPE * speeds).all())
