"""Draw one function of each family, (D1) to (D4), from the columns of a real basis."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.axes import Axes
from numpy.typing import NDArray

import vemstokes as vs

ORDER = 3
TITLES = (
    "(D1) round a vertex",
    "(D2) along an edge",
    "(D3) across and back",
    "(D4) inside a cell",
)


def draw(ax: Axes, mesh: vs.Mesh, function: vs.Function, family: int) -> None:
    """Shade the cells that a function reaches, and draw its edge moments, or else its swirl."""
    moments = function.array[: 2 * ORDER * mesh.num_edges].reshape(-1, ORDER, 2)
    edges = np.flatnonzero(moments.any(axis=(1, 2)))
    is_reached = np.asarray(function.field.coefficients.any(axis=(1, 2)))
    for polygon, shade in zip(vs.mesh.to_shapely(mesh), is_reached, strict=True):
        ax.fill(*shapely.get_coordinates(polygon).T, fc="#dbe9f6" if shade else "w", ec="#9aa3ad")
    if len(edges):
        s = np.array([(0.45, 0.8), (0.25, 0.75), (0.1, 0.3, 0.7, 0.9)][family])
        tails, heads = mesh.points[mesh.edges[edges].T]
        x = (tails[:, None] + s[:, None] * (heads - tails)[:, None]).reshape(-1, 2).T
        arrows = np.einsum("ejd,js->des", moments[edges], vs.elements.legendre(ORDER, s))
        ax.plot(*np.array([tails, heads]).transpose(2, 0, 1), color="#22262b", linewidth=1.6)
    else:
        turn = np.linspace(0, 2 * np.pi, 7)[1:]
        x = mesh.cell_centroids[is_reached].T + 0.085 * np.array([np.cos(turn), np.sin(turn)])
        arrows = function(x)
    arrows = arrows.reshape(2, -1) / np.hypot(*arrows).max() * (0.12, 0.09, 0.15, 0.075)[family]
    style: dict[str, Any] = {
        "color": "#d9531e",
        "width": 0.011,
        "headwidth": 3.5,
        "headlength": 4,
        "zorder": 3,
    }
    ax.quiver(*x, *arrows, pivot="mid", scale=1, scale_units="xy", headaxislength=3.6, **style)


def main() -> None:
    mesh = vs.mesh.create_voronoi(14, seed=3, iterations=40)
    V = vs.functionspace(mesh, ("NCVEM", ORDER))
    basis = vs.divergence_free_subspace(V).matrix.toarray()
    inner = np.flatnonzero(mesh.edge_cells[:, 1] >= 0)
    vertices = np.setdiff1d(np.arange(mesh.num_vertices), mesh.edges[mesh.boundary_edges])
    firsts = np.cumsum([0, len(vertices), ORDER * len(inner), (ORDER - 1) * len(inner)])

    def central(points: NDArray[np.float64]) -> int:
        return int(np.argmin(np.hypot(*(points - 0.5).T)))

    vertex, cell = central(mesh.points[vertices]), central(mesh.cell_centroids)
    meeting = (mesh.edges[inner] == vertices[vertex]).any(axis=1)
    edge = np.argmax(meeting * mesh.edge_lengths[inner])
    columns = firsts + np.array([vertex, ORDER * edge, (ORDER - 1) * edge, cell])
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "basis"})
    figure, axes = plt.subplots(1, 4, figsize=(10, 2.8), layout="constrained")
    for family, (ax, column) in enumerate(zip(axes, columns, strict=True)):
        function = vs.Function(V)
        function.array[:] = basis[:, column]
        draw(ax, mesh, function, family)
        ax.set(title=TITLES[family], aspect="equal", xlim=(0.14, 0.86), ylim=(0.2, 0.87))
        ax.set_axis_off()
    figure.savefig(Path(__file__).parents[1] / "images" / "basis.svg", metadata={"Date": None})


if __name__ == "__main__":
    main()
