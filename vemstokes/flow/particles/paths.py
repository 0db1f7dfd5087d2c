"""Where particles went, and how long they took."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from vemstokes import plugins
from vemstokes._arrays import Bools, Floats, Ints
from vemstokes._frozen import Frozen
from vemstokes._timing import phase
from vemstokes.errors import VemStokesError
from vemstokes.flow.particles.legs import Leg, Track, joined, maze_of, move, positions
from vemstokes.flow.particles.release import at_points, release
from vemstokes.flow.particles.walk import STAYS, Swarm
from vemstokes.flow.results.tile_flow import TileFlow
from vemstokes.mesh import Mesh, Where
from vemstokes.mesh.curved.curves import as_pairs
from vemstokes.mesh.selection import select_part
from vemstokes.mesh.wording import counted


class Carrier(Protocol):
    """What particles need of a `Flow`."""

    @property
    def tile_flow(self) -> TileFlow: ...

    @property
    def time(self) -> float | None: ...


@dataclass(eq=False, repr=False)
class Paths(Frozen):
    """The paths of `n` particles, as `Flow.trace` returns them. They never change, and pickle.

    Attributes:
        mesh: The mesh.
        starts: (2, n), where each particle was released.
        ends: (2, n), where it left, or else where it is at the end. All lie in the mesh.
        times: (n,), the time from its release to its leaving, or else `t_end`.
        exits: (n,), the edge through which it left, or -1.
        shifts: (2, n), the periods that it has passed on a periodic mesh. Its whole displacement
            is `ends + shifts - starts`.
        time: The time of the unsteady flow that they have reached, else None.

    Example:
        >>> import vemstokes as vs
        >>> V = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 2))
        >>> bcs = [vs.dirichletbc(lambda x: (x[1] * (1 - x[1]), 0 * x[0]))]
        >>> paths = vs.StokesProblem(V, bcs=bcs).solve().trace((0, 0.5))
        >>> paths.times.round(9), paths.left("right")
        (array([4.]), array([ True]))
    """

    mesh: Mesh
    starts: Floats
    ends: Floats
    times: Floats
    exits: Ints
    shifts: Floats
    time: float | None
    _earlier: tuple[Track, ...]
    _leg: Leg
    _flow: TileFlow

    _mend = "A result never changes; copy an array to work on it."

    @property
    def walls(self) -> Ints:
        """The edges that no particle can cross."""
        return self._flow.tight_edges

    def __len__(self) -> int:
        return len(self.times)

    def left(self, where: Where = None) -> Bools:
        """Return (n,): whether each particle has left through a part, by default through any."""
        return np.isin(self.exits, select_part(self.mesh, where))

    def line(self, particle: int) -> tuple[Floats, Floats]:
        """Return the points (2, m) along one particle's path, and the times (m,) at them.

        NaN stands between the two sides of a periodic mesh. Of a closed orbit the first lap and
        the last are given, so there the times may jump.
        """
        if not isinstance(particle, int | np.integer) or not -len(self) <= particle < len(self):
            raise VemStokesError(f"Give a particle's number below {len(self)}, not {particle!r}.")
        points = self.track(np.array([particle % len(self)])).points
        return points[:, :2].T.copy(), points[:, 2].copy()

    def advanced(self, flow: Carrier) -> "Paths":
        """Return the paths continued to the time of `flow`, the next step of an unsteady run.

        The particles move in the last flow for half of the step, and then in this one, which is
        of second order in time.
        """
        if self.time is None or getattr(flow, "time", None) is None:
            raise VemStokesError(
                "Paths advance from one flow of `evolve` to the next. Start them with "
                "flow.trace(x, t_end=0) on the first; in a steady flow, give a later t_end."
            )
        new, duration = flow.tile_flow, (flow.time or 0.0) - self.time
        if not duration > 0:
            raise VemStokesError(
                f"These paths have reached t = {self.time:g}, and cannot advance to a flow at "
                f"t = {flow.time:g}."
            )
        if not all(
            map(np.array_equal, (*new.maps, *new.sides), (*self._flow.maps, *self._flow.sides))
        ):
            raise VemStokesError("Paths cannot advance to a flow on another mesh.")
        with phase("particles"):
            half, everyone = (
                move(self._leg.maze, self._leg.after, duration / 2),
                np.arange(len(self)),
            )
            earlier = (*self._earlier, joined([self._leg.track(everyone), half.track(everyone)]))
            leg = move(maze_of(new), half.after, duration / 2)
            return _paths(new, self.starts, flow.time, earlier, leg)

    def write(self, path: str | os.PathLike[str]) -> list[Path]:
        """Write the paths for ParaView, or a row for each particle as .csv; return the files.

        The grid formats are .vtp, .vtu, .vtk and .xdmf.
        """
        return list(plugins.conversion("write_paths")(path, self))

    def track(self, particles: Ints | None = None) -> Track:
        """Return the points of some paths, by default all, in flat arrays."""
        chosen = np.arange(len(self)) if particles is None else particles
        return joined([*(each.of(chosen) for each in self._earlier), self._leg.track(chosen)])

    def is_in(self, flow: Carrier) -> bool:
        """Return whether this is the flow in which the particles moved last."""
        return np.array_equal(flow.tile_flow.stream, self._flow.stream)

    def state(self) -> dict[str, Any]:
        """Return the arrays from which `from_state` restores the paths, given that flow."""
        leg, swarm = self._leg, self._leg.before
        x, exits = as_pairs(positions(leg.maze, swarm)), _exit_edges(self._flow, swarm)
        values = (*joined(self._earlier), x, swarm.times, swarm.shifts, exits, leg.duration)
        return dict(zip(_STATE, values, strict=True))

    @classmethod
    def from_state(cls, flow: Carrier, state: Mapping[str, Any]) -> "Paths":
        """Return the paths that gave `state`. Their way through the last flow is found again."""
        offsets, points, x, times, shifts, exits, duration = (np.array(state[n]) for n in _STATE)
        tile_flow, sides = flow.tile_flow, np.full(flow.tile_flow.mesh.num_edges + 1, STAYS)
        sides[tile_flow.sides.edges.ravel()] = np.arange(tile_flow.sides.edges.size)
        swarm = Swarm(
            *at_points(tile_flow, x.T), times, shifts, np.where(exits < 0, STAYS, sides[exits])
        )
        leg, starts = move(maze_of(tile_flow), swarm, float(duration)), points[offsets[:-1], :2].T
        return _paths(tile_flow, starts, flow.time, (Track(offsets, points),), leg)

    def __repr__(self) -> str:
        return f"<Paths of {counted(len(self), 'particle')}, of which {self.left().sum()} left>"


_STATE = tuple(
    f"particle_{name}"
    for name in ("offsets", "points", "places", "times", "shifts", "exits", "duration")
)


def trace(flow: Carrier, x: Any, t_end: Any, count: Any) -> Paths:
    """Release particles, and move them in the flow as it is; see `Flow.trace`."""
    if type(t_end) is bool or not isinstance(t_end, Real) or np.isnan(duration := float(t_end)):
        raise VemStokesError(f"t_end must be a number, not {t_end!r:.60}.")
    with phase("particles"):
        tile_flow = flow.tile_flow
        if np.isinf(duration) and len(tile_flow.mesh.seams.periods) > 1:
            raise VemStokesError(
                "On a mesh that is periodic in two directions a path need never end: give t_end."
            )
        maze, (tiles, z) = (
            maze_of(tile_flow),
            release(tile_flow, x, count, -1 if duration < 0 else 1),
        )
        swarm = Swarm(tiles, z, np.zeros(len(z)), np.zeros_like(z), np.full(len(z), STAYS))
        starts = as_pairs(positions(maze, swarm))
        first = Track(np.arange(len(z) + 1), np.column_stack([starts, swarm.times]))
        return _paths(tile_flow, starts.T, flow.time, (first,), move(maze, swarm, duration))


def _paths(
    flow: TileFlow, starts: Floats, time: float | None, earlier: tuple[Track, ...], leg: Leg
) -> Paths:
    swarm = leg.after
    ends, shifts = as_pairs(positions(leg.maze, swarm)).T, as_pairs(swarm.shifts).T
    exits = _exit_edges(flow, swarm)
    return Paths(flow.mesh, starts, ends, swarm.times, exits, shifts, time, earlier, leg, flow)


def _exit_edges(flow: TileFlow, swarm: Swarm) -> Ints:
    return np.where(swarm.exits < 0, -1, flow.sides.edges.ravel()[swarm.exits])
