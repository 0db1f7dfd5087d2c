"""A flow with its temperature."""

from dataclasses import dataclass, fields, replace
from typing import Any

from vemstokes._arrays import Floats
from vemstokes._frozen import cached_property, read_only
from vemstokes.fem.bdf import Past, Step
from vemstokes.fem.terms import Solution
from vemstokes.flow.model import BodyForce, Forcing
from vemstokes.flow.results.build import solved_flow
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.results.positive import positive_field
from vemstokes.transport.buoyancy.coupling import Coupled
from vemstokes.transport.scalars.advection import Advection
from vemstokes.transport.scalars.build import solved_scalar
from vemstokes.transport.scalars.limiter import Limited
from vemstokes.transport.scalars.result import Scalar

_OF_TEMPERATURE, _OF_RUN = "temperature_", "coupled_"


@dataclass(eq=False, repr=False)
class HeatedFlow(Flow):
    """A `Flow` that has a `temperature`; its `state` holds that too."""

    @cached_property
    def temperature(self) -> Scalar:
        """The temperature, with its `flux` and `mean` on any part."""
        return Scalar.from_state(self.amended(), self.extras, _OF_TEMPERATURE)


def temperature_of(flow: object) -> Scalar | None:
    """Return the temperature that a flow's state holds, if it has one."""
    if isinstance(flow, Flow) and f"{_OF_TEMPERATURE}dofs" in flow.extras:
        return Scalar.from_state(flow, flow.extras, _OF_TEMPERATURE)
    return None


def run_of(flow: Flow) -> dict[str, Any]:
    """Return the entries from which the run of an unsteady flow goes on."""
    return {k.removeprefix(_OF_RUN): v for k, v in flow.extras.items() if k.startswith(_OF_RUN)}


@dataclass(frozen=True, eq=False)
class _WithLift(BodyForce):
    """The user's force and the buoyancy, for the error estimate."""

    lift: Floats

    @cached_property
    def polynomials(self) -> Floats:
        given, total = super().polynomials, self.lift.copy()
        total[:, :, : given.shape[2]] += given
        return total


def heated_flow(
    now: Coupled,
    solution: Solution,
    advection: Advection,
    limited: Limited,
    step: Step[Coupled] | None = None,
) -> HeatedFlow:
    """Return the flow and the temperature of a `solution`, which may end a time `step`."""
    product, momentum, model = now.coupling.product, now.coupling.momentum, now.forcing.model
    solution = replace(solution, dofs=product.gather(solution.dofs))
    u, T = (product.part_of(solution, index) for index in range(2))
    if now.softening:
        model = replace(model, viscosity=now.softening.samples(solution.dofs))
    force = _WithLift(model, now.forcing.in_cells.force, now.lift.force(T.dofs))
    forcing, has_inertia = Forcing(model, force, now.forcing.on_edges), momentum.mass is not None
    own_step, warming = None, None
    if step:
        acceleration, warming = product.split(step.derivative)
        levels = [product.split(each)[0] for each in step.past.levels[:3]]
        past = Past(step.past.clock, levels, step.past.steps[:2])
        own_step = Step(forcing, momentum.equation, u, acceleration * has_inertia, past)
    p = model.subspace.pressure(u)
    flow = solved_flow(forcing, momentum.equation, u, p, has_inertia, own_step)
    if flow.balance and not has_inertia:
        flow = replace(flow, balance=replace(flow.balance, inertia=None, inertia_rate=0.0))

    given = (flow.velocity.coefficients, advection, now.supply, T, limited, warming, flow.time)
    extras = {**flow.extras, **solved_scalar("temperature", flow, *given).state(_OF_TEMPERATURE)}
    if now.softening:
        points = now.softening.viscosity.points
        values = model.viscosity.values.reshape(points.weights.shape)
        extras["viscosity"] = positive_field(model.subspace.space, "", points, values).coefficients
    if step:
        extras |= {_OF_RUN + key: read_only(value) for key, value in step.past.entries().items()}
    parts = {each.name: getattr(flow, each.name) for each in fields(Flow) if each.name != "extras"}
    return HeatedFlow(**parts, extras=extras)
