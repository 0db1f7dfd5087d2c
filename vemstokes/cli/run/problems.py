"""Turn a case into a problem of the library."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import vemstokes as vs
from vemstokes._files import remember_input
from vemstokes.cli.case.carried import Species
from vemstokes.cli.case.case import Case
from vemstokes.cli.case.formulas import as_data, as_rate
from vemstokes.cli.case.physics import CellData, Condition, Layers
from vemstokes.errors import VemStokesError, suggest
from vemstokes.fem import conditions
from vemstokes.flow.results.flow import Flow
from vemstokes.io.carried import scalars_of
from vemstokes.mesh import Mesh
from vemstokes.mesh.selection import select_part
from vemstokes.solvers.mpi import launched_size

_SCALAR_CONDITIONS: dict[str, Callable[..., conditions.BoundaryCondition]] = {
    "value": conditions.dirichletbc,
    "influx": conditions.influxbc,
    "transfer": conditions.transferbc,
    "outflow": conditions.outflowbc,
}


def make_problem(case: Case, mesh: Mesh) -> Any:
    """Return the problem on this mesh. It checks its arguments, and solves nothing yet."""
    model = case.model
    materials = {"viscosity": model.viscosity, "drag": model.drag}
    options = {name: material(layers, mesh) for name, layers in materials.items() if layers}
    if solver := _solver_name(case):
        options["solver"] = solver
    if braked := model.damp_backflow:
        options["damp_backflow"] = braked.edges(mesh) if braked.choices else True
    kind: Any = vs.NavierStokesProblem if model.equations == "navier-stokes" else vs.StokesProblem
    if case.heat:
        kind, heat = vs.BoussinesqProblem, species_data(case.heat, mesh)
        options["inertia"] = model.equations == "navier-stokes"
        options |= {f"heat_{k}" if k in ("bcs", "source") else k: v for k, v in heat.items()}
    space, bcs = vs.functionspace(mesh, model.element), boundary_conditions(case.conditions, mesh)
    return kind(space, as_data(case.force), bcs, **(model.options | options))


def boundary_conditions(
    blocks: Sequence[Condition], mesh: Mesh
) -> list[conditions.BoundaryCondition]:
    """Return the conditions, which must cover the boundary if there are any."""
    bcs = [_condition(block, block.where.part(mesh)) for block in blocks]
    covered = select_part(mesh, [bc.where for bc in bcs] or None)
    if len(bare := np.setdiff1d(mesh.boundary_edges, np.append(covered, mesh.axis_edges))):
        raise VemStokesError(
            f"No [[boundary]] block covers {mesh.describe_edges(bare)}. Add one; or, to make all "
            "the rest a wall, put first a block with only velocity = [0, 0]."
        )
    return bcs


def species_data(species: Species, mesh: Mesh) -> dict[str, Any]:
    """Return the keywords that describe a scalar, or the heat."""
    bcs = [
        _SCALAR_CONDITIONS[each.kind](*map(as_data, each.values), each.where.part(mesh))
        for each in species.conditions
    ]
    options = {k: v if isinstance(v, int) else as_data(v) for k, v in species.options.items()}
    return {name: material(v, mesh) for name, v in species.data.items()} | options | {"bcs": bcs}


def solver_of_scalars(case: Case) -> dict[str, Any]:
    """Return the keywords that make scalars use PETSc if the flow does."""
    return {"solver": "petsc"} if _solver_name(case) == "petsc" else {}


def initial_scalar(case: Case, species: Species, earlier: Any) -> Any:
    """Return the scalar of a restart, or else the given one, or that of a checkpoint, or None."""
    if species.initial is not None and not (case.time and case.time.restart):
        return as_data(species.initial)
    return scalars_of(earlier).get(species.name) if isinstance(earlier, Flow) else None


def initial_heat(case: Case, earlier: Any = None) -> dict[str, Any]:
    """Return the keyword for the temperature to start from, unless `earlier` brings that along."""
    start = initial_scalar(case, case.heat, earlier) if case.heat else None
    is_known = start is None or start is getattr(earlier, "temperature", None)
    return {} if is_known else {"initial_temperature": start}


def initial_state(case: Case) -> Any:
    """Return the `initial` of a solve: a flow, a velocity, or None."""
    if isinstance(case.initial, Path):
        remember_input(case.initial)
        return vs.io.read_checkpoint(case.initial)
    return None if case.initial is None else as_data(case.initial)


def _solver_name(case: Case) -> str | None:
    """Return the solver to ask for, or None for the problem's default."""
    name: str | None = case.model.options.get("solver")
    if launched_size() == 1:
        return name
    if name not in (None, "petsc"):
        raise VemStokesError(
            f"flow.solver: The solver {name!r} runs in one process, and {launched_size()} were "
            'started. Leave it out, choose "petsc", or run without mpirun.'
        )
    return "petsc"


def _condition(block: Condition, where: Any) -> conditions.BoundaryCondition:
    if block.kind == "inflow":
        assert not isinstance(block.value, tuple)
        return conditions.inflowbc(as_rate(block.value), where)
    if block.kind == "pressure":
        return conditions.outflowbc(where, as_data(block.value))
    if block.kind == "slip":
        return conditions.slipbc(where, as_data(block.slip_length), as_data(block.value))
    make = conditions.dirichletbc if block.kind == "velocity" else conditions.tractionbc
    return make(as_data(block.value), where)


def material(layers: Layers, mesh: Mesh) -> Any:
    """Return a viscosity or a drag as the library takes it."""
    values: dict[Any, Any] = {}
    for selection, value in layers:
        where = selection.cells(mesh)
        values.pop(where, None)  # so that a repeated region takes its later place
        values[where] = _material(value, mesh)
    return values[None] if list(values) == [None] else values


def _material(value: Any, mesh: Mesh) -> Any:
    if isinstance(value, CellData):
        return _cell_data(value, mesh)
    return value if hasattr(value, "viscosity") else as_data(value)


def _cell_data(wanted: CellData, mesh: Mesh) -> Any:
    if wanted.name not in mesh.cell_data:
        hint = suggest(wanted.name, mesh.cell_data)
        raise VemStokesError(f"{wanted.origin}: The mesh has no cell data {wanted.name!r}. {hint}")
    return mesh.cell_data[wanted.name]
