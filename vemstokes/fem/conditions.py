"""Boundary conditions, as users state them.

`where` is a name, a tag number, a marker, or a list of them; left out, it is the whole boundary.
A name or number means all edges of its group, and a marker or a shape only boundary edges.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from vemstokes._dolfinx import with_advice
from vemstokes._numbers import as_reals
from vemstokes.errors import VemStokesError
from vemstokes.fem.data.coefficient import Data
from vemstokes.mesh import Where

_OF_FLOWS = ("dirichlet", "inflow", "outflow", "traction", "slip")


@dataclass(frozen=True, eq=False)
class BoundaryCondition:
    """One condition on one part of the boundary. It belongs to no mesh until it is used."""

    kind: Literal["dirichlet", "inflow", "outflow", "traction", "slip", "influx", "transfer"]
    value: Data
    where: Where
    length: Data = math.inf
    coefficient: Data = 0.0

    def __post_init__(self) -> None:
        if isinstance(self.value, str) and not isinstance(self.where, str):
            first = "comes first" if self.kind in ("outflow", "slip") else "follows the value"
            raise VemStokesError(
                f"vs.{self.kind}bc got the text {self.value!r:.60} as its value. A value is a "
                f"number or a callable, and the name of the part {first}."
            )

    @property
    def sticks(self) -> bool:
        """Whether the slip length is the number zero, which means no slip."""
        return _is_number(self.length, 0.0)

    @property
    def has_friction(self) -> bool:
        """Whether the slip length is neither that nor infinite."""
        return not (self.sticks or _is_number(self.length, math.inf))


Conditions = BoundaryCondition | Sequence[BoundaryCondition] | None


@with_advice
def dirichletbc(value: Data, where: Where = None) -> BoundaryCondition:
    """Prescribe the velocity, or a scalar. On interior edges, a velocity makes a thin wall.

    Args:
        value: A constant, a callable of `x` or of `x` and `t`, or any other data.
        where: A name, a tag number, a marker or a list of them; by default the whole boundary.

    Example:
        >>> V = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 2))
        >>> shear = vs.dirichletbc(lambda x: (x[1], 0))
        >>> round(vs.StokesProblem(V, bcs=[shear]).solve().flux("right"), 9)
        0.5
    """
    return BoundaryCondition("dirichlet", value, where)


def inflowbc(flow_rate: Data, where: Where) -> BoundaryCondition:
    """Let `flow_rate` enter a straight part with a parabolic profile; a negative rate flows out.

    It is an area per time. On a revolved mesh it is a volume per time, with the developed profile
    of a pipe or an annulus.
    """
    return BoundaryCondition("inflow", flow_rate, where)


def outflowbc(where: Where = None, pressure: Data = 0.0) -> BoundaryCondition:
    """Leave a part open at a given pressure; fluid may leave or enter.

    With the gradient stress this is the do-nothing condition, nu du/dn - p n = -pressure n. With
    the symmetric stress the normal stress is -pressure and the flow crosses at right angles.
    Either way, fully developed flow passes undisturbed.

    Example:
        >>> V = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 2))
        >>> ends = [vs.outflowbc("left", pressure=12), vs.outflowbc("right")]
        >>> flow = vs.StokesProblem(V, bcs=[vs.dirichletbc((0, 0)), *ends]).solve()
        >>> round(flow.flux("right"), 9)
        1.0
    """
    return BoundaryCondition("outflow", pressure, where)


def tractionbc(value: Data, where: Where = None) -> BoundaryCondition:
    """Prescribe the force per length on the fluid. On interior edges, that is a line force."""
    return BoundaryCondition("traction", value, where)


def slipbc(
    where: Where = None, length: Data = math.inf, normal_velocity: Data = 0.0
) -> BoundaryCondition:
    """Let the fluid slide along a part.

    Args:
        where: The part.
        length: Navier's slip length: the shear stress is viscosity / length times the speed along
            the wall. By default there is no shear.
        normal_velocity: The speed out through the wall, as with suction.

    Example:
        >>> V = vs.functionspace(vs.mesh.create_unit_square(4), ("NCVEM", 2))
        >>> ends = [vs.outflowbc("left", pressure=12), vs.outflowbc("right")]
        >>> flow = vs.StokesProblem(V, bcs=[vs.slipbc(["bottom", "top"], 0.1), *ends]).solve()
        >>> round(flow.flux("right"), 9)  # 1 + 6 length
        1.6
    """
    return BoundaryCondition("slip", normal_velocity, where, length)


def influxbc(value: Data, where: Where = None) -> BoundaryCondition:
    """Let `value` of a scalar enter, per area and time; `flux` counts outwards, so it is negative.

    Where fluid enters, that is all that comes in, carried and diffused. On interior edges it is a
    line source, and a thin wall gives it to each side.
    """
    return BoundaryCondition("influx", value, where)


def transferbc(coefficient: Data, ambient: Data, where: Where = None) -> BoundaryCondition:
    """Let a scalar c leave at the rate coefficient (c - ambient) per area, as in Newton's cooling.

    Fluid that enters brings the `ambient` value. So with the coefficient 0, this is Danckwerts'
    condition for an inlet, and serves an opening where the flow may turn round.
    """
    return BoundaryCondition("transfer", ambient, where, coefficient=coefficient)


def as_conditions(bcs: Conditions, kinds: Sequence[str] = _OF_FLOWS) -> list[BoundaryCondition]:
    """Return `bcs` as a list. They must be of these `kinds`."""
    given: list[Any] = list(bcs) if isinstance(bcs, list | tuple) else [] if bcs is None else [bcs]
    for each in given:
        if not isinstance(each, BoundaryCondition) or each.kind not in kinds:
            *names, last = (f"vs.{kind}bc" for kind in kinds)
            is_other = isinstance(each, BoundaryCondition)
            raise VemStokesError(
                f"bcs must be a list of conditions from {', '.join(names)} and {last}."
                + (f" vs.{each.kind}bc has no meaning here." if is_other else "")
            )
    return given


def with_walls(bcs: Conditions) -> list[BoundaryCondition]:
    """Return the conditions of a flow as a list; none at all means no-slip walls."""
    return as_conditions(bcs) or [dirichletbc(0.0)]


def _is_number(data: Data, number: float) -> bool:
    value = as_reals(data)
    return value is not None and value.ndim == 0 and bool(value == number)
