"""The orders of convergence on Kovasznay's flow, on Voronoi meshes, and Newton's residuals.

python benchmarks/kovasznay.py
"""

import argparse
import sys

import numpy as np

import vemstokes as vs
from problems import demo

kovasznay_flow = demo("kovasznay_flow")


def main() -> int | str:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, nargs="+", default=[256, 1024, 4096])
    parser.add_argument("--orders", type=int, nargs="+", default=[1, 2, 3])
    options = parser.parse_args()
    meshes = [vs.mesh.create_voronoi(cells, kovasznay_flow.BOX) for cells in options.cells]
    print("On the last mesh; the orders in brackets are fitted over all.")
    print("| k | velocity H1 | velocity L2 | pressure L2 | residuals |\n|---|---|---|---|---|")
    missed = False
    for order in options.orders:
        errors = []
        for mesh in meshes:
            flow = kovasznay_flow.solve(mesh, order)
            found = flow.errors(kovasznay_flow.velocity, kovasznay_flow.pressure)
            errors.append((found.velocity_h1, found.velocity_l2, found.pressure_l2))
        rates = np.polyfit(-np.log(options.cells) / 2, np.log(errors), 1)[0]
        shown = (f"{error:.2e} ({rate:.2f})" for error, rate in zip(errors[-1], rates, strict=True))
        residuals = ", ".join(f"{each:.0e}" for each in flow.report.history)
        print("", order, *shown, residuals, "", sep=" | ", flush=True)
        missed |= rates.min() < order - 0.1
    return "An order is too low." if missed else 0


if __name__ == "__main__":
    sys.exit(main())
