"""Put particles at given points, or across an inlet with equal flux between them."""

from typing import Any

import numpy as np

from vemstokes._arrays import Complexes, Floats, Ints
from vemstokes._numbers import as_reals
from vemstokes.errors import VemStokesError
from vemstokes.flow.results.tile_flow import TileFlow
from vemstokes.mesh.curved.curves import as_complex
from vemstokes.mesh.lines import in_order
from vemstokes.mesh.selection import select_part
from vemstokes.polynomials.field import as_points, cells_holding
from vemstokes.polynomials.lattice import bernstein
from vemstokes.polynomials.tiles import find_tiles

COUNT, MOST_PARTICLES = 100, 10_000_000

_CORNERS = np.array([0, 1, 1j, 0])
_PARTS = 32  # of an edge, in each of which the fluid is taken to cross one way


def release(flow: TileFlow, x: Any, count: Any, direction: float) -> tuple[Ints, Complexes]:
    """Return the tile and the reference point of each particle; see `Flow.trace`."""
    numbers = as_reals(x)
    if numbers is not None and numbers.ndim and count is None:
        return at_points(flow, as_points(numbers))
    if numbers is not None and (numbers.ndim > 1 or np.asarray(x).dtype.kind == "f"):
        raise VemStokesError("A count is for a part such as 'inlet'; points each get one particle.")
    count = COUNT if count is None else count
    if type(count) is bool or not isinstance(count, int | np.integer):
        raise VemStokesError(f"count must be a whole number, not {count!r:.60}.")
    if not 1 <= count <= MOST_PARTICLES:
        raise VemStokesError(f"count must be from 1 to {MOST_PARTICLES:,}, not {count}.")
    return _across(flow, select_part(flow.mesh, x), int(count), direction)


def at_points(flow: TileFlow, x: Floats) -> tuple[Ints, Complexes]:
    """Return the tiles and reference points of `x` (2, n)."""
    if not np.isfinite(x).all():
        raise VemStokesError("The points at which particles start must be finite.")
    cells = cells_holding(flow.mesh, x, "Keep those where mesh.locate(x) >= 0.")
    return find_tiles(flow.mesh, flow.maps, cells, as_complex(x.T))


def _across(flow: TileFlow, edges: Ints, count: int, direction: float) -> tuple[Ints, Complexes]:
    """Split the flux in through `edges` into equal parts, and take the middle of each."""
    mesh, (edges, signs) = flow.mesh, in_order(flow.mesh, edges)
    tile, side = np.nonzero(flow.sides.edges >= 0)
    is_left = mesh.cell_edge_signs[flow.sides.corners[tile, side]] > 0
    left_sides = np.empty(mesh.num_edges, np.int64)
    left_sides[flow.sides.edges[tile, side][is_left]] = (3 * tile + side)[is_left]
    tile, side = np.divmod(left_sides[edges], 3)
    tails, heads = _CORNERS[side + (signs < 0)], _CORNERS[side + (signs > 0)]

    def stream(rows: Ints, s: Floats) -> Floats:
        z = tails[rows] + s * (heads - tails)[rows]
        return np.asarray(np.sum(bernstein(flow.degree + 1, z) * flow.stream[tile[rows]], axis=1))

    row, part = np.divmod(np.arange(len(edges) * _PARTS), _PARTS)
    bases = stream(row, part / _PARTS)
    rises = stream(row, (part + 1) / _PARTS) - bases
    is_inside = mesh.edge_cells[edges[row], 1] >= 0
    fluxes = np.where(is_inside, np.abs(rises), np.maximum(-direction * rises, 0))
    fluxes[np.isin(edges, flow.tight_edges)[row]] = 0
    if fluxes.sum() <= 1e-12 * np.abs(flow.stream[tile]).max():
        raise VemStokesError(
            f"No fluid {'enters' if direction > 0 else 'leaves'} through "
            f"{mesh.describe_edges(edges)}, so no particles can start there. Give another part, "
            "or points."
        )
    totals = np.cumsum(fluxes)
    wanted = totals[-1] * (np.arange(count) + 0.5) / count
    found = np.searchsorted(totals, wanted)
    row, rest, s = row[found], wanted - (totals - fluxes)[found], (part[found] + 0.5) / _PARTS
    for halvings in range(2, 42):
        risen = (stream(row, s) - bases[found]) * np.sign(rises[found])
        s += np.sign(rest - risen) / _PARTS / 2**halvings
    return tile[row], tails[row] + s * (heads - tails)[row]
