"""Refuse conditions that leave a scalar undetermined."""

import warnings

import numpy as np

from vemstokes._arrays import Ints
from vemstokes.errors import VemStokesError
from vemstokes.mesh.cell_tree import chambers
from vemstokes.mesh.topology import label_components
from vemstokes.transport.scalars.advection import Advection
from vemstokes.transport.scalars.medium import BARE, FIXED, INFLUX, TRANSFER, Medium

_MOSTLY_IN = 0.1  # of all that crosses an opening: a net inflow that is no mere backflow


class RunWatch:
    """Checks the flow of each time step. A flow may turn round, so a bare inlet only warns."""

    def __init__(self) -> None:
        self._checked: Advection | None = None
        self._has_warned = False

    def __call__(self, advection: Advection) -> None:
        """Raise if a thin wall leaks, and warn once of an inlet with no condition."""
        if advection is self._checked:
            return
        self._checked, space = advection, advection.medium.space
        if len(leaks := space.walls[advection.crosses[space.walls]]):
            raise VemStokesError(
                f"Fluid now crosses {space.mesh.describe_edges(leaks)}, which was a wall at the "
                "start. Begin a new run from here."
            )
        if not self._has_warned and (fault := _bare_inlets(advection)):
            self._has_warned, advice = True, "For now it brings the value beside the boundary."
            warnings.warn(f"{fault} {advice}", RuntimeWarning, stacklevel=3)


def check_steady(advection: Advection) -> None:
    """Raise unless the conditions determine a steady scalar in this flow."""
    if fault := _bare_inlets(advection):
        raise VemStokesError(fault)
    check_level(advection.medium, advection.inlets)


def _bare_inlets(advection: Advection) -> str | None:
    """Return a sentence on the openings where fluid enters and no condition says with what."""
    medium, mesh = advection.medium, advection.medium.space.mesh
    edges = np.flatnonzero(medium.is_open & (medium.kinds == BARE) & advection.crosses)
    opening = label_components(mesh.num_vertices, *mesh.edges[edges].T.copy())[mesh.edges[edges, 0]]
    flows = advection.fluxes[edges, 0]
    is_inlet = (np.bincount(opening, flows + _MOSTLY_IN * np.abs(flows)) < 0)[opening] & (flows < 0)
    if not is_inlet.any():
        return None
    return (
        f"Fluid enters through {mesh.describe_edges(edges[is_inlet])}, and no condition says what "
        "it brings. Give it a value, as with vs.dirichletbc(0, where) for clean fluid."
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
            "coefficient on some boundary, add decay, or follow it in time with evolve."
        )
