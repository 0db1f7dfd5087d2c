"""The equation of a velocity and a temperature together."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._frozen import cached_property
from vemstokes._timing import phase
from vemstokes.fem.coupled.product import Block, ProductSubspace
from vemstokes.fem.data.callables import Latest, snapshot
from vemstokes.fem.data.coefficient import Coefficient
from vemstokes.fem.terms import Bilinear, Equation, Load
from vemstokes.flow.model import Forcing
from vemstokes.transport.buoyancy.carrying import Carrier, Carrying
from vemstokes.transport.buoyancy.lift import Lift
from vemstokes.transport.buoyancy.momentum import Momentum
from vemstokes.transport.buoyancy.viscosity import Softening, ThermalViscosity
from vemstokes.transport.scalars.advection import Advection
from vemstokes.transport.scalars.bounds import Bounds
from vemstokes.transport.scalars.data import Supply
from vemstokes.transport.scalars.limiter import SLACK
from vemstokes.transport.scalars.medium import INFLUX, Medium


@dataclass(frozen=True, eq=False)
class Coupled:
    """The equation at one time."""

    coupling: "Coupling"
    steady: Equation
    forcing: Forcing
    supply: Supply
    lift: Lift
    softening: Softening | None

    @property
    def loads(self) -> list[Load]:
        """The work of the forces, and the heat that is put in."""
        forces = sum((load.vector for load in self.forcing.loads), np.zeros(1))
        return [Load(self.coupling.product.join([forces, self.supply.load]))]

    @property
    def lifting(self) -> Floats:
        """A function with the boundary values."""
        return self.coupling.product.join([self.forcing.lifting, self.supply.lifting])

    def advection(self, dofs: Floats) -> Advection:
        """Return what carries the heat, if the unknowns are `dofs`."""
        u, _ = self.coupling.product.split(dofs)
        return self.coupling.carrier.advection(self.supply.medium, u)


class Coupling:
    """Joins the terms of a flow and of its heat, for one solve or one run.

    Args:
        momentum: The flow's terms.
        supply: The heat's data, as it is at first.
        buoyancy: The force at unit temperature.
        reference: The temperature at which there is none.
        law: The viscosity, if it depends on the temperature.
        bounds: The range of the temperature so far.
    """

    def __init__(
        self,
        momentum: Momentum,
        supply: Supply,
        buoyancy: Coefficient,
        reference: Coefficient,
        law: Any,
        bounds: Bounds,
    ) -> None:
        model, medium, space = momentum.model, supply.medium, supply.medium.space
        self._datum = supply.datum
        self.momentum, self.space, self._bounds = momentum, space, bounds
        self._buoyancy, self._reference = buoyancy, reference
        blocks = [Block.of(model.subspace), space.block(medium.is_fixed)]
        self.product = ProductSubspace(space.mesh, space.operators.partition, blocks)
        with phase("cell matrices"):
            self.carrier = Carrier(space)
            self._law = None if law is None else ThermalViscosity(law, model, space, supply.datum)
        self._lifts, self._linear, self._terms = (
            Latest[Lift](),
            Latest[Equation](),
            Latest[Equation](),
        )
        self._lift: Lift | None = None

    @cached_property
    def mass(self) -> Bilinear:
        """The terms of dT/dt, and of du/dt if there is inertia."""
        blocks, inertia = {(1, 1): self.space.mass()}, self.momentum.mass
        blocks |= {(0, 0): inertia.matrices} if inertia else {}
        return Bilinear(self.product.matrices(blocks))

    def at(self, forcing: Forcing, supply: Supply, time: float | None) -> Coupled:
        """Return the equation with these data. What has not changed is the same object."""
        medium, data = supply.medium, [self._buoyancy.data, self._reference.data]
        lift = self._lifts(snapshot(data), lambda: self._read_lift(time))
        linear = self._linear((medium, lift), lambda: self._linear_terms(medium, lift))
        self._bounds |= supply.bounds
        softening = Softening(self._law, self.product, self._ends(medium)) if self._law else None
        carrying = Carrying(self.carrier, self.product, medium, supply.ambient)
        terms = [carrying, softening] if softening else [carrying]
        has_ambient = self.space.operators.partition.total(bool(supply.ambient.any()))
        key = (linear, has_ambient and supply, softening and softening.ends)
        return Coupled(
            self, self._terms(key, lambda: linear.plus(terms)), forcing, supply, lift, softening
        )

    def growth_rate(self, now: Coupled, dofs: Floats) -> float:
        """Return about the greatest rate at which buoyancy or diffusion could change `dofs`."""
        model, gather = self.momentum.model, self.space.operators.partition.gather
        means = self.space.split(self.product.split(dofs)[1])[1][:, 0]
        span = (self._bounds | Bounds.of(means + self._datum)).span
        force = span * np.hypot(*gather(now.lift.means[:, :, 0, 0]).T).max()
        viscosities = gather(
            (now.softening.samples(dofs) if now.softening else model.viscosity).means
        )
        depth = np.ptp(self.space.mesh.bounds, axis=0).min()
        rate = force * depth / (4 * math.pi**2 * np.exp(np.log(viscosities).mean()))
        if self.momentum.mass is not None:
            rate = min(rate, math.sqrt(force / (model.density * depth)))
        diffusivity = gather(now.supply.medium.diffusion.diffusivity.means).max()
        return float(rate + diffusivity * (math.pi / depth) ** 2)

    def _ends(self, medium: Medium) -> tuple[float, float]:
        # Beside an influx, any fluid that enters is at zero.
        may_enter = (medium.is_open & (medium.kinds == INFLUX)).any()
        bounds = self._bounds | Bounds.of(0.0) if may_enter else self._bounds
        return bounds.widened(SLACK * bounds.span)

    def _read_lift(self, time: float | None) -> Lift:
        tests, reference = self.momentum.model.scheme.values(self.space.operators), self._reference
        present = Lift.of(
            self.space,
            tests,
            self._buoyancy.read(time),
            reference.read(time).number() - self._datum,
        )
        if self._lift is None or present.differs_from(self._lift):
            self._lift = present
        return self._lift

    def _linear_terms(self, medium: Medium, lift: Lift) -> Equation:
        """Return all terms but the loads, the convection of heat and the softening."""
        flow, product = self.momentum.equation, self.product
        with phase("cell matrices"):
            blocks = {
                (0, 0): flow.linear.matrices,
                (0, 1): lift.matrices(),
                (1, 1): medium.losses(),
            }
            linear = medium.diffusion.joined_to(product.matrices(blocks), product)
        inertial = [product.embedded(0, term) for term in flow.nonlinear]
        return Equation.of(linear, Load(product.padded(0, flow.load + lift.load())), *inertial)
