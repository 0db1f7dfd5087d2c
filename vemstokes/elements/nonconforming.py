"""The nonconforming virtual element."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.errors import VemStokesError
from vemstokes.polynomials.edges import moment_rule


@dataclass
class NonconformingElement:
    """Order k: Legendre moments up to degree k - 1 on edges, and moments up to k - 2 in cells."""

    degree: int

    def __post_init__(self) -> None:
        if self.degree < 1:
            raise VemStokesError(f"NCVEM needs an order of 1 or more, not {self.degree}.")
        self.dofs_per_vertex = 0
        self.dofs_per_edge = self.degree
        self.moment_degree = self.degree - 2
        self.components = 2

    def trace_moments(self) -> Floats:
        """The DOFs are the moments."""
        return np.eye(self.degree)

    def edge_interpolation(self) -> tuple[Floats, Floats]:
        """Integrate with spare points, so that smooth divergence-free data stays so."""
        return moment_rule(self.degree, self.degree + 4)
