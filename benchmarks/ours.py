"""The timed flows in vemstokes, with its defaults. Every solve makes a mesh of its own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import paper_flow
import vemstokes as vs
from problems import CENTRE_LINES, Arrays, Floats, Forces, Measure, exact_gradient


def paper_problem(arrays: tuple[Any, ...], order: int, **options: Any) -> vs.StokesProblem:
    """Return the paper's problem on the points and cells that `arrays` begins with."""
    V = vs.functionspace(vs.Mesh(arrays[0], arrays[1]), ("NCVEM", order))
    return vs.StokesProblem(V, paper_flow.force, **options)


def h1_error(flow: vs.Flow) -> float:
    """Return the H1 error of the velocity in the paper's problem."""
    return flow.errors(paper_flow.velocity, gradient=exact_gradient).velocity_h1


def stokes(arrays: Arrays, order: int) -> Measure:
    """Solve the paper's problem; the measure is the H1 error."""
    flow = paper_problem(arrays, order).solve()
    return lambda: h1_error(flow)


def cavity(arrays: Arrays, order: int, reynolds: float) -> Measure:
    """Solve the driven cavity; the measure is the velocity on the centre lines."""
    V = vs.functionspace(vs.Mesh(arrays.points, arrays.cells), ("NCVEM", order))
    bcs = [vs.dirichletbc((0, 0)), vs.dirichletbc((1, 0), "top")]
    flow = vs.NavierStokesProblem(V, bcs=bcs, viscosity=1 / reynolds).solve()
    return lambda: flow.velocity(CENTRE_LINES)


def cylinder(
    curved: bool, cells: int, order: int, steps: Sequence[tuple[float, float]], **options: Any
) -> Iterator[Forces]:
    """Mesh DFG 2D-3 and load the kernels; the iterator returned does all the other work.

    Each of the `steps` is a length, and the time until which it is used.
    """

    def run(mesh: vs.Mesh) -> Iterator[Forces]:
        problem = wake.problem(mesh, order, lambda t: wake.HEIGHT * np.sin(np.pi * t / 8))
        flow = None
        for dt, until in steps:
            flows = problem.evolve(dt, until, initial=flow, **options)
            for flow in flows:
                drag, lift = 2 / wake.DIAMETER * flow.force("hole1")
                yield flow.time or 0.0, drag, lift

    import dfg_cylinder as wake

    mesh_of = wake_channel if curved else wake.channel
    warm_up = run(mesh_of(100))
    for _ in range(8):
        next(warm_up)
    return run(mesh_of(cells))


def wake_channel(cells: int, seed: int = 0) -> vs.Mesh:
    """Return cells round a true circle, which grow more slowly in its wake than elsewhere."""
    import dfg_cylinder as wake

    def size(x: Floats) -> Floats:
        return np.asarray(np.hypot((x[0] - 0.2) * np.where(x[0] > 0.2, 0.6, 1.0), x[1] - 0.2))

    mesh = vs.mesh.create_voronoi(cells, wake.domain(16), size=size, seed=seed)
    return mesh.with_curves({"hole1": vs.mesh.circle((0.2, 0.2), wake.DIAMETER / 2)})
