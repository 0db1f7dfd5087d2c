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
from vemstokes.flow.momentum import Momentum
from vemstokes.flow.terms.damping import Damping
from vemstokes.flow.terms.edge_convection import EdgeConvection, basis_field
from vemstokes.polynomials.integrals import weighted_mass
from vemstokes.polynomials.monomials import dimension

_TURN = np.array([[0.0, -1.0], [1.0, 0.0]])


class Convection:
    """c(u; v), with the damping of what the mesh cannot resolve.

    Args:
        momentum: The rest of the equation.
        upwind: Whether to damp the highest polynomial degree too.
        backflow_edges: The open edges on which entering fluid is braked.
    """

    def __init__(self, momentum: Momentum, upwind: bool, backflow_edges: Ints) -> None:
        self._space, self._operators = momentum.space, momentum.operators
        self._tests = self._operators.load_values(momentum.scheme)
        self._areas = self._operators.geometry.areas[:, None, None]
        self._load_degree = self._operators.load_degree(momentum.scheme)
        self._damping = Damping(momentum.viscosity, momentum.scheme, upwind)
        self._edges = EdgeConvection(momentum.space, backflow_edges)

    def __call__(self, dofs: Floats) -> Floats:
        """Return c(u; v) for each basis function v, but for the term in div(v)."""
        velocity = self._operators.elliptic(dofs)
        force = _TURN @ velocity @ self._times_vorticity(dofs).transpose(0, 2, 1)
        return self._tests.transposed(force) + self._edges(dofs) + self._damping(dofs, velocity)

    def in_pressure(self, dofs: Floats) -> Floats:
        """Return the term left out, -(|u|^2 / 2, div v), which changes only the pressure."""
        velocity = self._operators.elliptic(dofs)
        count, _, size = velocity.shape
        pairs = (velocity.transpose(0, 2, 1) @ velocity).reshape(count, 1, -1)
        squares = pairs @ self._triples[:, :size].reshape(count, size**2, -1)
        return -self._operators.divergence.transposed(squares / 2)

    def derivative(self, dofs: Floats) -> CellMatrices:
        """Return the derivative with respect to u."""
        tests, velocity = self._tests, self._operators.elliptic(dofs)
        blocked = self._operators.elliptic.blocked(2)
        turned = CellMap(blocked.dofmap, _TURN @ blocked.rows)
        matrices = products(tests, turned, self._times_vorticity(dofs))
        triples = self._triples[:, : tests.rows.shape[2]]
        for axis, component in enumerate((_TURN @ velocity).transpose(1, 0, 2)):
            along = CellMap(tests.dofmap, tests.rows[:, axis, None])
            weights = np.einsum("cabg,cb->cag", triples, component)
            products(along, self._curl, weights, add_to=matrices)
        self._edges.add_derivative(dofs, matrices)
        return matrices + self._damping.derivative(dofs, velocity)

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
        """The integrals of q_a q_b q_g, of the test, velocity and vorticity degrees."""
        operators, degree = self._operators, self._space.degree
        highest, lowest = max(self._load_degree, degree), basis_field(self._space, degree - 1)
        means = weighted_mass(
            operators.basis,
            lambda x, at: lowest._rows(x, operators.cells[at]),
            lowest.num_components,
            (dimension(highest), dimension(degree)),
            highest + 2 * degree - 1,
        )
        means *= self._areas[..., None]
        return np.ascontiguousarray(means.transpose(0, 2, 3, 1))
