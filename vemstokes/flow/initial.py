"""Turn what users give as `initial` into the DOFs of a velocity space."""

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._data import Data, is_zero
from vemstokes.errors import VemStokesError
from vemstokes.fem.expressions.data import as_data
from vemstokes.fem.space import FunctionSpace, interpolate
from vemstokes.flow.data import at_time, check_parameters
from vemstokes.flow.results.flow import Flow
from vemstokes.polynomials.field import Field

Initial = Data | Flow | None


def initial_dofs(space: FunctionSpace, initial: Initial, time: float) -> Floats:
    """Return the DOFs of `initial`; a flow of another mesh or order is interpolated."""
    if isinstance(initial, Flow):
        if is_same_space(initial.space, space):
            return initial.dofs
        field = initial.velocity
        return interpolate(space, lambda x: _extended(field, x), "The initial flow")
    if initial is None or (isinstance(initial, int | float) and is_zero(initial)):
        return np.zeros(space.dim)
    initial = as_data(initial, space.mesh)
    check_parameters(initial, "The initial velocity")
    return interpolate(space, at_time(initial, time), "The initial velocity")


def is_same_space(one: FunctionSpace, other: FunctionSpace) -> bool:
    """Return whether DOFs mean the same in both spaces."""
    return (one.family, one.degree) == (other.family, other.degree) and all(
        np.array_equal(getattr(one.mesh, name), getattr(other.mesh, name))
        for name in ("points", "cell_offsets", "cell_vertices")
    )


def _extended(field: Field, x: Floats) -> Floats:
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
