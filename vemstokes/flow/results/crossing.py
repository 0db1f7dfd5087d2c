"""Cut any line into the pieces that lie in one cell each."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints
from vemstokes.errors import VemStokesError
from vemstokes.mesh.curved.curves import NODES, Curves, as_complex, as_pairs
from vemstokes.mesh.geometry import cross, dot, norm
from vemstokes.mesh.lines import crossing_signs
from vemstokes.mesh.polygons import Polygons
from vemstokes.mesh.search import BoxTree, segment_boxes
from vemstokes.mesh.selection import edge_slack
from vemstokes.mesh.wording import span


@dataclass(frozen=True)
class Pieces:
    """The parts of a line that lie in the mesh. A flux counts towards their right.

    Attributes:
        ends: (2, pieces, 2), the starts and the ends.
        cells: (2, pieces), the cell of each, twice; along an interior edge, those of both sides.
        edges: The edge that each runs along, or -1.
    """

    ends: Floats
    cells: Ints
    edges: Ints

    def __getitem__(self, chosen: Bools) -> "Pieces":
        return Pieces(self.ends[:, chosen], self.cells[:, chosen], self.edges[chosen])


def cut_line(mesh: Polygons, line: Any) -> Pieces:
    """Return the pieces of a Shapely line or ring, directed as `lines.orient` directs edges."""
    points = np.asarray(line.coords, dtype=np.float64).reshape(-1, 3 if line.has_z else 2)[:, :2]
    starts, steps = points[:-1], np.diff(points, axis=0)
    starts, steps = starts[norm(steps) > 0], steps[norm(steps) > 0]
    if len(steps) and np.isfinite(points).all():
        pieces, is_outwards = _pieces(mesh, starts, steps)
        if pieces.cells.size:
            if not line.is_closed:  # only a ring's direction depends on what lies outside the mesh
                starts, steps = pieces.ends[0], pieces.ends[1] - pieces.ends[0]
            normals, lines = steps[:, ::-1] * (1, -1), np.zeros(len(steps), np.int64)
            (sign,) = crossing_signs(normals, starts, lines, np.array([line.is_closed]))
            return pieces if is_outwards or sign > 0 else replace(pieces, ends=pieces.ends[::-1])
    raise VemStokesError(f"No part of this {line.geom_type} lies in the mesh. {span(mesh.bounds)}")


def _pieces(joined: Polygons, starts: Floats, steps: Floats) -> tuple[Pieces, bool]:
    """Return the pieces, and whether all lie on the boundary and so count outwards."""
    mesh = joined.unrolled
    numbers = joined.seams.edge_map if joined.seams else np.arange(mesh.num_edges)
    tails, heads = mesh.points[mesh.edges].transpose(1, 0, 2)
    slack = edge_slack(mesh, np.arange(mesh.num_edges))
    tree = BoxTree(segment_boxes(tails, heads, slack))
    segment, edge = tree.query(segment_boxes(starts, starts + steps))

    # Cut where an edge crosses, and beside each vertex that is as good as on the line.
    step, arms = steps[segment], np.array([tails[edge], heads[edge]]) - starts[segment]
    along, across = dot(arms, step) / dot(step, step), cross(step, arms) / norm(step)
    crosses, is_near = np.sign(across[0]) * np.sign(across[1]) < 0, np.abs(across) <= slack[edge]
    (first, second), (low, high) = along[:, crosses], across[:, crosses]
    every = np.arange(len(steps))
    cuts = [first + (second - first) * low / (low - high), along[is_near], 0 * every, 0 * every + 1]
    owners = [segment[crosses], np.array([segment, segment])[is_near], every, every]
    if mesh.curves:
        on_curves = _curve_crossings(mesh.curves, starts, steps)
        owners, cuts = [*owners, on_curves[0]], [*cuts, on_curves[1]]
    owner, cut = np.concatenate(owners), np.concatenate(cuts).clip(0, 1)
    order = np.lexsort((cut, owner))
    owner, cut = owner[order], cut[order]
    kept = np.flatnonzero((np.diff(owner) == 0) & (np.diff(cut) > 0))
    ends = starts[owner[kept]] + cut[[kept, kept + 1], None] * steps[owner[kept]]

    # A piece that runs along an edge lies on it, though scatter may have put it just outside.
    middles = ends.mean(axis=0)
    piece, edge = tree.query(np.hstack([middles, middles]))
    arms, tangents = ends[:, piece] - tails[edge], mesh.edge_tangents[edge]
    positions, lengths = dot(arms, tangents), norm(ends[1] - ends[0])
    is_along = (np.abs(cross(tangents, arms)) <= slack[edge]).all(axis=0)
    is_along &= mesh.curves.rows(edge) < 0
    is_along &= np.abs(positions[1] - positions[0]) >= 0.999 * lengths[piece]
    is_along &= np.abs(positions.mean(axis=0) / mesh.edge_lengths[edge] - 0.5) <= 0.5
    piece, edge, positions = piece[is_along], edge[is_along], positions[:, is_along]
    cells, edges = np.array([mesh.locate(middles.T)] * 2), np.full(len(middles), -1)
    left, right = mesh.edge_cells[edge].T
    beside = np.array([left, np.where(right < 0, left, right)])
    # Along a slit, a piece is listed twice: once with each side.
    cells[0, piece[::-1]], cells[1, piece], edges[piece] = beside[0, ::-1], beside[1], numbers[edge]
    is_rim = joined.edge_cells[numbers[edge], 1] < 0
    is_outer = np.isin(np.arange(len(middles)), piece[is_rim])
    is_long = lengths > slack[mesh.cell_edges[mesh.cell_offsets[cells[0].clip(0)]]]
    if is_outer.any() and is_outer[(cells[0] >= 0) & is_long].all():
        on_edges = tails[edge] + np.sort(positions, axis=0)[..., None] * mesh.edge_tangents[edge]
        return Pieces(on_edges, beside, numbers[edge])[is_rim], True
    return Pieces(ends, cells, edges)[cells[0] >= 0], False


def _curve_crossings(curves: Curves, starts: Floats, steps: Floats) -> tuple[Ints, Floats]:
    """Return the segments that cross a curve, and how far along each of them that happens."""
    tails, heads = as_pairs(curves.ends.T)
    tree = BoxTree(segment_boxes(tails, heads, curves.heights))
    segment, rows = tree.query(segment_boxes(starts, starts + steps))
    start, step = as_complex(starts[segment])[:, None], as_complex(steps[segment])[:, None]
    is_left = ((curves.nodes[rows] - start) / step).imag > 0
    pair, node = np.nonzero(np.diff(is_left, axis=1))
    low, high = NODES[node, None], NODES[node + 1, None]
    for _ in range(48):
        found = (curves.at(rows[pair], middle := (low + high) / 2) - start[pair]) / step[pair]
        is_short = (found.imag > 0) == is_left[pair, node, None]
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return segment[pair], found.real[:, 0]
