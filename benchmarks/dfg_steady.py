"""The DFG benchmark 2D-1 on graded Voronoi meshes, against its published values.

python benchmarks/dfg_steady.py
"""

import argparse
import sys

import numpy as np

from problems import demo

cylinder_wake = demo("cylinder_wake")

REFERENCE = np.array([5.57953523384, 0.010618948146, 0.11752016697])
ALLOWED = np.array([0.05, 1.0, 0.2])  # per cent


def main() -> int | str:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, nargs="+", default=[1000, 2000, 4000])
    parser.add_argument("--order", type=int, default=3)
    parser.add_argument("--sides", type=int, default=512, help="of the cylinder's polygon")
    options = parser.parse_args()
    print("| cells | unknowns | drag | lift | pressure difference |\n|---|---|---|---|---|")
    for cells in options.cells:
        flow = cylinder_wake.steady(cylinder_wake.channel(cells, options.sides), options.order)
        values = np.array(cylinder_wake.measure(flow, mean_speed=0.2))
        errors = 100 * (values / REFERENCE - 1)
        shown = (f"{v:.7g} ({e:+.3f}%)" for v, e in zip(values, errors, strict=True))
        print("", cells, flow.report.unknowns, *shown, "", sep=" | ", flush=True)
    return 0 if (np.abs(errors) <= ALLOWED).all() else "The last mesh misses a target."


if __name__ == "__main__":
    sys.exit(main())
