"""The frame that all pictures of a domain share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import LogLocator

from vemstokes._arrays import Floats, Ints, offsets_of
from vemstokes._files import atomic_path
from vemstokes.errors import VemStokesError, suggest
from vemstokes.io.paths import PathLike, as_path
from vemstokes.io.views.outlines import edge_lines, outline_points
from vemstokes.mesh import Mesh

INK = "#22262b"

LINE_STYLES = ("solid", (0, (1, 2.5)), (0, (9, 3, 1, 3)))  # wall, periodic side and axis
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
        ax.ticklabel_format(scilimits=(-3, 5), useMathText=True)  # a chip, in metres
    to_scale = 1 / _LONGEST_TO_SCALE <= ratio <= _LONGEST_TO_SCALE
    margin = 0.03 * (np.full(2, np.min(high - low)) if to_scale else high - low)
    ax.set_xlim(low[0] - margin[0], high[0] + margin[0])
    ax.set_ylim(low[1] - margin[1], high[1] + margin[1])
    ax.set_aspect("equal" if to_scale else "auto")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color("0.6")
    ax.tick_params(color="0.6", labelcolor="0.3", labelsize="small")
    return ax


def draw_edges(ax: Axes, mesh: Mesh, edges: Ints, **style: Any) -> None:
    """Draw edges as a few long paths, which is far quicker than one each."""
    if len(edges) == 0:
        return
    flat, chosen = mesh.unrolled, mesh.seams.unrolled_edges(edges)
    lines = edge_lines(flat, chosen)
    broken = np.insert(outline_points(flat)[lines.vertices], lines.offsets[1:], np.nan, axis=0)
    paths = np.split(broken, (lines.offsets + np.arange(len(chosen) + 1))[5000:-1:5000])
    drawn = LineCollection(paths, capstyle="round", rasterized=len(edges) > 50_000, **style)
    ax.add_collection(drawn, autolim=False)


def draw_thin_walls(ax: Axes, mesh: Mesh, walls: Ints) -> Axes:
    """Draw the interior ones of `walls`, like the outline."""
    draw_edges(
        ax, mesh, walls[mesh.edge_cells[walls, 1] >= 0], color=INK, linewidth=1.4, zorder=2.5
    )
    return ax


def draw_outline(ax: Axes, mesh: Mesh) -> None:
    """Draw the boundary in long lines, since separate edges leave a bead at each vertex.

    Periodic sides are dotted, and an axis of revolution has dashes and dots.
    """
    flat = mesh.unrolled
    kinds = np.zeros(flat.num_edges, dtype=np.int64)
    kinds[mesh.seams.sides], kinds[flat.axis_edges] = 1, 2
    loops = flat.boundary_loops
    runs = [
        run for loop in loops for run in np.split(loop, np.flatnonzero(np.diff(kinds[loop])) + 1)
    ]
    styles: Any = [LINE_STYLES[kinds[run[0]]] for run in runs]
    lines = LineCollection(
        _polylines(flat, runs), color=INK, linewidth=0.9, linestyles=styles, capstyle="round"
    )
    ax.add_collection(lines, autolim=False)


def fill_domain(ax: Axes, mesh: Mesh, colour: str) -> None:
    """Fill the domain, but not its holes."""
    rings = _polylines(mesh.unrolled, mesh.unrolled.boundary_loops)
    outline = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
    ax.add_artist(PathPatch(outline, facecolor=colour, edgecolor="none", zorder=0))


def _polylines(mesh: Mesh, runs: list[Ints]) -> list[Floats]:
    """Return the points along each run of edges that follow each other."""
    lines, firsts = edge_lines(mesh, np.concatenate(runs)), offsets_of(np.array([*map(len, runs)]))
    is_new = np.ones(len(lines.vertices), dtype=bool)
    is_new[np.delete(lines.offsets, firsts)] = False  # an edge starts where the last one ended
    cuts = np.cumsum(is_new)[lines.offsets[firsts[1:-1]]] - 1
    return np.split(outline_points(mesh)[lines.vertices[is_new]], cuts)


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
    if isinstance(colours.norm, LogNorm) and high < 100 * low:
        bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        bar.ax.yaxis.set_major_formatter("{x:g}")
        bar.minorticks_off()
    bar.ax.tick_params(color="0.6", labelcolor="0.3", labelsize="small")
