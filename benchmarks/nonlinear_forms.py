"""Time nonlinear flows in UFL against the built-in problems, from the mesh to all fields.

python benchmarks/nonlinear_forms.py
python benchmarks/nonlinear_forms.py --cells 1024 --orders 2 --repeats 3 --cpu
"""

import argparse
import statistics
import time
from collections.abc import Callable
from typing import Any

import ufl
from ufl import dot, dx, grad, inner, sym

import vemstokes as vs

LID = [vs.dirichletbc(0), vs.dirichletbc(lambda x: (16 * (x[0] * (1 - x[0])) ** 2, 0), "top")]
SIDES = [vs.dirichletbc(1, "left"), vs.dirichletbc(0, "right")]
REYNOLDS, PRANDTL, RAYLEIGH = 400, 0.71, 1e4
BLOOD = vs.rheology.Carreau(zero_shear=1.0, infinite_shear=0.06, time=3.3, index=0.36)


def unknown(space: Any) -> tuple[Any, Any]:
    return vs.Function(space), ufl.TestFunction(space)


def navier_stokes(V: Any) -> vs.Flow:
    return vs.NavierStokesProblem(V, bcs=LID, viscosity=1 / REYNOLDS).solve()


def navier_stokes_in_ufl(V: Any) -> vs.NonlinearProblem:
    u, v = unknown(vs.divergence_free_subspace(V, LID))
    return vs.NonlinearProblem((inner(grad(u), grad(v)) / REYNOLDS + dot(grad(u) * u, v)) * dx, u)


def carreau(V: Any) -> vs.Flow:
    return vs.StokesProblem(V, bcs=LID, viscosity=BLOOD).solve()


def carreau_in_ufl(V: Any) -> vs.NonlinearProblem:
    u, v = unknown(vs.divergence_free_subspace(V, LID))
    strain, drop = sym(grad(u)), BLOOD.zero_shear - BLOOD.infinite_shear
    thinning = (1 + BLOOD.time**2 * 2 * inner(strain, strain)) ** ((BLOOD.index - 1) / 2)
    viscosity = BLOOD.infinite_shear + drop * thinning
    return vs.NonlinearProblem(2 * viscosity * inner(strain, grad(v)) * dx, u)


def boussinesq(V: Any) -> vs.Flow:
    lift = (0, PRANDTL * RAYLEIGH)
    return vs.BoussinesqProblem(V, viscosity=PRANDTL, buoyancy=lift, heat_bcs=SIDES).solve()


def boussinesq_in_ufl(V: Any) -> vs.NonlinearProblem:
    u, v = unknown(vs.divergence_free_subspace(V))
    T, s = unknown(vs.functionspace(V.mesh, ("NCVEM", V.degree, ())))
    F = PRANDTL * (inner(grad(u), grad(v)) - RAYLEIGH * T * v[1]) + dot(grad(u) * u, v)
    G = inner(grad(T), grad(s)) + dot(u, grad(T)) * s
    return vs.NonlinearProblem([F * dx, G * dx], [u, T], [None, SIDES])


CASES = {
    "Navier-Stokes": (navier_stokes, navier_stokes_in_ufl),
    "Carreau": (carreau, carreau_in_ufl),
    "Boussinesq": (boussinesq, boussinesq_in_ufl),
}


def compare(
    mesh: vs.Mesh, order: int, case: tuple[Any, Any], repeats: int, clock: Callable[[], float]
) -> tuple[float, ...]:
    """Return the two median times, taken in turn, and the relative L2 difference in velocity."""
    times = []
    for _ in range(repeats + 1):
        start = clock()
        flow = case[0](vs.functionspace(mesh, ("NCVEM", order)))
        middle = clock()
        problem = case[1](vs.functionspace(mesh, ("NCVEM", order)))
        found = problem.solve()
        u = (found[0] if isinstance(found, list) else found).field
        _ = problem.pressure().field
        times.append((middle - start, clock() - middle))
    gap, size = (vs.assemble_scalar(dot(each, each) * dx) for each in (u - flow.velocity, u))
    return *map(statistics.median, zip(*times[1:], strict=True)), (gap / size) ** 0.5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, default=4096)
    parser.add_argument("--orders", type=int, nargs="+", default=[2, 3])
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--cpu", action="store_true", help="count CPU time, for a busy machine")
    arguments = parser.parse_args()
    mesh = vs.mesh.create_voronoi(arguments.cells, iterations=5)
    clock = time.process_time if arguments.cpu else time.perf_counter
    print(f"{mesh.num_cells} Voronoi cells; medians of {arguments.repeats} warm runs")
    print("| problem | k | built in (s) | UFL (s) | ratio | difference |\n" + "|---" * 6 + "|")
    for order in arguments.orders:
        for name, case in CASES.items():
            ours, theirs, difference = compare(mesh, order, case, arguments.repeats, clock)
            row = f"{ours:.3f} | {theirs:.3f} | {theirs / ours:.2f} | {difference:.0e}"
            print(f"| {name} | {order} | {row} |", flush=True)


if __name__ == "__main__":
    main()
