"""Trace and count the particles of a case."""

import math
from typing import Any

import numpy as np

from vemstokes.cli.case.carried import Particles
from vemstokes.cli.case.case import Case
from vemstokes.cli.run.measures import check_points, reported_parts
from vemstokes.errors import VemStokesError
from vemstokes.flow.particles.paths import Paths, trace
from vemstokes.flow.particles.release import COUNT
from vemstokes.flow.results.flow import Flow
from vemstokes.mesh import Mesh


def check_particles(case: Case, mesh: Mesh) -> None:
    """Raise before the solve if the particles could not be released after it."""
    if (given := case.particles) is None:
        return
    check_points(mesh, given.points, "particles.points")
    if given.where:
        given.where.part(mesh)
    if math.isinf(given.end) and not case.time and len(mesh.seams.periods) > 1:
        raise VemStokesError("particles.end: A mesh that is periodic in two directions needs this.")


def released(given: Particles, flow: Flow, duration: float) -> Paths:
    """Return the paths in the flow as it is."""
    x = [given.where.part(flow.mesh)] if given.where else np.transpose(given.points)
    try:
        return trace(flow, x, duration, (given.count or COUNT) if given.where else None)
    except VemStokesError as error:
        error.args = (f"particles: {error}",)
        raise


def particle_measures(case: Case, paths: Paths | None) -> dict[str, Any]:
    """Return under "particles" how many have left, and when: in all, and through each part."""
    if paths is None:
        return {}
    parts = {label: paths.left(where) for label, where in reported_parts(case, paths.mesh).items()}
    exits = {label: _times(paths.times[left]) for label, left in parts.items() if left.any()}
    return {"particles": {"count": len(paths), **_times(paths.times[paths.left()]), "exits": exits}}


def _times(times: Any) -> dict[str, Any]:
    figures: dict[str, Any] = {
        "least": np.min,
        "median": np.median,
        "mean": np.mean,
        "greatest": np.max,
    }
    found = {f"{name}_time": float(f(times)) for name, f in figures.items()} if len(times) else {}
    return {"left": len(times), **found}
