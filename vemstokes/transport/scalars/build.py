"""Make a `Scalar` of a solution: find its fluxes, and flatten it where it leaves its range."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._frozen import read_only
from vemstokes._timing import phase, stopwatch
from vemstokes.errors import warn
from vemstokes.fem.terms import Solution
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.results.report import Report
from vemstokes.transport.scalars.advection import Advection
from vemstokes.transport.scalars.crossings import Crossings
from vemstokes.transport.scalars.currents import is_still
from vemstokes.transport.scalars.data import Supply
from vemstokes.transport.scalars.limiter import Limited, flattened
from vemstokes.transport.scalars.medium import FIXED, FREE
from vemstokes.transport.scalars.result import Scalar


def solved_scalar(
    name: str,
    flow: Flow,
    velocity: Floats,
    advection: Advection,
    supply: Supply,
    solution: Solution,
    limited: Limited,
    derivative: Floats | None = None,
    time: float | None = None,
    extras: Mapping[str, Any] | None = None,
) -> Scalar:
    """Return the scalar that a `velocity`, given by its coefficients, has carried."""
    medium, space, dofs = supply.medium, supply.medium.space, solution.dofs
    mesh, operators, partition = space.mesh, space.operators, space.operators.partition
    if not limited.fits:
        warn(
            f"The {name} cannot both be conserved and stay within the range of its data. The mesh "
            "is too coarse for it: refine the mesh."
        )
    with phase("fluxes"):
        (inside, on_faces), flux = space.at_points(dofs), medium.diffusion.flux(dofs)
        carried = advection.outflows(dofs, inside, on_faces)
        diffused = medium.diffusion.outflows(flux, inside - on_faces)
        is_tight = (mesh.edge_cells[:, 1] < 0) & ~advection.crosses
        is_tight[space.walls] = True
        diffused[(is_tight & (medium.kinds <= FREE))[space.edges]] = 0.0  # and not round-off
        outflows = np.zeros((mesh.num_edges, 2))
        outflows[space.edges, space.is_right.astype(np.int64)] = carried + diffused
        outflows = partition.sum(outflows)
        outflows[:, 0] += limited.outflows
        outflows += supply.datum * advection.fluxes[:, :1] * (1, -1) * (mesh.edge_cells >= 0)

        faces, polynomials = space.split(limited.dofs)
        traces = faces[: mesh.num_edges].copy()
        traces[space.walls] = (traces[space.walls] + faces[mesh.num_edges :]) / 2
        is_wall = (medium.kinds != FIXED) & ~advection.crosses
        traces[is_wall, 0] = traces[is_wall, 0].clip(*limited.ends)
        traces[:, 0] += supply.datum
        sinks = np.flatnonzero((medium.kinds > FREE) & (mesh.edge_cells[:, 1] >= 0))
        diffusive = space.field("", partition.gather(flux)).coefficients
        sinks, moves = np.union1d(sinks, space.walls), not is_still(flow)  # noise weights no mean
        crossings = Crossings(
            outflows, traces, moves * advection.fluxes, sinks, moves * velocity, diffusive
        )

        own, areas = space.split(dofs)[1][operators.cells], operators.geometry.areas
        rates, own[:, 0] = medium.decay.weights, own[:, 0] + supply.datum
        decayed = np.sum(rates[:, 0] * own) if rates.ndim > 1 else rates @ own[:, 0]
        growth = (
            0.0 if derivative is None else areas @ space.split(derivative)[1][operators.cells, 0]
        )
    with phase("limiter"):
        field = flattened(space.field(name, polynomials[:, None]), polynomials[:, 0], limited.ends)
    return Scalar(
        mesh,
        name,
        field.frames,
        field.coefficients + supply.datum * np.eye(1, space.size),
        flow,
        crossings,
        limited.bounds,
        limited.dofs,
        supply.datum,
        partition.total(float(supply.source[:, 0] @ areas - decayed)),
        partition.total(growth),
        Report(solution.unknowns, solution.residual, stopwatch().take(), solution.history),
        time,
        {key: read_only(value) for key, value in (extras or {}).items()},
    )
