"""The arrays of a mesh, and the geometry and topology that follow from them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints, row_of_entries
from vemstokes._frozen import Frozen, cached_property, frozen_property, read_only
from vemstokes.errors import VemStokesError
from vemstokes.mesh import search
from vemstokes.mesh.cells import as_cells
from vemstokes.mesh.geometry import CONVEX, cross, norm, round_off
from vemstokes.mesh.groups import Groups, as_groups, merge_groups
from vemstokes.mesh.repair.checks import as_data, as_points
from vemstokes.mesh.repair.valid import make_valid
from vemstokes.mesh.topology import label_components, split_fans, walk_loops
from vemstokes.mesh.triangulation import triangulate

_DEFINING_ARRAYS = ("points", "cell_offsets", "cell_vertices")
_SNAP = 1e-6  # how far outside a cell `locate` still finds it, relative to its diameter


class Polygons(Frozen):
    """The part of a `Mesh` that selections and quality measures work on; `Mesh` documents it."""

    _mend = (
        "A mesh never changes: make another with mesh.scaled, mesh.transformed, "
        "mesh.with_boundaries, mesh.with_regions or vs.Mesh."
    )
    _changeable = ("point_data", "cell_data")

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
        self._cells, self._topology = valid.cells, valid.topology
        self.points = valid.points
        self.cell_offsets, self.cell_vertices = valid.cells.offsets, valid.cells.vertices
        self.cell_edges, self.cell_edge_signs = valid.topology.cell_edges, valid.topology.signs
        self.edges, self.edge_cells = valid.topology.edges, valid.topology.edge_cells
        self.boundary_edges = valid.topology.boundary
        self.cell_areas, self.cell_centroids = valid.measures.areas, valid.measures.centroids
        self.cell_diameters = valid.measures.diameters
        self.cell_is_convex = np.equal(valid.measures.shapes, CONVEX)
        self.num_cells, self.num_edges = len(self.cell_areas), len(self.edges)
        self.num_vertices = len(self.points)
        self.area = float(self.cell_areas.sum())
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
        rim = self.points[self.edges[self.boundary_edges, 0]]
        return np.array([rim.min(axis=0), rim.max(axis=0)])

    @frozen_property
    def edge_lengths(self) -> Floats:
        """`(num_edges,)`."""
        return norm(self._edge_vectors())

    @frozen_property
    def edge_tangents(self) -> Floats:
        """`(num_edges, 2)` unit vectors from each edge's first vertex to its second."""
        return self._edge_vectors() / self.edge_lengths[:, None]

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
        return search.nearest_cells(tree, self.points, self._cells, reach, probes.reshape(2, -1).T)

    def has_cells_of(self, other: "Polygons") -> bool:
        """Return whether two meshes differ at most in their groups and data."""
        pairs = ((getattr(self, n), getattr(other, n)) for n in _DEFINING_ARRAYS)
        return all(own is theirs or np.array_equal(own, theirs) for own, theirs in pairs)

    def _edge_vectors(self) -> Floats:
        ends = self.points.take(self.edges, axis=0)
        return ends[:, 1] - ends[:, 0]

    @cached_property
    def _fans(self) -> tuple[Ints, int]:
        return split_fans(self._cells, self._topology, self.num_vertices)

    @cached_property
    def _locator(self) -> tuple[search.BoxTree, Floats]:
        reach = _SNAP * self.cell_diameters + 2 * round_off(self.cell_centroids)
        return search.BoxTree(search.cell_boxes(self.points, self._cells, reach)), reach
