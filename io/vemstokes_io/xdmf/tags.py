"""Carry tags over to a mesh from further grids, as FEniCS keeps them, in any file."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from vemstokes._arrays import Floats, Ints
from vemstokes.errors import MeshError
from vemstokes.io.grid import Grid
from vemstokes.mesh import Group
from vemstokes.mesh.cells import Cells, next_corners
from vemstokes.mesh.repair.checks import plane_axes
from vemstokes_io.common.elements import Elements
from vemstokes_io.common.layers import Layer
from vemstokes_io.grids.cells import elements_of
from vemstokes_io.grids.to_mesh import find_groups

_EDGE_WORDS = re.compile(r"facet|bound|line|edge|(^|[_.-])(mf|mt|ft|mvc)($|[_.-])")
_CELL_WORDS = re.compile(r"subdomain|domains|physical|cell_?(tag|mark)|(^|[_.-])(cf|ct)($|[_.-])")
_MOST_CANDIDATES = 16
_TOLERANCE = 1e-6  # of the mesh's size: enough for coordinates kept in single precision


@dataclass
class Tags:
    """Groups as `Mesh` takes them, and the files that they came from."""

    edges: list[Group] = field(default_factory=list)
    cells: list[Group] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)


class Matcher:
    """Finds the lines and cells of other grids in a mesh's grid, however they are numbered."""

    def __init__(self, grid: Grid) -> None:
        self._points = grid.points
        elements = elements_of(grid)
        self._used = np.unique(
            elements.take(np.flatnonzero(elements.dimensions > 1)).corners.vertices
        )
        self._layer = Layer.of(grid.points, elements)
        if self._layer:
            elements = self._layer.flatten(elements)
        self._cells = elements.take(np.flatnonzero(elements.dimensions == 2)).corners

    def add_tags(self, tags: Tags, grid: Grid, name: str | None) -> None:
        """Add the groups of `grid`, from its array `name` if it has that."""
        elements, name = elements_of(grid), name if name in grid.cell_data else None
        dimensions = elements.dimensions - (self._layer is not None)
        edges = find_groups(grid, dimensions, "edges", name, guess=True)
        cells = find_groups(grid, dimensions, "cells", name, guess=True)
        if not edges and not cells:
            return
        corners = elements.corners
        vertices = self._point_ids(grid.points, corners.vertices)
        elements = replace(elements, corners=Cells(corners.offsets, vertices))
        if self._layer:
            elements = self._layer.flatten(elements)
        if edges:
            lines = [replace(group, members=elements.segments(group.members)) for group in edges]
            self._check_edges(np.concatenate([group.members for group in lines]))
            tags.edges += lines
        if cells:
            ids = self._cell_ids(elements)
            tags.cells += [replace(group, members=ids[group.members]) for group in cells]

    def _point_ids(self, points: Floats, wanted: Ints) -> Ints:
        if np.array_equal(points, self._points):
            return wanted
        from scipy.spatial import KDTree

        used = self._used
        if not (np.isfinite(points[wanted]).all() and np.isfinite(self._points[used]).all()):
            raise MeshError("A point has a coordinate that is NaN or infinite.")
        axes = plane_axes(self._points[used]) or (0, 1, 2)
        distances, nearest = KDTree(self._points[used][:, axes]).query(points[wanted][:, axes])
        if distances.max() > _TOLERANCE * np.ptp(self._points[used], axis=0).max():
            raise MeshError("The tags are on points that the mesh does not have.")
        found: Ints = used[nearest]
        return found

    def _check_edges(self, pairs: Ints) -> None:
        tails, count = self._cells.vertices, len(self._points)
        heads = tails[next_corners(self._cells.offsets)]
        tagged = np.bincount(pairs.ravel(), minlength=count) > 0
        near = tagged[tails] & tagged[heads]
        sides = np.sort(np.column_stack([tails[near], heads[near]]), axis=1) @ (count, 1)
        if not np.isin(np.sort(pairs, axis=1) @ (count, 1), sides).all():
            raise MeshError("The tags are on lines that are not edges of the mesh.")

    def _cell_ids(self, elements: Elements) -> Ints:
        """Return the mesh's cell for each element, known by a sum over its corners."""
        weights = np.random.default_rng(0).integers(2**63, size=len(self._points), dtype=np.uint64)

        def keys(cells: Cells) -> Ints:
            sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(weights[cells.vertices])])
            return np.diff(sums[cells.offsets]).view(np.int64)

        own, wanted = keys(self._cells), keys(elements.corners)
        order = np.argsort(own)
        ids: Ints = order[np.searchsorted(own[order], wanted).clip(max=len(own) - 1)]
        if (own[ids] != wanted)[elements.dimensions == 2].any():
            raise MeshError("The tags are on cells that the mesh does not have.")
        return ids


def candidate_files(path: Path, kind: str) -> tuple[list[Path], list[Path]]:
    """Return the files beside `path` whose names suggest tags of "edges" or "cells".

    Those that are named after `path` come in the first list, and the others in the second.
    """
    stem = path.stem.lower()
    words = _EDGE_WORDS if kind == "edges" else _CELL_WORDS
    kin, others = [], []
    try:
        neighbours = sorted(path.parent.iterdir())
    except OSError:
        neighbours = []
    for each in neighbours:
        if each.suffix.lower() in (".xdmf", ".xmf") and each.name != path.name and each.is_file():
            name = each.stem.lower()
            rest = name.replace(stem, "", 1)
            if rest != name and words.search(rest) and not re.search(r"\d", rest):
                kin.append(each)
            elif words.search(name):
                others.append(each)
    return kin[:_MOST_CANDIDATES], others[:_MOST_CANDIDATES]
