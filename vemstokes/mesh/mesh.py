"""The polygon mesh."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vemstokes import plugins
from vemstokes._arrays import Floats, Ints
from vemstokes._dolfinx import Absent
from vemstokes._frozen import cached_property
from vemstokes._numbers import as_reals
from vemstokes.errors import MeshError, VemStokesError, warn
from vemstokes.mesh import selection
from vemstokes.mesh.curved.bending import bent, curved_parts
from vemstokes.mesh.curved.curves import Curves, as_complex, as_pairs
from vemstokes.mesh.curved.projections import Curve, mapped_points
from vemstokes.mesh.curved.revolution import radial_axis_of, revolve
from vemstokes.mesh.curved.tiles import Tiles, tile
from vemstokes.mesh.geometry import cross, dot
from vemstokes.mesh.groups import keyed_group, put_group
from vemstokes.mesh.periodic.matching import periodic, through_seams
from vemstokes.mesh.polygons import Polygons
from vemstokes.mesh.quality import Quality, assess
from vemstokes.mesh.reshaping import curves_between, rebuilt
from vemstokes.mesh.search import BoxTree, segment_boxes
from vemstokes.mesh.selection import Where
from vemstokes.mesh.wording import counted, place


class Mesh(Polygons):
    """A checked 2-D mesh of polygons, in flat arrays. It never changes, but for its data.

    Args:
        points: `(n, 2)` coordinates, or `(n, 3)` with a constant z, or else y or x.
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
        num_cells: The number of cells; `num_edges` and `num_vertices` likewise.
        area: That of all cells.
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

    Example:
        >>> points = [(0, 0), (1, 0), (1, 1), (0, 1), (2, 0.5)]
        >>> vs.Mesh(points, [[0, 1, 2, 3], [1, 4, 2]], edge_groups={"inlet": [(0, 3)]})
        <Mesh: 2 cells, 6 edges, 5 vertices, area 1.5, boundaries ['inlet']>
    """

    comm, geometry, topology = Absent(), Absent(), Absent()
    basix_cell = Absent()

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
        """Return a copy with more edge groups, `{name or number: where}`, made in that order.

        Example:
            >>> mesh = vs.mesh.create_unit_square(4)
            >>> mesh = mesh.with_boundaries({"slot": lambda x: (x[0] == 0) & (x[1] >= 0.5)})
            >>> len(mesh.select_edges("slot"))
            2
        """
        if self.seams:
            flat = self.unrolled.with_boundaries(parts, interior=interior)
            return flat.joined(self.seams.sides, self.seams.directions, self.seams.periods)
        mesh = self._amended()
        for key, where in parts.items():
            # Names mean what they did before the call, so that two can be swapped.
            source = self if selection.knows_names(self, where) else mesh
            edges = source.select_edges(where, interior=interior)
            if not interior:
                mend = "Pass interior=True, or in a case file use [mesh.lines], to keep them."
                selection.warn_of_interior(source, where, f"The new boundary {key!r}", mend)
            mesh = mesh.amended(edge_groups=put_group(mesh.edge_groups, keyed_group(key, edges)))
        return mesh

    def with_regions(self, parts: Mapping[Any, Where]) -> "Mesh":
        """Return a copy with more cell groups, `{name or number: where}`."""
        groups = self.cell_groups
        for key, where in parts.items():
            groups = put_group(groups, keyed_group(key, self.select_cells(where)))
        return self._amended(cell_groups=groups)

    def scaled(self, factor: ArrayLike) -> "Mesh":
        """Return a copy with its coordinates times `factor`: one number, or one for each axis."""
        factors = as_scale(factor)
        return self.transformed(lambda x: factors[:, None] * x)

    def transformed(self, map: Callable[[Floats], Any]) -> "Mesh":
        """Return a copy with its vertices at `map(x)`, both `(2, n)`. Names and data are kept.

        The map may mirror the mesh, but not fold it. Straight edges stay straight, curved ones
        follow the map, and periodic sides must still face each other.
        """
        return through_seams(self, lambda mesh: _mapped(mesh, map))

    def with_curves(self, curves: Mapping[Any, Curve | str] | str) -> "Mesh":
        """Return a copy whose edges follow curves, on the boundary or along named interior lines.

        Vertices are moved onto their curves, and `repairs` says how far.

        Args:
            curves: `{where: projection}`, where a projection maps points `(2, n)` to the nearest
                on the curve, as `vs.mesh.circle` does. "auto", for one part or in place of the
                dict, lays circles or splines through the vertices, between the corners.

        Example:
            >>> disc = vs.Mesh([(1, 0), (0, 1), (-1, 0), (0, -1)], [[0, 1, 2, 3]])
            >>> round(disc.with_curves({"outer": vs.mesh.circle((0, 0), 1)}).area, 10)
            3.1415926536
        """
        parts = [(self.seams.unrolled_edges(e), curve) for e, curve in curved_parts(self, curves)]
        return through_seams(self, lambda mesh: bent(mesh, parts))

    def revolved(self, axis: str) -> "Mesh":
        """Return the body of revolution about "x", the line y = 0, or "y", the line x = 0.

        Flow in it is axisymmetric, without swirl. The axis needs no condition, and fluxes, forces
        and integrals are those of the whole body.
        """
        radial = radial_axis_of(axis)
        if self.radial_axis not in (None, radial):
            raise MeshError(f"The mesh is already revolved about {'yx'[1 - radial]!r}.")
        return through_seams(self, lambda mesh: revolve(mesh, radial))

    def with_periodic(self, *pairs: tuple[Where, Where]) -> "Mesh":
        """Return a copy in which what leaves by one side of each pair enters by the other.

        The sides become interior edges, and take no condition. Their vertices need not match, and
        obstacles may cut them.

        Example:
            >>> square = vs.mesh.create_unit_square(4)
            >>> len(square.with_periodic(("left", "right")).boundary_edges)
            8
        """
        return periodic(self, pairs)

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """Where later layers keep small things that depend on the shape alone."""
        return {}

    @cached_property
    def tiles(self) -> Tiles:
        """The cells, cut into triangles that have at most one curved side."""
        return tile(self)

    def quality(self) -> Quality:
        """Return the regularity measures of every cell. Printed, they give the worst cells."""
        return assess(self)

    def ufl_domain(self) -> Any:
        """Return the mesh as UFL sees it; UFL calls this itself."""
        from vemstokes.mesh.ufl_domain import ufl_domain

        return ufl_domain(self)

    def _repr_html_(self) -> str:
        return str(plugins.conversion("to_html")(self))

    def __repr__(self) -> str:
        parts = [
            counted(self.num_cells, "cell"),
            counted(self.num_edges, "edge"),
            counted(self.num_vertices, "vertex", "vertices"),
            f"area {self.area:.6g}",
        ]
        if self.num_components > 1:
            parts.append(counted(self.num_components, "component"))
        if holes := len(self.unrolled.boundary_loops) - self.num_components:
            parts.append(counted(holes, "hole"))
        if self.curves:
            parts.append(counted(len(self.curves), "curved edge"))
        if self.radial_axis is not None:
            parts.append(f"revolved about {'yx'[self.radial_axis]}")
        parts += [f"period {place(period)}" for period in self.seams.periods]
        for label, names in (("boundaries", self.boundary_names), ("regions", self.region_names)):
            if names:
                listed = ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")
                parts.append(f"{label} [{listed}]")
        return "\n  ".join([f"<Mesh: {', '.join(parts)}", *self.repairs]) + ">"

    def _amended(self, **attributes: Any) -> "Mesh":
        """Return a copy that has its own data and repairs, which may be added to."""
        own = {name: copy.copy(getattr(self, name)) for name in (*self._changeable, "repairs")}
        return self.amended(**own, **attributes)


def as_scale(factor: Any) -> Floats:
    """Return a user's scale as a factor for x and one for y."""
    factors = as_reals(factor)
    is_shaped = factors is not None and factors.shape in ((), (2,)) and not isinstance(factor, bool)
    if factors is None or not is_shaped or not ((factors > 0) & (factors < np.inf)).all():
        raise VemStokesError(
            f"A scale must be a positive number, or one for x and one for y, not {factor!r:.60}."
        )
    return np.broadcast_to(factors, 2)


def _mapped(mesh: Mesh, map: Callable[[Floats], Any]) -> Mesh:
    nodes = np.empty((0, 2)) if mesh.edge_nodes is None else mesh.edge_nodes
    given = [mesh.points, nodes.reshape(-1, 2), as_pairs(mesh.curves.nodes.ravel())]
    mapped = mapped_points(map, np.vstack(given), "The map")
    points, moved, on_curves = np.split(mapped, np.cumsum([len(each) for each in given[:2]]))
    try:
        new = rebuilt(mesh, points)
    except MeshError as error:
        raise MeshError(f"The map folds or flattens the mesh. {error}") from error
    if len(seam := np.setdiff1d(_touching_edges(new), _touching_edges(mesh))):
        warn(
            f"The map brings parts of the boundary together, along {new.describe_edges(seam)}."
            " They remain a slit, which no fluid crosses. To join them, write the mesh to a "
            "file and read it with weld=True."
        )
    if mesh.edge_nodes is not None:
        new = new.amended(edge_nodes=moved.reshape(nodes.shape))
    if mesh.curves:
        curves = Curves.through(
            mesh.curves.edges, as_complex(on_curves).reshape(len(mesh.curves), -1)
        )
        new = new.reshaped(curves_between(new, mesh.edges[curves.edges], curves.bulges), None)
    return new if mesh.radial_axis is None else revolve(new, mesh.radial_axis)


def _touching_edges(mesh: Polygons) -> Ints:
    """Return the boundary edges whose middle lies on another boundary edge."""
    edges = mesh.boundary_edges
    (tails, heads), slack = mesh.points[mesh.edges[edges].T], selection.edge_slack(mesh, edges)
    middles = (tails + heads) / 2
    one, other = BoxTree(segment_boxes(tails, heads, slack)).query(np.hstack([middles, middles]))
    tangents = mesh.edge_tangents[edges]
    is_on = np.abs(cross(tangents[other], middles[one] - tails[other])) <= slack[other]
    return np.asarray(edges[one[is_on & (dot(tangents[one], tangents[other]) < -0.999)]])


def as_mesh(mesh: object) -> Mesh:
    """Return a mesh as it is, and say how to get one from anything else."""
    if isinstance(mesh, Mesh):
        return mesh
    kind = type(mesh).__name__
    is_shape = kind == "Domain" or selection.is_geometry(mesh)
    mend = "mesh it with vs.mesh.create_voronoi" if is_shape else "see vs.read_mesh"
    raise MeshError(f"Expected a mesh, not {kind}; {mend}.")
