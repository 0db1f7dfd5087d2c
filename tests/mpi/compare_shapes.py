"""Run on every rank: solve on curved, revolved and periodic meshes, as one process would."""

import sys
import warnings
from pathlib import Path

import numpy as np
from mpi4py import MPI

import vemstokes as vs

sys.path.append(str(Path(__file__).parents[1]))
from shapes import annulus, array_cell, sector


def stirring(x):
    return np.array([x[1], x[0] + x[0] ** 2])


def solve(solver):
    cell, walls = array_cell(20, 0.3, (0.0, 0.1)), vs.dirichletbc((0, 0))
    moving = [walls, vs.dirichletbc((1, 0), "inner"), vs.slipbc("rim", length=0.1)]
    cases = [
        (sector(3, 6, angle=np.pi).revolved("x"), {"bcs": moving}),
        (cell, {"mean_velocity": (1, 0.5)}),
        (annulus(30, 8), {"bcs": vs.slipbc(), "f": stirring}),
    ]
    results = [vs.permeability(cell, 2, solver=solver)]
    for mesh, data in cases:
        V = vs.functionspace(mesh, ("NCVEM", 3))
        flows = [
            vs.StokesProblem(V, solver=solver, **data).solve(),
            *vs.NavierStokesProblem(V, solver=solver, **data).evolve(0.05, 0.1, tolerance=1e-11),
        ]
        for flow in flows:
            on_walls = np.append(flow.walls.traction, flow.driving_force)
            results += [flow.dofs, flow.pressure.coefficients, on_walls, flow.error_estimate]
    return results


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*The load is balanced")
    pairs = zip(solve("petsc"), solve("lu"), strict=True)
    own = max(np.abs(ours - serial).max() / np.abs(serial).max() for ours, serial in pairs)
    worst = max(MPI.COMM_WORLD.allgather(own))
    if MPI.COMM_WORLD.rank == 0:
        print(worst)
