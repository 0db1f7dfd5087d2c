"""Accuracy on tiny edges, on thin slanted cells, and at high order."""

import numpy as np

import paper_flow
import vemstokes as vs
from problems import Floats
from vemstokes.flow.results.norms import Errors

TURN = np.array([[np.cos(0.6), np.sin(0.6)], [-np.sin(0.6), np.cos(0.6)]])


def with_tiny_edges(n: int, ratio: float) -> vs.Mesh:
    """Return n x n squares, each inner vertex drawn out into an edge of `ratio` times a side."""
    squares = vs.mesh.create_unit_square(n)
    points, count = squares.points, squares.num_vertices
    inner = np.asarray(((points > 0) & (points < 1)).all(axis=1))
    cells = []
    for cell, centre in zip(
        squares.cell_vertices.reshape(-1, 4), squares.cell_centroids, strict=True
    ):
        corners = []
        for vertex in cell:
            east, north = centre > points[vertex]
            ends = {(0, 0): [0], (1, 1): [1], (1, 0): [1, 0], (0, 1): [0, 1]}[int(east), int(north)]
            corners += [vertex + count * end for end in ends] if inner[vertex] else [vertex]
        cells.append(corners)
    return vs.Mesh(np.vstack([points, points + ratio / n]), cells, repair=False)


def paper_errors(mesh: vs.Mesh, k: int) -> Errors:
    flow = vs.StokesProblem(vs.functionspace(mesh, ("NCVEM", k)), paper_flow.force).solve()
    return flow.errors(paper_flow.velocity, paper_flow.pressure)


def sliver(cell_type: str) -> vs.Mesh:
    """Return a slanted strip of 4 x 4 cells, each 1,000 times as long as it is wide."""
    unit = vs.mesh.create_unit_square(4, cell_type=cell_type)
    return vs.Mesh(
        unit.points * (1, 1e-3) @ TURN, vs.mesh.Cells(unit.cell_offsets, unit.cell_vertices)
    )


def thin_layer() -> vs.Mesh:
    """Return a slanted square that is crossed by eight rows of such cells."""
    grid = vs.mesh.create_unit_square(4, 10)
    y = np.interp(grid.points[:, 1], (0, 0.1, 0.9, 1), (0, 0.499, 0.501, 1))
    return vs.Mesh(
        np.column_stack([grid.points[:, 0], y]) @ TURN, grid.cell_vertices.reshape(-1, 4)
    )


def patch_errors(mesh: vs.Mesh, k: int) -> Floats:
    """Return the root mean square errors of u, grad(u) and p, for a flow of degree k."""

    def velocity(x: Floats) -> Floats:
        return np.outer((1, -0.5), (x[0] / 2 + x[1] + 1) ** k)

    def gradient(x: Floats) -> Floats:
        return np.outer((0.5, 1, -0.25, -0.5), k * (x[0] / 2 + x[1] + 1) ** (k - 1))

    def force(x: Floats) -> tuple[Floats, Floats]:
        laplacian = 1.25 * k * (k - 1) * (x[0] / 2 + x[1] + 1) ** max(k - 2, 0)
        return (k - 1) * x[0] ** max(k - 2, 0) - laplacian, laplacian / 2

    flow = vs.StokesProblem(
        vs.functionspace(mesh, ("NCVEM", k)), force, [vs.dirichletbc(velocity)]
    ).solve()
    errors = flow.errors(velocity, lambda x: x[0] ** (k - 1), gradient)
    norms = errors.velocity_l2, errors.velocity_h1, errors.pressure_l2
    return np.asarray(np.array(norms) / np.sqrt(mesh.area))


if __name__ == "__main__":
    np.set_printoptions(formatter={"float": "{:.0e}".format})
    for k in (1, 2, 3, 4):
        plain, tiny = vs.mesh.create_unit_square(16), with_tiny_edges(16, 1e-12)
        change = paper_errors(tiny, k).velocity_h1 / paper_errors(plain, k).velocity_h1 - 1
        print(
            f"k = {k}: tiny edges change the error by {change:.0e}; patch errors on a thin layer "
            f"{patch_errors(thin_layer(), k)}, on a sliver {patch_errors(sliver('square'), k)}"
        )
    hexagons = vs.mesh.create_unit_square(4, cell_type="hexagon")
    print(
        "H1 error at k = 1..10:",
        np.array([paper_errors(hexagons, k).velocity_h1 for k in range(1, 11)]),
    )
