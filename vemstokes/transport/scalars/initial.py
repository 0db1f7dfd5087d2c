"""The scalar from which a run or a steady solve starts."""

from functools import partial

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.fem.data.coefficient import Coefficient, Data
from vemstokes.flow.initial import extended
from vemstokes.transport.scalars.bounds import Bounds
from vemstokes.transport.scalars.data import ScalarData, Supply, projected
from vemstokes.transport.scalars.result import Scalar
from vemstokes.transport.scalars.space import HybridSpace


def initial_scalar(
    data: ScalarData, initial: Data | Scalar, time: float | None, what: str
) -> tuple[Floats, Bounds, Supply]:
    """Return the DOFs of `initial`, its range, and the data at its `time`, from the same datum."""
    space, supply = data.space, data.supply(time)
    if isinstance(initial, Scalar) and goes_on(space, initial, time):
        return initial.dofs, initial.bounds, data.supply(time, initial.datum)
    values: Data = initial
    if isinstance(initial, Scalar) and not initial.mesh.has_cells_of(space.mesh):
        values = partial(extended, initial)
    given = Coefficient(space.mesh, values, 1, what, time, elsewhere=0.0)
    dofs, (own, bounds) = np.zeros(space.dim), projected(space, given)
    if isinstance(initial, Scalar):  # its slack must not widen the range from one run to the next
        bounds = Bounds.of(np.clip([bounds.low, bounds.high], *initial.bounds.widened(0.0)))
    if time is not None:  # a mere guess has no say
        supply = data.supply(time, (bounds | supply.bounds).datum)
    traces, polynomials = space.split(dofs)
    if isinstance(initial, Scalar) and _lies_in(space, initial):
        # As they were solved for: a flattened steady state would move.
        dofs[:] = initial.dofs + (initial.datum - supply.datum) * space.one()
        traces[~space.has_measure[space.face_edges]] = 0.0
        return dofs, bounds, supply
    polynomials[:, : own.shape[1]] = space.operators.partition.gather(own)
    polynomials[:, 0] -= supply.datum
    on_edges = space.points.mean_trace(space.field("", polynomials[:, None]).rows)
    moments = on_edges[0] @ space.points.rule(space.per_face).T
    traces[:] = (moments * space.has_measure[:, None])[space.face_edges]
    return dofs, bounds, supply


def goes_on(space: HybridSpace, scalar: Scalar, time: float | None) -> bool:
    """Return whether a run in `space` from `time` continues that of `scalar`."""
    return time is not None and scalar.time == time and _lies_in(space, scalar)


def _lies_in(space: HybridSpace, scalar: Scalar) -> bool:
    is_alike = (scalar.degree, len(scalar.dofs)) == (space.degree, space.dim)
    return is_alike and scalar.mesh.has_cells_of(space.mesh)
