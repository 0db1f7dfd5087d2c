"""The cavity at Reynolds number 1000, from rest, against Botella and Peyret's primary eddy.

python benchmarks/driven_cavity.py
"""

import argparse
import sys

import vemstokes as vs
from problems import demo

inertial_cavity = demo("inertial_cavity")

STRENGTH = 0.1189366  # at (0.5308, 0.5652)
ALLOWED = 0.1  # per cent


def main() -> int | str:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, nargs="+", default=[1000, 4000])
    parser.add_argument("--orders", type=int, nargs="+", default=[2, 3])
    options = parser.parse_args()
    print("| order | cells | residuals | primary eddy | centre |\n|---|---|---|---|---|")
    for order in options.orders:
        for cells in options.cells:
            flow = inertial_cavity.solve(vs.mesh.create_voronoi(cells), order)
            strength, (x, y) = inertial_cavity.primary_eddy(flow)
            error = 100 * (strength / STRENGTH - 1)
            shown = (f"{strength:.7f} ({error:+.3f}%)", f"({x:.4f}, {y:.4f})")
            print("", order, cells, len(flow.report.history), *shown, "", sep=" | ", flush=True)
    return 0 if abs(error) <= ALLOWED else "The last mesh misses the target."


if __name__ == "__main__":
    sys.exit(main())
