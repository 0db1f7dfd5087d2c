"""The H1 error against time in the paper's problem, on Gmsh's triangles."""

import numpy as np

from harness import RESULTS, print_table
from jobs.stokes import entries, warm_up
from race import THREADS, Entry, Track
from squares import triangles

# The marker and the numbers of triangles for each order.
ORDERS = {
    2: ("o", (160, 640, 2_500, 10_000)),
    3: ("s", (40, 160, 640, 2_500)),
    5: ("^", (40, 160, 640)),
    8: ("D", (10, 40, 160)),
}


def run(small: bool) -> None:
    curves: dict[tuple[str, int], list[Entry]] = {}
    with Track() as track:
        for order, (_, counts) in ORDERS.items():
            warm_up(track, order)
            for count in counts[: 1 if small else None]:
                mine, *pairs = entries(triangles(count), order)
                teams = [[mine], *([pair.on(n) for n in THREADS] for pair in pairs)]
                for entry in track.race(teams, 3):
                    curves.setdefault((entry.method, order), []).append(entry)
    rows = (
        (order, len(entry.arguments[0].cells), entry, entry.seconds, entry.measured)
        for (_, order), curve in curves.items()
        for entry in curve
    )
    path = RESULTS / "error-against-time.png"
    print_table(f"The points of {path}", ("k", "Triangles", "Method", "Seconds", "H1 error"), rows)
    RESULTS.mkdir(exist_ok=True)
    _draw(curves, str(path))


def _draw(curves: dict[tuple[str, int], list[Entry]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.8), layout="constrained")
    axes, methods = figure.subplots(), list(dict.fromkeys(method for method, _ in curves))
    for (method, order), curve in curves.items():
        points = np.transpose([(entry.seconds, entry.measured) for entry in curve])
        axes.loglog(*points, color=f"C{methods.index(method)}", marker=ORDERS[order][0])
    for index, method in enumerate(methods):
        axes.plot([], [], color=f"C{index}", label=method)
    for order, (marker, _) in ORDERS.items():
        axes.plot([], [], marker, color="grey", label=f"k = {order}")
    axes.set(xlabel="seconds, from mesh arrays to velocity and pressure", ylabel="H1 error")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=3, fontsize="small", frameon=False)
    figure.savefig(path, dpi=100)
