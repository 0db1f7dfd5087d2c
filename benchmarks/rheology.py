"""Power-law and Bingham channels against their exact flow rates, and the cost of a law.

python benchmarks/rheology.py
"""

import sys
import time
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

import vemstokes as vs
from vemstokes.rheology import Carreau, HerschelBulkley, Law, PowerLaw

WALL = vs.dirichletbc((0, 0))


def channel(mesh: vs.Mesh, law: Law) -> vs.Flow:
    """Return the flow of order 3 for the half-width 1 and the pressure gradient 1."""
    bcs = [WALL, vs.outflowbc("left", 1), vs.outflowbc("right")]
    return vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", 3)), bcs=bcs, viscosity=law).solve()


def exact_gradient(
    law: PowerLaw | HerschelBulkley, x: NDArray[np.float64]
) -> tuple[ArrayLike, ...]:
    excess = np.maximum(np.abs(x[1]) - getattr(law, "yield_stress", 0), 0)
    return 0, -np.sign(x[1]) * excess ** (1 / law.index), 0, 0


def timed_cavity(mesh: vs.Mesh, viscosity: float | Law) -> tuple[float, int]:
    start, bcs = time.process_time(), [WALL, vs.dirichletbc((1, 0), "top")]
    V = vs.functionspace(mesh, ("NCVEM", 2))
    flow = vs.StokesProblem(V, bcs=bcs, viscosity=viscosity, stress="symmetric").solve()
    return time.process_time() - start, len(flow.report.history)


def main() -> int | str:
    cases: list[tuple[PowerLaw | HerschelBulkley, float, float]]
    cases = [(PowerLaw(1, n), 2 * n / (2 * n + 1), 1e-4) for n in (0.2, 0.4, 0.7, 1.5, 2)]
    cases += [
        (HerschelBulkley(s, 1), 2 / 3 * (1 - 1.5 * s + s**3 / 2), 5e-3) for s in (0.2, 0.5, 0.8)
    ]
    mesh, missed = vs.mesh.create_voronoi(800, ((0, -1), (1, 1))), False
    print("| law | error of the flow rate | iterations | estimate / error |\n|---|---|---|---|")
    for law, exact, target in cases:
        flow = channel(mesh, law)
        error = abs(flow.flux("right") / exact - 1)
        true = flow.errors((0, 0), gradient=partial(exact_gradient, law)).velocity_h1
        ratio = np.linalg.norm(flow.error_estimate) / true
        print(f"| {law} | {error:.1e} | {len(flow.report.history)} | {ratio:.1f} |", flush=True)
        missed |= error > target
    mesh = vs.mesh.create_voronoi(4000)
    plain = min(timed_cavity(mesh, 1.0)[0] for _ in range(2))
    print("\n| cavity | iterations | CPU time / Newtonian |\n|---|---|---|")
    for fluid in (
        Carreau(16, 1, 3, 0.36),
        PowerLaw(1, 0.2),
        PowerLaw(1, 2),
        HerschelBulkley(50, 1),
    ):
        seconds, iterations = timed_cavity(mesh, fluid)
        print(f"| {fluid} | {iterations} | {seconds / plain:.1f} |", flush=True)
    return "A flow rate is out of bounds." if missed else 0


if __name__ == "__main__":
    sys.exit(main())
