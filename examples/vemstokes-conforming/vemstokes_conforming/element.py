"""The H1-conforming virtual element."""

import numpy as np
from numpy.typing import NDArray

from vemstokes import VemStokesError
from vemstokes.elements import legendre


class ConformingElement:
    """Order k: values at the vertices, and moments up to degree k - 2 on edges and in cells."""

    dofs_per_vertex = 1
    components = 1

    def __init__(self, degree: int) -> None:
        if degree < 1:
            raise VemStokesError(f"CVEM needs an order of 1 or more, not {degree}.")
        self.degree = degree
        self.dofs_per_edge = degree - 1
        self.moment_degree = degree - 2

    def trace_moments(self) -> NDArray[np.float64]:
        """The trace is a polynomial of degree k: invert the DOFs of the Legendre polynomials."""
        count = self.degree + 1
        at_ends = legendre(count, np.array([0.0, 1.0])).T
        return np.asarray(np.linalg.inv(np.vstack([at_ends, np.eye(self.dofs_per_edge, count)])))

    def edge_interpolation(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Take the moments with a Gauss rule."""
        nodes, weights = np.polynomial.legendre.leggauss(self.degree + 2)
        positions = (nodes + 1) / 2
        return positions, legendre(self.degree, positions)[:-1] * weights / 2
