"""Time to an accurate answer, against NGSolve and scikit-fem and against the paper's CG.

Run `make benchmark`, or name some of the parts: peers, cold, cg, phases, large, pardiso.
"""

import importlib.util
import os
import statistics
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from harness import (
    RESULTS,
    isolated,
    new_process,
    peak_gib,
    print_machine,
    print_table,
    timed,
    voronoi_mesh,
    warm_median,
)
from peers import PEERS, paper_flow


def triangles(count):
    """Return points, triangles and boundary edges of about `count` unstructured triangles."""
    import pygmsh

    import vemstokes as vs

    with pygmsh.geo.Geometry() as geometry:
        geometry.add_rectangle(0, 1, 0, 1, 0, mesh_size=(4 / 3**0.5 / count) ** 0.5)
        mesh = vs.mesh.from_gmsh(geometry)
    return mesh.points, mesh.cell_vertices.reshape(-1, 3), mesh.edges[mesh.boundary_edges]


def run_peer(name, arrays, order, is_last):
    seconds, error = timed(PEERS[name], *arrays, order)
    memory = peak_gib()
    return seconds, float(error()) if is_last else None, memory


def race(names, arrays, order, rounds):
    """Let the libraries take turns, each in its own process, so that noise strikes them alike."""
    runs = {name: [] for name in names}
    with ExitStack() as stack:
        processes = {name: stack.enter_context(new_process()) for name in names}
        for turn in range(rounds + 1):
            for name, process in processes.items():
                runs[name].append(
                    process.submit(run_peer, name, arrays, order, turn == rounds).result()
                )
    return {
        name: (statistics.median(run[0] for run in own[1:]), *own[-1][1:])
        for name, own in runs.items()
    }


def peers():
    rows, curves = [], {}
    for count in (2_500, 10_000, 40_000):
        arrays = triangles(count)
        for order in (2, 3, 5):
            names = list(PEERS)[: 3 if order == 2 and count <= 10_000 else 2]
            results = race(names, arrays, order, 9 if count <= 10_000 else 5)
            ours = results["vemstokes"]
            for name, result in results.items():
                curves.setdefault((name, order), []).append(result[:2])
                ratios = ("", "") if result is ours else (ours[0] / result[0], ours[1] / result[1])
                rows.append((len(arrays[1]), order, name, *result, *ratios))
    header = ("triangles", "k", "library", "seconds", "H1 error", "peak GiB")
    print_table("Peers", (*header, "our time / theirs", "our error / theirs"), rows)
    plot(curves)


def plot(curves):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(7, 4.8), layout="constrained")
    for (name, order), points in curves.items():
        style = f"C{list(PEERS).index(name)}{ {2: 'o', 3: 's', 5: '^'}[order] }-"
        axes.loglog(*np.transpose(points), style, label=f"{name}, k = {order}")
    axes.set(xlabel="seconds, from mesh arrays to velocity and pressure", ylabel="H1 error")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left", fontsize="small")
    RESULTS.mkdir(exist_ok=True)
    figure.savefig(RESULTS / "error-against-time.png", dpi=100)


def cold():
    """Time a new process on a small mesh, imports included."""
    with tempfile.TemporaryDirectory() as folder:
        arrays = Path(folder) / "mesh.npz"
        np.savez(arrays, *triangles(500))
        script = (
            "import sys, numpy, peers\n"
            "peers.PEERS[sys.argv[1]](*numpy.load(sys.argv[2]).values(), 2)"
        )

        def start(name, **variables):
            command, here = [sys.executable, "-c", script, name, arrays], Path(__file__).parent
            return subprocess.run(command, cwd=here, env=os.environ | variables, check=True)

        rows = [(name, warm_median(lambda name=name: start(name), 3)[0]) for name in PEERS]
        rows.append(
            ("vemstokes, first run ever", timed(start, "vemstokes", NUMBA_CACHE_DIR=folder)[0])
        )
    print_table("Cold start", ("library", "seconds"), rows)


def paper_problem(arrays, order, **options):
    import vemstokes as vs

    V = vs.functionspace(vs.Mesh(*arrays), ("NCVEM", order))
    return vs.StokesProblem(V, paper_flow.force, **options)


def cg():
    import vemstokes as vs

    squares = vs.mesh.create_unit_square(128)
    arrays = squares.points, squares.cell_vertices.reshape(-1, 4)
    runs = {
        "default": warm_median(lambda: paper_problem(arrays, 3).solve(), 3),
        "paper": timed(lambda: paper_problem(arrays, 3, scheme="classical", solver="cg").solve()),
    }
    rows = [
        (name, seconds, flow.errors(paper_flow.velocity).velocity_h1, seconds / runs["default"][0])
        for name, (seconds, flow) in runs.items()
    ]
    print_table("k = 3, h = 1/128", ("scheme and solver", "seconds", "H1 error", "ratio"), rows)


def solver_seconds(cells, order, solver):
    arrays = voronoi_mesh(cells)
    seconds, flow = warm_median(lambda: paper_problem(arrays, order, solver=solver).solve(), 3)
    return seconds, flow.report.seconds["factorisation"], peak_gib()


def pardiso():
    if importlib.util.find_spec("pypardiso") is None:
        print("\nPARDISO is left out; it needs `pip install pypardiso`.")
        return
    rows = (
        (cells, order, solver, *isolated(solver_seconds, cells, order, solver))
        for cells, order in ((16_384, 2), (65_536, 2))
        for solver in ("cholesky", "pardiso")
    )
    print_table("PARDISO", ("cells", "k", "solver", "seconds", "factorisation", "peak GiB"), rows)


def run_phases(cells, order, runs):
    from vemstokes.flow.memory import estimate_memory

    paper_problem(voronoi_mesh(64), order).solve()
    arrays, samples = voronoi_mesh(cells), []
    for _ in range(runs):
        problem = flow = None
        building, problem = timed(paper_problem, arrays, order)
        solving, flow = timed(problem.solve)
        memory, again = peak_gib(), timed(problem.solve, f=paper_flow.force)[0]
        with tempfile.TemporaryDirectory() as folder:
            export = timed(flow.write, Path(folder) / "flow.xdmf")[0]
        total = building + solving
        rest = total - flow.report.seconds["factorisation"]
        samples.append(
            (total, rest / total, 1e6 * rest / cells, again / total, export / total, memory)
        )
    del problem
    estimate = estimate_memory(cells, flow.mesh.num_edges, order) / 2**30
    error = flow.errors(paper_flow.velocity).velocity_h1
    medians = [statistics.median(column) for column in zip(*samples, strict=True)]
    return (
        cells,
        order,
        flow.report.unknowns,
        *medians[:-1],
        samples[0][-1],
        estimate,
        error * cells ** (order / 2),
    )


def phase_table(cases, runs):
    for cells, _ in cases:
        isolated(voronoi_mesh, cells)
    header = (
        "cells",
        "k",
        "unknowns",
        "seconds",
        "rest / all",
        "rest, µs a cell",
        "second solve / first",
    )
    header += ("export / solve", "peak GiB", "estimated GiB", "H1 error / h^k")
    print_table("Voronoi meshes", header, (isolated(run_phases, *case, runs) for case in cases))


def phases():
    phase_table([(cells, k) for k in (1, 2, 3) for cells in (4_096, 16_384, 65_536)], 3)


def large():
    phase_table([(1_000_000, 1), (250_000, 2)], 1)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, cold, cg, phases, large, pardiso)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {unknown.pop()!r}; choose from {', '.join(parts)}.")
    print_machine()
    for name in sys.argv[1:] or parts:
        parts[name]()
