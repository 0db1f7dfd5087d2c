"""The kernel that projects an element's basis functions onto polynomials, and stabilises the rest.

With q_a the cell's basis and phi_i the element's, rows below belong to a q_a or a phi_i. A gradient
is a row of 2 n coefficients: those of d/dx, then those of d/dy, in the basis of degree k - 1.
"""

import math
from typing import NamedTuple

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import inner, kernel
from vemstokes._lanes import at
from vemstokes.elements.moments import Layout, fill_dof_moments, fill_edge_moments, fill_edges
from vemstokes.polynomials.basis import CellBasis, unpack
from vemstokes.polynomials.dense import (
    ONE,
    SET,
    by_columns,
    by_rows,
    copy_row,
    dot,
    dual_rows,
    multiply,
    multiply_columns,
    multiply_rows,
    product,
)
from vemstokes.polynomials.monomials import DEGREE, fill_monomials
from vemstokes.polynomials.quadrature import most_per_row


class Weights(NamedTuple):
    """A stabilisation: the sum of squares of these combinations of the moments of (I - Pi) v.

    Attributes:
        sides: A factor for each corner's edge.
        edge: A matrix applied to each edge's moments.
        cells: (cells, n, n), or (cells, 1, 1) for a plain factor, applied to the cell moments.
        has_elliptic_gradient: Whether it goes with grad(Pi v), which must then be computed too.
    """

    sides: Floats
    edge: Floats
    cells: Floats
    has_elliptic_gradient: bool = False


class Projections(NamedTuple):
    """Polynomials of the basis functions, one row for each DOF of each cell.

    Attributes:
        elliptic: Pi^grad phi_i, of degree k.
        gradient: The L2 projection of grad(phi_i) onto degree k - 1.
        elliptic_gradient: grad(Pi^grad phi_i); left out if it has no rows.
        boundary_mean: The mean of phi_i over the cell's boundary, (rows, 1).
        stabilisation: The cells' square matrices, one after another.
        hoop: On a revolved mesh, the projection of a vector's u_r / r; else it has no rows.
        divergence: That of a vector on a curved or revolved mesh; else it has no rows.
    """

    elliptic: Floats
    gradient: Floats
    elliptic_gradient: Floats
    boundary_mean: Floats
    stabilisation: Floats
    hoop: Floats
    divergence: Floats


@kernel
def fill_projections(
    start: int,
    stop: int,
    basis: CellBasis,
    layout: Layout,
    weights: Weights,
    matrix_offsets: Ints,
    out: Projections,
) -> None:
    """Fill `out` for the cells from `start` to `stop`."""
    cells, size, width = basis.geometry, out.elliptic.shape[1], out.gradient.shape[1]
    most_sides = most_per_row(cells.offsets, start, stop)
    most_dofs = most_per_row(layout.offsets, start, stop)
    most_points = most_sides * len(layout.nodes)
    most_moments = most_sides * len(layout.trace) + layout.per_cell
    nodes, normals = np.empty((2, most_points)), np.empty((most_sides, 2))
    monomials, values = np.empty((size, most_points)), np.empty((most_points, size))
    of_polynomials, of_dofs = np.empty((most_moments, size)), np.empty((most_dofs, most_moments))
    by_parts, derivatives = np.empty((most_moments, width)), np.empty((size, width))
    triangle, duals, factor = np.empty((size, size)), np.empty((size, width)), np.empty(size * size)
    missed, weighted = np.empty((most_moments, most_dofs)), np.empty((most_moments, most_dofs))
    per_edge, per_cell = len(layout.trace), layout.per_cell
    for cell in range(start, stop):
        first, last = layout.offsets[cell], layout.offsets[cell + 1]
        corner, dofs = cells.offsets[cell], last - first
        sides = fill_edges(cells, cell, layout.nodes, nodes, normals)
        points, on_edges = sides * len(layout.nodes), sides * per_edge
        moments = on_edges + per_cell

        fill_monomials(nodes, points, size, monomials)
        unpack(basis.coefficients, cell, triangle)
        shape = (points, size, size)
        product(by_columns(monomials), by_columns(triangle), shape, 1.0, SET, by_rows(values))
        fill_edge_moments(values, size, sides, layout.rule, of_polynomials)
        for b in range(per_cell):
            for a in range(size):
                of_polynomials[on_edges + b, a] = 1.0 if a == b else 0.0
        fill_dof_moments(layout, cells.signs[corner : corner + sides], of_dofs)

        gradient, elliptic = out.gradient[first:last], out.elliptic[first:last]
        _integrate_by_parts(
            of_polynomials, normals, sides, per_edge, per_cell, by_parts, derivatives
        )
        multiply(of_dofs, by_parts, dofs, moments, width, gradient)
        # Fit polynomials to the gradients by QR: the normal equations fail on thin cells.
        copy_row(at(derivatives, 0), size * width, size * width, at(duals, 0))
        dual_rows(at(duals, width), width, size - 1, size - 1, at(factor, 0))
        multiply_rows(gradient, duals, dofs, width, size, elliptic)
        mean = out.boundary_mean[first:last]
        _match_means(of_polynomials, of_dofs, normals, sides, per_edge, mean, elliptic)
        if len(out.elliptic_gradient):
            multiply(elliptic, derivatives, dofs, size, width, out.elliptic_gradient[first:last])

        multiply_rows(of_polynomials, elliptic, moments, size, dofs, missed)
        for m in range(moments):
            for i in range(dofs):
                missed[m, i] -= of_dofs[i, m]
        _weigh(weights, cell, corner, sides, per_cell, dofs, missed, weighted)
        matrix = (at(out.stabilisation, matrix_offsets[cell]), dofs, ONE)
        product(by_columns(weighted), by_rows(weighted), (dofs, moments, dofs), 1.0, SET, matrix)


@inner
def _integrate_by_parts(
    of_polynomials: Floats,
    normals: Floats,
    sides: int,
    per_edge: int,
    per_cell: int,
    by_parts: Floats,
    derivatives: Floats,
) -> None:
    """Fill `by_parts`, from moments to the projected gradient, and `derivatives`, grad(q_a).

    mean(q_b dv/dx) = sum_e |e| n_x mean_e(q_b v) / |K| - mean(v dq_b/dx).
    """
    lower, on_edges = by_parts.shape[1] // 2, sides * per_edge
    for side in range(sides):
        for m in range(side * per_edge, (side + 1) * per_edge):
            for b in range(lower):
                by_parts[m, b] = normals[side, 0] * of_polynomials[m, b]
                by_parts[m, np.uint64(lower + b)] = normals[side, 1] * of_polynomials[m, b]
    # For v = q_a the last term vanishes if q_b is of lower degree; if not, the whole mean does.
    multiply_columns(of_polynomials, by_parts, len(derivatives), on_edges, 2 * lower, derivatives)
    for a in range(len(derivatives)):
        for axis in range(2):
            row = at(derivatives, (2 * a + axis) * lower)
            copy_row(row, DEGREE[a] * (DEGREE[a] + 1) // 2, lower, row)
    for a in range(per_cell):
        for b in range(lower):
            by_parts[on_edges + a, b] = -derivatives[b, a]
            by_parts[on_edges + a, lower + b] = -derivatives[b, lower + a]


@inner
def _match_means(
    of_polynomials: Floats,
    of_dofs: Floats,
    normals: Floats,
    sides: int,
    per_edge: int,
    mean: Floats,
    elliptic: Floats,
) -> None:
    """Fix the constant of Pi^grad phi_i by its mean over the boundary."""
    perimeter, size = 0.0, elliptic.shape[1]
    for i in range(len(elliptic)):
        mean[i, 0] = 0.0
    for side in range(sides):
        perimeter += math.sqrt(normals[side, 0] ** 2 + normals[side, 1] ** 2)
    for side in range(sides):
        share = math.sqrt(normals[side, 0] ** 2 + normals[side, 1] ** 2) / perimeter
        means = at(of_polynomials, side * per_edge * size + 1)
        for i in range(len(elliptic)):
            own = of_dofs[i, side * per_edge]
            mean[i, 0] += share * own
            elliptic[i, 0] += share * (own - dot(at(elliptic, i * size + 1), means, size - 1))


@inner
def _weigh(
    weights: Weights,
    cell: int,
    corner: int,
    sides: int,
    per_cell: int,
    dofs: int,
    missed: Floats,
    out: Floats,
) -> None:
    """Apply the weights to the moments (moments, dofs) of (I - Pi) phi_i."""
    per_edge, inside = len(weights.edge), weights.cells[cell]
    for side in range(sides):
        given, target = by_rows(missed[side * per_edge :]), by_rows(out[side * per_edge :])
        shape = (per_edge, per_edge, dofs)
        product(by_rows(weights.edge), given, shape, weights.sides[corner + side], SET, target)
    if len(inside) > 1:
        multiply(
            inside, missed[sides * per_edge :], per_cell, per_cell, dofs, out[sides * per_edge :]
        )
    else:
        for m in range(sides * per_edge, sides * per_edge + per_cell):
            for i in range(dofs):
                out[m, i] = inside[0, 0] * missed[m, i]
