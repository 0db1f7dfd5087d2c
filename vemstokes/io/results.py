"""Write one flow for ParaView."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vemstokes._files import check_writable
from vemstokes.io.flow_grids import boundary_grid, flow_fields, view_degree
from vemstokes.io.formats import format_function
from vemstokes.io.grid import Grid
from vemstokes.io.paths import PathLike, as_path, boundary_path, highest_degree
from vemstokes.io.sampling import sampled_grid
from vemstokes.io.views import View, check_view

if TYPE_CHECKING:
    from vemstokes.flow.results.flow import Flow


def write_flow(
    path: PathLike,
    flow: "Flow",
    *,
    view: str = "polygons",
    degree: int | None = None,
    fields: Mapping[str, Any] | None = None,
    boundary: bool = True,
) -> list[Path]:
    """Write a flow in the format of the suffix, and return the files written, `path` first.

    Args:
        path: The file: .xdmf, .vtu, .vtk, .vtp or .pvd.
        flow: The flow.
        view: "polygons", the mesh's own cells; "continuous", small triangles that share their
            points; or "exact", the polynomials themselves on Lagrange triangles.
        degree: Into how many parts the last two divide each side of a triangle. By default the
            degree of the fields.
        fields: Further data by name, of any kind that a problem takes, or an array with a row for
            each vertex. `None` leaves out one of the flow's own fields.
        boundary: Whether to write the boundary edges too, as `<stem>_boundary<suffix>`.
    """
    path = as_path(path)
    check_output(path, view=view, degree=degree, boundary=boundary)
    grids = {path: flow_grid(flow, view, degree, fields, highest_degree(path))}
    if boundary and len(flow.walls.edges):  # a periodic mesh may have none
        grids[boundary_path(path)] = boundary_grid(flow.mesh, flow, flow.time)
    write = format_function(path, "write_grid")
    written: list[Path] = []
    for file, grid in grids.items():
        written += [file, *(write(file, grid) or ())]
    return written


def check_output(
    path: PathLike,
    *,
    view: str = "polygons",
    degree: int | None = None,
    boundary: bool = True,
    order: int | None = None,
) -> None:
    """Raise what `write_flow` would about its path and view, before a solve of this `order`."""
    path = as_path(path)
    check_view(view, degree)
    check_writable(path)
    format_function(path, "write_grid")
    if boundary:
        check_writable(boundary_path(path))
    if view == "exact":
        highest_degree(path, degree or order)


def flow_grid(
    flow: "Flow",
    view: str,
    degree: int | None,
    fields: Mapping[str, Any] | None,
    highest: int | None,
) -> Grid:
    """Return the flow in a view, for a format whose triangles go up to the `highest` degree."""
    sources = flow_fields(flow, fields)
    shown = View(flow.mesh, view, degree or view_degree(flow.mesh, view, sources, highest))
    return sampled_grid(shown, sources, flow.time)
