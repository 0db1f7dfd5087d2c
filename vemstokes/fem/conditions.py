"""Boundary conditions, as users state them.

`where` is a name, a tag number, a marker, or a list of them; left out, it is the whole boundary.
"""

from dataclasses import dataclass
from typing import Literal

from vemstokes._data import Data
from vemstokes.mesh import Where


@dataclass(frozen=True, eq=False)
class BoundaryCondition:
    """One condition on one part of the boundary. It belongs to no mesh until it is used."""

    kind: Literal["dirichlet", "inflow", "outflow", "traction", "slip"]
    value: Data
    where: Where


def dirichletbc(value: Data, where: Where = None) -> BoundaryCondition:
    """Prescribe the velocity: a constant, or a callable of `x`."""
    return BoundaryCondition("dirichlet", value, where)


def inflowbc(flow_rate: Data, where: Where) -> BoundaryCondition:
    """Let `flow_rate`, an area per time, enter a straight part with a parabolic profile."""
    return BoundaryCondition("inflow", flow_rate, where)


def outflowbc(where: Where = None, pressure: Data = 0.0) -> BoundaryCondition:
    """Leave a part open at a given pressure; fluid may leave or enter.

    With the gradient stress this is the do-nothing condition, nu du/dn - p n = -pressure n. With
    the symmetric stress the normal stress is -pressure and the flow crosses at right angles.
    Either way, fully developed flow passes undisturbed.
    """
    return BoundaryCondition("outflow", pressure, where)


def tractionbc(value: Data, where: Where = None) -> BoundaryCondition:
    """Prescribe the force per length that the outside exerts on the fluid."""
    return BoundaryCondition("traction", value, where)


def slipbc(where: Where = None) -> BoundaryCondition:
    """Let nothing through a part, and let it exert no shear."""
    return BoundaryCondition("slip", 0.0, where)
