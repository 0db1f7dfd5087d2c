"""The default solver against the paper's CG and against PARDISO."""

import importlib.util

from harness import isolated, peak_gib, print_table, timed, warm_median
from ours import h1_error, paper_problem
from squares import grid, voronoi_mesh


def cg(small: bool) -> None:
    side = 4 if small else 128
    arrays = grid(side, "square")
    runs = {
        "default": warm_median(lambda: paper_problem(arrays, 3).solve(), 3),
        "paper": timed(lambda: paper_problem(arrays, 3, scheme="classical", solver="cg").solve()),
    }
    rows = [
        (name, seconds, h1_error(flow), seconds / runs["default"][0])
        for name, (seconds, flow) in runs.items()
    ]
    print_table(f"k = 3, h = 1/{side}", ("Scheme and solver", "Seconds", "H1 error", "Ratio"), rows)


def pardiso(small: bool) -> None:
    if importlib.util.find_spec("pypardiso") is None:
        print("\nPARDISO is left out; it needs `pip install pypardiso`.")
        return
    rows = (
        (cells, 2, solver, *isolated(_solver_seconds, cells, 2, solver))
        for cells in ((256,) if small else (16_384, 65_536))
        for solver in ("cholesky", "pardiso")
    )
    print_table("PARDISO", ("Cells", "k", "Solver", "Seconds", "Factorisation", "Peak GiB"), rows)


def _solver_seconds(cells: int, order: int, solver: str) -> tuple[float, float, float]:
    arrays = voronoi_mesh(cells)
    seconds, flow = warm_median(lambda: paper_problem(arrays, order, solver=solver).solve(), 3)
    return seconds, flow.report.seconds["factorisation"], peak_gib()
