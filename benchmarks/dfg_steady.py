"""The DFG benchmark 2D-1 on graded Voronoi meshes with a curved wall, against its published values.

python benchmarks/dfg_steady.py
"""

import argparse
import sys

import numpy as np

import dfg_cylinder

REFERENCE = np.array([5.57953523384, 0.010618948146, 0.11752016697])
ALLOWED = 0.01  # per cent


def main() -> int | str:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, nargs="+", default=[60, 100, 150])
    parser.add_argument("--order", type=int, default=8)
    options = parser.parse_args()
    print("| cells | unknowns | drag | lift | pressure difference |\n|---|---|---|---|---|")
    for cells in options.cells:
        flow = dfg_cylinder.steady(dfg_cylinder.curved_channel(cells), options.order)
        values = np.array(dfg_cylinder.measure(flow, mean_speed=0.2))
        errors = 100 * (values / REFERENCE - 1)
        shown = (f"{v:.7g} ({e:+.4f}%)" for v, e in zip(values, errors, strict=True))
        print("", cells, flow.report.unknowns, *shown, "", sep=" | ", flush=True)
    return 0 if (np.abs(errors) <= ALLOWED).all() else "The last mesh misses a target."


if __name__ == "__main__":
    sys.exit(main())
