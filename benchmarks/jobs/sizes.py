"""Time and peak memory on Voronoi meshes of growing size, each in a new process."""

import statistics
import tempfile
from collections.abc import Sequence
from pathlib import Path

import paper_flow
from harness import Row, isolated, peak_gib, print_table, timed
from ours import h1_error, paper_problem
from squares import voronoi_mesh
from vemstokes.flow.memory import estimate_memory

HEADER = (
    *("Cells", "k", "Unknowns", "Seconds", "Rest / all", "Rest, µs a cell"),
    *("Second solve / first", "Export / solve", "Peak GiB", "Estimated GiB", "H1 error / h^k"),
)


def million(small: bool) -> None:
    _table([(1_000 if small else 1_000_000, 1)], 1)


def large(small: bool) -> None:
    _table([(250 if small else 250_000, 2)], 1)


def phases(small: bool) -> None:
    sizes = (256,) if small else (4_096, 16_384, 65_536)
    _table([(cells, order) for order in (1, 2, 3) for cells in sizes], 3)


def _table(cases: Sequence[tuple[int, int]], runs: int) -> None:
    for cells, _ in cases:
        isolated(_keep_mesh, cells)
    print_table("Voronoi meshes", HEADER, (isolated(_measure, *case, runs) for case in cases))


def _keep_mesh(cells: int) -> None:
    voronoi_mesh(cells)


def _measure(cells: int, order: int, runs: int) -> Row:
    paper_problem(voronoi_mesh(64), order).solve()
    arrays, samples, peaks = voronoi_mesh(cells), [], []
    for run in range(1, runs + 1):
        building, problem = timed(paper_problem, arrays, order)
        solving, flow = timed(problem.solve)
        peaks.append(peak_gib())
        again = timed(problem.solve, f=paper_flow.force)[0]
        with tempfile.TemporaryDirectory() as folder:
            export = timed(flow.write, Path(folder) / "flow.xdmf")[0]
        total = building + solving
        rest = total - flow.report.seconds["factorisation"]
        samples.append((total, rest / total, 1e6 * rest / cells, again / total, export / total))
        del problem
        if run < runs:
            del flow
    medians = [statistics.median(column) for column in zip(*samples, strict=True)]
    estimate = estimate_memory(cells, flow.mesh.num_edges, order) / 2**30
    error = h1_error(flow) * cells ** (order / 2)
    return cells, order, flow.report.unknowns, *medians, peaks[0], estimate, error
