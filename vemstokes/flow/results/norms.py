"""Errors against a known solution."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes._data import Data
from vemstokes.fem.space import FunctionSpace, field_of, interpolate
from vemstokes.polynomials.field import Field, as_integrand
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
    scheme: str,
    dofs: Floats,
    velocity: Field,
    exact: Data,
    gradient: Data | None,
) -> tuple[float, float, float]:
    """Return the L2, H1 and energy errors."""
    operators, what = space._operators, "The exact velocity"
    if gradient is None:  # the projection's own error is two orders below the one measured
        integrand = as_integrand(exact, space.mesh, operators.cells, 2, what)
        degree = degree_of(operators.basis.size)
        projected = project(operators.basis, integrand, 2, degree, _exactness(space))
        gradient = field_of(space, "", without_noise(operators.basis, projected)).gradient()
    difference = dofs - interpolate(space, exact, what)
    energy = np.sum(difference * (operators.stiffness(scheme, copies=2) @ difference))
    return (
        _distance(space, velocity, exact, what),
        _distance(space, velocity.gradient(), gradient, "The exact gradient"),
        float(np.sqrt(max(energy, 0.0))),
    )


def pressure_errors(
    space: FunctionSpace, pressure: Field, exact: Data, sealed: Floats
) -> tuple[float, float]:
    """Return the L2 error and its projection's norm, up to a constant in `sealed` components."""
    mesh, operators, exactness = space.mesh, space._operators, _exactness(space)
    given = as_integrand(exact, mesh, operators.cells, 1, "The exact pressure")
    integrals = integrate(
        operators.geometry, lambda x, at: given(x, at) - pressure.eval(x, at), exactness
    )
    areas = np.bincount(mesh.cell_components, mesh.cell_areas)
    levels = (np.bincount(mesh.cell_components, integrals[:, 0]) / areas * sealed)[
        mesh.cell_components
    ]

    def error(x: Floats, cells: Ints) -> Floats:
        return given(x, cells) - pressure.eval(x, cells) - levels[cells]

    projected = project(operators.basis, error, 1, pressure.degree, exactness)
    squares = integrate(operators.geometry, lambda x, cells: error(x, cells) ** 2, exactness)
    return float(np.sqrt(squares.sum())), float(np.sqrt(np.sum(projected.T**2 * mesh.cell_areas)))


def _distance(space: FunctionSpace, field: Field, exact: Data, what: str) -> float:
    operators = space._operators
    given = as_integrand(exact, space.mesh, operators.cells, field.num_components, what)
    squares = integrate(
        operators.geometry, lambda x, at: (given(x, at) - field.eval(x, at)) ** 2, _exactness(space)
    )
    return float(np.sqrt(squares.sum()))


def _exactness(space: FunctionSpace) -> int:
    return 2 * space.degree + 6
