"""Integrals over cells: dx. Arrays have a row for each cell of this process."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.schemes import ROBUST
from vemstokes.fem.expressions.evaluation import Points
from vemstokes.fem.expressions.partials import ZERO
from vemstokes.fem.expressions.scalars import Expr
from vemstokes.fem.function import Function
from vemstokes.forms.integral import Integral
from vemstokes.forms.projections import is_robust, row_count
from vemstokes.forms.reading import Reading
from vemstokes.polynomials.edges import Integrand
from vemstokes.polynomials.geometry import cell_geometry
from vemstokes.polynomials.integrals import project, weighted_mass
from vemstokes.polynomials.monomials import dimension
from vemstokes.polynomials.quadrature import integrate

Sums = dict[int, CellMatrices]
"""Cell matrices by their `copies`: what acts on both components alike is kept once."""


class CellQuadrature:
    """One integral over cells. If it is `checked`, a value that is not finite is an error."""

    def __init__(self, integral: Integral, reading: Reading, checked: bool = True) -> None:
        self._integral, self._reading, self._checked = integral, reading, checked
        self._cells = reading.share.cells(integral.mesh)
        self._operators = [reading.share(space).operators for space in integral.spaces]
        is_chosen = np.zeros(integral.mesh.num_cells, dtype=bool)
        is_chosen[integral.entities] = True
        self._inside: Bools = is_chosen[self._cells]

    def scalar(self) -> float:
        """Return the value of an integral with no arguments."""
        return float(self.means() @ self._integral.mesh.cell_measures[self._cells])

    def means(self) -> Floats:
        """Return the mean of an integrand with no arguments on each cell; zero outside."""
        coefficients = [each.whole for each in self._integral.terms.values()]
        return self._means(coefficients or [ZERO]).ravel()

    def vector(self) -> Floats:
        """Return the vector of a linear integral."""
        (space,), (operators,) = self._integral.spaces, self._operators
        vector, inputs = np.zeros(space.dim), self._integral.inputs
        has_map = any(isinstance(w, Function) and w.function_space == space for w in inputs)
        for order, data in self._projected().items():
            if is_robust(space, order, self._integral.tested) and not has_map:
                vector += ROBUST.load(operators, data)  # quicker than building its map
            else:
                weighted = data * operators.geometry.areas[:, None, None]
                vector += self._maps([order])[0].transposed(weighted)
        return vector

    def mean_slopes(self) -> Floats:
        """Return each cell's own vector of a linear integral, divided by the cell's measure."""
        found = self._projected().items()
        return reduce(add, (self._maps([at])[0].cell_by_cell(data).ravel() for at, data in found))

    def add_matrices(self, sums: Sums) -> None:
        """Add the matrices of a bilinear integral to `sums`.

        Terms that share a coefficient c make one pattern, (c pattern trial, test).
        """
        test, trial = self._integral.spaces
        for part in self._integral.by_orders():
            slots = next(iter(part.terms))
            orders, patterns = [slot.order for slot in slots], dict[Expr, Floats]()
            shape = (row_count(test, orders[0]), row_count(trial, orders[1]))
            for (row, column), (factor, coefficient) in part.terms.items():
                patterns.setdefault(coefficient, np.zeros(shape))[row.row, column.row] = factor
            areas = self._operators[0].geometry.areas
            flat = [each for each in patterns if part.degree(each) == 0]
            for coefficient, means in zip(flat, self._means(flat), strict=True):
                self._add_product(orders, patterns.pop(coefficient), means * areas, sums)
            if patterns and (masses := self._masses(part.degrees(slots), list(patterns))).any():
                self._add_products(orders, list(patterns.values()), masses, sums)

    def _maps(self, orders: Sequence[int]) -> list[CellMap]:
        pairs = zip(self._integral.spaces, orders, strict=True)
        return [self._reading.projection(*pair, self._integral) for pair in pairs]

    def _means(self, coefficients: Sequence[Expr]) -> Floats:
        integral, cells = self._integral, self._cells
        if not any(map(integral.degree, coefficients)) or not self._inside.any():
            centroids = integral.mesh.cell_centroids[cells].T
            return self._integrand(coefficients)(centroids, np.arange(len(cells)))
        means, chosen = np.zeros((len(coefficients), len(cells))), np.flatnonzero(self._inside)
        is_known = integral.tested and self._inside.all()
        geometry = (
            self._reading.share(integral.tested[0]).operators.geometry
            if is_known
            else cell_geometry(integral.mesh, cells[chosen])
        )
        integrand, exactness = (
            self._integrand(coefficients),
            integral.exactness_for(coefficients, 0),
        )
        integrals = integrate(geometry, lambda x, at: integrand(x, chosen[at]), exactness)
        means[:, chosen] = integrals.T / geometry.areas
        return means

    def _projected(self) -> dict[int, Floats]:
        """Return the polynomials that multiply the test function's value and its gradient."""
        (space,), (operators,), found = self._integral.spaces, self._operators, {}
        for part in self._integral.by_orders():
            (first,) = next(iter(part.terms))
            rows, (degree,) = [ZERO] * row_count(space, first.order), part.degrees([first])
            for (slot,), scaled in part.terms.items():
                rows[slot.row] = scaled.whole
            given = (self._integrand(rows), len(rows), degree, part.exactness_for(rows, degree))
            found[first.order] = project(operators.basis, *given)
        return found

    def _masses(self, degrees: Sequence[int], coefficients: list[Expr]) -> Floats:
        """Return the integrals of each coefficient times q_a q_b: (cells, coefficients, a, b)."""
        # The bases of all orders begin with the same functions.
        basis = max((each.basis for each in self._operators), key=lambda each: each.size)
        sizes, integrand = (
            (dimension(degrees[0]), dimension(degrees[1])),
            self._integrand(coefficients),
        )
        exactness = self._integral.exactness_for(coefficients, sum(degrees))
        masses = weighted_mass(basis, integrand, len(coefficients), sizes, exactness)
        masses *= basis.geometry.areas[:, None, None, None]
        return masses

    def _add_products(
        self, orders: Sequence[int], patterns: Sequence[Floats], masses: Floats, sums: Sums
    ) -> None:
        """Add several patterns as one product, with all components side by side."""
        if len(patterns) == 1:
            return self._add_product(orders, patterns[0], masses[:, 0], sums)
        (rows, columns), (count, _, a, b) = patterns[0].shape, masses.shape
        weights = np.zeros((count, rows, a, columns, b))
        for index, row, column in np.argwhere(patterns):  # no entry is in two patterns
            np.multiply(
                masses[:, index], patterns[index][row, column], out=weights[:, row, :, column]
            )
        pairs = zip(self._maps(orders), self._integral.spaces, strict=True)
        maps = (one.blocked(of.num_components) for one, of in pairs)
        test, trial = (CellMap(one.dofmap, one.rows.reshape(len(one.rows), 1, -1)) for one in maps)
        sums[1] = products(test, trial, weights.reshape(count, rows * a, -1), sums.get(1))

    def _add_product(
        self, orders: Sequence[int], pattern: Floats, weights: Floats, sums: Sums
    ) -> None:
        maps, spaces = self._maps(orders), self._integral.spaces
        corner = pattern[: 1 << orders[0], : 1 << orders[1]]
        pairs = list(zip(maps, spaces, strict=True))
        is_scalar = all((one.covers, of.num_components) == (1, 2) for one, of in pairs)
        if is_scalar and np.array_equal(pattern, np.kron(np.eye(2), corner)):
            copies, pattern, (test, trial) = 2, corner, maps
        else:
            copies, (test, trial) = 1, (one.blocked(of.num_components) for one, of in pairs)
        if np.array_equal(pattern, pattern[0, 0] * np.eye(len(pattern))):
            weights = weights * pattern[0, 0]
        elif pattern.any():
            used = np.flatnonzero(pattern.any(axis=1))
            test = CellMap(test.dofmap, test.rows[:, used])
            trial = CellMap(trial.dofmap, pattern[used] @ trial.rows)
        else:
            return
        sums[copies] = replace(products(test, trial, weights, sums.get(copies)), copies=copies)

    def _integrand(self, coefficients: Sequence[Expr]) -> Integrand:
        """Return the coefficients on all cells: zero, and never evaluated, outside the integral."""
        mesh, program = self._integral.mesh, self._integral.program(coefficients)
        sampler = self._reading.sampler(self._integral)

        def evaluate(x: Floats, at: Ints) -> Floats:
            return program(sampler, Points(mesh, x, self._cells[at]), checked=self._checked)

        def masked(x: Floats, at: Ints) -> Floats:
            values, here = np.zeros((len(coefficients), len(at))), self._inside[at]
            values[:, here] = evaluate(x[:, here], at[here])
            return values

        return evaluate if self._inside.all() else masked
