"""The polygon mesh."""

import copy
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from vemstokes._arrays import Floats, Ints, row_of_entries
from vemstokes.errors import VemStokesError
from vemstokes.mesh import search, selection
from vemstokes.mesh.cells import as_cells
from vemstokes.mesh.geometry import CONVEX, cross, norm, round_off
from vemstokes.mesh.groups import Groups, as_groups, keyed_group, merge_groups, put_group
from vemstokes.mesh.quality import Quality, assess
from vemstokes.mesh.repair.checks import as_data, as_points
from vemstokes.mesh.repair.valid import make_valid
from vemstokes.mesh.selection import Where
from vemstokes.mesh.topology import label_components, split_fans, walk_loops
from vemstokes.mesh.triangulation import triangulate
from vemstokes.mesh.wording import counted

_SNAP = 1e-6  # how far outside a cell `locate` still finds it, relative to its diameter


class Mesh:
    """A checked 2-D mesh of polygons, in flat arrays. Treat it as immutable.

    Args:
        points: `(n, 2)` coordinates, or `(n, 3)` with a constant z.
        cells: Each cell's 0-based point indices, as a ragged list, a 2-D array or `Cells`.
        edge_groups: `{name or number: (m, 2) point indices}`, or a list of `Group`.
        cell_groups: `{name or number: cell indices}`, or a list of `Group`.
        point_data: Arrays with a row for each of `points`.
        cell_data: Arrays with a row for each cell.
        repair: Whether to collapse near-zero edges, merge duplicate points and close
            T-junctions. Cells are oriented and unused points dropped in any case.
        weld: What to do where duplicate points leave two boundaries lying on each other.
            `True` joins them, `False` keeps them as walls, and `None` keeps only what looks
            like an intended slit.
        notes: Sentences to put at the start of `repairs`.

    Attributes:
        points: `(num_vertices, 2)`.
        cell_offsets: `(num_cells + 1,)` the position of each cell in the three arrays below.
        cell_vertices: The vertices of each cell, counter-clockwise. Cells keep the input's order.
        cell_edges: The edge from each of those vertices to the cell's next.
        cell_edge_signs: +1 where the cell runs in the edge's own direction, else -1.
        edges: `(num_edges, 2)` vertices. A boundary edge has the domain on its left.
        edge_cells: `(num_edges, 2)` the cells on the left and right, -1 for none.
        boundary_edges: The edges with one cell, sorted.
        cell_areas: `(num_cells,)`, as are `cell_diameters` and `cell_is_convex`.
        cell_centroids: `(num_cells, 2)`.
        edge_groups: The named sets of edges; `cell_groups` has those of cells.
        input_point_ids: `(num_vertices,)` the input's index of each point.
        parent_cells: After `refine`, the coarse cell that each cell came from; else `None`.
        repairs: One sentence for each change made to the input.

    Raises:
        MeshError: The input is not a valid mesh. The message names the cause and the cell.
    """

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
        self.repairs = [*notes, *valid.notes]

    @cached_property
    def bounds(self) -> Floats:
        """The bounding box, as `[[xmin, ymin], [xmax, ymax]]`."""
        rim = self.points[self.edges[self.boundary_edges, 0]]
        return np.array([rim.min(axis=0), rim.max(axis=0)])

    @cached_property
    def edge_lengths(self) -> Floats:
        """`(num_edges,)`."""
        return norm(self._edge_vectors())

    @cached_property
    def edge_tangents(self) -> Floats:
        """`(num_edges, 2)` unit vectors from each edge's first vertex to its second."""
        return self._edge_vectors() / self.edge_lengths[:, None]

    @cached_property
    def edge_normals(self) -> Floats:
        """`(num_edges, 2)` unit vectors out of each edge's left cell."""
        return np.column_stack([self.edge_tangents[:, 1], -self.edge_tangents[:, 0]])

    @cached_property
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
        return self._fans[0]

    @property
    def num_fans(self) -> int:
        """The number of vertices as `edge_fans` counts them."""
        return self._fans[1]

    @cached_property
    def boundary_loops(self) -> list[Ints]:
        """The edges of each loop in walking order: outer loops, then holes, left to right."""
        edges, offsets = walk_loops(self.edge_fans, self.boundary_edges)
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

    @cached_property
    def triangles(self) -> Ints:
        """`(m, 3)` counter-clockwise triangles: `n - 2` for each cell of `n` vertices, in turn."""
        return triangulate(self.points, self._cells)

    @cached_property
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

    def select_edges(self, where: Where = None, *, interior: bool = False) -> Ints:
        """Return the sorted edges that `where` picks. To pick none is an error.

        Args:
            where: A name, a tag number, a marker that must pass both ends of an edge, a Shapely
                geometry that must cover it, or a list of them.
                `None` is the whole boundary. Unless a group has taken the name, "left",
                "right", "bottom" and "top" are the sides of the bounding box; "outer", "holes",
                "hole1", "hole2", ... are loops; and "unnamed" is the boundary in no group.
            interior: Whether edges between two cells count too.
        """
        return selection.select_edges(self, where, interior)

    def select_cells(self, where: Where = None) -> Ints:
        """Return the sorted cells of a region name, tag number, centroid marker or list of them."""
        return selection.select_cells(self, where)

    def describe_edges(self, edges: Any) -> str:
        """Return a phrase such as "12 edges from (0, 0) to (0, 1), in 'inlet'"."""
        return selection.describe_edges(self, np.asarray(edges, dtype=np.int64))

    def with_boundaries(self, parts: Mapping[Any, Where], *, interior: bool = False) -> "Mesh":
        """Return a copy with more edge groups, `{name or number: where}`, made in that order."""
        mesh = self._copy()
        for key, where in parts.items():
            # Names mean what they did before the call, so that two can be swapped.
            known = selection.knows_names(self, where)
            edges = (self if known else mesh).select_edges(where, interior=interior)
            mesh.edge_groups = put_group(mesh.edge_groups, keyed_group(key, edges))
        return mesh

    def with_regions(self, parts: Mapping[Any, Where]) -> "Mesh":
        """Return a copy with more cell groups, `{name or number: where}`."""
        mesh = self._copy()
        for key, where in parts.items():
            group = keyed_group(key, self.select_cells(where))
            mesh.cell_groups = put_group(mesh.cell_groups, group)
        return mesh

    def quality(self) -> Quality:
        """Return the regularity measures of every cell. Printed, they give the worst cells."""
        return assess(self)

    def ufl_domain(self) -> Any:
        """Return the mesh as UFL sees it; UFL calls this itself."""
        from vemstokes.mesh.ufl_domain import ufl_domain

        return ufl_domain(self)

    def __repr__(self) -> str:
        parts = [
            counted(self.num_cells, "cell"),
            counted(self.num_edges, "edge"),
            counted(self.num_vertices, "vertex", "vertices"),
            f"area {self.area:.6g}",
        ]
        if self.num_components > 1:
            parts.append(counted(self.num_components, "component"))
        if holes := len(self.boundary_loops) - self.num_components:
            parts.append(counted(holes, "hole"))
        for label, names in (("boundaries", self.boundary_names), ("regions", self.region_names)):
            if names:
                listed = ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")
                parts.append(f"{label} [{listed}]")
        return "\n  ".join([f"<Mesh: {', '.join(parts)}", *self.repairs]) + ">"

    def _copy(self) -> "Mesh":
        mesh = copy.copy(self)
        mesh.point_data, mesh.cell_data = dict(self.point_data), dict(self.cell_data)
        mesh.repairs = list(self.repairs)
        return mesh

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
