"""Refuse conditions that leave a scalar undetermined."""

import numpy as np

from vemstokes._arrays import Ints
from vemstokes.errors import VemStokesError, warn
from vemstokes.flow.results.flow import Flow
from vemstokes.mesh.cell_tree import chambers
from vemstokes.mesh.topology import following_edges, label_components
from vemstokes.transport.scalars.advection import Advection
from vemstokes.transport.scalars.currents import is_still
from vemstokes.transport.scalars.medium import BARE, FIXED, INFLUX, TRANSFER, Medium

_CLEARLY = 0.1  # a net flow, as a share of all that crosses either way
_BEND = 0.8  # the cosine of the least turn that is a corner
# The share of its speed that may cross a sliding wall: one way if its coordinates are rounded, and
# both ways if it is a turning polygon.
_LEAK, _FACET = 1e-3, 0.25


class RunWatch:
    """Checks the flow of each time step. A flow may turn round, so a bare inlet only warns."""

    def __init__(self) -> None:
        self._checked: Advection | None = None
        self._has_warned = False

    def __call__(self, advection: Advection, flow: Flow) -> None:
        """Raise if a thin wall leaks, and warn once of an inlet with no condition."""
        if advection is self._checked:
            return
        self._checked, space = advection, advection.medium.space
        if len(leaks := space.walls[advection.crosses[space.walls]]):
            raise VemStokesError(
                f"Fluid now crosses {space.mesh.describe_edges(leaks)}, which was a wall at the "
                "start. Begin a new run from here."
            )
        if not self._has_warned and (fault := _bare_inlets(advection, flow)):
            self._has_warned, advice = True, "For now it brings the value beside the boundary."
            warn(f"{fault} {advice}")


def check_steady(advection: Advection, flow: Flow) -> None:
    """Raise unless the conditions determine a steady scalar in this flow."""
    if fault := _bare_inlets(advection, flow):
        raise VemStokesError(fault)
    check_level(advection.medium, advection.inlets)


def _bare_inlets(advection: Advection, flow: Flow) -> str | None:
    """Return a sentence on the openings where fluid enters and no condition says with what.

    An opening ends at corners. Only the backflow of one that lets out clearly more needs nothing.
    """
    medium, mesh, fluxes = advection.medium, advection.medium.space.mesh, advection.fluxes
    edges, walls = mesh.boundary_edges, flow.walls
    is_bare = (medium.is_open & (medium.kinds == BARE) & advection.crosses)[edges]
    if not ((flows := fluxes[edges, 0] * is_bare) < 0).any() or is_still(flow):
        return None
    following, tangents = following_edges(mesh.edge_fans, edges), mesh.edge_tangents[edges]
    joins = is_bare & is_bare[following] & (np.sum(tangents * tangents[following], axis=1) > _BEND)
    openings = label_components(len(edges), np.flatnonzero(joins), following[joins])
    speeds = np.bincount(walls.edges, np.hypot(*walls.velocity[:, 0].T), mesh.num_edges)
    net, gross, head_on = (
        np.bincount(openings, each)[openings]
        for each in (flows, np.abs(flows), (speeds * mesh.edge_measures)[edges])
    )
    is_inlet = (net < -_CLEARLY * gross) & (gross > _LEAK * head_on)
    is_inlet |= (net < _CLEARLY * gross) & (gross > _FACET * head_on)
    if not len(inlets := edges[is_inlet & (flows < 0)]):
        return None
    return (
        f"Fluid enters through {mesh.describe_edges(inlets)}, and no condition says what it "
        "brings. Give the scalar a value there, as with vs.dirichletbc(0, where) for clean fluid."
    )


def check_level(medium: Medium, inlets: Ints) -> None:
    """Raise unless something holds a steady scalar's level, in each part of the mesh.

    `inlets` are the edges through which fluid enters.
    """
    space, mesh = medium.space, medium.space.mesh
    labels, kinds = chambers(mesh, space.walls), medium.kinds
    transfers = np.flatnonzero(kinds == TRANSFER)[medium.transfer.any(axis=1)]
    fed = inlets[kinds[inlets] >= INFLUX]
    edges = np.concatenate([np.flatnonzero(kinds == FIXED), transfers, fed])
    cells = mesh.edge_cells[edges].ravel()
    decaying = np.flatnonzero(space.operators.partition.gather(medium.decay.means) > 0)
    is_loose = ~np.isin(labels, labels[np.append(cells[cells >= 0], decaying)])
    if is_loose.any():
        x, y = mesh.cell_centroids[np.argmax(is_loose)]
        place = "" if is_loose.all() else f" in the part of the mesh that holds ({x:.6g}, {y:.6g})"
        raise VemStokesError(
            f"Nothing sets the level of the steady scalar{place}. Give a value or a transfer "
            "coefficient on some boundary, or follow it in time with evolve."
        )
