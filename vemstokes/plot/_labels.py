"""Write the names of boundary parts beside them, clear of each other."""

import numpy as np
from matplotlib.axes import Axes

from vemstokes._arrays import Floats, Ints
from vemstokes.mesh import Mesh
from vemstokes.mesh.curved.curves import as_pairs

_LETTER, _LINE, _GAP = 6.0, 13.0, 5.0  # in points
_CANDIDATES = 40


def label_parts(ax: Axes, mesh: Mesh, parts: list[tuple[str, Ints, str]]) -> None:
    """Label each (text, edges, colour); short parts, which have least choice, come first."""
    ax.apply_aspect()
    frame = ax.get_window_extent().get_points() * 72 / ax.figure.dpi
    taken = np.empty((0, 2, 2))
    for text, edges, colour in sorted(parts, key=lambda part: mesh.edge_lengths[part[1]].sum()):
        middles, inward = _candidates(mesh, edges)
        half = np.array([_LETTER * len(text) + 4, _LINE]) / 2
        shifts = _GAP * inward + np.rint(inward) * half
        centres = ax.transData.transform(middles) * 72 / ax.figure.dpi + shifts
        boxes = np.stack([centres - half, centres + half], axis=1)
        hidden = _overlap(boxes, taken) + 4 * half.prod() - _overlap(boxes, frame[None])
        best = int(np.argmin(np.rint(hidden)))
        taken = np.concatenate([taken, boxes[best : best + 1]])
        ax.annotate(
            text,
            (middles[best, 0], middles[best, 1]),
            xytext=(shifts[best, 0], shifts[best, 1]),
            textcoords="offset points",
            horizontalalignment="center",
            verticalalignment="center",
            color=colour,
            fontsize=8.5,
            fontweight="bold",
            parse_math=False,
            zorder=5,
            bbox={"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "none"},
        )


def _candidates(mesh: Mesh, edges: Ints) -> tuple[Floats, Floats]:
    """Return some edges' midpoints and normals into their cells, the most central first."""
    middles = mesh.points[mesh.edges[edges]].mean(axis=1)
    rows = mesh.curves.rows(edges)
    middles[rows >= 0] = as_pairs(mesh.curves.at(rows[rows >= 0], np.array([0.5]))[:, 0])
    centre = np.average(middles, axis=0, weights=mesh.edge_lengths[edges])
    order = np.argsort(np.linalg.norm(middles - centre, axis=1))[:: 1 + len(edges) // _CANDIDATES]
    return middles[order], -mesh.edge_normals[edges[order]]


def _overlap(boxes: Floats, others: Floats) -> Floats:
    """Return the area that each of `boxes`, given by two corners, shares with `others`."""
    low = np.maximum(boxes[:, None, 0], others[None, :, 0])
    high = np.minimum(boxes[:, None, 1], others[None, :, 1])
    return np.asarray((high - low).clip(min=0).prod(axis=2).sum(axis=1))
