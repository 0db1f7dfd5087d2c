"""Draw a mesh with its named parts."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from vemstokes._arrays import Ints, join
from vemstokes.errors import VemStokesError
from vemstokes.io.views import View
from vemstokes.mesh import Group, Mesh
from vemstokes.mesh.mesh import as_mesh
from vemstokes.plot._axes import (
    INK,
    LINE_STYLES,
    domain_axes,
    draw_edges,
    draw_outline,
    fill_domain,
)
from vemstokes.plot._fields import smooth_degree, triangulation
from vemstokes.plot._labels import label_parts

_PART_COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#7b3294",
    "#8c564b",
)
_MOST_LABELS = 16


def mesh(mesh: Mesh, *, ax: Axes | None = None, labels: bool = True) -> Axes:
    """Draw the cells; with `labels`, also the regions and the boundary parts with their names.

    Where no edge has a name, it shows the parts that can be selected all the same: the sides of
    the bounding box, and the holes.
    """
    ax = domain_axes(as_mesh(mesh), ax)
    fill_domain(ax, mesh, "#f5f6f8")
    width = float(np.clip(25 / np.sqrt(mesh.num_cells), 0.08, 0.7))
    inner = np.setdiff1d(np.arange(mesh.num_edges), [*mesh.seams.edges, *mesh.axis_edges])
    draw_edges(ax, mesh, inner, color="#6b7480", linewidth=width)
    draw_outline(ax, mesh)
    if labels:
        _add_legend(ax, _draw_parts(ax, mesh) + _draw_regions(ax, mesh))
    return ax


def _label(group: Group) -> str:
    is_plain = group.number is None or group.name == str(group.number)
    return group.name if is_plain else f"{group.name} ({group.number})"


def _parts(mesh: Mesh) -> list[tuple[str, Ints]]:
    parts = [(_label(group), group.members) for group in mesh.edge_groups]
    if not mesh.boundary_names:
        holes = len(mesh.boundary_loops) - mesh.num_components
        numbered = [f"hole{n + 1}" for n in range(holes)] if holes <= 8 else ["holes"]
        for name in ("left", "right", "bottom", "top", *numbered):
            try:
                parts.append((name, mesh.select_edges(name)))
            except VemStokesError:  # no edge lies on that side
                continue
    return parts


def _draw_parts(ax: Axes, mesh: Mesh) -> list[tuple[Any, str]]:
    entries: list[tuple[Any, str]] = []
    # Periodic sides and an axis take no condition, and have lines of their own.
    marked = {"periodic": mesh.seams.sides.ravel(), "axis": mesh.unrolled.axis_edges}
    mesh, unused = mesh.unrolled, join(marked.values())
    parts = [(label, np.setdiff1d(edges, unused)) for label, edges in _parts(mesh)]
    parts, layers = [part for part in parts if len(part[1])], np.zeros(mesh.num_edges, np.int64)
    layers[unused] = 1
    for (label, edges), colour in zip(parts, cycle(_PART_COLOURS)):
        # Round hundreds of grains, a bold line would hide the throats.
        laps = mesh.edge_lengths[edges].sum() / np.ptp(mesh.bounds, axis=0).max()
        bold = float(np.clip(15 / max(laps, 1), 0.3, 2.5))
        # Where parts overlap, the later is wider and lies beneath, so that both show.
        for layer in np.unique(layers[edges]):
            own = edges[layers[edges] == layer]
            width, order = bold + 3.5 * min(layer, 2), 3 - layer / 100
            draw_edges(ax, mesh, own, color=colour, linewidth=width, zorder=order)
        layers[edges] += 1
        entries.append((Line2D([], [], color=colour, linewidth=2.5), label))
    if len(parts) <= _MOST_LABELS:
        coloured = zip(parts, cycle(_PART_COLOURS))
        label_parts(ax, mesh, [(_shortened(text), edges, c) for (text, edges), c in coloured])
    if not layers[mesh.boundary_edges].all():
        entries.append((Line2D([], [], color=INK, linewidth=0.9), "unnamed"))
    for (label, edges), style in zip(marked.items(), LINE_STYLES[1:], strict=True):
        if len(edges):
            entries.append((Line2D([], [], color=INK, linewidth=0.9, linestyle=style), label))
    return entries


def _draw_regions(ax: Axes, mesh: Mesh) -> list[tuple[Any, str]]:
    entries: list[tuple[Any, str]] = []
    palette = colormaps["Pastel2"](np.arange(8))
    largest_first = sorted(mesh.cell_groups, key=lambda group: -len(group.members))
    region = np.full(mesh.num_cells, -1)
    for index, group in enumerate(largest_first):
        if len(group.members) == mesh.num_cells:
            entries.append((Patch(facecolor="#f5f6f8", edgecolor="0.6"), _label(group)))
        else:
            region[group.members] = index
            entries.append((Patch(facecolor=palette[index % 8], edgecolor="0.6"), _label(group)))
    if (region >= 0).any():
        view = View(mesh, "continuous", smooth_degree(mesh))
        shown = view.from_cells(region)
        corners = view.x.T[triangulation(view).triangles[shown >= 0]]
        colours = palette[shown[shown >= 0] % 8]
        fill = PolyCollection(corners, facecolors=colours, antialiased=False, rasterized=True)
        ax.add_collection(fill, autolim=False)
    return entries


def _add_legend(ax: Axes, entries: list[tuple[Any, str]]) -> None:
    if len(entries) > _MOST_LABELS:
        more = (Line2D([], [], linestyle=""), f"and {len(entries) - _MOST_LABELS + 1} more")
        entries = [*entries[: _MOST_LABELS - 1], more]
    style: dict[str, Any] = {"frameon": False, "fontsize": "small", "handlelength": 1.4}
    handles = [handle for handle, _ in entries]
    legend = ax.legend(
        handles, "." * len(entries), loc="upper left", bbox_to_anchor=(1, 1), **style
    )
    # Set afterwards, since Matplotlib hides labels that start with _ and typesets those with $.
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=_shortened(label), parse_math=False)


def _shortened(label: str) -> str:
    return label if len(label) <= 32 else f"{label[:29]}..."
