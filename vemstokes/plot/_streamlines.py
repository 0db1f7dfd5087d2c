"""Draw streamlines as contours of the stream function, so that none drifts or crosses a wall."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.path import Path
from numpy.typing import ArrayLike

from vemstokes._arrays import Floats, Ints
from vemstokes.errors import VemStokesError
from vemstokes.flow.results.stream import corner_values
from vemstokes.io.views import View
from vemstokes.plot._axes import INK, domain_axes, draw_outline, draw_thin_walls
from vemstokes.plot._eddies import weak_eddies
from vemstokes.plot._fields import checked_flow, fine_degree, speed, triangulation
from vemstokes.polynomials.lattice import bernstein, lattice_points

if TYPE_CHECKING:
    from vemstokes.flow.results.flow import Flow

_MOST_ARROWS = 200
_MOST_LINES = 20
_LEAST_GAP = 2.5  # points between lines, so that the colours show


def streamlines(
    flow: "Flow",
    *,
    ax: Axes | None = None,
    levels: int | ArrayLike | None = 20,
    background: bool = True,
    **style: Any,
) -> Axes:
    """Draw streamlines with arrows.

    Args:
        flow: The flow.
        ax: The axes to draw on.
        levels: The number of solid lines, between which equal fluxes pass; dashed ones are added
            in eddies that these miss. Or else the values of the stream function to draw. With
            None there are 20, or fewer where a narrow channel has no room for them.
        background: Whether to colour the domain by the speed.
        **style: Options of Matplotlib's `tricontour`, such as `colors` and `linewidths`.
    """
    mesh = checked_flow(flow).mesh
    view = View(mesh, "continuous", fine_degree(mesh))
    samples = _conforming_stream(flow, view.degree)
    values = view.from_samples(samples[None])[0]
    if jump := _jump(view, samples):  # averaging across it would draw a false bundle of lines
        view, values = View(mesh, "exact", view.degree), samples
    chosen = _levels(_MOST_LINES if levels is None else levels, values, jump)
    ax = speed(flow, ax=ax) if background else domain_axes(mesh, ax)
    if not background:
        draw_outline(ax, mesh)
        draw_thin_walls(ax, mesh, flow.walls.edges)
    if not np.ptp(values):
        return ax
    style = {"colors": "white" if background else INK, "linewidths": 0.7} | style
    triangles = triangulation(view)
    if levels is None:
        chosen = _levels(_room(ax, view.x, triangles.triangles, values), values, jump)
    lines = ax.tricontour(triangles, values, chosen, **({"linestyles": "solid"} | style))
    colour = lines.get_edgecolor()[0]
    _draw_arrows(ax, flow, _lines_by_level(lines), colour)
    if view.name == "continuous" and (levels is None or not np.ndim(levels)):
        spacing = float(np.ptp(values)) / len(chosen)
        loops: list[Floats] = []
        own = flow.stream_function.eval(view.sample_x, view.sample_cells)
        # Only its shape in each cell is compared, as its level may jump on a periodic mesh.
        own -= (np.bincount(view.sample_cells, own - samples) / np.bincount(view.sample_cells))[
            view.sample_cells
        ]
        for centre, weak in weak_eddies(view, triangles.triangles, own, values, spacing):
            if not any(_encloses(loop, centre) for loop in loops):
                loops += _loops_round(centre, ax.tricontour(triangles, values, weak))
        dashed = LineCollection(loops, color=colour, linewidth=0.6, linestyle="dashed")
        ax.add_collection(dashed, autolim=False)
    return ax


def _conforming_stream(flow: "Flow", degree: int) -> Floats:
    """Return the stream function of the conforming velocity, at the samples of a view.

    It is constant along each wall, so no contour crosses one.
    """
    mesh, tile_flow = flow.mesh, flow.tile_flow
    levels = corner_values(mesh, flow.edge_fluxes)[mesh.cell_offsets[mesh.tiles.cells]]
    values = tile_flow.stream @ bernstein(tile_flow.degree + 1, lattice_points(degree)).T
    return np.asarray(values + levels[:, None]).ravel()


def _jump(view: View, samples: Floats) -> float:
    """Return the most by which the stream function jumps, as it does if a hole gives off fluid."""
    lowest = np.full(view.x.shape[1], np.inf)
    np.minimum.at(lowest, view.sample_points, samples)
    jump = float(np.max(samples - lowest[view.sample_points]))
    return jump if jump > 1e-6 * np.ptp(samples) else 0.0


def _room(ax: Axes, x: Floats, triangles: Ints, values: Floats) -> int:
    """Return how many lines stay apart on the page, over three quarters of the domain."""
    ax.apply_aspect()
    corners = (ax.transData.transform(x.T) @ (1, 1j))[triangles] * 72 / ax.figure.dpi
    (a, b), (rise_a, rise_b) = ((z[:, 1:] - z[:, :1]).T for z in (corners, values[triangles]))
    areas = np.maximum(np.abs((a.conj() * b).imag), 1e-30)
    slopes = np.abs(rise_a * b - rise_b * a) / areas
    order = np.argsort(slopes)
    steep = slopes[order[np.searchsorted(np.cumsum(areas[order]), 0.75 * areas.sum())]]
    room = np.ptp(values) / max(_LEAST_GAP * steep, np.ptp(values) / _MOST_LINES)
    return 2 * max(1, round(room / 2))  # an odd number puts one on a symmetric junction's wall


def _levels(levels: Any, values: Floats, jump: float) -> Floats:
    if np.ndim(levels):
        return np.unique(np.asarray(levels, dtype=np.float64))
    if not isinstance(levels, int | np.integer) or not 1 <= levels <= 1000:
        raise VemStokesError(f"levels must be a count from 1 to 1000 or a list, not {levels!r}.")
    spacing = float(np.ptp(values) / levels)
    if jump > spacing > 0:  # so that the lines meet across the jump
        spacing = jump / round(jump / spacing)
        levels = round(np.ptp(values) / spacing)
    return np.asarray(values.min() + spacing * (np.arange(levels) + 0.5))


def _lines_by_level(contours: Any) -> list[list[Floats]]:
    """Return the separate lines of each level, which `allsegs` does not in Matplotlib 3.8.0."""
    return [
        np.split(path.vertices, np.flatnonzero(path.codes == Path.MOVETO)[1:]) if len(path) else []
        for path in contours.get_paths()
    ]


def _loops_round(centre: Floats, contours: Any) -> list[Floats]:
    """Return those of `contours` that close round `centre`, and take all off the axes."""
    lines = [line for level in _lines_by_level(contours) for line in level if len(line) > 3]
    contours.remove()
    closed = [line for line in lines if np.array_equal(line[0], line[-1])]
    return [line for line in closed if _encloses(line, centre)]


def _encloses(loop: Floats, point: Floats) -> bool:
    return Path(loop).contains_point((point[0], point[1]))


def _draw_arrows(ax: Axes, flow: "Flow", levels: list[list[Floats]], colour: Any) -> None:
    """Put an arrow on each line of some length, staggered from one level to the next."""
    size = np.ptp(flow.mesh.bounds, axis=0).min()
    places = []
    for index, level in enumerate(levels):
        share = (0.35, 0.65)[index % 2]
        if len(level) > _MOST_ARROWS // 10:  # in pieces, one for each triangle
            starts = np.array([line[0] for line in level])
            along = np.argsort(starts[:, np.ptp(starts, axis=0).argmax()])
            places.append(starts[along[int(share * len(along))]])
            continue
        for line in (each for each in level if len(each) > 2):
            lengths = np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))
            if lengths[-1] > 0.2 * size:
                places.append(line[np.searchsorted(lengths, share * lengths[-1])])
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
