"""Turn what users give as `initial` into DOFs, and into the past of a first time step."""

from functools import partial

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._numbers import as_number
from vemstokes.errors import VemStokesError
from vemstokes.fem.bdf import Past
from vemstokes.fem.data.coefficient import Coefficient, Data
from vemstokes.fem.space import FunctionSpace, interpolate
from vemstokes.fem.stepping.timeline import Clock, check_span
from vemstokes.flow.results.flow import Flow
from vemstokes.polynomials.field import Field

Initial = Data | Flow | None


def initial_dofs(space: FunctionSpace, initial: Initial, time: float | None) -> Floats:
    """Return the DOFs of `initial`; a flow of another mesh or order is interpolated."""
    if initial is None:
        return np.zeros(space.dim)
    if isinstance(initial, Flow):
        if _is_same_space(initial.space, space):
            return initial.dofs
        initial = partial(extended, initial.velocity)
    return interpolate(
        space, Coefficient(space.mesh, initial, 2, "The initial velocity", time, elsewhere=0.0)
    )


def starting_point(
    space: FunctionSpace, initial: Initial, dt: float, end: float, t_start: float | None
) -> Past:
    """Return the past of the first step: an unsteady flow's own, unless the run starts afresh."""
    own_time = initial.time if isinstance(initial, Flow) else None
    start = own_time or 0.0 if t_start is None else as_number(t_start, "t_start")
    check_span(start, dt, end, may_be_empty=start == own_time)
    clock, dofs = Clock(start, dt), initial_dofs(space, initial, start)
    if isinstance(initial, Flow) and start == own_time and _is_same_space(initial.space, space):
        return Past.from_entries(clock, dofs, initial.extras)
    return Past(clock, [dofs])


def _is_same_space(one: FunctionSpace, other: FunctionSpace) -> bool:
    """Return whether DOFs mean the same in both spaces."""
    return (one.family, one.degree) == (other.family, other.degree) and one.mesh.has_cells_of(
        other.mesh
    )


def extended(field: Field, x: Floats) -> Floats:
    """Evaluate a little beyond the mesh too, where another one follows a curve differently."""
    from scipy.spatial import KDTree

    mesh, cells = field.mesh, field.mesh.locate(x)
    if (outside := cells < 0).any():
        distances, cells[outside] = KDTree(mesh.cell_centroids).query(x[:, outside].T)
        if (far := distances > mesh.cell_diameters[cells[outside]]).any():
            point = x[:, outside][:, np.argmax(far)]
            raise VemStokesError(
                f"The initial flow's mesh does not reach ({point[0]:.6g}, {point[1]:.6g}). Start "
                "from a flow in the same domain, or give a callable."
            )
    return field.eval(x, cells)
