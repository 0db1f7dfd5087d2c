"""Adaptive and uniform refinement at a re-entrant corner: error against unknowns N.

python benchmarks/l_shape.py
"""

import argparse
import sys

import numpy as np

import vemstokes as vs
from problems import Floats, demo
from vemstokes.flow.adaptivity import mark_cells

corner = demo("adaptive_corner")

SETTLED = 20  # rates and ratios are taken over this last factor of N


def refine_until(order: int, unknowns: float, fraction: float) -> Floats:
    """Return the unknowns, the errors and the estimates of the meshes that count."""
    mesh, rows = vs.mesh.create_voronoi(30, corner.L_SHAPE), []
    while True:
        flow = corner.problem(mesh, order).solve()
        error = flow.errors(corner.velocity, gradient=corner.gradient).velocity_h1
        rows.append((flow.report.unknowns, error, np.linalg.norm(flow.error_estimate)))
        if flow.report.unknowns >= unknowns:
            return np.transpose([row for row in rows if row[0] * SETTLED >= rows[-1][0]])
        mesh = vs.mesh.refine(mesh, mark_cells(flow.error_estimate, fraction))


def rate(sizes: Floats, errors: Floats) -> float:
    return -float(np.polyfit(np.log(sizes), np.log(errors), 1)[0])


def main() -> int | str:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--unknowns", type=int, default=80_000)
    parser.add_argument("--orders", type=int, nargs="+", default=[1, 2, 3])
    options = parser.parse_args()
    print("| k | N | error | rate | estimate / error | rate if uniform |\n" + "|---" * 6 + "|")
    missed = False
    for order in options.orders:
        sizes, errors, estimates = refine_until(order, options.unknowns, 0.5)
        uniform = rate(*refine_until(order, options.unknowns / 8, 1.0)[:2])
        found, ratios = rate(sizes, errors), estimates / errors
        shown = (f"{errors[-1]:.2e}", f"{found:.2f}", f"{ratios.min():.2f} to {ratios.max():.2f}")
        print("", order, int(sizes[-1]), *shown, f"{uniform:.2f}", "", sep=" | ", flush=True)
        missed |= found < 0.9 * order / 2 or ratios.max() > 1.3 * ratios.min()
    return "A rate is too low, or a ratio unsteady." if missed else 0


if __name__ == "__main__":
    sys.exit(main())
