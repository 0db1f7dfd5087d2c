"""Kernels for the moments through which a virtual function is known.

A cell's moments are listed edge by edge, each against the Legendre polynomials in the edge's own
direction, and then those against the cell's basis.
"""

from typing import NamedTuple

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import inner
from vemstokes._lanes import at
from vemstokes.polynomials.dense import multiply
from vemstokes.polynomials.geometry import CellGeometry, side_of


class Layout(NamedTuple):
    """An element as the kernels see it.

    Attributes:
        trace: (moments per edge, DOFs on an edge), from `Element.trace_moments`.
        per_vertex: DOFs on a vertex.
        per_edge: An edge's own DOFs.
        per_cell: A cell's own DOFs.
        offsets: Where each cell's scalar DOFs start.
        nodes: Gauss nodes on [0, 1].
        rule: (moments per edge, nodes), from values at the nodes to moments.
    """

    trace: Floats
    per_vertex: int
    per_edge: int
    per_cell: int
    offsets: Ints
    nodes: Floats
    rule: Floats


@inner
def fill_edges(
    cells: CellGeometry, cell: int, nodes: Floats, points: Floats, normals: Floats
) -> int:
    """Fill the Gauss points (2, sides * nodes) and |e| n / |K| (sides, 2); return the sides."""
    sides, frame = cells.offsets[cell + 1] - cells.offsets[cell], cells.frames[cell]
    for side in range(sides):
        s, t, ds, dt = side_of(cells, cell, side)
        for axis in range(2):
            normals[side, axis] = (dt * frame[0, axis] - ds * frame[1, axis]) / cells.frame_areas[
                cell
            ]
        forward = cells.signs[cells.offsets[cell] + side] > 0
        for q in range(len(nodes)):
            position = nodes[q] if forward else 1.0 - nodes[q]
            points[0, side * len(nodes) + q] = s + position * ds
            points[1, side * len(nodes) + q] = t + position * dt
    return int(sides)


@inner
def fill_edge_moments(values: Floats, count: int, sides: int, rule: Floats, out: Floats) -> None:
    """Turn `count` columns of values at the edges' Gauss points into their edge moments."""
    per_edge, nodes = rule.shape
    for side in range(sides):
        multiply(rule, values[side * nodes :], per_edge, nodes, count, out[side * per_edge :])


@inner
def fill_dof_moments(layout: Layout, signs: Ints, out: Floats) -> None:
    """Set `out[i, m]` to moment m of the cell's basis function i; `signs` are its edges'."""
    sides, per_edge, ends = len(signs), len(layout.trace), 2 * layout.per_vertex
    on_boundary = sides * (layout.per_vertex + layout.per_edge)
    for i in range((on_boundary + layout.per_cell) * out.shape[1]):
        at(out, 0)[i] = 0.0
    for side in range(sides):
        for slot in range(ends + layout.per_edge):
            if slot < ends:
                dof = (side + (slot if signs[side] > 0 else 1 - slot)) % sides
            else:
                dof = sides * layout.per_vertex + side * layout.per_edge + slot - ends
            for j in range(per_edge):
                out[dof, side * per_edge + j] = layout.trace[j, slot]
    for a in range(layout.per_cell):
        out[on_boundary + a, sides * per_edge + a] = 1.0
