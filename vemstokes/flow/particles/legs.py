"""The way that particles go in one flow for some time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vemstokes._arrays import Complexes, Floats, Ints, entries_of_rows, offsets_of, row_of_entries
from vemstokes._jit import in_threads
from vemstokes._timing import logger
from vemstokes.errors import SolverError
from vemstokes.flow.particles.walk import (
    MOST_STEPS,
    OPEN,
    UNFINISHED,
    WALL,
    Maze,
    Swarm,
    walk,
)
from vemstokes.flow.results.tile_flow import TileFlow
from vemstokes.mesh.curved.curves import as_pairs
from vemstokes.mesh.wording import place
from vemstokes.polynomials.tiles import mapped

_NO_POINTS = np.empty((0, 3))
_NOISE = 1e-12  # of the speeds in a tile


class Track(NamedTuple):
    """Points on paths: those of particle i are `points[offsets[i]:offsets[i + 1]]`.

    A point is a row x, y, time. A row of NaN stands for the jump across a period.
    """

    offsets: Ints
    points: Floats

    def of(self, particles: Ints) -> "Track":
        """Return the track of some particles."""
        rows, offsets = entries_of_rows(self.offsets, particles)
        return Track(offsets, self.points[rows])


def joined(tracks: Sequence[Track]) -> Track:
    """Return the track in which each particle passes through `tracks` in turn."""
    order = np.argsort(np.concatenate([row_of_entries(t.offsets) for t in tracks]), kind="stable")
    points = np.concatenate([each.points for each in tracks])[order]
    return Track(np.sum([each.offsets for each in tracks], axis=0), points)


@dataclass(frozen=True)
class Leg:
    """Particles that have moved through `maze`. Their points are found again when needed.

    Attributes:
        sizes: The number of points of each particle.
    """

    maze: Maze
    duration: float
    before: Swarm
    after: Swarm
    sizes: Ints

    def track(self, particles: Ints) -> Track:
        """Return the points of some particles, but for those at which they start."""
        swarm, offsets = self.before.of(particles), offsets_of(self.sizes[particles])
        points = np.empty((offsets[-1], 3))
        given = (self.maze, swarm, self.duration, offsets[:-1].copy(), points)
        in_threads(walk, len(particles), *given, share=16)
        return Track(offsets, points)


def move(maze: Maze, swarm: Swarm, duration: float) -> Leg:
    """Move the particles, in batches, between which Python can report and be interrupted."""
    count = len(swarm.z)
    after, sizes = swarm.of(np.arange(count)), np.zeros(count, np.int64)
    for start, stop in pairwise([0, *range(32, count, 2000), count]):
        batch = after.of(slice(start, stop))
        in_threads(
            walk, stop - start, maze, batch, duration, sizes[start:stop], _NO_POINTS, share=16
        )
        if len(late := np.flatnonzero(batch.exits == UNFINISHED)):
            origin = as_pairs(positions(maze, swarm))[start + late[0]]
            raise SolverError(
                f"The particle from {place(origin)} has neither left nor come round after "
                f"{MOST_STEPS:,} steps. Give an earlier t_end."
            )
        if stop > 2000:
            logger.info("Traced %d of %d particles", stop, count)
    return Leg(maze, duration, swarm, after, sizes)


def positions(maze: Maze, swarm: Swarm) -> Complexes:
    """Return where the particles are."""
    return np.asarray(mapped(maze.motion.maps, swarm.tiles, swarm.z)[0])


def maze_of(flow: TileFlow) -> Maze:
    """Return the flow with what lies beyond each side of its tiles."""
    sides, tiles = flow.sides, np.arange(len(flow.stream))
    beyond = np.where(sides.twins < 0, OPEN, sides.twins)
    beyond[np.isin(sides.edges, np.append(flow.tight_edges, flow.mesh.axis_edges))] = WALL
    x, by_xi, by_eta = mapped(flow.maps, tiles, np.array((1 + 1j) / 3))
    weights, girth = (np.conj(by_xi) * by_eta).imag, flow.motion.girth
    weights = weights * (x * np.conj(girth)).real if girth else weights
    return Maze(flow.motion, beyond, _NOISE * np.ptp(flow.stream, axis=1) / np.abs(weights))
