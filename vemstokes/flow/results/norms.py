"""Errors against a known solution."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints
from vemstokes.elements.schemes import Scheme
from vemstokes.fem.data.coefficient import Coefficient
from vemstokes.fem.space import FunctionSpace, field_of, interpolate
from vemstokes.polynomials.edges import Integrand
from vemstokes.polynomials.field import Field
from vemstokes.polynomials.integrals import project
from vemstokes.polynomials.monomials import degree_of
from vemstokes.polynomials.noise import without_noise
from vemstokes.polynomials.quadrature import integrate


@dataclass(frozen=True)
class Errors:
    """Norms of the error. Those of the pressure are None if no exact pressure was given.

    Attributes:
        velocity_l2: ||u - Pi u_h||.
        velocity_h1: ||grad(u - Pi u_h)||, cell by cell.
        velocity_energy: The paper's E_v, a_h(u_h - I_h u, u_h - I_h u)^(1/2) at viscosity 1.
        pressure_l2: ||p - p_h||.
        pressure_projected: The paper's E_p, ||p_h - Pi_h p||.
    """

    velocity_l2: float
    velocity_h1: float
    velocity_energy: float
    pressure_l2: float | None
    pressure_projected: float | None


def velocity_errors(
    space: FunctionSpace,
    scheme: Scheme,
    dofs: Floats,
    velocity: Field,
    exact: Coefficient,
    gradient: Coefficient | None,
) -> tuple[float, float, float]:
    """Return the L2, H1 and energy errors."""
    operators = space.operators
    exact_gradient: Integrand
    if gradient is None:  # the projection's own error is two orders below the one measured
        projected = exact.project(operators, degree_of(operators.basis.size), _exactness(space))
        exact_gradient = (
            field_of(space, "", without_noise(operators.basis, projected)).gradient().rows
        )
    else:
        exact_gradient = gradient
    difference = dofs - interpolate(space, exact)
    energy = np.sum(difference * (scheme.stiffness(operators, copies=2) @ difference))
    return (
        _distance(space, velocity, exact),
        _distance(space, velocity.gradient(), exact_gradient),
        float(np.sqrt(max(energy, 0.0))),
    )


def pressure_errors(
    space: FunctionSpace, pressure: Field, given: Coefficient, chambers: Ints, is_sealed: Bools
) -> tuple[float, float]:
    """Return the L2 error and its projection's norm, up to a constant in each sealed chamber."""
    mesh, operators, exactness = space.mesh, space.operators, _exactness(space)
    integrals = integrate(
        operators.geometry, lambda x, at: given(x, at) - pressure.eval(x, at), exactness
    )
    means = np.bincount(chambers, integrals[:, 0]) / np.bincount(chambers, mesh.cell_measures)
    levels = (means * is_sealed)[chambers]

    def error(x: Floats, cells: Ints) -> Floats:
        return given(x, cells) - pressure.eval(x, cells) - levels[cells]

    projected = project(operators.basis, error, 1, pressure.degree, exactness)
    squares = integrate(operators.geometry, lambda x, cells: error(x, cells) ** 2, exactness)
    return float(np.sqrt(squares.sum())), float(
        np.sqrt(np.sum(projected.T**2 * mesh.cell_measures))
    )


def _distance(space: FunctionSpace, field: Field, given: Integrand) -> float:
    operators = space.operators
    squares = integrate(
        operators.geometry, lambda x, at: (given(x, at) - field.eval(x, at)) ** 2, _exactness(space)
    )
    return float(np.sqrt(squares.sum()))


def _exactness(space: FunctionSpace) -> int:
    return 2 * space.degree + 6
