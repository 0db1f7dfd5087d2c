"""The three ways to show piecewise polynomials on a grid."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Floats, Ints, row_of_entries
from vemstokes._frozen import cached_property
from vemstokes.errors import VemStokesError, suggest
from vemstokes.io.grid import LAGRANGE_TRIANGLE, POLYGON, TRIANGLE, Grid, in_space, with_input_data
from vemstokes.io.mesh_grids import cell_grid
from vemstokes.io.views.fans import fan_ordered_vertices
from vemstokes.io.views.outlines import cell_outlines, outline_data, outline_points
from vemstokes.mesh import Cells, Mesh
from vemstokes.mesh.curved.curves import as_pairs
from vemstokes.polynomials.lattice import lattice, lattice_points, shared_nodes, small_triangles
from vemstokes.polynomials.tiles import mapped, tile_maps

VIEWS = ("polygons", "continuous", "exact")
_HIGHEST_DEGREE = 16


def check_view(name: str, degree: int | None) -> None:
    """Refuse an unknown view, or a degree that it cannot have."""
    if name not in VIEWS:
        raise VemStokesError(f"There is no view {name!r}. {suggest(name, VIEWS)}")
    if degree is not None and name == "polygons":
        raise VemStokesError("Only the views 'continuous' and 'exact' have a degree.")
    if degree is not None and not (
        isinstance(degree, int | np.integer) and 1 <= degree <= _HIGHEST_DEGREE
    ):
        raise VemStokesError(f"A view's degree is 1 to {_HIGHEST_DEGREE}, not {degree!r}.")


def degree_for_curves(mesh: Mesh, stray: Floats | float) -> int:
    """Return into how many straight parts to divide the curves, if those may `stray` so far."""
    return int(np.clip(np.ceil(np.sqrt(np.max(mesh.curves.heights / stray, initial=0))), 1, 8))


@dataclass(frozen=True, eq=False)
class View:
    """Where a view samples each cell's polynomial, and the grid on which it shows the samples.

    The view "polygons" samples the corners of each cell, and points along its curves. The others
    sample a lattice of `degree` on each of `mesh.tiles`. Samples at one point are averaged, except
    in "exact".
    """

    mesh: Mesh
    name: str
    degree: int = 1

    @cached_property
    def grid(self) -> Grid:
        """The grid, with the mesh's own data and tags."""
        mesh, source = self.mesh, cell_grid(self.mesh)
        if self.name == "polygons":
            renumbered = mesh.input_point_ids[-1] != mesh.num_vertices - 1
            ids = {"point_id": mesh.input_point_ids} if renumbered else {}
            point_data = with_input_data(ids, source.point_data)
            is_convex = mesh.cell_is_convex.copy()
            is_convex[mesh.curved_cells] = False
            return replace(
                source,
                points=in_space(self.x.T),
                offsets=self._outlines.offsets,
                connectivity=fan_ordered_vertices(self.x.T, self._outlines, is_convex),
                cell_types=np.full_like(source.cell_types, POLYGON)
                if mesh.curves
                else source.cell_types,
                point_data={name: self.from_vertices(rows) for name, rows in point_data.items()},
            )
        cells = self.sample_points.reshape(len(mesh.tiles.cells), -1)
        if self.name == "continuous":
            cells = cells[:, small_triangles(self.degree)].reshape(-1, 3)
        is_linear = cells.shape[1] == 3
        cell_data = {name: self.from_cells(rows) for name, rows in source.cell_data.items()}
        return Grid(
            in_space(self.x.T),
            cells.shape[1] * np.arange(len(cells) + 1),
            cells.ravel(),
            np.full(len(cells), TRIANGLE if is_linear else LAGRANGE_TRIANGLE, dtype=np.uint8),
            {name: self.from_vertices(rows) for name, rows in source.point_data.items()},
            with_input_data({"cell_id": self.from_cells(np.arange(mesh.num_cells))}, cell_data),
            source.field_data,
        )

    @cached_property
    def x(self) -> Floats:
        """`(2, num_points)` the grid's points."""
        if self.name == "polygons":
            return np.ascontiguousarray(outline_points(self.mesh).T)
        return self.sample_x if self.name == "exact" else self.sample_x[:, self._one_sample]

    @cached_property
    def sample_x(self) -> Floats:
        """`(2, m)` the samples' places."""
        if self.name == "polygons":
            return self.x.take(self.sample_points, axis=1)
        tiles = self.mesh.tiles
        corners = np.ascontiguousarray(tiles.points.T).take(tiles.triangles, axis=1)
        x = (corners.reshape(-1, 3) @ self._weights.T).reshape(2, len(tiles.cells), -1)
        if len(curved := np.flatnonzero(tiles.curves >= 0)):
            found = mapped(tile_maps(self.mesh), curved[:, None], lattice_points(self.degree))[0]
            x[:, curved] = as_pairs(found).transpose(2, 0, 1)
        return x.reshape(2, -1)

    @cached_property
    def sample_cells(self) -> Ints:
        """`(m,)` the cell of each sample."""
        if self.name == "polygons":
            return row_of_entries(self._outlines.offsets)
        return np.repeat(self.mesh.tiles.cells, len(self._weights))

    @cached_property
    def sample_points(self) -> Ints:
        """`(m,)` the grid's point at each sample."""
        if self.name == "polygons":
            return self._outlines.vertices
        if self.name == "exact":
            return np.arange(len(self.sample_cells))
        tiles = self.mesh.tiles
        return shared_nodes(tiles.triangles, len(tiles.points), self.degree).ravel()

    @cached_property
    def point_cells(self) -> Ints:
        """`(num_points,)` a cell at each of the grid's points."""
        return self.sample_cells[self._one_sample]

    def from_samples(self, rows: Floats) -> Floats:
        """Return `(components, m)` samples as `(components, num_points)`."""
        if self.name == "exact":
            return rows
        return np.array([np.bincount(self.sample_points, row) / self._counts for row in rows])

    def from_cells(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Return rows for the mesh's cells as rows for the grid's."""
        if self.name == "polygons":
            return rows
        pieces = np.bincount(self.mesh.tiles.cells)
        return np.repeat(rows, pieces if self.name == "exact" else pieces * self.degree**2, axis=0)

    def from_vertices(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Return rows for the mesh's vertices as rows for the grid's points.

        Reals are interpolated linearly; integers are those of the nearest vertex.
        """
        if self.name == "polygons":
            return outline_data(self.mesh, rows)
        at_corners = _with_inner_points(self.mesh, rows)[self.mesh.tiles.triangles]
        if rows.dtype.kind == "f":
            samples = np.einsum("nc,tc...->tn...", self._weights, at_corners)
        else:
            samples = at_corners[:, self._weights.argmax(axis=1)]
        samples = samples.reshape(-1, *rows.shape[1:])
        return np.asarray(samples if self.name == "exact" else samples[self._one_sample])

    @cached_property
    def _outlines(self) -> Cells:
        return cell_outlines(self.mesh)

    @cached_property
    def _weights(self) -> Floats:
        return lattice(self.degree) / self.degree

    @cached_property
    def _counts(self) -> Ints:
        return np.bincount(self.sample_points)

    @cached_property
    def _one_sample(self) -> Ints:
        samples = np.empty(len(self._counts), dtype=np.int64)
        samples[self.sample_points] = np.arange(len(self.sample_points))
        return samples


def _with_inner_points(mesh: Mesh, rows: NDArray[Any]) -> NDArray[Any]:
    """Append rows for the tiles' points inside cells: the mean of their neighbours, or one's."""
    triangles = mesh.tiles.triangles
    fans = triangles[(triangles[:, 2] >= mesh.num_vertices) & (triangles[:, 0] < mesh.num_vertices)]
    if len(fans) == 0:
        return rows
    fans = fans[np.argsort(fans[:, 2], kind="stable")]
    _, starts, counts = np.unique(fans[:, 2], return_index=True, return_counts=True)
    if rows.dtype.kind != "f":
        return np.concatenate([rows, rows[fans[starts, 0]]])
    means = (np.add.reduceat(rows[fans[:, 0]], starts).T / counts).T
    return np.concatenate([rows, means.astype(rows.dtype)])
