"""Choose between the two forms of the viscous term."""

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.errors import VemStokesError, suggest
from vemstokes.fem.constraints import Constraints, Part
from vemstokes.fem.data.callables import depends_on_time, depends_on_time_alone
from vemstokes.fem.data.coefficient import Coefficient
from vemstokes.fem.data.samples import Samples
from vemstokes.mesh import Mesh
from vemstokes.mesh.topology import following_edges

STRESSES = ("auto", "gradient", "symmetric")

# In radians. A wall that turns by less is straight but for scatter; by more, it has a corner.
_LEAST_TURN, _MOST_TURN = 1e-4, 1.1


def choose_stress(
    stress: str, order: int, constraints: Constraints, viscosity: Samples, has_laws: bool
) -> str:
    """Return `stress`; for "auto", the cheaper "gradient" if it gives the same flow."""
    if stress not in STRESSES:
        raise VemStokesError(f"There is no stress {stress!r}. {suggest(stress, STRESSES)}")
    if has_laws and (stress == "gradient" or order == 1):
        raise VemStokesError(
            "A viscosity law needs the symmetric stress, and so order 2 or more. "
            + ("Raise the order." if order == 1 else 'Leave out stress="gradient".')
        )
    reason, stress = None, "symmetric" if has_laws else stress
    if stress == "auto":
        reason = _need_for_symmetry(constraints) if viscosity.is_uniform else "a varying viscosity"
        stress = "symmetric" if reason else "gradient"
    if stress == "symmetric" and order == 1:
        raise VemStokesError(
            f"The symmetric stress{f', which {reason} needs,' if reason else ''} is unstable "
            "at order 1, where Korn's inequality fails. Use order 2 or more, or "
            'stress="gradient" if viscosity * grad(u) is the stress you mean.'
        )
    return stress


def _need_for_symmetry(constraints: Constraints) -> str | None:
    """Return the condition, if any, under which the two forms give different flows."""
    mesh, slips = constraints.mesh, list(constraints.of_kind("slip"))
    if any((mesh.edge_cells[part.edges, 1] < 0).any() for part in constraints.of_kind("traction")):
        return "a traction"
    if not slips:
        return None
    edges = mesh.boundary_edges
    pairs = np.stack([edges, edges[following_edges(mesh.edge_fans, edges)]])
    slides = constraints.no_normal & ~constraints.no_tangent
    slides[mesh.axis_edges] = False
    pairs = pairs[:, slides[pairs].all(axis=0)]
    one, other = mesh.edge_tangents[pairs] @ (1, 1j)
    turns, suction = np.abs(np.angle(other / one)), np.zeros(mesh.num_edges, complex)
    for part in (part for part in slips if not part.condition.sticks):
        suction[part.edges] = _suction(mesh, part)
    if np.isnan(suction).any() or np.diff(suction[pairs[:, turns < _MOST_TURN]], axis=0).any():
        return "a normal velocity that varies along a slip wall"
    # Round-off in the coordinates turns a tiny edge.
    blur = 4 * np.spacing(np.abs(mesh.points).max()) / mesh.edge_lengths[pairs].min(axis=0)
    is_curved = (turns > _LEAST_TURN + blur) & (turns < _MOST_TURN)
    return "slip on a curved wall" if is_curved.any() or slides[mesh.curves.edges].any() else None


def _suction(mesh: Mesh, part: Part) -> complex | Floats:
    """Return numbers that are equal where the normal velocity always is; NaN if it may vary."""
    value = part.condition.value
    if depends_on_time_alone(value):
        return 1j * id(value)
    given = Coefficient(mesh, value, 1, "The normal velocity")
    if depends_on_time(value) or given.varies_in_cells:
        return np.nan
    return np.asarray(given.on_cells(mesh.edge_cells[part.edges, 0])[0])
