"""Draw the paths of particles."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm

from vemstokes.errors import VemStokesError
from vemstokes.flow.particles.paths import Paths
from vemstokes.io.path_files import pieces
from vemstokes.plot._axes import INK, add_colorbar, domain_axes, draw_outline, draw_thin_walls

_STAYING = "0.6"


def paths(
    paths: Paths, *, ax: Axes | None = None, most: int = 300, colorbar: bool = True, **style: Any
) -> Axes:
    """Draw paths, coloured by residence time. That of a particle that is still inside is grey.

    Args:
        paths: What `flow.trace` returned.
        ax: The axes to draw on.
        most: Of more paths than this, so many are picked evenly.
        colorbar: Whether to add a colour bar.
        **style: Options of Matplotlib's `LineCollection`, such as `color`, `cmap` and `linewidth`.
    """
    if not isinstance(paths, Paths):
        raise VemStokesError(f"Expected the result of flow.trace, not a {type(paths).__name__}.")
    if not isinstance(most, int | np.integer) or most < 1:
        raise VemStokesError(f"most must be a whole number from 1 up, not {most!r}.")
    count, mesh = min(most, len(paths)), paths.mesh
    shown = ((np.arange(count) + 0.5) * len(paths) / max(count, 1)).astype(np.int64)
    points, offsets, owners = pieces(paths.track(shown))
    lines, has_left = np.split(points[:, :2], offsets[1:-1]), paths.exits[shown] >= 0
    is_scaled = has_left[owners] & (not {"color", "colors"} & style.keys())
    ax, style = domain_axes(mesh, ax), {"linewidths": 0.8} | _plural(style)
    plain: dict[str, Any] = {"colors": _STAYING if has_left.any() else "#0072b2"} | style
    ax.add_collection(LineCollection(_some(lines, ~is_scaled), **plain), autolim=False)
    if is_scaled.any():
        times = np.abs(paths.times[shown][owners][is_scaled])
        is_wide = 1e-6 * times.max() < times.min() < times.max() / 10
        scale: dict[str, Any] = {"cmap": "viridis", "norm": LogNorm() if is_wide else None}
        coloured = LineCollection(_some(lines, is_scaled), array=times, **(scale | style))
        ax.add_collection(coloured, autolim=False)
        coloured.autoscale_None()
        if colorbar:
            add_colorbar(ax, coloured, "residence time")
    if np.isfinite(paths.times[shown]).all() and not has_left.all():
        x, y = paths.ends[:, shown[~has_left]]
        ax.scatter(x, y, s=7, color=INK, linewidths=0, zorder=3)
    draw_outline(ax, mesh)
    return draw_thin_walls(ax, mesh, paths.walls)


def _plural(style: dict[str, Any]) -> dict[str, Any]:
    """Return `style` in the names that a collection has itself, so that none is given twice."""
    names = {"color": "colors", "linewidth": "linewidths", "lw": "linewidths"}
    return {names.get(name, name): value for name, value in style.items()}


def _some(lines: list[Any], chosen: Any) -> list[Any]:
    return [lines[index] for index in np.flatnonzero(chosen)]
