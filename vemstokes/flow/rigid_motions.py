"""Find the rigid motions that nothing resists. A steady flow has none, if its load allows."""

from collections.abc import Iterator

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.errors import VemStokesError, warn
from vemstokes.fem.averages import Motion
from vemstokes.fem.constraints import Constraints
from vemstokes.fem.terms import Solution
from vemstokes.flow.model import Model
from vemstokes.polynomials.edges import EdgeValues

_FREE, _FREE_ON_CURVES = 1e-6, 1e-3  # a file's parabolas or a spline are not quite a circle
_FACET_SLOPE = 0.3  # sine of the half angle of a facet of a circle: eleven sides or more
_SAME_LINE = 1e-5
_BALANCED, _ROUND_OFF = (
    1e-3,
    1e-12,
)  # of the flow's own forces, and of those that the pressure bears
_RIGID = 1e-5  # of speed over length: the shear that a rigid flow is granted, for its round-off
_MEND = "prescribe the velocity on some part, or add drag."


def free_motions(model: Model) -> tuple[Motion, ...]:
    """Return the motions of components that no wall, friction, drag or mean velocity holds."""
    constraints, mesh, operators = model.subspace.constraints, model.space.mesh, model.operators
    components = mesh.cell_components
    drags = np.bincount(components[operators.cells], model.drag.means, mesh.num_components)
    loose = constraints.is_loose & (operators.partition.sum(drags.astype(np.float64)) == 0)
    loose[components[mesh.edge_cells[model.friction.edges, 0]]] = False
    means, found = [m.shift for m in model.subspace.motions if m.component is None], []
    for component in map(int, np.flatnonzero(loose)):
        found += (own := list(_motions_of(model, component, means)))
        if means and len(own) < len(list(_motions_of(model, component, []))):
            means = []  # a mean velocity settles the sliding of one component, and no more
    return tuple(found)


def check_balance(
    model: Model, u: Solution, viscosity: float, dissipation: float, convects: bool
) -> None:
    """Raise if the load drives a free motion, and else say that it has been left out."""
    Z, operators = model.subspace, model.operators
    if Z.held is None or all(motion.component is None for motion in Z.motions):
        return

    def norm(squares: Floats) -> float:
        return float(np.sqrt(operators.partition.total(float(squares @ operators.geometry.areas))))

    # The L2 norms of the flow's own stresses, and the forces per volume that they stand for.
    speeds = np.sum(operators.elliptic(u.dofs) ** 2, axis=(1, 2))
    length = np.ptp(Z.mesh.bounds, axis=0).max() / np.pi
    viscous = np.sqrt(viscosity * abs(dissipation)) + _RIGID * viscosity * norm(speeds) / length
    own = (viscous + convects * model.density * norm(speeds**2)) / length
    gross = operators.partition.total(float(np.abs(u.remainder).sum()))
    strengths = Z.held.forces(u.remainder)
    for motion, strength, shape in zip(Z.motions, strengths, Z.held.shapes, strict=True):
        if motion.component is None:
            continue
        size, reach = norm(np.sum(shape**2, axis=(1, 2))), length if motion.centre else 1.0
        if abs(strength) * size**2 > _BALANCED * own * size + _ROUND_OFF * gross * reach:
            raise _ill_posed(model, motion, f", and the load drives it. Balance it, {_MEND}")
        warn(
            f"The boundary conditions leave a rigid motion free{_place(model, motion)}, {motion}. "
            "The load is balanced, so this is the flow that has none of that motion on average."
        )


def _motions_of(model: Model, component: int, means: list[tuple[float, float]]) -> Iterator[Motion]:
    constraints, mesh = model.subspace.constraints, model.space.mesh
    is_own = mesh.cell_components == component
    corners = mesh.points[mesh.cell_vertices[np.repeat(is_own, np.diff(mesh.cell_offsets))]]
    centre, radius = corners.mean(axis=0), float(np.ptp(corners, axis=0).max())
    edges = mesh.boundary_edges[is_own[mesh.edge_cells[mesh.boundary_edges, 0]]]
    edges = edges[(constraints.no_normal | constraints.no_tangent)[edges]]
    barred, x = _barred(constraints, edges)
    x = (x - centre) / radius

    # What each of the two translations and the rotation does in the barred direction.
    effects = np.dstack([barred, barred[..., 1] * x[..., 0] - barred[..., 0] * x[..., 1]])
    weights = np.sqrt(mesh.edge_lengths[edges] / mesh.edge_lengths[edges].sum())
    rows = [(effects * weights[:, None, None]).reshape(-1, 3), np.zeros((3, 3))]
    if mesh.radial_axis is not None:
        rows.append(np.eye(3)[[mesh.radial_axis, 2]])
    if is_own[mesh.edge_cells[mesh.seams.edges, 0]].any():
        rows.append(np.array([(0, 0, 1), *((*shift, 0) for shift in means)]))
    _, sizes, motions = np.linalg.svd(np.vstack(rows), full_matrices=False)
    is_free = sizes < (_FREE_ON_CURVES if mesh.curves else _FREE)
    if is_free.sum() > 1:  # then one of them, or both, can be translations along the axes
        is_plain = np.linalg.norm(motions[is_free], axis=0) > 1 - _FREE
        motions[is_free] = (
            np.eye(3)[is_plain] if is_plain.sum() == is_free.sum() else motions[is_free]
        )
    for motion, free in zip(motions[::-1], is_free[::-1], strict=True):
        if abs(motion[2]) < 1e-3:
            shift = motion[:2] * np.sign(motion[0] + 1e-3 * motion[1])
            found = Motion((float(shift[0]), float(shift[1])), None, component)
        else:
            axis = np.array([-motion[1], motion[0]]) / motion[2]
            about = centre + radius * axis
            found = Motion(
                (0.0, 0.0), tuple(np.where(abs(about) < 1e-9 * radius, 0.0, about)), component
            )
            speeds = abs(motion[2]) * np.linalg.norm(x - axis, axis=2)
            if free and model.stress == "gradient":
                raise _ill_posed(model, found, f'. Use stress="symmetric", {_MEND}')
            if not is_free.any() and _is_faceted_circle(barred[:, 0], x, effects @ motion, speeds):
                mend = "Give the wall its true shape with mesh.with_curves,"
                raise _ill_posed(model, found, f", but for the corners of facets. {mend} {_MEND}")
        if not free:
            return
        yield found


def _barred(constraints: Constraints, edges: Ints) -> tuple[Floats, Floats]:
    """Return the direction in which the velocity is held, and the place: (edges, points, 2)."""
    points = EdgeValues(constraints.mesh, edges, np.array([0.0, 0.3, 1.0]))
    x = points.x.reshape(2, len(edges), 3)
    barred = np.where(constraints.no_normal[edges, None], points.normals, points.tangents) + 0 * x
    return barred.transpose(1, 2, 0), x.transpose(1, 2, 0)


def _is_faceted_circle(normals: Floats, x: Floats, leaks: Floats, speeds: Floats) -> bool:
    """Return whether only the corners between facets resist the rotation.

    It then enters through one half of each facet, at a shallow angle, and leaves by the other.
    """
    if len(normals) == 0:
        return False
    lines = np.column_stack([normals, np.einsum("ed,ed->e", normals, x[:, 0])])
    facet = np.unique(np.round(lines / _SAME_LINE) + 0.0, axis=0, return_inverse=True)[1].ravel()
    enters, leaves = (np.bincount(facet, (sign * leaks > 0).any(axis=1)) > 0 for sign in (1, -1))
    return bool(np.mean(enters & leaves) > 0.8 and (np.abs(leaks) <= _FACET_SLOPE * speeds).all())


def _ill_posed(model: Model, motion: Motion, rest: str) -> VemStokesError:
    return VemStokesError(
        "The problem is ill-posed: the boundary conditions leave a rigid motion free"
        f"{_place(model, motion)}, {motion}{rest}"
    )


def _place(model: Model, motion: Motion) -> str:
    mesh = model.space.mesh
    edges = mesh.boundary_edges
    own = edges[mesh.cell_components[mesh.edge_cells[edges, 0]] == motion.component]
    return f" within {mesh.describe_edges(own)}" if mesh.num_components > 1 else ""
