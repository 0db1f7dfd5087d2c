"""Time loading and checking a Voronoi mesh against its size, and against the k = 1 solve.

python benchmarks/mesh_loading.py                 # up to a million cells
python benchmarks/mesh_loading.py --cells 1000 10000 --formats vtu
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import vemstokes as vs


def seconds(action: Callable[[], object], repeats: int) -> float:
    """Return the median time of `action`."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def solve(mesh: vs.Mesh) -> vs.Flow:
    space = vs.functionspace(mesh, ("NCVEM", 1))
    return vs.StokesProblem(space, f=lambda x: (x[1], -x[0])).solve()


def measure(num_cells: int, formats: list[str], folder: Path, repeats: int) -> dict[str, float]:
    """Return the seconds to check the arrays, to load each format (checks included), to solve."""
    mesh = vs.mesh.create_voronoi(num_cells, iterations=2)
    cells = vs.mesh.Cells(mesh.cell_offsets, mesh.cell_vertices)
    times = {"check": seconds(partial(vs.Mesh, mesh.points, cells), repeats)}
    for suffix in formats:
        path = folder / f"voronoi_{num_cells}.{suffix}"
        vs.write_mesh(path, mesh)
        times[suffix] = seconds(partial(vs.read_mesh, path), repeats)
    return times | {"solve": seconds(partial(solve, mesh), 1)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, nargs="+", default=[10**4, 10**5, 10**6])
    parser.add_argument("--formats", nargs="+", default=["vtu", "xdmf", "off", "mat"])
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    columns = ["check", *arguments.formats, "solve"]
    print("Seconds, and in brackets microseconds a cell.\n")
    print(f"| cells | {' | '.join(columns)} | slowest load / solve |")
    print("|---" * (len(columns) + 2) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        (warm_up := Path(scratch, "warm_up")).mkdir()
        measure(100, arguments.formats, warm_up, 1)
        for count in arguments.cells:
            times = measure(count, arguments.formats, Path(scratch), arguments.repeats)
            row = " | ".join(f"{times[c]:.3g} ({1e6 * times[c] / count:.1f})" for c in columns)
            ratio = max(times[suffix] for suffix in arguments.formats) / times["solve"]
            print(f"| {count:,} | {row} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
