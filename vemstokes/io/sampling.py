"""Turn fields, callables and arrays into the data of a view's grid."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes._arrays import Floats
from vemstokes.errors import VemStokesError
from vemstokes.fem.data.coefficient import Coefficient
from vemstokes.io.grid import Data, Grid, check_name, in_space, with_input_data, writable_arrays
from vemstokes.io.views import View
from vemstokes.mesh import Mesh
from vemstokes.polynomials.lattice import lattice_points


def polynomial_of(source: Any) -> Any | None:
    """Return the piecewise polynomial that a field or a `Function` is, and else `None`."""
    field = getattr(source, "field", source)
    return field if all(hasattr(field, name) for name in ("mesh", "degree", "eval")) else None


def is_triangulation(other: Mesh, mesh: Mesh) -> bool:
    """Return whether the cells of `other` are `mesh.triangles`."""
    is_alike = not mesh.curves and np.array_equal(other.points, mesh.points)
    return is_alike and np.array_equal(other.cell_vertices, mesh.triangles.ravel())


def sampled_grid(view: View, fields: Mapping[str, Any], time: float | None) -> Grid:
    """Return the view's grid with these fields, ahead of the mesh's own data."""
    point_data: Data = {}
    cell_data: Data = {}
    for name, source in fields.items():
        for data, values in zip(
            (point_data, cell_data), sample(view, source, name, time), strict=True
        ):
            if values is not None:
                data[check_name(name)] = in_space(values)
    return replace(
        view.grid,
        point_data=with_input_data(writable_arrays(point_data), view.grid.point_data),
        cell_data=with_input_data(writable_arrays(cell_data), view.grid.cell_data),
        time=time,
    )


def sample(
    view: View, source: Any, name: str, time: float | None = None
) -> tuple[NDArray[Any] | None, NDArray[Any] | None]:
    """Return the rows that `source` gives for the grid's points and for its cells, if any."""
    mesh, field = view.mesh, polynomial_of(source)
    if field is not None and field.mesh.has_cells_of(mesh):
        if hasattr(field, "at"):  # it is given on the tiles
            is_corner = view.name == "polygons"
            tiles, z = np.arange(len(mesh.tiles.cells))[:, None], lattice_points(view.degree)
            samples = (
                field.eval(view.sample_x, view.sample_cells) if is_corner else field.at(tiles, z)
            )
            return _at_points(view, samples.reshape(len(samples), -1)), None
        means = field.cell_means().T if view.name == "polygons" else None
        return _at_points(view, field.eval(view.sample_x, view.sample_cells)), means
    if field is not None and view.name != "polygons" and is_triangulation(field.mesh, mesh):
        count = len(mesh.triangles)
        triangles = np.repeat(np.arange(count), len(view.sample_cells) // count)
        return _at_points(view, field.eval(view.sample_x, triangles)), None
    if _is_table(source, mesh):
        rows = _rows(source, mesh, name)
        return (
            (None, view.from_cells(rows))
            if len(rows) == mesh.num_cells
            else (view.from_vertices(rows), None)
        )
    data = Coefficient(mesh, source, None, f"The field {name!r}", time or 0.0, "any", elsewhere=0.0)
    if not data.varies_in_cells:
        return None, view.from_cells(_by_row(data.on_cells(np.arange(mesh.num_cells))))
    if data.may_jump:
        return _at_points(view, data(view.sample_x, view.sample_cells)), None
    return _by_row(data(view.x.copy(), view.point_cells)), None


def _is_table(source: Any, mesh: Mesh) -> bool:
    """Return whether `source` has rows for the cells or vertices, or is meant to."""
    if isinstance(source, tuple | list):
        if any(callable(row) or isinstance(row, Mapping) for row in source):
            return False
        is_vector = isinstance(source, tuple) and len(source) not in (
            mesh.num_cells,
            mesh.num_vertices,
        )
        return not (is_vector and any(np.ndim(row) == 0 for row in source))
    return not (callable(source) or isinstance(source, Mapping)) and np.ndim(source) > 0


def _by_row(values: Floats) -> Floats:
    return values[0] if len(values) == 1 else values.T


def _at_points(view: View, samples: Floats) -> Floats:
    return _by_row(view.from_samples(np.atleast_2d(samples)))


def _rows(source: Any, mesh: Mesh, name: str) -> NDArray[Any]:
    counts = (mesh.num_cells, mesh.num_vertices)
    try:
        rows = np.asarray(source)
    except ValueError:
        raise VemStokesError(f"The field {name!r} has rows of unequal length.") from None
    if rows.ndim == 2 and len(rows) not in counts:
        rows = rows.T if rows.shape[1] in counts else rows
    if rows.dtype.kind not in "biuf" or rows.ndim == 0 or len(rows) not in counts:
        raise VemStokesError(
            f"The field {name!r} is an array of {rows.dtype} with shape {rows.shape}. Give a "
            f"field, a callable, or real numbers for each of the {counts[0]} cells or "
            f"{counts[1]} vertices."
        )
    return rows
