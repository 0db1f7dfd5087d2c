"""Draw streamlines as contours of the stream function, so that none drifts or ends early."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.path import Path
from numpy.typing import ArrayLike

from vemstokes._arrays import Floats
from vemstokes.errors import VemStokesError
from vemstokes.io.views import View
from vemstokes.plot._axes import INK, domain_axes, draw_outline
from vemstokes.plot._eddies import weak_eddies
from vemstokes.plot._fields import checked_flow, fine_degree, speed, triangulation

if TYPE_CHECKING:
    from vemstokes.flow.solution import Flow

_MOST_ARROWS = 200


def streamlines(
    flow: "Flow",
    *,
    ax: Axes | None = None,
    levels: int | ArrayLike = 20,
    background: bool = True,
    **style: Any,
) -> Axes:
    """Draw streamlines with arrows.

    Args:
        flow: The flow.
        ax: The axes to draw on.
        levels: The number of solid lines, between which equal fluxes pass; dashed ones are added
            in eddies that these miss. Or else the values of the stream function to draw.
        background: Whether to colour the domain by the speed.
        **style: Options of Matplotlib's `tricontour`, such as `colors` and `linewidths`.
    """
    mesh = checked_flow(flow).mesh
    view = View(mesh, "continuous", fine_degree(mesh))
    samples = flow.stream_function.eval(view.sample_x, view.sample_cells)
    if _is_many_valued(flow):  # averaging across its jump would draw a false bundle of lines
        view = View(mesh, "exact", view.degree)
    values = view.from_samples(samples[None])[0]
    chosen = _levels(levels, values)
    ax = speed(flow, ax=ax) if background else domain_axes(mesh, ax)
    if not background:
        draw_outline(ax, mesh)
    if not np.ptp(values):
        return ax
    style = {"colors": "white" if background else INK, "linewidths": 0.7} | style
    triangles = triangulation(view)
    lines = ax.tricontour(triangles, values, chosen, **({"linestyles": "solid"} | style))
    colour = lines.get_edgecolor()[0]
    _draw_arrows(ax, flow, lines, colour)
    if view.name == "continuous" and not np.ndim(levels):
        spacing = float(np.ptp(values)) / len(chosen)
        for centre, weak in weak_eddies(view, triangles.triangles, samples, spacing):
            _draw_loops(ax, ax.tricontour(triangles, values, weak), centre, colour)
    return ax


def _is_many_valued(flow: "Flow") -> bool:
    nets = [flow.edge_fluxes[loop].sum() for loop in flow.mesh.boundary_loops]
    return bool(np.abs(nets).max() > 1e-6 * np.abs(flow.edge_fluxes).max())


def _levels(levels: Any, values: Floats) -> Floats:
    if np.ndim(levels):
        return np.unique(np.asarray(levels, dtype=np.float64))
    if not isinstance(levels, int | np.integer) or not 1 <= levels <= 1000:
        raise VemStokesError(f"levels must be a count from 1 to 1000 or a list, not {levels!r}.")
    return np.asarray(values.min() + np.ptp(values) * (np.arange(levels) + 0.5) / levels)


def _draw_loops(ax: Axes, contours: Any, centre: Floats, colour: Any) -> None:
    """Replace `contours` by dashed lines for those that close round `centre`."""
    closed = [line for level in contours.allsegs for line in level if len(line) > 3]
    closed = [line for line in closed if np.array_equal(line[0], line[-1])]
    contours.remove()
    loops = [line for line in closed if Path(line).contains_point(tuple(centre))]
    dashed = LineCollection(loops, color=colour, linewidth=0.6, linestyle="dashed")
    ax.add_collection(dashed, autolim=False)


def _draw_arrows(ax: Axes, flow: "Flow", lines: Any, colour: Any) -> None:
    """Put an arrow on each line of some length, staggered from one to the next."""
    size = np.ptp(flow.mesh.bounds, axis=0).min()
    places = []
    for index, line in enumerate(
        each for level in lines.allsegs for each in level if len(each) > 2
    ):
        lengths = np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))
        if lengths[-1] > 0.2 * size:
            places.append(line[np.searchsorted(lengths, lengths[-1] * (0.35, 0.65)[index % 2])])
    if not places:
        return
    x = np.array(places[:: 1 + len(places) // _MOST_ARROWS]).T
    u = flow.velocity.eval(x, flow.mesh.locate(x))
    u /= np.maximum(np.hypot(*u), np.finfo(float).tiny)
    head: dict[str, Any] = {
        "width": 0.01,
        "headwidth": 5.5,
        "headlength": 7,
        "headaxislength": 6,
        "scale": 14,
    }
    style: dict[str, Any] = {
        "angles": "xy",
        "pivot": "middle",
        "units": "inches",
        "scale_units": "inches",
    }
    ax.quiver(*x, *u, color=colour, zorder=3, **(style | head))
