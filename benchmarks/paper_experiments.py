"""Kwak and Park's experiment section: their tables, error plots and solver comparison.

Their Voronoi meshes are not published, so the counts for those differ slightly from theirs.
"""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import paper_flow
import vemstokes as vs
from problems import Floats

ORDERS = (1, 2, 3)
SOLVERS = {"cg": "CG", "uzawa": "Uzawa", "cholesky": "Cholesky (default)"}


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n{title}")
    for row in (header, *rows):
        print("".join(f"{x:>20.3g}" if isinstance(x, float) else f"{x:>20}" for x in row))


def mesh_counts(mesh: vs.Mesh) -> tuple[int, int, int]:
    rim = len(mesh.boundary_edges)
    return mesh.num_cells, mesh.num_edges - rim, mesh.num_vertices - rim


def dimensions(mesh: vs.Mesh, k: int) -> tuple[int, int, int]:
    V, Q = vs.functionspace(mesh, ("NCVEM", k)), vs.functionspace(mesh, ("DG", k - 1))
    return V.dim - 2 * k * len(mesh.boundary_edges), Q.dim - 1, vs.divergence_free_subspace(V).dim


def solve(mesh: vs.Mesh, k: int, **options: Any) -> vs.Flow:
    V = vs.functionspace(mesh, ("NCVEM", k))
    return vs.StokesProblem(V, paper_flow.force, scheme="classical", **options).solve()


def errors(mesh: vs.Mesh, k: int) -> tuple[float, float | None]:
    found = solve(mesh, k).errors(paper_flow.velocity, paper_flow.pressure)
    return found.velocity_energy, found.pressure_projected


def solver_seconds(meshes: list[vs.Mesh], k: int, solver: str, cap: float) -> Floats:
    """Return the time of the linear solve on each mesh, and NaN from the first over `cap`."""
    seconds = np.full(len(meshes), np.nan)
    options = {} if solver == "cholesky" else {"max_seconds": cap}
    for index, mesh in enumerate(meshes):
        try:
            phases = solve(mesh, k, solver=solver, solver_options=options).report.seconds
        except vs.SolverError:
            break
        seconds[index] = phases.get("ordering", 0) + phases["factorisation"] + phases["solve"]
    return seconds


def run(sizes: list[int], cap: float, folder: Path) -> dict[tuple[str, int], Floats]:
    """Print the tables and draw the plots; return the errors, by mesh family and order."""
    families = {
        "squares": [vs.mesh.create_unit_square(n) for n in sizes],
        "Voronoi": [vs.mesh.create_voronoi(n * n) for n in sizes],
    }
    h, labels, results = 1 / np.array(sizes), [f"1/{n}" for n in sizes], {}
    figure, axes = plt.subplots(3, 3, figsize=(13, 11), layout="constrained")
    for column, (name, meshes) in enumerate(families.items()):
        rows = zip(labels, *np.transpose([mesh_counts(mesh) for mesh in meshes]), strict=True)
        print_table(f"Meshes: {name}", ("h", "cells", "inner edges", "inner vertices"), rows)
        for k in ORDERS:
            found = results[name, k] = np.array([errors(mesh, k) for mesh in meshes])
            counts = np.transpose([dimensions(mesh, k) for mesh in meshes])
            rows = zip(labels, *counts, *found.T, strict=True)
            print_table(f"{name}, k = {k}", ("h", "dim V0", "dim Q", "dim Z0", "E_v", "E_p"), rows)
            plot = axes[k - 1, column]
            plot.loglog(h, found, "o-", label=["$E_v$", "$E_p$"])
            plot.loglog(h, 2 * found[-1, 0] * (h / h[-1]) ** k, "k:", label=f"$h^{k}$")
            plot.set(title=f"{name}, k = {k}", xlabel="h", ylabel="error")
    for k in ORDERS:
        times = np.transpose(
            [solver_seconds(families["squares"], k, name, cap) for name in SOLVERS]
        )
        timings = [
            (n, *("*" if np.isnan(t) else t for t in row))
            for n, row in zip(labels, times, strict=True)
        ]
        print_table(
            f"Seconds on squares, k = {k} (*: over {cap:g})", ("h", *SOLVERS.values()), timings
        )
        axes[k - 1, 2].loglog(sizes, times, "o-", label=list(SOLVERS.values()))
        axes[k - 1, 2].set(title=f"solvers on squares, k = {k}", xlabel="1 / h", ylabel="seconds")
    for plot in axes.flat:
        plot.legend()
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "paper_experiments.png", dpi=80)
    plt.close(figure)
    return results


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--finest", type=int, default=128, choices=(8, 16, 32, 64, 128), help="1 / h"
    )
    parser.add_argument("--cap", type=float, default=20.0, help="seconds allowed to an iteration")
    arguments = parser.parse_args()
    run(
        [n for n in (4, 8, 16, 32, 64, 128) if n <= arguments.finest],
        arguments.cap,
        Path("results"),
    )
    print("\nwrote results/paper_experiments.png")
