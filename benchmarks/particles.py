"""Time ten thousand particles through 10,000 Voronoi cells, beside the solve of their flow."""

import time

import numpy as np

import vemstokes as vs

BCS = [vs.dirichletbc((0, 0)), vs.inflowbc(1 / 6, "left"), vs.outflowbc("right")]


def run(cells: int, order: int, count: int) -> str:
    """Return the times, and the largest error of a residence time in Poiseuille flow."""
    space = vs.functionspace(vs.mesh.create_voronoi(cells), ("NCVEM", order))
    start = time.perf_counter()
    flow = vs.StokesProblem(space, bcs=BCS).solve()
    solved = time.perf_counter()
    paths = flow.trace("left", count=count)
    tracing, solving = time.perf_counter() - solved, solved - start
    y = paths.starts[1]
    return (
        f"k = {order}: {count:,} particles in {tracing:.2f} s, {tracing / solving:.1f} times the "
        f"solve; largest relative error {np.abs(paths.times * y * (1 - y) - 1).max():.1e}"
    )


if __name__ == "__main__":
    run(20, 2, 10)  # loads the kernels
    for order in (2, 3):
        print(run(10_000, order, 10_000))
