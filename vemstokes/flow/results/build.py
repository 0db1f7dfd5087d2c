"""Make a `Flow` of a solved equation: project it, and find the loads on the walls."""

from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._frozen import read_only
from vemstokes._timing import phase, stopwatch
from vemstokes.fem.bdf import Step
from vemstokes.fem.space import field_of
from vemstokes.fem.terms import Equation, Solution
from vemstokes.flow.model import Forcing, Model
from vemstokes.flow.results.estimate import Balance
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.results.report import Report
from vemstokes.flow.results.sheared import Sheared
from vemstokes.flow.results.walls import Walls, reaction_moments, true_traction, wall_velocity
from vemstokes.flow.rigid_motions import check_balance
from vemstokes.flow.terms.viscous import viscous_dissipation


def solved_flow(
    forcing: Forcing,
    equation: Equation,
    u: Solution,
    p: Floats,
    convects: bool = False,
    step: Step[Forcing] | None = None,
) -> Flow:
    """Return the flow with the velocity `u` and the pressure `p`, which lacks the ambient one."""
    model, boundary, constraints = forcing.model, forcing.boundary, forcing.boundary.constraints
    space, operators, edges = model.subspace.space, model.operators, constraints.edges
    with phase("pressure"):
        dofs = operators.gather(u.dofs)
        velocity = field_of(space, "velocity", operators.elliptic(u.dofs))
        viscosity, drag = model.materials
        fluid = Sheared.of(model, u) if model.fluids else None
        viscosity = fluid.means if fluid else viscosity

        # What the fluid's own terms and the pressure leave over is the load on the walls.
        pushes = operators.divergence.transposed(p * operators.geometry.areas[:, None])
        reaction = (
            model.subspace.remainder(u)
            + pushes
            + sum(term.residual(u.dofs) for term in equation.on_walls)
        )
        reaction += fluid.friction if fluid else 0.0
        traction = reaction_moments(space, edges, reaction, velocity, p, viscosity, model.stress)
        applied = boundary.traction.copy()
        applied[:, : traction.shape[1]] -= boundary.felt_traction + traction
        on_walls = wall_velocity(space, boundary, dofs, velocity)
        traction = true_traction(boundary, traction, on_walls, viscosity, model.stress)

        pressure = p[:, None].copy()
        pressure[:, 0, 0] += boundary.ambient[constraints.chambers[operators.cells]]
        pressure_field = field_of(space, "pressure", pressure)
        dissipation = fluid.dissipation if fluid else viscous_dissipation(model.viscosity, u.dofs)
        if model.has_drag:
            dissipation += model.drag.energy(model.scheme.values(operators)(u.dofs))
    typical = fluid.typical if fluid else float(viscosity[:, 0, 0].mean())
    check_balance(model, u, typical, dissipation, convects)
    force, held = _with_driving_force(model, u, forcing.force_polynomials)
    force = operators.partition.gather(force)
    is_held = constraints.no_tangent[edges]
    extras = (step.past.entries() if step else {}) | held
    extras |= {"viscosity": fluid.viscosity.coefficients} if fluid else {}
    return Flow(
        space=model.space,
        scheme=model.scheme.name,
        stress=model.stress,
        dofs=dofs,
        velocity=velocity,
        pressure=pressure_field,
        dissipation=dissipation,
        report=Report(u.unknowns, u.residual, stopwatch().take(), u.history),
        density=model.density,
        walls=Walls(edges, on_walls, traction, constraints.thin_walls),
        chambers=constraints.chambers,
        is_sealed=constraints.is_sealed,
        time=step.past.clock.time if step else None,
        extras={name: read_only(value) for name, value in extras.items()},
        balance=Balance(
            viscosity,
            drag,
            force,
            convects * model.density,
            applied,
            is_held,
            model.density * step.derivative if step else None,
            model.density / step.past.steps[0] if step else 0.0,
            fluid.stress if fluid else None,
        ),
    )


def _with_driving_force(model: Model, u: Solution, force: Floats) -> tuple[Floats, dict[str, Any]]:
    """Add the force that keeps a mean velocity, if one is given."""
    Z = model.subspace
    shifts = np.array([np.multiply(m.shift, m.component is None) for m in Z.motions])
    if Z.held is None or not shifts.any():
        return force, {}
    driving, force = Z.held.forces(u.remainder) @ shifts, force.copy()
    force[:, :, 0] += driving
    return force, {"driving_force": driving}


def flow_at_step(step: Step[Forcing], convects: bool) -> Flow:
    """Return the flow at the end of a time step."""
    p = step.data.model.subspace.pressure(step.solution)
    return solved_flow(step.data, step.equation, step.solution, p, convects, step)
