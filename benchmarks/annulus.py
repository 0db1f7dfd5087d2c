"""Between two circles: flow from a source, and Couette flow."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

import vemstokes as vs
from problems import Floats


def annulus(n: int) -> vs.Mesh:
    """Return about n^2 Voronoi cells between the radii 1 and 2."""
    outer, inner = (shapely.Point(0, 0).buffer(radius, quad_segs=n // 2) for radius in (2, 1))
    return vs.mesh.create_voronoi(n * n, outer - inner)


def source(x: Floats) -> Floats:
    return np.asarray(x / (x[0] ** 2 + x[1] ** 2))


def couette(x: Floats) -> tuple[Floats, Floats]:
    """The inner cylinder turns at unit speed. The torque on it is -16 pi / 3."""
    spin = (4 / (x[0] ** 2 + x[1] ** 2) - 1) / 3
    return -spin * x[1], spin * x[0]


def solve(velocity: Callable[[Floats], Any], n: int, order: int = 2) -> vs.Flow:
    V = vs.functionspace(annulus(n), ("NCVEM", order))
    return vs.StokesProblem(V, bcs=[vs.dirichletbc(velocity)]).solve()


if __name__ == "__main__":
    for n in (8, 16, 32, 64):
        spring, turning = solve(source, n), solve(couette, n)
        print(
            f"{n * n:5} cells  source: H1 error {spring.errors(source).velocity_h1:.2e}, "
            f"flux {spring.flux('outer'):.9f}  Couette: H1 error "
            f"{turning.errors(couette).velocity_h1:.2e}, torque {turning.torque('hole1'):.6f}"
        )
