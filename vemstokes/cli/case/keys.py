"""Every key of a case file, by table."""

from vemstokes.cli.choices import PICTURES

VERSION = 1

CONDITIONS = ("velocity", "inflow", "pressure", "traction", "slip")
SCALAR_CONDITIONS = ("value", "influx", "transfer", "outflow")
SLIP_KEYS = ("slip_length", "normal_velocity")
FILE_KEYS = ("file", "format", "options")
RECTANGLE_KEYS = ("generate", "cells", "box")
VORONOI_KEYS = (*RECTANGLE_KEYS, "outline", "holes", "size", "seed", "iterations")
DRAWING_KEYS = (*FILE_KEYS, "geometry", "generate", "cells", "size", "seed", "iterations")

KEYS: dict[str, tuple[str, ...]] = {
    "": (
        *("version", "constants", "sweep", "mesh", "flow", "region", "boundary", "newton"),
        *("time", "adapt", "exact", "report", "output", "scalar", "heat", "particles"),
    ),
    "mesh": (
        *FILE_KEYS,
        *VORONOI_KEYS,
        *("dual", "boundaries", "lines", "regions", "curves", "refine", "refine_where"),
        *("geometry", "scale", "transform", "curved", "revolved", "periodic"),
    ),
    "mesh.holes": ("center", "radius", "segments", "outline"),
    "mesh.curves": ("where", "center", "radius", "projection", "auto"),
    "flow": (
        *("equations", "order", "element", "viscosity", "drag", "body_force", "scheme", "stress"),
        *("density", "upwind", "damp_backflow", "mean_velocity", "solver", "solver_options"),
    ),
    "region": ("where", "viscosity", "drag"),
    "boundary": ("where", *CONDITIONS, *SLIP_KEYS),
    "newton": ("tolerance", "max_iterations", "initial"),
    "time": (
        "step",
        "end",
        "start",
        "initial",
        "restart",
        "step_tolerance",
        "convection",
        "steady_flow",
    ),
    "scalar": ("name", "diffusivity", "source", "decay", "order", "initial", "region", "boundary"),
    "scalar.region": ("where", "diffusivity", "source", "decay"),
    "scalar.boundary": ("where", *SCALAR_CONDITIONS, "ambient"),
    "heat": (
        *("diffusivity", "buoyancy", "source", "reference_temperature", "initial", "region"),
        "boundary",
    ),
    "heat.region": ("where", "diffusivity", "source"),
    "heat.boundary": ("where", *SCALAR_CONDITIONS, "ambient"),
    "particles": ("where", "count", "points", "end", "files"),
    "adapt": ("tolerance", "max_cells", "max_steps", "fraction"),
    "exact": ("velocity", "pressure", "gradient"),
    "report": ("boundaries", "sections", "points", "torque_about"),
    "report.sections": ("name", "points"),
    "output": (
        *("files", "view", "fields", "every", "checkpoint", "forces", "pictures", "line"),
        *("wall_shear", "table"),
    ),
    "output.pictures": PICTURES,
    "output.line": ("file", "start", "end", "samples"),
    "output.wall_shear": ("file", "where"),
}


def heading(table: str) -> str:
    """Return how a table starts in a case file."""
    repeats = table in ("region", "boundary", "scalar") or (
        "." in table and table != "output.pictures"
    )
    return f"[[{table}]]" if repeats else f"[{table}]"
