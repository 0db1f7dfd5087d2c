"""The frame that all pictures of a domain share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from vemstokes._arrays import Floats
from vemstokes._files import atomic_path
from vemstokes.errors import VemStokesError, suggest
from vemstokes.io.paths import PathLike, as_path
from vemstokes.mesh import Mesh

INK = "#22262b"

_LONGEST_TO_SCALE = 25  # a more slender domain is stretched


def save(path: PathLike, picture: Axes | Figure, *, dpi: float = 200) -> None:
    """Save a figure, or the figure of some axes, so that the file appears whole or not at all."""
    path = as_path(path)
    figure: Any = picture.figure
    known = figure.canvas.get_supported_filetypes()
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in known:
        raise VemStokesError(
            f"Cannot write {path}: unknown kind of picture. {suggest(suffix, known)}"
        )
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=dpi, bbox_inches="tight")


def new_axes(width: float, height: float) -> Axes:
    """Return the axes of a new figure of this size in inches."""
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(width, height), layout="compressed").add_subplot()


def domain_axes(mesh: Mesh, ax: Axes | None) -> Axes:
    """Return `ax`, or new axes, set to show the whole mesh."""
    low, high = mesh.bounds
    ratio = float((high - low)[1] / (high - low)[0])
    if ax is None:
        width = float(np.clip(4.6 / ratio, 1.2, 8.5))
        ax = new_axes(width + 1.9, float(np.clip(width * ratio, 1.0, 6.5)) + 0.9)
    to_scale = 1 / _LONGEST_TO_SCALE <= ratio <= _LONGEST_TO_SCALE
    margin = 0.03 * (np.full(2, np.min(high - low)) if to_scale else high - low)
    ax.set_xlim(low[0] - margin[0], high[0] + margin[0])
    ax.set_ylim(low[1] - margin[1], high[1] + margin[1])
    ax.set_aspect("equal" if to_scale else "auto")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color("0.6")
    ax.tick_params(color="0.6", labelcolor="0.3", labelsize="small")
    return ax


def draw_segments(ax: Axes, segments: Floats, **style: Any) -> None:
    """Draw `(m, 2, 2)` segments as a few long paths, which is far quicker than one each."""
    broken = np.concatenate([segments, np.full((len(segments), 1, 2), np.nan)], axis=1)
    paths = [part.reshape(-1, 2) for part in np.array_split(broken, 1 + len(broken) // 5000)]
    lines = LineCollection(paths, capstyle="round", rasterized=len(segments) > 50_000, **style)
    ax.add_collection(lines, autolim=False)


def draw_outline(ax: Axes, mesh: Mesh) -> None:
    """Draw the boundary as whole loops, since separate edges leave a bead at each vertex."""
    loops = LineCollection(_rings(mesh), color=INK, linewidth=0.9, capstyle="round")
    ax.add_collection(loops, autolim=False)


def fill_domain(ax: Axes, mesh: Mesh, colour: str) -> None:
    """Fill the domain, but not its holes."""
    outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in _rings(mesh)))
    ax.add_artist(PathPatch(outline, facecolor=colour, edgecolor="none", zorder=0))


def _rings(mesh: Mesh) -> list[Floats]:
    return [mesh.points[mesh.edges[np.append(loop, loop[0]), 0]] for loop in mesh.boundary_loops]


def add_colorbar(ax: Axes, colours: ScalarMappable, label: str) -> None:
    """Add a colour bar as tall as the axes, with a tip where values run beyond it."""
    values: Any = np.ma.masked_invalid(np.ma.asarray(colours.get_array()))
    low, high = colours.get_clim()
    beyond = bool(values.min() < low) + 2 * bool(values.max() > high)
    extend = ("neither", "min", "max", "both")[beyond]
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    slenderness = float(np.clip(22 * (top - bottom) / (right - left), 6, 26))
    bar: Any = ax.figure.colorbar(colours, ax=ax, aspect=slenderness, pad=0.02, extend=extend)
    bar.set_label(label, parse_math=False)
    bar.outline.set_visible(False)
    bar.ax.tick_params(color="0.6", labelcolor="0.3", labelsize="small")
