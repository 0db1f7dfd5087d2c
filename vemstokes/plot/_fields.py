"""Colour the domain by a scalar."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.tri import Triangulation

from vemstokes.errors import VemStokesError
from vemstokes.io.sampling import polynomial_of, sample
from vemstokes.io.views import View, degree_for_curves
from vemstokes.mesh import Mesh
from vemstokes.mesh.ufl_domain import mesh_of
from vemstokes.plot._axes import add_colorbar, domain_axes, draw_outline, draw_thin_walls
from vemstokes.polynomials.lattice import small_triangles

if TYPE_CHECKING:
    from vemstokes.flow.results.flow import Flow

_ENOUGH_TRIANGLES = 40_000
_OUTLIERS = 0.005  # of the area, at each end of the scale


def field(
    values: Any,
    mesh: Mesh | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    colorbar: bool = True,
    **style: Any,
) -> Axes:
    """Colour the domain by a scalar, or by the length of a vector.

    Args:
        values: A field, `Function` or UFL expression; or, with `mesh`, any other data that a
            problem takes, or an array with a row for each vertex.
        mesh: The mesh, by default that of the field.
        ax: The axes to draw on.
        label: The label of the colour bar, by default the field's name.
        colorbar: Whether to add a colour bar.
        **style: Options of Matplotlib's `tripcolor`, such as `cmap`, `vmin`, `vmax` and `norm`.
    """
    polynomial = polynomial_of(values)
    mesh = mesh or getattr(polynomial, "mesh", None) or mesh_of(values)
    if not isinstance(mesh, Mesh):
        raise VemStokesError("Give a field such as flow.vorticity, or else values and their mesh.")
    label = getattr(polynomial, "name", "") if label is None else label
    view = View(mesh, "exact", fine_degree(mesh))
    at_points, at_cells = sample(view, values, label or "values")
    if at_points is None:  # one colour for each tile, which is divided only to follow a curve
        view = View(mesh, "exact", smooth_degree(mesh))
        at_cells = np.repeat(np.asarray(at_cells), view.degree**2, axis=0)
    rows = np.asarray(at_cells if at_points is None else at_points, dtype=np.float64)
    scalars = rows if rows.ndim == 1 else np.linalg.norm(rows.reshape(len(rows), -1), axis=1)
    if "norm" not in style:
        areas = view.from_cells(mesh.cell_areas / np.bincount(mesh.tiles.cells))
        style = _colour_scale(scalars, np.repeat(areas, len(scalars) // len(areas))) | style
    ax = domain_axes(mesh, ax)
    shaded = (
        {"facecolors": scalars, "antialiased": False}
        if at_points is None
        else {"shading": "gouraud"}
    )
    arguments = [] if at_points is None else [scalars]
    colours = ax.tripcolor(
        triangulation(view), *arguments, **(shaded | {"rasterized": True} | style)
    )
    draw_outline(ax, mesh)
    if hasattr(polynomial, "flow"):  # a scalar may jump at the walls of its flow
        draw_thin_walls(ax, mesh, values.flow.walls.edges)
    if colorbar:
        add_colorbar(ax, colours, label)
    return ax


def speed(flow: "Flow", *, ax: Axes | None = None, **options: Any) -> Axes:
    """Colour the domain by the speed; `options` are those of `field`."""
    options.setdefault("label", "speed")
    ax = field(checked_flow(flow).velocity, ax=ax, **options)
    return draw_thin_walls(ax, flow.mesh, flow.walls.edges)


def pressure(flow: "Flow", *, ax: Axes | None = None, **options: Any) -> Axes:
    """Colour the domain by the pressure; `options` are those of `field`."""
    ax = field(checked_flow(flow).pressure, ax=ax, **options)
    return draw_thin_walls(ax, flow.mesh, flow.walls.edges)


def shear_rate(flow: "Flow", *, ax: Axes | None = None, **options: Any) -> Axes:
    """Colour the domain by the shear rate; `options` are those of `field`."""
    options.setdefault("label", "shear rate")
    ax = field(checked_flow(flow).shear_rate, ax=ax, **options)
    return draw_thin_walls(ax, flow.mesh, flow.walls.edges)


def viscosity(flow: "Flow", *, ax: Axes | None = None, **options: Any) -> Axes:
    """Colour the domain by the viscosity, on a logarithmic scale if it spans a decade or more.

    The `options` are those of `field`.
    """
    means = checked_flow(flow).viscosity.cell_means()
    if "norm" not in options and means.max() >= 10 * means.min() > 0:
        options["norm"] = LogNorm(
            options.pop("vmin", means.min()), options.pop("vmax", means.max())
        )
    return draw_thin_walls(field(flow.viscosity, ax=ax, **options), flow.mesh, flow.walls.edges)


def checked_flow(flow: "Flow") -> "Flow":
    """Return `flow`, unless it is something else."""
    if not hasattr(flow, "stream_function"):
        raise VemStokesError(f"Expected a solved flow, but got a {type(flow).__name__}.")
    return flow


def fine_degree(mesh: Mesh) -> int:
    """Return how finely to divide the triangles, for curves to look smooth."""
    enough = np.ceil(np.sqrt(_ENOUGH_TRIANGLES / len(mesh.tiles.cells)))
    return int(np.clip(enough, smooth_degree(mesh), 24))


def smooth_degree(mesh: Mesh) -> int:
    """Return how finely to divide them, to be within a pixel or so of the mesh's own curves."""
    return degree_for_curves(mesh, 3e-4 * np.ptp(mesh.bounds, axis=0).max())


def triangulation(view: View) -> Triangulation:
    """Return the straight triangles between the points of a view other than "polygons"."""
    nodes = view.sample_points.reshape(len(view.mesh.tiles.cells), -1)
    return Triangulation(
        view.x[0], view.x[1], nodes[:, small_triangles(view.degree)].reshape(-1, 3)
    )


def _colour_scale(values: Any, areas: Any) -> dict[str, Any]:
    """Centre signed values on white, and let no singular corner use up the colours."""
    finite = np.isfinite(values)
    if not finite.any():
        return {}
    step = 1 + np.count_nonzero(finite) // 200_000
    values, few, weights = values[finite], values[finite][::step], areas[finite][::step]
    order = np.argsort(few)
    shares = np.cumsum(weights[order]) / weights.sum()
    inner = few[order][np.searchsorted(shares, [_OUTLIERS, 1 - _OUTLIERS])]
    low, high = float(values.min()), float(values.max())
    if 0 < 3 * (inner[1] - inner[0]) < high - low:
        low, high = inner
    if min(-low, high) > 0.2 * max(-low, high):
        return {"cmap": "RdBu_r", "vmin": -max(-low, high), "vmax": max(-low, high)}
    return {"cmap": "viridis", "vmin": low, "vmax": high}
