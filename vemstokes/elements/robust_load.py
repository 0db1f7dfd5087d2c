"""The kernel that tests polynomial forces so that gradients do no work on divergence-free v.

A force g = grad(phi) + x^perp q is tested as

    sum_e int_e P^e(phi) v.n - int_K phi div(v) + int_K x^perp q . Pi^0 v,

where Pi^0 v has v's own cell moments, and those of Pi^grad v beyond them.
"""

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._jit import vector_kernel
from vemstokes.elements.moments import Layout, fill_dof_moments, fill_edge_moments, fill_edges
from vemstokes.polynomials.basis import CellBasis, expand, truncate
from vemstokes.polynomials.dense import multiply
from vemstokes.polynomials.monomials import DEGREE, fill_monomials, split_gradient
from vemstokes.polynomials.quadrature import most_per_row


@vector_kernel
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

    `forces` (cells or 1, count, 2, n) are in the cell basis.
    """
    cells, size = basis.geometry, forces.shape[3]
    higher, lower, per_edge = size + DEGREE[size] + 1, gradient.shape[1] // 2, len(layout.trace)
    most_sides = most_per_row(cells.offsets, start, stop)
    most_points = most_sides * len(layout.nodes)
    most_moments = most_sides * per_edge + layout.per_cell
    nodes, normals = np.empty((2, most_points)), np.empty((most_sides, 2))
    monomials, on_edges = np.empty((higher, most_points)), np.empty((1, most_points))
    of_dofs = np.empty((most_per_row(layout.offsets, start, stop), most_moments))
    rest, potential = np.empty((2, size)), np.empty((1, higher))
    edge_moments, tests = np.empty((1, most_moments)), np.empty(most_moments)
    pressure, projected = np.empty(lower), np.empty(elliptic.shape[1])
    for cell in range(start, stop):
        frame, coefficients, means = (
            cells.frames[cell],
            basis.coefficients[cell],
            basis.moments[cell],
        )
        first, corner = layout.offsets[cell], cells.offsets[cell]
        sides = fill_edges(cells, cell, layout.nodes, nodes, normals)
        points = sides * len(layout.nodes)
        fill_monomials(nodes, points, higher, monomials)
        fill_dof_moments(layout, cells.signs[corner : corner + sides], of_dofs)
        for force in range(forces.shape[1]):
            expand(coefficients, forces[cell if len(forces) > 1 else 0, force], rest)
            split_gradient(frame, rest, potential[0])
            multiply(potential, monomials, len(potential), higher, points, on_edges)
            fill_edge_moments(on_edges, len(potential), sides, layout.rule, edge_moments)
            truncate(coefficients, means, potential[0], lower, pressure)
            for axis in range(2):
                truncate(coefficients, means, rest[axis], len(projected), projected)
                for side in range(sides):
                    for m in range(side * per_edge, (side + 1) * per_edge):
                        tests[m] = normals[side, axis] * edge_moments[0, m]
                for a in range(layout.per_cell):
                    tests[sides * per_edge + a] = projected[a]
                for i in range(layout.offsets[cell + 1] - first):
                    total = 0.0
                    for m in range(sides * per_edge + layout.per_cell):
                        total += of_dofs[i, m] * tests[m]
                    for a in range(layout.per_cell, len(projected)):
                        total += elliptic[first + i, a] * projected[a]
                    for a in range(lower):
                        total -= gradient[first + i, axis * lower + a] * pressure[a]
                    out[first + i, axis, force] = total
