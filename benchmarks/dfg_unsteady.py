"""The DFG benchmark 2D-3 on a graded Voronoi mesh, against John's values of 2004.

python benchmarks/dfg_unsteady.py
python benchmarks/dfg_unsteady.py --cells 500 --order 2 --dt 0.01
"""

import argparse
import sys

import numpy as np

import dfg_cylinder
from problems import Floats

CELLS, ORDER, STEP = 1000, 3, 0.005
# The value, its time, and the error allowed in per cent.
PEAKS = {"drag": (2.950921575, 3.93625, 1.0), "lift": (0.47795, 5.693125, 5.0)}
LAST_PRESSURE_DIFFERENCE = -0.1116


def peak(times: Floats, values: Floats) -> tuple[float, float]:
    """Return the top of the parabola through the largest sample and its neighbours."""
    top = np.argmax(values)
    parabola = np.polynomial.Polynomial.fit(times[top - 1 : top + 2], values[top - 1 : top + 2], 2)
    (time,) = parabola.deriv().roots()
    return float(parabola(time)), float(time)


def main() -> int | str:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, default=CELLS)
    parser.add_argument("--order", type=int, default=ORDER)
    parser.add_argument("--dt", type=float, default=STEP)
    options = parser.parse_args()
    rows, iterations = [], []
    for flow in dfg_cylinder.pulse(dfg_cylinder.channel(options.cells), options.order, options.dt):
        rows.append((flow.time or 0.0, *dfg_cylinder.measure(flow, mean_speed=1.0)))
        iterations.append(len(flow.report.history))
    times, *forces, difference = np.transpose(rows)
    print(f"{flow.report.unknowns} unknowns, {len(rows)} steps of {np.mean(iterations):.1f} solves")
    missed = []
    for (name, (known, when, allowed)), values in zip(PEAKS.items(), forces, strict=True):
        value, time = peak(times, values)
        error = 100 * (value / known - 1)
        print(
            f"peak {name}: {value:.5f} ({error:+.2f}%) at t = {time:.4f}; known {known} at {when}"
        )
        missed += [name] * int(abs(error) > allowed)
    print(f"pressure difference at t = 8: {difference[-1]:.4f}; known {LAST_PRESSURE_DIFFERENCE}")
    return f"Missed the peak {' and '.join(missed)}." if missed else 0


if __name__ == "__main__":
    sys.exit(main())
