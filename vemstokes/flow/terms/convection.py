"""The convective term and its derivative.

It is written as (u . grad) u = omega u^perp + grad(|u|^2 / 2), with the polynomial projections of
u and of its vorticity omega. The first part is tested as the force is, and the second is
integrated by parts, so whatever is a gradient goes into the pressure and leaves the velocity alone.
"""

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._frozen import cached_property, read_only
from vemstokes._jit import in_threads, kernel, share_for
from vemstokes._lanes import at
from vemstokes.elements.cell_maps import combine_rows, map_cell
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.dofs import DofMap, gather
from vemstokes.elements.operators import CellOperators
from vemstokes.elements.schemes import Scheme
from vemstokes.fem.terms import Nonlinear
from vemstokes.flow.model import Model
from vemstokes.flow.terms.damping import Damping
from vemstokes.flow.terms.kinetic import KineticPressure
from vemstokes.polynomials.basis import basis_monomials
from vemstokes.polynomials.dense import (
    ADD,
    ONE,
    SET,
    ZERO,
    add_row,
    by_columns,
    by_rows,
    copy_row,
    dot,
    multiply_columns,
    product,
)
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.integrals import weighted_mass
from vemstokes.polynomials.monomials import degree_of, dimension
from vemstokes.polynomials.quadrature import most_per_row

_NONE = np.empty(0, np.int64)


def convection(model: Model, upwind: bool) -> list[Nonlinear]:
    """Return the terms of density (u . grad) u."""
    operators, density, scheme = model.operators, model.density, model.scheme
    edges = operators.mesh.boundary_edges
    terms = [
        VortexForce(operators, density, scheme),
        Damping(model, upwind),
    ]
    if len(edges := edges[operators.own_edges(edges)]):  # an MPI rank's cells may all be interior
        terms.append(KineticPressure(operators, density, edges, model.braked))
    return terms


class VortexForce(Nonlinear):
    """density (omega u^perp, R v) - density (|u|^2 / 2, div v)."""

    def __init__(self, operators: CellOperators, density: float, scheme: Scheme) -> None:
        self._operators, self._density, self._tests = operators, density, scheme.values(operators)

    def residual(self, dofs: Floats) -> Floats:
        local = np.empty(len(self._tests.rows))
        self._run(dofs, local, local[:0])
        return self._tests.dofmap.scatter(local)

    def gradient_part(self, dofs: Floats) -> Floats:
        velocity = self._operators.elliptic(dofs)
        squares = np.empty((len(velocity), 1, self._triples.shape[2]))
        in_threads(_fill_squares, len(velocity), velocity, self._triples, squares)
        return -self._operators.divergence.transposed(squares / 2)

    def add_tangent(self, dofs: Floats, out: CellMatrices) -> None:
        self._run(dofs, np.empty(0), out.data, out.offsets)

    def _run(self, dofs: Floats, local: Floats, matrices: Floats, offsets: Ints = _NONE) -> None:
        operators, known = self._operators, self._operators.projections()
        maps = (
            operators.gradient.dofmap,
            known.elliptic,
            known.gradient,
            self._tests.rows,
            self._triples,
        )
        by_dof = read_only(np.ascontiguousarray(dofs).reshape(-1, 2 // operators.covers))
        count, given = len(operators.cells), (*maps, by_dof, local, matrices, offsets)
        in_threads(
            _add_vortex_force, count, *given, share=share_for(count, self._tests.rows) // 2 + 1
        )

    @cached_property
    def _triples(self) -> Floats:
        """The integrals of density q_b q_g q_a: (cells, velocity n, vorticity n, test n)."""
        operators, degree = self._operators, self._operators.element.degree
        basis, whole = operators.basis, operators.partition.gather
        highest = min(max(degree_of(self._tests.rows.shape[2]), degree), 2 * degree - 1)
        count = dimension(degree - 1)
        frames, monomials = whole(basis.geometry.frames), whole(basis_monomials(basis, count))
        lowest = Field(operators.mesh, "basis", frames, monomials)
        means = weighted_mass(
            basis,
            lambda x, own: lowest.rows(x, operators.cells[own]),
            count,
            (dimension(highest), dimension(degree)),
            highest + 2 * degree - 1,
        )
        means *= self._density * basis.geometry.areas[:, None, None, None]
        return np.ascontiguousarray(means.transpose(0, 3, 1, 2))


@kernel
def _add_vortex_force(
    start: int,
    stop: int,
    dofmap: DofMap,
    elliptic: Floats,
    gradient: Floats,
    tests: Floats,
    triples: Floats,
    dofs: Floats,
    residuals: Floats,
    matrices: Floats,
    offsets: Ints,
) -> None:
    """Fill in each cell's `residuals` of (omega u^perp, R v), or else add to its matrix.

    The maps act on each component alike if `dofs` has two columns, else on both at once.
    """
    covers = 2 // dofs.shape[1]
    _, size, lower, highest = triples.shape
    most, width = most_per_row(dofmap.offsets, start, stop), tests.shape[2]
    tested = min(highest, width)
    local, u, rates = np.empty((2 // covers, most)), np.empty((2, size)), np.empty((2, 2 * lower))
    vorticity, pairs = np.empty((1, lower)), np.empty((size, lower))
    by_vorticity, by_velocity = np.empty((2 * lower, highest)), np.empty((size, highest))
    slopes = np.zeros((2 * most, 2 * width))  # of the force's polynomial, by each DOF
    for cell in range(start, stop):
        first, count = dofmap.offsets[cell], gather(dofmap, cell, dofs, local)
        values = at(elliptic, first * covers * size)
        gradients = at(gradient, first * covers * 2 * lower)
        map_cell(local, count, values, covers * size, at(u, 0))
        map_cell(local, count, gradients, covers * 2 * lower, at(rates, 0))
        first, count = first // covers, count // covers
        for g in range(lower):
            vorticity[0, g] = rates[1, g] - rates[0, lower + g]
        own, across = at(triples, cell * size * lower * highest), lower * highest
        test_rows = at(tests, 4 * width * first)
        if len(residuals):
            for axis in range(2):
                for b in range(size):
                    for g in range(lower):
                        pairs[b, g] = (2 * axis - 1) * u[1 - axis, b] * vorticity[0, g]
                combine_rows(at(pairs, 0), own, size * lower, highest, at(by_velocity, 0))
                copy_row(at(by_velocity, 0), tested, width, at(slopes, axis * width))
            for i in range(2 * count):
                residuals[2 * first + i] = dot(
                    at(test_rows, 2 * i * width), at(slopes, 0), 2 * width
                )
            continue
        copy_row(own, ZERO, 2 * across, at(by_vorticity, 0))
        for b in range(size):
            add_row(at(by_vorticity, 0), across, -u[1, b], at(own, b * across))
            add_row(at(by_vorticity, across), across, u[0, b], at(own, b * across))
        for b in range(size):
            rows, target = (at(own, b * across), highest, ONE), by_rows(by_velocity[b:])
            product(by_rows(vorticity), rows, (ONE, lower, tested), 1.0, SET, target)
        copy_row(own, ZERO, 4 * count * width, at(slopes, 0))
        for block in range(2 * covers):  # omega = dv/dx - du/dy, and u^perp = (-v, u)
            axis, component = block // covers, block % 2  # of the DOF, and of u
            skipped, step = block * (covers - 1), covers * covers
            curl = (at(gradients, (2 * skipped + 1 - component) * lower), step * 2 * lower, ONE)
            for row in range(2):
                target = (at(slopes, (2 * axis + row) * width), 4 * width, ONE)
                weights = by_rows(by_vorticity[row * lower :])
                product(curl, weights, (count, lower, tested), 2.0 * component - 1, ADD, target)
                if row != component:
                    part, shape = (
                        (at(values, skipped * size), step * size, ONE),
                        (count, size, tested),
                    )
                    product(part, by_rows(by_velocity), shape, 2.0 * row - 1, ADD, target)
        shape, target = (
            (2 * count, 2 * width, 2 * count),
            (at(matrices, offsets[cell]), 2 * count, ONE),
        )
        product((test_rows, 2 * width, ONE), by_columns(slopes), shape, 1.0, ADD, target)


@kernel
def _fill_squares(start: int, stop: int, velocity: Floats, triples: Floats, out: Floats) -> None:
    """Fill in the integrals of density |u|^2 q_g."""
    _, size, lower, highest = triples.shape
    pairs = np.empty((size, size))
    for cell in range(start, stop):
        multiply_columns(velocity[cell], velocity[cell], size, len(velocity[cell]), size, pairs)
        for g in range(lower):
            total = 0.0
            for b in range(size):
                row = at(triples, ((cell * size + b) * lower + g) * highest)
                total += dot(row, at(pairs, b * size), size)
            out[cell, 0, g] = total
