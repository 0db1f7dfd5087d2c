"""Follow particles from tile to tile.

A particle is a tile and a point of the reference triangle, so it is never searched for and cannot
be lost. It changes tile only through a side that has a twin, and a wall has none.
"""

from typing import NamedTuple

import numpy as np

from vemstokes._arrays import Complexes, Floats, Ints
from vemstokes._jit import inner, kernel
from vemstokes.flow.particles.steps import Arc, along, dot, first_crossing, take_step
from vemstokes.flow.results.tile_flow import Motion, reference_velocity
from vemstokes.polynomials.tiles import clipped, map_point

OPEN, WALL = -1, -2  # what lies beyond a side that has no twin
STAYS, UNFINISHED = -1, -2  # the exits of particles that have not left
MOST_STEPS = 10_000_000

_TOLERANCE = 1e-9  # of a step, in the reference triangle as are the next three
_OVERSHOOT = 1e-13  # so that round-off does not toss a particle to and fro across a side
_OFF_AXIS = 1e-8  # the velocity on the axis is 0 / 0
_CLOSED = 1e-6
_CORNERS = (0j, 1 + 0j, 1j, 0j)
_NORMALS, _HEIGHTS = (1j, -1 - 1j, 1 + 0j), (0.0, 1.0, 0.0)  # normal . z + height is 0 on a side


class Maze(NamedTuple):
    """A flow with its walls.

    Attributes:
        beyond: (tiles, 3), the twin of each side, or `OPEN` or `WALL`. An axis is a wall.
        slowest: For each tile, the dz/dt that is only round-off.
    """

    motion: Motion
    beyond: Ints
    slowest: Floats


class Swarm(NamedTuple):
    """The state of particles.

    Attributes:
        times: How long each has moved.
        shifts: The periods that each has passed, added up.
        exits: The side through which each has left, as 3 tile + side, or `STAYS`.
    """

    tiles: Ints
    z: Complexes
    times: Floats
    shifts: Complexes
    exits: Ints

    def of(self, particles: Ints | slice) -> "Swarm":
        """Return some of them: a copy, or for a slice a view."""
        tiles, z, times, shifts, exits = self
        return Swarm(
            tiles[particles], z[particles], times[particles], shifts[particles], exits[particles]
        )


@kernel
def walk(
    start: int, stop: int, maze: Maze, swarm: Swarm, duration: float, ends: Ints, points: Floats
) -> None:
    """Move the particles that have not left, and note their paths as rows x, y, time.

    Those of particle i go to `points` from `ends[i]`, which advances. If `points` is empty, they
    are only counted. A row of NaN stands for the jump from one periodic side to the other.
    """
    rates = np.empty(7, np.complex128)
    for i in range(start, stop):
        if swarm.exits[i] == STAYS:
            ends[i] = _follow(maze, swarm, i, duration, rates, ends[i], points)


@inner
def _follow(
    maze: Maze, swarm: Swarm, i: int, duration: float, rates: Complexes, row: int, points: Floats
) -> int:
    motion, corners, sign = maze.motion, maze.motion.maps.corners, np.copysign(1.0, duration)
    tile, z, time, shift = swarm.tiles[i], swarm.z[i], swarm.times[i], swarm.shifts[i]
    finish, left, longest, is_new, steps = time + duration, abs(duration), np.inf, True, 0
    # A mark on the path shows when the particle comes round again, or has come to rest.
    mark_tile, mark, heading, mark_time, mark_shift, next_mark = -1, 0j, 0j, 0.0, 0j, 0
    while left > 0:
        if is_new:
            z, is_new = _inside(maze, tile, z), False
            rates[0] = reference_velocity(motion, tile, z)
        if abs(rates[0].real) + abs(rates[0].imag) <= maze.slowest[tile]:
            break
        steps += 1
        if steps > MOST_STEPS:
            swarm.exits[i] = UNFINISHED
            break
        step = min(longest, left, 1.2 * _time_to_side(maze, tile, z, sign * rates[0]))
        arc, error = take_step(motion, tile, z, sign * step, rates)
        if error < _TOLERANCE / 1000:
            longest = max(longest, 4 * step)
        else:
            growth = 0.9 * (_TOLERANCE / error) ** 0.2
            longest = step * (growth if growth > 0.2 else 0.2)
            if not error <= _TOLERANCE:
                continue
        side, s = _way_out(maze, tile, arc)

        period = 0.0
        if steps > next_mark:
            if tile == mark_tile and abs(z - mark) < 100 * _TOLERANCE:
                break
            mark_tile, mark, heading = tile, along(arc, s / 2), arc[1] / abs(arc[1])
            mark_time, mark_shift, next_mark = time + sign * step * s / 2, shift, 4 * steps + 1000
        elif tile == mark_tile:
            back = first_crossing(arc, -heading, dot(mark, heading), s)
            if back <= s and abs(along(arc, back) - mark) < _CLOSED + steps * _TOLERANCE / 10:
                period = abs(time + sign * step * back - mark_time)
                side, s = -1, back

        row = _note_arc(motion, tile, arc, s, time, sign * step, row, points)
        z, time, left = along(arc, s), time + sign * step * s, left - step * s
        if period:
            if left == np.inf:
                break
            size = abs(corners[tile, 1] - corners[tile, 0])
            if abs(shift - mark_shift) < _CLOSED * size and left > period:  # skip whole laps
                left %= period
                time = finish - sign * left
                row = _note(map_point(motion.maps, tile, z)[0], time, row, points)
            mark_tile, next_mark, is_new = -1, MOST_STEPS, True
        elif side < 0:
            rates[0], is_new = rates[6], _inside(maze, tile, z) != z
        else:
            share, twin = _share_of_side(z, side), maze.beyond[tile, side]
            if twin == OPEN:
                swarm.exits[i], finish, z = 3 * tile + side, time, _on_side(side, share)
                break
            jump = corners[tile, side] - corners[twin // 3, (twin + 1) % 3]
            tile, z, is_new = twin // 3, _on_side(twin % 3, 1 - share), True
            if jump != 0:
                shift += jump
                row = _note(complex(np.nan, np.nan), np.nan, row, points)
                row = _note(map_point(motion.maps, tile, z)[0], time, row, points)
    swarm.tiles[i], swarm.z[i] = tile, clipped(z, 0.0, 0.0, 0.0)
    swarm.times[i], swarm.shifts[i] = finish, shift
    return row


@inner
def _inside(maze: Maze, tile: int, z: complex) -> complex:
    """Return `z`, or a point beside it that is neither beyond a wall nor on the axis."""
    height, girth = 0.0, maze.motion.girth
    for side in range(3):
        coordinate = dot(z, _NORMALS[side]) + _HEIGHTS[side]  # that of the opposite corner
        if coordinate < 0 and maze.beyond[tile, side] == WALL:
            z = clipped(z, 0.0, 0.0, 0.0)
        if girth == 0 or dot(maze.motion.maps.corners[tile, (side + 2) % 3], girth) > 0:
            height += max(coordinate, 0.0)
    if height < _OFF_AXIS / 2:
        z = clipped(z, 0.0, 0.0, 0.0)
        z += _OFF_AXIS * (1 + 1j - 3 * z)
    return z


@inner
def _time_to_side(maze: Maze, tile: int, z: complex, rate: complex) -> float:
    """Return when the particle would be out of the tile if it kept its `rate`."""
    time = np.inf
    for side in range(3):
        speed = -dot(rate, _NORMALS[side])
        if speed > 0:
            margin = 0.1 if maze.beyond[tile, side] == WALL else 2 * _OVERSHOOT
            time = min(time, (max(dot(z, _NORMALS[side]) + _HEIGHTS[side], 0.0) + margin) / speed)
    return time


@inner
def _way_out(maze: Maze, tile: int, arc: Arc) -> tuple[int, float]:
    """Return the side that a step crosses first and the s there, or else -1 and 1."""
    found, end = -1, 1.0
    for side in range(3):
        if maze.beyond[tile, side] != WALL:
            height = _HEIGHTS[side] + _OVERSHOOT
            is_out = dot(arc[0], _NORMALS[side]) + height < 0
            s = 0.0 if is_out else first_crossing(arc, _NORMALS[side], height, end)
            if s <= end:
                found, end = side, s
    return found, end


@inner
def _share_of_side(z: complex, side: int) -> float:
    return min(max(z.real if side == 0 else z.imag if side == 1 else 1 - z.imag, 0.0), 1.0)


@inner
def _on_side(side: int, share: float) -> complex:
    return _CORNERS[side] + share * (_CORNERS[side + 1] - _CORNERS[side])


@inner
def _note_arc(
    motion: Motion,
    tile: int,
    arc: Arc,
    end: float,
    time: float,
    step: float,
    row: int,
    points: Floats,
) -> int:
    """Note a step up to `end`. In a curved tile it takes more points, to stay clear of the wall."""
    count = 1
    if motion.maps.rows[tile] >= 0:
        count += int(24 * abs(along(arc, end) - arc[0]))
    if not len(points):
        return row + count
    for part in range(1, count + 1):
        s = end * part / count
        x = map_point(motion.maps, tile, clipped(along(arc, s), 0.0, 0.0, 0.0))[0]
        row = _note(x, time + step * s, row, points)
    return row


@inner
def _note(x: complex, time: float, row: int, points: Floats) -> int:
    if len(points):
        points[row, 0], points[row, 1], points[row, 2] = x.real, x.imag, time
    return row + 1
