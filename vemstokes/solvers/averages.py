"""Hold a few averages of the solution, such as its mean velocity, by Lagrange multipliers.

Their rows are dense, so they stay out of the factors, and border them instead.
"""

from dataclasses import dataclass, replace

import numpy as np

from vemstokes._arrays import Floats, Ints, row_of_entries
from vemstokes.elements.cell_matrices import CellMatrices
from vemstokes.solvers.protocol import Inverse


@dataclass(frozen=True, eq=False)
class Averages:
    """The constraints C u = given.

    Attributes:
        rows: C, (averages, DOFs); under MPI, each process has the share of its cells.
        anchors: Some DOFs, of which any null vector of A moves one. Springs on them make a matrix
            that has factors, and the border takes the springs off again.
    """

    rows: Floats
    anchors: Ints

    def anchored(self, matrices: CellMatrices) -> tuple[CellMatrices, Floats]:
        """Return the matrices with twice their diagonal at the anchors, and what that adds."""
        dofmap, data = matrices.rows, matrices.data.copy()
        entries = np.flatnonzero(np.isin(dofmap.indices, self.anchors // matrices.copies))
        cells = row_of_entries(dofmap.offsets)[entries]
        ranks, sizes = entries - dofmap.offsets[cells], np.diff(dofmap.offsets)[cells]
        data[matrices.offsets[cells] + ranks * (sizes + 1)] *= 2
        return replace(matrices, data=data), matrices.diagonal()[self.anchors]

    def units(self) -> Floats:
        """Return the rows that pick the anchors."""
        units = np.zeros((len(self.anchors), self.rows.shape[1]))
        units[np.arange(len(units)), self.anchors] = 1.0
        return units


def bordered(inverse: Inverse, border: Floats, springs: Floats) -> Inverse:
    """Return the solve of A x + C^T multipliers = b with C x = 0.

    `inverse` is that of the anchored matrix, and `border` has the rows of C and then those of the
    anchors, in its unknowns.
    """
    if len(border) == 0:
        return inverse
    responses = np.array([inverse(row) for row in border])
    compliances = np.append(np.zeros(len(border) - len(springs)), 1 / springs)
    schur = border @ responses.T
    scales = (np.abs(schur.diagonal()) + compliances) ** -0.5
    schur = scales[:, None] * (schur - np.diag(compliances)) * scales

    def solve(right_side: Floats) -> Floats:
        free = inverse(right_side)
        return np.asarray(
            free - scales * np.linalg.solve(schur, scales * (border @ free)) @ responses
        )

    return solve


def without_multipliers(residual: Floats, rows: Floats) -> Floats:
    """Return the part of a residual that no multiplier of these `rows` can take up."""
    return np.asarray(residual - multipliers(residual, rows) @ rows) if len(rows) else residual


def multipliers(residual: Floats, rows: Floats) -> Floats:
    """Return those that take up most of it."""
    return np.asarray(np.linalg.solve(rows @ rows.T, rows @ residual), np.float64)
