"""The meshes, problems and measures of Schaefer and Turek's cylinder in a channel."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

import vemstokes as vs

HEIGHT, DIAMETER = 0.41, 0.1


def domain(sides: int) -> Any:
    cylinder = shapely.Point(0.2, 0.2).buffer(DIAMETER / 2, quad_segs=sides // 4)
    return shapely.box(0, 0, 2.2, HEIGHT) - cylinder


def channel(num_cells: int, sides: int = 256) -> vs.Mesh:
    """Voronoi cells, finest at the cylinder. A cell may hold several of its sides."""
    return vs.mesh.create_voronoi(
        num_cells, domain(sides), size=lambda x: np.hypot(*(x - 0.2)) ** 0.8
    )


def curved_channel(num_cells: int, seed: int = 0) -> vs.Mesh:
    """A true circle, which a few cells of high order need."""
    mesh = vs.mesh.create_voronoi(
        num_cells, domain(16), size=lambda x: np.hypot(*(x - 0.2)) - 0.02, seed=seed
    )
    return mesh.with_curves({"hole1": vs.mesh.circle((0.2, 0.2), DIAMETER / 2)})


def problem(mesh: vs.Mesh, degree: int, flow_rate: Any) -> vs.NavierStokesProblem:
    bcs = [vs.dirichletbc((0, 0)), vs.inflowbc(flow_rate, "left"), vs.outflowbc("right")]
    V = vs.functionspace(mesh, ("NCVEM", degree))
    return vs.NavierStokesProblem(V, bcs=bcs, viscosity=1e-3)


def measure(flow: vs.Flow, mean_speed: float) -> tuple[float, float, float]:
    """Return the drag and lift coefficients, and the pressure difference across the cylinder."""
    drag, lift = 2 * flow.force("hole1") / (mean_speed**2 * DIAMETER)
    front, back = flow.pressure([[0.15, 0.25], [0.2, 0.2]])
    return drag, lift, front - back


def steady(mesh: vs.Mesh, degree: int) -> vs.Flow:
    """2D-1, at Reynolds number 20."""
    return problem(mesh, degree, 0.2 * HEIGHT).solve()


def pulse(mesh: vs.Mesh, degree: int, dt: float) -> Iterator[vs.Flow]:
    """2D-3: the Reynolds number rises to 100 and falls again."""
    return problem(mesh, degree, lambda t: HEIGHT * np.sin(np.pi * t / 8)).evolve(dt, 8.0)
