"""The arrays of a mesh, and the geometry and topology that follow from them."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Self

import numpy as np

from vemstokes._arrays import Bools, Floats, Ints, row_of_entries
from vemstokes._frozen import Frozen, cached_property, frozen_property, read_only
from vemstokes.errors import VemStokesError
from vemstokes.mesh import search
from vemstokes.mesh.cells import as_cells
from vemstokes.mesh.curved import outlines
from vemstokes.mesh.curved.curves import NO_CURVES, Curves, as_pairs
from vemstokes.mesh.geometry import CONVEX, Measures, cross, norm, round_off
from vemstokes.mesh.groups import Group, Groups, as_groups, merge_groups
from vemstokes.mesh.periodic.seams import NO_SEAMS, join_sides
from vemstokes.mesh.repair.checks import as_data, as_points
from vemstokes.mesh.repair.valid import make_valid
from vemstokes.mesh.topology import Topology, label_components, split_fans, walk_loops
from vemstokes.mesh.triangulation import triangulate

_SNAP = 1e-6  # how far outside a cell `locate` still finds it, relative to its diameter


class Polygons(Frozen):
    """The part of a `Mesh` that selections and quality measures work on; `Mesh` documents it."""

    _mend = (
        "A mesh never changes: make another with mesh.scaled, mesh.transformed, "
        "mesh.with_boundaries, mesh.with_regions or vs.Mesh."
    )
    _changeable = ("point_data", "cell_data")

    _topology: Topology
    cell_edges: Ints
    cell_edge_signs: Ints
    edges: Ints
    edge_cells: Ints
    boundary_edges: Ints
    num_edges: int
    cell_areas: Floats
    cell_centroids: Floats
    cell_diameters: Floats
    cell_is_convex: Bools
    area: float

    def __init__(
        self,
        points: Any,
        cells: Any,
        *,
        edge_groups: Groups | None = (),
        cell_groups: Groups | None = (),
        point_data: Mapping[str, Any] | None = None,
        cell_data: Mapping[str, Any] | None = None,
        repair: bool = True,
        weld: bool | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        given_cells, given_points = as_cells(cells), as_points(points)
        valid = make_valid(given_points, given_cells, edge_groups, repair, weld)
        self._cells, self._straight, self.points = valid.cells, valid.measures, valid.points
        self.cell_offsets, self.cell_vertices = valid.cells.offsets, valid.cells.vertices
        self.num_cells, self.num_vertices = len(valid.measures.areas), len(self.points)
        self.curves, self.seams = NO_CURVES, NO_SEAMS
        self.radial_axis: int | None = None
        self._unrolled: Self | None = None
        self.__setstate__(_of_topology(valid.topology) | _of_measures(valid.measures))
        self.edge_groups = valid.edge_groups
        self.cell_groups = merge_groups(as_groups(cell_groups, (), self.num_cells))
        self.input_point_ids = valid.point_ids
        given_data = as_data(point_data, len(given_points), "point")
        self.point_data = {name: rows[valid.point_ids] for name, rows in given_data.items()}
        self.cell_data = as_data(cell_data, self.num_cells, "cell")
        self.parent_cells: Ints | None = None
        self.edge_nodes: Floats | None = None  # from higher-order files; see edge_nodes.py
        self.repairs = [*notes, *valid.notes]

    @frozen_property
    def bounds(self) -> Floats:
        """The bounding box, as `[[xmin, ymin], [xmax, ymax]]`."""
        flat = self.unrolled
        rim = self.points[flat.edges[flat.boundary_edges, 0]]
        if self.curves:
            along = self.curves.at(np.arange(len(self.curves)), np.linspace(0, 1, 65))
            rim = np.vstack([rim, as_pairs(along.ravel())])
        return np.array([rim.min(axis=0), rim.max(axis=0)])

    @frozen_property
    def edge_lengths(self) -> Floats:
        """`(num_edges,)`, along the curve where there is one."""
        lengths = norm(self._edge_vectors())
        if self.curves:
            lengths[self.curves.edges] = np.abs(self.curves.quadrature()[1]).sum(axis=1)
        return lengths

    @frozen_property
    def edge_measures(self) -> Floats:
        """The `edge_lengths`, or on a revolved mesh the areas that the edges sweep."""
        if self.radial_axis is None:
            return self.edge_lengths
        moments = self.edge_lengths * self.points[self.edges, self.radial_axis].mean(axis=1)
        if self.curves:
            points, steps = self.curves.quadrature()
            radii = as_pairs(points)[..., self.radial_axis]
            moments[self.curves.edges] = np.sum(radii * np.abs(steps), axis=1)
        return np.asarray(2 * np.pi * moments)

    @frozen_property
    def cell_measures(self) -> Floats:
        """The `cell_areas`, or on a revolved mesh the volumes that the cells sweep."""
        if self.radial_axis is None:
            return self.cell_areas
        return np.asarray(2 * np.pi * self.cell_centroids[:, self.radial_axis] * self.cell_areas)

    @frozen_property
    def axis_edges(self) -> Ints:
        """The edges on the axis of a revolved mesh, sorted."""
        if self.radial_axis is None:
            return self.boundary_edges[:0]
        return self.boundary_edges[np.flatnonzero(self.edge_measures[self.boundary_edges] == 0)]

    @property
    def is_flat(self) -> bool:
        """Whether all cells are plain polygons in the plane: neither curved nor revolved."""
        return not self.curves and self.radial_axis is None

    @frozen_property
    def curved_cells(self) -> Ints:
        """The cells that have a curved side, sorted."""
        return outlines.curved_cells(self._topology, self.curves)

    @property
    def unrolled(self) -> Self:
        """The same cells, with the periodic sides as boundary."""
        if self._unrolled is None:
            return self
        shared = ("cell_groups", "point_data", "cell_data", "repairs", "parent_cells")
        return self._unrolled.amended(**{name: getattr(self, name) for name in shared})

    @frozen_property
    def edge_tangents(self) -> Floats:
        """`(num_edges, 2)` unit vectors from each edge's first vertex to its second."""
        chords = self._edge_vectors()
        return chords / norm(chords)[:, None]

    @frozen_property
    def edge_normals(self) -> Floats:
        """`(num_edges, 2)` unit vectors out of each edge's left cell."""
        return np.column_stack([self.edge_tangents[:, 1], -self.edge_tangents[:, 0]])

    @frozen_property
    def cell_components(self) -> Ints:
        """`(num_cells,)` labels from 0, equal for cells that are joined through edges."""
        left, right = self.edge_cells.T
        return label_components(self.num_cells, left, np.where(right < 0, left, right))

    @cached_property
    def num_components(self) -> int:
        """The number of parts that share no edge."""
        return int(self.cell_components.max()) + 1

    @property
    def edge_fans(self) -> Ints:
        """Like `edges`, but a vertex at which cells only touch has a number for each side."""
        return read_only(self._fans[0])

    @property
    def num_fans(self) -> int:
        """The number of vertices as `edge_fans` counts them."""
        return self._fans[1]

    @cached_property
    def boundary_loops(self) -> list[Ints]:
        """The edges of each loop in walking order: outer loops, then holes, left to right."""
        if len(self.boundary_edges) == 0:
            return []
        edges, offsets = walk_loops(self.edge_fans, self.boundary_edges)
        edges = read_only(edges)
        starts, loop = offsets[:-1], row_of_entries(offsets)
        tails, heads = self.points[self.edges[edges, 0]], self.points[self.edges[edges, 1]]
        areas = np.add.reduceat(cross(tails - tails[starts][loop], heads - tails), starts)
        is_hole = np.ones(len(starts), dtype=np.bool_)
        components = self.cell_components[self.edge_cells[edges[starts], 0]]
        by_area = np.argsort(-areas)
        is_hole[by_area[np.unique(components[by_area], return_index=True)[1]]] = False
        x, y = (np.minimum.reduceat(tails, starts) - self.bounds[0]).T
        # Loops that start at the same x, but for scatter, form a column.
        by_x = np.argsort(x)
        column = np.empty_like(by_x)
        column[by_x] = np.cumsum(np.diff(x[by_x], prepend=0) > _SNAP * np.ptp(tails[:, 0]))
        return [edges[offsets[i] : offsets[i + 1]] for i in np.lexsort((y, column, is_hole))]

    @frozen_property
    def triangles(self) -> Ints:
        """`(m, 3)` counter-clockwise triangles: `n - 2` for each cell of `n` vertices, in turn."""
        return triangulate(self.points, self._cells)

    @frozen_property
    def triangle_cells(self) -> Ints:
        """`(m,)` the cell of each triangle."""
        return row_of_entries(self.cell_offsets - 2 * np.arange(self.num_cells + 1))

    @property
    def boundary_names(self) -> list[str]:
        """The names of the edge groups that hold boundary edges."""
        groups = (g for g in self.edge_groups if (self.edge_cells[g.members, 1] < 0).any())
        return list(dict.fromkeys(group.name for group in groups))

    @property
    def region_names(self) -> list[str]:
        """The names of the cell groups."""
        return list(dict.fromkeys(group.name for group in self.cell_groups))

    def locate(self, x: Any) -> Ints:
        """Return the cell that holds each of `(2, n)` points, or -1 for one outside the mesh."""
        probes = np.asarray(x, dtype=np.float64)
        if probes.ndim not in (1, 2) or len(probes) != 2:
            raise VemStokesError(f"Give points as an array of shape (2, n), not {probes.shape}.")
        tree, reach = self._locator
        shape = (self.points, self._cells, self._topology, self.curves, reach)
        distances = partial(outlines.curved_distances, *shape)
        return search.nearest_cells(tree, distances, reach, probes.reshape(2, -1).T)

    def outlines(self, cells: Ints) -> tuple[Floats, Ints]:
        """Return points round some cells, in steps along curves, and where each cell's start."""
        return outlines.outlines(self.points, self._cells, self._topology, self.curves, cells)

    def has_cells_of(self, other: "Polygons") -> bool:
        """Return whether two meshes differ at most in their groups and data."""
        pairs = zip(_defining_arrays(self), _defining_arrays(other), strict=True)
        return all(own is theirs or np.array_equal(own, theirs) for own, theirs in pairs)

    def reshaped(self, curves: Curves, radial_axis: int | None) -> Self:
        """Return a copy of a mesh without seams that has these curves and this axis."""
        if not curves and self.is_flat and radial_axis is None:
            return self
        measures = self._straight
        if curves:
            outlines.check_curves(self.points, self._cells, self._topology, curves)
            measures = outlines.with_bulges(measures, self._topology, curves)
        return self._anew(**_of_measures(measures), curves=curves, radial_axis=radial_axis)

    def joined(self, sides: Ints, directions: Ints, periods: Floats) -> Self:
        """Return a copy of a mesh without seams that has those described by `Seams`."""
        topology, seams = join_sides(self._topology, sides, directions, periods)
        groups = (Group(g.name, g.number, seams.edge_map[g.members]) for g in self.edge_groups)
        return self._anew(
            **_of_topology(topology),
            seams=seams,
            curves=self.curves.amended(edges=seams.edge_map[self.curves.edges]),
            edge_groups=merge_groups(groups),
            _unrolled=self,
        )

    def _anew(self, **attributes: Any) -> Self:
        copy = object.__new__(type(self))
        own = {name: dict(getattr(self, name)) for name in self._changeable}
        copy.__setstate__(self.__getstate__() | own | attributes)
        return copy

    def _edge_vectors(self) -> Floats:
        ends = self.points.take(self.edges, axis=0)
        return ends[:, 1] - ends[:, 0]

    @cached_property
    def _fans(self) -> tuple[Ints, int]:
        return split_fans(self._cells, self._topology, None if self.seams else self.num_vertices)

    @cached_property
    def _locator(self) -> tuple[search.BoxTree, Floats]:
        reach = _SNAP * self.cell_diameters + 2 * round_off(self.cell_centroids)
        margins, beside = reach.copy(), self.edge_cells[self.curves.edges]
        if self.curves:
            np.add.at(margins, beside, np.where(beside >= 0, self.curves.heights[:, None], 0.0))
        return search.BoxTree(search.cell_boxes(self.points, self._cells, margins)), reach


def _of_topology(topology: Topology) -> dict[str, Any]:
    return {
        "_topology": topology,
        "cell_edges": topology.cell_edges,
        "cell_edge_signs": topology.signs,
        "edges": topology.edges,
        "edge_cells": topology.edge_cells,
        "boundary_edges": topology.boundary,
        "num_edges": len(topology.edges),
    }


def _of_measures(measures: Measures) -> dict[str, Any]:
    return {
        "cell_areas": measures.areas,
        "cell_centroids": measures.centroids,
        "cell_diameters": measures.diameters,
        "cell_is_convex": np.equal(measures.shapes, CONVEX),
        "area": float(measures.areas.sum()),
    }


def _defining_arrays(mesh: Polygons) -> tuple[Any, ...]:
    shape = (mesh.curves.edges, mesh.curves.bulges, mesh.radial_axis, mesh.seams.sides)
    return mesh.points, mesh.cell_offsets, mesh.cell_vertices, *shape
