"""Integrals over cells: dx."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import ufl

from vemstokes._arrays import Floats, Ints
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.schemes import ROBUST
from vemstokes.fem.expressions.evaluation import Points, Program, Sampler
from vemstokes.fem.expressions.scalars import Expr
from vemstokes.fem.space import FunctionSpace
from vemstokes.forms.lowering import Integral
from vemstokes.forms.projections import (
    argument_map,
    couples_components,
    scalar_map,
    value_degree,
)
from vemstokes.polynomials.edges import Integrand
from vemstokes.polynomials.geometry import cell_geometry
from vemstokes.polynomials.integrals import project, weighted_mass
from vemstokes.polynomials.monomials import dimension
from vemstokes.polynomials.quadrature import integrate

Sums = dict[int, CellMatrices]
"""Cell matrices by their `copies`: what acts on both components alike is kept once."""


def cell_means(
    integral: Integral, coefficients: Sequence[Expr], sampler: Sampler, *, checked: bool = True
) -> Floats:
    """Return the mean of each coefficient on each cell, zero outside the integral: (n, cells)."""
    mesh, cells, program = integral.mesh, integral.entities, Program(coefficients)

    def integrand(x: Floats, at: Ints) -> Floats:
        return program(sampler, Points(mesh, x, cells[at]), checked=checked)

    means = np.zeros((len(coefficients), mesh.num_cells))
    if integral.degree(coefficients) == 0:
        means[:, cells] = integrand(mesh.cell_centroids[cells].T, np.arange(len(cells)))
        return means
    is_known = integral.spaces and len(cells) == mesh.num_cells
    geometry = integral.spaces[0].operators.geometry if is_known else cell_geometry(mesh, cells)
    integrals = integrate(geometry, integrand, integral.exactness(coefficients))
    means[:, cells] = integrals.T / geometry.areas
    return means


def cell_vector(integral: Integral, sampler: Sampler) -> Floats:
    """Return the vector of a linear integral."""
    (space,) = integral.spaces
    operators, vector = space.operators, np.zeros(space.dim)
    for order in sorted({slot.order for (slot,) in integral.terms}):
        rows, degree = [ufl.zero()] * (space.num_components << order), _degree(space, order)
        for (slot,), scaled in integral.terms.items():
            if slot.order == order:
                rows[slot.row] = scaled.whole
        integrand, exactness = _integrand(integral, rows, sampler), integral.exactness(rows, degree)
        data = project(operators.basis, integrand, len(rows), degree, exactness)
        if couples_components(space, order):
            vector += ROBUST.load(operators, data)
        else:
            weighted = data * operators.geometry.areas[:, None, None]
            vector += scalar_map(operators, order).transposed(weighted)
    return vector


def add_cell_matrices(integral: Integral, sampler: Sampler, sums: Sums) -> None:
    """Add the matrices of a bilinear integral to `sums`.

    Terms that share a coefficient c make one product, (c pattern trial, test).
    """
    test, trial = integral.spaces
    groups: dict[tuple[int, int], dict[Expr, Floats]] = defaultdict(dict)
    for (row, column), (factor, coefficient) in integral.terms.items():
        shape = (test.num_components << row.order, trial.num_components << column.order)
        pattern = groups[row.order, column.order].setdefault(coefficient, np.zeros(shape))
        pattern[row.row, column.row] = factor
    for orders, patterns in groups.items():
        for coefficient, weights in _weights(integral, orders, list(patterns), sampler).items():
            _add_product(integral.spaces, orders, patterns[coefficient], weights, sums)


def _weights(
    integral: Integral, orders: tuple[int, int], coefficients: list[Expr], sampler: Sampler
) -> dict[Expr, Floats]:
    """Return the integrals of each coefficient times q_a q_b, as `products` takes them."""
    areas = integral.mesh.cell_areas
    flat = [each for each in coefficients if integral.degree([each]) == 0]
    weights = dict(zip(flat, cell_means(integral, flat, sampler) * areas, strict=True))
    if varying := [each for each in coefficients if each not in weights]:
        rows, columns = map(_degree, integral.spaces, orders)
        # The bases of all orders begin with the same functions.
        basis = max(integral.spaces, key=lambda space: space.degree).operators.basis
        sizes = (dimension(rows), dimension(columns))
        exactness = integral.exactness(varying, rows + columns)
        integrand = _integrand(integral, varying, sampler)
        masses = weighted_mass(basis, integrand, len(varying), sizes, exactness)
        masses *= areas[:, None, None, None]
        weights.update(zip(varying, masses.swapaxes(0, 1), strict=True))
    return weights


def _add_product(
    spaces: Sequence[FunctionSpace],
    orders: tuple[int, int],
    pattern: Floats,
    weights: Floats,
    sums: Sums,
) -> None:
    corner = pattern[: 1 << orders[0], : 1 << orders[1]]
    coupled = any(map(couples_components, spaces, orders))
    if not coupled and np.array_equal(pattern, np.kron(np.eye(2), corner)):
        copies, pattern = 2, corner
        test, trial = map(scalar_map, (space.operators for space in spaces), orders)
    else:
        copies = 1
        test, trial = map(argument_map, spaces, orders)
    if np.array_equal(pattern, pattern[0, 0] * np.eye(len(pattern))):
        weights = weights * pattern[0, 0]
    elif pattern.any():
        used = np.flatnonzero(pattern.any(axis=1))
        test = CellMap(test.dofmap, test.rows[:, used])
        trial = CellMap(trial.dofmap, pattern[used] @ trial.rows)
    else:
        return
    sums[copies] = replace(products(test, trial, weights, sums.get(copies)), copies=copies)


def _degree(space: FunctionSpace, order: int) -> int:
    return max(space.degree - 1, 0) if order else value_degree(space)


def _integrand(integral: Integral, coefficients: Sequence[Expr], sampler: Sampler) -> Integrand:
    """Return the coefficients on all cells: zero, and never evaluated, outside the integral."""
    mesh, program = integral.mesh, Program(coefficients)
    inside = np.zeros(mesh.num_cells, dtype=bool)
    inside[integral.entities] = True

    def integrand(x: Floats, cells: Ints) -> Floats:
        here = inside[cells]
        if here.all():
            return program(sampler, Points(mesh, x, cells))
        values = np.zeros((len(coefficients), len(cells)))
        values[:, here] = program(sampler, Points(mesh, x[:, here], cells[here]))
        return values

    return integrand
