"""Choose between the two forms of the viscous term."""

import numpy as np

from vemstokes.errors import VemStokesError, suggest
from vemstokes.fem.boundary import Boundary, Conditions, place_conditions
from vemstokes.fem.space import FunctionSpace
from vemstokes.mesh.topology import following_edges

STRESSES = ("auto", "gradient", "symmetric")

# In radians. A wall that turns by less is straight but for scatter; by more, it has a corner.
_LEAST_TURN, _MOST_TURN = 1e-4, 1.1


def choose_stress(stress: str, space: FunctionSpace, bcs: Conditions, is_uniform: bool) -> str:
    """Return "gradient" where both forms give the same flow, as it is cheaper, or else "symmetric".

    Args:
        stress: What the user asked for, which holds unless it is "auto".
        space: The velocity space.
        bcs: The conditions.
        is_uniform: Whether the viscosity is one constant.
    """
    if stress not in STRESSES:
        raise VemStokesError(f"There is no stress {stress!r}. {suggest(stress, STRESSES)}")
    reason = ""
    if stress == "auto":
        boundary = place_conditions(space.mesh, bcs)
        if not is_uniform:
            reason = ", which a varying viscosity needs,"
        elif any(boundary.of_kind("traction")):
            reason = ", which a traction needs,"
        elif _slips_on_a_curve(boundary):
            reason = ", which slip on a curved wall needs,"
        stress = "symmetric" if reason else "gradient"
    if stress == "symmetric" and space.degree == 1:
        raise VemStokesError(
            f"The symmetric stress{reason} is unstable at order 1, where Korn's inequality fails. "
            'Use order 2 or more, or stress="gradient" if viscosity * grad(u) is the stress you '
            "mean."
        )
    return stress


def _slips_on_a_curve(boundary: Boundary) -> bool:
    mesh, edges = boundary.mesh, boundary.mesh.boundary_edges
    pairs = np.stack([edges, edges[following_edges(mesh.edge_fans, edges)]])
    pairs = pairs[:, (boundary.no_normal & ~boundary.no_tangent)[pairs].all(axis=0)]
    one, other = mesh.edge_tangents[pairs] @ (1, 1j)
    turns = np.abs(np.angle(other / one))
    # Round-off in the coordinates turns a tiny edge.
    blur = 4 * np.spacing(np.abs(mesh.points).max()) / mesh.edge_lengths[pairs].min(axis=0)
    return bool(((turns > _LEAST_TURN + blur) & (turns < _MOST_TURN)).any())
