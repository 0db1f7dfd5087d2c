"""Run on every rank: solve with viscosity laws and PETSc, and compare with the serial solves."""

import numpy as np
from compare import channel
from mpi4py import MPI

import vemstokes as vs

V = vs.functionspace(channel(), ("NCVEM", 2))
BCS = [vs.dirichletbc(0), vs.inflowbc(1, "left"), vs.outflowbc("right"), vs.slipbc("hole1", 0.1)]
VISCOSITY = {  # some ranks have none of a law, and no slip wall
    None: vs.rheology.PowerLaw(1, 0.4),
    (lambda x: x[0] > 1.6): 0.5,
    (lambda x: x[0] > 2.6): vs.rheology.HerschelBulkley(1, 1),
}


def results(kind, solver):
    problem = kind(V, lambda x: (x[1], 0), BCS, VISCOSITY, solver=solver)
    for flow in (problem.solve(), *problem.evolve(0.1, 0.2)):
        yield from (flow.dofs, flow.force("hole1"), flow.dissipation, flow.error_estimate)
        yield np.log(flow.viscosity.cell_means())


if __name__ == "__main__":
    own = max(
        np.abs(ours - serial).max() / np.abs(serial).max()
        for kind in (vs.StokesProblem, vs.NavierStokesProblem)
        for ours, serial in zip(results(kind, "petsc"), results(kind, "lu"), strict=True)
    )
    worst = max(MPI.COMM_WORLD.allgather(own))
    if MPI.COMM_WORLD.rank == 0:
        print(worst)
