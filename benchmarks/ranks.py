"""Peak memory on each rank: `mpirun -n N python benchmarks/ranks.py CELLS ORDER`."""

import sys

from mpi4py import MPI

from harness import peak_gib, timed
from ours import paper_problem
from squares import voronoi_mesh

if __name__ == "__main__":
    world, (cells, order) = MPI.COMM_WORLD, map(int, sys.argv[1:])
    arrays = world.bcast(voronoi_mesh(cells) if world.rank == 0 else None)
    problem = paper_problem(arrays, order, solver="petsc")
    seconds, flow = timed(problem.solve)
    peaks = world.gather(round(peak_gib(), 2))
    if world.rank == 0:
        print(f"{flow.report.unknowns:,} unknowns in {seconds:.1f} s; peak GiB by rank: {peaks}")
