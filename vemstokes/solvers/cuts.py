"""Move a cut through the cells to where it crosses the fewest edges, within a band round it.

That is the greatest flow across the band, if each edge can carry one unit (Ford and Fulkerson).
"""

from typing import NamedTuple

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import inner

_LAYERS = 4  # of cells on each side of the cut
_BAND_SHARE = 0.3  # the most of a part's cells that may change sides
_FREE, _CUT_OFF = 2, 3  # states of a cell in the band; outside it, they are the halves 0 and 1


class Graph(NamedTuple):
    """Each cell's `neighbours`, or -1, and the `edges` that lead to them, from its offset."""

    centroids: Floats
    offsets: Ints
    neighbours: Ints
    edges: Ints


class Search(NamedTuple):
    """Room for `shorten`: a number for each cell, and in `leaves` one for each edge."""

    band: Ints
    states: Ints
    queue: Ints
    previous: Ints
    through: Ints
    leaves: Ints


@inner
def shorten(graph: Graph, cells: Ints, part_of: Ints, halves: Ints, room: Search) -> None:
    """Change the `halves`, 0 or 1, of a part's `cells`, if that gives a better cut."""
    part, band, states = part_of[cells[0]], room.band, room.states
    size = cut = upper = 0
    for cell in cells:
        crossings = 0
        for entry in range(graph.offsets[cell], graph.offsets[cell + 1]):
            other = graph.neighbours[entry]
            crossings += (part_of[other] == part) & (halves[other] != halves[cell])
        states[cell], band[size] = _FREE if crossings else halves[cell], cell
        size, cut, upper = size + (crossings > 0), cut + crossings, upper + halves[cell]
    most, place = min(_LAYERS * size, int(_BAND_SHARE * len(cells))), 0
    while place < size:
        cell, place = band[place], place + 1
        for entry in range(graph.offsets[cell], graph.offsets[cell + 1]):
            other, room.leaves[graph.edges[entry]] = graph.neighbours[entry], -1
            if size < most and part_of[other] == part and states[other] < _FREE:
                states[other], band[size], size = _FREE, other, size + 1
    flow, moved = 0, upper
    for cell in band[:size]:
        for other in graph.neighbours[graph.offsets[cell] : graph.offsets[cell + 1]]:
            if part_of[other] == part and states[other] == 0 and states[cell] == _FREE:
                flow += _push(graph, cell, part_of, room)
    for cell in band[:size]:
        moved += (states[cell] == _FREE) - halves[cell]
    count = len(cells)
    if 2.0 * flow * upper * (count - upper) < float(cut) * moved * (count - moved):
        for cell in band[:size]:
            halves[cell] = states[cell] == _FREE


@inner
def _push(graph: Graph, start: int, part_of: Ints, room: Search) -> bool:
    """Send a unit from `start` to the upper half, or else cut off all the cells that it reaches."""
    states, queue, leaves = room.states, room.queue, room.leaves
    queue[0], states[start], place, size = start, _CUT_OFF, 0, 1
    while place < size:
        cell, place = queue[place], place + 1
        for entry in range(graph.offsets[cell], graph.offsets[cell + 1]):
            other, edge = graph.neighbours[entry], graph.edges[entry]
            if part_of[other] != part_of[start] or leaves[edge] == cell:
                continue
            if states[other] == _FREE:
                room.previous[other], room.through[other] = cell, edge
                queue[size], states[other], size = other, _CUT_OFF, size + 1
            elif states[other] == 1:
                leaves[edge] = cell
                while cell != start:
                    edge, other, cell = room.through[cell], cell, room.previous[cell]
                    leaves[edge] = -1 if leaves[edge] == other else cell
                for cell in queue[:size]:
                    states[cell] = _FREE
                return True
    return False
