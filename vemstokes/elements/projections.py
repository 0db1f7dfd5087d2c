"""The kernel that projects an element's basis functions onto polynomials, and stabilises the rest.

With q_a the cell's basis and phi_i the element's, rows below belong to a q_a or a phi_i. A gradient
is a row of 2 n coefficients: those of d/dx, then those of d/dy, in the basis of degree k - 1.
"""

import math
from typing import NamedTuple

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._jit import vector_inner, vector_kernel
from vemstokes.elements.moments import Layout, fill_dof_moments, fill_edge_moments, fill_edges
from vemstokes.polynomials.basis import CellBasis, apply_basis
from vemstokes.polynomials.dense import make_dual_rows, multiply, multiply_rows, orthonormalise_rows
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
    """

    elliptic: Floats
    gradient: Floats
    elliptic_gradient: Floats
    boundary_mean: Floats
    stabilisation: Floats


@vector_kernel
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
    monomials, values = np.empty((size, most_points)), np.empty((size, most_points))
    of_polynomials, of_dofs = np.empty((size, most_moments)), np.empty((most_dofs, most_moments))
    by_parts, derivatives = np.empty((most_moments, width)), np.empty((size, width))
    duals, factor = np.zeros((size, width)), np.empty((size, size))
    missed, weighted = np.empty((most_dofs, most_moments)), np.empty((most_dofs, most_moments))
    for cell in range(start, stop):
        first, last = layout.offsets[cell], layout.offsets[cell + 1]
        corner, dofs = cells.offsets[cell], last - first
        sides = fill_edges(cells, cell, layout.nodes, nodes, normals)
        points, on_edges = sides * len(layout.nodes), sides * len(layout.trace)
        moments = on_edges + layout.per_cell

        fill_monomials(nodes, points, size, monomials)
        apply_basis(basis.coefficients[cell], size, monomials, points, values)
        fill_edge_moments(values, size, sides, layout.rule, of_polynomials)
        for a in range(size):
            for b in range(layout.per_cell):
                of_polynomials[a, on_edges + b] = 1.0 if a == b else 0.0
        fill_dof_moments(layout, cells.signs[corner : corner + sides], of_dofs)

        gradient, elliptic = out.gradient[first:last], out.elliptic[first:last]
        _integrate_by_parts(of_polynomials, normals, sides, layout, by_parts, derivatives)
        multiply(of_dofs, by_parts, dofs, moments, width, gradient)
        _fit_gradients(derivatives, gradient, duals, factor, elliptic)
        mean = out.boundary_mean[first:last]
        _match_means(of_polynomials, of_dofs, normals, sides, len(layout.trace), mean, elliptic)
        if len(out.elliptic_gradient):
            multiply(elliptic, derivatives, dofs, size, width, out.elliptic_gradient[first:last])

        multiply(elliptic, of_polynomials, dofs, size, moments, missed)
        for i in range(dofs):
            for m in range(moments):
                missed[i, m] -= of_dofs[i, m]
        side_weights = weights.sides[corner : corner + sides]
        _weigh(missed, dofs, side_weights, weights.edge, weights.cells[cell], moments, weighted)
        matrix = out.stabilisation[matrix_offsets[cell] : matrix_offsets[cell + 1]]
        multiply_rows(weighted, weighted, dofs, moments, dofs, matrix.reshape((dofs, dofs)))


@vector_inner
def _integrate_by_parts(
    of_polynomials: Floats,
    normals: Floats,
    sides: int,
    layout: Layout,
    by_parts: Floats,
    derivatives: Floats,
) -> None:
    """Fill `by_parts`, from moments to the projected gradient, and `derivatives`, grad(q_a).

    mean(q_b dv/dx) = sum_e |e| n_x mean_e(q_b v) / |K| - mean(v dq_b/dx).
    """
    per_edge, lower = len(layout.trace), by_parts.shape[1] // 2
    on_edges = sides * per_edge
    for m in range(on_edges):
        side = m // per_edge
        for b in range(lower):
            by_parts[m, b] = normals[side, 0] * of_polynomials[b, m]
            by_parts[m, lower + b] = normals[side, 1] * of_polynomials[b, m]
    # For v = q_a the last term vanishes if q_b is of lower degree; if not, the whole mean does.
    multiply(of_polynomials, by_parts, len(derivatives), on_edges, 2 * lower, derivatives)
    for a in range(len(derivatives)):
        for b in range(DEGREE[a] * (DEGREE[a] + 1) // 2, lower):
            derivatives[a, b] = derivatives[a, lower + b] = 0.0
    for a in range(layout.per_cell):
        for b in range(lower):
            by_parts[on_edges + a, b] = -derivatives[b, a]
            by_parts[on_edges + a, lower + b] = -derivatives[b, lower + a]


@vector_inner
def _fit_gradients(
    derivatives: Floats, gradient: Floats, duals: Floats, factor: Floats, elliptic: Floats
) -> None:
    """Fit polynomials to the gradients by QR: the normal equations fail on thin cells."""
    size, width = derivatives.shape
    for a in range(1, size):
        for b in range(width):
            duals[a, b] = derivatives[a, b]
    orthonormalise_rows(duals[1:], size - 1, factor)
    make_dual_rows(duals[1:], size - 1, factor)
    multiply_rows(gradient, duals, len(gradient), width, size, elliptic)


@vector_inner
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
    perimeter = 0.0
    for i in range(len(elliptic)):
        mean[i, 0] = 0.0
    for side in range(sides):
        perimeter += math.sqrt(normals[side, 0] ** 2 + normals[side, 1] ** 2)
    for side in range(sides):
        share = math.sqrt(normals[side, 0] ** 2 + normals[side, 1] ** 2) / perimeter
        for i in range(len(elliptic)):
            missing = of_dofs[i, side * per_edge]
            mean[i, 0] += share * missing
            for a in range(1, elliptic.shape[1]):
                missing -= elliptic[i, a] * of_polynomials[a, side * per_edge]
            elliptic[i, 0] += share * missing


@vector_inner
def _weigh(
    missed: Floats, dofs: int, sides: Floats, edge: Floats, cell: Floats, moments: int, out: Floats
) -> None:
    per_edge = len(edge)
    on_edges = len(sides) * per_edge
    for i in range(dofs):
        for side in range(len(sides)):
            for j in range(per_edge):
                total = 0.0
                for m in range(per_edge):
                    total += edge[j, m] * missed[i, side * per_edge + m]
                out[i, side * per_edge + j] = sides[side] * total
        for a in range(moments - on_edges):
            total = 0.0
            if len(cell) == 1:
                total = cell[0, 0] * missed[i, on_edges + a]
            else:
                for b in range(len(cell)):
                    total += cell[a, b] * missed[i, on_edges + b]
            out[i, on_edges + a] = total
