"""The kernel that tests polynomial forces so that gradients do no work on divergence-free v.

A force g = grad(phi) + x^perp q is tested as

    sum_e int_e P^e(phi) v.n - int_K phi div(v) + int_K x^perp q . Pi^0 v,

where Pi^0 v has v's own cell moments, and those of Pi^grad v beyond them.
"""

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._jit import kernel
from vemstokes._lanes import at
from vemstokes.elements.moments import Layout, fill_dof_moments, fill_edge_moments, fill_edges
from vemstokes.polynomials.basis import CellBasis, unpack
from vemstokes.polynomials.dense import (
    ADD,
    ONE,
    SET,
    by_columns,
    by_rows,
    multiply,
    multiply_columns,
    product,
)
from vemstokes.polynomials.monomials import DEGREE, PRODUCT, fill_monomials, split_gradients
from vemstokes.polynomials.quadrature import most_per_row


@kernel
def fill_robust_loads(
    start: int,
    stop: int,
    basis: CellBasis,
    layout: Layout,
    elliptic: Floats,
    gradient: Floats,
    forces: Floats,
    out: Floats,
) -> None:
    """Set `out[i, d, r]` to the test of force r with phi_i e_d, divided by the cell's area.

    `forces` (cells or 1, n, 2 count) are in the cell basis: all x components, then all y.
    """
    cells, size, count = basis.geometry, forces.shape[1], out.shape[2]
    higher, lower, own = size + DEGREE[size] + 1, gradient.shape[1] // 2, elliptic.shape[1]
    most_sides, per_edge = most_per_row(cells.offsets, start, stop), len(layout.trace)
    most_points, most_moments = most_sides * len(layout.nodes), most_sides * per_edge + own
    nodes, normals = np.empty((2, most_points)), np.empty((most_sides, 2))
    monomials, on_edges = np.empty((higher, most_points)), np.empty((most_points, count))
    of_dofs = np.empty((most_per_row(layout.offsets, start, stop), most_moments))
    triangle, fields = np.empty((max(size, own), max(size, own))), np.empty((higher, 3 * count))
    means, raw = np.empty((own, higher)), np.empty((own, 3 * count))
    tests = np.empty((most_moments, 3 * count))
    for cell in range(start, stop):
        first, dofs = layout.offsets[cell], layout.offsets[cell + 1] - layout.offsets[cell]
        sides = fill_edges(cells, cell, layout.nodes, nodes, normals)
        points, edge_moments = sides * len(layout.nodes), sides * per_edge
        unpack(basis.coefficients, cell, triangle)
        given = forces[cell if len(forces) > 1 else 0]
        multiply_columns(triangle, given, size, size, 2 * count, fields)
        split_gradients(cells.frames[cell], size, fields)

        # The edge moments of phi n, and below them the projections of x^perp q and of phi.
        fill_monomials(nodes, points, higher, monomials)
        potentials, shape = (at(fields, 2 * count), 3 * count, ONE), (points, higher, count)
        product(by_columns(monomials), potentials, shape, 1.0, SET, by_rows(on_edges))
        fill_edge_moments(on_edges, count, sides, layout.rule, tests)
        for side in range(sides):
            for m in range(side * per_edge, (side + 1) * per_edge):
                for r in range(count):
                    tests[m, count + r] = normals[side, 1] * tests[m, r]
                    tests[m, r] *= normals[side, 0]
        for a in range(own):
            for b in range(higher):
                means[a, b] = basis.moments[cell, PRODUCT[a, b]]
        multiply(means, fields, own, higher, 3 * count, raw)
        multiply(triangle, raw, own, own, 3 * count, tests[edge_moments:])

        fill_dof_moments(
            layout, cells.signs[cells.offsets[cell] : cells.offsets[cell + 1]], of_dofs
        )
        for i in range(dofs):
            for a in range(layout.per_cell, own):
                of_dofs[i, edge_moments + a] = elliptic[first + i, a]
        loads, shape = at(out, 2 * count * first), (dofs, edge_moments + own, 2 * count)
        product(by_rows(of_dofs), by_rows(tests), shape, 1.0, SET, (loads, 2 * count, ONE))
        divergence = (at(gradient, 2 * lower * first), lower, ONE)
        pressures = (at(tests, (3 * edge_moments + 2) * count), 3 * count, ONE)
        product(divergence, pressures, (2 * dofs, lower, count), -1.0, ADD, (loads, count, ONE))
