"""Polynomials with no continuity between cells: the pressure space."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats


@dataclass
class DiscontinuousElement:
    """Degree k: the DOFs are the coefficients in the cell's orthonormal basis."""

    degree: int

    def __post_init__(self) -> None:
        self.dofs_per_vertex = 0
        self.dofs_per_edge = 0
        self.moment_degree = self.degree
        self.components = 1

    def trace_moments(self) -> Floats:
        """Edges carry nothing."""
        return np.zeros((0, 0))

    def edge_interpolation(self) -> tuple[Floats, Floats]:
        """Edges carry nothing."""
        return np.zeros(0), np.zeros((0, 0))
