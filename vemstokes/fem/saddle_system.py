"""The velocity-pressure system, for solvers that use no divergence-free basis."""

import numpy as np
import scipy.sparse

from vemstokes._arrays import Floats, Sparse
from vemstokes._timing import Stopwatch
from vemstokes.elements.cell_maps import CellMap
from vemstokes.elements.cell_matrices import CellMatrices, products
from vemstokes.elements.dofs import DofMap
from vemstokes.errors import SolverError
from vemstokes.fem.boundary import Boundary, free_dofs
from vemstokes.fem.space import FunctionSpace
from vemstokes.fem.system import Solved
from vemstokes.solvers.protocol import SaddlePointSolver

_ACCEPTED_RESIDUAL = 1e-9


def divergence_matrix(space: FunctionSpace) -> Sparse:
    """Return B, b(v, q) = -(q, div v), with a row for each DOF of the pressure space."""
    divergence, areas = space._operators.divergence, space._operators.geometry.areas
    size = divergence.rows.shape[2]
    total = len(areas) * size
    pressure_dofs = DofMap(np.arange(0, total + 1, size), np.arange(total), total)
    pressure = CellMap(pressure_dofs, np.tile(np.eye(size), (len(areas), 1))[:, None])
    return products(pressure, divergence, -areas).to_sparse()


class SaddleSystem:
    """[[A, B^T], [B, 0]] on the DOFs that the boundary leaves free."""

    def __init__(
        self,
        space: FunctionSpace,
        boundary: Boundary,
        matrices: CellMatrices,
        solver: SaddlePointSolver,
        watch: Stopwatch,
    ) -> None:
        mesh = space.mesh
        with watch.phase("assembly"):
            self._free, self._matrices = free_dofs(space, boundary), matrices
            divergence = divergence_matrix(space)
            self.size = self._free.shape[1] + divergence.shape[0]
            per_cell = divergence.shape[0] // mesh.num_cells
            self._scale = np.repeat(mesh.cell_areas**-0.5, per_cell)
            self._divergence = scipy.sparse.diags(self._scale) @ divergence
            stiffness = (self._free.T @ matrices.to_sparse() @ self._free).tocsr()
            self._weights = stiffness.diagonal()
            shares = (
                mesh.cell_areas
                / np.bincount(mesh.cell_components, mesh.cell_areas)[mesh.cell_components]
            )
            entries = (
                np.sqrt(shares),
                (per_cell * np.arange(mesh.num_cells), mesh.cell_components),
            )
            levels = scipy.sparse.csc_matrix(entries, (len(self._scale), mesh.num_components))
        self._accepted = max(_ACCEPTED_RESIDUAL, 100 * getattr(solver, "rtol", 0.0))
        with watch.phase("factorisation"):
            self._inverse = solver.prepare_saddle_point(
                stiffness,
                (self._divergence @ self._free).tocsr(),
                levels[:, boundary.sealed_components],
            )

    def solve(self, load: Floats, boundary_values: Floats) -> tuple[Solved, Floats]:
        """Return the velocity and the pressure's DOFs; only prescribed `boundary_values` count."""
        free, matrices = self._free, self._matrices
        dofs = boundary_values - free @ (free.T @ boundary_values)
        force = free.T @ (load - matrices @ dofs)
        velocity, pressure = self._inverse(force, -(self._divergence @ dofs))
        dofs += free @ velocity
        remainder = load - matrices @ dofs
        error = free.T @ (remainder - self._divergence.T @ pressure)
        size = np.sum(force**2 / self._weights + velocity**2 * self._weights) or 1.0
        residual = float(np.sqrt(np.sum(error**2 / self._weights) / size))
        if not residual <= self._accepted:
            raise SolverError(f"The saddle-point solve left a relative residual of {residual:.1e}.")
        return Solved(dofs, remainder, residual), self._scale * pressure
