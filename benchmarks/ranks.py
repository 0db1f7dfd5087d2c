"""Peak memory on each rank: `mpirun -n N python benchmarks/ranks.py CELLS ORDER`."""

import sys

from mpi4py import MPI

import vemstokes as vs
from harness import peak_gib, timed, voronoi_mesh
from peers import paper_flow

if __name__ == "__main__":
    world, (cells, order) = MPI.COMM_WORLD, map(int, sys.argv[1:])
    arrays = world.bcast(voronoi_mesh(cells) if world.rank == 0 else None)
    V = vs.functionspace(vs.Mesh(*arrays), ("NCVEM", order))
    problem = vs.StokesProblem(V, paper_flow.force, solver="petsc")
    seconds, flow = timed(problem.solve)
    peaks = world.gather(round(peak_gib(), 2))
    if world.rank == 0:
        print(f"{flow.report.unknowns:,} unknowns in {seconds:.1f} s; peak GiB by rank: {peaks}")
