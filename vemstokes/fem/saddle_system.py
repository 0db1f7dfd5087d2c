"""The velocity-pressure system, for solvers that use no divergence-free basis."""

import numpy as np

from vemstokes._arrays import Floats, Sparse
from vemstokes._timing import phase
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.dofs import DofMap
from vemstokes.errors import SolverError
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.subspace import Subspace
from vemstokes.fem.terms import Solution
from vemstokes.solvers.averages import bordered, without_multipliers
from vemstokes.solvers.protocol import Inverse, SaddlePointSolver

_ACCEPTED_RESIDUAL = 1e-9


def divergence_matrix(space: FunctionSpace) -> Sparse:
    """Return B, b(v, q) = -(q, div v), with a row for each DOF of the pressure space."""
    divergence, areas = space.operators.divergence, space.operators.geometry.areas
    size = divergence.rows.shape[2]
    total = len(areas) * size
    pressure_dofs = DofMap(np.arange(0, total + 1, size), np.arange(total), total)
    pressure = CellMap(pressure_dofs, np.tile(np.eye(size), (len(areas), 1))[:, None])
    return products(pressure, divergence, -areas).to_sparse()


class SaddleSystem:
    """[[A, B^T], [B, 0]] on the DOFs that the conditions leave free."""

    def __init__(
        self, matrices: CellMatrices, subspace: Subspace, solver: SaddlePointSolver
    ) -> None:
        import scipy.sparse

        space, mesh, constraints = subspace.space, subspace.mesh, subspace.constraints
        with phase("assembly"):
            self._free, self._matrices = Subspace(space, constraints).matrix, matrices
            divergence = divergence_matrix(space)
            self.size = self._free.shape[1] + divergence.shape[0]
            per_cell = divergence.shape[0] // mesh.num_cells
            self._scale = np.repeat(mesh.cell_measures**-0.5, per_cell)
            self._divergence = scipy.sparse.diags(self._scale) @ divergence
            averages = subspace.averages
            if averages:
                matrices, springs = averages.anchored(matrices)
            stiffness = (self._free.T @ matrices.to_sparse() @ self._free).tocsr()
            self._weights = stiffness.diagonal()
            chambers, is_sealed = constraints.chambers, constraints.is_sealed
            shares = mesh.cell_measures / np.bincount(chambers, mesh.cell_measures)[chambers]
            entries = (np.sqrt(shares), (per_cell * np.arange(mesh.num_cells), chambers))
            levels = scipy.sparse.csc_matrix(entries, (len(self._scale), len(is_sealed)))
        self._accepted = max(_ACCEPTED_RESIDUAL, 100 * getattr(solver, "rtol", 0.0))
        with phase("factorisation"):
            inverse = solver.prepare_saddle_point(
                stiffness,
                (self._divergence @ self._free).tocsr(),
                levels[:, is_sealed],
            )
            count = self._free.shape[1]
            self._inverse: Inverse = lambda b: np.concatenate(inverse(b[:count], b[count:]))
            self._held = averages.rows @ self._free if averages else np.empty((0, count))
            if averages:
                border = np.vstack([self._held, averages.units() @ self._free])
                border = np.pad(border, ((0, 0), (0, self.size - count)))
                self._inverse = bordered(self._inverse, border, springs)

    def solve(self, load: Floats, boundary_values: Floats) -> Solution:
        """Return the velocity and the pressure; only prescribed `boundary_values` count."""
        free, matrices = self._free, self._matrices
        dofs = boundary_values.copy()
        if not len(self._held):  # else they carry the averages too
            dofs -= free @ (free.T @ boundary_values)
        force = free.T @ (load - matrices @ dofs)
        velocity, pressure = np.split(
            self._inverse(np.append(force, -(self._divergence @ dofs))), [len(force)]
        )
        dofs += free @ velocity
        remainder = load - matrices @ dofs
        error = without_multipliers(
            free.T @ (remainder - self._divergence.T @ pressure), self._held
        )
        size = np.sum(force**2 / self._weights + velocity**2 * self._weights) or 1.0
        residual = float(np.sqrt(np.sum(error**2 / self._weights) / size))
        if not residual <= self._accepted:
            raise SolverError(f"The saddle-point solve left a relative residual of {residual:.1e}.")
        return Solution(dofs, remainder, residual, self.size, pressure=self._scale * pressure)
