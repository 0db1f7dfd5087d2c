"""`vemstokes permeability`."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import vemstokes as vs
from vemstokes._timing import Stopwatch
from vemstokes.cli import text
from vemstokes.cli.case.meshes import Drawing, MeshRecipe
from vemstokes.cli.case.selections import Choice, Selection
from vemstokes.cli.drawings import drawn_domain
from vemstokes.cli.flags import requested_cases
from vemstokes.cli.interrupts import instant_stops
from vemstokes.cli.meshing import build_mesh
from vemstokes.cli.pictures import check_picture, save_picture
from vemstokes.cli.run.measures import mesh_counts
from vemstokes.errors import MeshError, VemStokesError
from vemstokes.fem.averages import unit_cell_measure
from vemstokes.flow.memory import check_memory
from vemstokes.flow.permeability import unit_cell, whole_measure
from vemstokes.mesh import Mesh
from vemstokes.mesh.selection import SIDES_ALONG

_NOISE = 1e-10  # of the largest entry


def run(arguments: Namespace) -> dict[str, Any]:
    """Return the tensor, its principal values and the porosity."""
    if arguments.picture:
        check_picture(arguments.picture)
    with requested_cases(arguments) as cases:
        order = cases[0].model.element[1]
        with Stopwatch().phase("mesh"):
            mesh, measure = _cell(cases[0].mesh, order)
        if arguments.picture:
            save_picture(arguments.picture, "mesh", mesh)
        with instant_stops():
            tensor = vs.permeability(mesh, order) * unit_cell_measure(mesh) / measure
    values, directions = np.linalg.eigh((tensor + tensor.T) / 2)
    return {
        "mesh": mesh_counts(mesh),
        "order": order,
        "porosity": float(mesh.cell_measures.sum() / measure),
        "permeability": tensor.tolist(),
        "principal": values[::-1].tolist(),
        "angle": float((np.degrees(np.arctan2(*directions[::-1, 1])) + 90) % 180 - 90),
        "files": [str(arguments.picture)] if arguments.picture else [],
    }


def describe(result: dict[str, Any]) -> str:
    """Return the facts, with the tensor row by row."""
    numbers = np.array([*result["permeability"], result["principal"]])
    *tensor, (high, low) = np.where(np.abs(numbers) > _NOISE * numbers.max(), numbers, 0.0)
    angle = round(result["angle"], 1) + 0.0
    rows = [
        *text.mesh_rows(result["mesh"]),
        ("order", str(result["order"])),
        ("porosity", f"{result['porosity']:.6g}"),
        *(("permeability", f"{a:< 14.6g}{b: .6g}") for a, b in tensor),
        ("principal", f"{high:.6g} at {angle:g} degrees from x, and {low:.6g} across that"),
    ]
    return "\n".join(text.facts(rows + text.file_rows(result["files"])))


def _cell(recipe: MeshRecipe, order: int) -> tuple[Mesh, float]:
    """Return the periodic mesh, and the area or volume that it stands for, solid included."""
    check_size = partial(check_memory, degree=order)
    if not isinstance(recipe.source, Drawing):
        mesh = unit_cell(build_mesh(recipe, check_size))
        return mesh, unit_cell_measure(mesh)
    if not recipe.periodic:  # an image must know its periodic sides before it is meshed
        pairs = (SIDES_ALONG[axis] for axis in recipe.revolved or "xy")
        sides = ([Selection((Choice(name),), "mesh.periodic") for name in pair] for pair in pairs)
        recipe = replace(recipe, periodic=tuple((first, second) for first, second in sides))
    domain = drawn_domain(recipe)
    frame = domain.bounds if domain.frame is None else domain.frame
    if recipe.transform and np.abs(domain.bounds - frame).max() > 1e-9 * np.ptp(frame):
        raise VemStokesError(
            "mesh.transform: Solid lines a side of the image, and the transform moves only the "
            "mesh, so the size of the cell is unknown. Use mesh.scale, or transform the image."
        )
    mesh = build_mesh(recipe, check_size, domain)
    if not mesh.seams:
        raise MeshError(
            "No path through the fluid joins the periodic sides: the permeability is 0."
        )
    return mesh, unit_cell_measure(mesh) if recipe.transform else whole_measure(domain, mesh)
