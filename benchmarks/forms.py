"""Time Stokes and Brinkman flow in UFL against StokesProblem, from the mesh to both fields.

python benchmarks/forms.py
python benchmarks/forms.py --cells 4096 --orders 2 --repeats 3
"""

import argparse
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import ufl
from ufl import dx, grad, inner, sym

import vemstokes as vs

# The stress, the viscosity and the drag. The formulas serve NumPy and UFL alike.
CASES = {
    "Stokes": ("gradient", 1.0, 0.0),
    "Brinkman": ("gradient", 1.0, 100.0),
    "varying": ("symmetric", lambda x: 1 + x[0], lambda x: 100 * (1 + x[1])),
}


def force(x: Any) -> tuple[Any, Any]:
    return x[1] ** 2, x[0] * x[1]


def built_in(mesh: vs.Mesh, order: int, stress: str, viscosity: Any, drag: Any) -> tuple[Any, Any]:
    V = vs.functionspace(mesh, ("NCVEM", order))
    flow = vs.StokesProblem(V, force, viscosity=viscosity, drag=drag, stress=stress).solve()
    return flow.velocity, flow.pressure


def in_ufl(mesh: vs.Mesh, order: int, stress: str, viscosity: Any, drag: Any) -> tuple[Any, Any]:
    Z = vs.divergence_free_subspace(vs.functionspace(mesh, ("NCVEM", order)))
    u, v, x = ufl.TrialFunction(Z), ufl.TestFunction(Z), ufl.SpatialCoordinate(mesh)
    viscosity, drag = (each(x) if callable(each) else each for each in (viscosity, drag))
    rate = 2 * sym(grad(u)) if stress == "symmetric" else grad(u)
    a = (viscosity * inner(rate, grad(v)) + drag * inner(u, v)) * dx
    problem = vs.LinearProblem(a, inner(ufl.as_vector(force(x)), v) * dx)
    return problem.solve().field, problem.pressure().field


def compare(mesh: vs.Mesh, order: int, case: tuple[Any, ...], repeats: int) -> tuple[float, ...]:
    """Return the two median times, taken in turn, and the largest relative difference."""
    times: dict[Callable[..., Any], list[float]] = {built_in: [], in_ufl: []}
    fields = {}
    for _ in range(repeats + 1):
        for solve, seconds in times.items():
            start = time.perf_counter()
            fields[solve] = solve(mesh, order, *case)
            seconds.append(time.perf_counter() - start)
    x = mesh.cell_centroids.T
    pairs = [(ours(x), theirs(x)) for ours, theirs in zip(*fields.values(), strict=True)]
    difference = max(np.abs(a - b).max() / np.abs(a).max() for a, b in pairs)
    return *(statistics.median(seconds[1:]) for seconds in times.values()), difference


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, default=16384)
    parser.add_argument("--orders", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    mesh = vs.mesh.create_voronoi(arguments.cells, iterations=5)
    print(f"{mesh.num_cells} Voronoi cells; medians of {arguments.repeats} warm runs")
    print("| problem | k | StokesProblem (s) | UFL (s) | ratio | difference |\n" + "|---" * 6 + "|")
    for order in arguments.orders:
        for name, case in CASES.items():
            if order > 1 or case[0] == "gradient":
                ours, theirs, difference = compare(mesh, order, case, arguments.repeats)
                row = f"{ours:.3f} | {theirs:.3f} | {theirs / ours:.2f} | {difference:.0e}"
                print(f"| {name} | {order} | {row} |", flush=True)


if __name__ == "__main__":
    main()
