"""What a summary says of a mesh and a flow, as plain data."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from vemstokes.cli.case.case import Case
from vemstokes.cli.case.formulas import at_time
from vemstokes.cli.case.results import Polyline
from vemstokes.cli.case.selections import Selection
from vemstokes.cli.run.problems import material
from vemstokes.errors import VemStokesError
from vemstokes.fem.data.coefficient import Coefficient
from vemstokes.flow.results import sections
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.results.walls import no_wall
from vemstokes.mesh import Mesh
from vemstokes.mesh.lines import orient
from vemstokes.mesh.selection import select_part
from vemstokes.mesh.wording import place, span

PERIODIC_FACTS = ("mean_velocity", "driving_force")

_DEFAULT_DENSITY = (
    "The density is 1, its default, so the viscosity and the pressure are the kinematic ones. For "
    "other units, set density in [flow], or --density."
)


def mesh_counts(mesh: Mesh) -> dict[str, Any]:
    """Return the size of a mesh, its names, and what was repaired."""
    return {
        "cells": mesh.num_cells,
        "edges": mesh.num_edges,
        "vertices": mesh.num_vertices,
        "area": mesh.area,
        "curved_edges": len(mesh.curves),
        "revolved": None if mesh.radial_axis is None else "yx"[mesh.radial_axis],
        **({} if mesh.radial_axis is None else {"volume": float(mesh.cell_measures.sum())}),
        "periods": mesh.seams.periods.tolist(),
        "boundary_names": mesh.boundary_names,
        "repairs": list(mesh.repairs),
    }


def reported_parts(case: Case, mesh: Mesh) -> dict[str, Any]:
    """Return `{label: where}`: the parts asked for, or else the named ones and the holes."""
    if case.report.boundaries:
        return {part.label: part.part(mesh) for part in case.report.boundaries}
    given = [each for condition in case.conditions for each in condition.where.each()]
    wheres = {name: name for name in mesh.boundary_names}
    wheres |= {each.label: each.part(mesh) for each in given}
    wheres |= {name: name for name in hole_names(mesh)}
    # Edges with several names are listed once, under the first or the one that the case gave them.
    labels: dict[bytes, str] = {}
    for label, where in wheres.items():
        edges = select_part(mesh, where)
        is_new = edges.tobytes() not in labels or label in case.mesh.boundaries
        if is_new and mesh.edge_measures[edges].any():  # the axis has no area
            labels[edges.tobytes()] = label
    whole = {"boundary": None} if len(mesh.boundary_edges) else {}
    return {label: wheres[label] for label in labels.values()} or whole


def num_holes(mesh: Mesh) -> int:
    """Return the number of holes that no periodic side cuts."""
    return len(mesh.unrolled.boundary_loops) - mesh.unrolled.num_components


def hole_names(mesh: Mesh) -> list[str]:
    """Return the built-in names of the holes: one each if they are few."""
    count = num_holes(mesh)
    return [f"hole{n + 1}" for n in range(count)] if count < 10 else ["holes"]


def check_wall(case: Case, mesh: Mesh, where: Any) -> None:
    """Raise unless the fluid can exert a force on a part."""
    walls = select_part(mesh, [None, *(each.where.part(mesh) for each in case.conditions)])
    if not np.isin(edges := select_part(mesh, where), walls).any():
        raise no_wall(mesh, edges)


def check_report(case: Case, mesh: Mesh) -> None:
    """Raise before the solve if the summary could not be made after it."""
    for part in reported_parts(case, mesh).values():
        check_wall(case, mesh, part)
    for section in case.report.sections:
        line = _section(section, mesh)
        try:
            for edges in sections.select(mesh, line).edges:
                sections.check_no_branch(mesh, edges)
        except VemStokesError as error:
            raise VemStokesError(f"{section.origin}: {error}") from None
    check_points(mesh, case.report.points, "report.points")


def check_points(mesh: Mesh, points: Sequence[Sequence[float]], key: str) -> None:
    """Raise if one of the points of a `key` lies outside the mesh."""
    x = np.reshape(points, (-1, 2))
    for index in np.flatnonzero(mesh.locate(x.T) < 0) if len(x) else ():
        raise VemStokesError(
            f"{key}[{index + 1}]: {place(x[index])} lies outside the mesh. {span(mesh.bounds)}"
        )


def reported_sections(case: Case, mesh: Mesh) -> dict[str, Any]:
    """Return `{label: where}` for the sections."""
    return {each.label: _section(each, mesh) for each in case.report.sections}


def flow_facts(flow: Flow) -> dict[str, Any]:
    """Return what any flow can say of itself."""
    return {
        "order": flow.space.degree,
        "density": flow.density,
        "scheme": flow.scheme,
        "stress": flow.stress,
        **({} if flow.time is None else {"time": flow.time}),
        "unknowns": int(flow.report.unknowns),
        "residual": float(flow.report.residual),
        "mass_balance": float(np.abs(flow.mass_balance).max()),
        "dissipation": float(flow.dissipation),
        **({key: getattr(flow, key).tolist() for key in PERIODIC_FACTS} if flow.mesh.seams else {}),
    }


def flow_measures(case: Case, flow: Flow) -> dict[str, Any]:
    """Return the fluxes, forces, point values and errors that the case asks for."""
    mesh, report, about = flow.mesh, case.report, case.report.torque_about
    measures: dict[str, Any] = {"reynolds": _reynolds(case, flow), "boundaries": {}}
    accelerates = case.time and not (case.heat or case.time.steady_flow)
    has_inertia = case.model.equations == "navier-stokes" or accelerates
    if has_inertia and "density" not in case.model.options:
        measures["notes"] = [_DEFAULT_DENSITY]
    for label, where in reported_parts(case, mesh).items():
        edges = flow.walls.select(mesh, where)
        measures["boundaries"][label] = {
            "flux": float(flow.edge_fluxes[edges] @ orient(mesh, edges)),
            "mean_pressure": sections.mean(sections.Section(mesh, [edges], []), flow.pressure),
            "force": flow.force(where).tolist(),
            **({} if about is None else {"torque": flow.torque(where, about)}),
        }
    if report.sections:
        measures["sections"] = {
            label: {"flux": flow.flux(line), "mean_pressure": flow.mean_pressure(line)}
            for label, line in reported_sections(case, mesh).items()
        }
    if report.points:
        measures["points"] = [
            {"x": x, "velocity": flow.velocity(x).tolist(), "pressure": float(flow.pressure(x))}
            for x in map(list, report.points)
        ]
    if report.exact:
        exact = {name: at_time(given, flow.time or 0.0) for name, given in report.exact.items()}
        errors = asdict(flow.errors(**exact))
        measures["errors"] = {name: error for name, error in errors.items() if error is not None}
    return measures


def _section(section: Selection | Polyline, mesh: Mesh) -> list[Any]:
    """Return a section as the library takes it; "x == 1" is that line, whatever the edges do."""
    import shapely

    if isinstance(section, Polyline):
        return [shapely.LineString(section.points)]
    parts = []
    for part in section.each():
        ends = part.choices[0].axis_line(mesh)
        parts.append(part.edges(mesh, interior=True) if ends is None else shapely.LineString(ends))
    return parts


def _reynolds(case: Case, flow: Flow) -> dict[str, float]:
    """Return density U L / viscosity, of the top speed, 4 area / perimeter and least viscosity."""
    mesh, layers = flow.mesh, case.model.viscosity
    means = flow.space.operators.edge_moments(flow.dofs, np.arange(mesh.num_edges))[:, 0]
    speed = float(np.linalg.norm(means, axis=1).max())
    wetted = float(mesh.edge_measures[mesh.boundary_edges].sum())
    length = 4 * float(mesh.cell_measures.sum()) / wetted if wetted else mesh.area**0.5
    if case.model.has_law:  # a thickening fluid has no least viscosity
        viscosity = float(flow.viscosity.cell_means()[np.argmax(flow.shear_rate.cell_means())])
    elif flow.has_solved_viscosity:
        viscosity = float(flow.viscosity.cell_means().min())
    else:
        given = Coefficient(mesh, material(layers, mesh) if layers else 1.0, 1, "The viscosity")
        viscosity = float(given.on_cells(np.arange(mesh.num_cells)).min())
    number = flow.density * speed * length / viscosity
    return {"number": number, "speed": speed, "length": length, "viscosity": viscosity}
