"""The order of the velocity's L2 error on Voronoi cells between curved walls.

python benchmarks/curved_orders.py
"""

import sys
from typing import Any

import numpy as np
import shapely

import vemstokes as vs
from harness import print_table
from problems import Floats

SIZES = (32, 80)  # about the square root of the number of cells


def shell(size: int, is_revolved: bool) -> vs.Mesh:
    """Return the ring between the radii 1 and 2, or the spherical shell."""
    outer, inner = (shapely.Point(0, 0).buffer(r, quad_segs=size * r // 4) for r in (2, 1))
    ring = (outer - inner).intersection(shapely.box(-3, 0 if is_revolved else -3, 3, 3))
    walls = {"in": inner.exterior, "out": outer.exterior}
    mesh = vs.mesh.create_voronoi(size**2, ring).with_boundaries(walls)
    mesh = mesh.with_curves({"in": vs.mesh.circle((0, 0), 1), "out": vs.mesh.circle((0, 0), 2)})
    return mesh.revolved("x") if is_revolved else mesh


def potential(x: Floats) -> Any:
    return np.exp(x[0]) * np.array([np.cos(x[1]), -np.sin(x[1])])


def stirred(x: Floats) -> Any:
    return np.array([-x[1], x[0]]) * np.hypot(*x) * (np.hypot(*x) - 4)


def stirring(x: Floats) -> Any:
    return np.array([x[1], -x[0]]) * (8 - 12 / np.hypot(*x))


def past_sphere(x: Floats) -> Any:
    r, along = np.hypot(*x), np.array([[1.0], [0.0]])
    return along - 0.75 * (along + x[0] * x / r**2) / r - (along - 3 * x[0] * x / r**2) / (4 * r**3)


CASES: dict[str, tuple[Any, dict[str, Any]]] = {
    "no slip": (potential, {"bcs": vs.dirichletbc(potential)}),
    "slip": (stirred, {"f": stirring, "bcs": [vs.dirichletbc(stirred, "in"), vs.slipbc("out")]}),
    "revolved": (past_sphere, {"bcs": vs.dirichletbc(past_sphere)}),
}


def rate(name: str, order: int) -> float:
    exact, data = CASES[name]
    spaces = (vs.functionspace(shell(n, name == "revolved"), ("NCVEM", order)) for n in SIZES)
    coarse, fine = (vs.StokesProblem(V, **data).solve().errors(exact).velocity_l2 for V in spaces)
    return float(np.log(coarse / fine) / np.log(SIZES[1] / SIZES[0]))


def main() -> int | str:
    rates = {(n, k): rate(n, k) for n in CASES for k in range(1 + (n == "slip"), 5)}
    rows = ([name, *(rates.get((name, k), "") for k in range(1, 5))] for name in CASES)
    print_table("L2 orders", ["walls", "k = 1", "k = 2", "k = 3", "k = 4"], rows)
    return 0 if all(found > k + 0.75 for (_, k), found in rates.items()) else "An order is missed."


if __name__ == "__main__":
    sys.exit(main())
