"""The fully developed flow through a straight inlet."""

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.errors import VemStokesError
from vemstokes.mesh import Mesh
from vemstokes.polynomials.edges import EdgeValues

_STRAIGHT = 1e-4  # of an inlet's width; real meshes scatter, single-precision ones most
_NARROW = 1e-4  # an annulus with this gap, over its radius, is a plane channel


def inlet_axis(mesh: Mesh, edges: Ints) -> tuple[Floats, Floats]:
    """Return the start of a straight inlet, and the vector from there to its end."""
    chord = mesh.edge_lengths[edges] @ mesh.edge_tangents[edges]
    width = float(mesh.edge_lengths[edges].sum())
    tangent, points = chord / width, mesh.points[mesh.edges[edges].ravel()]
    start = points[np.argmin((points - points[0]) @ tangent)]
    along, across = (points - start) @ tangent, (points - start) @ (-tangent[1], tangent[0])
    if max(np.abs(across).max(), abs(along.max() - width)) > _STRAIGHT * width:
        raise VemStokesError(
            f"A parabolic inflow needs one straight, unbroken part, but has "
            f"{mesh.describe_edges(edges)}. "
            "Give each straight piece its own inflow, or use vs.dirichletbc."
        )
    return start, chord


def unit_inflow(points: EdgeValues, inlet: Ints) -> Floats:
    """Return at `points` the velocity of a unit flow rate through the edges `inlet`."""
    mesh = points.mesh
    start, chord = inlet_axis(mesh, inlet)
    inward = np.array([-chord[1], chord[0]])[:, None, None] / np.hypot(*chord)
    if (radial := mesh.radial_axis) is None:
        position = (chord @ (points.x - start[:, None]) / (chord @ chord)).reshape(
            len(points.edges), -1
        )
        return np.asarray(6 * position * (1 - position) / np.hypot(*chord) * inward)
    radii = mesh.points[mesh.edges[inlet], radial]
    inner, outer = radii.min(), radii.max()

    def speeds(at: EdgeValues) -> Floats:
        """Return the profile of a pipe, of a narrow gap, or of an annulus."""
        x = at.x.reshape(2, len(at.edges), -1)
        r = x[radial] / outer
        if inner == 0:
            return np.asarray(1 - r**2)
        if outer - inner < _NARROW * outer:
            position = np.einsum("d,deq->eq", chord, x - start[:, None, None]) / (chord @ chord)
            return np.asarray(position * (1 - position))
        return np.asarray(1 - r**2 + (1 - (inner / outer) ** 2) * np.log(r) / np.log(outer / inner))

    whole = EdgeValues.gauss(mesh, inlet, 12)
    return np.asarray(speeds(points) / np.sum(speeds(whole) * whole.weights) * inward)
