"""The convective term and its derivative.

It is written as (u . grad) u = omega u^perp + grad(|u|^2 / 2), with the polynomial projections of
u and of its vorticity omega. The first part is tested as the force is, and the second is
integrated by parts, so whatever is a gradient goes into the pressure and leaves the velocity alone.
"""

from functools import cached_property

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.operators import CellOperators
from vemstokes.elements.schemes import Scheme
from vemstokes.fem.terms import Nonlinear
from vemstokes.flow.model import Model
from vemstokes.flow.terms.damping import Damping
from vemstokes.flow.terms.kinetic import KineticPressure
from vemstokes.polynomials.basis import basis_monomials
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.integrals import weighted_mass
from vemstokes.polynomials.monomials import degree_of, dimension

_TURN = np.array([[0.0, -1.0], [1.0, 0.0]])


def convection(model: Model, upwind: bool, braked: Ints) -> list[Nonlinear]:
    """Return the terms of density (u . grad) u; entering fluid is braked on the `braked` edges."""
    operators, density, scheme = model.operators, model.density, model.scheme
    edges = operators.mesh.boundary_edges
    terms = [
        VortexForce(operators, density, scheme),
        Damping(model.viscosity, density, scheme, upwind),
    ]
    if len(edges := edges[operators.own_edges(edges)]):  # an MPI rank's cells may all be interior
        terms.append(KineticPressure(operators, density, edges, braked))
    return terms


class VortexForce(Nonlinear):
    """density (omega u^perp, R v) - density (|u|^2 / 2, div v)."""

    def __init__(self, operators: CellOperators, density: float, scheme: Scheme) -> None:
        self._operators, self._density, self._tests = operators, density, scheme.values(operators)

    def residual(self, dofs: Floats) -> Floats:
        velocity = self._operators.elliptic(dofs)
        force = _TURN @ velocity @ self._times_vorticity(dofs).transpose(0, 2, 1)
        return self._tests.transposed(force)

    def gradient_part(self, dofs: Floats) -> Floats:
        velocity = self._operators.elliptic(dofs)
        count, _, size = velocity.shape
        pairs = (velocity.transpose(0, 2, 1) @ velocity).reshape(count, 1, -1)
        squares = pairs @ self._triples[:, :size].reshape(count, size**2, -1)
        return -self._operators.divergence.transposed(squares / 2)

    def add_tangent(self, dofs: Floats, out: CellMatrices) -> None:
        tests, velocity = self._tests, self._operators.elliptic(dofs)
        blocked = self._operators.elliptic.blocked(2)
        turned = CellMap(blocked.dofmap, _TURN @ blocked.rows)
        products(tests, turned, self._times_vorticity(dofs), add_to=out)
        triples = self._triples[:, : tests.rows.shape[2]]
        for axis, component in enumerate((_TURN @ velocity).transpose(1, 0, 2)):
            along = CellMap(tests.dofmap, tests.rows[:, axis, None])
            weights = np.einsum("cabg,cb->cag", triples, component)
            products(along, self._curl, weights, add_to=out)

    def _times_vorticity(self, dofs: Floats) -> Floats:
        """Return the integrals of omega q_a q_b: (cells, test n, velocity n)."""
        count, rows, columns, _ = self._triples.shape
        vorticity = self._curl(dofs).transpose(0, 2, 1)
        weighted = self._triples.reshape(count, rows * columns, -1) @ vorticity
        return weighted.reshape(count, rows, columns)[:, : self._tests.rows.shape[2]]

    @cached_property
    def _curl(self) -> CellMap:
        gradient = self._operators.gradient.blocked(2)
        return CellMap(gradient.dofmap, gradient.rows[:, 2:3] - gradient.rows[:, 1:2])

    @cached_property
    def _triples(self) -> Floats:
        """The integrals of density q_a q_b q_g, of the test, velocity and vorticity degrees."""
        operators, degree = self._operators, self._operators.element.degree
        basis, gather = operators.basis, operators.partition.gather
        highest, count = max(degree_of(self._tests.rows.shape[2]), degree), dimension(degree - 1)
        frames, monomials = gather(basis.geometry.frames), gather(basis_monomials(basis, count))
        lowest = Field(operators.mesh, "basis", frames, monomials)
        means = weighted_mass(
            basis,
            lambda x, at: lowest.rows(x, operators.cells[at]),
            count,
            (dimension(highest), dimension(degree)),
            highest + 2 * degree - 1,
        )
        means *= self._density * basis.geometry.areas[:, None, None, None]
        return np.ascontiguousarray(means.transpose(0, 2, 3, 1))
