"""What a summary says of a mesh and a flow, as plain data."""

from dataclasses import asdict
from typing import Any

import numpy as np

from vemstokes.cli.case.case import Case
from vemstokes.cli.case.formulas import at_time
from vemstokes.errors import VemStokesError
from vemstokes.flow.results.flow import Flow
from vemstokes.flow.results.sections import oriented_edges
from vemstokes.mesh import Mesh
from vemstokes.mesh.wording import place


def mesh_counts(mesh: Mesh) -> dict[str, Any]:
    """Return the size of a mesh, its names, and what was repaired."""
    return {
        "cells": mesh.num_cells,
        "edges": mesh.num_edges,
        "vertices": mesh.num_vertices,
        "area": mesh.area,
        "boundary_names": mesh.boundary_names,
        "repairs": list(mesh.repairs),
    }


def reported_parts(case: Case, mesh: Mesh) -> dict[str, Any]:
    """Return `{label: where}`: the parts asked for, or else the named ones and the holes."""
    if case.report.boundaries:
        return {part.label: part.edges(mesh) for part in case.report.boundaries}
    given = [each for condition in case.conditions for each in condition.where.each()]
    wheres = {name: name for name in mesh.boundary_names}
    wheres |= {each.label: each.edges(mesh) for each in given}
    wheres |= {name: name for name in hole_names(mesh)}
    # Edges with several names are listed once, under the first or the one that the case gave them.
    labels: dict[bytes, str] = {}
    for label, where in wheres.items():
        edges = mesh.select_edges(where).tobytes()
        if edges not in labels or label in case.mesh.boundaries:
            labels[edges] = label
    return {label: wheres[label] for label in labels.values()} or {"boundary": None}


def hole_names(mesh: Mesh) -> list[str]:
    """Return the built-in names of the holes: one each if they are few."""
    count = len(mesh.boundary_loops) - mesh.num_components
    return [f"hole{n + 1}" for n in range(count)] if count < 10 else ["holes"]


def check_report(case: Case, mesh: Mesh) -> None:
    """Raise before the solve if the summary could not be made after it."""
    reported_parts(case, mesh)
    for section in case.report.sections:
        oriented_edges(mesh, section.edges(mesh, interior=True))
    for number, point in enumerate(case.report.points, 1):
        if mesh.locate(point)[0] < 0:
            where = place(np.array(point))
            raise VemStokesError(f"report.points[{number}]: {where} lies outside the mesh.")


def flow_facts(flow: Flow) -> dict[str, Any]:
    """Return what any flow can say of itself."""
    return {
        "order": flow.space.degree,
        "scheme": flow.scheme,
        "stress": flow.stress,
        **({} if flow.time is None else {"time": flow.time}),
        "unknowns": int(flow.report.unknowns),
        "residual": float(flow.report.residual),
        "mass_balance": float(np.abs(flow.mass_balance).max()),
        "dissipation": float(flow.dissipation),
    }


def flow_measures(case: Case, flow: Flow) -> dict[str, Any]:
    """Return the fluxes, forces, point values and errors that the case asks for."""
    mesh, report, about = flow.mesh, case.report, case.report.torque_about
    measures: dict[str, Any] = {"boundaries": {}}
    for label, where in reported_parts(case, mesh).items():
        measures["boundaries"][label] = {
            "flux": float(flow.edge_fluxes[mesh.select_edges(where)].sum()),
            "force": flow.force(where).tolist(),
            **({} if about is None else {"torque": flow.torque(where, about)}),
        }
    if report.sections:
        wheres = {each.label: each.edges(mesh, interior=True) for each in report.sections}
        measures["sections"] = {label: {"flux": flow.flux(each)} for label, each in wheres.items()}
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
