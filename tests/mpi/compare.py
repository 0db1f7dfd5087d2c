"""Run on every rank: solve with PETSc, and compare with the serial solve. See check_ranks.py."""

import json
import sys
from pathlib import Path

import numpy as np
import shapely
from mpi4py import MPI

import vemstokes as vs

sys.path.append(str(Path(__file__).parents[1]))
from coriolis import RotatingProblem


def channel():
    squares = vs.mesh.create_rectangle(((0, 0), (3, 1)), (15, 5))
    x, y = squares.cell_centroids.T
    kept = (abs(y - 0.5) > 0.1) | ((abs(x - 0.9) > 0.1) & (abs(x - 2.1) > 0.1))
    return vs.Mesh(squares.points, squares.cell_vertices.reshape(-1, 4)[kept])


def difference(problem, space, **arguments):
    serial = problem(space, **arguments).solve()
    shared = problem(space, **arguments, solver="petsc")
    flow, x = shared.solve(), space.mesh.cell_centroids.T + 0.01
    pairs = [
        (flow.dofs, serial.dofs),
        (flow.velocity(x), serial.velocity(x)),
        (flow.pressure(x), serial.pressure(x)),
        (flow.force("hole1"), serial.force("hole1")),
        (flow.dissipation, serial.dissipation),
    ]
    return max(np.abs(a - b).max() / np.abs(b).max() for a, b in pairs), shared


def compare():
    mesh, wall = channel(), vs.dirichletbc((0, 0))
    through = [wall, vs.inflowbc(1.0, "left"), vs.outflowbc("right", pressure=2.0)]
    cases = [
        {"bcs": through},
        {"bcs": [*through, vs.outflowbc("hole2", pressure=1.0), vs.slipbc("top")]},
        {"bcs": [wall, vs.dirichletbc((1, 0), "top")], "f": lambda x: (x[1], np.sin(x[0]))},
        {
            "bcs": through,
            "viscosity": lambda x: 1 + x[0],
            "drag": 50.0 * (mesh.cell_centroids[:, 0] > 2),
        },
    ]
    differences = []
    for degree, case in zip((1, 3, 2, 2), cases, strict=True):
        space = vs.functionspace(mesh, ("NCVEM", degree))
        found, problem = difference(vs.StokesProblem, space, **case)
        differences.append(found)
    differences.append(difference(vs.NavierStokesProblem, space, bcs=through, viscosity=0.05)[0])
    differences += further_differences(space, through)
    own_cells = MPI.COMM_WORLD.gather(problem._own_space.operators.cells.tolist())
    worst = MPI.COMM_WORLD.allreduce(max(differences), op=MPI.MAX)
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps({"difference": worst, "cells": own_cells, "num_cells": mesh.num_cells}))


def further_differences(space, through):
    """Return those with a new term, Navier slip, a thin wall and a line force, steady and not."""
    lines = {"baffle": [(1.4, 0), (1.4, 0.6)], "belt": [(2.4, 0.2), (2.8, 0.2)]}
    mesh = space.mesh.with_boundaries(
        {n: shapely.LineString(p) for n, p in lines.items()}, interior=True
    )
    bcs = [
        *through,
        vs.slipbc("top", 0.1, 0.05),
        vs.dirichletbc(0, "baffle"),
        vs.tractionbc((1, 0), "belt"),
    ]
    arguments = (vs.functionspace(mesh, ("NCVEM", 2)), lambda x: (x[1], 0), bcs, lambda x: 1 + x[0])
    found = []
    for kind in (vs.StokesProblem, RotatingProblem):
        serial, shared = (kind(*arguments, density=2, solver=name) for name in ("lu", "petsc"))
        pairs = [
            (serial.solve(), shared.solve()),
            *zip(serial.evolve(0.1, 0.3), shared.evolve(0.1, 0.3), strict=True),
            *zip(*(adaptive_run(each) for each in (serial, shared)), strict=True),
        ]
        for ours, theirs in pairs:
            for measure in (
                lambda f: f.dofs,
                lambda f: f.force(["top", "baffle"]),
                lambda f: f.error_estimate,
            ):
                found.append(
                    np.abs(measure(ours) - measure(theirs)).max() / np.abs(measure(ours)).max()
                )
    return found


def adaptive_run(problem):
    options = {"convection": "explicit"} if isinstance(problem, vs.NavierStokesProblem) else {}
    return list(problem.evolve(0.01, 0.03, step_tolerance=1e-2, **options))[-2:]


def fail_on_one_rank():
    def force(x):
        return np.where(x[0] > 2.5, np.nan, 1.0), 0

    vs.StokesProblem(vs.functionspace(channel(), ("NCVEM", 1)), force, solver="petsc").solve()


def pass_options():
    options = {"ksp_type": "gmres", "pc_type": "lu", "ksp_view": None}
    space = vs.functionspace(channel(), ("NCVEM", 1))
    vs.StokesProblem(space, lambda x: (x[1], 0), solver="petsc", solver_options=options).solve()


if __name__ == "__main__":
    globals()[sys.argv[1]]()
