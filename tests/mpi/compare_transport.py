"""Run on every rank: carry scalars and heat with PETSc, and compare with the serial solves."""

import numpy as np
import shapely
from mpi4py import MPI

import vemstokes as vs


def results(scalar):
    parts = ["left", "right", "top", "baffle"]
    measures = [scalar.production, scalar.accumulation, *map(scalar.flux, parts)]
    return [scalar.coefficients, np.array([*measures, *map(scalar.mean, parts)])]


def solve(solver):
    mesh = vs.mesh.create_rectangle(((0, 0), (2, 1)), (10, 5))
    mesh = mesh.with_boundaries({"baffle": shapely.LineString([(1, 0), (1, 0.6)])}, interior=True)
    V, walls = (
        vs.functionspace(mesh, ("NCVEM", 2)),
        [vs.dirichletbc(0), vs.dirichletbc(0, "baffle")],
    )
    bcs = [*walls, vs.inflowbc(1, "left"), vs.outflowbc("right")]
    flow = vs.NavierStokesProblem(V, bcs=bcs, viscosity=0.02, solver=solver).solve()
    jump = vs.dirichletbc(lambda x: x[1] < 0.47, "left")
    dye = vs.TransportProblem(flow, 1e-6, [jump], solver=solver)
    heat = [vs.transferbc(0, 1, "left"), vs.transferbc(2, 0, "top"), vs.influxbc(1, "baffle")]
    given = (lambda x: 0.1 + x[0], heat, lambda x: x[1])
    scalars = [
        dye.solve(),
        *dye.evolve(0.1, 0.4, initial=lambda x: x[0] / 2, step_tolerance=0.1),
        vs.TransportProblem(flow, *given, decay=2, order=3, solver=solver).solve(),
    ]
    heated = vs.BoussinesqProblem(
        V,
        bcs=bcs,
        viscosity=lambda T: np.exp(-T),
        buoyancy=lambda x: (0, 100 + x[0]),
        heat_bcs=heat,
        solver=solver,
    )
    flows = [
        heated.solve(),
        heated.solve(initial_temperature=0.5),
        *heated.evolve(0.01, 0.03, step_tolerance=0.1),
    ]
    scalars += [flow.temperature for flow in flows]
    of_flows = [each for f in flows for each in (f.dofs, f.force("top"), f.error_estimate)]
    return [*of_flows, *(each for scalar in scalars for each in results(scalar))]


if __name__ == "__main__":
    pairs = zip(solve("petsc"), solve("lu"), strict=True)
    own = max(np.abs(ours - serial).max() / np.abs(serial).max() for ours, serial in pairs)
    worst = max(MPI.COMM_WORLD.allgather(own))
    if MPI.COMM_WORLD.rank == 0:
        print(worst)
