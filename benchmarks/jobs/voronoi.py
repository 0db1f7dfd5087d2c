"""Making a Voronoi mesh, against one Delaunay triangulation for each of its 20 Lloyd steps."""

import statistics
from collections.abc import Iterator

import numpy as np
import scipy.spatial

import vemstokes as vs
from harness import Row, timed
from race import row

CALLS = 20


def run(small: bool) -> Iterator[Row]:
    count = 500 if small else 20_000
    points = np.random.default_rng(0).random((count, 2))

    def triangulate() -> None:
        for _ in range(CALLS):
            scipy.spatial.Delaunay(points)

    vs.mesh.create_voronoi(500)
    turns = [(timed(vs.mesh.create_voronoi, count)[0], timed(triangulate)[0]) for _ in range(3)]
    seconds = [statistics.median(side) for side in zip(*turns, strict=True)]
    method = f"SciPy, {CALLS} calls of `Delaunay` on as many random points"
    yield row(f"`create_voronoi({count})`", method, seconds)
