"""Show a quantity that cannot be negative, such as a viscosity, as polynomials."""

import math

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.fem.data.points import SamplePoints
from vemstokes.fem.space import FunctionSpace, field_of
from vemstokes.flow.terms.viscous import strain_of
from vemstokes.polynomials.basis import basis_values
from vemstokes.polynomials.field import Field


def shear_rate(space: FunctionSpace, dofs: Floats) -> Field:
    """Return sqrt(2 eps : eps)."""
    points = SamplePoints(space.operators, space.degree - 1)
    rates = np.linalg.norm(points.values(strain_of(space.operators, dofs)), axis=1)
    return positive_field(space, "shear_rate", points, rates, 1e-6)


def positive_field(
    space: FunctionSpace, name: str, points: SamplePoints, values: Floats, share: float = 0.5
) -> Field:
    """Return the projection of `values`, flattened to stay above a `share` of each cell's least.

    At the edge of a plug the viscosity changes by decades in a cell, which no polynomial follows.
    """
    geometry, size = space.operators.geometry, points.basis.shape[1]
    polynomials = points.integrals(values[:, None], size) / geometry.areas[:, None, None]
    bounds = np.concatenate([points.basis, _bernstein(space, points)], axis=2)
    shown = polynomials[points.cells] @ bounds
    lowest, smallest = (
        np.minimum.reduceat(each.min(axis=1), geometry.piece_offsets[:-1])
        for each in (shown[:, 0], values)
    )
    means = polynomials[:, 0, 0]
    cells = np.flatnonzero(lowest < share * smallest)
    polynomials[cells, 0, 1:] *= ((means - share * smallest)[cells] / (means - lowest)[cells])[
        :, None
    ]
    return field_of(space, name, polynomials)


def _bernstein(space: FunctionSpace, points: SamplePoints) -> Floats:
    """Return the basis's Bernstein coefficients on each piece, which bound any polynomial there."""
    geometry, degree, size = space.operators.geometry, space.degree - 1, points.basis.shape[1]
    s, powers = np.linspace(0, 1, degree + 1), np.arange(degree + 1)[:, None]
    values = (
        [[math.comb(degree, j)] for j in range(degree + 1)] * s**powers * (1 - s) ** powers[::-1]
    )
    shapes = np.array([np.kron(*pair) for pair in ((1 - s, 1 - s), (s, 1 - s), (s, s), (1 - s, s))])
    x = geometry.points[geometry.pieces].transpose(2, 0, 1) @ shapes
    inverse = np.linalg.inv(values)
    return basis_values(space.operators.basis, points.cells, x, size) @ np.kron(inverse, inverse)
