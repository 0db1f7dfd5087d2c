"""The part of the convective term that lies on the boundary."""

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.elements.operators import CellOperators
from vemstokes.elements.traces import Traces
from vemstokes.errors import VemStokesError
from vemstokes.fem.constraints import Constraints
from vemstokes.fem.terms import Nonlinear
from vemstokes.mesh import Where
from vemstokes.polynomials.edges import EdgeValues


class KineticPressure(Nonlinear):
    """The integral over `edges` of density (|u|^2 n - min(u . n, 0) u) . v / 2.

    The first part comes from integrating grad(|u|^2 / 2) by parts. The second, on the `braked`
    edges only, takes out the kinetic energy that entering fluid brings.
    """

    def __init__(self, operators: CellOperators, density: float, edges: Ints, braked: Ints) -> None:
        points = EdgeValues.gauss(operators.mesh, edges, 3 * operators.element.degree // 2 + 1)
        self._traces = Traces(operators, points)
        self._test, self._trial = self._traces.values, self._traces.of(operators.elliptic)
        self._weights, self._normals = density * points.weights, points.normals
        self._is_braked = np.isin(edges, braked)[:, None]

    def residual(self, dofs: Floats) -> Floats:
        u, entering = self._velocity(dofs)
        push = (np.sum(u**2, axis=0) * self._normals - entering * u) / 2
        return self._test.transposed((push * self._weights).swapaxes(0, 1))

    def add_tangent(self, dofs: Floats, out: CellMatrices) -> None:
        u, entering = self._velocity(dofs)
        n_u = self._normals[:, None] * u
        braking = (entering < 0) * n_u.swapaxes(0, 1) + np.eye(2)[..., None, None] * entering
        test, trial = self._test.blocked(2), self._trial.blocked(2)
        self._traces.add_products(test, trial, (n_u - braking / 2) * self._weights, out)

    def _velocity(self, dofs: Floats) -> tuple[Floats, Floats]:
        """Return u at the points, and min(u . n, 0) where that is braked."""
        u = self._trial(dofs).swapaxes(0, 1)
        return u, np.minimum(np.sum(u * self._normals, axis=0), 0.0) * self._is_braked


def braked_edges(constraints: Constraints, where: bool | Where) -> Ints:
    """Return the open edges that `damp_backflow` selects."""
    mesh, open_edges = constraints.mesh, constraints.open_edges
    if where is None or isinstance(where, bool | np.bool_):
        return open_edges if where else open_edges[:0]
    chosen = mesh.select_edges(where)
    if not np.isin(chosen, open_edges).any():
        raise VemStokesError(
            f"damp_backflow selects {mesh.describe_edges(chosen)}, where there is no outflow "
            "or traction condition. Name an open part, or give True for all of them."
        )
    return np.intersect1d(chosen, open_edges)
