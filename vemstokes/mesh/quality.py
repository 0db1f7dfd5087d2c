"""The regularity measures that the method's error bounds depend on."""

from dataclasses import dataclass

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, row_of_entries
from vemstokes._frozen import read_only
from vemstokes._jit import kernel
from vemstokes.mesh.geometry import dot
from vemstokes.mesh.polygons import Polygons
from vemstokes.mesh.wording import counted, place

_ORIGIN = (-1.0, -1.0, -4.0)  # below the x, y and radius of any ball, in cell diameters


@dataclass(frozen=True, eq=False)
class Quality:
    """How regular each cell is. All arrays have a row for each cell.

    Attributes:
        edge_ratio: The shortest edge over the diameter.
        ball_ratio: The radius of the largest ball that the cell is star-shaped about, over the
            diameter; 0 if there is none. A square has 0.354.
        is_convex: Collinear vertices count as convex.
        num_vertices: The number of vertices.
        centroids: Where the cells are.
    """

    edge_ratio: Floats
    ball_ratio: Floats
    is_convex: Bools
    num_vertices: Ints
    centroids: Floats

    def worst_cells(self, count: int = 5) -> Ints:
        """Return the cells for which the smaller of the two ratios is least, the worst first."""
        return np.argsort(np.minimum(self.edge_ratio, self.ball_ratio), kind="stable")[:count]

    def __repr__(self) -> str:
        lines = [
            f"{counted(len(self.is_convex), 'cell')} of {self.num_vertices.min()} to "
            f"{self.num_vertices.max()} vertices; {(~self.is_convex).sum():,} non-convex, "
            f"{(self.ball_ratio == 0).sum():,} not star-shaped about a ball"
        ]
        for label, ratio in (("shortest edge", self.edge_ratio), ("ball radius", self.ball_ratio)):
            lines.append(
                f"{label} / diameter: least {ratio.min():.3g}, median {np.median(ratio):.3g}"
            )
        lines.append("worst cells:")
        lines += [
            f"  cell {cell} at {place(self.centroids[cell])}: "
            f"edge {self.edge_ratio[cell]:.3g}, ball {self.ball_ratio[cell]:.3g}"
            for cell in self.worst_cells()
        ]
        return "\n".join(lines)


def assess(mesh: Polygons) -> Quality:
    """Measure every cell of a mesh."""
    shortest = np.minimum.reduceat(mesh.edge_lengths[mesh.cell_edges], mesh.cell_offsets[:-1])
    radii = star_balls(mesh)[:, 2] / mesh.cell_diameters
    return Quality(
        shortest / mesh.cell_diameters,
        np.where(radii > 1e-12, radii, 0.0),
        mesh.cell_is_convex,
        np.diff(mesh.cell_offsets),
        mesh.cell_centroids,
    )


def star_balls(mesh: Polygons) -> Floats:
    """Return `(x, y, radius)` of the largest ball on the inner side of all of each cell's edges.

    The radius is negative for a cell that is not star-shaped.
    """
    cell = row_of_entries(mesh.cell_offsets)
    normals = mesh.edge_normals[mesh.cell_edges] * mesh.cell_edge_signs[:, None]
    arms = mesh.points[mesh.cell_vertices] - mesh.cell_centroids[cell]
    balls = largest_balls(mesh.cell_offsets, normals, arms / mesh.cell_diameters[cell, None])
    balls *= mesh.cell_diameters[:, None]
    balls[:, :2] += mesh.cell_centroids
    return balls


def largest_balls(offsets: Ints, normals: Floats, arms: Floats) -> Floats:
    """Return those balls for polygons of about unit size, from each side's normal and start."""
    balls, table = np.empty((len(offsets) - 1, 3)), np.empty((int(np.diff(offsets).max()) + 4, 4))
    _largest_balls(
        read_only(offsets), np.ascontiguousarray(normals), dot(normals, arms), table, balls
    )
    return balls


@kernel
def _largest_balls(offsets: Ints, normals: Floats, heights: Floats, t: Floats, out: Floats) -> None:
    """Maximise r subject to `normal . (x, y) + r <= height` by the simplex method.

    Row i of the table `t` is a quantity that must stay positive, `t[i, 3] + t[i, :3] . free`, in
    terms of the three that are now zero. Rows 0 to 2 are x, y and r less `_ORIGIN`.
    """
    for cell in range(len(out)):
        rows = offsets[cell + 1] - offsets[cell] + 3
        for i in range(3):
            for j in range(4):
                t[i, j] = 1.0 if i == j else 0.0
        for i in range(3, rows):
            corner = offsets[cell] + i - 3
            t[i, 0], t[i, 1], t[i, 2] = -normals[corner, 0], -normals[corner, 1], -1.0
            t[i, 3] = heights[corner] + t[i, 0] * _ORIGIN[0] + t[i, 1] * _ORIGIN[1] - _ORIGIN[2]
        for _ in range(10 * rows):
            column = 0
            for j in range(1, 3):
                column = j if t[2, j] > t[2, column] else column
            row, step = -1, np.inf
            for i in range(rows):
                if t[i, column] < -1e-11 and max(t[i, 3], 0.0) < -step * t[i, column]:
                    row, step = i, -max(t[i, 3], 0.0) / t[i, column]
            if t[2, column] < 1e-11 or row < 0:
                break
            for j in range(4):
                t[rows, j] = ((j == column) - t[row, j]) / t[row, column]
            for i in range(rows):
                weight = t[i, column]
                for j in range(4):
                    t[i, j] += weight * t[rows, j]
        for i in range(3):
            out[cell, i] = t[i, 3] + _ORIGIN[i]
