"""The timed flows in vemstokes, with its defaults. Every solve makes a mesh of its own."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import vemstokes as vs
from problems import CENTRE_LINES, Arrays, Forces, Measure, demo, exact_gradient

paper_flow = demo("paper_flow")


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


def cylinder(cells: int, order: int, **stepping: Any) -> Iterator[Forces]:
    """Mesh DFG 2D-3 and load the kernels; the iterator returned does all the other work."""
    wake = demo("cylinder_wake")

    def run(mesh: vs.Mesh) -> Iterator[Forces]:
        problem = wake.problem(mesh, order, lambda t: wake.HEIGHT * np.sin(np.pi * t / 8))
        for flow in problem.evolve(t_end=8.0, **stepping):
            drag, lift = 2 / wake.DIAMETER * flow.force("hole1")
            yield flow.time, drag, lift

    warm_up = run(wake.channel(100, 32))
    for _ in range(4):
        next(warm_up)
    return run(wake.channel(cells))
